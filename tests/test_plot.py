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
