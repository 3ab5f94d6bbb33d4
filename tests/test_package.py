import ast
import graphlib
import pickle
import re
import subprocess
import sys

import pytest

import issp_ocean as issp
from tests.helpers import ROOT

# The parts that each part may import. Two towers stand on common/: the general tools, which know
# no Problem, and the parts that solve one.
FLOOR = {"errors", "common"}
MAY_IMPORT = {"errors": FLOOR, "common": FLOOR}
MAY_IMPORT["polynomials"] = FLOOR | {"polynomials"}
MAY_IMPORT["sampling"] = MAY_IMPORT["polynomials"] | {"sampling"}
MAY_IMPORT["composites"] = MAY_IMPORT["sampling"] | {"composites"}
MAY_IMPORT["problem"] = FLOOR | {"problem"}
MAY_IMPORT["generators"] = MAY_IMPORT["problem"]
MAY_IMPORT["classical"] = MAY_IMPORT["problem"] | {"classical"}
MAY_IMPORT["models"] = MAY_IMPORT["classical"] | {"polynomials", "models"}
MAY_IMPORT["io"] = MAY_IMPORT["models"] | {"io"}
MAY_IMPORT["solver"] = MAY_IMPORT["io"] | MAY_IMPORT["composites"] | {"solver"}
MAY_IMPORT["cli"] = MAY_IMPORT["solver"] | {"cli", "generators", "__init__"}
MAY_IMPORT["__main__"] = {"cli"}
MAY_IMPORT["__init__"] = FLOOR


def modules_after(code):
    report = "import sys; print(*sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", f"{code}\n{report}"], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return set(run.stdout.split())


def imports():
    """What each module imports from the package, also in a function or only for its types."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "issp_ocean").rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module in paths:
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module].update(name if name in paths else node.module for name in names)
            elif isinstance(node, ast.Import):
                graph[module].update(alias.name for alias in node.names if alias.name in paths)
    return graph


def part_of(module):
    return [*module.split("."), "__init__"][1]


def test_imports_run_one_way():
    for module, imported in imports().items():
        assert set(map(part_of, imported)) <= MAY_IMPORT[part_of(module)], module


def test_the_general_tools_load_nothing_that_knows_a_problem():
    code = """if True:
        import dimod, neal, issp_ocean as issp
        x, y, z = map(issp.binary, "xyz")
        issp.quadratize(x * y * z + issp.build_range_penalty(x + issp.integer("n", 0, 3), 2))
        issp.PolynomialComposite(neal.Neal()).sample_poly(x * y * z, max_calls=1)
        cqm = dimod.generators.knapsack([1, 2, 3], [3, 2, 2], 4)
        issp.cqm_to_bqm(cqm)
        issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, max_calls=1)
    """
    loaded = {part_of(x) for x in modules_after(code) if x.startswith("issp_ocean.")}
    assert loaded == {"errors", "common", "polynomials", "sampling", "composites"}


def test_no_modules_import_each_other():
    graph = imports()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in issp.__all__:
        assert getattr(issp, name).__doc__ and f"`{name}" in page, name


def test_every_public_class_pickles_under_the_name_of_the_package():
    classes = [name for name in issp.__all__ if isinstance(getattr(issp, name), type)]
    assert "Problem" in classes
    for name in classes:
        stored = pickle.dumps(getattr(issp, name), protocol=0)
        assert stored.startswith(f"cissp_ocean\n{name}\n".encode()), name


def test_no_extra_is_loaded():
    loaded = modules_after("from issp_ocean import *; import issp_ocean.cli.commands")
    assert "dimod" in loaded
    assert not loaded & {"matplotlib", "openpyxl", "dwave.system", "dwave.cloud", "minorminer"}


def test_help_loads_nothing_slow():
    code = "import issp_ocean.cli.main as cli; cli.make_parser().format_help()"
    assert not modules_after(code) & {"numpy", "dimod"}


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"'plot' extra.*\.\[plot\]"):
        issp.plot_solution(issp.solve(issp.Problem([1], [1], 1)))


def test_no_module_uses_a_private_name_of_another():
    for path in (ROOT / "issp_ocean").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not [name for name in node.names if name.name.startswith("_")], path
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                assert getattr(node.value, "id", None) in ("self", "other", "sys", "os"), (
                    path,
                    node.attr,
                )


def test_only_a_cqm_loads_scipy():
    code = "import issp_ocean as issp, neal; issp.solve(issp.Problem([1, 4], [2, 6], 5))"
    code += "; issp.SlackFreeComposite(neal.Neal())"
    assert not modules_after(code) & {"scipy.sparse", "scipy.optimize"}
