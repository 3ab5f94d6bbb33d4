"""Every kind of variable and constraint, against dimod's exact solver and its own verdicts."""

import copy
import io
import itertools

import dimod
import neal
import numpy as np
import pytest

import issp_ocean as issp
from tests.composites.cqm.cases import knapsack, least, of, optimum, random_cqm
from tests.helpers import ENCODINGS, Constant, Spy

pytestmark = pytest.mark.filterwarnings("ignore:no row is feasible")


def sampled(cqm, child=None, encoding="binary", **options):
    composite = issp.SlackFreeComposite(child or neal.Neal(), encoding=encoding)
    return composite.sample_cqm(cqm, seed=0, **options)


def feasible_rows(samples):
    rows = samples.filter(lambda row: row.is_feasible).data(["sample", "energy"])
    return {(frozenset(sample.items()), round(energy, 6)) for sample, energy in rows}


@pytest.mark.parametrize("seed", range(40))
def test_the_bits_reach_every_feasible_sample_and_no_other(seed):
    cqm, spy = random_cqm(seed), Spy(dimod.ExactSolver())
    samples = sampled(cqm, spy, ENCODINGS[seed % 5] if seed < 5 else "binary", fill=False)
    assert feasible_rows(samples) == feasible_rows(dimod.ExactCQMSolver().sample_cqm(cqm))
    assert len(spy.models) == samples.info["calls"] <= 1 and not samples.record.is_filled.any()


def test_neal_nearly_always_finds_the_optimum_of_a_small_cqm():
    cqms = list(map(random_cqm, range(100, 120)))
    found = [least(sampled(cqm, max_calls=12)) == pytest.approx(optimum(cqm)) for cqm in cqms]
    assert sum(found) >= 19


@pytest.mark.parametrize("seed", range(20))
def test_it_answers_as_leap_does(seed):
    cqm = random_cqm(seed)
    before = copy.deepcopy(cqm)
    samples = sampled(cqm, encoding=ENCODINGS[seed % 5], max_calls=5)
    expected = dimod.SampleSet.from_samples_cqm(samples, cqm)
    assert samples.record.energy == pytest.approx(expected.record.energy)
    for name in "is_feasible", "is_satisfied":
        assert (samples.record[name] == expected.record[name]).all()
    assert samples.info["constraint_labels"] == list(cqm.constraints) and cqm.is_equal(before)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_reals_are_filled_and_marked(encoding):
    on, x, y = dimod.Binary("on"), dimod.Real("x", upper_bound=7), dimod.Real("y", lower_bound=-1)
    cqm = of(5 * on + x + 4 * y, x + y == 3.14159, x - 7 * on <= 0)
    samples = sampled(cqm, encoding=encoding, max_calls=6)
    best = samples.filter(lambda row: row.is_feasible).first
    assert (
        samples.record.is_filled.any()
        and samples.record.is_feasible[samples.record.is_filled].all()
    )
    assert best.sample == pytest.approx({"on": 1, "x": 4.14159, "y": -1})
    assert not sampled(cqm, fill=False, max_calls=2).record.is_filled.any()


def test_a_soft_limit_on_reals_is_broken_just_where_that_pays():
    x, y = dimod.Real("x", upper_bound=9), dimod.Real("y", upper_bound=9)
    cqm = of(-3 * x - y)
    cqm.add_constraint(x + y <= 4.5, weight=2)
    assert least(sampled(cqm, max_calls=1)) == pytest.approx(-27 + 2 * 4.5)


@pytest.mark.parametrize("penalty", ["linear", "quadratic"])
def test_the_fine_of_a_soft_limit_on_two_bits_is_exact(penalty):
    a, b, c = dimod.Binaries("abc")
    cqm = of(a - 2 * b * c)
    for limit in 7.5 * a <= 6, 2 * a - 3 * b + a * b >= 1, b + 2 * c == 1:
        cqm.add_constraint(limit, weight=5, penalty=penalty)
    bqm, _ = issp.cqm_to_bqm(cqm)
    exact = dimod.ExactCQMSolver().sample_cqm(cqm)
    assert bqm.energies(exact) == pytest.approx(exact.record.energy)


def test_products_that_must_be_zero_and_those_that_dimod_makes():
    a, b = dimod.Integer("a", upper_bound=5), dimod.Integer("b", upper_bound=6)
    assert least(sampled(of(-3 * a - 2 * b, a * b == 0), max_calls=8)) == -15
    poly = {("a", "b", "c"): -3, ("b", "c", "d"): 2, ("a", "d"): -2, ("a", "b", "d"): 0.5}
    cqm = dimod.make_quadratic_cqm(poly, "BINARY")
    assert least(sampled(cqm, max_calls=4)) == optimum(cqm) == -3


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_semi_integers_penalty_as_a_constraint(encoding):
    x = issp.semi_integer("x", 4, 8, encoding=encoding)
    cqm = of((x.value() - 3) ** 2, x.penalty() == 0)
    assert least(sampled(cqm, max_calls=4)) == optimum(cqm) == 1


@pytest.mark.parametrize(("kind", "best"), [("General\n x\n", 3), ("", 10 / 3)])
def test_an_lp_file_with_default_bounds(kind, best):
    text = f"Maximize\n obj: x\nSubject To\n c: 3 x <= 10\n{kind}End\n"
    samples = sampled(dimod.lp.load(io.BytesIO(text.encode())), max_calls=2)
    assert least(samples) == pytest.approx(-best)


def test_bounds_from_several_limits_or_from_the_objective():
    x, y = dimod.Integer("x"), dimod.Integer("y")
    assert least(sampled(of(-x - y, 2 * x - y <= 4, 2 * y - x <= 4), max_calls=4)) == -8
    a, span = dimod.Integer("a", upper_bound=9), dimod.Real("span")
    assert least(sampled(of(span, span - a >= 1, span + a >= 8), max_calls=4)) == pytest.approx(5)


@pytest.mark.parametrize(("encoding", "value"), list(itertools.product(ENCODINGS, [0, 1])))
def test_no_row_is_outside_its_bounds(encoding, value):
    x, y = (dimod.Integer(name, upper_bound=5) for name in "xy")
    for child in Constant(value), dimod.RandomSampler():
        rows = sampled(of(-x - y, x + y <= 8), child, encoding, max_calls=2).record.sample
        assert 0 <= rows.min() <= rows.max() <= 5


def test_whole_numbers_are_judged_exactly_and_others_as_dimod_does():
    def verdicts(cqm):
        return sampled(cqm, Constant(1), max_calls=1, fill=False).record.is_satisfied[0].tolist()

    x, y, z = dimod.Binaries("xyz")
    limits = 10**9 * x + y + z <= 10**9 + 1, 0.1 * x + 0.1 * y + 0.1 * z <= 0.3
    assert verdicts(of(x, *limits, 2**60 * x + y + z - 2**60 * x * y <= 1)) == [False, True, False]
    x, y = dimod.Integer("x", upper_bound=30003), dimod.Integer("y", upper_bound=10001)
    assert verdicts(of(-x, 0.1 * x - 0.3 * y == 0)) == [True]


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda cqm: cqm.set_objective(-dimod.Real("r")), r"'r' has no useful.*set_upper_bound"),
        (lambda cqm: cqm.set_objective(-dimod.Integer("n")), "'n' has no useful bound"),
        (lambda cqm: cqm.add_constraint([(0, np.nan)], "<=", 0, "x"), "'x' has a number that"),
        (lambda cqm: cqm.add_variable("INTEGER", "w", upper_bound=10**12), "'w' takes the most"),
        (lambda cqm: None, "'weight' couples the most"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name_before_any_call(add, message):
    add(cqm := knapsack())
    composite = issp.SlackFreeComposite(spy := Spy(), encoding="unary", max_terms=50)
    with pytest.raises(issp.InputError, match=message):
        composite.sample_cqm(cqm, fill=False)
    assert not spy.models
