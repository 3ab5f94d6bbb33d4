import csv
import json
from decimal import Decimal

import pytest
from hypothesis import given

import issp_ocean as issp
from issp_ocean.common.disk import atomic_write
from tests.helpers import FIXTURES, any_problem, any_ruled, has_answer, intervals, ruled


@given(problem=any_problem)
def test_problems_and_solutions_come_back_whole(problem, tmp_path):
    solution = issp.solve_exact(problem)
    issp.write_problem(problem, tmp_path / "p.json")
    issp.write_solution(solution, tmp_path / "s.json")
    assert (
        issp.read_problem(tmp_path / "p.json") == problem == issp.read_problem(tmp_path / "s.json")
    )
    loaded = issp.read_solution(tmp_path / "s.json")
    assert (loaded, loaded.history) == (solution, solution.history)


def test_decimals_past_float64_come_back_whole(tmp_path):
    number = Decimal("12345678901234567.89")
    problem = issp.Problem([number], [number], number, [7], step="0.01", prefix="p")
    issp.write_problem(problem, tmp_path / "p.json")
    assert issp.read_problem(tmp_path / "p.json") == problem


def test_version_1_files_still_open():
    problem = issp.read_problem(FIXTURES / "problem-v1.json")
    assert (intervals(problem), problem.target) == ([(150, 200), (26, 30)], 228)
    assert (problem.names, problem.step) == (("Köln", "b"), Decimal("0.01"))
    assert (problem.rounded, problem.prefix) == (True, "day")
    solution = issp.read_solution(FIXTURES / "solution-v1.json")
    assert (solution.problem, solution.values, solution.optimal) == (problem, (200, 28), True)
    assert (solution.found_by, solution.sampler, solution.sampler_calls) == ("sampler", "neal", 1)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"version": 5}, "version 5.*upgrade"),
        ({"format": "other"}, "not an issp-ocean solution"),
        ({"values": [2, 0.3]}, "not feasible"),
        ({"values": [2, 0.281]}, "no multiple"),
        ({"values": [2, 0.27]}, "does not match"),
        ({"upper_bound": None}, "not a number"),
        ({"found_by": "luck"}, "found_by"),
        ({"history": [1]}, "history"),
        ({"problem": None}, "not an issp-ocean problem"),
    ],
)
def test_a_damaged_solution_is_refused(tmp_path, damage, message):
    document = json.loads((FIXTURES / "solution-v1.json").read_text())
    (tmp_path / "s.json").write_text(json.dumps(document | damage))
    with pytest.raises(issp.InputError, match=message):
        issp.read_solution(tmp_path / "s.json")


def test_csv_is_safe_in_a_spreadsheet(tmp_path):
    names = ["=1+1", " @x", "-a", "Köln, Süd", "\x1b[2J"]
    solution = issp.solve(issp.Problem([0.5] * 5, [1] * 5, 9, names, step=0.5))
    issp.write_solution(solution, tmp_path / "s.csv")
    with open(tmp_path / "s.csv", encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert (header, rows[0][1:]) == (["name", "lower", "upper", "value"], ["0.5", "1.0", "1.0"])
    assert [row[0] for row in rows] == ["'=1+1", "' @x", "'-a", "Köln, Süd", "\\x1b[2J"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@given(case=any_ruled | ruled(priced=True))
def test_rules_come_back_whole(case, tmp_path):
    problem = issp.Problem(**case)
    issp.write_problem(problem, tmp_path / "p.json")
    assert issp.read_problem(tmp_path / "p.json") == problem
    # The first release reads version 1 alone, and would drop what it does not know.
    is_plain = min(*case["lower"], case["target"]) >= 0 and problem == issp.Problem(
        case["lower"], case["upper"], case["target"]
    )
    assert json.loads((tmp_path / "p.json").read_text())["version"] == (1 if is_plain else 2)
    if has_answer(case):
        issp.write_solution(solution := issp.solve_exact(problem), tmp_path / "s.json")
        assert issp.read_solution(tmp_path / "s.json") == solution


@pytest.mark.parametrize(
    ("version", "message"), [(1, "needs version 2"), (2, "'fixed_cost' is missing")]
)
def test_a_rule_is_never_dropped_from_a_file(tmp_path, version, message):
    document = json.loads((FIXTURES / "problem-v1.json").read_text())
    (tmp_path / "p.json").write_text(
        json.dumps(document | {"version": version, "sense": "nearest"})
    )
    with pytest.raises(issp.InputError, match=message):
        issp.read_problem(tmp_path / "p.json")


def test_version_2_files_still_open():
    rules = {"sense": "nearest", "tolerance": 0.5, "required": [0, 0, 1], "group": ["g", "g", None]}
    rules |= {"min_count": 1, "max_count": 2, "fixed_cost": [1, -0.25, 3], "unit_cost": 0.125}
    problem = issp.Problem([1, -2, 0], [3, -2, 9], -2, list("abc"), step=0.5, **rules)
    solution = issp.read_solution(FIXTURES / "solution-v2.json")
    assert issp.read_problem(FIXTURES / "problem-v2.json") == problem == solution.problem
    assert (solution.values, solution.selected) == ((0, -4, 0), (False, True, True))
    assert (solution.cost, solution.optimal) == (Decimal("2.5"), True)
