from hypothesis import given

import issp_ocean as issp
from issp_ocean.classical.greedy import greedy
from issp_ocean.classical.values import fill
from tests.helpers import any_problem, is_feasible, total_of


@given(any_problem)
def test_the_start_is_feasible_and_fills_to_its_worth(problem):
    selected = greedy(problem)
    values = fill(problem, selected).tolist()
    assert is_feasible(problem, values) and sum(values) == total_of(problem, selected)


def test_like_sizes_get_the_largest_that_fit():
    problem = issp.generators.avis(1001)
    assert total_of(problem, greedy(problem)) == sum(problem.lower[-500:].tolist())
