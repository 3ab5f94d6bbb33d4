"""A picture of a solution."""

from pathlib import Path
from typing import Any

import numpy as np

from issp_ocean import report
from issp_ocean.errors import InputError
from issp_ocean.extras import import_extra
from issp_ocean.files.disk import PathLike, atomic_write
from issp_ocean.problem.decimals import plain
from issp_ocean.solution import Solution
from issp_ocean.text import printable

_CHOSEN, _OFF, _VALUE, _LIMIT = "#7fb2dc", "#c9c9c9", "#0b3558", "#c8442b"
_MAX_NAMED = 100
_MAX_BARS = 4000


def plot_solution(solution: Solution, path: PathLike | None = None) -> Any:
    """Draw each interval with its value, the total against the target, and the search's progress.

    This needs the ``plot`` extra. Up to 100 intervals are named and in order. More are sorted by
    size, and past 4,000 an even sample of them is drawn.

    Args:
        solution: The solution.
        path: A file to save it in, such as ``.png``, ``.svg`` or ``.pdf``.

    Returns:
        A matplotlib figure.

    Examples:
        >>> solution = issp.solve(issp.Problem([20, 30], [25, 34], 39), seed=1)
        >>> figure = issp.plot_solution(solution, "answer.png")
    """
    kind = None if path is None else picture_format(path)
    width = min(15, max(9, 0.16 * len(solution.problem)))
    figure = import_extra("matplotlib.figure", "plot").Figure((width, 6.5), layout="constrained")
    axes = figure.subplot_mosaic("II;TP", height_ratios=[2.6, 1])
    _draw_intervals(axes["I"], solution)
    _draw_total(axes["T"], solution)
    _draw_progress(axes["P"], solution)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    figure.suptitle("\n".join(report.summary(solution)), parse_math=False)
    if path is not None:
        with atomic_write(path) as file:
            figure.savefig(file, format=kind, dpi=120)
    return figure


def picture_format(path: PathLike) -> str:
    """The format that a file's name asks for. Raises if it cannot be drawn."""
    canvas = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in canvas.get_supported_filetypes():
        raise InputError(f"cannot draw {path}: the name must end in .png, .svg, .pdf or the like")
    return kind


def _draw_intervals(axes: Any, solution: Solution) -> None:
    problem, n = solution.problem, len(solution.problem)
    order = np.arange(n) if n <= _MAX_NAMED else np.lexsort((problem.lower, problem.upper))
    order = order[:: max(1, -(-n // _MAX_BARS))]
    lower, upper, values = (
        np.asarray(counts)[order] * float(problem.step)
        for counts in (problem.lower, problem.upper, solution.values)
    )
    x, chosen = np.arange(len(order)), values > 0
    bar = float(np.clip(450 / max(len(x), 1), 0.8, 22))  # in points
    for which, colour, label in (~chosen, _OFF, "not chosen"), (chosen, _CHOSEN, "chosen"):
        axes.vlines(x[which], lower[which], upper[which], colour, linewidth=bar)
        # Caps, so that an interval that is a point shows too.
        ends = np.tile(x[which], 2), np.concatenate([lower[which], upper[which]])
        axes.plot(*ends, "_", color=colour, markersize=bar, markeredgewidth=2)
        axes.plot([], [], color=colour, linewidth=7, label=label)
    dot = float(np.clip(bar * 0.7, 1.8, 7))
    axes.plot(x[chosen], values[chosen], "o", color=_VALUE, markersize=dot, markeredgewidth=0)
    axes.plot([], [], "o", color=_VALUE, label="value")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    axes.set(
        ylabel="value", xlim=(-0.8 - n / 200, len(x) - 0.2 + n / 200) if n <= _MAX_BARS else None
    )
    if n <= _MAX_NAMED:
        names = [printable(str(name)) for name in problem.names or range(n)]
        names = [name if len(name) <= 20 else name[:19] + "…" for name in names]
        rotation = 90 if sum(map(len, names)) + 2 * n > 80 else 0
        axes.set_xticks(
            x, names, rotation=rotation, fontsize=10 if n <= 40 else 7.5, parse_math=False
        )
        return
    sampled = "" if len(x) == n else f" (one in {-(-n // _MAX_BARS):,} is drawn)"
    axes.set(xlabel=f"{n:,} intervals, by upper bound{sampled}", xticks=[])
    sizes = upper[upper > 0]
    if len(sizes) and sizes.max() > 10 * np.percentile(sizes, 25):  # small ones would vanish
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(np.percentile(sizes, 5))))
        axes.set_ylim(bottom=0)


def _draw_total(axes: Any, solution: Solution) -> None:
    problem = solution.problem
    counts = [problem.target, solution.upper_bound, solution.total]
    lengths = [count * float(problem.step) for count in counts]
    bars = axes.barh(["target", "bound", "total"], lengths, color=[_LIMIT, _OFF, _CHOSEN])
    axes.bar_label(bars, [plain(problem.in_units(count)) for count in counts], padding=4)
    axes.set(xlim=(0, 1.4 * lengths[0] or 1), xticks=[])
    axes.spines["bottom"].set_visible(False)


def _draw_progress(axes: Any, solution: Solution) -> None:
    step = float(solution.problem.step)
    points = [(p.calls, p.total) for p in solution.history]
    calls, totals = zip(*points or [(solution.sampler_calls, solution.total)], strict=True)
    gaps = [(solution.upper_bound - total) * step for total in totals]
    axes.step(calls, gaps, "o-", where="post", color=_VALUE, markersize=4, clip_on=False)
    if max(gaps) > 100 * step:
        axes.set_yscale("symlog", linthresh=step)
        axes.yaxis.get_major_locator().set_params(numticks=5)
    axes.set(xlabel="sampler calls", ylabel="gap to the bound")
    axes.set(xlim=(0, max(calls[-1], 1) * 1.05), ylim=(0, 1.3 * max(gaps) or step))
    axes.locator_params(axis="x", integer=True)
