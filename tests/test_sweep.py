"""Run a small version of benchmarks/sweep.py, bounded by work and calls and not by the clock."""

from itertools import islice

import issp_ocean as issp
from benchmarks import sweep
from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.schedule import prove
from issp_ocean.classical.state import begin


def first_cases(count, keep, drop=()):
    return list(islice(sweep.cases(range(1000), keep, drop), count))


def test_the_sweep_draws_every_setting():
    drawn = {setting for case in sweep.cases(range(60)) for setting in case.settings}
    assert drawn >= {*sweep.SIZES, *sweep.WIDTHS, *sweep.PLACES, *sweep.SENSES, *sweep.RULES}


def test_the_exact_methods_reach_planted_targets():
    for case in first_cases(20, ["planted", "4 to 6 digits"]):
        state = begin(case.problem)
        prove(state, Budget(work=2e9))
        assert state.incumbent.total == case.problem.target, case.seed


def test_solve_reaches_planted_targets_that_its_start_misses():
    drawn = first_cases(12, ["planted", "plain", "points", "4 to 6 digits"], ["nearly alike"])
    assert all(sweep.proves(issp.solve, case, seed=0, max_calls=100) for case in drawn)
    assert not all(sweep.SOLVERS["solve-start"](case) for case in drawn)
