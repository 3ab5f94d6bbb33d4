import itertools

import numpy as np
import pytest
from hypothesis import given

import issp_ocean as issp
from tests.helpers import best_rank, rank_of, ranks, ruled


@given(ruled(max_size=5) | ruled(max_size=3, high=6, width=1, priced=True))
def test_states_agree_with_enumeration(case):
    problem = issp.Problem(**case)
    model, n = issp.build_nl(problem), len(problem)
    decisions = list(model.iter_decisions())
    assert sum(x.size() for x in decisions) == issp.model_size(problem, "nl").variables
    assert len(decisions) == 1 or case["unit_cost"]
    states = list(itertools.product(itertools.product([0, 1], repeat=n), repeat=len(decisions)))
    model.states.resize(len(states))
    with model.lock():
        for index, state in enumerate(states):
            for decision, values in zip(decisions, state, strict=True):
                decision.set_state(index, values)
        feasible = {
            k: float(model.objective.state(k)) for k in range(len(states)) if model.feasible(k)
        }
    assert {states[k][0] for k in feasible} == ranks(case).keys()
    values = issp.decode(problem, model).record.sample
    for k in (k for k, energy in feasible.items() if energy == min(feasible.values())):
        own = (
            values[k]
            if len(decisions) == 1
            else states[k][0] * np.minimum(problem.lower + states[k][1], problem.upper)
        )
        assert rank_of(case, own, states[k][0]) == best_rank(case)


def test_its_limits():
    assert issp.describe(issp.build_nl(issp.Problem([0], [10**12], 5))).variables == 1
    with pytest.raises(issp.InputError, match=r"stop at 2e9.*build_cqm"):
        issp.build_nl(issp.Problem([0], [2 * 10**9 + 1], 5, unit_cost=1))
    with pytest.warns(issp.PrecisionWarning):
        issp.build_nl(issp.Problem([2**53], [2**53 + 1], 5))
