"""Lots against trying every number of them."""

import csv
import itertools
import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from tests.helpers import FIXTURES, rank_of, ruled, selections

PACKS = {"lower": [6, 10, 1], "upper": [30, 50, 3], "lot": [6, 10, 1], "names": ["a", "b", "c"]}


def best_in_lots(case, lots, lot_costs):
    found = []
    for bits in selections(case):
        choices = [
            [x for x in range(low, high + 1) if x % lot == 0] if is_on else [0]
            for is_on, low, high, lot in zip(bits, case["lower"], case["upper"], lots, strict=True)
        ]
        for values in itertools.product(*choices):
            if rank := rank_of(case, values, bits):
                extra = sum(
                    Fraction(c) * v / lot for c, v, lot in zip(lot_costs, values, lots, strict=True)
                )
                found.append((rank[0], rank[1] + extra))
    return min(found, default=None)


@pytest.mark.parametrize("solve", [issp.solve_exact, lambda problem: issp.solve(problem, seed=0)])
@settings(max_examples=80)
@given(case=ruled(max_size=4, high=9, width=4, priced=True), data=st.data())
def test_the_best_answer(solve, case, data, tmp_path):
    def column(entries):
        return data.draw(
            st.lists(entries, min_size=len(case["lower"]), max_size=len(case["lower"]))
        )

    lots, lot_costs = column(st.integers(1, 3)), column(st.sampled_from([0, 1, -2, 0.5]))
    case["upper"] = [upper + 2 for upper in case["upper"]]
    problem = issp.Problem.from_lots(**case, lot=lots, lot_cost=lot_costs)
    issp.write_problem(problem, tmp_path / "p.json")
    assert issp.read_problem(tmp_path / "p.json") == problem == pickle.loads(pickle.dumps(problem))
    if (best := best_in_lots(case, lots, lot_costs)) is None:
        with pytest.raises(issp.NoSolutionError):
            solve(problem)
        return
    solution = solve(problem)
    miss = 0 if case["tolerance"] is not None else abs(solution.total - case["target"])
    assert ((miss, solution.cost), solution.optimal) == (best, True)
    assert (
        sum(lot * count for lot, count in zip(lots, solution.lots.values(), strict=True))
        == solution.total
    )


def test_an_item_whose_lot_is_the_step_stays_one_interval():
    problem = issp.Problem.from_lots(
        [0.5, 0.25], [1.6, 10**7], [0.5, 0.25], 3, None, [1, 2], step=0.25
    )
    assert problem.names == ("0 x1", "0 x2", "0 x3", 1)
    assert problem.unit_cost == (0, 0, 0, 8) and problem.fixed_cost == (1, 2, 3, 0)
    assert issp.Problem.from_lots([1], [2], 0.25, 1.5, step="auto").step == Decimal("0.01")


def test_the_output_has_each_item_once(tmp_path):
    solution = issp.solve_exact(issp.Problem.from_lots(**PACKS, target=45, lot_cost=[1, 9, 0]))
    assert solution.lots == {"a": 4, "b": 2, "c": 1}
    assert [line.split()[0] for line in str(solution).splitlines()[:4]] == ["item", "a", "b", "c"]
    assert "from 3 of 3 items" in str(solution) and "group" not in str(solution)
    issp.write_solution(solution, tmp_path / "s.csv")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert {row["name"]: int(row["lots"]) for row in rows} == solution.lots
    assert (rows[0]["lower"], rows[0]["upper"]) == ("6", "30")
    labels = issp.plot_solution(solution).axes[0].get_xticklabels()
    assert [label.get_text() for label in labels] == ["a", "b", "c"]


def test_a_column_of_lots(tmp_path):
    (tmp_path / "t.csv").write_text(
        "name,min,max,pack,price\na,6,30,6,2\nb,10,50,10,3\nc,1,3,1,1\n"
    )
    rules = {"sense": "at_least", "tolerance": math.inf}
    problem = issp.read_problem(
        tmp_path / "t.csv", 41, lot_column="pack", lot_cost_column=5, **rules
    )
    assert problem == issp.Problem.from_lots(**PACKS, target=41, lot_cost=[2, 3, 1], **rules)
    assert problem == issp.read_problem(FIXTURES / "lots-v3.json")


@pytest.mark.parametrize(
    "damage", [{"item": [0]}, {"sizes": [6, 0, 1]}, {"names": ["a"]}, {"item": None}]
)
def test_damaged_lots_are_refused(tmp_path, damage):
    document = json.loads((FIXTURES / "lots-v3.json").read_text())
    (tmp_path / "p.json").write_text(json.dumps(document | {"lots": document["lots"] | damage}))
    with pytest.raises(issp.InputError, match="'lots' is damaged"):
        issp.read_problem(tmp_path / "p.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lot": [6, 0, 1]}, "interval 1: lot must be positive"),
        ({"lot": [6, 10]}, "lot has 2 entries"),
        ({"lot": [6, 10, 4]}, "interval 2: lower to upper holds no multiple of the lot"),
        ({"lot": [6, 2.5, 1]}, r"lot 2\.5 is not a whole number; --step 0\.1"),
        ({"step": 2}, "interval 2: lot is no multiple of the step 2"),
        ({"upper": [30, 10**15, 3]}, "past the limit of 2,000,000. Item 'b' has the most"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(issp.InputError, match=message):
        issp.Problem.from_lots(**PACKS | change, target=45)
