"""One model of a CQM, and the way back from its samples."""

import os
import pickle
import subprocess
import sys

import dimod
import numpy as np
import pytest

import issp_ocean as issp
from tests.composites.cqm.cases import chain, knapsack, least, of, optimum, random_cqm
from tests.helpers import ENCODINGS, FIXTURES, ROOT, Spy


def depot():
    is_open, x, y = dimod.Binary("open"), dimod.Real("x"), dimod.Integer("y", upper_bound=40)
    return of(5 * is_open + x + 4 * y, x + y == 12.5, x - 20 * is_open <= 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_states_of_the_model_hold_the_optimum(seed):
    cqm = random_cqm(seed)
    bqm, invert = issp.cqm_to_bqm(cqm, encoding=ENCODINGS[seed] if seed < 5 else "binary")
    samples = invert(dimod.ExactSolver().sample(bqm))
    assert least(samples) == pytest.approx(optimum(cqm))
    assert samples.record.energy == pytest.approx(
        dimod.SampleSet.from_samples_cqm(samples, cqm).record.energy
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_lowest_states_are_near_the_best_answer(seed):
    bqm, invert = issp.cqm_to_bqm(cqm := knapsack(14, seed))
    assert set(bqm.variables) == set(cqm.variables)  # no slack
    assert least(invert(dimod.ExactSolver().sample(bqm).truncate(20))) <= 0.98 * optimum(cqm)


def test_a_sparse_cqm_gives_a_sparse_model():
    assert issp.cqm_to_bqm(chain(201))[0].shape == (201, 300)


def test_one_sample_comes_back_as_a_dict_with_its_amounts_filled():
    bqm, invert = issp.cqm_to_bqm(depot())
    sample = dict.fromkeys(bqm.variables, 0) | {"open": 1}
    spins = {v: 2 * value - 1 for v, value in sample.items()}
    assert invert(sample) == invert(spins) == {"open": 1, "x": 12.5, "y": 0}
    with pytest.raises(issp.InputError, match="have no variable"):
        invert({"open": 1})


def test_max_variables_fixes_the_rest_as_the_prices_prefer():
    cqm = knapsack(300)
    bqm, invert = issp.cqm_to_bqm(cqm, max_variables=14)
    profits = -np.array([cqm.objective.linear[v] for v in range(300)])
    limit = cqm.constraints["weight"]
    weights = np.array([limit.lhs.linear[v] for v in range(300)])
    order = np.argsort(-profits / weights)
    bound = np.interp(limit.rhs, weights[order].cumsum(), profits[order].cumsum())
    assert len(bqm) <= 14 and -least(invert(dimod.ExactSolver().sample(bqm))) >= 0.998 * bound


def test_a_cqm_that_arithmetic_settles_gives_an_empty_model():
    x = dimod.Integer("x", upper_bound=9)
    bqm, invert = issp.cqm_to_bqm(of(x, x == 4))
    assert invert({}) == invert(dimod.ExactSolver().sample(bqm)).first.sample == {"x": 4}


def test_dimods_multiplier_is_not_silently_dropped():
    with pytest.warns(issp.InputWarning, match="lagrange_multiplier is not used"):
        assert issp.cqm_to_bqm(knapsack(), 10)[0] == issp.cqm_to_bqm(knapsack())[0]


def test_another_process_makes_the_same_model_of_a_saved_cqm(tmp_path):
    cqm = random_cqm(7)
    (tmp_path / "saved.cqm").write_bytes(cqm.to_file().read())
    code = (
        "import dimod, issp_ocean, pickle, sys\n"
        "cqm = dimod.CQM.from_file(open(sys.argv[1], 'rb'))\n"
        "sys.stdout.buffer.write(pickle.dumps(issp_ocean.cqm_to_bqm(cqm)))"
    )
    command, env = [sys.executable, "-c", code, tmp_path / "saved.cqm"], {"PYTHONHASHSEED": "1"}
    theirs = pickle.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | env))
    bqm, invert = issp.cqm_to_bqm(cqm)
    assert theirs[0] == bqm and list(theirs[0].variables) == list(bqm.variables)
    sample = dict.fromkeys(bqm.variables, 1)
    assert theirs[1](sample) == invert(sample)


def test_an_inverter_of_version_1_opens():
    labels, invert = pickle.loads((FIXTURES / "inverter-v1.pickle").read_bytes())
    assert invert(dict.fromkeys(labels, 0) | {"open": 1}) == {"open": 1, "x": 12.5, "y": 0}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("most", [1, 2, 5])
@pytest.mark.filterwarnings("ignore:no row is feasible", "ignore:All bqm biases are zero")
def test_max_variables_holds_where_one_variable_alone_has_more_bits(encoding, most):
    x, n = dimod.Real("x", upper_bound=0.5), dimod.Integer("n", upper_bound=40)
    cqm = of(n * n - 31 * n - x, x + n <= 30.25)
    assert 0 < len(issp.cqm_to_bqm(cqm, encoding=encoding, max_variables=most)[0]) <= most
    composite = issp.SlackFreeComposite(spy := Spy(), encoding=encoding, max_variables=most)
    composite.sample_cqm(cqm, fill=False, max_calls=6, seed=0, num_reads=4)
    assert max(map(len, spy.models)) <= most
