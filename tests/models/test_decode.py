import json

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from issp_ocean.models.read_samples import read_samples
from tests.helpers import (
    BUILDERS,
    ENCODINGS,
    FIXTURES,
    LIMIT,
    WORKED,
    every_sample,
    huge_problems,
    is_feasible,
    optimum,
    problems,
    spans,
)

SMALL = issp.Problem([20, 30], [25, 34], 39, names=["a", "b"])


def one_row(values, vartype="BINARY"):
    return dimod.SampleSet.from_samples(values, vartype, energy=0)


@pytest.mark.parametrize("formulation", BUILDERS)
@settings(max_examples=30)
@given(problem=problems(max_size=3, width=3), encoding=st.sampled_from(ENCODINGS))
def test_every_row_is_judged_exactly(formulation, problem, encoding):
    options = {"encoding": encoding} if formulation not in ("window", "cqm") else {}
    assume(issp.model_size(problem, formulation, **options).variables <= 10)
    samples = every_sample(BUILDERS[formulation](problem, **options))
    decoded = issp.decode(problem, samples)
    for row in decoded.record:
        assert (row.total, row.is_feasible) == (row.sample.sum(), is_feasible(problem, row.sample))
        assert not row.is_intact or row.is_feasible or row.total > problem.target
    assert (decoded.first.total, decoded.first.is_feasible) == (optimum(problem), True)
    repaired = issp.decode(problem, samples, repair=True).record
    assert all(is_feasible(problem, row) for row in repaired.sample) and repaired.is_feasible.all()
    assert (repaired.is_repaired == (repaired.sample != decoded.record.sample).any(axis=1)).all()
    assert (repaired.total >= decoded.record.total)[decoded.record.is_feasible].all()


@given(huge_problems())
def test_totals_past_int64_and_float64(problem):
    selections = list(spans(problem))
    labels = [f"issp.window.{index}" for index in range(len(problem))]
    samples = dimod.SampleSet.from_samples(([s[0] for s in selections], labels), "BINARY", 0)
    decoded = issp.decode(problem, samples)
    expected = [max(low, min(high, problem.target)) for _, low, high in selections]
    assert decoded.record.total.tolist() == expected
    assert decoded.first.total == optimum(problem)


def test_first_tells_totals_apart_that_floats_do_not():
    problem = issp.Problem(
        [LIMIT - 2, LIMIT - 1, LIMIT - 3], [LIMIT - 2, LIMIT - 1, LIMIT - 3], LIMIT
    )
    samples = (np.eye(3, dtype=np.int8), [f"issp.window.{index}" for index in range(3)])
    assert (
        issp.decode(problem, dimod.SampleSet.from_samples(samples, "BINARY", 0)).first.total
        == LIMIT - 1
    )


@pytest.mark.parametrize("formulation", ["window", "qubo", "hubo"])
def test_spin_shuffled_aggregated_and_serialised_samples(formulation):
    samples = every_sample(BUILDERS[formulation](SMALL))
    expected = issp.decode(SMALL, samples).record.sample
    order = np.random.default_rng(0).permutation(len(samples.variables))
    other = dimod.SampleSet.from_samples(
        (2 * samples.record.sample[:, order] - 1, [samples.variables[k] for k in order]),
        "SPIN",
        energy=samples.record.energy,
        num_occurrences=np.arange(len(samples)) + 1,
        chain_break_fraction=np.full(len(samples), 0.5),
        info={"timing": 7},
        sort_labels=False,
    )
    stored = dimod.SampleSet.from_serializable(json.loads(json.dumps(other.to_serializable())))
    for decoded in issp.decode(SMALL, other), issp.decode(SMALL, stored):
        assert (decoded.record.sample == expected).all() and list(decoded.variables) == ["a", "b"]
        assert (decoded.info, decoded.first.chain_break_fraction) == ({"timing": 7}, 0.5)
        assert decoded.record.num_occurrences.tolist() == list(range(1, len(samples) + 1))
        assert (decoded.record.model_energy == samples.record.energy).all()


def test_two_problems_share_a_model():
    first = issp.Problem([2, 3], [2, 5], 7, prefix="day")
    second = issp.Problem([4, 6], [4, 6], 6, prefix="day.1")
    bqm = issp.build_qubo(first) + issp.build_window(second) + dimod.Binary(("mine", 1))
    ground = every_sample(bqm).lowest()
    assert [issp.decode(p, ground).first.total for p in (first, second)] == [7, 6]


def test_a_broken_link_is_shown_and_not_repaired():
    decoded = issp.decode(SMALL, every_sample(issp.build_qubo(SMALL, penalty=1000)).lowest())
    assert decoded.record.sample.tolist() == [[5, 34]]
    assert not decoded.first.is_feasible and not decoded.first.is_intact


@pytest.mark.parametrize(
    ("select", "amount", "value", "feasible", "intact"),
    [
        (0.9999999, 3.0000001, 33, True, True),
        (1, 3.4, 33, False, False),
        (1, float("nan"), 30, False, False),
        (0, 3, 3, False, False),
        (1, -1, 29, False, False),
        (1, 5, 35, False, False),
    ],
)
def test_cqm_floats(select, amount, value, feasible, intact):
    row = {
        "issp.select.0": 0.0,
        "issp.amount.0": 0,
        "issp.select.1": select,
        "issp.amount.1": amount,
    }
    best = issp.decode(SMALL, one_row(row, "INTEGER")).first
    assert (best.sample["b"], best.is_feasible, best.is_intact) == (value, feasible, intact)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (issp.Problem([20], [25], 39), "they have interval 1"),
        (issp.Problem([20, 30, 1], [25, 34, 1], 39), "interval 2 are missing"),
        (issp.Problem([20, 30], [26, 34], 39), r"do not encode \[20, 26\]"),
        (issp.Problem([20, 30], [25, 34], 39, prefix="other"), "missing under the prefix 'other'"),
    ],
)
def test_samples_of_another_problem_are_refused(problem, message):
    with pytest.raises(issp.InputError, match=message):
        issp.decode(problem, every_sample(issp.build_qubo(SMALL)))


def test_other_bad_samples():
    with pytest.raises(issp.InputError, match="mix several models"):
        issp.decode(SMALL, every_sample(issp.build_qubo(SMALL) + issp.build_window(SMALL)))
    with pytest.raises(issp.InputError, match="other than 0 or 1"):
        issp.decode(SMALL, one_row({"issp.window.0": 2, "issp.window.1": 0}))
    with pytest.raises(issp.InputError, match="interval 0 are missing"):
        issp.decode(SMALL, one_row({"issp.select.0": 1, "issp.select.1": 0}))


def test_empty_problems_and_sample_sets():
    empty = issp.Problem([], [], 5)
    assert all(not build(empty).variables for build in BUILDERS.values())
    assert issp.decode(empty, one_row({"x": 1}), repair=True).first.total == 0
    assert len(issp.decode(SMALL, dimod.SampleSet.from_samples([], "BINARY", []))) == 0


@pytest.mark.parametrize("formulation", BUILDERS)
def test_version_1_labels_still_decode(formulation):
    saved = json.loads((FIXTURES / "samples-v1.json").read_text())[formulation]
    best = issp.decode(WORKED, dimod.SampleSet.from_serializable(saved)).first
    first, third = (19, 21) if formulation == "window" else (18, 22)  # it tops up in order
    assert list(best.sample.values()) == [first, 17, third, 0, 20, 0, 0, 23]


@pytest.mark.parametrize("cap", [1, 2, 3, 5, 40])
def test_any_cap_and_a_model_clipped_to_the_target(cap):
    problem = issp.Problem([3, 20], [1000, 30], 13)
    bqm = issp.build_qubo(issp.Problem([3], [13], 13), encoding="bounded", cap=cap)
    assert set(issp.decode(problem, every_sample(bqm)).record.total.tolist()) == set(range(14))


def test_an_empty_selection_beats_an_overshoot():
    rows = [[1, 1], [0, 0]], ["issp.window.0", "issp.window.1"]
    reading = read_samples(SMALL, dimod.SampleSet.from_samples(rows, "BINARY", 0))
    assert reading.best(SMALL).values.tolist() == [0, 0]


@pytest.mark.parametrize(
    "function", [*BUILDERS.values(), issp.build_nl, issp.model_size, issp.solve, issp.alternatives]
)
def test_what_is_no_problem_is_named(function):
    with pytest.raises(issp.InputError, match="expected a Problem, not tuple"):
        function(([1], [2], 3))


def test_a_model_in_place_of_the_problem_or_the_samples():
    bqm = issp.build_qubo(SMALL)
    for arguments in (SMALL, bqm), (bqm, every_sample(bqm)):
        with pytest.raises(issp.InputError, match="not BinaryQuadraticModel"):
            issp.decode(*arguments)


@pytest.mark.parametrize("label", ["issp.select.0", "issp.add.1.binary.0.1"])
def test_fixed_variables_can_be_put_back_as_the_message_says(label):
    bqm, fixed = issp.build_qubo(SMALL), {label: 0}
    bqm.fix_variables(fixed)
    with pytest.raises(issp.InputError, match=r"dimod\.append_variables"):
        issp.decode(SMALL, samples := every_sample(bqm))
    assert issp.decode(SMALL, dimod.append_variables(samples, fixed)).first.is_feasible


def test_a_name_that_a_data_frame_would_lose():
    problem = issp.Problem([2, 3], [2, 3], 5, {"total": 0, "b": 0}.keys())
    with pytest.warns(issp.InputWarning, match="named 'total'.*sample_column=True"):
        decoded = issp.decode(problem, every_sample(issp.build_window(problem)).lowest())
    assert decoded.to_pandas_dataframe(sample_column=True)["sample"][0]["total"] == 2


@pytest.mark.parametrize("formulation", ["window", "qubo", "cqm"])
def test_version_2_labels_still_decode(formulation):
    problem = issp.Problem(
        [3, -2, 4, 9], [3, -2, 5, 9], 6, sense="nearest", min_count=1, max_count=3
    )
    saved = json.loads((FIXTURES / "samples-v2.json").read_text())[formulation]
    best = issp.decode(problem, dimod.SampleSet.from_serializable(saved)).first
    assert list(best.sample.values()) == [3, -2, 5, 0]
