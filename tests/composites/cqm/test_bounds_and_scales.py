import itertools
import json
import random

import dimod
import neal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issp_ocean as issp
from tests.composites.cqm.cases import knapsack, least, of
from tests.helpers import Spy

X, Y, Z = dimod.Binaries("xyz")


def sample(cqm, **options):
    return issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1, **options)


def soft(cqm, constraint, weight):
    cqm.add_constraint(constraint, weight=weight)
    return cqm


@pytest.mark.filterwarnings("ignore:no row is feasible")
@given(st.integers(0, 10**6))
def test_no_feasible_state_is_below_the_bound(seed):
    rng = random.Random(seed)
    variables = [X, Y, dimod.Spin("s"), dimod.Integer("n", lower_bound=-1, upper_bound=2)]

    def form():
        a, b = rng.sample(variables, 2)
        linear = sum(rng.randint(-4, 4) * rng.choice([1, 1, 0.5]) * v for v in variables)
        return linear + rng.choice([0, 0, -2, 3]) * a * b

    cqm = of(form(), form() <= rng.randint(-3, 3), form() >= rng.randint(-4, 1))
    if rng.random() < 0.5:
        cqm.add_constraint(form() == rng.randint(-2, 2), weight=rng.choice([None, 0.7]))
    states = list(itertools.product([0, 1], [0, 1], [-1, 1], range(-1, 3)))
    optimum = least(dimod.SampleSet.from_samples_cqm((states, list("xysn")), cqm))
    samples = sample(cqm, max_calls=1, num_reads=1)
    assert samples.info["lower_bound"] <= optimum + 1e-9
    assert samples.info["gap"] > 0 or least(samples) == pytest.approx(optimum)


def test_it_stops_when_the_gap_closes_and_else_reports_it():
    many = sum(dimod.Binaries(range(9)))
    closed = sample(of(2 * X + 3 * Y + 4 * Z, X + Y + Z >= 2))
    assert (closed.info["calls"], closed.info["lower_bound"], closed.info["gap"]) == (1, 5, 0)
    info = sample(of(-10 * many, 2 * many <= 5), max_calls=3).info
    assert (info["calls"], info["lower_bound"], info["gap"]) == (3, -25, 0.25)


@pytest.mark.parametrize(
    "constraints",
    [
        [X + Y >= 3],
        [X + Y + Z >= 2, X + Y + Z <= 1],
        [X + Y >= 1, Y + Z >= 1, X + Z >= 1, X + Y + Z <= 1],
    ],
)
def test_a_proof_that_no_row_is_feasible_saves_every_call(constraints):
    cqm = of(X + Y + Z)
    for number, constraint in enumerate(constraints):
        cqm.add_constraint(constraint, label=f"c{number}")
    with pytest.warns(UserWarning, match="that is proven.*'c0'"):
        samples = issp.SlackFreeComposite(spy := Spy()).sample_cqm(cqm)
    assert not spy.models and samples.info["lower_bound"] == np.inf
    with pytest.warns(UserWarning, match="that is proven"):
        issp.cqm_to_bqm(cqm)


def test_a_market_split_is_solved_by_lattice_moves():
    rng, x = random.Random(1), list(dimod.Binaries(range(22)))
    rows = [[rng.randint(1, 99) for _ in x] for _ in range(3)]
    cqm = of(
        0 * x[0], *(dimod.quicksum(map(lambda w, b: w * b, r, x)) == sum(r[::2]) for r in rows)
    )
    assert least(sample(cqm)) == 0


def test_products_and_clauses_get_their_exact_penalty():
    a, b = (dimod.Integer(name, lower_bound=2, upper_bound=200) for name in "ab")
    # The default of 40 calls finds the smaller factor for only about half of all seeds.
    assert least(sample(of(a, a * b == 83 * 107), max_calls=200)) == 83
    rng, x = random.Random(1), list(dimod.Binaries(range(60)))
    signs = [signs for signs in itertools.product([0, 1], repeat=3) if any(signs)]
    clauses = (zip(rng.sample(x, 3), rng.choice(signs), strict=True) for _ in range(260))
    cqm = of(0 * x[0], *(sum(v if sign else 1 - v for v, sign in each) >= 1 for each in clauses))
    assert least(sample(cqm)) == 0


def test_one_model_keeps_many_constraints_at_once():
    rng, x = random.Random(1), list(dimod.Binaries(range(80)))
    sums = (sum(rng.randint(3, 20) * bit for bit in rng.sample(x, 6)) for _ in range(40))
    cqm = of(-sum(rng.randint(10, 99) * bit for bit in x), *(each <= 33 for each in sums))
    bqm, invert = issp.cqm_to_bqm(cqm)
    assert least(invert(neal.Neal().sample(bqm, num_reads=100, num_sweeps=300, seed=1))) < 0


def integer(name, **bounds):
    return dimod.Integer(name, **bounds)


OVER, UNDER, REAL = dimod.Reals(["over", "under", "r"])
LARGE = [dimod.Real(k, upper_bound=1e9) for k in "abc"]
TINY = dimod.Real("t", upper_bound=1e-10)
NARROW, SPIN = dimod.Real("w", lower_bound=7, upper_bound=59 / 7), dimod.Spin("s")


@pytest.mark.parametrize(
    ("cqm", "best"),
    [
        (of(OVER + UNDER, 5 * integer("a", upper_bound=9) - OVER + UNDER == 3), 2),
        (of(OVER + UNDER, 5 * integer("a") - OVER + UNDER == 3), 2),
        (of((integer("n") - 3) ** 2), 0),
        (soft(of(-REAL), REAL <= 5, 3), -5),
        (of(-X + 0 * REAL + 0 * integer("n", lower_bound=-(2**53) + 1)), -1),
        (of(-LARGE[2], 0.3 * LARGE[0] + 0.7 * LARGE[1] - 1.1 * LARGE[2] == 0), -1e9 / 1.1),
        (of(-TINY), -1e-10),
        (of(-TINY - 1e-10 * X, TINY + 1e-10 * X <= 1.5e-10), -1.5e-10),
        (of(-3e-300 * X - 2e-300 * Y - 2e-300 * Z, 3 * X + Y + 2 * Z <= 3), -4e-300),
        (
            soft(
                of(4 * NARROW + 6 * REAL - X - 8 * SPIN),
                4 * NARROW + 9 * SPIN - X - 3 * REAL <= 18,
                0.5,
            ),
            28,
        ),
    ],
)
def test_default_bounds_and_odd_scales(cqm, best):
    samples = sample(cqm)
    found = samples.filter(lambda row: row.is_feasible).first
    assert dimod.SampleSet.from_samples_cqm(found.sample, cqm).first.is_feasible
    assert found.energy <= best + 1e-6 * abs(best) and samples.info[
        "lower_bound"
    ] <= best + 1e-6 * abs(best)


def test_bit_weights_past_int64_do_not_overflow():
    found = sample(of((integer("v", upper_bound=2**32) - 3435973836) ** 2)).first
    assert found.sample["v"] == 3435973836


def test_a_long_run_keeps_only_its_best_rows(monkeypatch):
    whole = sample(knapsack(30), max_calls=12)
    monkeypatch.setattr("issp_ocean.composites.cqm.search.results._ROWS", (20, 20))
    pruned = sample(knapsack(30), max_calls=12)
    best = np.sort(whole.record.energy[whole.record.is_feasible])[:20]
    assert len(whole) > 100 and np.sort(pruned.record.energy).tolist() == best.tolist()


def test_it_starts_from_its_own_output():
    cqm = knapsack(30)
    cqm.add_constraint(integer("n", upper_bound=9) + SPIN >= 4)
    first = sample(cqm, max_calls=10)
    again = issp.SlackFreeComposite(dimod.RandomSampler()).sample_cqm(
        cqm, initial_states=first, max_calls=1
    )
    assert least(again) <= least(first)
    with pytest.raises(issp.InputError, match="gives 'n' a value"):
        sample(cqm, initial_states=dict(first.first.sample) | {"n": 10})


def test_tuple_labels_and_the_inverter_survive_json():
    cqm = of(-2 * dimod.Binary(("x", 1)) - 3 * Y - REAL)
    cqm.add_constraint(dimod.Binary(("x", 1)) + 2 * Y + REAL <= 2.5, label=("c", 1))
    samples = sample(cqm, max_calls=2)
    restored = dimod.SampleSet.from_serializable(json.loads(json.dumps(samples.to_serializable())))
    assert least(restored) == least(samples) and samples.info["prices"]["c", 1] > 0
    bqm, invert = issp.cqm_to_bqm(cqm)
    copy = type(invert).from_dict(json.loads(json.dumps(invert.to_dict(), allow_nan=False)))
    reads = dimod.ExactSolver().sample(bqm)
    assert copy(reads) == invert(reads)


def test_a_wide_unary_integer_is_refused_before_its_bits_are_made():
    a, b = (integer(name, upper_bound=2 * 10**6) for name in "ab")
    with pytest.raises(issp.ModelTooLargeError, match="'a' takes the most bits"):
        issp.cqm_to_bqm(of(-a * 2 - b, 3 * a + 2 * b <= 7 * 10**6), encoding="unary")


def test_ctrl_c_during_completion_keeps_the_reads(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("issp_ocean.composites.cqm.program.completion.Completer.fill", interrupt)
    with pytest.raises(issp.Interrupted) as caught:
        sample(knapsack(), num_reads=7, fill=False)
    assert len(caught.value.sampleset) == 7
