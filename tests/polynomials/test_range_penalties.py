import dimod
import pytest

import issp_ocean as issp

SUM = dimod.BQM({"a": 3, "b": -2, "c": 6}, {}, 1, "BINARY")


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({}, lambda total: (5 - total) ** 2),
        ({"centre": 2}, lambda total: (2 - total) ** 2),
        ({"range_penalty": "unbalanced"}, lambda total: (5 - total) ** 2 - (5 - total)),
        ({"range_penalty": "unbalanced", "centre": 1}, lambda total: (1 - total) ** 2 - 16),
        ({"range_penalty": "slack"}, lambda total: max(0, total - 5) ** 2),
    ],
)
def test_least_penalty_of_each_sum(options, formula):
    samples = dimod.ExactSolver().sample(issp.build_range_penalty(SUM, 5, **options))
    totals = SUM.energies(samples)
    assert len(set(totals)) == 8
    for total in set(totals):
        assert samples.record.energy[totals == total].min() == formula(total)


@pytest.mark.parametrize(
    ("expression", "options", "message"),
    [
        ({"x": 1}, {}, "a polynomial or a BQM, not dict"),
        (SUM * 0.5, {"range_penalty": "slack"}, "whole-number"),
        (SUM, {"range_penalty": "priced"}, "SlackFreeComposite"),
        (SUM, {"centre": float("nan")}, "centre is NaN"),
        (SUM, {"range_penalty": "cube"}, "one of square, unbalanced, slack"),
        (SUM, {"range_penalty": "slack", "centre": 1}, "no centre"),
    ],
)
def test_bad_input(expression, options, message):
    with pytest.raises(issp.InputError, match=message):
        issp.build_range_penalty(expression, 5, **options)


@pytest.mark.parametrize(
    ("limits", "kind", "formula"),
    [
        ((None, 4), "square", lambda total: (4 - total) ** 2),
        ((None, 4), "unbalanced", lambda total: (total - 4) ** 2 - (total - 4)),
        ((None, 4), "slack", lambda total: max(0, 4 - total) ** 2),
        ((7, 2), "square", lambda total: (total - 4) * (total - 5)),
        ((7, 2), "unbalanced", lambda total: (total - 2) * (total - 7)),
        ((7, 2), "slack", lambda total: max(0, 2 - total, total - 7) ** 2),
    ],
)
def test_a_lower_limit(limits, kind, formula):
    bqm = issp.build_range_penalty(SUM, limits[0], at_least=limits[1], range_penalty=kind)
    samples = dimod.ExactSolver().sample(bqm)
    totals = SUM.energies(samples)
    for total in set(totals):
        assert samples.record.energy[totals == total].min() == formula(total)


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({"at_most": 1.0}, lambda total: (1 - total) ** 2),
        ({"at_most": 0.75, "at_least": 0.2}, lambda total: (total - 0.475) ** 2),
        ({"at_least": 0.25, "range_penalty": "unbalanced"}, lambda x: (x - 0.25) * (x - 0.45)),
        (
            {"at_most": 0.7, "range_penalty": "unbalanced", "centre": 0.6},
            lambda x: (x - 0.7) * (x - 0.5),
        ),
    ],
)
def test_real_coefficients_and_limits(options, formula):
    samples = dimod.ExactSolver().sample(issp.build_range_penalty(SUM / 10, **options))
    assert samples.record.energy == pytest.approx(formula(SUM.energies(samples) / 10))


@pytest.mark.parametrize(
    ("limits", "bits"), [((4000, None), 3), ((4500.5, 1200), 2), ((3000.0, 2500), 0)]
)
def test_slack_leaves_out_a_common_divisor(limits, bits):
    total = dimod.BQM({"x": 1000, "y": 2000, "z": 3000}, {}, 0, "BINARY")
    bqm = issp.build_range_penalty(total, limits[0], at_least=limits[1], range_penalty="slack")
    samples = dimod.ExactSolver().sample(bqm)
    free = set(total.energies(samples)[samples.record.energy == 0])
    assert free == {x for x in range(0, 6001, 1000) if (limits[1] or 0) <= x <= limits[0]}
    assert len(bqm) == 3 + bits


def test_the_advice_for_a_semi_integer_with_decimals_works():
    with pytest.raises(issp.InputError, match=r"smaller unit") as caught:
        issp.semi_integer("p", 0.5, 2.5)
    advised = eval(str(caught.value).partition("as in ")[2], {"semi_integer": issp.semi_integer})
    assert "step" not in str(caught.value) and sum(advised.linear.values()) == pytest.approx(2.5)


def test_two_penalties_never_share_their_slack_by_default():
    x, y = (issp.semi_integer(name, 0, 7) for name in "xy")
    limits = (issp.build_range_penalty(z.value(), 3, range_penalty="slack") for z in (x, y))
    best = dimod.ExactSolver().sample(y.value() - x.value() + 10 * sum(limits)).first.sample
    assert (x.read(best).item(), y.read(best).item()) == (3, 0)


def test_an_inexact_penalty_warns():
    with pytest.warns(issp.PrecisionWarning):
        issp.build_range_penalty(dimod.BQM({"a": 10**9, "b": 10**9 + 1}, {}, 0, "BINARY"), 10**9)


@pytest.mark.parametrize("limits", [{}, {"at_least": 11}, {"at_least": 3, "at_most": 2}])
def test_limits_that_no_sum_keeps(limits):
    with pytest.raises(issp.InputError, match=r"at_least|at_most"):
        issp.build_range_penalty(SUM, **limits)
