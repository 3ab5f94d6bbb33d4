import decimal
import math
import warnings
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import issp_ocean as issp
from tests.helpers import intervals

decimals = st.decimals(-(10**6), 10**6, places=4)


@given(
    st.lists(st.tuples(decimals, decimals).map(sorted), min_size=1, max_size=5),
    decimals,
    st.sampled_from(["0.01", "0.25", "1", "7", "0.0001", "0.00003", "1e-9"]),
    st.sampled_from([Decimal, float]),
)
def test_rounding_is_inward_and_exact(pairs, target, step, kind):
    unit = Fraction(step)
    exact = [(Fraction(low) / unit, Fraction(high) / unit) for low, high in pairs]
    inward = [(math.ceil(low), math.floor(high)) for low, high in exact]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        given = [(kind(low), kind(high)) for low, high in pairs]
        problem = issp.Problem.from_intervals(given, kind(target), step=step)
    assert intervals(problem) == [(low, high) if low <= high else (0, 0) for low, high in inward]
    assert problem.target == Fraction(target) // unit
    changed = inward != exact or problem.target != Fraction(target) / unit
    assert problem.rounded == changed == bool(caught)


def test_noise_is_not_rounding():
    problem = issp.Problem([0.1 + 0.2], [Decimal("0.29999999999999999")], 0.7 - 0.4, step=0.1)
    assert (intervals(problem), problem.target, problem.rounded) == ([(3, 3)], 3, False)
    assert issp.Problem([22.000000000000004], [22], 22).lower.tolist() == [22]


def test_long_numbers_are_not_noise():
    with pytest.raises(issp.InputError, match="not a whole number"):
        issp.Problem([0], [Decimal("1000000000000000.5")], 1)


def test_an_emptied_interval_is_reported():
    with pytest.warns(
        issp.InputWarning, match="1 interval.* empty, the first being 'b'.*this grid"
    ):
        problem = issp.Problem([1, 2.2], [2, 2.8], 5, ["a", "b"], step=1)
    assert "on the grid of step 1" in str(issp.solve(problem))


def test_rounding_does_not_hide_crossed_bounds():
    with pytest.raises(issp.InputError, match=r"2\.8 is above upper 2\.2"):
        issp.Problem([2.8], [2.2], 5, step=1)


def test_the_suggested_step_fits_every_number():
    with pytest.raises(issp.InputError, match=r"interval 0: lower 1\.5 .*--step 0\.001 "):
        issp.Problem([1.5, 0.1 + 0.2], [2.125, 3], 5.25)


@pytest.mark.parametrize("step", [0, -1, "a", float("nan"), True, "1e999999999"])
def test_bad_steps(step):
    with pytest.raises(issp.InputError, match="step must be a positive number"):
        issp.Problem([1], [1], 1, step=step)


def test_the_callers_decimal_context_does_not_matter():
    with decimal.localcontext(prec=2):
        problem = issp.Problem([Decimal("12345.67")], [Decimal("12345.68")], 20000, step="0.01")
        assert str(problem.in_units(problem.upper[0])) == "12345.68"


def test_another_target_is_in_the_original_units():
    problem = issp.Problem([1], [2], 5, step=0.5)
    assert problem.with_target(1.5).target == 3
    with pytest.warns(issp.InputWarning):
        assert problem.with_target(1.9).target == 3
    with pytest.raises(issp.InputError, match="not a whole number"):
        issp.Problem([1], [2], 5).with_target(1.5)


@pytest.mark.parametrize(
    ("sense", "target", "tolerance", "expected"),
    [
        ("at_most", -10.5, 2.7, (-11, 2)),
        ("at_least", -10.5, 2.7, (-10, 2)),
        ("at_least", 10.2, 2.7, (11, 1)),  # 13 would be 2.8 away
        ("nearest", 10.6, 1.5, (11, 1)),
        ("nearest", -10.4, 1.2, (-10, 0)),
    ],
)
def test_every_total_allowed_on_the_grid_is_allowed_as_given(sense, target, tolerance, expected):
    with pytest.warns(issp.InputWarning):
        problem = issp.Problem([1], [1], target, step=1, sense=sense, tolerance=tolerance)
    assert (problem.target, problem.tolerance) == expected


def test_rounding_never_frees_a_rule():
    with pytest.raises(issp.InputError, match="no multiple of the step 1 is within the tolerance"):
        issp.Problem([1], [1], 1.5, step=1, tolerance=0)
    for rule in {"required": [True]}, {"min_count": 1}, {"fixed_cost": -1}:
        with pytest.raises(issp.InputError, match="holds no multiple of the step"):
            issp.Problem([2.2], [2.8], 5, step=1, **rule)


def test_the_step_can_be_the_finest_decimal_place():
    problem = issp.Problem([1.5, -2], [1.75, 3], Decimal("2.125"), step="auto")
    assert (problem.step, problem.lower.tolist(), problem.rounded) == (
        Decimal("0.001"),
        [1500, -2000],
        False,
    )
    assert issp.Problem([10], [20], 30, step="auto") == issp.Problem([10], [20], 30)


def test_with_target_takes_what_the_constructor_takes():
    with pytest.warns(issp.InputWarning):
        assert issp.Problem([1], [3], 2, step=1).with_target(2.5) == issp.Problem(
            [1], [3], 2.5, step=1
        )
    with pytest.raises(issp.InputError, match="not a whole number"):
        issp.Problem([1], [3], 2).with_target(2.5)
