"""Each exact method has a kind of problem on which the others need far more work."""

import math

import numpy as np
import pytest

import issp_ocean as issp
from issp_ocean import generators
from issp_ocean.classical.exact import schedule
from issp_ocean.classical.exact.budget import Budget, OutOfTime
from issp_ocean.classical.state import begin, solution_of


def points(sizes, target, **options):
    return issp.Problem(sizes, sizes, target, **options)


def half_of(rng, n, high, **options):
    sizes = rng.integers(1, high, n)
    return points(sizes, int(sizes.sum()) // 2, **options)


def planted(rng, count, n, high, **options):
    sizes = rng.integers(high // 10, high, n)
    return points(sizes, int(sizes[:count].sum()), **options)


def between_sums_of_four(rng):
    return points(rng.integers(9 * 10**14, 10**15, 200), 38 * 10**14)


def odd_target_out_of_reach(rng, **options):
    """No even size fits beside an odd one, and the odd ones are too many for the residue bound."""
    target = 200_001
    evens, odds = 2 * rng.integers(1000, 10_000, 40), target - 2 * rng.integers(1, 1000, 20)
    return points(rng.permutation(np.append(evens, odds)), target, **options)


def dispatch(rng):
    lower, widths = rng.integers(10**8, 10**9, (2, 60))
    costs = {"fixed_cost": rng.integers(10**9, 10**10, 60), "unit_cost": rng.integers(10, 40, 60)}
    exactly = {"min_count": 16, "max_count": 16}  # so that there is no count to branch on
    return issp.Problem(lower, lower + widths, int(lower.sum()) // 2, **costs, **exactly)


def cover_by_like_sizes(rng):
    sizes, costs = rng.integers(80_000, 100_000, 200), rng.integers(10**5, 3 * 10**6, 200)
    rules = {"sense": "at_least", "tolerance": math.inf, "fixed_cost": costs}
    return points(sizes, int(sizes.sum()) // 2, **rules)


def knapsack(weights, profits):
    return points(weights, int(weights.sum()) // 2, tolerance=math.inf, fixed_cost=-profits)


def profits_a_little_above_weights(rng):
    weights = rng.integers(500, 1000, 80)
    return knapsack(weights, weights + 100)


def profits_equal_to_weights(rng):
    weights = rng.integers(10**6, 10**7, 300)
    return knapsack(weights, weights)


# For each method, a family and the most work for one turn, which keeps the others' turns short.
NEEDS = {
    "neighbourhoods": (lambda rng: half_of(rng, 6000, 10**11), 1e8),
    "lattice": (lambda rng: half_of(rng, 60, 10**11), 2e8),
    "random halves": (lambda rng: planted(rng, 94, 100, 10**15), 1e8),
    "a few of many": (between_sums_of_four, 1e8),
    "coarse ranges": (lambda rng: generators.two_sizes(60, seed=rng), 3e7),
    "merged ranges": (lambda rng: half_of(rng, 24, 10**15), 4e6),
    "bitset": (odd_target_out_of_reach, 4e6),
    "with any count": (lambda rng: odd_target_out_of_reach(rng, max_count=35), 4e6),
    "least excess": (dispatch, 3e7),
    "least excess, by count": (cover_by_like_sizes, 3e7),
    "cheap neighbourhoods": (profits_equal_to_weights, 5e7),
    "cost table": (profits_a_little_above_weights, 1e7),
    "count by count": (lambda rng: planted(rng, 11, 24, 10**15, fixed_cost=1, tolerance=0), 3e7),
    "a few, count by count": (lambda rng: planted(rng, 3, 200, 10**12, fixed_cost=1), 1e8),
}


def work_to_solve(problem, methods, turn_work, most=math.inf):
    """The work of all turns up to a proof, or infinity if there is none within the limits."""
    spent, spend = 0, Budget.spend

    def counted(budget, work, bytes_needed=0):
        nonlocal spent
        spend(budget, work, bytes_needed)
        spent += work
        if spent > most:
            raise OutOfTime

    state = begin(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Budget, "spend", counted)
        schedule.prove(state, Budget(work=turn_work), methods)
    return spent if state.is_solved else math.inf


def draws(name):
    """A few problems of a method's family, since the start alone may solve one by luck."""
    family, rng = NEEDS[name][0], np.random.default_rng()
    return (family(rng) for _ in range(6))


@pytest.mark.parametrize("name", NEEDS)
def test_the_other_methods_need_over_twice_the_work(name):
    others = [method for method in schedule.METHODS if method.name != name]
    turn_work = NEEDS[name][1]

    def is_needed(problem):
        work = work_to_solve(problem, schedule.METHODS, turn_work)
        return work < math.inf and work_to_solve(problem, others, turn_work, 2 * work) == math.inf

    assert any(map(is_needed, draws(name)))


def test_every_method_has_a_family():
    assert set(NEEDS) == {method.name for method in schedule.METHODS}


@pytest.mark.parametrize(
    "method", [x for x in schedule.METHODS if not x.proves], ids=lambda method: method.name
)
def test_a_heuristic_alone_improves_the_start_and_moves_no_bound(method):
    def is_improved(problem):
        start, state = begin(problem), begin(problem)
        schedule.prove(state, Budget(work=NEEDS[method.name][1]), [method])
        assert (state.closest, state.cost_bound) == (start.closest, start.cost_bound)
        values = solution_of(state, "exact").values
        assert all(value in (0, size) for value, size in zip(values, problem.lower, strict=True))
        return start.incumbent.total < sum(values) <= problem.target

    assert any(map(is_improved, draws(method.name)))


def test_cheap_neighbourhoods_prove_knapsacks_whose_count_binds():
    """Each item earns its weight plus a constant, so the best answer is full in both limits."""
    rng, count, bonus = np.random.default_rng(), 50, 10**5
    methods = [x for x in schedule.METHODS if x.name == "cheap neighbourhoods"]

    def is_proven():
        weights, room = rng.integers(1, 10**6, 300), count * 400_000
        rules = {"tolerance": math.inf, "fixed_cost": -weights - bonus, "max_count": count}
        state = begin(points(weights, room, **rules))
        schedule.prove(state, Budget(work=6e7), methods)
        return state.is_solved and state.incumbent.cost == -room - count * bonus

    assert sum(is_proven() for _ in range(8)) >= 7
