import copy
import itertools
import operator
import pickle
from decimal import Decimal
from fractions import Fraction

import dimod
import numpy as np
import pytest
from dimod import sym

import issp_ocean as issp
from issp_ocean.polynomials.constraints import check_constraints

x, y, z = map(issp.binary, "xyz")
SENSES = [
    (operator.le, sym.Le, sym.Ge),
    (operator.ge, sym.Ge, sym.Le),
    (operator.eq, sym.Eq, sym.Eq),
]
NUMBERS = [2, 0.1, 2**70 + 1, Decimal("0.1"), Fraction(1, 3), np.int64(2**60 + 1), np.float32(0.5)]


@pytest.mark.parametrize("number", NUMBERS)
@pytest.mark.parametrize(("compare", "kind", "mirrored"), SENSES)
def test_a_comparison_holds_the_polynomial_and_the_exact_number(compare, kind, mirrored, number):
    f = x * y * z + 2
    for comparison, expected in (compare(f, number), kind), (compare(number, f), mirrored):
        assert isinstance(comparison, expected) and comparison.sense is expected.sense
        assert isinstance(comparison.lhs, issp.Polynomial) and comparison.lhs == f
        assert comparison.rhs == number and not isinstance(comparison.rhs, np.generic)


def test_a_model_on_the_right_is_subtracted():
    for comparison in x <= y + 1, x <= dimod.Binary("y") + 1:
        assert (comparison.lhs, comparison.sense.value, comparison.rhs) == (x - y - 1, "<=", 0)
    assert (dimod.Binary("y") <= x).lhs == x - y
    assert (x == y) is False and (x + y == y + x) is True and (x != y) is True


def test_a_comparison_is_a_copy_that_pickles():
    f = x + y
    comparison = f <= 1
    f.scale(5)
    for same in comparison, pickle.loads(pickle.dumps(comparison)), copy.deepcopy(comparison):
        assert (str(same), repr(same)) == ("x + y <= 1", "Le(x + y, 1)")


@pytest.mark.parametrize("options", [{}, {"label": "c", "weight": 3.0}, {"copy": False}])
@pytest.mark.parametrize("vartype", [dimod.BINARY, dimod.SPIN])
@pytest.mark.parametrize("compare", [operator.le, operator.ge, operator.eq])
@pytest.mark.parametrize("limit", [2, Decimal("2.5"), Fraction(3, 2)])
def test_dimod_takes_a_quadratic_comparison(compare, limit, vartype, options):
    f = issp.Polynomial({"a": 2, "bc": -3, "ab": 1, (): 2}, vartype)
    cqm = dimod.ConstrainedQuadraticModel()
    label = cqm.add_constraint(compare(f, limit), **options)
    assert cqm.constraints[label].lhs.is_soft() == ("weight" in options)
    assert {cqm.vartype(v) for v in "abc"} == {vartype}
    for a, b, c in itertools.product(vartype.value, repeat=3):
        (violation,) = cqm.violations({"a": a, "b": b, "c": c}).values()
        assert (violation <= 0) == compare(2 * a - 3 * b * c + a * b + 2, limit)


def test_dimod_points_to_poly_to_cqm_for_a_higher_degree():
    cqm = dimod.ConstrainedQuadraticModel()
    with pytest.raises(issp.InputError, match=r"degree 3.*poly_to_cqm"):
        cqm.add_constraint(x * y * z <= 0)
    assert not cqm.constraints and not cqm.variables


@pytest.mark.parametrize("comparison", [x + y == 1, x + y <= 1, x >= y, x != 1], ids=str)
def test_arithmetic_on_a_comparison_is_refused(comparison):
    operations = operator.add, operator.sub, operator.mul, operator.truediv, operator.le
    others = 1000, np.float64(2), z, dimod.Binary("z"), comparison
    for operation, other in itertools.product(operations, others):
        with pytest.raises(TypeError):
            operation(other, comparison)
        with pytest.raises(issp.InputError, match=r"arithmetic.*poly_to_cqm"):
            operation(comparison, other)
    with pytest.raises(issp.InputError, match="arithmetic"):
        z + 1000 * comparison
    with pytest.raises(issp.InputError, match="arithmetic"):
        sum([comparison])


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: 0 <= x + y <= 1, r"\[total >= 0, total <= 100\]"),
        (lambda: x <= y <= z, "chained"),
        (lambda: x <= 0 or y <= 0, "no truth value"),
        (lambda: (x == 0) | (y == 0), "no truth value"),
        (lambda: np.array([x, y]) <= 1, "for x in array"),
        (lambda: x < 1, "total <= 2"),
        (lambda: np.int64(1) < x, "total <= 2"),
        (lambda: x <= float("nan"), "not finite"),
        (lambda: check_constraints({"same": x == y}), r"'same' is the bool False.*a - b == 0"),
        (lambda: check_constraints([x <= 1, np.True_]), "'c1' is the bool True"),
        (lambda: check_constraints(x == y), "bool"),
        (lambda: check_constraints([x != 1]), "in place of total != 3"),
        (lambda: check_constraints(x + y), "not Polynomial"),
        (lambda: check_constraints([dimod.Integer("i") <= 1]), "issp.integer"),
    ],
)
def test_a_mistake_is_told_what_to_write(mistake, advice):
    with pytest.raises(issp.InputError, match=advice):
        mistake()


def test_an_equality_is_true_for_that_constant_and_warns_if_it_has_variables():
    assert x - x == 0 and x - x + 2 != 0 and x - x + 0.1 == Decimal("0.1")
    assert y in [x, y] and z not in [x, y, None, "z", np.inf] and (x != np.nan) is True
    for question in lambda: x == 0, lambda: x in [0, 1], lambda: not x != 0:  # noqa: SIM202
        with pytest.warns(issp.InputWarning, match="list each one"):
            assert not question()
    with pytest.raises(TypeError, match="unhashable"):
        hash(x)


def test_constraints_are_named_and_hold_polynomials():
    def texts(constraints):
        checked = check_constraints(constraints)
        assert all(type(constraint.lhs) is issp.Polynomial for constraint in checked.values())
        return {name: str(constraint) for name, constraint in checked.items()}

    assert texts({"few": x + y <= 1, 7: dimod.Spin("s") == 1}) == {"few": "x + y <= 1", 7: "s == 1"}
    assert texts(v >= 1 for v in (x, y)) == {"c0": "x >= 1", "c1": "y >= 1"}
    assert texts(x == 1) == {"c0": "x == 1"} and texts([]) == {}


@pytest.mark.parametrize("bits", [x, 1 - x, x * y * z, x * (1 - y) * (1 - z)], ids=str)
def test_a_product_of_bits_is_true_with_a_warning(bits):
    for question in bool, lambda f: all([f]), lambda f: (f and z) is z:
        with pytest.warns(issp.InputWarning, match=r"product x \* y") as caught:
            assert question(bits) is True
        assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_other_polynomials_are_silently_true_if_they_have_terms():
    assert all(
        [x + y, 2 * x, 1 + x, x - y, 1 - x * y, x - x + 1, issp.Polynomial({"s": 1}, "SPIN")]
    )
    assert not issp.Polynomial()


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("bits", [x, 1 - x, x * y * z], ids=str)
def test_no_tool_takes_a_product_of_bits_as_a_truth_value(bits):
    exact = dimod.ExactSolver()
    bqm, invert = issp.quadratize(bits)
    cqm, invert_cqm = issp.poly_to_cqm(bits, [bits <= 1])
    results = [
        invert(exact.sample(bqm)),
        invert_cqm(dimod.ExactCQMSolver().sample_cqm(cqm)),
        exact.sample(dimod.make_quadratic(bits, 5, "BINARY")),
        issp.PolynomialComposite(exact).sample_poly(bits, max_calls=2),
        dimod.HigherOrderComposite(exact).sample_poly(bits, penalty_strength=5),
        dimod.PolyScaleComposite(dimod.ExactPolySolver()).sample_poly(bits),
        dimod.ExactPolySolver().sample_poly(issp.build_range_penalty(bits, at_most=0)),
    ]
    assert [samples.first.energy for samples in results] == [0] * 7
    assert pickle.loads(pickle.dumps(bits)) == dimod.quicksum([bits]) == np.dot([1], [bits])


@pytest.mark.parametrize(
    ("mistake", "start"),
    [
        (lambda total: 0 <= total <= 100, "a constraint has no truth value"),
        (lambda total: 60 * (total == 3), r"a comparison cannot .* cost \* x \* y \* z"),
        (lambda total: check_constraints([total != 3]), "the constraint 'c0' uses !="),
    ],
)
def test_an_error_makes_its_point_before_a_short_formula(mistake, start):
    with pytest.raises(issp.InputError, match=rf"^{start}.* was power.{{,55}} \.\.\. .= \d+$"):
        mistake(issp.integer("power", 0, 10**6))
