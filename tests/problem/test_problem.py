import copy
import dataclasses
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import issp_ocean as issp
from tests.helpers import LIMIT, intervals


@pytest.mark.parametrize(
    "lower",
    [
        [1, 2, 3],
        (1, 2, 3),
        range(1, 4),
        [1.0, 2, Decimal(3)],
        [Fraction(1), np.int8(2), np.float32(3)],
        np.array([1, 2, 3], dtype=np.uint64),
        np.array([1, 2, 3], dtype=np.float32),
        pd.Series([1, 2, 3], index=[9, 8, 7]),
        pd.Series([1, 2, 3], dtype="Int64"),
    ],
)
def test_kinds_of_column(lower):
    assert intervals(issp.Problem(lower, [4, 4, 4], 5.0)) == [(1, 4), (2, 4), (3, 4)]


def test_pairs():
    expected = issp.Problem([1, 2], [3, 2**53 + 1], 5)
    frame = pd.DataFrame({"lower": [1.0, 2.0], "upper": [3, 2**53 + 1]})
    for pairs in (
        intervals(expected),
        iter(intervals(expected)),
        np.array(intervals(expected)),
        frame,
    ):
        assert issp.Problem.from_intervals(pairs, 5) == expected
    with pytest.raises(issp.InputError, match=r"interval 1 is \(1, 2, 3\)"):
        issp.Problem.from_intervals([(1, 2), (1, 2, 3)], 5)


def test_a_large_integer_beside_a_float_is_not_rounded():
    assert issp.Problem([2**53 + 1, 2.0], [LIMIT, 2], LIMIT).lower.tolist() == [2**53 + 1, 2]


@pytest.mark.parametrize(
    ("lower", "cause"),
    [
        ([1, 2.5], "2.5 is not a whole number"),
        ([1.0, float("nan")], "NaN"),
        (np.array([1, np.inf]), "not a finite"),
        ([1, True], "boolean"),
        ([1, -2], "-2 is negative"),
        (np.array([1.0, -2.0]), "negative"),
        ([1, 10], "10 is above upper 9"),
        ([1, "2"], "not a number"),
        ([1, None], "not a number"),
        (np.ma.array([1, 2], mask=[0, 1]), "not a number"),
        ([1, 2**62], "too large"),
        (np.array([1, 2.0**62]), "too large"),
        (np.array([1, 2**63], dtype=np.uint64), "too large"),
        ([1, 10**5000], "too large"),
        ([1, Decimal("1e999999999")], "too large"),
        ([1, Decimal("1e-999999999")], "decimal places"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_interval_and_the_cause(lower, cause):
    with pytest.raises(issp.InputError, match=rf"interval 1 \('b'\): lower .*{cause}") as caught:
        issp.Problem(lower, [9, 9], 5, ["a", "b"])
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [1, 2], 5), "differ in length: 1 and 2"),
        ((np.array([True]), [1], 5), "boolean"),
        (([[1]], [[1]], 5), "not a number"),
        ((np.ones((1, 1)), [1], 5), "one-dimensional"),
        (({1}, [1], 5), "must be a sequence"),
        (([1], [1], -1), "target -1 is negative"),
        (([1], [1], True), "target is the boolean"),
        (([1], [1], 2**62), "target .* too large"),
        (([1], [1], 2.5), "target 2.5 is not a whole"),
        (([1, 1], [1, 1], 5, ["a", "a"]), "interval 1: name 'a' is repeated"),
        (([1, 1], [1, 1], 5, ["a", None]), "interval 1: name is None"),
        (([1, 1], [1, 1], 5, ["a"]), "1 names for 2"),
    ],
)
def test_other_errors(arguments, message):
    with pytest.raises(issp.InputError, match=message):
        issp.Problem(*arguments)


def test_immutable_hashable_and_picklable():
    source = np.array([1, 2])
    problem = issp.Problem(source, source, 5, pd.Series(["a", "b"]), prefix="p")
    source[0] = 9
    for same in problem, pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem):
        assert intervals(same) == [(1, 1), (2, 2)] and {same, problem} == {problem}
        with pytest.raises(ValueError, match="read-only"):
            same.upper[0] = 3
        with pytest.raises(dataclasses.FrozenInstanceError):
            same.target = 3
    assert problem.with_target(4) != problem == problem.with_target(4).with_target(5)


def test_feasibility_is_exact_past_int64():
    problem = issp.Problem([LIMIT] * 4 + [2], [LIMIT] * 4 + [4], LIMIT)
    assert not problem.is_feasible([LIMIT] * 4 + [4])  # this sum wraps around to 0
    assert problem.is_feasible([LIMIT, 0, 0, 0, 0])
    assert [problem.is_feasible([0] * 4 + [v]) for v in range(-1, 6)] == [0, 1, 0, 1, 1, 1, 0]
