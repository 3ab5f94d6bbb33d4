"""Draw a solution with matplotlib."""

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from issp_ocean.common.decimals import plain
from issp_ocean.common.disk import PathLike, atomic_write
from issp_ocean.common.extras import import_extra
from issp_ocean.common.integers import Bools
from issp_ocean.common.text import printable
from issp_ocean.errors import InputError, warn
from issp_ocean.problem.rules import Rules
from issp_ocean.problem.solution import Items, Solution, summary

# These are the colours of the parts of the figure.
_CHOSEN, _OFF, _VALUE, _LIMIT = "#7fb2dc", "#c9c9c9", "#0b3558", "#c8442b"
_REQUIRED, _GROUP = "#e8a33d", "#eef3e2"
_MAX_NAMED = 100  # the names of more intervals than this would overlap
_MAX_BARS = 4000  # more would be thinner than a pixel, and slow to draw
_LETTERS_ACROSS = 90  # if the names need more letters than this, they are turned upright
_STAND_IN = "□"  # drawn in place of a letter that no font has


@dataclass(frozen=True)
class Lettering:
    """This holds the fonts that can draw the names, in whatever script they are written.

    Without this, matplotlib would warn of each letter that its default font lacks.

    Attributes:
        families: The default font, followed by installed fonts that have letters which it lacks.
        missing: The letters that none of the installed fonts has.
    """

    families: list[str]
    missing: frozenset[str]

    @classmethod
    def for_texts(cls, texts: list[str]) -> "Lettering":
        """Choose fonts for the texts, and warn once if no font has some of their letters."""
        fonts = import_extra("matplotlib.font_manager", "plot")

        def lacking(family: str, letters: set[str]) -> set[str]:
            path = fonts.findfont(fonts.FontProperties(family=[family]))
            covered = fonts.get_font(path).get_charmap()
            return {letter for letter in letters if ord(letter) not in covered}

        families = list(fonts.FontProperties().get_family())
        missing = lacking(families[0], set("".join(texts)))
        installed = {x.name for x in fonts.fontManager.ttflist if x.weight in (400, "normal")}
        for family in sorted(name for name in installed if "Last Resort" not in name):
            if missing and (left := lacking(family, missing)) != missing:
                families, missing = [*families, family], left
        if missing:
            letters = "".join(sorted(missing)[:5])
            message = f"no installed font has some letters of the names, such as {letters}"
            warn(f"{message}; install one, such as Noto Sans CJK, to have them drawn", UserWarning)
        return cls(families, frozenset(missing))

    def of(self, texts: list[str]) -> list[str]:
        """Return the texts with a box in place of each letter that no font has."""
        stand_ins = dict.fromkeys(map(ord, self.missing), _STAND_IN)
        return [text.translate(stand_ins) for text in texts]


def plot_solution(solution: Solution, path: PathLike | None = None) -> Any:
    """Draw each interval with its value, the total against the target, and any progress.

    This needs the ``plot`` extra. Up to 100 intervals are named and in order, with each group side
    by side. More are sorted by size, and past 4,000 an even sample of them is drawn.

    Args:
        solution: The solution.
        path: A file to save it in, such as ``.png``, ``.svg`` or ``.pdf``.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: If the file's name does not end in a picture format.
        ImportError: If matplotlib is not installed.

    Examples:
        >>> solution = issp.solve(issp.Problem([20, 30], [25, 34], 39), seed=1)
        >>> figure = issp.plot_solution(solution, "answer.png")
    """
    kind = None if path is None else picture_format(path)
    items = Items.of(solution)
    width = min(15, max(9, 0.16 * len(items.names)))
    figure = import_extra("matplotlib.figure", "plot").Figure((width, 6.5), layout="constrained")
    has_progress = len({progress.total for progress in solution.history}) > 1
    axes = figure.subplot_mosaic("II;TP" if has_progress else "I;T", height_ratios=[3, 1])
    _draw_intervals(axes["I"], solution, items)
    _draw_total(axes["T"], solution)
    if has_progress:
        _draw_progress(axes["P"], solution)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    figure.suptitle("\n".join(summary(solution)), parse_math=False)
    if path is not None:
        with atomic_write(path) as file:
            figure.savefig(file, format=kind, dpi=120)
    return figure


def picture_format(path: PathLike) -> str:
    """Return the format that a file's name asks for, or raise an error if it is unknown."""
    canvas = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in canvas.get_supported_filetypes():
        raise InputError(f"cannot draw {path}: the name must end in .png, .svg, .pdf or the like")
    return kind


def _draw_intervals(axes: Any, solution: Solution, items: Items) -> None:
    """Draw the main panel: a bar for each interval, with its name and group if there is room."""
    problem, n = solution.problem, len(items.names)
    rules = problem.rules or Rules.none(len(problem))
    is_named = n <= _MAX_NAMED
    if is_named:
        order = np.argsort(rules.unit[items.rows], kind="stable")
    else:
        order = np.lexsort((items.lower, items.upper))[:: math.ceil(n / _MAX_BARS)]
    rows, step = items.rows[order], float(problem.step)
    lower, upper = items.lower[order] * step, items.upper[order] * step
    chosen = np.array(solution.selected, dtype=bool)[rows]
    values = np.array(solution.values, dtype=float)[rows] * step
    _draw_bars(axes, lower, upper, values, chosen, rules.required[rules.unit[rows]])
    names = [printable(str(items.names[index])) for index in order] if is_named else []
    groups = [items.group[index] for index in order] if is_named and items.group else []
    lettering = Lettering.for_texts([*names, *(printable(str(label)) for label in groups)])
    if groups:
        _draw_groups(axes, groups, lettering)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)
    axes.set(ylabel="value")
    if n <= _MAX_BARS:
        axes.set(xlim=(-0.8 - n / 200, n - 0.2 + n / 200))
    if is_named:
        _write_names(axes, names, lettering)
        return
    sampled = "" if len(order) == n else f" (one in {math.ceil(n / _MAX_BARS):,} is drawn)"
    axes.set(xlabel=f"{n:,} intervals, by upper bound{sampled}", xticks=[])
    sizes = abs(upper[upper != 0])
    if len(sizes) and sizes.max() > 10 * np.percentile(sizes, 25):  # small ones would vanish
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(np.percentile(sizes, 5))))
        axes.set_ylim(bottom=1.5 * min(0, lower.min()))


def _draw_bars(
    axes: Any, lower: Any, upper: Any, values: Any, chosen: Bools, is_required: Bools
) -> None:
    x = np.arange(len(lower))
    bar = float(np.clip(450 / max(len(x), 1), 0.8, 22))  # in points
    kinds = [(~chosen, _OFF, "not chosen"), (chosen & ~is_required, _CHOSEN, "chosen")]
    if is_required.any():
        kinds.append((chosen & is_required, _REQUIRED, "required"))
    for which, colour, label in kinds:
        axes.vlines(x[which], lower[which], upper[which], colour, linewidth=bar)
        # Each bar gets a cap at both ends, so that an interval of a single value shows too.
        ends = np.tile(x[which], 2), np.concatenate([lower[which], upper[which]])
        axes.plot(*ends, "_", color=colour, markersize=bar, markeredgewidth=2)
        axes.plot([], [], color=colour, linewidth=7, label=label)
    dot = float(np.clip(bar * 0.7, 1.8, 7))
    axes.plot(x[chosen], values[chosen], "o", color=_VALUE, markersize=dot, markeredgewidth=0)
    axes.plot([], [], "o", color=_VALUE, label="value")
    if (lower < 0).any():
        axes.axhline(0, color="black", linewidth=0.8, zorder=1)


def _write_names(axes: Any, names: list[str], lettering: Lettering) -> None:
    names = [name if len(name) <= 20 else name[:19] + "…" for name in names]
    is_crowded = len(names) * (max(map(len, names), default=0) + 1) > _LETTERS_ACROSS
    style = {"rotation": 90 if is_crowded else 0, "fontsize": 10 if len(names) <= 40 else 7.5}
    axes.set_xticks(
        range(len(names)),
        lettering.of(names),
        parse_math=False,
        fontfamily=lettering.families,
        **style,
    )


def _draw_groups(axes: Any, labels: list[str | int | None], lettering: Lettering) -> None:
    """Draw a band behind the members of each group, with the group's label at the top."""
    start = 0
    for label, members in itertools.groupby(labels):
        end = start + len(list(members))
        if label is not None:
            axes.axvspan(start - 0.45, end - 0.55, color=_GROUP, zorder=0)
            place = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
            place["fontfamily"] = lettering.families
            [text] = lettering.of([printable(str(label))[:20]])
            axes.text((start + end - 1) / 2, 0.99, text, fontsize=8, parse_math=False, **place)
        start = end
    axes.plot([], [], color=_GROUP, linewidth=9, label="group: one at most")
    axes.margins(y=0.1)


def _draw_total(axes: Any, solution: Solution) -> None:
    """Draw the total, the bound and the target as three bars."""
    problem = solution.problem
    counts = [problem.target, solution.upper_bound, solution.total]
    lengths = [count * float(problem.step) for count in counts]
    bars = axes.barh(["target", "bound", "total"], lengths, color=[_LIMIT, _OFF, _CHOSEN])
    axes.bar_label(bars, [plain(problem.in_units(count)) for count in counts], padding=4)
    left, right = 1.4 * min(0, *lengths), 1.4 * max(0, *lengths)
    axes.set(xlim=(left, right if left < right else 1), xticks=[])
    axes.spines["bottom"].set_visible(False)


def _draw_progress(axes: Any, solution: Solution) -> None:
    """Draw how the gap to the bound fell during the search."""
    step, distance = float(solution.problem.step), solution.problem.distance
    is_sampled = solution.sampler_calls > 0
    xs = [p.calls if is_sampled else p.seconds for p in solution.history]
    gaps = [distance.steps_between(p.total, solution.upper_bound) * step for p in solution.history]
    axes.step(xs, gaps, "o-", where="post", color=_VALUE, markersize=4, clip_on=False)
    if max(gaps) > 100 * step:
        axes.set_yscale("symlog", linthresh=step)
        axes.yaxis.get_major_locator().set_params(numticks=5)
    axes.set(xlabel="sampler calls" if is_sampled else "seconds", ylabel="gap to the bound")
    axes.set(xlim=(0, 1.05 * xs[-1] or 1), ylim=(0, 1.3 * max(gaps) or step))
    axes.locator_params(axis="x", integer=is_sampled)
