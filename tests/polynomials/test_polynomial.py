import itertools
import pickle
from pathlib import Path

import dimod
import numpy as np
import pytest
from hypothesis import given

import issp_ocean as issp
from issp_ocean.polynomials.terms import check_product
from tests.helpers import WORKED
from tests.polynomials.cases import states, terms, value, vartypes

X, Y, Z = map(issp.binary, "xyz")


@given(terms(), terms(), vartypes)
def test_arithmetic_agrees_with_that_of_the_values(first, second, vartype):
    f, g = issp.Polynomial(first, vartype), dimod.BinaryPolynomial(second, vartype)
    result = 3 - f * g + (g - f) ** 3 * np.int64(2) + (-f) * 0.5 + f * f
    for state in states(vartype):
        a, b = value(first, state), value(second, state)
        assert value(result, state) == 3 - a * b + (b - a) ** 3 * 2 - a * 0.5 + a * a
    assert dict(f) == first and dict(g) == second


def test_dimods_models_are_operands_on_either_side():
    q = dimod.Binary("y") * dimod.Binary("z") + 2
    assert q * X == X * q == X * Y * Z + 2 * X
    assert q - X == -(X - q) == Y * Z + 2 - X
    assert X * issp.semi_integer("p", 3, 3).value() == 3 * X * issp.binary("p.select.0")
    assert np.array([2, 3]) @ np.array([X, Y]) == 2 * X + 3 * Y


def test_a_sum_does_not_follow_later_changes_to_its_parts():
    f = X + Y
    g = f + Z
    f["x",] = 7
    assert g["x",] == 1 and pickle.loads(pickle.dumps(g + 1)) == X + Y + Z + 1


@pytest.mark.parametrize("encoding", ["binary", "unary", "one_hot", "domain_wall", "bounded"])
@pytest.mark.parametrize(("lower", "upper"), [(-4, 2), (3, 4), (-6, -1)])
def test_an_integer_takes_just_the_values_of_its_range(encoding, lower, upper):
    v = issp.integer("v", lower, upper, encoding=encoding)
    rows = list(states(dimod.BINARY, list(v.variables)))
    penalties = v.penalty().read(rows)
    assert set(v.read(rows)[penalties == 0]) == set(range(lower, upper + 1))
    assert (penalties[penalties != 0] >= 1).all()


def test_large_whole_numbers_stay_exact_and_warn():
    with pytest.warns(issp.PrecisionWarning):
        f = ((2**40 + 1) * X + Y) ** 2
    assert f.read({"x": 1, "y": 1}).tolist() == [(2**40 + 2) ** 2]


def test_the_published_program_is_build_hubo():
    lower, upper = WORKED.lower.tolist(), WORKED.upper.tolist()
    s = [issp.binary(f"issp.select.{i}") for i in range(len(lower))]
    v = [issp.integer(f"issp.value.{i}", lower[i], upper[i]) for i in range(len(lower))]
    total = sum(a * b for a, b in zip(s, v, strict=True))
    f = -total + 1000 * issp.build_range_penalty(total, WORKED.target)
    assert f == issp.build_hubo(WORKED, penalty=1000) and f.degree == 4


def test_a_whole_float_counts_as_an_exact_integer():
    big = 2**60 + 1
    with pytest.warns(issp.PrecisionWarning, match="are exact"):
        results = [0.5 * X * 2 * big, (0.5 * X + 0.5 * X + big * X) - X, big * (0.5 * X * 2) ** 3]
        assert [f["x",] for f in results] == [big] * 3
    with pytest.warns(issp.PrecisionWarning, match="may be lost"):
        0.5 * X * big


def test_numpy_integers_do_not_overflow():
    f, g = X + Y, X.copy()
    f.scale(np.int64(2**32), ignored_terms=["y"])
    g["x",] = np.int64(2**62)
    assert dict(f * f) == {frozenset("x"): 2**64, frozenset("xy"): 2**33, frozenset("y"): 1}
    f.scale(np.int64(2**32))
    assert f["x",] == 2**64 and (g + g)["x",] == 2**63


def test_a_sum_outlasts_an_interrupt_at_its_first_use():
    class Label:
        """Interrupts once, when two terms are compared."""

        is_armed = False

        def __hash__(self):
            return 0

        def __eq__(self, other):
            if Label.is_armed:
                Label.is_armed = False
                raise KeyboardInterrupt
            return isinstance(other, Label)

    total = X + issp.binary(Label()) + issp.binary(Label()) + Y
    Label.is_armed = True
    with pytest.raises(KeyboardInterrupt):
        len(total)
    assert total == X + 2 * issp.binary(Label()) + Y


@given(terms(), vartypes)
def test_a_change_of_vartype_keeps_the_class_and_the_values(given_terms, vartype):
    f = issp.Polynomial(given_terms, vartype, max_terms=999)
    g = f.to_binary() if vartype is dimod.SPIN else f.to_spin()
    assert type(g) is issp.Polynomial and g.max_terms == 999 and g.vartype is not vartype
    assert [value(g, x) for x in states(g.vartype)] == [value(f, x) for x in states(vartype)]


def test_an_integer_keeps_its_penalty_when_copied_converted_or_relabelled():
    n = issp.integer("n", 0, 2, encoding="one_hot")
    twin = n.copy()
    twin[()] = 9
    assert twin.penalty() == n.penalty() and n[()] == 0
    assert n.to_spin().penalty() == n.penalty().to_spin()
    renamed = n.relabel_variables(dict(zip(n.bits, "xyz", strict=True)), inplace=False)
    assert renamed.penalty() == (X + Y + Z - 1) ** 2 != n.penalty()


@given(terms(), vartypes, vartypes)
def test_energies_are_those_of_dimod_for_either_kind_of_sample(given_terms, vartype, sampled):
    rows = list(states(sampled))
    energies = issp.Polynomial(given_terms, vartype).energies(rows)
    assert energies.tolist() == [value(given_terms, row) for row in rows]


def test_max_terms_of_an_integer_raises_the_limit_on_its_penalty(monkeypatch):
    monkeypatch.setattr(issp.Polynomial, "max_terms", 10)
    with pytest.raises(issp.ModelTooLargeError):
        issp.integer("n", 0, 9, encoding="one_hot").penalty()
    assert len(issp.integer("n", 0, 9, encoding="one_hot", max_terms=99).penalty()) == 56


def test_stored_polynomials_open_and_work():
    stored = Path(__file__).parents[1] / "fixtures" / "polynomials-v1.pickle"
    found = pickle.loads(stored.read_bytes())
    spins, n = found["polynomial"], found["integer"]
    assert spins * spins == issp.Polynomial({(): 10, "xyz": -6}, "SPIN")
    assert (spins + 1).max_terms == 500
    assert found["long_sum"] + 1 == 400 * count(5) + 1
    assert n.copy().penalty() == (sum(map(issp.binary, n.bits)) - 1) ** 2
    assert n.read(dict(zip(n.bits, [0, 0, 1], strict=True))).tolist() == [4]
    assert found["inverter"]([dict.fromkeys("xyz", 1)]).first.energy == -1


def test_a_long_sum_can_be_pickled_before_it_is_read():
    assert pickle.loads(pickle.dumps(count(3000))) == count(3000)


def count(bits):
    return sum(map(issp.binary, range(bits)))


WIDE = count(3000)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: X + dimod.Spin("s"), "BINARY and SPIN"),
        (lambda: X * dimod.Integer("n"), "issp.integer"),
        (lambda: X**-1, "at least 0"),
        (lambda: X**0.5, "whole number"),
        (lambda: X * float("nan"), "not finite"),
        (lambda: X * 1e200 * 1e200, "finite"),
        (lambda: WIDE**3, "max_terms"),
        (lambda: WIDE * (WIDE + 1), "max_terms"),
        (lambda: issp.build_range_penalty(WIDE, 5), "max_terms"),
        (lambda: issp.build_range_penalty(WIDE, 5, range_penalty="exact"), "max_terms"),
        (lambda: issp.build_range_penalty(WIDE, at_least=1, range_penalty="exact"), "max_terms"),
        (lambda: issp.integer("n", 0, 6000, encoding="one_hot").penalty(), "max_terms"),
        (lambda: issp.build_range_penalty(count(21), 10, range_penalty="exact"), "max_terms"),
        (lambda: count(20) ** 12, "max_terms"),
        (lambda: issp.build_range_penalty(count(20) ** 5, 10), "max_terms"),
        (lambda: issp.Polynomial({tuple(range(40)): 1}).to_spin(), "max_terms"),
        (lambda: issp.cqm_to_bqm(X), "issp.quadratize"),
        (lambda: issp.build_qubo(X), "issp.PolynomialComposite"),
        (lambda: issp.quadratize({"x": 1}), "issp.Polynomial"),
        (lambda: X.read({"y": 1}), "no variable 'x'"),
    ],
)
def test_bad_input_names_its_cause(action, message):
    with pytest.raises(issp.InputError, match=message):
        action()


def test_the_work_limit_admits_a_product_of_200_million_multiplications():
    factor = dict.fromkeys(map(frozenset, itertools.combinations(range(16), 8)), 1)  # 12,870 terms
    check_product(factor, dict(factor), issp.Polynomial.max_terms)
    larger = factor | dict.fromkeys(map(frozenset, itertools.combinations(range(16), 5)), 1)
    with pytest.raises(issp.ModelTooLargeError, match="221,853,060 multiplications"):
        check_product(factor, larger, issp.Polynomial.max_terms)


def test_an_exact_penalty_of_terms_that_share_variables_is_not_refused_on_a_forecast():
    leading_ones = issp.Polynomial({tuple(range(size)): 1 for size in range(1, 22)})
    penalty = issp.build_range_penalty(leading_ones, 10, range_penalty="exact")
    values = penalty.read((np.tri(22, 21, -1, dtype=int), range(21)))
    assert (values[:11] == 0).all() and (values[11:] >= 1).all()


def test_a_low_max_terms_does_not_stop_a_change_of_vartype():
    assert len(issp.Polynomial({"abc": 1}, max_terms=4).to_spin()) == 8


def test_a_one_hot_penalty_is_whole_when_it_is_built_in_batches():
    p = issp.semi_integer("p", 1, 200, encoding="one_hot")
    bits = [v for v in p.value().variables if "one_hot" in v]
    penalty = p.penalty()
    penalty.fix_variables(dict.fromkeys(p.selected().variables, 1))
    assert penalty.is_equal((dimod.quicksum(dimod.Binaries(bits)) - 1) ** 2)
