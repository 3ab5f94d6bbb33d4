"""Keep old pickles opening after the modules that they name have moved.

A pickle stores a class or a function as the name of its module and its own name. When a pickle asks
for a module that no longer exists, the finder here supplies one that forwards to the new place.
Importing ``issp_ocean`` installs the finder.
"""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType

# This maps each module that an earlier release's pickles may name to where its contents are now.
MOVED = {
    "issp_ocean.blocks.integer": "issp_ocean.polynomials.integer",
    "issp_ocean.blocks.penalties": "issp_ocean",
    "issp_ocean.blocks.semi_integer": "issp_ocean",
    "issp_ocean.blocks.size": "issp_ocean",
    "issp_ocean.chip.preflight": "issp_ocean",
    "issp_ocean.chip.report": "issp_ocean.solver.preflight_report",
    "issp_ocean.composite.polynomial": "issp_ocean",
    "issp_ocean.composite.slack_free": "issp_ocean",
    "issp_ocean.cqm.composite": "issp_ocean",
    "issp_ocean.cqm.convert": "issp_ocean.composites.cqm.convert",
    "issp_ocean.decoding.decode": "issp_ocean",
    "issp_ocean.decoding.encode": "issp_ocean",
    "issp_ocean.exact.alternatives": "issp_ocean",
    "issp_ocean.exact.solve": "issp_ocean",
    "issp_ocean.files.note": "issp_ocean",
    "issp_ocean.formats.documents": "issp_ocean",
    "issp_ocean.leap.jobs": "issp_ocean",
    "issp_ocean.models.default_weights": "issp_ocean",
    "issp_ocean.models.quadratized_hubo": "issp_ocean",
    "issp_ocean.models.semi_integer": "issp_ocean",
    "issp_ocean.problem.distance": "issp_ocean.problem.grid",
    "issp_ocean.search.job": "issp_ocean",
    "issp_ocean.search.solve": "issp_ocean",
    "issp_ocean.selection.standing": "issp_ocean",
    "issp_ocean.solution": "issp_ocean",
    "issp_ocean.solution.failures": "issp_ocean",
    "issp_ocean.solution.job": "issp_ocean",
    "issp_ocean.solution.plot": "issp_ocean",
    "issp_ocean.solution.solution": "issp_ocean",
    "issp_ocean.tables.file_report": "issp_ocean",
    "issp_ocean.tables.read": "issp_ocean",
}


class MovedModuleFinder:
    """This entry of ``sys.meta_path`` imports the modules of ``MOVED`` and their packages."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Return a way to import the module if it has moved, and None for any other module."""
        if any(old == name or old.startswith(f"{name}.") for old in MOVED):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Make the empty module look its names up in their new place."""
        new_place = importlib.import_module(MOVED.get(module.__name__, "issp_ocean"))
        vars(module)["__getattr__"] = lambda name: getattr(new_place, name)
