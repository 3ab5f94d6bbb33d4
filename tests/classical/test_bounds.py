import numpy as np
import pytest
from hypothesis import given

import issp_ocean as issp
from issp_ocean.classical.reduction import reduce
from issp_ocean.classical.state import begin
from tests.helpers import any_problem, any_ruled, best_rank, optimum, selections


@given(any_problem)
def test_reduction_keeps_the_optimum_under_its_bound(problem):
    assert (
        optimum(reduce(problem).problem)
        == optimum(problem)
        <= begin(problem).bound
        <= problem.target
    )


@given(any_ruled)
def test_the_start_keeps_the_rules_and_the_bound_holds(case):
    best = best_rank(case)
    try:
        state = begin(issp.Problem(**case))
    except issp.NoSolutionError:
        assert best is None
        return
    assert tuple(state.reduction.expand(state.incumbent.selected)) in set(selections(case))
    assert best is None or abs(state.bound - case["target"]) <= best[0]


@pytest.mark.parametrize(
    ("lower", "upper", "target", "bound"),
    [
        ([6, 10, 14, 22], [6, 10, 14, 22], 33, 32),  # a common divisor
        ([6, 10, 14, 35], [6, 10, 14, 35], 17, 16),  # once 35 is dropped
        ([10, 11, 12, 13], [10, 14, 12, 13], 32, 27),  # two fit at most
        ([10, 11, 12, 13], [10, 14, 12, 13], 33, 33),  # three just fit
        ([10, 50], [12, 60], 49, 12),
        ([2] * 70 + [3], [2] * 70 + [3], 9, 9),  # the divisor is of all of them
    ],
)
def test_each_bound_bites(lower, upper, target, bound):
    assert begin(issp.Problem(lower, upper, target)).bound == bound


def test_trivial_means_that_everything_or_nothing_fits():
    problem = issp.Problem([2, 3], [4, 5], 0)
    assert [t for t in range(11) if reduce(problem.with_target(t)).is_trivial] == [0, 1, 9, 10]


@pytest.mark.parametrize("seed", range(20))
def test_residues_agree_with_listing_every_total(seed):
    rng = np.random.default_rng(seed)
    lower = 20 * rng.integers(-5, 60, 40)
    upper = lower + np.append(np.zeros(39, int), seed % 3)
    lower[:2] = upper[:2] = lower[:2] + rng.integers(20, size=2)
    totals = {0}
    for low, high in zip(lower.tolist(), upper.tolist(), strict=True):
        totals |= {total + value for total in totals for value in range(low, high + 1)}
    for target in range(9000, 9020):
        for sense, best in (
            ("at_most", max(t for t in totals if t <= target)),
            ("at_least", min(t for t in totals if t >= target)),
        ):
            assert begin(issp.Problem(lower, upper, target, sense=sense)).bound == best
