import tracemalloc

import dimod
import neal
import pytest

import issp_ocean as issp
from tests.helpers import WORKED, Constant, Spy

PLAIN = issp.Problem([3, 9, 14], [6, 11, 14], 20)
RULED = issp.Problem([3, -4, 14, 2, 5], [6, -2, 14, 2, 5], 15, sense="nearest", max_count=4)
COSTED = issp.Problem([3, 9], [6, 11], 16, tolerance=5, fixed_cost=[2, 1], unit_cost=[1, 1])
ENCODED = [issp.build_qubo, issp.build_hubo, issp.build_quadratized_hubo]


def decoded(problem, state):
    return issp.decode(problem, dimod.SampleSet.from_samples(state, "INTEGER", 0)).first


@pytest.mark.parametrize("problem", [PLAIN, RULED, COSTED])
@pytest.mark.parametrize("encoding", ["binary", "unary", "one_hot", "domain_wall", "bounded"])
@pytest.mark.parametrize("build", ENCODED)
def test_the_best_answer_is_a_state_that_no_flip_improves(build, encoding, problem):
    solution, model = issp.solve_exact(problem), build(problem, encoding=encoding)
    state = issp.encode(solution, model)
    row = decoded(problem, state)
    assert tuple(row.sample.values()) == solution.values and row.is_intact
    assert state.keys() == set(model.variables)
    assert model.energy(state) <= min(model.energies([state | {v: 1 - state[v]} for v in state]))


@pytest.mark.parametrize("problem", [PLAIN, RULED])
def test_the_other_models(problem):
    solution = issp.solve_exact(problem)
    window, cqm, nl = issp.build_window(problem), issp.build_cqm(problem), issp.build_nl(problem)
    assert window.spin.energy(issp.encode(solution, window.spin)) <= 0
    assert cqm.check_feasible(state := issp.encode(solution, cqm))
    assert tuple(decoded(problem, state).sample.values()) == solution.values
    issp.encode(solution, nl)
    assert issp.decode(problem, nl).first.total == solution.total


def test_slack_takes_up_what_a_short_answer_leaves():
    bqm = issp.build_qubo(PLAIN, range_penalty="slack")
    assert bqm.energy(issp.encode(issp.Solution(PLAIN, (4, 9, 0), 20, "exact"), bqm)) == -13


@pytest.mark.parametrize("build", ENCODED)
def test_spins_get_the_same_slack_as_bits(build):
    problem = issp.Problem([3, 9, 14, 2, 1], [6, 11, 14, 2, 1], 20, max_count=4)
    solution = issp.Solution(problem, (4, 9, 0, 0, 0), 20, "exact")
    model = build(problem, range_penalty="slack")
    spins = model.to_spin() if build is issp.build_hubo else model.spin
    assert spins.energy(issp.encode(solution, spins)) == -13
    assert model.energy(issp.encode(solution, model)) == -13


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_finding_the_slack_copies_no_couplings(vartype):
    problem = issp.Problem(range(1, 201), range(8, 208), 1000, max_count=150)
    bqm = issp.build_qubo(problem, range_penalty="slack").change_vartype(vartype)
    solution = issp.Solution(problem, [0] * 199 + [203], 1000, "exact")
    issp.encode(solution, issp.build_window(problem))  # so that no import is measured
    tracemalloc.start()
    try:
        state = issp.encode(solution, bqm)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert bqm.energy(state) == -203
    assert peak_bytes < 8 * bqm.num_interactions


def test_a_lattice_model_holds_just_what_its_moves_reach():
    bqm = issp.build_lattice(WORKED, max_variables=10)
    rows = issp.decode(WORKED, dimod.ExactSolver().sample(bqm)).record
    for values in rows.sample[rows.is_feasible].tolist():
        state = issp.encode(issp.Solution(WORKED, values, 100, "exact"), bqm)
        assert list(decoded(WORKED, state).sample.values()) == values
    with pytest.raises(issp.InputError, match="cannot hold this answer: its moves"):
        issp.encode(issp.Solution(WORKED, [0] * 8, 100, "exact"), bqm)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (issp.Problem([3, 9, 14], [4, 11, 14], 20), "interval 0 cannot add 3"),
        (issp.Problem([3], [6], 20), "interval 2 lacks"),
        (issp.Problem([3], [6], 20, prefix="p"), "no variable under the prefix"),
    ],
)
def test_a_model_of_other_intervals_is_refused(other, message):
    with pytest.raises(issp.InputError, match=message):
        issp.encode(issp.Solution(PLAIN, (6, 0, 14), 20, "exact"), issp.build_qubo(other))


def test_solve_starts_from_a_solution_at_another_target():
    yesterday = issp.solve_exact(issp.generators.psix(300, seed=1))
    today = yesterday.problem.with_target(yesterday.total + 1)
    start = issp.solve(today, Constant(0), "window", initial_states=yesterday, max_calls=1)
    assert (start.found_by, start.values) == ("initial", yesterday.values)
    assert issp.solve(today, initial_states=yesterday, seed=1).total == today.target
    with pytest.raises(issp.InputError, match="300 intervals"):
        issp.solve(WORKED, initial_states=yesterday)


def test_a_solution_as_the_samplers_own_parameter_is_encoded():
    class Reverse(Spy):
        def sample(self, bqm, initial_state, **_):
            self.energy = bqm.energy(initial_state)
            return neal.Neal().sample(bqm, seed=1)

    issp.solve(WORKED, spy := Reverse(), "qubo", initial_state=issp.solve_exact(WORKED))
    assert spy.energy == -100
