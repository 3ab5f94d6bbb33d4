"""The composite against dimod's exact CQM solver, and the jobs that it sends."""

import copy
import random

import dimod
import minorminer
import neal
import numpy as np
import pytest
from dwave.system import EmbeddingComposite

import issp_ocean as issp
from tests.helpers import ENCODINGS, Constant, Spy, fleet, least_cost
from tests.samplers.test_spending import Chip


def random_cqm(seed):
    """Every kind of variable and constraint, around a planted sample."""
    rng, cqm = random.Random(seed), dimod.CQM()
    x = [dimod.Binary(f"b{i}") for i in range(4)] + [dimod.Spin("s")]
    x += [dimod.Integer("i", lower_bound=-2, upper_bound=3), dimod.Integer("j", upper_bound=5)]
    planted = {f"b{i}": rng.randint(0, 1) for i in range(4)} | {"s": rng.choice([-1, 1])}
    planted |= {"i": rng.randint(-2, 3), "j": rng.randint(0, 5) * planted["b3"]}

    def number():
        return rng.choice([rng.randint(-9, 9), rng.randint(-40, 40) / 4])

    pairs = sum(number() * rng.choice(x) * rng.choice(x) for _ in range(3))
    cqm.set_objective(sum(number() * v for v in x) + pairs + 3)
    for _ in range(rng.randint(1, 3)):
        side = sum(number() * v for v in rng.sample(x, rng.randint(1, 6))) + rng.randint(0, 2)
        value, room = side.energy(planted), rng.randint(0, 6) / 2
        senses = [side <= value + room, side >= value - room, -side <= room - value, side == value]
        for constraint in rng.sample(senses, rng.randint(1, 2)):
            cqm.add_constraint(constraint)
    count = sum(planted[f"b{i}"] for i in range(3))
    if count == 1 and seed % 2:
        cqm.add_discrete(["b0", "b1", "b2"])
    elif count <= 1:
        cqm.add_constraint(sum(x[:3]) <= 1)
    if seed % 3:
        cqm.add_constraint(x[6] - 5 * x[3] <= 0)
    if seed % 3 == 1 and planted["j"] >= 2 * planted["b3"]:
        cqm.add_constraint(x[6] - 2 * x[3] >= 0)
    return cqm


def feasible_rows(samples):
    rows = samples.filter(lambda row: row.is_feasible).data(["sample", "energy"])
    return {(frozenset(sample.items()), energy) for sample, energy in rows}


def knapsack(n=12, seed=0):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    cqm.set_objective(dimod.BQM(dict(enumerate(-rng.integers(1, 99, n))), {}, 0, "BINARY"))
    weights = rng.integers(1, 99, n)
    cqm.add_constraint_from_iterable(enumerate(weights), "<=", weights.sum() // 2, label="weight")
    return cqm


def chain(n):
    cqm, x = dimod.CQM(), [dimod.Binary(f"x{i}") for i in range(n)]
    cqm.set_objective(-dimod.quicksum(x))
    for i in range(0, n - 2, 2):
        cqm.add_constraint(2 * x[i] + 3 * x[i + 1] + 2 * x[i + 2] <= 5)
    return cqm


@pytest.mark.parametrize("seed", range(40))
def test_the_bits_reach_every_feasible_sample_and_no_other(seed):
    cqm, spy = random_cqm(seed), Spy(dimod.ExactSolver())
    encoding = ENCODINGS[seed % 5] if seed < 5 else "binary"
    samples = issp.SlackFreeComposite(spy, encoding=encoding).sample_cqm(cqm)
    assert feasible_rows(samples) == feasible_rows(dimod.ExactCQMSolver().sample_cqm(cqm))
    assert len(spy.models) == samples.info["calls"] <= 1


def test_neal_nearly_always_finds_the_optimum_of_a_small_cqm():
    found = 0
    for cqm in map(random_cqm, range(100, 130)):
        samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=0)
        ours, exact = (x.record for x in (samples, dimod.ExactCQMSolver().sample_cqm(cqm)))
        found += ours.energy[ours.is_feasible].min() == exact.energy[exact.is_feasible].min()
    assert found >= 28


@pytest.mark.parametrize("seed", range(20))
def test_it_answers_as_leap_does(seed):
    cqm = random_cqm(seed)
    before = copy.deepcopy(cqm)
    samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=seed, max_calls=5)
    expected = dimod.SampleSet.from_samples_cqm(samples, cqm)
    for name in "energy", "is_feasible", "is_satisfied":
        assert (samples.record[name] == expected.record[name]).all()
    assert samples.info["constraint_labels"] == list(cqm.constraints) and cqm.is_equal(before)


def test_the_price_of_a_limit_is_what_a_unit_of_it_is_worth():
    x, cqm = [dimod.Integer(i, upper_bound=15) for i in range(4)], dimod.CQM()
    cqm.set_objective(-9 * x[0] - 7 * x[1] - 5 * x[2] - x[3])
    cqm.add_constraint(sum(x) <= 37, label="binds")
    cqm.add_constraint(sum(x) >= 2, label="other end")
    cqm.add_constraint(x[0] - x[1] + x[3] <= 20, label="loose")
    prices = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=0).info["prices"]
    assert prices == {"binds": pytest.approx(5, abs=2), "other end": 0, "loose": 0}


def test_a_problem_with_a_limit_of_the_users_own():
    case = fleet(12, 0) | {"tolerance": 0}
    problem, cqm = issp.Problem(**case), dimod.CQM()
    cqm.add_constraint(dimod.quicksum(issp.add_to_cqm(cqm, problem).selected) <= 3)
    samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=0)
    best = issp.decode(problem, samples).first
    assert best.is_feasible and best.num_selected <= 3
    assert best.cost <= 1.03 * least_cost(case | {"max_count": 3})


def test_feasibility_is_exact_where_dimod_allows_a_millionth():
    x, y, z, cqm = *dimod.Binaries("xyz"), dimod.CQM()
    cqm.add_constraint(10**9 * x + y + z <= 10**9 + 1)
    cqm.add_constraint(0.1 * x + 0.1 * y + 0.1 * z <= 0.3)
    samples = issp.SlackFreeComposite(Constant(1)).sample_cqm(cqm, max_calls=1)
    assert samples.record.is_satisfied.tolist() == [[False, True]]


def test_with_no_feasible_read_it_still_returns_its_samples():
    cqm = knapsack()
    cqm.add_constraint_from_iterable(((i, 2) for i in range(12)), "==", 7)
    samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, max_calls=3, num_reads=5)
    assert len(samples) == 15 and not samples.record.is_feasible.any()


def test_a_cqm_with_nothing_to_choose_needs_no_call():
    cqm = dimod.CQM()
    assert issp.SlackFreeComposite(spy := Spy()).sample_cqm(cqm).record.is_feasible.all()
    cqm.add_constraint(dimod.Integer("n", upper_bound=9) == 4)
    assert issp.SlackFreeComposite(spy).sample_cqm(cqm).first.sample == {"n": 4} and not spy.models


def test_a_sparse_cqm_gives_one_sparse_graph_with_no_slack():
    issp.SlackFreeComposite(spy := Spy()).sample_cqm(chain(201), max_calls=3)
    assert {bqm.shape for bqm in spy.models} == {(201, 300)}


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda cqm: cqm.add_variable("REAL", "r"), "'r' is real"),
        (lambda cqm: cqm.add_variable("INTEGER", "n"), "'n' has no useful bound"),
        (lambda cqm: cqm.add_constraint([(0, 1, 1)], "<=", 0, "q"), "'q' is quadratic"),
        (lambda cqm: cqm.add_constraint([(0, 1)], "<=", 0, "s", weight=2), "'s' is soft"),
        (lambda cqm: cqm.add_constraint([(0, np.nan)], "<=", 0, "x"), "'x' has a number that"),
        (lambda cqm: cqm.add_variable("INTEGER", "w", upper_bound=10**9), "'w' takes the most"),
        (lambda cqm: None, "'weight' couples the most"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name_before_any_call(add, message):
    add(cqm := knapsack())
    with pytest.raises(issp.InputError, match=message):
        issp.SlackFreeComposite(spy := Spy(), encoding="unary", max_terms=50).sample_cqm(cqm)
    assert not spy.models


def test_limits_seeds_and_parameters():
    composite, cqm = issp.SlackFreeComposite(spy := Spy()), knapsack(30)
    first, again = (composite.sample_cqm(cqm, seed=3, max_calls=4, num_reads=7) for _ in "12")
    assert first == again and len(first) == 28 and {x["num_reads"] for x in spy.given} == {7}
    assert composite.sample_cqm(cqm, max_seconds=0).info["calls"] == 1
    assert composite.sample_cqm(cqm, num_reads=1).info["calls"] == 40
    assert isinstance(composite, dimod.Composite) and composite.child is spy
    with pytest.raises(issp.InputError, match="no parameter 'num_raeds'"):
        issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, num_raeds=3)


def test_a_long_run_has_a_bar(monkeypatch, capsys):
    monkeypatch.setattr("issp_ocean.solution.progress_bar._DELAY_SECONDS", 0)
    issp.SlackFreeComposite(neal.Neal()).sample_cqm(knapsack(), max_calls=2, progress_bar=True)
    assert " calls" in capsys.readouterr().err


def failing_on_third_call(error):
    def change(sampleset):
        if len(spy.models) == 3:
            raise error
        return sampleset

    return issp.SlackFreeComposite(spy := Spy(change=change))


@pytest.mark.parametrize(
    ("error", "raised"), [(KeyboardInterrupt, issp.Interrupted), (OSError, issp.SamplerError)]
)
def test_nothing_is_lost_when_a_call_ends_badly(error, raised):
    with pytest.raises(raised) as caught:
        failing_on_third_call(error).sample_cqm(knapsack(), num_reads=5)
    assert len(caught.value.sampleset) == 10
    problem = issp.Problem([51, 50, 50], [51, 50, 50], 100)
    with pytest.raises(raised) as caught:
        issp.solve(problem, failing_on_third_call(error), seed=0, num_reads=100)
    assert (caught.value.solution.total, caught.value.solution.found_by) == (100, "sampler")


def counting_embeddings(chip, found):
    def find(*arguments, **options):
        found.append(minorminer.find_embedding(*arguments, **options, random_seed=0))
        return found[-1]

    return issp.SlackFreeComposite(EmbeddingComposite(chip, find_embedding=find))


@pytest.mark.parametrize("cqm", [knapsack(8), chain(41)], ids=["dense", "larger than the clique"])
def test_a_chip_gets_five_jobs_and_one_embedding(cqm):
    samples = counting_embeddings(chip := Chip(), found := []).sample_cqm(
        cqm, max_seconds=60, seed=0
    )
    assert (len(chip.jobs), len(found), samples.info["calls"]) == (5, 1, 5)
    assert samples.record.num_occurrences.sum() == 5 * 20  # none of them are neal's


def test_a_model_that_the_chip_cannot_hold_sends_no_job():
    with pytest.raises(issp.ModelTooLargeError, match="200 variables"):
        issp.SlackFreeComposite(chip := Chip()).sample_cqm(knapsack(200))
    assert not chip.jobs


@pytest.mark.usefixtures("brief_proofs")
@pytest.mark.parametrize("n", [20, 200], ids=["whole", "cores"])
@pytest.mark.parametrize(("limits", "jobs"), [({"max_seconds": 60}, 5), ({"max_calls": 7}, 7)])
def test_inside_solve_the_loops_do_not_multiply(n, limits, jobs):
    composite = issp.SlackFreeComposite(EmbeddingComposite(chip := Chip()))
    solution = issp.solve(issp.generators.sparse(n, seed=0), composite, seed=0, **limits)
    assert len(chip.jobs) == solution.sampler_calls == jobs
