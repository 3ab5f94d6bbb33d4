"""A progress bar that appears only once a solver has run for a while."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_DELAY_SECONDS = 0.5
_REFRESH_SECONDS = 0.1


@contextlib.contextmanager
def progress_bar(
    started: float, most: int | None, wanted: bool | None, status: Callable[[], tuple[str, str]]
) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each step. Unless told, there is a bar only on a terminal.

    ``status`` gives the word for the steps, and the figures to show beside them.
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
