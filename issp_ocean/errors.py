"""The errors and warnings that the package raises."""

import math
import sys
import warnings
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from issp_ocean.common.moved import exported


@exported
class InputError(ValueError):
    """A problem, an option or a file is not valid. The message names the cause."""


class IntervalError(InputError):
    """An input error in one interval, kept in parts so that a file reader can add the line."""

    def __init__(self, index: int, field: str, cause: str, name: str | int | None = None) -> None:
        super().__init__(index, field, cause, name)
        self.index, self.field, self.cause, self.name = index, field, cause, name

    def __str__(self) -> str:
        named = "" if self.name is None else f" ({self.name!r})"
        return f"interval {self.index}{named}: {self.field} {self.cause}"


@exported
class ModelTooLargeError(InputError):
    """A model would pass its size limit, and was not built."""


class NoTokenError(InputError):
    """Ocean's configuration has no Leap API token."""


@exported
class NoSolutionError(RuntimeError):
    """No feasible answer was found. ``proven`` says whether it is certain that there is none."""

    def __init__(self, message: str, proven: bool) -> None:
        super().__init__(message, proven)
        self.proven = proven

    def __str__(self) -> str:
        return str(self.args[0])


@exported
class SamplerError(RuntimeError):
    """The sampler failed. ``__cause__`` is its own error.

    Attributes:
        solution: The best so far. It is None only if no total was within the tolerance yet.
        job: If Leap had accepted the call, what :func:`fetch` needs to get its answer later.
        sampleset: From :class:`SlackFreeComposite`, the reads of the calls before.
    """

    def __init__(
        self,
        message: str,
        solution: Any,
        job: Any = None,
        sampleset: Any = None,
    ) -> None:
        super().__init__(message)
        self.solution, self.job, self.sampleset = solution, job, sampleset

    def __reduce__(self) -> tuple[Any, ...]:  # to cross a process pool
        return type(self), (str(self), self.solution, self.job, self.sampleset)


@exported
class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. Its attributes are those of :class:`SamplerError`.

    If a Leap job was under way, the message names it.
    """

    def __init__(
        self,
        solution: Any,
        message: str = "",
        job: Any = None,
        sampleset: Any = None,
    ) -> None:
        super().__init__(solution)
        self.solution, self.message, self.job = solution, message, job
        self.sampleset = sampleset

    def __str__(self) -> str:
        return self.message or str(self.solution)


@exported
class LeapError(RuntimeError):
    """Leap could not be reached, or refused or failed a job."""


@exported
class JobPendingError(LeapError):
    """A job has no answer yet. Fetch it again later."""


@exported
class PrecisionWarning(UserWarning):
    """A model's energies are too large to be exact in float64."""


@exported
class InputWarning(UserWarning):
    """Input was rounded to the step, or a file's character encoding had to be assumed."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("issp_ocean"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def refuse_polynomial(value: object, wanted: str) -> None:
    """By the name of its class, since reading a problem does not load dimod."""
    if any(kind.__name__ == "BinaryPolynomial" for kind in type(value).__mro__):
        raise InputError(
            f"expected {wanted}, not a polynomial. issp.quadratize makes a BQM of one, "
            "and issp.PolynomialComposite samples it"
        )


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def check_whole(option: str, value: object, minimum: int | None = 0) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or (minimum is not None and value < minimum):  # type: ignore[operator]
        least = "" if minimum is None else f" of at least {minimum}"
        raise InputError(f"{option} must be a whole number{least}, not {value!r}")
    return int(value)  # type: ignore[call-overload,no-any-return]


def check_positive(option: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1e300:
        raise InputError(f"{option} must be a positive, finite number, not {value!r}")
    return int(value) if isinstance(value, Integral) else float(value)


def check_seconds(max_seconds: float | None) -> float:
    """The seconds that a solver may take."""
    if max_seconds is None or max_seconds == math.inf:
        return math.inf
    return check_positive("max_seconds", max_seconds) if max_seconds else 0


def check_gap(max_gap: object) -> Fraction:
    """A share of the best, as the decimal that it was written as."""
    is_number = isinstance(max_gap, Real | Decimal) and not isinstance(max_gap, bool)
    if max_gap is not None and not (is_number and 0 <= float(max_gap) < 1):  # type: ignore[arg-type]
        raise InputError(
            f"max_gap must be a fraction from 0 up to 1, such as 0.001, not {max_gap!r}"
        )
    return Fraction(str(max_gap)) if max_gap else Fraction(0)
