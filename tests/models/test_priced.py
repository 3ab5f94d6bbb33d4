"""The priced models: their energy against the formula, and what an annealer makes of them."""

import itertools

import dimod
import neal
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import issp_ocean as issp
from issp_ocean.classical.reduction import is_usable
from tests.helpers import (
    BUILDERS,
    ENCODINGS,
    Spy,
    best_rank,
    cost_column,
    every_sample,
    fleet,
    has_answer,
    least_cost,
    rank_of,
    ruled,
    selections,
)

ENCODED = ["qubo", "hubo", "quadratized_hubo"]
# Coal alone gives 45, and gas at its upper costs 3 + 10 / 25 a unit. That is the price.
DISPATCH = {"lower": [30, 10, 5], "upper": [45, 25, 20], "target": 60}
DISPATCH |= {"fixed_cost": [40, 10, 2], "unit_cost": [2, 3, 6]}
PRICE = 3.4


def build(formulation, problem, **options):
    if formulation != "window":
        options["range_penalty"] = "priced"
    return BUILDERS[formulation](problem, **options)


def flags(samples, n, role="select"):
    return samples.record.sample[:, [samples.variables.index(f"issp.{role}.{i}") for i in range(n)]]


def test_the_qubo_is_the_formula_in_every_state():
    samples = every_sample(build("qubo", issp.Problem(**DISPATCH), penalty=0.25, link_penalty=7))
    selected, added = flags(samples, 3), np.zeros((len(samples), 3))
    for label, bits in zip(samples.variables, samples.record.sample.T, strict=True):
        if ".add." in label:
            added[:, int(label.split(".")[2])] += int(label.split(".")[-1]) * bits
    values = selected * DISPATCH["lower"] + added
    over = values.sum(axis=1) - 60
    cost = selected @ DISPATCH["fixed_cost"] + values @ DISPATCH["unit_cost"]
    links = 7 * ((1 - selected) * added).sum(axis=1)
    expected = cost - PRICE * over + 0.25 * over**2 + links
    # The price is rounded to a small power of two.
    assert (abs(samples.record.energy - expected) <= abs(over) / 256 + 1e-9).all()


@pytest.mark.parametrize("formulation", ENCODED)
@given(case=ruled(max_size=3, high=6, width=2, priced=True), encoding=st.sampled_from(ENCODINGS))
def test_a_valid_state_has_its_cost_and_a_parabola_in_its_sum(formulation, case, encoding):
    case |= {"min_count": None, "max_count": None}
    problem = issp.Problem(**case)
    size = issp.model_size(problem, formulation, encoding=encoding, range_penalty="priced")
    assume(size.variables <= 11 and is_usable(problem).all())
    samples = every_sample(build(formulation, problem, encoding=encoding, penalty=0.5))
    rows, valid = issp.decode(problem, samples).record, set(selections(case))
    selected = flags(samples, len(problem))
    fixed, rates = (np.array(cost_column(case, x), float) for x in ("fixed_cost", "unit_cost"))
    rest = samples.record.energy - selected @ fixed - rows.sample @ rates - 0.5 * rows.total**2
    kept = rows.is_intact & [tuple(row) in valid for row in selected > 0]
    line = np.column_stack([np.ones(kept.sum()), rows.total[kept]])
    assert line @ np.linalg.lstsq(line, rest[kept])[0] == pytest.approx(rest[kept], abs=1e-6)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("formulation", ENCODED)
def test_an_interval_that_is_not_selected_adds_no_energy(formulation, encoding):
    problem = issp.Problem([2, 1], [2, 2], 2, fixed_cost=[3, 5])
    rows = issp.decode(problem, every_sample(build(formulation, problem, encoding=encoding))).record
    rows = rows[rows.is_intact & (rows.total == 2)]
    assert set(rows.cost) == {3, 5}
    assert rows.model_energy == pytest.approx(rows.cost.astype(float))


@pytest.mark.parametrize("formulation", ENCODED)
def test_at_the_target_the_energy_is_the_cost_in_the_users_units(formulation):
    problem = issp.Problem([1, 0.5], [1.5, 1], 2, step=0.5, fixed_cost=[100, 200], unit_cost=[8, 2])
    rows = issp.decode(problem, every_sample(build(formulation, problem))).record
    rows = rows[rows.is_intact & (rows.total == 4)]
    assert set(rows.cost) == {310, 313}
    assert rows.model_energy == pytest.approx(rows.cost.astype(float))


def test_the_window_prices_each_interval_at_its_preferred_end():
    samples = every_sample(issp.build_window(issp.Problem(**DISPATCH), penalty=0.25))
    selected, ends = flags(samples, 3, "window"), np.array([45, 25, 5])
    over = selected @ ends - 60
    cost = selected @ (DISPATCH["fixed_cost"] + ends * DISPATCH["unit_cost"])
    price = (cost + 0.25 * over**2 - samples.record.energy)[over != 0] / over[over != 0]
    # Values can only come down from these ends, so the centre moves up: the price is higher.
    assert price == pytest.approx(price[0]) and price[0] > PRICE


def test_the_count_has_a_price_and_a_square_of_its_own():
    points, costs = [4, 4, 4, 4], [-9, -7, -5, -1]
    problem = issp.Problem(
        points, points, 20, tolerance=20, fixed_cost=costs, min_count=2, max_count=2
    )
    samples = every_sample(issp.build_window(problem, penalty=0.5, link_penalty=3))
    selected = flags(samples, 4, "window")
    extra = selected.sum(axis=1) - 2
    # At a charge of 5, a third item would just not pay.
    expected = selected @ costs + 0.5 * (4 * extra) ** 2 + 5 * extra + 3 * extra**2
    assert samples.record.energy == pytest.approx(expected)


@pytest.mark.parametrize("formulation", ["window", *ENCODED])
@given(case=ruled(max_size=6, priced=True), encoding=st.sampled_from(ENCODINGS))
def test_there_is_no_slack_and_decode_reads_it(formulation, case, encoding):
    problem = issp.Problem(**case)
    options = {} if formulation == "window" else {"encoding": encoding}
    model = build(formulation, problem, **options)
    size = issp.model_size(problem, formulation, range_penalty="priced", **options)
    assert not any("slack" in label for label in model.variables)
    assert len(model.variables) == size.variables and issp.describe(model).couplings <= size.terms
    assert formulation != "window" or size.variables == len(problem)
    bits = np.random.default_rng(0).integers(2, size=(5, size.variables))
    samples = dimod.SampleSet.from_samples((bits, list(model.variables)), "BINARY", 0)
    is_solvable = has_answer(case)
    for row in issp.decode(problem, samples, repair=True).record:
        assert not row.is_feasible or (is_solvable and row.sample.sum() == row.total)


@pytest.mark.parametrize("formulation", ["window", "qubo"])
@pytest.mark.parametrize("rules", [{}, {"min_count": 5, "max_count": 5}, {"max_count": 4}])
def test_bare_neal_comes_near_the_cheapest_dispatch(formulation, rules):
    def comes_near(case):
        problem = issp.Problem(**case)
        samples = neal.Neal().sample(build(formulation, problem), num_reads=50, num_sweeps=200)
        best = issp.decode(problem, samples, repair=True).first
        return best.total == case["target"] and best.cost <= 1.01 * least_cost(case)

    for seed in range(3):
        # In the hardest case, about one read in seventy comes that near.
        assert any(comes_near(fleet(14, seed) | rules) for _ in range(15))


def test_bare_neal_fills_a_knapsack_with_groups_and_an_item_that_cannot_fit():
    rng = np.random.default_rng(0)
    weights, values = [*rng.integers(1, 99, 11).tolist(), 999], [*rng.integers(1, 99, 11), 10**4]
    case = {"lower": weights, "upper": weights, "target": 200, "tolerance": 200}
    case |= {"fixed_cost": [-int(value) for value in values], "group": [*"aaabbb", *[None] * 6]}
    case["required"] = [True, *[False] * 11]
    problem = issp.Problem(**case)
    samples = neal.Neal().sample(issp.build_window(problem), num_reads=50, seed=0)
    values = list(issp.decode(problem, samples).first.sample.values())
    assert rank_of(case, values, np.array(values) > 0) == best_rank(case)


@pytest.mark.parametrize("build", [issp.build_window, issp.build_qubo])
@pytest.mark.parametrize(
    "rule",
    [
        {"min_count": 6, "max_count": 6},
        {"group": np.arange(30) // 3},
        {"required": np.arange(30) < 3},
    ],
)
def test_an_annealer_feels_a_rule(build, rule):
    plain = issp.generators.narrow(30, low=1, high=1000, seed=0)
    problem = issp.Problem(plain.lower, plain.upper, 3500, **rule)
    samples = neal.Neal().sample(build(problem), num_reads=40, seed=0)
    assert issp.decode(problem, samples).record.is_feasible.mean() > 0.4


@pytest.mark.parametrize(
    "call",
    [issp.build_qubo, issp.build_hubo, issp.build_quadratized_hubo, issp.model_size, issp.solve],
)
def test_without_costs_it_is_refused(call):
    with pytest.raises(issp.InputError, match=r"has none.*fixed_cost.*unbalanced"):
        call(issp.Problem([1], [2], 2), range_penalty="priced")


@pytest.mark.parametrize(
    ("formulation", "encoding"),
    [(None, "binary"), *itertools.product(["qubo", "hubo"], ["binary", "bounded"])],
)
def test_solve_gives_the_sampler_the_priced_model(formulation, encoding):
    problem, spy = issp.Problem(**DISPATCH), Spy()
    options = {"encoding": encoding} if formulation else {}
    solution = issp.solve(problem, spy, formulation, range_penalty="priced", seed=0, **options)
    name = {None: "window", "qubo": "qubo", "hubo": "quadratized_hubo"}[formulation]
    assert spy.models[0].is_almost_equal(build(name, problem, **options))
    assert (solution.cost, solution.optimal, solution.found_by) == (185, True, "sampler")
