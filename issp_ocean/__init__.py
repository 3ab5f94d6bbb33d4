"""The Interval Subset Sum Problem for D-Wave's Ocean."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from issp_ocean import generators
    from issp_ocean.errors import (
        InputError,
        InputWarning,
        JobPendingError,
        LeapError,
        ModelTooLargeError,
        PrecisionWarning,
    )
    from issp_ocean.exact.solve import solve_exact
    from issp_ocean.files.documents import read_solution, write_problem, write_solution
    from issp_ocean.files.read import read_problem
    from issp_ocean.leap.job_file import Job
    from issp_ocean.leap.jobs import fetch, submit
    from issp_ocean.models.cqm import build_cqm
    from issp_ocean.models.decode import decode
    from issp_ocean.models.describe import ModelSummary, describe
    from issp_ocean.models.hubo import build_hubo
    from issp_ocean.models.penalties import build_range_penalty
    from issp_ocean.models.qubo import build_quadratized_hubo, build_qubo
    from issp_ocean.models.semi_integer import SemiInteger, semi_integer
    from issp_ocean.models.size import ModelSize, model_size
    from issp_ocean.models.window import build_window
    from issp_ocean.plot import plot_solution
    from issp_ocean.problem import Problem
    from issp_ocean.search.solve import solve
    from issp_ocean.solution import Interrupted, Progress, SamplerError, Solution

__all__ = [
    "InputError",
    "InputWarning",
    "Interrupted",
    "Job",
    "JobPendingError",
    "LeapError",
    "ModelSize",
    "ModelSummary",
    "ModelTooLargeError",
    "PrecisionWarning",
    "Problem",
    "Progress",
    "SamplerError",
    "SemiInteger",
    "Solution",
    "build_cqm",
    "build_hubo",
    "build_quadratized_hubo",
    "build_qubo",
    "build_range_penalty",
    "build_window",
    "decode",
    "describe",
    "fetch",
    "generators",
    "model_size",
    "plot_solution",
    "read_problem",
    "read_solution",
    "semi_integer",
    "solve",
    "solve_exact",
    "submit",
    "write_problem",
    "write_solution",
]

# Names load on first use, so that the command line can show its help without importing dimod.
_NAMES_BY_MODULE = {
    "errors": [
        "InputError",
        "InputWarning",
        "JobPendingError",
        "LeapError",
        "ModelTooLargeError",
        "PrecisionWarning",
    ],
    "exact.solve": ["solve_exact"],
    "files.documents": ["read_solution", "write_problem", "write_solution"],
    "files.read": ["read_problem"],
    "leap.job_file": ["Job"],
    "leap.jobs": ["fetch", "submit"],
    "models.cqm": ["build_cqm"],
    "models.decode": ["decode"],
    "models.describe": ["ModelSummary", "describe"],
    "models.hubo": ["build_hubo"],
    "models.penalties": ["build_range_penalty"],
    "models.qubo": ["build_quadratized_hubo", "build_qubo"],
    "models.semi_integer": ["SemiInteger", "semi_integer"],
    "models.size": ["ModelSize", "model_size"],
    "models.window": ["build_window"],
    "plot": ["plot_solution"],
    "problem": ["Problem"],
    "search.solve": ["solve"],
    "solution": ["Interrupted", "Progress", "SamplerError", "Solution"],
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "generators":
            return importlib.import_module("issp_ocean.generators")
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"issp_ocean.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'issp_ocean' has no attribute {name!r}")

    def __dir__():
        return __all__
