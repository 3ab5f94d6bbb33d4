"""The cheapest dispatch of real fleets, the fewest items, and alternatives."""

import itertools
import statistics

import numpy as np
import peers
from dwave.samplers import RandomSampler
from measure import SEEDS, cell, fleets, in_a_process, ms, table, timed

import issp_ocean as issp

COLUMNS = {f"{name}_column": name for name in ("fixed_cost", "unit_cost")}
CONTROLS = {
    "the start alone": lambda problem: issp.solve(problem, max_calls=0),
    "RandomSampler": lambda problem: issp.solve(problem, RandomSampler(), seed=0, max_seconds=1),
    "neal": lambda problem: issp.solve(problem, seed=0, max_seconds=1),
}


def run_peer(method, problem, cost):
    seconds, values, is_proven = in_a_process(method, problem)
    found = issp.Solution(problem, values, problem.target, "exact").cost if is_proven else None
    assert found is None or found >= cost, "a peer beat our optimum"
    return seconds, found == cost


def dispatch(folder):
    exact, sampled, ratios = [], [], []
    for name, problems in fleets(folder, "priced", required_column="must_run", **COLUMNS):
        runs = [timed(issp.solve_exact, problem) for problem in problems]
        optima = [solution.cost for _, solution in runs]
        times = {"ours": [(seconds, solution.optimal) for seconds, solution in runs]}
        for peer, method in ("HiGHS", peers.highs), ("CP-SAT", peers.cp_sat):
            times[peer] = list(map(run_peer, itertools.repeat(method), problems, optima))
        own = [min(a, b) / ours for (ours, _), (a, _), (b, _) in zip(*times.values(), strict=True)]
        exact.append([name, *map(cell, times.values()), *mean_ratios(own)])
        ratios.append(own)
        sampled.append(
            [name, *(reached(list(map(x, problems)), optima) for x in CONTROLS.values())]
        )
    # Each fleet has an even number of loads, so the odd hours stay the odd places.
    exact.append(["all", "", "", "", *mean_ratios(list(itertools.chain(*ratios)))])
    header = ["fleet", "solve_exact", "HiGHS", "CP-SAT", "times faster", "at held-out loads"]
    table("The cheapest dispatch: ms to a proof", header, exact)
    table(
        "Loads at the optimum in 1 s: all, held out, and the most over",
        ["fleet", *CONTROLS],
        sampled,
    )


def mean_ratios(ratios):
    """Defaults were tuned on the even hours, so the odd ones are held out."""
    return [f"{statistics.geometric_mean(part):.1f}" for part in (ratios, ratios[1::2])]


def reached(solutions, optima):
    over = [
        float(x.cost / best - 1) if not x.gap else 1
        for x, best in zip(solutions, optima, strict=True)
    ]
    return f"{over.count(0)}, {over[1::2].count(0)}, {max(over):.4%}"


def many_priced():
    for width in 300_000, 10, 0:
        runs = []
        for seed in SEEDS:
            plain, rng = (
                issp.generators.narrow(10**5, width=width, seed=seed),
                np.random.default_rng(seed),
            )
            fixed, rates = rng.integers(10**6, size=10**5), rng.integers(1000, 5000, 10**5) / 100
            problem = issp.Problem(
                plain.lower, plain.upper, plain.target, fixed_cost=fixed, unit_cost=rates
            )
            seconds, solution = timed(issp.solve, problem, seed=seed, max_seconds=0.7)
            runs.append((seconds, 1 if solution.gap else solution.cost / solution.cost_bound - 1))
        times, excesses = zip(*runs, strict=True)
        result = f"{ms(max(times))} at most, within {max(excesses):.5%} of `cost_bound`"
        yield f"`solve` on 100,000 priced intervals, widths to {width:,}", result


def ledger(count, n, high, seed, **rules):
    """Amounts of which a tenth are negative, and a payment of some of them."""
    rng = np.random.default_rng(seed)
    amounts = rng.integers(1, high, n) * rng.choice([1, -1], n, p=[0.9, 0.1])
    return issp.Problem(amounts, amounts, rng.choice(amounts, count, replace=False).sum(), **rules)


def few_items():
    for (count, n), high in itertools.product([(3, 2000), (4, 1000), (6, 200)], [10**7, 10**15]):
        runs = [timed(issp.solve_exact, ledger(count, n, high, s, fixed_cost=1), 10) for s in SEEDS]
        slowest = f" (slowest {ms(max(seconds for seconds, _ in runs))})"
        yield (
            f"the fewest: {count} of {n:,} up to {high:.0e}",
            cell([(t, x.optimal) for t, x in runs]) + slowest,
        )
    for rules in {"fixed_cost": 1}, {"max_count": 3}, {}:
        runs = [timed(first_ten, ledger(3, 500, 10**7, seed, **rules)) for seed in SEEDS]
        yield f"ten alternatives, 3 of 500 up to 1e+07, with `{rules}`", cell(runs)


def first_ten(problem):
    try:
        return len(list(itertools.islice(issp.alternatives(problem, 10), 10))) == 10
    except issp.NoSolutionError:
        return False


def run(arguments):
    if arguments.fleets:
        dispatch(arguments.fleets)
    table(
        "Many intervals, and few items", ["task", "ms"], itertools.chain(many_priced(), few_items())
    )
