"""A bound, a gap of 0 and "no row is feasible" hold for every row that we would mark feasible."""

import dimod
import neal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from issp_ocean.composites.cqm.penalties.prepare import settle
from issp_ocean.composites.cqm.program.bound import find_bound
from issp_ocean.composites.cqm.program.evaluate import Evaluator
from issp_ocean.composites.cqm.program.read import read
from tests.composites.cqm.cases import knapsack, least, of
from tests.composites.cqm.extreme_scales import extreme_cqm

A, B, C = dimod.Binaries("abc")
S, T = dimod.Spins("st")
M, N = dimod.Integers("mn")
X, Y = dimod.Reals("xy")
Z = dimod.Real("z", upper_bound=1e12)
WEDGE = [2 * X - Y - 1e-9 * Z <= 10, 2 * Y - X <= 10]


def sample(cqm, max_calls=3, **options):
    composite = issp.SlackFreeComposite(neal.Neal())
    return composite.sample_cqm(cqm, seed=1, max_calls=max_calls, **options)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_no_feasible_row_is_below_the_bound_at_any_scale(seed):
    cqm, values = extreme_cqm(seed)
    written = read(cqm)
    try:
        program, merging = settle(written)
    except issp.InputError as error:
        assert "no useful bound" in str(error)
        return
    evaluate = Evaluator(written, program.lower, program.upper)
    rows = evaluate(np.where(written.is_spin, (values + 1) / 2, values))
    lower_bound = find_bound(program, merging, evaluate).lower_bound
    assert lower_bound <= rows.energies[rows.is_feasible].min(initial=np.inf)


@pytest.mark.parametrize(
    ("cqm", "best"),
    [
        (of(-X - Y, *WEDGE), -1020),
        (of(-X - Y, *WEDGE, X + Y >= 40), -1020),
        (of(-M - N, 2 * M - N <= 10, 2 * N - M <= 10, 1e15 * A - 1e15 * B == 0), -20),
    ],
    ids=["tiny coefficient", "feasible only by a tiny coefficient", "huge coefficient"],
)
def test_coefficients_that_highs_drops_or_rejects_still_count(cqm, best):
    samples = sample(cqm)
    assert least(samples) == pytest.approx(best)
    assert best * (1 + 1e-6) <= samples.info["lower_bound"] <= best


@pytest.mark.parametrize(
    ("cqm", "row", "best"),
    [
        (of(-A - B - C, 0.3333334 * (A + B + C) <= 1), {"a": 1, "b": 1, "c": 1}, -3),
        (of(-A - B - C, 0.3333334 * (A + B + C) == 1), {"a": 1, "b": 1, "c": 1}, -3),
        (of(-T, 2**54 * A + S + T <= 2**54, A >= 1), {"a": 1, "s": -1, "t": 1}, -1),
        (of(-T, 2**54 * N + S + T <= 2**54, N >= 1), {"n": 1, "s": -1, "t": 1}, -1),
        (of(-X, X <= 1e6), {"x": 1e6 + 0.9999}, -1e6 - 0.9999),
        (of(-1e12 * X, 1000 * X <= 0), {"x": 0.9999e-11}, -9.999),
    ],
)
@pytest.mark.filterwarnings("ignore:no row is feasible. The constraints")
def test_the_bound_allows_for_tolerance_and_rounding(cqm, row, best):
    assert least(sample(cqm, 1, initial_states=row)) == pytest.approx(best, rel=1e-12)
    lower_bound = sample(cqm, 1).info["lower_bound"]
    assert best - 0.002 * abs(best) <= lower_bound <= best


@pytest.mark.parametrize("y", [A, N], ids=["binary", "integer"])
@pytest.mark.parametrize("sense", ["<=", ">=", "=="])
def test_rounding_a_huge_right_side_cuts_off_no_feasible_row(y, sense):
    total = 2**54 * y + S + T
    constraint = {"<=": total <= 2**54, ">=": -total >= -(2**54), "==": total == 2**54}[sense]
    assert least(sample(of(-T, constraint, y >= 1))) == -1


@pytest.mark.parametrize("time", [1.7e12, 1.7e18])
def test_terms_that_cancel_close_no_gap(time):
    cqm = knapsack(60)
    start, end = (dimod.Real(v, lower_bound=time, upper_bound=time + 1024) for v in "se")
    cqm.add_constraint(end - start >= 0)
    cqm.objective.add_linear_from({"e": 1, "s": -1})
    info = sample(cqm).info
    # The knapsack's relaxation has -2411 and a fraction, and no selection comes within 1 of that.
    assert info["lower_bound"] <= -2411 and info["gap"] > 1e-4 and info["calls"] == 3


@pytest.mark.parametrize(
    ("cqm", "best", "gap"),
    [
        (of(0.3 * A + 0.7 * B + 0.1, A + B >= 1), 0.4, 0),
        (of(X + Y, 5 * N - X + Y == 5), 0, 0),
        (of(-3 * N - 4 * X, 2 * N + 4 * X <= 20), -30, 1e-6),
    ],
)
def test_a_run_stops_when_only_the_tolerance_is_left_to_gain(cqm, best, gap):
    samples = sample(cqm)
    assert least(samples) == pytest.approx(best) and samples.info["calls"] <= 1
    assert gap / 2 <= samples.info["gap"] <= gap


def test_a_start_far_outside_the_presolved_bounds_is_judged_exactly():
    cqm = of(-N - A, 4 * M - 4 * N + A <= 0, M + N <= 9)
    samples = sample(cqm, 1, initial_states={"m": 2**52, "n": 2**52, "a": 1})
    (start,) = samples.filter(lambda row: row.sample["m"] == 2**52).record
    assert not start.is_satisfied.any()


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_a_huge_real_does_not_disturb_an_exact_sum():
    huge = dimod.Real("h", lower_bound=1e20, upper_bound=1e20)
    assert least(sample(of(-A - B + 0 * huge, 2**54 * A + B <= 2**54))) == -1
