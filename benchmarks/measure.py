"""Timing and reporting, shared by the benchmarks."""

import contextlib
import dataclasses
import statistics
import time
from unittest import mock

from issp_ocean import generators
from issp_ocean.samplers import kinds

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
