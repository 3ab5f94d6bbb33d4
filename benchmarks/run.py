"""Run the benchmarks and print their tables in Markdown. Needs the `benchmark` extra."""

import argparse
import importlib
import os
import platform
from importlib.metadata import version
from pathlib import Path

import issp_ocean as issp

PARTS = [
    "solvers",
    "costs",
    "cliffs",
    "sweep",
    "hard",
    "scale",
    "models",
    "priced",
    "polynomials",
    "constrained",
    "large_numbers",
    "cqms",
    "cqm_steps",
    "defaults",
    "chip",
    "reach",
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
parser.add_argument(
    "--plot", type=Path, help="draw the solvers' times here, and reach.png beside it"
)
parser.add_argument("--fleets", type=Path, help="a folder of fleets and their loads")
parser.add_argument("--cqms", type=Path, help="a folder of CQM files and their index.json")
parser.add_argument("--hubos", type=Path, help="a folder of polynomials and their index.json")
parser.add_argument("--mtsl", metavar="PYTHON", help="a Python that has mknapsack")
arguments = parser.parse_args()

packages = ["numpy", "dimod", "dwave-samplers", "ortools", "scipy", "pyqubo"]
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
print(", ".join(f"{package} {version(package)}" for package in packages))
issp.solve(issp.generators.psix(50, seed=0))  # so that no timing includes an import
for part in arguments.only:
    importlib.import_module(part).run(arguments)
