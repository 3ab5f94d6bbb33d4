"""Each of the method's five steps is needed to pass one of these."""

import random

import dimod
import neal
import numpy as np
import pytest

import issp_ocean as issp
from tests.composites.cqm.cases import reads_of


def best_of(samples):
    return samples.record.energy[samples.record.is_feasible].min(initial=np.inf)


def knapsack(count, seed, unit=1):
    """With its optimum, by dynamic programming."""
    rng = random.Random(seed)
    weights = [rng.randint(10, 99) for _ in range(count)]
    profits = [rng.randint(10, 99) for _ in range(count)]
    capacity, x = sum(weights) // 3, list(dimod.Binaries(range(count)))
    cqm, table = dimod.CQM(), np.zeros(capacity + 1)
    cqm.set_objective(-dimod.quicksum(map(lambda p, bit: unit * p * bit, profits, x)))
    cqm.add_constraint(dimod.quicksum(map(lambda w, bit: w * bit, weights, x)) <= capacity)
    for weight, profit in zip(weights, profits, strict=True):
        table[weight:] = np.maximum(table[weight:], table[:-weight] + profit)
    return cqm, -unit * table[-1]


def one_model(cqm):
    bqm, invert = issp.cqm_to_bqm(cqm)
    return best_of(invert(neal.Neal().sample(bqm, num_reads=30, num_sweeps=200, seed=1)))


def test_presolve_fixes_what_cannot_fit():
    x, y, z = dimod.Integer("x", upper_bound=10**6), dimod.Binary("y"), dimod.Binary("z")
    cqm = dimod.CQM()
    cqm.set_objective(-x - y - z)
    cqm.add_constraint(x + 9 * y + z <= 3)
    assert len(issp.cqm_to_bqm(cqm)[0].variables) == 3


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_mean_field_multipliers_and_one_scale_make_a_good_first_model(unit):
    cqm, optimum = knapsack(120, 1, unit)
    assert one_model(cqm) == pytest.approx(optimum, rel=0.003)


def test_the_update_corrects_a_child_that_always_packs_too_much():
    class Greedy(dimod.Sampler):
        parameters = properties = property(lambda _: {})

        def sample(self, bqm):
            biased = bqm.copy()
            biased.add_linear_from((v, -60) for v in bqm.variables)
            return neal.Neal().sample(biased, num_reads=20, num_sweeps=50, seed=1)

    samples = issp.SlackFreeComposite(Greedy()).sample_cqm(knapsack(30, 2)[0], max_calls=12, seed=1)
    is_feasible = reads_of(samples).record.is_feasible
    first_call, next_five_calls = is_feasible[:20], is_feasible[20:120]  # all on the same bits
    assert not first_call.any() and next_five_calls.any()


def test_subproblems_reach_what_one_small_kernel_cannot():
    cqm, optimum = knapsack(40, 1)
    sampler = issp.SlackFreeComposite(dimod.ExactSolver(), max_variables=5)
    assert best_of(sampler.sample_cqm(cqm, max_calls=1)) > optimum
    assert best_of(sampler.sample_cqm(cqm, seed=1)) < best_of(sampler.sample_cqm(cqm, max_calls=1))


def test_lp_completion_gives_reals_their_exact_values():
    x, y, cqm = dimod.Real("x"), dimod.Real("y"), dimod.CQM()
    cqm.set_objective(-x - y)
    cqm.add_constraint(3 * x + y <= 10.1)
    cqm.add_constraint(x + 3 * y <= 7.3)
    assert one_model(cqm) == pytest.approx(-(10.1 + 7.3) / 4)
