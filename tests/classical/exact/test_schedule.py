"""Each method alone, their turns, and problems that only one of them can prove."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from issp_ocean.classical.exact import schedule
from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.state import begin, solution_of
from tests.helpers import best_rank, fleet, least_cost, rank_of_solution, ruled
from tests.test_rules import check

BY_NAME = {method.name: method for method in schedule.METHODS}


def only(*names):
    def solve(problem):
        state = begin(problem)
        schedule.prove(state, Budget(), [BY_NAME[name] for name in names])
        return solution_of(state, "exact")

    return solve


@pytest.mark.parametrize("name", ["merged ranges", "bitset"])
@given(case=ruled())
def test_a_method_for_the_total_is_enough_alone(name, case):
    check(only(name), case)


@pytest.mark.parametrize("name", ["least excess", "cost table"])
@settings(max_examples=150)
@given(case=ruled(6, 12, 3, priced=True) | ruled(4, 6, 7, priced=True))
def test_a_method_for_the_cost_is_enough_alone(name, case):
    check(only("merged ranges", name), case)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(*[st.integers(0, 9)] * 4), min_size=2, max_size=7),
    st.integers(30, 120),
    st.sampled_from(["at_most", "at_least", "nearest"]),
)
def test_branching_on_the_count_keeps_the_cheapest_of_like_sizes(rows, target, sense):
    sizes, widths, fixed, rates = np.array(rows).T
    case = {
        "sense": sense,
        "lower": (30 + sizes).tolist(),
        "upper": (30 + sizes + widths // 3).tolist(),
        "target": target,
        "tolerance": 40,
        "fixed_cost": (10 * fixed - 30).tolist(),
        "unit_cost": (rates // 3).tolist(),
    }
    check(only("merged ranges", "least excess, by count", "cost table"), case)


def test_branching_on_the_count_can_prove_the_start_at_once():
    problem = points([10, 11, 12], 15, sense="at_least", tolerance=100, fixed_cost=[50, 70, 90])
    assert not begin(problem).is_solved
    solution = only("least excess, by count")(problem)
    assert (solution.cost, solution.optimal) == (50 + 70, True)


@settings(max_examples=100)
@given(ruled(7, 12, 2))
def test_asking_count_by_count_is_enough_alone(case):
    check(only("count by count", "merged ranges"), case | {"fixed_cost": 1})


# The heuristics skip problems this small, and test_each_method.py shows that they move no bound.
@pytest.mark.parametrize("name", [method.name for method in schedule.PROOFS])
@settings(max_examples=25)
@given(case=ruled(6, 12, 3) | ruled(6, 12, 3, priced=True))
def test_no_method_alone_overstates_a_bound(name, case):
    case["tolerance"] = None  # so that the start is feasible
    if name.endswith("count by count"):
        case |= {"fixed_cost": 1, "unit_cost": None}
    assume(best := best_rank(case))
    solution = only(name)(issp.Problem(**case))
    assert (
        abs(solution.upper_bound - case["target"]) <= best[0] <= rank_of_solution(case, solution)[0]
    )
    assert solution.cost_bound is None or solution.cost_bound <= best[1]


@pytest.mark.parametrize("counts", [{}, {"min_count": 11, "max_count": 11}])
@pytest.mark.parametrize("seed", range(4))
def test_the_cost_table_agrees_with_a_plain_one_even_when_it_must_forget(seed, counts):
    case = fleet(30, seed) | counts
    state = begin(issp.Problem(**case))
    methods = [BY_NAME["merged ranges"], BY_NAME["cost table"]]
    schedule.prove(state, Budget(max_bytes=2**20 if counts else 2**17), methods)
    assert state.is_solved and solution_of(state, "exact").cost == least_cost(case)


def points(sizes, target, **rules):
    return issp.Problem(sizes, sizes, target, **rules)


@pytest.mark.parametrize("each", [9, 70])
def test_the_fewest_coins_from_a_till(each):
    values = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000]
    target = left = 3333 * each + 1
    fewest = 0
    for value in reversed(values):  # for these coins, the largest first is the best
        taken = min(each, left // value)
        fewest, left = fewest + taken, left - taken * value
    solution = issp.solve_exact(points(values * each, target, tolerance=0, fixed_cost=1))
    assert (solution.cost, solution.optimal, left) == (fewest, True, 0)


def test_a_count_that_binds_with_profit_linear_in_size():
    weights = np.random.default_rng(0).integers(1, 1000, 100)
    rules = {"tolerance": math.inf, "fixed_cost": -weights - 100, "max_count": 20}
    problem, best = points(weights, 8000, **rules), -8000 - 20 * 100
    assert begin(problem).cost_bound == best  # the multiplier on the count makes it tight
    solution = issp.solve_exact(problem)
    assert (solution.cost, solution.optimal) == (best, True)


def test_prices_that_end_alike_make_only_the_endings_of_their_count():
    prices = np.random.default_rng(0).integers(5, 500, 1000) * 100 - 1
    exactly = {"min_count": 60, "max_count": 60}
    assert begin(points(prices, 1_200_000, **exactly)).bound == 1_200_000 - 60
    assert begin(points(prices, 1_200_000, min_count=58, max_count=60)).bound == 1_200_000 - 58
    with pytest.raises(issp.NoSolutionError) as caught:
        issp.solve_exact(points(prices, 1_200_000, tolerance=0, **exactly), max_seconds=0)
    assert caught.value.proven


@pytest.mark.parametrize("family", ["fewest", "ceiling"])
def test_more_time_never_gives_a_worse_answer_or_bound(family, monkeypatch):
    rng = random.Random(1)
    if family == "fewest":
        amounts = [rng.randint(500, 15_000) for _ in range(60)]
        problem = points(amounts, sum(amounts[:22]), fixed_cost=1)
    else:
        weights = [rng.randint(1, 1000) for _ in range(120)]
        profits = [-3 * math.ceil(weight / 3) for weight in weights]
        problem = points(weights, sum(weights) // 2, tolerance=math.inf, fixed_cost=profits)
    answers, bounds = [], []
    for limit in 0, 2, 5, 15, 50, 200, 1000, None:
        # A clock on which each look takes a second.
        monkeypatch.setattr("time.monotonic", itertools.count().__next__)
        solution = issp.solve_exact(problem, limit)
        answers.append((solution.gap if family == "fewest" else 0, solution.cost))
        bounds.append(solution.cost_bound)
    assert answers == sorted(answers, reverse=True) and bounds == sorted(bounds)
    assert solution.optimal and bounds[0] - answers[0][1] != 0


def test_the_start_alone_makes_change_from_a_till():
    coins = [1, 2, 5, 10, 20, 50, 100] * 30
    start = issp.solve(points(coins, 1288, tolerance=0, fixed_cost=1), max_calls=0)
    assert (start.cost, start.found_by) == (12 + 6, "greedy")  # 50, 20, 10, 5, 2 and 1
