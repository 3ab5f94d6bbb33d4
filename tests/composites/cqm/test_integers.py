"""The composite on integers that are multiplied or kept apart."""

import itertools

import dimod
import neal
import numpy as np

import issp_ocean as issp
from issp_ocean.composites.cqm.penalties.exact import exact_polynomial, needs_exact_polynomial
from issp_ocean.composites.cqm.penalties.prepare import prepare


def prepared_from(cqm):
    return prepare(cqm, "binary", None, 10**6, fill=True, is_whole_needed=True)


def integers(cqm, **upper):
    for label, most in upper.items():
        cqm.add_variable("INTEGER", label, upper_bound=most)
    return [dimod.Integer(label, upper_bound=most) for label, most in upper.items()]


def row_of(prepared, **values):
    return np.array([values[label] for label in prepared.given.labels], float)


def chain(most):
    """Return a CQM in which y is a * b + 2, and z is y * c."""
    cqm = dimod.CQM()
    a, b, c, y, z = integers(cqm, a=9, b=9, c=9, y=83, z=most)
    cqm.set_objective(-z)
    cqm.add_constraint(a * b - y == -2)
    cqm.add_constraint(z - y * c == 0)
    return cqm


def test_a_chain_of_products_is_worked_out_from_its_factors():
    prepared = prepared_from(chain(most=100))
    rows = [row_of(prepared, a=3, b=4, c=c, y=50, z=1) for c in (5, 9)]
    expected = [row_of(prepared, a=3, b=4, c=c, y=14, z=z) for c, z in [(5, 70), (9, 100)]]
    assert (prepared.definitions.applied(np.array(rows)) == expected).all()


def test_a_subproblem_has_the_tangent_of_a_product_and_keeps_its_bounds():
    prepared = prepared_from(chain(most=100))
    program = prepared.definitions.linearised(row_of(prepared, a=3, b=4, c=5, y=50, z=1))
    assert program.is_open.sum() == 3
    for a, b, c in itertools.product([2, 3, 5], [4, 5], [4, 5, 7]):
        row = row_of(prepared, a=a, b=b, c=c, y=50, z=1)[None]
        tangent = 70 + 20 * (a - 3) + 15 * (b - 4) + 14 * (c - 5)
        assert program.objective.at(row).item() == -tangent
        violations = program.constraints.violations(program.constraints.sums.at(row))
        assert (violations <= 0).all() == (tangent <= 100)


def test_equalities_in_a_cycle_define_only_one_integer():
    cqm = dimod.CQM()
    a, b, y, z = integers(cqm, a=9, b=9, y=50, z=50)
    cqm.add_constraint(a * y - z == 0)
    cqm.add_constraint(b * z - y == 0)
    assert len(prepared_from(cqm).definitions.variables) == 1


def test_no_read_is_lost_to_a_wrong_product():
    cqm, sampler = chain(most=747), issp.SlackFreeComposite(neal.Neal())
    samples = sampler.sample_cqm(cqm, max_calls=1, fill=False, seed=1)
    assert len(samples) > 10
    for row in samples.samples():
        assert row["z"] == (row["a"] * row["b"] + 2) * row["c"]


def test_a_short_quadratic_inequality_costs_the_same_wherever_it_is_broken_and_else_nothing():
    cqm = dimod.CQM()
    a, b = integers(cqm, a=4, b=5)
    cqm.add_constraint((a - b) ** 2 >= 4)
    whole = prepared_from(cqm).whole
    assert needs_exact_polynomial(whole, 0)
    table = exact_polynomial(whole)
    states = np.array([*itertools.product([False, True], repeat=len(whole.bits))])
    rows = whole.bits.decoder.values(states.astype(np.int8))
    energies = table.values(states[:, list(table.variables)]).astype(float)
    assert energies.max() > 0
    assert np.allclose(energies, energies.max() * (abs(rows[:, 0] - rows[:, 1]) < 2))
