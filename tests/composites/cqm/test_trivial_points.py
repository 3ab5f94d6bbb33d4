"""Rows that need no search, and the models on which exact calls would only get in the way."""

import itertools

import dimod
import neal
import numpy as np
import pytest

import issp_ocean as issp
from tests.composites.cqm.cases import knapsack, least, of
from tests.helpers import Constant, Spy


def feasible_rows(samples):
    rows = samples.filter(lambda row: row.is_feasible)
    return [(row.sample, bool(row.is_filled)) for row in rows.data()]


def test_all_zeros_is_added_and_marked_where_the_child_finds_nothing():
    samples = issp.SlackFreeComposite(Constant(1)).sample_cqm(knapsack(), max_calls=1)
    assert feasible_rows(samples) == [(dict.fromkeys(range(12), 0), True)]


def test_only_the_trivial_row_is_marked_trivial_and_not_a_completed_read():
    a, b = dimod.Binaries("ab")
    x = dimod.Real("x", upper_bound=10)
    cqm = of(-x - 5 * a - 5 * b, x + 3 * a + 4 * b <= 9.5, 2 * a + 3 * b <= 4, x - 4 * a >= 0)
    samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, max_calls=1)
    rows = samples.record
    assert rows.is_trivial.tolist() == [True] + [False] * (len(rows) - 1)
    assert rows.is_filled[0] and rows.is_filled[1:].any()


def test_without_fill_every_row_is_the_childs():
    with pytest.warns(UserWarning, match="no row is feasible"):
        samples = issp.SlackFreeComposite(Constant(1)).sample_cqm(
            knapsack(), max_calls=1, fill=False
        )
    assert not samples.record.is_filled.any()


def test_the_upper_bounds_are_tried():
    a, b, c = dimod.Binaries("abc")
    cqm = of(a + b + c, a + b >= 1, b + c >= 1, a + c >= 1)
    samples = issp.SlackFreeComposite(Constant(0)).sample_cqm(cqm, max_calls=1)
    assert feasible_rows(samples) == [({"a": 1, "b": 1, "c": 1}, True)]


def test_zero_is_tried_between_the_bounds_and_needs_no_call_if_it_meets_the_bound():
    x, y = (dimod.Integer(name, lower_bound=-9, upper_bound=9) for name in "xy")
    samples = issp.SlackFreeComposite(spy := Spy()).sample_cqm(of(x * x + y * y, x * y <= 3))
    assert feasible_rows(samples) == [({"x": 0, "y": 0}, True)] and not spy.models


@pytest.mark.parametrize("names", ["pqr", "rqp", "qrp"])
def test_a_common_factor_is_fixed_and_the_other_factors_are_completed(names):
    cqm = dimod.CQM()
    cqm.add_variables("INTEGER", names, lower_bound=1, upper_bound=1000)
    cqm.set_objective([("r", -1)])
    cqm.add_constraint([("p", "r", 1)], "==", 924)
    cqm.add_constraint([("q", "r", 1)], "==", 630)
    samples = issp.SlackFreeComposite(Constant(0)).sample_cqm(cqm, max_calls=1)
    assert feasible_rows(samples) == [({"p": 924, "q": 630, "r": 1}, True)]


def test_solve_gets_no_trivial_row_to_credit_to_its_sampler(monkeypatch):
    tried = []
    monkeypatch.setattr("issp_ocean.composites.cqm.search.calls.best_trivial_row", tried.append)
    problem = issp.Problem([53, 50, 50, 51], [53, 50, 50, 51], 102)
    issp.solve(problem, issp.SlackFreeComposite(spy := Spy()), seed=0, max_calls=2)
    assert spy.models and not tried


def test_the_sampler_itself_keeps_the_budget_of_a_maximum_cover():
    rng = np.random.default_rng(0)
    sets, items = list(dimod.Binaries(range(24))), [dimod.Binary(f"y{i}") for i in range(80)]
    worth, is_in = rng.integers(1, 10, 80), rng.random((80, 24)).argsort(axis=1) < 3
    covers = [item - row.astype(int) @ sets <= 0 for item, row in zip(items, is_in, strict=True)]
    cqm = of(-(worth @ items), *covers, dimod.quicksum(sets) <= 3)
    best = max(worth @ is_in[:, some].any(axis=1) for some in itertools.combinations(range(24), 3))
    composite = issp.SlackFreeComposite(spy := Spy(neal.Neal()))
    assert -least(composite.sample_cqm(cqm, seed=0, fill=False)) >= 0.7 * best
    assert all(set(bqm.variables) <= set(cqm.variables) for bqm in spy.models)  # no replicas


@pytest.mark.filterwarnings("ignore:no row is feasible")
@pytest.mark.parametrize(("width", "has_moves"), [(400, False), (5, True)])
def test_lattice_moves_are_only_for_an_equality_that_completion_cannot_meet(width, has_moves):
    sizes = np.array([311, 457, 523, 619, 733, 859])
    on = list(dimod.Binaries(range(6)))
    extra = [dimod.Integer(f"extra{i}", upper_bound=width) for i in range(6)]
    switches = [amount - width * bit <= 0 for amount, bit in zip(extra, on, strict=True)]
    cqm = of(sizes**2 @ on + sum(extra), sizes @ on + sum(extra) == 1570, *switches)
    issp.SlackFreeComposite(spy := Spy()).sample_cqm(cqm, seed=0, max_calls=12)
    assert any("move.0" in bqm.variables for bqm in spy.models) == has_moves
