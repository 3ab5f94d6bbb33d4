"""Problems that leave a sampler nothing to choose, with each kind of warm start."""

import dimod
import neal
import pytest
from dwave.preprocessing import FixVariablesComposite
from dwave.samplers import TreeDecompositionSolver

import issp_ocean as issp

NO_CHOICE = {
    "nothing fits": (issp.Problem([5, 7], [5, 7], 3), 0),
    "everything fits": (issp.Problem([5, 7], [5, 8], 20), 13),
    "no intervals": (issp.Problem([], [], 3), 0),
}


@pytest.mark.parametrize("formulation", [None, "window", "lattice", "qubo", "hubo", "cqm"])
@pytest.mark.parametrize("name", NO_CHOICE)
def test_a_warm_start_on_a_trivial_problem_needs_no_call(name, formulation):
    problem, total = NO_CHOICE[name]
    warm = issp.solve(problem, None, formulation, seed=0, initial_states=issp.solve_exact(problem))
    assert (warm.total, warm.optimal, warm.sampler_calls) == (total, True, 0)


@pytest.mark.parametrize("name", NO_CHOICE)
def test_fixing_no_variables_leaves_a_problem_trivial(name):
    problem, total = NO_CHOICE[name]
    solution = issp.solve(problem, FixVariablesComposite(neal.Neal()), seed=0, fixed_variables={})
    assert (solution.total, solution.sampler_calls) == (total, 0)


def test_the_tree_solver_takes_a_subproblem_whose_variables_have_no_bias():
    product = dimod.BinaryPolynomial({"abcdef": -1, "g": -1}, "BINARY")
    composite = issp.PolynomialComposite(TreeDecompositionSolver())
    samples = composite.sample_poly(product, seed=0, max_calls=20)
    assert samples.info["calls"] == 20 and samples.first.sample["g"] == 1
