"""Show a progress bar, but only once a solver has run for a while."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_DELAY_SECONDS = 0.5  # a quicker search would only make the bar flicker
_REFRESH_SECONDS = 0.1  # often enough to look smooth, and seldom enough to cost nothing


@contextlib.contextmanager
def progress_bar(
    started: float, most: int | None, wanted: bool | None, status: Callable[[], tuple[str, str]]
) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each step of a search, which updates the bar.

    Args:
        started: When the search began, by ``time.monotonic``.
        most: The most steps that the search may take, if that is known.
        wanted: Whether to show a bar. By default there is one only on a terminal.
        status: A function that returns what the steps are called, such as "calls", and the text
            to show beside their count.
    """
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    bar, steps, due = None, 0, started + _DELAY_SECONDS

    def step() -> None:
        nonlocal bar, steps, due
        steps += 1
        if not wanted or time.monotonic() < due:
            return
        due = time.monotonic() + _REFRESH_SECONDS
        unit, figures = status()
        if bar is None:
            from tqdm import tqdm  # slower to import than most searches are to run

            bar = tqdm(total=most, initial=steps, unit=f" {unit}", leave=False)
        bar.set_postfix_str(figures, refresh=False)
        bar.update(steps - bar.n)

    try:
        yield step
    finally:
        if bar is not None:
            bar.close()
