import math

import dimod
import neal
import openjij
import pytest
from dwave import system
from dwave.system.testing import MockDWaveSampler

import issp_ocean as issp
from issp_ocean.cli.main import main
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.solver.preflight_report import Comparison, Preflight
from tests.helpers import ROOT, WORKED
from tests.sampling.test_spending import Chip


def chip(topology="pegasus", shape=(4,), **options):
    return Chip(topology, shape, **options)


def read_fleet():
    columns = {"fixed_cost_column": 4, "unit_cost_column": 5, "required_column": 6}
    return issp.read_problem(ROOT / "examples" / "fleet.csv", 900, step="auto", **columns)


def figures(chip_share, random_share, neal_share=0.5, reads=1000):
    shares = {"chip_share": chip_share, "neal_share": neal_share, "random_share": random_share}
    return Preflight(True, 10, chain_strength=1, reads=reads, **shares)


def knapsacks(count):
    cqm = dimod.CQM()
    x = [[dimod.Binary(f"x{k}.{item}") for item in range(3)] for k in range(count)]
    cqm.set_objective(-sum((2 + item) * bit for row in x for item, bit in enumerate(row)))
    for a, b, c in x:
        cqm.add_constraint(3 * a + 4 * b + 6 * c <= 8)
    return cqm


def test_a_problems_formulations_are_compared_with_no_job():
    report = issp.preflight(WORKED, mock := chip())
    window, qubo = report.rows["window"], report.rows["qubo"]
    assert not mock.jobs and report.best in ("window", "lattice")
    assert window.beats_chance and qubo.chip_share < qubo.neal_share / 5
    optimal = issp.decode(WORKED, dimod.ExactSolver().sample(issp.build_window(WORKED))).record
    share = (optimal.is_feasible & (optimal.total == 100)).mean()
    assert window.random_share == pytest.approx(share, abs=0.01)
    assert "simulation" in str(report)


def test_a_known_answer_is_not_sent_for():
    report = issp.preflight(WORKED, chip("zephyr", (2, 4)))
    assert (report.best, report.recommended) == ("lattice", None)
    assert "already known" in report.advice and "Send" not in str(report)
    assert "all the same, use issp.build_window(problem)" in report.advice


def test_a_job_that_follows_the_advice_finds_the_optimum():
    sizes = [6, 3, 8, 9]  # the closest total is 12, from 3 and 9
    problem = issp.Problem(sizes, sizes, 13, fixed_cost=[18, 10, 2, 8])
    report = issp.preflight(problem, qpu := chip("zephyr", (2, 4)))
    name = report.recommended
    assert report.advice.startswith(f"Send the {name} model: issp.{report.calls[name]}")
    bqm = eval(f"issp.{report.calls[name]}")
    strength = report.rows[name].chain_strength
    reads = system.EmbeddingComposite(issp.SimulatedQPU("zephyr", [2], seed=1)).sample(
        bqm, num_reads=500, chain_strength=strength, embedding_parameters={"random_seed": 0}
    )
    best = issp.decode(problem, reads, repair=True).first
    assert (best.total, best.cost) == (12, 18) and not qpu.jobs


def test_the_advised_chain_strength_suits_the_users_own_embedding():
    lower = [51, 29, 119, 42, 128, 60, 134, 86, 141, 138, 86, 41, 26, 81, 74, 66, 137, 119, 43, 136]
    problem = issp.Problem(lower, [x + x // 5 for x in lower], 873)
    qpu = issp.SimulatedQPU("zephyr", [3, 4], seed=1)
    row = issp.preflight(problem, qpu).rows["window"]
    reads = system.EmbeddingComposite(qpu).sample(
        issp.build_window(problem),
        num_reads=300,
        answer_mode="raw",
        chain_strength=row.chain_strength,
        embedding_parameters={"random_seed": 0, "tries": 1},
    )
    answers = issp.decode(problem, reads).record
    is_good = answers.is_feasible & (answers.total == 873)
    assert answers.num_occurrences[is_good].sum() / 300 > 0.75 * row.chip_share > row.random_share
    assert row.broken_chains < 0.1  # above which a solution warns of them


@pytest.mark.parametrize("seed", [0, 1])
def test_a_few_lucky_reads_are_no_reason_to_send_a_model(seed):
    report = issp.preflight(read_fleet(), chip("zephyr", (2, 4)), seed=seed)
    assert report.rows["window"].fits and report.recommended is None
    assert report.advice == (
        "No model of the whole problem suits this chip. "
        "No job is needed either: solve_exact returns the optimum."
    )
    assert "does not rely on that model" in report.solve_plan


@pytest.mark.parametrize(
    ("row", "verdict"),
    [
        (figures(0.02, 0), "should have a good one"),
        (figures(0.02, 0, reads=100), "too rare"),
        (figures(0.004, 0.001), "no better than chance"),
        (figures(0.008, 0), "too rare"),
        (figures(0.4, 0.25), "little better"),
        (figures(0.1, 0.001, neal_share=0), "luck"),
    ],
)
def test_advice_allows_for_the_number_of_reads(row, verdict):
    assert verdict in row.verdict
    report = Comparison({"window": row}, {"window": "build_window(problem)"})
    is_sent = verdict.startswith("should")
    assert (report.recommended == "window") == is_sent == report.advice.startswith("Send")


def test_reads_that_share_one_jobs_errors_count_for_less():
    bqm = dimod.BQM({"large": 4, "small": 0.1}, {}, 0, "SPIN")
    steady, blurred = (issp.preflight(bqm, chip(beta=100, error=x)) for x in (0, 0.5))
    assert steady.independent_reads == steady.reads == 1000 and steady.chip_share == 1
    assert blurred.independent_reads < 100 and blurred.least_chip_share < blurred.chip_share - 0.1


def test_a_problem_with_no_answer_needs_no_job():
    report = issp.preflight(issp.Problem([4, 6], [4, 6], 5, tolerance=0), chip())
    assert report.best is None and "no feasible answer" in str(report)


@pytest.mark.parametrize(
    "problem",
    [WORKED, read_fleet(), issp.generators.sparse(200, seed=0), issp.Problem([1], [2], 9)],
)
def test_it_says_what_solve_then_sends(problem, brief_proofs, monkeypatch):
    monkeypatch.setattr("issp_ocean.solver.preflight._EXACT_WORK", 1e6)
    report = issp.preflight(problem, qpu := chip(shape=(3,)))
    tracked = dimod.TrackingComposite(system.EmbeddingComposite(qpu))
    issp.solve(problem, tracked, seed=0, return_embedding=True)
    if not tracked.inputs:
        assert report.solve_plan.startswith("solve(seed=0) would send no job")
        return
    variables = tracked.inputs[0]["bqm"].num_variables
    assert f"of {variables} variables" in report.solve_plan
    if "one job" in report.solve_plan:
        assert len(qpu.jobs) == 1
    else:  # a lucky first job may end the search
        assert "at most 5 jobs" in report.solve_plan and len(qpu.jobs) <= 5
    if "window" in report.solve_plan:  # the fleet's is priced, and the other is not
        sent = tracked.outputs[0].info["embedding_context"]["chain_strength"]
        assert report.rows["window"].chain_strength == pytest.approx(sent, rel=0.05)


def test_it_uses_the_samplers_own_ranges_and_temperature():
    def mock(topology="pegasus", **properties):
        return MockDWaveSampler(topology_type=topology, properties=properties)

    fields = dimod.BQM({"large": 4, "small": 0.1}, {}, 0, "SPIN")
    coupling = dimod.BQM({}, {"ab": -2, "cd": -0.1}, 0, "SPIN")
    for bqm, qpu, beta_times_bias in [
        (fields, mock(), 4.5 * 0.1),
        (fields, mock("zephyr"), 8.4 * 0.1),
        (fields, mock(h_range=[-12, 12]), 4.5 * 0.3),
        (coupling, mock(extended_j_range=[-6, 1]), 4.5 * 0.3),
    ]:
        share = (1 + math.tanh(beta_times_bias)) / 2
        assert issp.preflight(bqm, qpu).chip_share == pytest.approx(share, abs=0.06)


def test_it_says_when_a_chip_is_no_better_than_chance_or_too_small():
    bqm = issp.build_window(issp.generators.psix(20, seed=1))
    report = issp.preflight(bqm, chip())
    assert report.qubits >= 20 and "no better than chance" in str(report)
    assert not issp.preflight(bqm, chip("chimera", (2, 2, 4))).fits
    with pytest.raises(issp.InputError, match="no graph of qubits"):
        issp.preflight(bqm, neal.Neal())


def test_a_sparse_model_gets_chains_of_its_own(monkeypatch):
    monkeypatch.setattr("issp_ocean.solver.preflight._EMBEDDING_SECONDS", 600)  # on a busy machine
    ring = dimod.BQM({}, {(k, (k + 1) % 100): -1 for k in range(100)}, 0, "SPIN")
    assert issp.preflight(ring, chip()).qubits < 150


def test_the_solver_estimates_the_time_and_a_dry_run_shows_it(leap, capsys):
    with system.DWaveSampler(endpoint=leap.endpoint) as qpu:
        report = issp.preflight(issp.build_window(WORKED), qpu)
        assert report.qpu_seconds == qpu.solver.estimate_qpu_access_time(report.qubits, 500) / 1e6
    units = str(ROOT / "examples" / "units.csv")
    assert main(["solve", units, "--target", "100", "--sampler", "qpu", "--dry-run"]) == 0
    printed = capsys.readouterr().out
    assert "longest chain" in printed and "matches the optimum" in printed and not leap.problems
    assert "the answer needs none" in printed and "built from a Problem, pass that" in str(report)


def test_a_simulation_has_no_job_to_submit(tmp_path):
    with pytest.raises(issp.InputError, match="no job to fetch"):
        issp.submit(WORKED, system.EmbeddingComposite(chip()), tmp_path / "job.json")


def test_a_small_call_gets_short_chains_after_a_large_one():
    adapter = Adapter(mock := chip(), "window", {}, None)
    for size in 30, 4:
        adapter.sample(dimod.generators.ran_r(1, size, seed=1), {}).resolve()
    assert len(mock.models[1].variables) <= 8


def test_a_fixed_embedding_of_a_sparse_model_is_no_clique():
    cqm, mock = knapsacks(8), chip()
    bqm, _ = issp.cqm_to_bqm(cqm)
    finder = system.EmbeddingComposite(mock).find_embedding
    chains = finder(list(bqm.quadratic), mock.edgelist, random_seed=0)
    sampler = issp.SlackFreeComposite(system.FixedEmbeddingComposite(mock, chains))
    assert sampler.sample_cqm(cqm, seed=1, fill=False).record.is_feasible.any()
    assert issp.solve(WORKED, sampler.child, seed=1).total > 0


@pytest.mark.filterwarnings("ignore:Ignoring unknown kwarg")
def test_a_composite_inside_solve_stops_at_a_proven_answer():
    problem = issp.Problem([4, 6, 10], [4, 6, 10], 15)  # no linear programme rules out 15
    mock = MockDWaveSampler(substitute_sampler=dimod.RandomSampler())
    solution = issp.solve(problem, issp.SlackFreeComposite(mock), seed=1)
    assert solution.optimal and solution.sampler_calls == 1


def test_the_default_reads_allow_for_decorrelation(leap):
    parameters = {"annealing_time": 1000, "reduce_intersample_correlation": True}
    with system.DWaveSampler(endpoint=leap.endpoint) as qpu:
        issp.solve(WORKED, qpu, max_calls=1, **parameters)
        sent = leap.problems["problem-1"]["params"]
        assert 0.5e6 < qpu.solver.estimate_qpu_access_time(20, **sent) < 1e6


@pytest.mark.parametrize("sampler", [openjij.SQASampler(), openjij.SASampler()])
def test_openjijs_reads_differ(sampler):
    problem = issp.generators.psix(20, seed=1)
    samples = issp.solve(problem, sampler, "window", seed=1, max_calls=1).sampleset
    assert len(samples) == 32 and len(samples.aggregate()) > 24


@pytest.mark.parametrize("name", ["LeapHybridSampler", "DWaveSampler"])
def test_a_composite_outlasts_a_lost_poll(leap, name):
    leap.faults = [429]
    with getattr(system, name)(endpoint=leap.endpoint) as child:
        sampler = issp.SlackFreeComposite(child)
        samples = sampler.sample_cqm(knapsacks(2), max_calls=1, seed=1)
    assert len(leap.problems) == 1 and not leap.faults
    assert samples.record.is_feasible[~samples.record.is_filled].any()  # a read of the child's
    is_hybrid = name == "LeapHybridSampler"
    assert samples.info["charge_time"] == (2_999_000 if is_hybrid else 12345)
    assert sampler.properties["minimum_time_limit_s"] == (3 if is_hybrid else 1)
    assert samples.info["run_time"] > 0


def test_the_stand_in_refuses_what_leap_does(leap):
    with system.DWaveSampler(endpoint=leap.endpoint) as qpu:
        for bias, parameters in (1, {"annealing_time": 100_000}), (9, {"auto_scale": False}):
            with pytest.raises(Exception, match="out of range"):
                qpu.sample_ising({qpu.nodelist[0]: bias}, {}, **parameters).resolve()
