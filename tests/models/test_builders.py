import warnings

import dimod
import neal
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from issp_ocean.classical.greedy import greedy
from tests.helpers import (
    BUILDERS,
    ENCODINGS,
    WORKED,
    every_sample,
    intervals,
    optimum,
    problems,
    spans,
    total_of,
)

PENALISED = ["qubo", "hubo", "quadratized_hubo"]


def by_hand(problem, samples):
    """From the labels alone: the sum, the slack, the links and the encodings' violations."""
    columns = {v: samples.record.sample[:, k].astype(int) for k, v in enumerate(samples.variables)}
    parts = {label: label.split(".") for label in columns}
    slack = sum(int(p[-1]) * columns[label] for label, p in parts.items() if p[1] == "slack")
    total = broken = 0
    for index, (lower, _) in enumerate(intervals(problem)):
        select = columns[f"issp.select.{index}"]
        own = [p for p in parts.values() if p[1] in ("add", "value") and p[2] == str(index)]
        own.sort(key=lambda p: int(p[4]))
        bits = [columns[".".join(p)] for p in own]
        amount = sum(int(p[5]) * bit for p, bit in zip(own, bits, strict=True))
        if own and own[0][1] == "add":
            total, broken = total + lower * select + amount, broken + (1 - select) * amount
        else:
            total = total + select * (lower + amount)
        if own and own[0][3] == "one_hot":
            broken = broken + (1 - sum(bits)) ** 2
        if own and own[0][3] == "domain_wall":
            broken = broken + sum(bits[k] * (1 - bits[k - 1]) for k in range(1, len(bits)))
    return total, slack, broken + 0 * total


@pytest.mark.parametrize("build", [issp.build_qubo, issp.build_hubo])
def test_worked_example_has_the_published_energies(build):
    samples = every_sample(build(WORKED, penalty=1000))
    total, _, broken = by_hand(WORKED, samples)
    assert (samples.record.energy == -total + 1000 * (100 - total) ** 2 + 1000 * broken).all()
    assert (len(samples.variables), samples.first.energy) == (16, -100)


@pytest.mark.parametrize("build", [issp.build_qubo, issp.build_hubo])
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("kind", ["square", "unbalanced", "slack"])
def test_energies_follow_the_formula(build, encoding, kind):
    problem = issp.Problem([2, 0, 4], [5, 2, 4], 7)
    model = build(problem, encoding=encoding, range_penalty=kind, penalty=3.5, link_penalty=11)
    assert type(model) in (dimod.BinaryQuadraticModel, dimod.BinaryPolynomial)
    samples = every_sample(model)
    total, slack, broken = by_hand(problem, samples)
    miss = 7 - total - slack
    penalty = miss**2 - miss * (kind == "unbalanced")
    assert (samples.record.energy == -total + 3.5 * penalty + 11 * broken).all()


@pytest.mark.parametrize("formulation", PENALISED)
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("kind", ["square", "unbalanced", "slack"])
@settings(max_examples=25)
@given(problem=problems(max_size=3, high=12, width=3))
def test_ground_states_under_the_default_weights(formulation, encoding, kind, problem):
    options = {"encoding": encoding, "range_penalty": kind}
    assume(issp.model_size(problem, formulation, **options).variables <= 13)
    ground = every_sample(BUILDERS[formulation](problem, **options)).lowest(rtol=0, atol=0)
    total, _, broken = by_hand(problem, ground)
    assert not broken.any() and issp.decode(problem, ground).record.is_intact.all()
    assert set(total.tolist()) == {optimum(problem)} == set(-ground.record.energy)


@given(problems(max_size=3, high=30, width=3), st.integers(0, 60), st.sampled_from(PENALISED))
def test_the_ground_state_is_the_total_nearest_the_centre(problem, centre, formulation):
    ground = every_sample(BUILDERS[formulation](problem, centre=centre)).lowest(rtol=0, atol=0)
    totals = {t for _, low, high in spans(problem) for t in range(low, high + 1)}
    nearest = min(totals, key=lambda t: (abs(t - centre), -t))
    total, _, broken = by_hand(problem, ground)
    assert set(total.tolist()) == {nearest} and not broken.any()


def test_one_weight_breaks_a_link_and_the_defaults_do_not():
    problem = issp.Problem([20, 30], [25, 34], 39)
    shared, derived = (every_sample(issp.build_qubo(problem, penalty=p)) for p in (1000, None))
    assert by_hand(problem, shared.lowest())[2].all()
    assert by_hand(problem, derived.lowest())[0].tolist() == [34]


@pytest.mark.parametrize(
    ("problem", "kind", "weights"),
    [
        (issp.Problem([20, 30], [25, 34], 39), "slack", {"penalty": 7, "link_penalty": 16}),
        (
            issp.Problem([20, 30], [25, 34], 39),
            "square",
            {"penalty": 2, "link_penalty": 6, "centre": 34},
        ),
        (issp.Problem([20, 30], [25, 34], 52), "square", {"penalty": 2, "link_penalty": 6}),
        (issp.Problem([20, 30], [25, 34], 900), "slack", {"penalty": 2, "link_penalty": 6}),
    ],
)
def test_default_weights_are_the_documented_ones(problem, kind, weights):
    expected = issp.build_qubo(problem, range_penalty=kind, **weights)
    assert issp.build_qubo(problem, range_penalty=kind) == expected


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    ("rules", "options"),
    [
        ({}, {}),
        ({}, {"penalty": 5, "link_penalty": 40}),
        ({"max_count": 1}, {"range_penalty": "unbalanced"}),
        ({"unit_cost": [3, -1]}, {}),
        ({"unit_cost": [3, -1]}, {"range_penalty": "priced"}),
    ],
)
def test_quadratization_has_the_hubos_energy_where_products_hold(encoding, rules, options):
    problem = issp.Problem([2, 4], [4, 6], 9, **rules)
    options = options | {"encoding": encoding}
    samples = every_sample(issp.build_quadratized_hubo(problem, **options))
    column = dict(zip(samples.variables, samples.record.sample.T, strict=True))
    holds = np.ones(len(samples), dtype=bool)
    for label in (label for label in column if ".product." in label):
        select = column[f"issp.select.{label.split('.')[2]}"]
        holds &= column[label] == select * column[label.replace("product", "value")]
    energies = issp.build_hubo(problem, **options).energies(samples)
    assert holds.any() and samples.record.energy[holds] == pytest.approx(energies[holds], abs=1e-9)


@pytest.mark.parametrize("rules", [{}, {"max_count": 8}])
def test_neal_does_about_as_well_on_the_quadratized_hubo_as_on_the_qubo(rules):
    plain = issp.generators.narrow(20, low=1, high=1000, width=30, seed=0)
    problem = issp.Problem(plain.lower, plain.upper, plain.target, **rules)

    def optimal_reads(bqm):
        rows = issp.decode(problem, neal.Neal().sample(bqm, num_reads=100, seed=0)).record
        return (rows.is_feasible & rows.is_intact & (rows.total == problem.target)).sum()

    on_the_qubo = optimal_reads(issp.build_qubo(problem))
    assert optimal_reads(issp.build_quadratized_hubo(problem)) >= 0.75 * on_the_qubo > 15


@pytest.mark.parametrize("penalty", [None, 1000])
def test_neal_solves_the_quadratized_worked_example(penalty):
    bqm = issp.build_quadratized_hubo(WORKED, penalty=penalty)
    record = issp.decode(WORKED, neal.Neal().sample(bqm, num_reads=100, seed=0)).record
    assert (record.is_intact & (record.total == 100)).mean() > 0.2


@given(problems(), st.data())
def test_the_window_identity(problem, data):
    at_least = data.draw(st.integers(0, problem.target))
    bqm = issp.build_window(problem, at_least=at_least)
    selections = list(spans(problem))
    labels = [f"issp.window.{index}" for index in range(len(problem))]
    energies = bqm.energies(([bits for bits, _, _ in selections], labels))
    for energy, (_, low, high) in zip(energies, selections, strict=True):
        assert energy == (problem.target - low) * (at_least - high)
        assert (energy <= 0) == (low <= problem.target and high >= at_least)
    best = optimum(problem)
    assert issp.build_window(problem) == issp.build_window(problem, at_least=best, at_most=best)


@given(problems(max_size=4, width=3))
def test_the_cqm_allows_exactly_the_feasible_totals(problem):
    cqm = issp.build_cqm(problem)
    record = every_sample(cqm).record
    totals = {t for _, low, high in spans(problem) for t in range(low, high + 1)}
    assert set(-record.energy[record.is_feasible]) == {t for t in totals if t <= problem.target}


@pytest.mark.parametrize("formulation", PENALISED)
@pytest.mark.parametrize("encoding", ENCODINGS)
@given(problem=problems(max_size=4), kind=st.sampled_from(["square", "slack"]))
@settings(max_examples=10)
def test_size_is_known_beforehand(formulation, encoding, problem, kind):
    options = {"encoding": encoding, "range_penalty": kind}
    size = issp.model_size(problem, formulation, **options)
    summary = issp.describe(BUILDERS[formulation](problem, **options))
    assert summary.variables == size.variables
    assert summary.variables + summary.couplings <= size.terms + size.variables * (
        formulation == "hubo"
    )


def test_sizes_of_the_worked_example():
    sizes = {name: issp.model_size(WORKED, name) for name in BUILDERS}
    assert sizes["window"] == issp.ModelSize(8, 8 + issp.build_window(WORKED).num_interactions)
    assert sizes["qubo"] == issp.ModelSize(16, 16 + issp.build_qubo(WORKED).num_interactions)
    assert sizes["hubo"] == issp.ModelSize(16, len(issp.build_hubo(WORKED)) - 1)
    assert sizes["cqm"] == issp.ModelSize(14, issp.build_cqm(WORKED).num_biases())
    quadratized = issp.build_quadratized_hubo(WORKED)
    assert sizes["quadratized_hubo"] == issp.ModelSize(24, 24 + quadratized.num_interactions)


def test_large_models_are_refused_with_their_size_and_an_alternative():
    with pytest.raises(issp.ModelTooLargeError, match=r'1,000,000,001 variables.*"binary"'):
        issp.build_qubo(issp.Problem([0], [10**9], 5), encoding="unary")
    with pytest.raises(issp.ModelTooLargeError, match=r"limit of 2,000,000 terms\. Use solve"):
        issp.build_hubo(issp.generators.psix(5000))
    for name, build in BUILDERS.items():
        terms = issp.model_size(WORKED, name).terms
        assert build(WORKED, max_terms=terms).variables
        with pytest.raises(issp.ModelTooLargeError):
            build(WORKED, max_terms=terms - 1)


@pytest.mark.parametrize("formulation", BUILDERS)
@given(bits=st.integers(18, 58), target=st.integers(1, 9))
def test_an_inexact_model_warns(formulation, bits, target):
    lower = [2**bits + 1, 2**bits + 3, 2**bits + 7]
    problem = issp.Problem(lower, [x + 2 for x in lower], target * 2**bits + 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = BUILDERS[formulation](problem)
    assert [w.filename for w in caught] == [__file__] * bool(caught)
    assert caught or issp.describe(model).exact
    assert not caught or bits > 20


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "gray"},
        {"cap": 3},
        {"encoding": "bounded", "cap": 0},
        {"penalty": 0},
        {"penalty": float("nan")},
        {"link_penalty": True},
        {"centre": 1.5},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(issp.InputError, match=list(options)[-1]):
        issp.build_qubo(WORKED, **options)


def test_limits_of_the_window_and_the_cqm():
    with pytest.raises(issp.InputError, match="at most the target"):
        issp.build_window(WORKED, at_least=101)
    with pytest.raises(issp.InputError, match=r"interval 0 .* 2\^53"):
        issp.build_cqm(issp.Problem([0], [2**53], 5))


@given(problems(max_size=4, width=9), st.sampled_from([None, 0.125, 1, 5]), st.data())
@settings(max_examples=200)
def test_the_link_weight_follows_the_documented_argument(problem, penalty, data):
    centre = data.draw(st.integers(0, problem.target + 9))
    within = problem.with_target(min(centre, int(problem.upper.sum())))
    known, weight = total_of(within, greedy(within)), penalty or 2
    f = [-total + weight * (centre - total) ** 2 for total in range(problem.upper.sum() + 1)]
    bits = [w for pair in intervals(problem) for w in issp.semi_integer("x", *pair).weights]
    bit = max(bits, default=0)
    link = max(f[known] - min(f), weight * bit**2 + bit) + 1
    options = {"centre": centre, "penalty": penalty}
    expected = issp.build_quadratized_hubo(problem, link_penalty=link, **options)
    assert issp.build_quadratized_hubo(problem, **options) == expected


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (issp.Problem([0], [2**26], 1), {}),
        (issp.Problem([1], [1], 6 * 10**7), {"range_penalty": "slack"}),
        (issp.Problem([1], [1], 10**8), {"centre": 10**8}),
        (issp.Problem([1], [41], 5), {"link_penalty": 2**48}),
        (issp.Problem([1], [21], 5), {"link_penalty": 2**44, "encoding": "one_hot"}),
    ],
)
def test_each_source_of_large_energies_warns(problem, options):
    with pytest.warns(issp.PrecisionWarning):
        model = issp.build_qubo(problem, **options)
    assert not issp.describe(model).exact


@pytest.mark.parametrize("encoding", ["one_hot", "domain_wall"])
def test_the_size_counts_an_encodings_rule(encoding):
    problem = issp.Problem([1, 2], [6, 2], 5)
    terms = issp.model_size(problem, "hubo", encoding=encoding).terms
    built = len(issp.build_hubo(problem, encoding=encoding)) - 1
    assert built == terms


@given(problems(min_size=2, high=2**27, width=2**26), st.data())
def test_an_inexact_window_model_warns(problem, data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bqm = issp.build_window(problem, at_least=data.draw(st.integers(0, problem.target)))
    assert caught or issp.describe(bqm).exact


def test_a_large_target_alone_makes_the_window_model_inexact():
    with pytest.warns(issp.PrecisionWarning):
        bqm = issp.build_window(issp.Problem([1], [1], 10**8 + 1), at_least=10**8 + 1)
    assert not issp.describe(bqm).exact
