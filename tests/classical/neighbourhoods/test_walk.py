import contextlib
import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import issp_ocean as issp
from issp_ocean.classical.neighbourhoods.neighbourhood import Neighbourhood
from issp_ocean.classical.neighbourhoods.walk import Walk
from issp_ocean.classical.state import begin
from issp_ocean.classical.values import answer_of
from tests.helpers import any_ruled, intervals, selections, spans


@settings(max_examples=50)
@given(any_ruled)
def test_any_subset_of_a_neighbourhoods_moves_keeps_the_rules_and_has_an_exact_span(case):
    with contextlib.suppress(issp.NoSolutionError):
        state, rng = begin(issp.Problem(**case)), np.random.default_rng(0)
        walk, valid = Walk(state, rng), set(selections(case))
        for _ in range(14 * bool(len(state.problem))):  # long enough to be kicked
            if neighbourhood := walk.next_neighbourhood(4, 8):
                rows = np.array(
                    list(itertools.product([False, True], repeat=len(neighbourhood.moves)))
                )
                for selected, low, high in zip(
                    neighbourhood.apply(rows), *neighbourhood.spans(rows), strict=True
                ):
                    assert tuple(state.reduction.expand(selected)) in valid
                    chosen = list(itertools.compress(intervals(state.problem), selected))
                    assert (low, high) == (sum(x for x, _ in chosen), sum(x for _, x in chosen))
                walk.follow(neighbourhood, rows[rng.integers(len(rows), size=1)])


def test_a_neighbourhoods_problem_claims_only_what_its_moves_reach():
    problem = issp.Problem([2, 5, 11, 1], [3, 9, 12, 4], 14)
    start, moves = np.array([True, False, False, True]), [np.array([0, 1]), np.array([2])]
    neighbourhood = Neighbourhood.of(problem, start, (3, 7), moves)
    claims = 0
    for goal in itertools.combinations_with_replacement(range(28), 2):
        small, least = neighbourhood.as_problem(goal)
        for row, low, high in spans(small):
            if low <= small.target and high >= least:
                (true_low,), (true_high,) = neighbourhood.spans(np.array([row], dtype=bool))
                assert true_low <= goal[1] and true_high >= goal[0]
                claims += 1
    assert claims > 500 and intervals(neighbourhood.as_problem((14, 14))[0]) == [(2, 6), (11, 12)]


def test_a_few_selected_among_many_still_get_swapped():
    state = begin(issp.generators.narrow(50_000, width=0, seed=0).with_target(10**6 + 1))
    neighbourhood = Walk(state, np.random.default_rng(0)).next_neighbourhood(8, 8)
    assert state.incumbent.selected[np.concatenate(neighbourhood.moves)].any()


def test_no_move_made_is_no_answer():
    state = begin(issp.generators.sparse(50, seed=0))
    neighbourhood = Walk(state, np.random.default_rng(0)).next_neighbourhood(8, 8)
    assert (
        neighbourhood.best_answer(
            state.problem, np.zeros((1, len(neighbourhood.moves)), dtype=bool)
        )
        is None
    )


def test_a_few_large_among_thousands_of_small_ones_get_traded():
    state = begin(issp.generators.jooken(60_000, seed=0))
    walk = Walk(state, np.random.default_rng(0))
    toggled = np.concatenate(
        [np.concatenate(walk.next_neighbourhood(32, 12).moves) for _ in range(4)]
    )
    assert state.problem.lower[toggled[state.incumbent.selected[toggled]]].max() > 10**8


@pytest.mark.parametrize("seed", range(3))
def test_a_few_large_intervals_give_way_to_many_small_ones(seed):
    # The start takes one of each size. Each interval adds 1,000, so the best takes 171 small ones.
    problem = issp.generators.jooken(
        sizes=9, epsilon=1e-5, target=10**8, small_share=0.3, seed=seed
    )
    solution = issp.solve(problem, seed=seed, max_calls=200, max_gap=1e-5)
    large = [value for value in solution.values if value > 100]
    assert len(large) >= 170 and solution.found_by == "sampler"


@pytest.mark.parametrize("seed", range(2))
def test_a_walk_starts_afresh_where_another_count_makes_the_same_total(seed):
    # 41 large points can make the same total as 66, but for the 1 to 100 that each one adds.
    problem = issp.generators.jooken(900, sizes=9, epsilon=0.01, target=10**8, seed=seed)
    small, first, second = np.split(np.sort(problem.lower), [92, 193, 294])[:3]
    reachable = small.sum() + first[-45:].sum() + second[-21:].sum()
    solution = issp.solve(problem, seed=seed, max_calls=150, max_gap=1e-5)
    assert reachable * (1 - 1e-5) <= solution.total <= reachable <= problem.target


@pytest.mark.parametrize("short", [5 * 10**8, 10**6])
def test_a_neighbourhood_is_full_even_where_no_swap_is_as_large_as_the_gap(short):
    points = 10**9 + np.random.default_rng(0).integers(0, 100, 5000)
    state = begin(issp.Problem(points, points, 10**12 + short))
    state.incumbent = answer_of(state.problem, np.arange(5000) < 1000)
    assert len(Walk(state, np.random.default_rng(0)).next_neighbourhood(16, 8).moves) == 16


def test_a_walk_that_is_stuck_tries_the_few_small_intervals():
    points = issp.generators.narrow(200_000, width=0, seed=0).lower * 1000
    points[::50_000] = 1, 2, 4, 8
    state = begin(issp.Problem(points, points, 10**13 + 7))
    state.incumbent = answer_of(state.problem, np.arange(len(points)) % 50_000 > 46_000)
    walk, tried = Walk(state, np.random.default_rng(0)), set()
    for _ in range(8):
        neighbourhood = walk.next_neighbourhood(32, 60)
        walk.follow(neighbourhood, np.zeros((0, len(neighbourhood.moves)), dtype=bool))
        tried |= set(np.concatenate(neighbourhood.moves).tolist())
    assert tried & {0, 50_000, 100_000, 150_000}
