"""Measure what lies behind the defaults: for neal, for neighbourhoods, and for head starts."""

import statistics
from dataclasses import replace
from unittest import mock

import numpy as np
from cliffs import till
from costs import ledger
from measure import kind_with, median_seconds, ms, table, timed
from priced import units

import issp_ocean as issp
from issp_ocean.classical.exact import schedule
from issp_ocean.generators import jooken, narrow, sparse, todd, whole_euros

SEEDS = range(1000, 1010)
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
    with mock.patch("issp_ocean.sampling.defaults.beta_range", lambda bqm: None):
        yield row("neal's own temperatures")
    for neighbourhood in 12, 96:
        with kind_with("FAST", neighbourhood=neighbourhood):
            yield row(f"neighbourhoods of {neighbourhood}")


def whole_or_neighbourhoods():
    for n in 64, 128, 256, 512:
        times = []
        for whole in n, 0:
            with kind_with("FAST", whole=whole):
                times.append(typical(lambda seed, n=n: narrow(n, width=100, seed=seed)))
        yield n, *times


def parity(seed):
    """Odd points of nearly one size, so that the target's parity fixes that of the count."""
    points = 2 * narrow(500, width=0, low=10**6, high=11 * 10**5, seed=seed).lower + 1
    return issp.Problem(points, points, 10**8 + seed % 2)


def few_small(seed):
    """Multiples of 1,000, and ten small points that have to make up the rest."""
    points = 1000 * narrow(20_000, width=0, seed=seed).lower
    points[::2000] = [2**bit for bit in range(10)]
    return issp.Problem(points, points, points.sum() // 3000 * 1000 + 567)


def parts_of_the_walk():
    families = {
        "60 points": FAMILIES["60 points"],
        "parity": parity,
        "2 of 5,000": lambda seed: narrow(5000, width=0, seed=seed).with_target(10**6 + 1),
        "10,000 to 1e14": lambda seed: narrow(10**4, width=0, low=10**13, high=10**14, seed=seed),
        "few small": few_small,
        "jooken": lambda seed: jooken(800, sizes=6, epsilon=1e-3, target=10**8, seed=seed),
        "many counts": lambda seed: jooken(900, sizes=9, epsilon=0.01, target=10**8, seed=seed),
    }
    # There the question is whether the search comes near.
    gaps = {"jooken": 1e-5, "many counts": 1e-5}
    rows = [["left out", *families]]
    for name, (constant, value) in {
        "nothing": ("walk._KICK_AFTER", 6),
        "kicks": ("walk._KICK_AFTER", 10**9),
        "larger pools": ("walk._LARGEST_POOL", 1024),
        "moves larger than the gap": ("moves._MAX_OVERSIZE", 1),
        "the bonus for moves that fit": ("moves._FITTING_BONUS", 0),
        "the smallest in every pool": ("walk._RARE", 0),
        "trades": ("trades._EMPTY_SHARE", 2),
        "fresh starts": ("walk._REFILL_PERIOD", 10**9),
    }.items():
        with mock.patch(f"issp_ocean.classical.neighbourhoods.{constant}", value):
            rows.append(
                [name, *(typical_calls(x, gaps.get(key, 0)) for key, x in families.items())]
            )
    return rows


def typical_calls(family, gap):
    problems = {seed: family(seed) for seed in SEEDS}
    runs = (issp.solve(x, seed=s, max_calls=150, max_gap=gap) for s, x in problems.items())
    return f"{statistics.geometric_mean(max(1, x.sampler_calls) for x in runs):.0f}"


def head_starts():
    """Each with a family that needs it."""
    needs = {
        "a few, count by count": lambda seed: ledger(4, 1000, 10**7, seed, fixed_cost=1),
        "neighbourhoods": lambda seed: whole_euros(600, seed=seed),
        "least excess": lambda seed: units(70, seed),
        "cost table": lambda seed: till(np.random.default_rng(seed), each=120),
        "a few of many": lambda seed: ledger(3, 2000, 10**15, seed, max_count=3),
        "coarse ranges": lambda seed: todd(48),
        "merged ranges": lambda seed: todd(30),
    }
    for name, family in needs.items():
        without = [
            replace(method, head_start=lambda _: 0) if method.name == name else method
            for method in schedule.METHODS
        ]
        times = []
        for methods in schedule.METHODS, without:
            with mock.patch.object(schedule.prove, "__defaults__", (methods,)):
                runs = [timed(issp.solve_exact, family(seed), 5) for seed in SEEDS[:3]]
            times.append(ms(median_seconds(runs)))
        yield name, *times


def whole_again():
    for name, period in ("every third stalled call", 3), ("never", 10**9):
        with mock.patch("issp_ocean.solver.choose._WHOLE_PERIOD", period):
            runs = [issp.solve(sparse(16, seed=s), seed=s, max_calls=100) for s in SEEDS]
        yield (
            name,
            sum(x.optimal for x in runs),
            f"{statistics.mean(x.sampler_calls for x in runs):.0f}",
        )


@kind_with("FAST", lattice_bits=(np.inf, np.inf))  # these are about window models
def run(_):
    table("Head starts: ms to a proof", ["method", "with", "without"], head_starts())
    table("The whole model again, on 16 points", ["when", "proofs of 10", "calls"], whole_again())
    header, *rows = parts_of_the_walk()
    table("The walk: calls to a proof, at most 150", header, rows)
    table("neal's schedule: ms to a proven optimum", ["setting", *FAMILIES], schedules())
    table(
        "Whole model or neighbourhoods: ms",
        ["intervals", "whole model first", "neighbourhoods only"],
        whole_or_neighbourhoods(),
    )
