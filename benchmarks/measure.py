"""Timing and reporting, shared by the benchmarks."""

import contextlib
import csv
import dataclasses
import multiprocessing
import os
import statistics
import time
import warnings
from decimal import Decimal
from unittest import mock

import peers

import issp_ocean as issp
from issp_ocean import generators
from issp_ocean.sampling import kinds

# Defaults were tuned on seeds below 1000.
SEEDS = range(1000, 1005)

FAMILIES = {
    "narrow 50": lambda seed: generators.narrow(50, width=100, seed=seed),
    "narrow 1,000": lambda seed: generators.narrow(1000, seed=seed),
    "narrow 100,000": lambda seed: generators.narrow(100_000, seed=seed),
    "psix 1,000": lambda seed: generators.psix(1000, seed=seed),
    "evenodd 1,000": lambda seed: generators.evenodd(1000, seed=seed),
    "avis 100": lambda seed: generators.avis(100),
    "todd 30": lambda seed: generators.todd(30),
    "sparse 40": lambda seed: generators.sparse(40, seed=seed),
}


def timed(function, *arguments, **options):
    """The seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def median_seconds(runs):
    return statistics.median(seconds for seconds, _ in runs)


def ms(seconds):
    value = 1000 * seconds
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def cell(runs):
    """The median time of (seconds, succeeded) runs, and how many succeeded unless all did."""
    count = sum(bool(succeeded) for _, succeeded in runs)
    return ms(median_seconds(runs)) + ("" if count == len(runs) else f" ({count}/{len(runs)})")


def table(title, header, rows):
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


@contextlib.contextmanager
def kind_with(name, **settings):
    """Try other defaults for a kind of sampler."""
    with mock.patch.object(kinds, name, dataclasses.replace(getattr(kinds, name), **settings)):
        yield


def silence():
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints whatever it is told


def in_a_process(peer, problem):
    """Its seconds, values and claim. HiGHS can overrun its limit by minutes, if not stopped."""
    with multiprocessing.get_context("fork").Pool(1, silence) as pool:
        pool.apply(peer, [generators.psix(5, seed=0)])  # warm up, as ours is
        try:
            seconds, answer = pool.apply_async(timed, [peer, problem]).get(peers.SECONDS + 1)
        except multiprocessing.TimeoutError:
            return peers.SECONDS, [0] * len(problem), False
    return min(seconds, peers.SECONDS), *answer


def fleets(folder, kind, **columns):
    """Each fleet's name, and its problem at each hour's load."""
    with open(folder / "demand.csv") as file:
        hours = list(csv.DictReader(file))
    for name in list(hours[0])[1:]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", issp.InputWarning)
            fleet = issp.read_problem(folder / f"{kind}-{name}.csv", 0, step="0.01", **columns)
            problems = [fleet.with_target(Decimal(hour[name])) for hour in hours]
        yield f"{name} ({len(fleet)})", problems
