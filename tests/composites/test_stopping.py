"""``target_energy`` and ``max_gap`` end a run at the first call that meets them."""

import math
from decimal import Decimal

import dimod
import neal
import numpy as np
import pytest

import issp_ocean as issp
from tests.composites.cqm.cases import knapsack, least, of
from tests.helpers import Constant

X, Y, Z = map(issp.binary, "xyz")
CUBIC = X + Y + Z - 4 * X * Y * Z
ONES = {"x": 1, "y": 1, "z": 1}


def sample_poly(child, poly=CUBIC, **options):
    return issp.PolynomialComposite(child).sample_poly(poly, seed=1, **options)


def sample_cqm(child, cqm=None, **options):
    return issp.SlackFreeComposite(child).sample_cqm(cqm or knapsack(30), seed=1, **options)


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_a_polynomial_stops_at_the_first_call_that_reaches_the_target(vartype):
    poly = issp.Polynomial({(k, k + 1, k + 5): (-1.5) ** (k % 4) for k in range(40)}, vartype)
    child = dimod.RandomSampler()
    bests = [sample_poly(child, poly, max_calls=n).first.energy for n in range(1, 7)]
    for target in bests:
        samples = sample_poly(child, poly, target_energy=target)
        assert samples.first.energy == target
        assert samples.info["calls"] == bests.index(target) + 1


def test_a_cqm_stops_at_the_first_call_that_meets_the_target_or_the_gap():
    def run(**options):
        return sample_cqm(neal.Neal(), knapsack(60), num_sweeps=3, num_reads=10, **options)

    # A limit on the calls would change the search's plan, so the runs are compared by their rows.
    whole = run()
    best, gap = least(whole), whole.info["gap"]
    for stopped in run(target_energy=best), run(max_gap=gap):
        rows = stopped.record
        assert least(stopped) == best and np.array_equal(rows, whole.record[: len(rows)])
        assert np.flatnonzero(rows.is_feasible & (rows.energy == best))[0] >= len(rows) - 10
    early = run(max_gap=0.5)
    assert early.info["calls"] < whole.info["calls"] == run(max_gap=0.99 * gap).info["calls"]
    assert least(early) - early.info["lower_bound"] <= 0.5 * abs(least(early))


def test_an_infeasible_row_does_not_count():
    samples = sample_cqm(Constant(1), target_energy=-1, max_gap=0.9, max_calls=2)
    assert samples.first.energy < -1 and least(samples) == 0 and samples.info["calls"] == 2


def test_an_infinite_target_asks_for_the_first_feasible_row():
    assert sample_cqm(Constant(0), target_energy=math.inf, fill=False).info["calls"] == 1
    with pytest.warns(UserWarning, match="no row is feasible"):
        samples = sample_cqm(Constant(1), target_energy=math.inf, fill=False, max_calls=2)
    assert samples.info["calls"] == 2


def test_a_start_that_reaches_the_target_needs_no_call():
    for target in -1, np.int64(-1), Decimal("-0.5"):
        samples = sample_poly(Constant(0), initial_states=ONES, target_energy=target)
        assert samples.first.energy == -1 and samples.info["calls"] == 0
    a, b = dimod.Binaries("ab")
    cqm, start = of(-2 * a - 3 * b, a + b == 1), {"a": 1, "b": 0}
    assert sample_cqm(Constant(0), cqm, initial_states=start, target_energy=-2).info["calls"] == 0


@pytest.mark.filterwarnings("ignore::issp_ocean.PrecisionWarning")
@pytest.mark.parametrize(("target", "calls"), [(2**60 - 1, 0), (2**60 - 2, 2)])
def test_a_polynomial_is_held_to_its_target_exactly(target, calls):
    options = {"initial_states": ONES, "target_energy": target, "max_calls": 2}
    assert sample_poly(Constant(1), CUBIC + 2**60, **options).info["calls"] == calls


@pytest.mark.parametrize("sample", [sample_poly, sample_cqm])
@pytest.mark.parametrize("bad", ["-1", True, math.nan, [1]])
def test_a_target_must_be_a_number(sample, bad):
    with pytest.raises(issp.InputError, match="target_energy must be a number"):
        sample(neal.Neal(), target_energy=bad)


@pytest.mark.parametrize("bad", [1, -0.1, "1%", math.nan])
def test_a_gap_must_be_a_fraction(bad):
    with pytest.raises(issp.InputError, match="max_gap must be a fraction"):
        sample_cqm(neal.Neal(), max_gap=bad)


@pytest.mark.parametrize("sample", [sample_poly, sample_cqm])
def test_a_child_that_has_these_parameters_still_gets_them(sample):
    seen = []

    class Child(dimod.Sampler):
        parameters = property(lambda _: {"target_energy": [], "max_gap": []})
        properties = property(lambda _: {})

        def sample(self, bqm, **parameters):
            seen.append(parameters)
            return Constant(0).sample(bqm)

    sample(Child(), target_energy=-(10**6), max_gap=0.01, max_calls=2)
    assert seen == [{"target_energy": -(10**6), "max_gap": 0.01}] * 2
