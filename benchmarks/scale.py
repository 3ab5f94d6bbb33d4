"""Large problems, with rules and in each formulation, and large files."""

import collections
import csv
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import FAMILIES, SEEDS, cell, fleets, median_seconds, ms, table, timed

import issp_ocean as issp

PEAK = """
import issp_ocean as issp
issp.solve(issp.generators.narrow({n}, width=0, seed=1000), seed=0)
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def points():
    first = None
    for n, low, high in (10**5, 10**5, 10**6), (10**6, 10**5, 10**6), (10**5, 10**13, 10**14):
        runs = []
        for seed in SEEDS:
            problem = issp.generators.narrow(n, width=0, low=low, high=high, seed=seed)
            seconds, solution = timed(issp.solve, problem, seed=seed)
            runs.append((seconds, solution.total == problem.target))
        first = first or median_seconds(runs)
        peak = subprocess.run([sys.executable, "-c", PEAK.format(n=n)], capture_output=True).stdout
        memory = f"{int(peak) / 1024:.0f}" if peak and high == 10**6 else ""
        yield f"{n:,} up to {high:.0e}", cell(runs), f"{median_seconds(runs) / first:.1f}", memory


def rules():
    n = 10**5
    tenth = np.arange(n) % 10 == 0
    for name, rule in {
        "none": {},
        "a tenth negative": {},
        "at_least": {"sense": "at_least"},
        "nearest": {"sense": "nearest"},
        "tolerance 0": {"tolerance": 0},
        "a tenth required": {"required": tenth},
        "groups of three": {"group": np.arange(n) // 3},
        "min_count 50,000": {"min_count": 50_000},
        "max_count 21,000": {"max_count": 21_000},
    }.items():
        runs = []
        for seed in SEEDS:
            plain = issp.generators.narrow(n, seed=seed)
            bounds = np.array([plain.lower, plain.upper])
            bounds = np.where(tenth & ("negative" in name), -bounds[::-1], bounds)
            start = time.perf_counter()
            solution = issp.solve(issp.Problem(*bounds, plain.target, **rule), seed=seed)
            runs.append((time.perf_counter() - start, solution.optimal))
        yield name, cell(runs)


def formulations(folder):
    families = {name: list(map(FAMILIES[name], SEEDS)) for name in ("narrow 50", "psix 1,000")}
    families["100,000 points"] = [issp.generators.narrow(10**5, width=0, seed=s) for s in SEEDS]
    families |= dict(fleets(folder, "fleet")) if folder else {}
    for name, problems in families.items():
        row = [name]
        for formulation in "window", "qubo", "hubo":
            runs = [timed(issp.solve, problem, None, formulation, seed=0) for problem in problems]
            slowest = ms(max(seconds for seconds, _ in runs))
            row.append(f"{cell([(seconds, x.optimal) for seconds, x in runs])} / {slowest}")
        yield *row, f"{sum(x.found_by == 'sampler' for _, x in runs)}/{len(runs)}"


def files():
    lower = issp.generators.narrow(10**6, seed=SEEDS[0]).lower.tolist()
    for name, header, line in (
        ("name,min,max in whole numbers", "name,min,max", lambda i, x: f"G{i},{x},{x}"),
        ("name,min,max with decimals", "name,min,max", lambda i, x: f"G{i},{x / 100},{x / 100}"),
        ("invoices such as $1,200.00", "Invoice,Amount", lambda i, x: f'{i},"${x / 100:,.2f}"'),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "big.csv")
            path.write_text("\n".join([header, *itertools.starmap(line, enumerate(lower))]))
            with path.open() as file:
                floor, _ = timed(collections.deque, csv.reader(file), 0)
            seconds, _ = timed(issp.read_problem, path, 1, step="auto")
        yield name, ms(seconds), f"{seconds / floor:.0f}"


def run(arguments):
    table("Points", ["points", "ms to hit T", "times the first row", "peak MB"], points())
    table("One rule on 100,000 narrow intervals", ["rule", "ms"], rules())
    header = ["problem", "window", "qubo", "hubo", "hubo: found by neal"]
    table("Each formulation: median / slowest ms", header, formulations(arguments.fleets))
    table("Reading a million rows", ["CSV", "ms", "times a bare csv.reader"], files())
