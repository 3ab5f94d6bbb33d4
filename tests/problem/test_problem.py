import copy
import dataclasses
import itertools
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import issp_ocean as issp
from tests.helpers import FIXTURES, LIMIT, intervals, rank_of, ruled, selections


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
        ([1, -(2**62)], "too large"),
        (np.array([1.0, -2.5]), "not a whole number"),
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


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"sense": "at-most"}, "sense must be one of at_most, at_least, nearest"),
        ({"tolerance": -1}, "tolerance must not be negative"),
        ({"tolerance": 0.5}, "tolerance 0.5 is not a whole"),
        ({"required": [0, 2]}, "interval 1: required is 2, not True or False"),
        ({"required": ["no", "yes"]}, "required is 'no'"),
        ({"required": [True]}, "required has 1 entries for 2"),
        ({"group": ["a", ""]}, "write None for no group"),
        ({"group": ["a", 1.5]}, "interval 1: group is 1.5"),
        ({"min_count": 2, "max_count": 1}, "min_count 2 is above max_count 1"),
        ({"max_count": 1.5}, "max_count must be a whole"),
        ({"fixed_cost": "1"}, "fixed_cost is '1', not a number"),
        ({"unit_cost": [1, float("nan")]}, "interval 1: unit_cost is NaN"),
        ({"unit_cost": [1]}, "unit_cost has 1 entries for 2"),
    ],
)
def test_bad_rules(rules, message):
    with pytest.raises(issp.InputError, match=message):
        issp.Problem([1, 2], [3, 4], 5, **rules)


def test_blanks_in_a_data_frame_are_no_group():
    for column in (
        pd.Series(["a", None, "a"]),
        pd.Series([1, None, 1]),
        pd.Series([1, None, 1], dtype="Int64"),
    ):
        problem = issp.Problem([1] * 3, [1] * 3, 5, group=column)
        assert problem.group[1] is None and not problem.is_feasible([1, 0, 1])


def test_each_rule_is_part_of_a_problems_identity():
    rules = [
        {},
        {"sense": "nearest"},
        {"tolerance": 0},
        {"required": [1, 0]},
        {"group": ["a", "a"]},
    ]
    rules += [
        {"min_count": 1},
        {"max_count": 1},
        {"fixed_cost": 1},
        {"unit_cost": 1},
        {"unit_cost": 2},
    ]
    problems = [issp.Problem([1, 2], [3, 4], 5, **rule) for rule in rules]
    assert len({*problems, *pickle.loads(pickle.dumps(problems))}) == len(rules)


@given(ruled(max_size=3, high=2, width=2))
def test_feasibility_agrees_with_enumeration(case):
    problem, valid = issp.Problem(**case), set(selections(case))
    for values in itertools.product(range(-2, 3), repeat=len(problem)):
        fitting = {bits for bits in valid if rank_of(case, values, bits)}
        assert problem.is_feasible(values) == bool(fitting)
        bits = (True,) * len(problem)
        assert problem.is_feasible(values, bits) == (bits in fitting)


def test_what_the_first_release_pickled_still_opens():
    problem, solution = pickle.loads((FIXTURES / "pickles-v1.pickle").read_bytes())
    assert problem == issp.Problem([2, 3], [4, 5], 5, ["a", "b"]) == solution.problem
    assert solution == issp.Solution(problem, solution.values, 5, "exact") and solution.optimal
    assert issp.solve(problem.with_target(4)).total == 4 and solution.history[-1].total == 5


def test_one_iterator_may_be_both_bounds():
    amounts = iter([3, 5])
    problem = issp.Problem(amounts, amounts, 4)
    assert problem.lower.tolist() == problem.upper.tolist() == [3, 5]
