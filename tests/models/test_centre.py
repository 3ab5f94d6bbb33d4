"""The default centre: ground states are best answers, also where the target is out of reach."""

import itertools

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from tests.helpers import (
    BUILDERS,
    ENCODINGS,
    Spy,
    best_rank,
    every_sample,
    optimum,
    problems,
    ranks,
    ruled,
)
from tests.models.test_rules import select_bits

GAPPED = issp.Problem([30, 50, 70, 110], [32, 51, 73, 112], 97)
unreachable = problems(min_size=2, max_size=4, high=90, width=2).filter(
    lambda problem: optimum(problem) < problem.target
)


@pytest.mark.parametrize("formulation", ["window", "qubo", "hubo", "quadratized_hubo"])
@settings(max_examples=60)
@given(unreachable, st.sampled_from(ENCODINGS), st.sampled_from(["square", "unbalanced"]))
def test_ground_states_are_best_below_an_unreachable_target(formulation, problem, encoding, kind):
    options = {} if formulation == "window" else {"encoding": encoding, "range_penalty": kind}
    assume(issp.model_size(problem, formulation, **options).variables <= 13)
    model = BUILDERS[formulation](problem, **options)
    assert not any("slack" in label for label in model.variables)
    rows = issp.decode(problem, every_sample(model).lowest(rtol=0, atol=0)).record
    assert rows.is_feasible.all() and rows.is_intact.all()
    assert set(rows.total) == {optimum(problem)}


@settings(max_examples=150)
@given(ruled(max_size=6, high=60, width=2))
def test_the_windows_ground_states_are_best_under_any_rules(case):
    assume(best := best_rank(case))
    ground = every_sample(issp.build_window(issp.Problem(**case))).lowest(rtol=0, atol=0)
    by_selection = ranks(case)
    rows = select_bits(ground, len(case["lower"]), "window")
    assert {by_selection.get(row) for row in rows} == {best}


@pytest.mark.parametrize("given", [{"centre": 97}, {"penalty": 1000}, {"link_penalty": 1000}])
def test_with_a_number_of_the_users_own_a_plain_problem_stays_about_its_target(given):
    def ground_total(**options):
        ground = every_sample(issp.build_qubo(GAPPED, **options)).truncate(1)
        return issp.decode(GAPPED, ground).first.total

    assert ground_total() == 83 and ground_total(**given) > 83


def test_the_model_does_not_depend_on_the_clock(monkeypatch):
    problem = issp.generators.sparse(60, seed=0)
    with pytest.warns(issp.PrecisionWarning):
        first = issp.build_window(problem)
        monkeypatch.setattr("time.monotonic", itertools.count(step=1000).__next__)
        assert issp.build_window(problem) == first


@pytest.mark.parametrize("rules", [{}, {"max_count": 2}, {"tolerance": 20}])
@pytest.mark.parametrize(
    ("formulation", "kind"),
    [("window", "square"), ("qubo", "square"), ("qubo", "unbalanced"), ("hubo", "unbalanced")],
)
def test_a_search_starts_with_the_builders_model(formulation, kind, rules):
    problem = issp.Problem([30, 50, 70], [32, 51, 73], 97, **rules)
    options = {} if formulation == "window" else {"range_penalty": kind}
    issp.solve(problem, spy := Spy(), formulation, seed=0, **options)
    name = "quadratized_hubo" if formulation == "hubo" else formulation
    assert spy.models[0] == BUILDERS[name](problem, **options)
