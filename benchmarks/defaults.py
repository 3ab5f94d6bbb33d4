"""The measurements behind neal's defaults, and behind the size at which cores take over."""

import statistics
from unittest import mock

from measure import kind_with, ms, table, timed

import issp_ocean as issp
from issp_ocean.generators import narrow

SEEDS = range(1000, 1020)
FAMILIES = {
    "narrow 50": lambda seed: narrow(50, width=100, seed=seed),
    "60 points": lambda seed: narrow(60, width=0, seed=seed),
    "200 points to 1e9": lambda seed: narrow(200, width=0, high=10**9, seed=seed),
    "1,000 points": lambda seed: narrow(1000, width=0, seed=seed),
}


def typical(family, **options):
    runs = [timed(issp.solve, family(seed), seed=seed, max_seconds=1, **options) for seed in SEEDS]
    return ms(statistics.geometric_mean(seconds for seconds, _ in runs))


def schedules():
    def row(name, **options):
        return [name, *(typical(family, **options) for family in FAMILIES.values())]

    yield row("the defaults")
    yield row("16 reads", num_reads=16)
    yield row("2,000 reads", num_reads=2000)
    yield row("50 sweeps", num_sweeps=50)
    yield row("10 reads of 1,000 sweeps", num_reads=10, num_sweeps=1000)
    with mock.patch("issp_ocean.samplers.defaults.beta_range", lambda bqm: None):
        yield row("neal's own temperatures")
    for core in 12, 96:
        with kind_with("FAST", core=core):
            yield row(f"cores of {core}")


def whole_or_cores():
    for n in 32, 64, 128, 256, 512:
        times = []
        for whole in n, 0:
            with kind_with("FAST", whole=whole):
                times.append(typical(lambda seed, n=n: narrow(n, width=100, seed=seed)))
        yield n, *times


def run(_):
    table("neal's schedule: ms to a proven optimum", ["setting", *FAMILIES], schedules())
    table(
        "Whole model or cores: ms",
        ["intervals", "whole model first", "cores only"],
        whole_or_cores(),
    )
