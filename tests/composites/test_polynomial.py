import itertools
import json
import random

import dimod
import neal
import numpy as np
import pytest
from hypothesis import given

import issp_ocean as issp
from tests.helpers import WORKED
from tests.polynomials.cases import states, terms, value, vartypes


def glass(count, vartype="SPIN"):
    """Planted: every term is at its lowest in the state of all ones."""
    triples = random.Random(1).sample(list(itertools.combinations(range(count), 3)), 3 * count)
    return issp.Polynomial(dict.fromkeys(triples, -1), vartype)


class Recorder(dimod.Sampler):
    parameters = properties = property(lambda _: {})

    def __init__(self, fails_at=None, error=None):
        self.models, self.fails_at, self.error = [], fails_at, error

    def sample(self, bqm):
        self.models.append(bqm)
        if len(self.models) == self.fails_at:
            raise self.error
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 1), bqm)


@given(terms(), vartypes)
def test_it_finds_the_minimum_of_a_small_polynomial(given_terms, vartype):
    poly = dimod.BinaryPolynomial(given_terms, vartype)
    samples = issp.PolynomialComposite(neal.Neal()).sample_poly(poly, seed=1, max_calls=3)
    assert samples.vartype is vartype and set(samples.variables) == poly.variables
    assert samples.first.energy == min(value(poly, state) for state in states(vartype))
    assert all(row.energy == value(poly, row.sample) for row in samples.data())


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_the_child_gets_the_polynomial_with_some_variables_fixed(vartype):
    poly, child = glass(10, vartype) + 5, Recorder()
    start = dict(zip(range(10), itertools.cycle(poly.vartype.value)))
    issp.PolynomialComposite(child).sample_poly(poly, initial_states=start, max_calls=1, seed=1)
    (bqm,) = child.models
    for state in states(poly.vartype, list(bqm.variables)):
        assert bqm.energy(state) == value(poly, start | state)


def test_it_solves_what_random_reads_do_not_and_a_seed_repeats_it():
    first, again, control = (
        issp.PolynomialComposite(child).sample_poly(glass(40), seed=2, max_calls=15)
        for child in (neal.Neal(), neal.Neal(), dimod.RandomSampler())
    )
    assert np.array_equal(first.record, again.record)
    assert first.first.energy == -120 < control.first.energy
    assert (
        dimod.SampleSet.from_serializable(json.loads(json.dumps(first.to_serializable()))) == first
    )


def test_the_result_is_no_worse_than_its_start():
    sampler = issp.PolynomialComposite(dimod.RandomSampler())
    start = dict.fromkeys(range(40), 1)
    assert sampler.sample_poly(glass(40), initial_states=start, max_calls=2).first.energy == -120


@pytest.mark.parametrize(
    ("error", "raised"), [(KeyboardInterrupt, issp.Interrupted), (OSError, issp.SamplerError)]
)
def test_the_rows_outlast_a_failure(error, raised):
    with pytest.raises(raised) as caught:
        issp.PolynomialComposite(Recorder(3, error)).sample_poly(glass(10), seed=1)
    two_calls = issp.PolynomialComposite(Recorder()).sample_poly(glass(10), seed=1, max_calls=2)
    rows = caught.value.sampleset.record.sample.tolist()
    assert rows and rows == two_calls.record.sample.tolist()


def test_a_small_chip_gets_five_jobs_that_fit():
    chip = issp.SimulatedQPU("chimera", [2, 2, 4], seed=0)
    samples = issp.PolynomialComposite(chip).sample_poly(glass(60), seed=1)
    assert samples.info["calls"] == 5 and len(samples.variables) == 60


def test_solve_takes_it_within_its_own_limit_on_calls():
    sampler = issp.PolynomialComposite(neal.Neal())
    solution = issp.solve(WORKED, sampler, seed=1, max_calls=20)
    assert solution.total == WORKED.target and solution.sampler_calls <= 20
    assert issp.solve(issp.generators.narrow(200, seed=1), sampler, seed=1).optimal
