"""Define the package's errors and warnings, and the checks of options that raise them."""

import math
import sys
import warnings
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from issp_ocean.common.exported import exported


@exported
class InputError(ValueError):
    """A problem, an option or a file is not valid. The message names the cause.

    Examples:
        >>> try:
        ...     issp.Problem([3], [2], 4)
        ... except issp.InputError as error:
        ...     print(error)
        interval 0: lower 3 is above upper 2
    """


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
    """A model would pass its size limit, and was not built.

    Examples:
        >>> try:
        ...     issp.build_qubo(issp.Problem([2, 3], [4, 5], 6), max_terms=3)
        ... except issp.ModelTooLargeError as error:
        ...     print(str(error).partition(",")[0])
        the ... would have 6 variables and 21 terms
    """


class NoTokenError(InputError):
    """Ocean's configuration has no Leap API token."""


@exported
class NoSolutionError(RuntimeError):
    """No feasible answer was found.

    Args:
        message: The cause, in words.
        proven: Whether it is certain that there is none. The attribute has the same name.

    Examples:
        >>> try:
        ...     issp.solve_exact(issp.Problem([2], [3], 5, sense="at_least"))
        ... except issp.NoSolutionError as error:
        ...     print(error.proven)
        True
    """

    def __init__(self, message: str, proven: bool) -> None:
        super().__init__(message, proven)
        self.proven = proven

    def __str__(self) -> str:
        return str(self.args[0])


@exported
class SamplerError(RuntimeError):
    """The sampler failed. The error that it raised is this one's ``__cause__``.

    Args:
        message: The cause, in words. The other arguments become attributes of the same names.
        solution: From :func:`solve`, the best :class:`Solution` so far. It is None if no total
            was within the tolerance yet.
        job: If Leap had accepted the call, the :class:`Job` to give to :func:`fetch` later. It is
            None if the call sent several jobs, if a composite changed the variables, or if you
            replaced a ``sample`` method. It is also None from this package's composites, which
            try to fetch a lost answer themselves.
        sampleset: From a composite, the rows of the calls before the one that failed.

    Examples:
        >>> class Broken:
        ...     def sample(self, bqm):
        ...         raise OSError("no power")
        >>> try:
        ...     issp.solve(issp.Problem([20, 30], [25, 34], 39), Broken())
        ... except issp.SamplerError as error:
        ...     print(error.solution.total, error.__cause__)
        34 no power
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
    """Ctrl-C stopped a solver or a composite.

    Args:
        solution: The best :class:`Solution` so far, or None. The arguments become attributes of
            the same names, as for :class:`SamplerError`.
        message: What was interrupted. It names any Leap job that was under way.
        job: The :class:`Job` of that call, if its answer can still be fetched.
        sampleset: From a composite, the rows so far.

    Examples:
        >>> try:
        ...     solution = issp.solve_exact(issp.Problem([20, 30], [25, 34], 39))
        ... except issp.Interrupted as stop:
        ...     solution = stop.solution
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
    """Leap could not be reached, or it refused or failed a job.

    Examples:
        >>> try:  # doctest: +SKIP
        ...     solution = issp.fetch("job.json")
        ... except issp.LeapError as error:
        ...     print(error)
    """


@exported
class JobPendingError(LeapError):
    """A job has no answer yet. Fetch it again later.

    Examples:
        >>> try:  # doctest: +SKIP
        ...     solution = issp.fetch("job.json")
        ... except issp.JobPendingError:
        ...     solution = issp.fetch("job.json", wait=600)
    """


@exported
class PrecisionWarning(UserWarning):
    """A model's energies are too large to be exact in float64.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     bqm = issp.build_window(issp.generators.narrow(9, high=10**12, seed=1))
        >>> caught[0].category.__name__
        'PrecisionWarning'
    """


@exported
class InputWarning(UserWarning):
    """Input was taken in a way that you may not expect, such as rounded to the step.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     problem = issp.Problem([0.25], [0.75], 1, step=0.1)
        >>> caught[0].category.__name__
        'InputWarning'
    """


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("issp_ocean"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def refuse_polynomial(value: object, wanted: str) -> None:
    """Raise an error that names the right tools, if the value is a polynomial.

    It goes by the name of the class, so that reading a problem does not have to load dimod.
    """
    if any(kind.__name__ == "BinaryPolynomial" for kind in type(value).__mro__):
        raise InputError(
            f"expected {wanted}, not a polynomial. issp.quadratize makes a BQM of one, "
            "issp.poly_to_cqm makes a CQM of one with constraints, "
            "and issp.PolynomialComposite samples one"
        )


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Raise an error that lists the choices, unless the option's value is one of them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def check_integer(option: str, value: object, minimum: int | None = 0) -> int:
    """Return the option's value as an int, after checking that it is at least ``minimum``."""
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_integer or (minimum is not None and value < minimum):  # type: ignore[operator]
        least = "" if minimum is None else f" of at least {minimum}"
        raise InputError(f"{option} must be a whole number{least}, not {value!r}")
    return int(value)  # type: ignore[call-overload,no-any-return]


def check_positive(option: str, value: object) -> float:
    """Return the option's value, after checking that it is a positive, finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1e300:
        raise InputError(f"{option} must be a positive, finite number, not {value!r}")
    return int(value) if isinstance(value, Integral) else float(value)


def check_seconds(max_seconds: float | None) -> float:
    """Check ``max_seconds``, and return it as a number, which is infinite for None."""
    if max_seconds is None or max_seconds == math.inf:
        return math.inf
    return check_positive("max_seconds", max_seconds) if max_seconds else 0


def check_gap(max_gap: object) -> Fraction:
    """Check ``max_gap``, and return the exact fraction that was written, or 0 for None."""
    is_number = isinstance(max_gap, Real | Decimal) and not isinstance(max_gap, bool)
    if max_gap is not None and not (is_number and 0 <= float(max_gap) < 1):  # type: ignore[arg-type]
        raise InputError(
            f"max_gap must be a fraction from 0 up to 1, such as 0.001, not {max_gap!r}"
        )
    return Fraction(str(max_gap)) if max_gap else Fraction(0)
