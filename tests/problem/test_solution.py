import pickle
from decimal import Decimal

import dimod
import pytest

import issp_ocean as issp

PROBLEM = issp.Problem([2, 5], [3, 6], 8, names=["a\x1b[31m", "電源"])


@pytest.mark.parametrize(
    ("values", "bound"),
    [((1, 5), 8), ((3, 6), 9), ((2,), 8), ((2.5, 5), 8), ((2, 5), 6), ((2, 5), 9)],
)
def test_wrong_values_or_bounds_are_refused(values, bound):
    with pytest.raises(issp.InputError):
        issp.Solution(PROBLEM, values, bound, "sampler")


def test_optimal_means_reaching_the_bound():
    short, best = (issp.Solution(PROBLEM, (v, 5), 8, "sampler") for v in (2, 3))
    assert (short.optimal, short.gap, best.optimal, best.gap) == (False, 1, True, 0)
    assert "Not proven optimal: the optimum is at most 8" in str(short)
    assert "Proven optimal" in str(best)


def test_the_table_is_aligned_and_has_no_control_characters():
    assert str(issp.Solution(PROBLEM, (3, 5), 8, "exact")).splitlines()[:3] == [
        "interval   lower  upper  value",
        "a\\x1b[31m      2      3      3",
        "電源           5      6      5",
    ]


def test_a_long_table_is_shortened():
    solution = issp.solve(issp.Problem([1] * 100, [1] * 100, 100))
    assert "... and 60 more" in str(solution)
    assert len(solution.table(None).splitlines()) == 104


def test_amounts_are_in_the_original_units():
    solution = issp.solve(issp.Problem([0.1, 0.2], [0.1, 0.2], 0.3, step=0.1))
    assert solution.amounts == (Decimal("0.1"), Decimal("0.2"))
    assert "Total 0.3 of target 0.3" in str(solution)


def test_solutions_and_their_errors_pickle():
    solution = issp.solve(PROBLEM, seed=0)
    copy = pickle.loads(pickle.dumps(solution))
    assert (copy, copy.sampleset, copy.history) == (solution, solution.sampleset, solution.history)
    for error in issp.SamplerError("it broke", solution), issp.Interrupted(solution):
        assert pickle.loads(pickle.dumps(error)).solution == solution


def test_the_html_table_escapes_names():
    problem = issp.Problem([2], [3], 8, ["<script>"], group=["a&b"])
    html = issp.solve_exact(problem)._repr_html_()
    assert "<td>&lt;script&gt;</td>" in html and "a&amp;b" in html and "Proven optimal" in html


@pytest.mark.parametrize(("broken", "is_told"), [([0, 0.1], False), ([0.2, 0.4], True)])
def test_many_broken_chains_are_mentioned(broken, is_told):
    samples = dimod.SampleSet.from_samples([[0], [1]], "BINARY", 0, chain_break_fraction=broken)
    solution = issp.Solution(PROBLEM, (3, 5), 8, "sampler", sampleset=samples)
    assert ("30% of the chains broke" in str(solution)) == is_told == ("chains" in str(solution))


def test_optimal_needs_the_cost_proven_too():
    problem = issp.Problem([2, 5], [3, 6], 8, sense="at_least", unit_cost=0.5)
    claims = [
        issp.Solution(problem, (2, 6), 8, "exact", cost_bound=x).optimal for x in (None, 3, 4)
    ]
    assert claims == [False, False, True]
    assert "the optimum is at least 8" in str(issp.Solution(problem, (3, 6), 8, "exact"))
    for wrong in {"cost_bound": 5}, {"upper_bound": 7}, {"selected": (True, False)}:
        with pytest.raises(issp.InputError):
            issp.Solution(problem, (2, 6), found_by="exact", **{"upper_bound": 8} | wrong)
