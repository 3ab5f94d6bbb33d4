"""Every builder against enumeration, with every mix of rules and costs."""

import itertools
import warnings
from fractions import Fraction

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from tests.helpers import (
    BUILDERS,
    ENCODINGS,
    best_rank,
    every_sample,
    rank_of,
    ranks,
    ruled,
    selections,
)

PENALISED = ["qubo", "hubo", "quadratized_hubo"]
SMALL = ruled(max_size=4, high=9, width=2) | ruled(max_size=3, high=6, width=2, priced=True)


def select_bits(samples, n, role="select"):
    columns = [samples.variables.index(f"issp.{role}.{index}") for index in range(n)]
    return [tuple(map(bool, row)) for row in samples.record.sample[:, columns]]


def check_all_are_best(case, samples, problem=None):
    values = issp.decode(problem or issp.Problem(**case), samples).record.sample
    valid, best = set(selections(case)), best_rank(case)
    for row, bits in zip(values, select_bits(samples, len(case["lower"])), strict=True):
        assert (rank_of(case, row, bits) if bits in valid else None) == best


@pytest.mark.parametrize("formulation", PENALISED)
@pytest.mark.parametrize("kind", ["square", "unbalanced", "slack"])
@settings(max_examples=50)
@given(case=SMALL, encoding=st.sampled_from(ENCODINGS))
def test_ground_states_are_the_best_answers(formulation, kind, case, encoding):
    problem, options = issp.Problem(**case), {"encoding": encoding, "range_penalty": kind}
    size = issp.model_size(problem, formulation, **options)
    assume(size.variables <= 12)
    model = BUILDERS[formulation](problem, **options)
    summary = issp.describe(model)
    assert summary.variables == size.variables and summary.couplings <= size.terms
    check_all_are_best(case, every_sample(model).lowest(rtol=0, atol=0))


@settings(max_examples=80)
@given(SMALL)
def test_the_cqm_allows_the_feasible_selections_and_prefers_the_best(case):
    problem = issp.Problem(**case)
    cqm, size = issp.build_cqm(problem), issp.model_size(problem, "cqm")
    assert len(cqm.variables) == size.variables and cqm.num_biases() <= size.terms
    feasible = every_sample(cqm).filter(lambda row: row.is_feasible)
    assert set(select_bits(feasible, len(problem))) == ranks(case).keys()
    if len(feasible):
        check_all_are_best(case, feasible.lowest(rtol=0, atol=0))


@settings(max_examples=80)
@given(ruled(max_size=6), st.integers(0, 9))
def test_the_window_is_at_most_0_exactly_where_the_rules_hold_and_it_is_met(case, reach):
    reach = reach if case["tolerance"] is None else case["tolerance"]
    least = case["target"] - reach * (case["sense"] != "at_least")
    greatest = case["target"] + reach * (case["sense"] != "at_most")
    window = {"at_least": least, "at_most": greatest}
    samples = every_sample(issp.build_window(issp.Problem(**case), **window))
    bits = select_bits(samples, len(case["lower"]), "window")
    assert set(itertools.compress(bits, samples.record.energy <= 0)) == {
        row
        for row in selections(case)
        if np.dot(row, case["lower"]) <= greatest and np.dot(row, case["upper"]) >= least
    }


@pytest.mark.parametrize("formulation", ["window", "qubo", "hubo", "cqm"])
@given(case=SMALL)
def test_decode_judges_and_orders_every_row(formulation, case):
    problem = issp.Problem(**case)
    assume(issp.model_size(problem, formulation).variables <= 8)
    samples = every_sample(BUILDERS[formulation](problem))
    record, valid = issp.decode(problem, samples).record, set(selections(case))
    rows = select_bits(samples, len(problem), "window" if formulation == "window" else "select")
    order = set()
    for row, bits in zip(record, rows, strict=True):
        if row.is_intact:
            rank = rank_of(case, row.sample, bits) if bits in valid else None
            assert row.is_feasible == (rank is not None)
            order.add((rank or (np.inf,), row.energy))
            assert not rank or "fixed_cost" not in case or Fraction(row.cost) == rank[1]
    energies = [energy for _, energy in sorted(order)]
    assert energies == sorted(set(energies)) and len(dict(order)) == len(order)


@pytest.mark.parametrize(("counts", "slack"), [((2, 2), 0), ((2, 3), 0), ((1, 3), 1), ((0, 5), 0)])
def test_only_a_wide_count_needs_slack(counts, slack):
    rules = {"group": ["a", "a", *[None] * 4], "min_count": counts[0], "max_count": counts[1]}
    problem = issp.Problem(range(1, 7), range(1, 7), 9, sense="at_least", **rules)
    assert len(issp.build_qubo(problem)) == len(issp.build_window(problem)) == 6 + slack


def test_the_window_refuses_what_it_cannot_model():
    with pytest.raises(issp.InputError, match="penalty has no meaning for the window"):
        issp.build_window(issp.Problem([1], [2], 2), penalty=1)
    with pytest.raises(issp.InputError, match="at least the tolerance's end 1"):
        issp.build_window(issp.Problem([1], [2], 2, tolerance=1), at_least=0)


@pytest.mark.parametrize("formulation", BUILDERS)
@given(case=ruled(max_size=3, high=2**27, width=3) | ruled(max_size=3, high=2**17, priced=True))
def test_an_inexact_model_warns(formulation, case):
    assume(formulation != "window" or "fixed_cost" not in case)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = BUILDERS[formulation](issp.Problem(**case))
    assert caught or issp.describe(model).exact


def test_repair_never_passes_off_a_broken_rule():
    problem = issp.Problem([1, 2], [3, 4], 9, max_count=1)
    rows = [[1, 1], [0, 1]], ["issp.window.0", "issp.window.1"]
    decoded = issp.decode(problem, dimod.SampleSet.from_samples(rows, "BINARY", 0), repair=True)
    assert decoded.record.is_feasible.tolist() == [False, True]


def test_a_count_that_no_selection_has_leaves_no_state_at_0():
    problem = issp.Problem([1, 2], [1, 2], 3, required=[True, True], max_count=1)
    assert every_sample(issp.build_window(problem)).first.energy > 0


def test_a_value_far_outside_its_interval_still_has_its_exact_cost():
    problem = issp.Problem([1, 1], [2, 2], 3, unit_cost=[2**40, 1])
    sample = dict.fromkeys(issp.build_cqm(problem).variables, 1) | {"issp.amount.0": 2**40}
    decoded = issp.decode(problem, dimod.SampleSet.from_samples(sample, "INTEGER", 0)).first
    assert (decoded.cost, decoded.is_feasible) == (2**40 * (1 + 2**40) + 2, False)
