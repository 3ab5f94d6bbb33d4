"""A model of polynomials and its CQM have the same feasible states, at the same objective."""

import dataclasses
import math
import operator
import pickle
import random
import re
from fractions import Fraction

import dimod
import neal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from tests.helpers import FIXTURES, ROOT
from tests.polynomials.cases import states, terms, value, vartypes

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

SENSES = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
ENCODINGS = ["binary", "unary", "one_hot", "domain_wall", "bounded"]
LOWER, UPPER = [18, 17, 21, 18, 20, 14, 14, 23], [19, 17, 22, 19, 20, 16, 15, 25]
x, y, z = map(issp.binary, "xyz")


def feasible_states(cqm):
    """Enumerate what dimod calls feasible, one variable at a time to drop the rest early."""
    labels, waiting = [], list(cqm.constraints.values())
    rows = np.zeros((1, 0), dtype=np.int64)
    for v in [None, *cqm.variables]:
        if v is not None:
            values = np.arange(int(cqm.lower_bound(v)), int(cqm.upper_bound(v)) + 1)
            rows = np.column_stack([rows.repeat(len(values), axis=0), np.tile(values, len(rows))])
            labels.append(v)
        ready = [c for c in waiting if set(c.lhs.variables) <= set(labels)]
        waiting = [c for c in waiting if not any(c is other for other in ready)]
        for c in ready:
            over = energies(c.lhs, rows, labels) - c.rhs
            violation = {"<=": over, ">=": -over, "==": abs(over)}[c.sense.value]
            rows = rows[violation <= 1e-8 + 1e-6 * abs(c.rhs)]
    costs = energies(cqm.objective, rows, labels)
    return dimod.SampleSet.from_samples((rows, labels), "INTEGER", costs, sort_labels=False)


def energies(side, rows, labels):
    if len(rows) and len(side.variables):
        return side.energies((rows, labels))
    return np.full(len(rows), side.offset)


def as_decimals(poly):
    """Take each float as the decimal that it would be without rounding error."""
    return {t: Fraction(f"{b:.13g}") if isinstance(b, float) else b for t, b in poly.items()}


def assert_same(objective, constraints):
    """Check both directions against enumeration, and return the CQM."""
    cqm, invert = issp.poly_to_cqm(objective, constraints)
    polys = [objective, *(c.lhs for c in constraints)]
    labels = list(set().union(*(poly.variables for poly in polys)))
    vartype = next((poly.vartype for poly in polys if poly.variables), dimod.BINARY)
    exact = list(map(as_decimals, polys))
    limits = [(SENSES[c.sense.value], Fraction(str(c.rhs))) for c in constraints]

    def outcome(state):
        """Return every polynomial's value, or None if the state is infeasible."""
        values = tuple(value(poly, state) for poly in exact)
        holds = all(test(v, rhs) for v, (test, rhs) in zip(values[1:], limits, strict=True))
        return values if holds else None

    found = feasible_states(cqm)
    rows = invert(found)
    assert set(rows.variables) == set(labels) and rows.vartype is vartype
    outcomes = [outcome(dict(zip(rows.variables, row, strict=True))) for row in rows.record.sample]
    assert set(outcomes) == {outcome(state) for state in states(vartype, labels)} - {None}
    assert rows.record.is_feasible.all()
    for costs in rows.record.energy, found.record.energy:
        assert list(costs) == pytest.approx([float(v[0]) for v in outcomes], rel=1e-12, abs=1e-9)
    assert list(cqm.constraints)[: len(constraints)] == [f"c{k}" for k in range(len(constraints))]
    return cqm


def binding(poly, sense, rng):
    """Compare the polynomial with a value that it takes, so that some state is on the limit."""
    state = {v: rng.choice(sorted(poly.vartype.value)) for v in sorted(poly.variables, key=repr)}
    limit = value(as_decimals(poly), state)
    return SENSES[sense](poly, int(limit) if limit % 1 == 0 else float(limit))


BIASES = {
    "small": st.integers(-9, 9),
    "decimal": st.integers(-999, 999).map(lambda k: k / 100),
    "tiny": st.integers(-9, 9).map(lambda k: float(f"{k}e-11")),
    "close": st.integers(-3, 3).map(lambda k: 10**12 + k),
    "cents": st.integers(-3, 3).map(lambda k: (10**9 + k) / 100),
}


@pytest.mark.parametrize("kind", BIASES)
@settings(max_examples=12)
@given(data=st.data(), vartype=vartypes, seed=st.integers(0, 99))
def test_any_polynomials(kind, data, vartype, seed):
    objective = issp.Polynomial(data.draw(terms()), vartype)
    sides = data.draw(
        st.lists(st.tuples(terms(BIASES[kind], 4), st.sampled_from(list(SENSES))), max_size=2)
    )
    rng = random.Random(seed)
    assert_same(objective, [binding(issp.Polynomial(t, vartype), sense, rng) for t, sense in sides])


@pytest.mark.parametrize("encoding", ENCODINGS)
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_models_of_integers(encoding, seed):
    rng = random.Random(seed)
    lowers = [rng.randint(-2, 2) for _ in "nm"]
    n, m = (
        issp.integer(name, low, low + rng.randint(0, most), encoding=encoding)
        for name, low, most in zip("nm", lowers, (4, 2), strict=True)
    )
    atoms = rng.choice(
        [
            [n, m, x],
            [x * n, y * m, x],
            [x * n, x * y * m, y],
            [x * n, m],
            [n, *map(issp.binary, n.bits[:1])],
        ]
    )
    unit = rng.choice([1, 1, 0.5, 0.1])

    def expression():
        products = (
            math.prod(rng.choices(atoms, k=rng.randint(1, 3))) for _ in range(rng.randint(1, 3))
        )
        return sum(rng.randint(-4, 4) * product for product in products) * unit

    rules = rng.choice(
        [
            [n.penalty() == 0, m.penalty() <= 0],
            [n.penalty() + 3 * m.penalty() == 0],
            [n.penalty() <= 1],
        ]
    )
    objective, constraints = (
        expression(),
        [binding(expression(), rng.choice(list(SENSES)), rng), *rules],
    )
    if unit == 1 and rng.random() < 0.2:
        objective = objective.to_spin()
        constraints = [SENSES[c.sense.value](c.lhs.to_spin(), c.rhs) for c in constraints]
    assert_same(objective, constraints)


def total_of(lower, upper, encoding="binary"):
    ends = enumerate(zip(lower, upper, strict=True))
    v = [issp.integer(f"v{i}", *pair, encoding=encoding) for i, pair in ends]
    return sum(issp.binary(f"s{i}") * n for i, n in enumerate(v)), [n.penalty() == 0 for n in v]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("price", [1, 0.1, math.pi])
def test_selected_integers_become_linear(encoding, price):
    total, rules = total_of([5, 20], [11, 29], encoding)
    cqm, _ = issp.poly_to_cqm(-price * total, [total <= 30, *rules])
    assert {v: cqm.upper_bound(v) for v in cqm.variables} == {
        "s0": 1,
        "s1": 1,
        "v0.steps": 6,
        "v1.steps": 9,
    }
    assert cqm.objective.is_linear() and all(c.lhs.is_linear() for c in cqm.constraints.values())
    assert cqm.constraints["c0"].rhs == 30


def test_the_coefficients_decide_what_is_an_integer():
    def bounds(objective, *constraints):
        cqm = assert_same(objective, list(constraints))
        return sorted(map(cqm.upper_bound, cqm.variables))

    by_hand, n = x + 2 * y + 3 * z, issp.integer("n", 0, 7)
    assert bounds(-0.1 * by_hand, 7 * by_hand <= 30) == [6]
    assert bounds(-(x + 2 * y + 5 * z)) == [1, 3]  # no state makes 4
    assert bounds(-by_hand, x + y + z <= 2) == [1, 1, 1]
    assert bounds((0.3 * n - 1.7) ** 2, n**2 <= 30) == [7]
    assert bounds(n**2 + issp.binary(n.bits[0])) == [1, 1, 1]
    assert bounds(n**2 * by_hand) == [6, 7, 49]
    assert bounds(n**3 - 20 * n) == [1, 1, 1, 1]


@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize("negated", range(5))
def test_a_clause_becomes_linear(sense, negated):
    bits = [issp.binary(label) for label in "abcd"]
    product = math.prod([1 - bit for bit in bits[:negated]] + bits[negated:])
    objective = sum(3**k * bit for k, bit in enumerate(bits))
    cqm = assert_same(objective, [SENSES[sense](2 + (-3 if sense == ">=" else 3) * product, 2)])
    assert len(cqm.variables) == 4 and cqm.constraints["c0"].lhs.is_linear()
    for near_miss in product - 1, -product, product + bits[0], product + bits[1] * bits[2]:
        assert_same(objective, [SENSES[sense](near_miss, 0)])


def test_a_product_of_integers_has_a_linear_envelope():
    a, b, c = (issp.integer(name, 0, upper) for name, upper in zip("abc", (3, 5, 2), strict=True))
    cqm = assert_same(-a * b * c, [a * b + b * c <= 11])
    cqm.remove_constraint("product.0.definition")
    rows = list(feasible_states(cqm).samples())
    at_an_end = [row for row in rows if row["a.steps"] in (0, 3) or row["b.steps"] in (0, 5)]
    assert at_an_end and all(r["product.0"] == r["a.steps"] * r["b.steps"] for r in at_an_end)


def test_labels_that_clash_with_the_added_ones():
    n = issp.integer("n", 0, 3)
    taken = [issp.binary(label) for label in ("n.steps", "n.steps'", "product.0")]
    objective = math.prod(taken) - taken[0] - 2 * taken[1] - 3 * taken[2] - x * n
    assert_same(objective, [x * n + taken[2] <= 3])
    names = ["product.0'.definition", "product.0.definition", "n.steps''.selected", ("t", 1), 0]
    cqm, invert = issp.poly_to_cqm(objective, dict.fromkeys(names, x * n <= 2))
    assert list(cqm.constraints)[:5] == names and len(cqm.constraints) == 7
    assert invert(feasible_states(cqm)).info["constraint_labels"] == names


def test_labels_that_only_look_like_an_integers():
    a, b = issp.binary("n.domain_wall.0.1"), issp.binary("n.domain_wall.1.2")
    assert_same(a + 2 * b, [b * (1 - a) == 0])
    assert_same(2 * a + b, [a + 3 * b <= 3])


def test_constants_and_no_constraints():
    nothing = issp.Polynomial()
    assert_same(x * y - z, [])
    assert_same(nothing + 3, [nothing <= 0, nothing + 1 == 1])
    assert_same(x, [x - x >= 1])
    assert_same(x, [2 * x + 2 * y == 1.5])
    assert_same(x, [10**7 * x + y <= 10**7 + 0.5, x + y >= Fraction(4, 3)])
    cqm, invert = issp.poly_to_cqm(0, [dimod.Binary("x") + dimod.Binary("y") >= 2])
    assert list(invert(feasible_states(cqm)).samples()) == [{"x": 1, "y": 1}]


@pytest.mark.parametrize("scale", [1e-12 / 3, 1 / 3, 1e13 / 3])
def test_floats_with_rounding_error_at_any_scale(scale):
    w = issp.binary("w")
    cqm, invert = issp.poly_to_cqm(
        -x - 3 * y - 9 * z - 27 * w,
        [scale * (x + 2 * y + 2.000001 * z + 4 * w) <= 3.0000001 * scale],
    )
    rows = invert(feasible_states(cqm))
    assert sorted(rows.record.energy) == [-9, -4, -3, -1, 0] and rows.record.is_feasible.all()


def test_numbers_past_float64():
    assert_same(x - y, [2**70 * (x + y + z) <= 2**71])  # a common factor is divided out
    assert_same(x - y, [x + y <= 1e30, x / 3 + y >= -1e300, 0.5 * x + y <= 10**40])
    assert_same(x - y, [x + y >= 1e30])
    with pytest.warns(issp.PrecisionWarning):
        load = (2**60 + 1) * x + 2**60 * y
        limit = load <= 2**60
    with pytest.warns(issp.PrecisionWarning, match="constraint 'load' is not exact"):
        _, invert = issp.poly_to_cqm(-x, {"load": limit})
    assert invert([{"x": 1, "y": 0}, {"x": 0, "y": 1}]).record.is_feasible.tolist() == [False, True]
    with pytest.warns(issp.PrecisionWarning, match="objective is not exact"):
        issp.poly_to_cqm(2**53 * x + y)
    for large, small in (math.pi, 1e-10), (1e10, 1e-300):
        with pytest.warns(issp.PrecisionWarning, match="hides the smallest"):
            issp.poly_to_cqm(x, [large * x + small * y <= large])
    a, b, c = (issp.integer(name, 0, 2**27 - 1) for name in "abc")
    with pytest.raises(issp.InputError, match="product of integers reaches"):
        issp.poly_to_cqm(a * b * c)


def test_bad_input_is_named():
    for arguments, message in [
        ((x <= 1, [x <= 1]), "objective must be a polynomial"),
        ((x, [x == y]), "bool"),
        ((x, {None: x <= 1}), "None as the label"),
        ((x, {"up": y.to_spin() >= 0}), "objective is BINARY and the constraint 'up' is SPIN"),
        ((dimod.Integer("i"), []), "INTEGER variable"),
    ]:
        with pytest.raises(issp.InputError, match=message):
            issp.poly_to_cqm(*arguments)
    _, invert = issp.poly_to_cqm(x * issp.integer("n", 1, 4))
    for sample in (
        {"x": 1},
        {"x": 1, "n.steps": 4},
        {"x": 1, "n.steps": 0.5},
        {"x": 2, "n.steps": 0},
    ):
        with pytest.raises(issp.InputError, match="the samples"):
            invert(sample)


def small_model():
    n = issp.integer("n", 2, 5, encoding="one_hot")
    objective = -x * n - y - 2 * z - 3 * x * y * z
    return objective, {"load": x * n + 0.5 * y <= 4.5, "pair": y + z >= 1, "n": n.penalty() == 0}


def best_of(rows):
    return rows.filter(lambda row: row.is_feasible).first


def test_rows_are_judged_by_the_users_polynomials_alone():
    objective, constraints = small_model()
    cqm, invert = issp.poly_to_cqm(objective, constraints)
    everything = dimod.ExactCQMSolver().sample_cqm(cqm)
    marks = np.arange(len(everything))
    samples = dimod.append_data_vectors(everything, is_filled=marks % 2 == 0, mark=marks)
    samples.info["run_time"] = 7
    rows = invert(samples)
    assert rows.info == {"run_time": 7, "constraint_labels": ["load", "pair", "n"]}
    assert samples.info["constraint_labels"] == list(cqm.constraints)
    assert (rows.record.mark == marks).all() and (rows.record.is_filled == (marks % 2 == 0)).all()
    for row in rows.data():
        holds = [
            SENSES[c.sense.value](value(c.lhs, row.sample), c.rhs) for c in constraints.values()
        ]
        assert list(row.is_satisfied) == holds and row.is_feasible == all(holds)
        assert row.energy == value(objective, row.sample)
    assert rows.record.is_feasible.sum() > samples.record.is_feasible.sum()  # wrong products
    assert invert(samples.truncate(0)).record.is_satisfied.shape == (0, 3)


def test_the_inverter_pickles():
    cqm, invert = issp.poly_to_cqm(*small_model())
    stored = pickle.loads((FIXTURES / "constrained-inverter-v1.pickle").read_bytes())
    sample = {"x": 1, "y": 1, "z": 0, "n.steps": 2}
    for again in stored, pickle.loads(pickle.dumps(invert)):
        row = again([sample]).first
        assert (row.energy, row.is_feasible, row.sample["n.one_hot.2.2"]) == (-5, True, 1)
    with pytest.raises(issp.InputError, match="later release"):
        dataclasses.replace(invert, version=invert.version + 1)(feasible_states(cqm))


def test_through_one_bqm():
    cqm, invert = issp.poly_to_cqm(*small_model())
    bqm, to_cqm = issp.cqm_to_bqm(cqm)
    assert best_of(invert(to_cqm(dimod.ExactSolver().sample(bqm)))).energy == -10


@pytest.mark.filterwarnings("default")
def test_on_leaps_cqm_solver(leap):
    from dwave.system import LeapHybridCQMSampler

    cqm, invert = issp.poly_to_cqm(*small_model())
    with LeapHybridCQMSampler(endpoint=leap.endpoint) as sampler:
        rows = invert(sampler.sample_cqm(cqm))
    assert best_of(rows).energy == -10 and rows.info["run_time"] == 3_000_000


@pytest.mark.parametrize("target", [0, 13, 27, 44, 100, 153, 160])
def test_the_readmes_model_at_other_targets(target):
    section = (ROOT / "README.md").read_text(encoding="utf-8").split("## A model of your own")[1]
    code = "\n".join(re.findall(r"(?m)^>>> (.*)", section.split("\n## ")[0]))
    assert code.count("<= 100") == 1
    printed = []
    names = {"issp": issp, "neal": neal, "lower": LOWER, "upper": UPPER, "print": printed.append}
    exec(code.replace("<= 100", f"<= {target}"), names)
    assert list(printed[0]) == [issp.solve_exact(issp.Problem(LOWER, UPPER, target)).total]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_semi_integer_with_its_penalty_has_only_its_own_values(encoding):
    g = issp.semi_integer("g", 10, 15, encoding=encoding)
    for limit, values in (7, {0}), (12, {0, 10, 11, 12}):
        cqm, invert = issp.poly_to_cqm(-g.value(), [g.value() <= limit, g.penalty() == 0])
        rows = invert(dimod.ExactCQMSolver().sample_cqm(cqm))
        assert set(g.read(rows)[rows.record.is_feasible]) == values


def test_initial_states_must_come_from_before_invert():
    n = issp.integer("n", 0, 9)
    cqm, invert = issp.poly_to_cqm(-n * n - x * y, [n + 3 * x + 2 * y <= 7])
    sampler, options = issp.SlackFreeComposite(neal.Neal()), {"max_calls": 1, "seed": 1}
    rows = dimod.ExactCQMSolver().sample_cqm(cqm)
    with pytest.raises(issp.InputError, match=r"variable 'n\.steps'.*before invert"):
        sampler.sample_cqm(cqm, initial_states=invert(rows), **options)
    again = sampler.sample_cqm(cqm, initial_states=rows, **options)
    assert again.filter(lambda row: row.is_feasible).first.energy == -49

    childs_bits = dict.fromkeys(issp.cqm_to_bqm(cqm)[0].variables, 0)
    assert sampler.sample_cqm(cqm, initial_states=childs_bits, **options).info["calls"] == 1
