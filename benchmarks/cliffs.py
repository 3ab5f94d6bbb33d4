"""Points with rules and costs together, where an unsuited method leaves a solver far short."""

import math
import statistics
from functools import partial

import numpy as np
import peers
from measure import SEEDS, cell, in_a_process, ms, table, timed
from priced import percent

import issp_ocean as issp

SECONDS = 3


def points(sizes, target, **rules):
    return issp.Problem(sizes, sizes, int(target), **rules)


def knapsack(rng, n, kind, top=1000, **counts):
    weights = rng.integers(1, top + 1, n)
    profits = 3 * -(-weights // 3) if kind == "ceiling" else weights + top // 10
    room = counts["max_count"] * top * 2 // 5 if counts else weights.sum() // 2
    return points(weights, room, tolerance=math.inf, fixed_cost=-profits, **counts)


def till(rng, each):
    values = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000]
    coins = np.repeat(values, rng.integers(each // 2, each + 1, len(values)))
    return points(
        coins, rng.integers(coins.sum() // 5, coins.sum() // 2), tolerance=0, fixed_cost=1
    )


def invoices(rng, n, paid, tolerance, by_age=False):
    """A payment of some invoices and credit notes, to be matched to the fewest or the oldest."""
    amounts = 1 + rng.lognormal(10.5, 1, n).astype(int)
    amounts = np.where(rng.random(n) < 0.1, -amounts // 4, amounts)
    target = rng.choice(amounts, paid, replace=False).sum() - rng.integers(tolerance + 1)
    rules = (
        {"fixed_cost": rng.integers(1, 121, n), "max_count": paid} if by_age else {"fixed_cost": 1}
    )
    return points(amounts, target, sense="nearest", tolerance=tolerance, **rules)


def from_groups(rng, groups, count):
    sizes = rng.integers(1000, 10_001, (groups, 5))
    target = sizes[rng.permutation(groups)[:count], rng.integers(5, size=count)].sum()
    rules = {"group": np.arange(sizes.size) // 5, "min_count": count, "max_count": count}
    return points(
        sizes.ravel(), target, tolerance=0, fixed_cost=rng.integers(1, 101, sizes.size), **rules
    )


def price_tags(rng, n, count):
    """They all end in .99, so there is no answer."""
    prices = 100 * rng.integers(5, 501, n) - 1
    return points(prices, count * 20_000, tolerance=0, min_count=count, max_count=count)


# The sizes differ from those that the schedule was tuned on.
FAMILIES = {
    "knapsack, profit ceiling, 800": partial(knapsack, n=800, kind="ceiling"),
    "knapsack, strong, exactly 45 of 600": partial(
        knapsack, n=600, kind="strong", top=10**4, min_count=45, max_count=45
    ),
    "knapsack, strong, at most 25 of 120": partial(
        knapsack, n=120, kind="strong", top=10**5, max_count=25
    ),
    "the fewest of 130 coins": partial(till, each=15),
    "the fewest of 1,100 coins": partial(till, each=120),
    "the fewest of 70 invoices": partial(invoices, n=70, paid=22, tolerance=5),
    "the fewest of 1,200 invoices": partial(invoices, n=1200, paid=220, tolerance=500),
    "the oldest 12 of 250 invoices": partial(invoices, n=250, paid=12, tolerance=50, by_age=True),
    "exactly 16 from 45 groups": partial(from_groups, groups=45, count=16),
    "exactly 70 of 1,200 price tags": partial(price_tags, n=1200, count=70),
}


def outcome(solve, problem):
    """The cost, or None, and whether that is proven."""
    try:
        solution = solve(problem, max_seconds=SECONDS)
    except issp.NoSolutionError as error:
        return None, error.proven
    return solution.cost, solution.optimal


def run_peer(method, problem, ours):
    best, is_ours_proven = ours
    seconds, values, is_proven = in_a_process(method, problem)
    is_answer = problem.is_feasible(values)
    cost = issp.Solution(problem, values, problem.target, "exact").cost if is_answer else None
    if is_ours_proven:
        assert cost is None or cost >= best, "a peer beat our optimum"
        is_proven = is_proven and cost == best
    return seconds, is_proven


def row(name, problems):
    exact = [timed(outcome, issp.solve_exact, problem) for problem in problems]
    optima = [cost for _, (cost, _) in exact]
    cells = [cell([(seconds, is_proven) for seconds, (_, is_proven) in exact])]
    cells.append(ms(max(seconds for seconds, _ in exact)))
    for method in peers.highs, peers.cp_sat:
        cases = zip(problems, exact, strict=True)
        cells.append(cell([run_peer(method, problem, ours) for problem, (_, ours) in cases]))
    if None in optima:
        return name, *cells, ""
    found = (outcome(partial(issp.solve, seed=0), problem)[0] for problem in problems)
    over = [
        math.inf if x is None else (x - best) / abs(best)
        for x, best in zip(found, optima, strict=True)
    ]
    return name, *cells, f"{percent(statistics.median(over))}, {percent(max(over))}"


def in_lots(items, quantities, has_costs, seed):
    rng = np.random.default_rng(seed)
    lots = rng.integers(2, 500, items)
    costs = {
        "lot_cost": lots * rng.integers(80, 121, items),
        "fixed_cost": rng.integers(0, 1000, items),
    }
    target = int(lots.sum() * quantities * 0.37)
    problem = issp.Problem.from_lots(
        lots, lots * quantities, lots, target, **costs if has_costs else {}
    )
    return issp.solve_exact(problem, 10).optimal


def lots():
    for size in (30, 10), (1000, 100):
        runs = ([timed(in_lots, *size, costs, seed) for seed in SEEDS] for costs in (False, True))
        yield (
            "{:,} items of {} quantities".format(*size),
            *(f"{cell(x)} / {ms(max(x)[0])}" for x in runs),
        )


def run(_):
    header = ["family", "solve_exact", "slowest", "HiGHS", "CP-SAT", "neal in 3 s"]
    rows = (
        row(name, [family(np.random.default_rng(seed)) for seed in SEEDS[:3]])
        for name, family in FAMILIES.items()
    )
    table(
        "Rules and costs together: ms to a proof, and neal's median and worst excess", header, rows
    )
    table("Lots: median / slowest ms to a proof", ["problem", "no costs", "with costs"], lots())
