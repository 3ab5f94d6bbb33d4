"""A solution's units are plain wherever it is shown or handed on."""

import sys
from decimal import Decimal

import pandas as pd
import pytest

import issp_ocean as issp

FLEET = issp.Problem(
    [10.5, 20, 900],
    [30.3, 40.1, 950],
    70.4,
    ["coal", "gas", "atom"],
    step=0.1,
    group=[7, None, 7],
    required=[False, True, False],
    fixed_cost=[5, 7, 9],
    unit_cost=[0.25, 2, 1],
)


def test_a_data_frame_has_every_interval_in_the_original_units():
    expected = pd.DataFrame(
        {
            "lower": [10.5, 20, 900],
            "upper": [30.3, 40.1, 950],
            "value": [30.3, 40.1, 0],
            "selected": [True, True, False],
            "group": pd.Series([7, None, 7], dtype=object),
            "required": [False, True, False],
            "cost": [12.575, 87.2, 0],
        }
    ).set_index(pd.Index(["coal", "gas", "atom"], name="name"))
    pd.testing.assert_frame_equal(issp.solve_exact(FLEET).to_pandas(), expected)


def test_a_data_frame_loses_no_digit():
    large, fine = 2**61 + 1, Decimal("12345678901234567.89")
    whole = issp.solve_exact(issp.Problem([large], [large], large)).to_pandas()
    assert whole.value.tolist() == [large] and whole.index.tolist() == [0]
    cents = issp.solve_exact(issp.Problem([fine], [fine], fine, step=0.01)).to_pandas()
    assert cents.value.tolist() == [fine]


def test_a_data_frame_of_lots_has_a_row_for_each_item():
    order = issp.Problem.from_lots([6, 10], [30, 50], [6, 10], 44, ["eggs", "rolls"], [2, 3])
    frame = issp.solve_exact(order).to_pandas()
    assert frame[["value", "lots", "cost"]].to_dict("index") == {
        "eggs": {"value": 24, "lots": 4, "cost": 8},
        "rolls": {"value": 20, "lots": 2, "cost": 6},
    }


def test_a_data_frame_of_no_intervals_is_empty():
    assert issp.solve_exact(issp.Problem([], [], 3)).to_pandas().empty


def test_pandas_is_an_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="'pandas' extra"):
        issp.solve_exact(FLEET).to_pandas()


@pytest.mark.parametrize("problem", [FLEET, issp.Problem([10, 50], [20, 60], 75, step=5)])
def test_amounts_are_never_silently_taken_for_steps(problem):
    solution = issp.solve_exact(problem)
    assert problem.is_feasible(solution.values)
    assert problem.is_feasible(solution.amounts, solution.selected, in_units=True)
    assert not problem.is_feasible(solution.values, in_units=True)
    with pytest.raises(issp.InputError, match="in_units=True"):
        problem.is_feasible(solution.amounts)


def test_counts_of_steps_may_have_any_type():
    for kind in int, float, Decimal:
        assert FLEET.is_feasible(map(kind, [303, 401, 0]))
        assert not FLEET.is_feasible(map(kind, [304, 401, 0]))
        assert not FLEET.is_feasible(map(kind, [0, 0, 0]))
    assert not FLEET.is_feasible([30.25, 40.1, 0], in_units=True)


def test_repr_shows_the_original_units_beside_the_steps():
    assert "total=704 steps (70.4), upper_bound=704 steps (70.4)" in repr(issp.solve_exact(FLEET))
    assert "total=4, upper_bound=4," in repr(issp.solve_exact(issp.Problem([2], [4], 9)))
