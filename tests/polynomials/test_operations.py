"""What dimod's own models can do: division, numpy's arrays, fixing variables, and printing."""

import operator
from decimal import Decimal
from fractions import Fraction

import dimod
import numpy as np
import pytest
from hypothesis import given

import issp_ocean as issp
from tests.polynomials.cases import states, terms, value, vartypes

x, y, z = map(issp.binary, "xyz")


@pytest.mark.filterwarnings("ignore::issp_ocean.PrecisionWarning")
def test_division_is_exact_where_it_can_be():
    large = 2**60 + 1
    assert (49 * large * x / np.int64(49))["x",] == large
    assert (large * x / Fraction(1, 3))["x",] == 3 * large
    assert (large * x / Decimal("0.1"))["x",] == 10 * large
    assert dict((5 * x + 49) / 49) == {frozenset("x"): 5 / 49, frozenset(): 1}


def test_division_needs_a_number_other_than_zero():
    with pytest.raises(ZeroDivisionError):
        issp.Polynomial() / 0
    for mistake in lambda: x / y, lambda: 1 / x, lambda: x * np.array(["a"]):
        with pytest.raises(TypeError):
            mistake()


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
@pytest.mark.parametrize("elements", [[2, 3], [0.5, 2.0], [y, x * z + 1], [y, 2]])
def test_an_array_on_either_side_is_taken_element_by_element(operation, elements):
    array, f = np.array([elements]), x + 1
    assert operation(array, f).tolist() == [[operation(item, f) for item in elements]]
    assert operation(f, array).tolist() == [[operation(f, item) for item in elements]]


def test_numpys_functions_take_polynomials():
    bits, weights, expected = np.array([x, y, z]), np.array([1, 2, 3]), x + 2 * y + 3 * z
    assert weights @ bits == np.dot([x, y, z], weights) == (bits * weights).sum() == expected
    assert bits @ np.outer(weights, weights) @ bits == expected**2
    assert np.prod(bits) == x * y * z and np.multiply(weights, x).sum() == 6 * x
    assert (6 * x / weights).tolist() == [6 * x, 3 * x, 2 * x]
    assert ((x + y) ** weights)[1] == x + y + 2 * x * y and x * np.array(2) == 2 * x
    bits *= x
    assert bits.tolist() == [x, x * y, x * z]


def test_a_comparison_with_an_array_is_an_array_of_constraints():
    assert list(map(str, np.array([1, 2]) >= x + y)) == ["x + y <= 1", "x + y <= 2"]
    assert list(map(str, x == np.array([1]))) == ["x == 1"]


def test_a_bool_in_a_sum_or_a_comparison_counts_but_warns():
    for operation, expected in (operator.add, z + 1), (operator.sub, z - 1):
        with pytest.warns(issp.InputWarning, match="a - b == 0"):
            assert operation(z, x + y == y + x) == expected
    with pytest.warns(issp.InputWarning, match="a - b == 0"):
        assert (z <= (x == y)).rhs == 0


@given(terms(), vartypes)
def test_fixing_variables_one_by_one_leaves_the_value(given_terms, vartype):
    for state in list(states(vartype))[::5]:
        f = issp.Polynomial(given_terms, vartype)
        left = f.variables
        for v in sorted(left, key=repr):
            assert f.fix_variable(v, state[v]) is None
            left.remove(v)
            assert f.variables == left and value(f, state) == value(given_terms, state)


def test_fixing_agrees_with_dimod_and_changes_nothing_else():
    bqm = dimod.BQM({"a": 1, "b": 2}, {"ab": 3, "bc": -4}, 5, "SPIN")
    f = issp.Polynomial(bqm)
    later = f + 1
    with pytest.raises(ValueError, match="no variable 'q'"):
        f.fix_variables({"a": 1, "q": 1})
    assert f == issp.Polynomial(bqm)
    for model in f, bqm:
        model.fix_variables(iter([("a", -1), ("c", 1)]))
    assert f == issp.Polynomial(bqm) and later.variables == set("abc")


@pytest.mark.parametrize("off", [0, -1])
def test_a_fixed_bit_is_fixed_in_the_integers_penalty_too(off):
    n = issp.integer("n", 0, 2, encoding="one_hot")
    n = n.to_spin() if off == -1 else n
    n.fix_variable(n.bits[1], off)
    n.relabel_variables(dict(zip(n.bits, "abc", strict=True)))
    valid = dimod.ExactPolySolver().sample_poly(n.penalty()).lowest()
    assert set(valid.variables) == set("ac") and sorted(n.read(valid)) == [0, 2]


def test_a_polynomial_prints_as_a_formula():
    assert str(z * y * -2 + y - x / 4 - 1) == "-1 - 0.25*x + y - 2*y*z"
    assert (str(-x), str(x - x), f"{issp.binary((0, 1))}") == ("-x", "0", "v(0, 1)")
    assert (x * y >= 1).to_polystring(str.upper) == "X*Y >= 1"
    long = sum(issp.binary(f"b{i:04}") for i in range(2000))
    assert str(long <= 5).endswith("b0028 + b0029 + ... (2,000 terms in all) <= 5")
    assert long.to_polystring().count("+") == 1999
