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
        (SUM * SUM, {}, "linear"),
        (SUM * 0.5, {}, "whole-number"),
        (SUM, {"range_penalty": "cube"}, "one of square, unbalanced, slack"),
        (SUM, {"range_penalty": "slack", "centre": 1}, "no centre"),
    ],
)
def test_bad_input(expression, options, message):
    with pytest.raises(issp.InputError, match=message):
        issp.build_range_penalty(expression, 5, **options)
