"""Large problems, large files and real generator fleets."""

import collections
import csv
import subprocess
import sys
import tempfile
import warnings
from decimal import Decimal
from pathlib import Path

from measure import SEEDS, cell, median_seconds, ms, table, timed

import issp_ocean as issp

LOW_LOADS = ["0.01", "0.33", "1", "2.5", "7.77", "13", "33.33", "100"]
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


def files():
    lower = issp.generators.narrow(10**6, seed=SEEDS[0]).lower.tolist()
    for name, step, scale in ("whole numbers", None, 1), ("two decimals", "0.01", 100):
        numbers = (x if scale == 1 else x / scale for x in lower)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "big.csv")
            path.write_text(
                "name,min,max\n" + "".join(f"G{i},{x},{x}\n" for i, x in enumerate(numbers))
            )
            with path.open() as file:
                floor, _ = timed(collections.deque, csv.reader(file), 0)
            seconds, _ = timed(issp.read_problem, path, 1, step=step)
        yield name, ms(seconds), f"{seconds / floor:.0f}"


def fleets(folder):
    with open(folder / "demand.csv") as file:
        hours = list(csv.DictReader(file))
    for name in list(hours[0])[1:]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", issp.InputWarning)
            fleet = issp.read_problem(folder / f"fleet-{name}.csv", 0, step="0.01")
            loads = [hour[name] for hour in hours] + LOW_LOADS
            runs = [timed(issp.solve, fleet.with_target(Decimal(load)), seed=0) for load in loads]
        sources = collections.Counter(solution.found_by for _, solution in runs)
        proven = f"{sum(solution.optimal for _, solution in runs)}/{len(runs)}"
        found_by = ", ".join(f"{source} {count}" for source, count in sources.most_common())
        yield f"{name} ({len(fleet)})", proven, ms(max(seconds for seconds, _ in runs)), found_by


def run(arguments):
    table("Points", ["points", "ms to hit T", "times the first row", "peak MB"], points())
    table("Reading a million rows", ["CSV", "ms", "times a bare csv.reader"], files())
    if arguments.fleets:
        table("Fleets", ["fleet", "proven", "slowest, ms", "found by"], fleets(arguments.fleets))
