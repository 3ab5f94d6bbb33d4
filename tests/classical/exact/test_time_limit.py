"""The exact methods look at the clock often. No test here reads the real one."""

import itertools
import math
import sys

import numpy as np
import pytest

import issp_ocean as issp
from issp_ocean.classical.exact import excess, schedule
from issp_ocean.classical.exact.budget import Budget, OutOfTime
from issp_ocean.classical.state import begin

BY_NAME = {method.name: method for method in schedule.METHODS}
N = 600


def most_calls_between_looks(run, monkeypatch):
    """The longest step of a run, in calls to Python functions."""
    calls, looks = itertools.count(), []

    def look():
        looks.append(next(calls))
        return 0

    monkeypatch.setattr("time.monotonic", look)
    sys.setprofile(lambda frame, event, _: event == "call" and next(calls))
    try:
        look(), run(), look()
    finally:
        sys.setprofile(None)
    return np.diff(looks).max()


@pytest.mark.parametrize("name", ["merged ranges", "bitset", "cost table"])
def test_no_step_loops_over_all_the_units(name, monkeypatch):
    # No 2 fits beside a 999, and the quick bounds do not see it. So every unit is listed.
    sizes = np.tile([2, 999], N // 2)
    costs = {"fixed_cost": -sizes, "tolerance": math.inf} if name == "cost table" else {}
    state = begin(issp.Problem(sizes, sizes, 1000, **costs))
    assert not state.is_solved

    def run():
        schedule.prove(state, Budget(), [BY_NAME[name]])

    assert most_calls_between_looks(run, monkeypatch) < N
    assert state.is_solved and state.incumbent.total == 999


def test_states_bounded_in_batches_give_the_same_cost(monkeypatch):
    weights, profits = np.random.default_rng().integers(900, 1000, (2, 14))
    rows = np.array(list(itertools.product([0, 1], repeat=14)))
    best = (rows @ profits)[rows @ weights <= 7000].max()
    monkeypatch.setattr(excess, "_BATCH", 7)
    state = begin(issp.Problem(weights, weights, 7000, fixed_cost=-profits, tolerance=math.inf))
    schedule.prove(state, Budget(), [BY_NAME["least excess"]])
    assert state.incumbent.cost == state.cost_bound == -best


def test_work_that_would_end_after_the_deadline_does_not_start(monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0)
    budget = Budget(deadline=1, work=5e9)
    budget.check_time(9e8)
    assert budget.work == 5e9
    for start in budget.check_time, budget.spend:
        with pytest.raises(OutOfTime):
            start(2e9)
