"""Families from the literature and from ledgers, and the specialists for plain subset sum."""

import functools
import itertools
import json
import subprocess

import numpy as np
import peers
from measure import SEEDS, cell, in_a_process, median_seconds, ms, table, timed

import issp_ocean as issp
from issp_ocean import generators

# The sizes differ from the generators' own, on which the solvers were tuned.
FAMILIES = {
    "todd 48": lambda seed: generators.todd(48),
    "two sizes 240": functools.partial(generators.two_sizes, 240),
    "three sizes 240": functools.partial(generators.three_sizes, 240),
    "jooken 1,100": functools.partial(generators.jooken, 1100),
    "odd one out 1,200": functools.partial(generators.odd_one_out, 1200),
    "whole euros 600": functools.partial(generators.whole_euros, 600),
    "somatoth 900": functools.partial(generators.somatoth, 900),
}
GRID = list(itertools.product([2, 5, 9, 14], [1e-5, 1e-4, 1e-3, 1e-2, 0.1], [10**6, 10**8, 10**10]))
SCALING = ["narrow", "psix", "evenodd", "sparse", "two_sizes", "three_sizes", "jooken"]
SCALING += ["odd_one_out", "whole_euros", "somatoth"]
# In another environment, since mknapsack needs numpy 1. It times only the call.
MTSL = """
import json, sys, time
from mknapsack import solve_subset_sum
points, target = json.load(sys.stdin)
solve_subset_sum([3, 4, 5], 8)
start = time.perf_counter()
chosen = solve_subset_sum(points, target, method_kwargs={"require_exact": 1})
print(json.dumps([time.perf_counter() - start, sum(p for p, x in zip(points, chosen) if x)]))
"""


def both_solvers(problem, seed):
    seconds, exact = timed(issp.solve_exact, problem, 10)
    sampled = issp.solve(problem, seed=seed, max_seconds=3)
    return seconds, exact, 1 - sampled.total / exact.total, sampled.upper_bound == exact.total


def row(name, problems):
    runs = [both_solvers(problem, seed) for seed, problem in enumerate(problems, SEEDS[0])]
    times, exact, shortfalls, are_tight = zip(*runs, strict=True)
    close = sum(
        short <= 1e-5 and is_tight for short, is_tight in zip(shortfalls, are_tight, strict=True)
    )
    proofs = cell([(seconds, x.optimal) for seconds, x in zip(times, exact, strict=True)])
    return name, proofs, ms(max(times)), f"{close}/{len(runs)}", f"{max(shortfalls):.5%}"


def families():
    for name, family in FAMILIES.items():
        yield row(name, [family(seed=seed) for seed in SEEDS[:3]])
    grid = (
        generators.jooken(
            900, sizes=g, epsilon=e, target=t, small_share=(0.1, 0.3)[k % 2], seed=SEEDS[0] + k
        )
        for k, (g, e, t) in enumerate(GRID)
    )
    yield row(f"jooken 900, {len(GRID)} settings", grid)


def mtsl(python, problem, optimum):
    if problem.lower.sum() >= 2**31:
        return None
    given = json.dumps([problem.lower.tolist(), problem.target])
    try:
        reply = subprocess.run(
            [python, "-c", MTSL],
            input=given,
            text=True,
            capture_output=True,
            timeout=peers.SECONDS,
            check=True,
        )
    except subprocess.SubprocessError:
        return peers.SECONDS, False
    seconds, total = json.loads(reply.stdout)
    return seconds, total == optimum


def small_points(seed):
    points = np.random.default_rng(seed).integers(1, 1001, 10_000)
    return issp.Problem(points, points, 2_500_000)


def specialists(python):
    compared = {
        "psix 30": functools.partial(generators.psix, 30),
        "psix 1,000": functools.partial(generators.psix, 1000),
        "10,000 points to 1,000": small_points,
        "evenodd 1,000": functools.partial(generators.evenodd, 1000),
        "somatoth 900": FAMILIES["somatoth 900"],
        "whole euros 600": FAMILIES["whole euros 600"],
        "jooken 1,100": FAMILIES["jooken 1,100"],
    }
    for name, family in compared.items():
        ours, theirs, fortran = [], [], []
        for problem in (family(seed=seed) for seed in SEEDS[:3]):
            points, target = problem.lower.tolist(), problem.target
            seconds, best = min(
                (timed(from_lists, points, target) for _ in range(3)), key=lambda run: run[0]
            )
            ours.append((seconds, best.optimal))
            seconds, values, is_proven = in_a_process(peers.knapsack, problem)
            theirs.append((seconds, is_proven and sum(values) == best.total))
            fortran.append(python and mtsl(python, problem, best.total))
        ratio = f"{median_seconds(ours) / median_seconds(fortran):.2g}" if all(fortran) else ""
        yield name, cell(ours), cell(theirs), cell(fortran) if all(fortran) else "", ratio


def from_lists(points, target):
    return issp.solve_exact(issp.Problem(points, points, target))


def within_a_gap():
    runs = {}
    for name in SCALING:
        problems = [getattr(generators, name)(10**5, seed=seed) for seed in SEEDS]
        solved = [timed(issp.solve_exact, problem, 10, max_gap=0.001) for problem in problems]
        runs[name] = [(seconds, x.gap <= x.upper_bound / 1000) for seconds, x in solved]
    slowest = max(runs, key=lambda name: median_seconds(runs[name]))
    yield (
        f"`max_gap=0.001`, 100,000 of each of {len(runs)} families",
        cell(list(itertools.chain(*runs.values()))),
    )
    yield f"the slowest of those, {slowest}", cell(runs[slowest])
    yield (
        "`max_seconds=0.1`, a million sparse points",
        cell(
            [
                (timed(issp.solve_exact, generators.sparse(10**6, seed=s), 0.1)[0], True)
                for s in SEEDS
            ]
        ),
    )


def run(arguments):
    header = [
        "family",
        "solve_exact, ms",
        "slowest",
        "neal in 3 s: close, and bound exact",
        "most short",
    ]
    table("Hard families", header, families())
    header = ["family", "solve_exact", "OR-Tools knapsack", "MTSL", "times MTSL's"]
    table("The specialists: ms", header, specialists(arguments.mtsl))
    table("Stopping early", ["solve_exact", "ms"], within_a_gap())
