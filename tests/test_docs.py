"""The code in the README, the docs and the docstrings runs, and prints what is shown."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import dimod
import pytest

import issp_ocean as issp
from issp_ocean.cli.main import main
from tests.helpers import ROOT

pytestmark = pytest.mark.fixed_seeds

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [m.name for m in pkgutil.walk_packages(issp.__path__, "issp_ocean.")]


def failures(test):
    return doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed


def test_docstrings(in_tmp):
    modules = [importlib.import_module(name) for name in MODULES if "__main__" not in name]
    names = {"issp": issp, "dimod": dimod, "Path": Path}
    # A public class names the package as its module, so no file's search finds it.
    classes = [x for x in map(issp.__getattr__, issp.__all__) if isinstance(x, type)]
    finder = doctest.DocTestFinder()
    tests = [t for m in modules for t in finder.find(m, globs=names)]
    tests += [t for cls in classes for t in finder.find(cls, module=False, globs=names)]
    tests = [test for test in tests if test.examples]
    assert len(tests) > 15 and not sum(map(failures, tests))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, in_tmp, leap, capsys):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "examples", "examples")
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text):
        assert language in ("pycon", "console", "sh", "json", "text"), "it would not be checked"
        if language == "console":
            for command, shown in re.findall(
                r"(?m)^\$ issp-ocean (.*)\n((?:[^$\n].*\n|\n)*)", block
            ):
                assert main(shlex.split(command)) == 0
                printed = capsys.readouterr().out
                assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (
                    printed
                )
    code = "\n".join(re.findall(r"(?ms)^```pycon\n(.*?)^```", text))
    assert not failures(doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0))


def prose_of(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """Return the anchors that GitHub gives to a page's headings. It numbers any that repeat."""
    anchors, seen = set(), Counter()
    for heading in re.findall(r"(?m)^#+ +(.*\S)", prose_of(page)):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return anchors


def broken_anchors(page):
    """Return the page's links to headings that do not exist."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]*)\)", prose_of(page))
    return [
        f"{path}#{anchor}"
        for path, anchor in links
        if anchor not in anchors_of(page.parent / (path or page.name))
    ]


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "benchmarks/README.md"], ids=lambda page: str(page.relative_to(ROOT))
)
def test_anchors_exist(page):
    assert broken_anchors(page) == []


def test_broken_anchors_are_found(tmp_path):
    (tmp_path / "other.md").write_text("# Leap's `a_b`\n## Twice\n## Twice\n```sh\n# Code\n```\n")
    good = ["#here", "other.md#leaps-a_b", "other.md#twice-1", "https://example.com/#any"]
    bad = ["#twice", "other.md#here", "other.md#twice-2", "other.md#code"]
    page = tmp_path / "page.md"
    page.write_text("# Here\n" + " ".join(f"[text]({link})" for link in good + bad))
    assert broken_anchors(page) == bad
