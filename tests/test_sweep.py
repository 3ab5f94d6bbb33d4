"""Run a small version of benchmarks/sweep.py, bounded by work and calls and not by the clock."""

from itertools import islice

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
