import pytest

import issp_ocean as issp


@pytest.mark.parametrize("n", [0, 8, 73, 978, 9000])
def test_every_value_is_drawn(n, tmp_path):
    base = issp.generators.narrow(n, width=50_000, seed=0)
    names = [f"$x_{i}^$ \\frac" for i in range(n)]  # matplotlib would fail on this as maths
    solution = issp.solve(issp.Problem(base.lower, base.upper, base.target, names), seed=0)
    figure = issp.plot_solution(solution, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    dots = next(line for line in figure.axes[0].lines if line.get_marker() == "o").get_ydata()
    if n <= 4000:
        assert sorted(dots) == sorted(value for value in solution.values if value)
    else:
        assert 0 < len(dots) < 4000 and set(dots) <= set(solution.values)
    labels = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert labels == (names if n <= 100 else [])


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(issp.InputError, match=r"must end in \.png"):
        issp.plot_solution(issp.solve(issp.Problem([1], [1], 1)), tmp_path / "plot.txt")


def test_progress_is_drawn_only_if_there_was_any():
    start, improved = (
        issp.solve(issp.generators.psix(200, seed=0), seed=0, max_calls=n) for n in (0, 3)
    )
    assert [len(issp.plot_solution(x).axes) for x in (start, improved)] == [2, 3]


def test_negative_values_groups_and_required_intervals_are_shown():
    rules = {"group": ["g", None, "g", None], "required": [0, 0, 0, 1]}
    problem = issp.Problem([4, -9, 7, 0], [5, -9, 8, 0], -1, list("abcd"), **rules)
    axes = issp.plot_solution(issp.solve_exact(problem)).axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a", "c", "b", "d"]
    assert next(x for x in axes.lines if x.get_marker() == "o").get_ydata().tolist() == [8, -9, 0]
    assert {"required", "group: one at most"} <= {
        x.get_text() for x in axes.get_legend().get_texts()
    }
    assert [text.get_text() for text in axes.texts] == ["g"] and axes.get_ylim()[0] < -9


def test_letters_that_no_font_has_get_one_warning(tmp_path):
    names = ["\U00013000甲乙", "\U00013001丙丁\U0010fff0"]
    solution = issp.solve_exact(issp.Problem([1, 2], [1, 2], 3, names))
    with pytest.warns(Warning) as caught:
        issp.plot_solution(solution, tmp_path / "plot.png")
    assert len(caught) == 1 and "font" in str(caught[0].message)
