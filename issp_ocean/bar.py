"""A progress bar that appears only once a search has run for a while."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from issp_ocean.problem import Problem
from issp_ocean.problem.decimals import plain
from issp_ocean.selection.standing import Progress

_DELAY_SECONDS = 0.5


@contextlib.contextmanager
def progress_bar(
    problem: Problem, max_calls: int | None, wanted: bool | None
) -> Iterator[Callable[[Progress], None]]:
    """Yield a function that updates the bar. Unless told, there is one only on a terminal."""
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    bar = None

    def update(progress: Progress) -> None:
        nonlocal bar
        if not wanted or progress.seconds < _DELAY_SECONDS:
            return
        if bar is None:
            from tqdm import tqdm  # slower to import than most searches are to run

            bar = tqdm(total=max_calls, initial=progress.calls, unit=" calls", leave=False)
        total, bound = (plain(problem.in_units(x)) for x in (progress.total, progress.upper_bound))
        bar.set_postfix_str(f"total {total}, bound {bound}", refresh=False)
        bar.update(progress.calls - bar.n)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
