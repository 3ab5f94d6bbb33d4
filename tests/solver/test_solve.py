import itertools

import dimod
import numpy as np
import pytest
from hypothesis import given, settings

import issp_ocean as issp
from issp_ocean import generators
from issp_ocean.solver.search import Search
from tests.helpers import (
    ENCODINGS,
    SMALL_CASES,
    WORKED,
    Constant,
    Spy,
    any_problem,
    case_problem,
    is_feasible,
    lowest_only,
    optimum,
    planted,
    problems,
)

HARD = generators.sparse(200, seed=0)  # a few calls never reach its target


@pytest.mark.parametrize("formulation", ["window", "qubo", "hubo", "cqm"])
@pytest.mark.parametrize("case", SMALL_CASES, ids=lambda case: case["name"])
def test_small_cases(case, formulation):
    solution = issp.solve(case_problem(case), formulation=formulation, seed=0)
    assert (solution.total, solution.optimal) == (case["optimum"], True)
    is_trivial = case["optimum"] in (0, sum(case["upper"]))
    assert solution.found_by == ("trivial" if is_trivial else "sampler")
    assert (solution.sampler_calls == 0) == is_trivial


@given(any_problem)
def test_agrees_with_enumeration(problem):
    solution = issp.solve(problem, seed=0)
    assert is_feasible(problem, solution.values)
    assert sum(solution.values) == solution.upper_bound == optimum(problem)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("kind", ["square", "unbalanced", "slack"])
def test_encodings_and_penalties(encoding, kind):
    spy = Spy()
    options = {"encoding": encoding, "range_penalty": kind}
    assert issp.solve(WORKED, spy, formulation="qubo", seed=0, **options).total == 100
    assert spy.models[0] == issp.build_qubo(WORKED, **options)


@pytest.mark.parametrize("formulation", ["window", "qubo", "hubo"])
@pytest.mark.parametrize("knows_optimum", [True, False])
@settings(max_examples=60)
@given(problem=problems(min_size=2, max_size=5, high=60, width=1))
def test_a_sampler_that_gives_only_its_ground_state(formulation, knows_optimum, problem):
    with pytest.MonkeyPatch.context() as patch:
        if not knows_optimum:
            patch.setattr(Search, "tighten_bound", lambda *_, **__: None)
        solution = issp.solve(problem, lowest_only(), formulation=formulation, seed=0, max_calls=16)
    assert solution.total == optimum(problem) and solution.found_by != "greedy"


@pytest.mark.parametrize("formulation", ["window", "qubo", "cqm"])
def test_the_sampleset_decodes_to_the_answer_after_reduction(formulation):
    problem = issp.Problem([900, 6, 0, 7, 9], [900, 6, 0, 7, 500], 12)
    solution = issp.solve(problem, formulation=formulation, seed=0)
    assert issp.decode(problem, solution.sampleset).first.total == solution.total == 12


@pytest.mark.usefixtures("brief_proofs")
def test_a_sampler_is_credited_only_with_what_it_found():
    idle = issp.solve(WORKED, Constant(0), max_calls=30)
    assert (idle.found_by, idle.total) == ("greedy", issp.solve(WORKED, max_calls=0).total)
    overshooting = issp.solve(WORKED, Constant(1), formulation="qubo", max_calls=3)
    assert (overshooting.found_by, overshooting.sampler_calls) == ("greedy", 3)
    start = issp.solve(HARD, max_calls=0)
    assert issp.solve(HARD, Constant(0), seed=0).found_by == "lattice"
    idle = issp.solve(HARD, Constant(0), formulation="window", max_calls=60)
    assert (idle.found_by, idle.values, idle.optimal) == ("greedy", start.values, False)
    silent = Spy(change=lambda sampleset: sampleset.truncate(0))
    assert {issp.solve(p, silent, max_calls=4).found_by for p in (WORKED, HARD)} == {"greedy"}


def test_energies_are_never_believed():
    def lie(sampleset):
        sampleset.record.energy = -sampleset.record.energy
        return sampleset.change_vartype("SPIN")

    for problem in WORKED, generators.psix(500, seed=0):
        assert issp.solve(problem, Spy(change=lie), seed=0).total == problem.target


rng = np.random.default_rng(7)


@pytest.mark.parametrize(
    "problem",
    [
        generators.narrow(50, width=100, seed=1),
        generators.psix(1000, seed=1),
        generators.avis(100),
        generators.todd(30),
        generators.narrow(100_000, width=0, seed=1),
        generators.narrow(20_000, width=0, low=10**13, high=10**14, seed=1),
    ],
    ids=str,
)
def test_neighbourhoods_reach_the_optimum(problem):
    solution = issp.solve(problem, seed=0, max_calls=600)
    is_better = solution.total > issp.solve(problem, max_calls=0).total
    assert is_feasible(problem, solution.values) and (
        solution.found_by == "sampler" or not is_better
    )
    assert solution.total == solution.upper_bound == issp.solve_exact(problem).total


def test_neighbourhoods_keep_small_coefficients_among_huge_numbers():
    spy, problem = Spy(), planted(10**14 + rng.integers(0, 10**6, 1000))
    assert issp.solve(problem, spy, seed=0).total == problem.target
    assert spy.models and all(issp.describe(model).exact for model in spy.models)


def test_the_count_changes_when_it_must():
    odd = 2 * np.random.default_rng(1).integers(10**6, 11 * 10**5, 500) + 1
    counts = []
    for target in 10**8, 10**8 + 1:  # the target's parity fixes that of the count
        problem = issp.Problem(odd, odd, target)
        start, end = issp.solve(problem, max_calls=0), issp.solve(problem, seed=0, max_calls=600)
        assert end.total == target
        counts.append(np.count_nonzero(end.values) - np.count_nonzero(start.values))
    assert any(counts)


@pytest.mark.usefixtures("brief_proofs")
@pytest.mark.parametrize("limit", [1, 5, 20])
def test_max_variables(limit):
    # No lucky call ends this search early: the numbers are too large to reach the target.
    spy, problem = Spy(), generators.narrow(60, width=0, low=1, high=10**17, seed=0)
    solution = issp.solve(problem, spy, max_variables=limit, max_calls=40)
    assert limit * 3 // 4 < max(map(len, spy.models)) <= limit and solution.found_by != "greedy"


def test_max_variables_also_raises_the_size_of_a_whole_model():
    spy = Spy()
    issp.solve(HARD, spy, max_variables=200, max_calls=1)
    assert len(spy.models[0]) == 200


@pytest.mark.parametrize("max_calls", [1, None])
def test_a_cheap_exact_optimum_becomes_the_bound(max_calls):
    points = [*range(30, 120, 3), 100]  # no total leaves 2 over a multiple of 3
    solution = issp.solve(issp.Problem(points, points, 902), seed=0, max_calls=max_calls)
    assert (solution.upper_bound, solution.found_by) == (901, "sampler")
    assert solution.sampler_calls < 8


def test_the_same_seed_gives_the_same_result():
    first, again, other = (issp.solve(HARD, seed=seed, max_calls=5) for seed in (2**70, 2**70, 1))
    assert first == again and first.values != other.values


@pytest.mark.usefixtures("brief_proofs")
def test_limits_and_progress():
    seen = []
    solution = issp.solve(HARD, seed=0, max_calls=7, progress=seen.append)
    assert [p.calls for p in seen] == [1, 2, 3, 4, 5, 6, 7] and seen[-1].total == solution.total
    totals = [p.total for p in solution.history]
    assert totals[:-1] == sorted(set(totals)) and totals[-1] == solution.total
    assert issp.solve(HARD, Constant(0), "window").sampler_calls == 100


@pytest.mark.default_time_limit
def test_the_clock_ends_a_search(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr("time.monotonic", lambda: next(clock))
    assert 1 < issp.solve(HARD, max_seconds=40).sampler_calls < 40
    assert issp.solve(HARD).sampler_calls < 8


def test_the_bar_shows_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr("issp_ocean.common.progress_bar._DELAY_SECONDS", 0)
    issp.solve(HARD, max_calls=2)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    issp.solve(HARD, max_calls=2)
    assert "1/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError("gone"), issp.SamplerError), (KeyboardInterrupt(), issp.Interrupted)],
)
def test_a_failure_carries_the_best_so_far(failure, raised):
    def fail_third(sampleset):
        if len(spy.models) == 3:
            raise failure
        return sampleset

    spy = Spy(change=fail_third)
    with pytest.raises(raised) as caught:
        issp.solve(HARD, spy, seed=0)
    assert caught.value.solution.values == issp.solve(HARD, Spy(), seed=0, max_calls=2).values
    assert raised is issp.Interrupted or caught.value.__cause__ is failure


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": "ising"}, "formulation must be one of"),
        ({"encoding": "unary"}, "no meaning for the window"),
        ({"formulation": "qubo", "penalty": -1}, "penalty must be"),
        ({"max_calls": -1}, "max_calls"),
        ({"max_seconds": "1"}, "max_seconds"),
        ({"max_variables": 0}, "max_variables"),
        ({"seed": 1.5}, "seed"),
        ({"num_read": 5}, "neal has no parameter 'num_read'"),
        ({"sampler": dimod.ExactSolver}, r"pass ExactSolver\(\)"),
        ({"sampler": "neal"}, "is no sampler"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(issp.InputError, match=message):
        issp.solve(WORKED, **options)


@pytest.mark.parametrize("formulation", ["qubo", "hubo"])
@pytest.mark.parametrize(
    ("encoding", "kind"), [("binary", "square"), ("unary", "unbalanced"), ("one_hot", "square")]
)
def test_neighbourhoods_have_the_users_formulation_and_encoding(formulation, encoding, kind):
    spy, problem = Spy(), generators.narrow(7000, width=2, high=10**9, seed=0)
    solution = issp.solve(
        problem, spy, formulation, encoding=encoding, range_penalty=kind, seed=0, max_calls=3
    )
    role = "add" if formulation == "qubo" else "product"
    assert solution.found_by == "sampler" and max(map(len, spy.models)) <= 128
    assert any(
        f".{role}." in label and f".{encoding}." in label for label in spy.models[0].variables
    )


def test_a_named_formulation_that_fits_goes_whole_first():
    spy, problem = Spy(), generators.psix(300, seed=0)
    assert issp.solve(problem, spy, "qubo", seed=0).optimal
    assert list(spy.models[0].variables) == [f"issp.select.{index}" for index in range(300)]
    assert max(map(len, spy.models[1:])) <= 32
