"""The composite as a sampler: its limits, its children and the jobs that it sends."""

import dimod
import minorminer
import neal
import numpy as np
import pytest
from dwave.samplers import TreeDecompositionSolver
from dwave.system import EmbeddingComposite, LeapHybridSampler

import issp_ocean as issp
from tests.composites.cqm.cases import chain, knapsack, least, of, optimum, reads_of
from tests.helpers import Spy, fleet, least_cost
from tests.sampling.test_spending import Chip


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


def test_with_no_feasible_row_it_names_the_worst_constraint_and_returns_its_samples():
    cqm = knapsack()
    cqm.add_constraint_from_iterable(((i, 2) for i in range(12)), "==", 7, label="odd")
    with pytest.warns(UserWarning, match=r"no row is feasible.*most: 'odd' \(100%\)"):
        samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, max_calls=3, num_reads=5)
    assert len(samples) == 15 and not samples.record.is_feasible.any()


def test_weights_and_prices_stay_bounded_when_an_equality_is_never_met():
    a, b, c = (dimod.Integer(name, upper_bound=5) for name in "abc")
    cqm = of(a + b + c, 2 * a + 4 * b + 6 * c == 25)
    with pytest.warns(UserWarning, match="no row is feasible"):
        samples = issp.SlackFreeComposite(spy := Spy()).sample_cqm(cqm, max_calls=100, num_reads=2)
    assert max(bqm.maximum_energy_delta() for bqm in spy.models) < 1e7
    assert max(map(abs, samples.info["prices"].values())) < 100


def test_with_no_constraints_the_limits_on_calls_still_hold():
    cqm = dimod.CQM.from_bqm(dimod.generators.ran_r(1, 30, seed=0))
    assert issp.SlackFreeComposite(Spy()).sample_cqm(cqm, max_calls=6).info["calls"] == 6


def test_a_script_for_leaps_cqm_sampler_runs(leap):
    cqm, sampler = knapsack(), issp.SlackFreeComposite(neal.Neal())
    samples = sampler.sample_cqm(cqm, sampler.min_time_limit(cqm) / 20, label="Monday")
    assert samples.info["problem_label"] == "Monday" and len(samples)
    with LeapHybridSampler(endpoint=leap.endpoint) as solver:
        sampler = issp.SlackFreeComposite(solver)
        samples = sampler.sample_cqm(cqm, sampler.min_time_limit(cqm) + 1, label="Monday")
    (job,) = leap.problems.values()
    assert (job["label"], job["params"]["time_limit"]) == ("Monday", 4)
    assert samples.info["problem_ids"] == ["problem-1"]


def test_a_hybrid_solver_that_returns_its_ground_state_mostly_gives_a_feasible_row():
    def lowest(seed):
        child = Spy(dimod.ExactSolver(), change=lambda answer: answer.truncate(1))
        child.properties = {"category": "hybrid"}
        samples = issp.SlackFreeComposite(child).sample_cqm(knapsack(12, seed), seed=0)
        assert len(reads_of(samples)) == len(child.models) == 1
        return reads_of(samples).first

    assert sum(lowest(seed).is_feasible for seed in range(10)) >= 9


def test_the_bits_of_an_integer_have_strings_as_labels_that_are_not_taken():
    x, y = dimod.Integer("x", upper_bound=9), dimod.Integer("y", upper_bound=9)
    taken = dimod.Binary("x.binary.0.1")
    cqm = of(-x - 2 * y - taken, x + y + taken <= 12)
    samples = issp.SlackFreeComposite(spy := Spy()).sample_cqm(cqm, seed=0, fill=False)
    assert {type(v) for bqm in spy.models for v in bqm.variables} == {str}
    assert least(samples) == -21


def test_max_variables_holds_in_every_call_and_later_calls_open_others():
    cqm = knapsack(16)
    samples = issp.SlackFreeComposite(spy := Spy(), max_variables=6).sample_cqm(cqm, seed=0)
    assert (
        max(len(bqm) for bqm in spy.models) <= 6 < len({v for x in spy.models for v in x.variables})
    )
    assert least(samples) <= 0.99 * optimum(cqm)


def test_a_tree_decomposition_takes_a_large_sparse_model_whole():
    samples = issp.SlackFreeComposite(TreeDecompositionSolver()).sample_cqm(chain(61), max_calls=1)
    assert least(samples) <= -45  # the best is all but one of each four
    dense = issp.SlackFreeComposite(TreeDecompositionSolver()).sample_cqm(knapsack(61), max_calls=9)
    assert reads_of(dense).record.is_feasible.any()


def test_a_cqm_with_nothing_to_choose_needs_no_call():
    cqm = dimod.CQM()
    assert issp.SlackFreeComposite(spy := Spy()).sample_cqm(cqm).record.is_feasible.all()
    cqm.add_constraint(dimod.Integer("n", upper_bound=9) == 4)
    assert issp.SlackFreeComposite(spy).sample_cqm(cqm).first.sample == {"n": 4} and not spy.models


def test_limits_seeds_and_parameters():
    composite, cqm = issp.SlackFreeComposite(spy := Spy()), knapsack(30)
    first, again = (composite.sample_cqm(cqm, seed=3, max_calls=4, num_reads=7) for _ in "12")
    assert np.array_equal(first.record, again.record)
    assert len(reads_of(first)) == 28 and {x["num_reads"] for x in spy.given} == {7}
    assert composite.sample_cqm(cqm, max_seconds=0).info["calls"] == 1
    assert composite.sample_cqm(cqm, num_reads=1).info["calls"] == 40
    assert isinstance(composite, dimod.Composite) and composite.child is spy
    with pytest.raises(issp.InputError, match="no parameter 'num_raeds'"):
        issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, num_raeds=3)


def test_a_long_run_has_a_bar(monkeypatch, capsys):
    monkeypatch.setattr("issp_ocean.common.progress_bar._DELAY_SECONDS", 0)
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
    assert len(reads_of(caught.value.sampleset)) == 10
    problem = issp.Problem([53, 50, 50, 51], [53, 50, 50, 51], 102)  # whose LP bound stays open
    with pytest.raises(raised) as caught:
        issp.solve(problem, failing_on_third_call(error), seed=0, num_reads=100)
    assert (caught.value.solution.total, caught.value.solution.found_by) == (101, "sampler")


def counting_embeddings(chip, found):
    def find(*arguments, **options):
        found.append(minorminer.find_embedding(*arguments, **options, random_seed=0))
        return found[-1]

    return issp.SlackFreeComposite(EmbeddingComposite(chip, find_embedding=find))


@pytest.mark.parametrize("cqm", [knapsack(8), chain(41)], ids=["dense", "larger than the clique"])
def test_a_chip_gets_five_jobs_and_one_embedding(cqm, monkeypatch):
    monkeypatch.setattr("issp_ocean.composites.cqm.program.bound.Bound.is_met_by", lambda *_: False)
    samples = counting_embeddings(chip := Chip(), found := []).sample_cqm(
        cqm, max_seconds=3600, seed=0
    )
    assert (len(chip.jobs), len(found), samples.info["calls"]) == (5, 1, 5)
    assert (
        samples.record.num_occurrences[~samples.record.is_filled].sum() == 5 * 20
    )  # none of them are neal's


def test_a_cqm_that_the_chip_cannot_hold_goes_in_parts():
    samples = issp.SlackFreeComposite(chip := Chip()).sample_cqm(knapsack(200), seed=0)
    assert len(chip.jobs) == 5 and reads_of(samples).record.is_feasible.any()
    assert (
        "chain_break_fraction" in samples.data_vectors
        and "qpu_access_time" in samples.info["timing"]
    )


@pytest.mark.usefixtures("brief_proofs")
@pytest.mark.parametrize("n", [20, 200], ids=["whole", "neighbourhoods"])
@pytest.mark.parametrize(("limits", "jobs"), [({"max_seconds": 3600}, 5), ({"max_calls": 7}, 7)])
def test_inside_solve_the_loops_do_not_multiply(n, limits, jobs):
    composite = issp.SlackFreeComposite(EmbeddingComposite(chip := Chip()))
    solution = issp.solve(issp.generators.sparse(n, seed=0), composite, seed=0, **limits)
    assert len(chip.jobs) == solution.sampler_calls == jobs


def test_openjij_takes_integers_and_any_labels():
    openjij = pytest.importorskip("openjij")
    x, y = dimod.Integer(("x", 1), upper_bound=9), dimod.Binary(("y", 2))
    cqm = of(-x - 3 * y - dimod.Binary(7), x + 4 * y <= 10)
    samples = issp.SlackFreeComposite(openjij.SASampler()).sample_cqm(cqm, max_calls=4)
    assert least(samples) == optimum(cqm)


def test_a_few_lumpy_items_under_many_limits():
    def case(seed):
        rng, x = np.random.default_rng(seed), list(dimod.Binaries(range(10)))
        sizes = rng.lognormal(3, 1.2, 10)
        rows = (sizes * rng.uniform(0.5, 1.5, (9, 10))).round()
        return of(-(rows[0] @ x), *(row @ x <= row.sum() // 2 for row in rows[1:]))

    for cqm in map(case, range(4)):
        samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=0)
        assert least(samples) == optimum(cqm)
