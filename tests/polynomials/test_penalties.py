from decimal import Decimal
from fractions import Fraction

import dimod
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issp_ocean as issp
from tests.polynomials.cases import LABELS, states, terms, value, vartypes


def assert_is_exact(poly, at_least, at_most, labels=LABELS):
    penalty = issp.build_range_penalty(poly, at_most, at_least=at_least, range_penalty="exact")
    assert penalty.variables <= poly.variables
    for state in states(poly.vartype, labels):
        total = value(poly, state)
        is_allowed = (at_least is None or total >= at_least) and (
            at_most is None or total <= at_most
        )
        assert value(penalty, state) == 0 if is_allowed else value(penalty, state) >= 1
    return penalty


@given(terms(), vartypes, st.data())
def test_the_exact_penalty_is_a_true_inequality(given_terms, vartype, data):
    poly = issp.Polynomial(given_terms, vartype)
    reached = data.draw(st.sampled_from([value(poly, state) for state in states(vartype)]))
    below, above = data.draw(st.integers(0, 6)), data.draw(st.integers(0, 6))
    for limits in (reached - below, None), (None, reached + above), (reached - below, reached):
        assert_is_exact(poly, *limits)


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("limits", [(2, 5), (2, 4), (None, 2), (5, None), (1, None), (3, 3.5)])
def test_a_count_of_eight(vartype, limits):
    poly = issp.Polynomial({(k,): 1 for k in range(8)}, vartype)
    if vartype == "SPIN":
        poly = 0.5 * poly + 4
    penalty = assert_is_exact(poly, *limits, range(8))
    assert penalty.degree == 4 or limits != (2, 5)


def test_many_variables_need_no_table():
    total = sum(map(issp.binary, range(200)))
    assert issp.build_range_penalty(total, 1, range_penalty="exact").degree == 2
    assert len(issp.build_range_penalty(total, 199, range_penalty="exact")) == 1


def test_decimals_count_as_they_print():
    total = 0.1 * issp.binary("x") + 0.2 * issp.binary("y")
    assert not issp.build_range_penalty(total, 0.3, range_penalty="exact")


@given(terms(size=3), vartypes, st.integers(0, 3))
def test_the_other_penalties_of_a_polynomial_follow_their_formulas(given_terms, vartype, room):
    poly = issp.Polynomial(given_terms, vartype)
    limit = min(value(poly, state) for state in states(vartype)) + room
    square, unbalanced, slack = (
        issp.build_range_penalty(poly, limit, range_penalty=kind)
        for kind in ("square", "unbalanced", "slack")
    )
    extras = list(states(vartype, list(slack.variables - set(LABELS))))
    for state in states(vartype):
        left = limit - value(poly, state)
        assert value(square, state) == left**2 and value(unbalanced, state) == left * (left - 1)
        least = min(value(slack, state | extra) for extra in extras)
        assert least == 0 if left >= 0 else least >= 1


@pytest.mark.parametrize("kind", [float, Fraction, Decimal])
@given(st.data(), vartypes)
def test_rounding_error_moves_no_sum_across_a_limit(kind, data, vartype):
    denominators = [10, 100, 10**6] if kind is Decimal else [3, 7, 10, 49, 100, 997, 10**6]
    unit = Fraction(data.draw(st.integers(1, 99)), data.draw(st.sampled_from(denominators)))
    whole, shift = issp.Polynomial(data.draw(terms()), vartype), data.draw(st.integers(0, 500))
    limit = data.draw(st.sampled_from([value(whole, state) for state in states(vartype)]))

    def written(number):
        return Decimal(number.numerator) / number.denominator if kind is Decimal else kind(number)

    total = written(unit) * (whole + shift) - written(unit * shift)
    if not any(bias for term, bias in whole.items() if term):  # no scale to judge the error by
        total = written(unit) * whole
    for side, sign in ("at_most", 1), ("at_least", -1):
        options = {side: written(unit * limit)}
        penalty = issp.build_range_penalty(total, range_penalty="exact", **options)
        for state in states(vartype):
            is_allowed = sign * value(whole, state) <= sign * limit
            assert value(penalty, state) == 0 if is_allowed else value(penalty, state) >= 1


@pytest.mark.parametrize("tenth", [0.1, Decimal("0.1"), Fraction(1, 10)])
def test_three_tenths_are_at_most_three_tenths(tenth):
    x, y = map(issp.binary, "xy")
    assert issp.build_range_penalty(tenth * (3 * x + y), 0.3, range_penalty="exact") == x * y


def test_fractions_that_add_up_to_the_limit_are_allowed():
    x, y, z = map(issp.binary, "xyz")
    thirds = Fraction(1, 3) * (x + y + z)
    penalty = issp.build_range_penalty(thirds, at_least=1, range_penalty="exact")
    assert penalty == issp.build_range_penalty(x + y + z, at_least=3, range_penalty="exact")
    square = issp.build_range_penalty(Fraction(1, 49) * (49 * x), at_least=1)
    assert square.read({"x": 1}) == pytest.approx(0)


def test_rounded_coefficients_keep_their_common_divisor():
    count = sum((1 + 2 * (k % 2)) * issp.binary(k) for k in range(30))
    tenths = issp.build_range_penalty(0.1 * count, 0.1, range_penalty="exact")
    assert tenths == issp.build_range_penalty(count, 1, range_penalty="exact")


@pytest.mark.parametrize(("weight", "limit"), [(1.000000000001, 1), (10**15 + 1, 10**15 + 0.5)])
def test_a_small_true_excess_is_not_forgiven(weight, limit):
    x = issp.binary("x")
    assert issp.build_range_penalty(weight * x, limit, range_penalty="exact") == x


def test_a_quadratic_model_gets_a_polynomial():
    x, y, z = dimod.Binaries("xyz")
    penalty = issp.build_range_penalty(x * y + z, 1)
    assert penalty == (issp.Polynomial(x * y + z) - 1) ** 2 and penalty.degree == 3
