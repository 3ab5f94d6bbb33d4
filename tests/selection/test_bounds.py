import pytest
from hypothesis import given

import issp_ocean as issp
from issp_ocean.selection.bounds import reduce
from tests.helpers import any_problem, intervals, optimum


@given(any_problem)
def test_reduction_keeps_the_optimum_under_its_bound(problem):
    reduction = reduce(problem)
    best = optimum(problem)
    assert optimum(reduction.problem) * reduction.divisor == best
    assert best <= reduction.problem.target * reduction.divisor <= problem.target
    assert all(
        low <= high <= reduction.problem.target for low, high in intervals(reduction.problem)
    )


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
    reduction = reduce(issp.Problem(lower, upper, target))
    assert reduction.problem.target * reduction.divisor == bound


def test_a_divisor_divides_everything():
    reduction = reduce(issp.Problem([6, 99, 10, 14], [6, 99, 10, 14], 21))
    assert (intervals(reduction.problem), reduction.problem.target) == (
        [(3, 3), (5, 5), (7, 7)],
        10,
    )
    assert (reduction.divisor, reduction.kept.tolist()) == (2, [0, 2, 3])


def test_trivial_means_that_everything_or_nothing_fits():
    problem = issp.Problem([2, 3], [4, 5], 0)
    assert [t for t in range(11) if reduce(problem.with_target(t)).is_trivial] == [0, 1, 9, 10]
