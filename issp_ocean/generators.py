"""These functions generate families of problems, for benchmarking samplers.

A *point* is an interval whose lower and upper are equal. The same seed gives the same problem.

Examples:
    >>> issp.generators.narrow(50, seed=1) == issp.generators.narrow(50, seed=1)
    True
"""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Real

import numpy as np

from issp_ocean.common.integers import MAX_NUMBER, Ints, exact_sum
from issp_ocean.errors import InputError, check_integer
from issp_ocean.problem import Problem

__all__ = [
    "avis",
    "evenodd",
    "jooken",
    "narrow",
    "odd_one_out",
    "psix",
    "somatoth",
    "sparse",
    "three_sizes",
    "todd",
    "two_sizes",
    "whole_euros",
]

_MAX_TODD = 51  # the largest n whose target is within the range of a Problem's numbers


def narrow(
    n: int, *, width: int = 10, low: int = 10**5, high: int = 10**6, seed: int | None = None
) -> Problem:
    """Generate narrow intervals, with a target of a third of the sum of their lowers.

    Args:
        n: The number of intervals.
        width: The greatest width. Widths are uniform from 0, so 0 gives plain subset sum.
        low: The least possible lower.
        high: The greatest possible lower. Lowers are uniform from ``low`` to ``high``.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> problem = issp.generators.narrow(20, low=100, high=1000, seed=1)
        >>> problem.target == sum(problem.lower.tolist()) // 3
        True
    """
    low, high = _check_number("low", low), _check_number("high", high)
    width = check_integer("width", _check_number("width", width))
    if low > high:
        raise InputError(f"low ({low}) must not be above high ({high})")
    rng = _rng(seed)
    lower = _uniform(rng, n, low, high)
    return Problem(lower, lower + _uniform(rng, n, 0, width), exact_sum(lower) // 3)


def psix(n: int, *, seed: int | None = None) -> Problem:
    """Generate points that are uniform from 1 to 1e6, with the target ``n * 1e6 / 4``.

    Args:
        n: The number of points.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> issp.generators.psix(100, seed=1).target
        25000000
    """
    n = check_integer("n", n)
    points = _uniform(_rng(seed), n, 1, 10**6)
    return Problem(points, points, n * 10**6 // 4)


def evenodd(n: int, *, seed: int | None = None) -> Problem:
    """Generate even points up to 1,000, with the unreachable odd target ``250 * n + 1``.

    Args:
        n: The number of points.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> issp.solve_exact(issp.generators.evenodd(100, seed=1)).total
        25000
    """
    n = check_integer("n", n)
    points = 2 * _uniform(_rng(seed), n, 1, 500)
    return Problem(points, points, 250 * n + 1)


def avis(n: int) -> Problem:
    """Generate Avis's problem, which is hard for branch and bound.

    The points are ``n(n+1) + j`` for ``j`` from 1 to ``n``.

    Args:
        n: The number of points, at least 1.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> issp.generators.avis(5).lower.tolist()
        [31, 32, 33, 34, 35]
    """
    n = check_integer("n", n, 1)
    points = n * (n + 1) + np.arange(1, n + 1)
    return Problem(points, points, n * (n + 1) * ((n - 1) // 2) + n * (n - 1) // 2)


def todd(n: int) -> Problem:
    """Generate Todd's problem, whose points double in their low bits and share a high one.

    The points are ``2^(k+n+1) + 2^(k+j) + 1`` for ``j`` from 1 to ``n``, where ``k`` is
    ``floor(log2 n)``. The target is half their sum.

    Args:
        n: The number of points, from 1 to 51.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> issp.generators.todd(3).lower.tolist()
        [37, 41, 49]
    """
    n = check_integer("n", n, 1)
    if n > _MAX_TODD:
        raise InputError(f"n must be at most {_MAX_TODD}, not {n}: the numbers would be too large")
    k = n.bit_length() - 1
    points = [2 ** (k + n + 1) + 2 ** (k + j) + 1 for j in range(1, n + 1)]
    return Problem(points, points, sum(points) // 2)


def sparse(n: int, *, seed: int | None = None) -> Problem:
    """Generate points that are uniform from 1 to 1e12, with a target of half their sum.

    With a few dozen points, few selections come near the target.

    Args:
        n: The number of points.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> len(issp.generators.sparse(30, seed=1))
        30
    """
    points = _uniform(_rng(seed), n, 1, 10**12)
    return Problem(points, points, exact_sum(points) // 2)


def two_sizes(n: int = 200, *, seed: int | None = None) -> Problem:
    """Generate points in two clusters, with a target between the totals that they can make.

    Each point is 3e12 or 5e12, plus up to 1e9.

    Args:
        n: The number of points.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> sorted(set((issp.generators.two_sizes(seed=1).lower // 10**12).tolist()))
        [3, 5]
    """
    rng = _rng(seed)
    points = rng.choice([3 * 10**12, 5 * 10**12], check_integer("n", n)) + _uniform(
        rng, n, 0, 10**9
    )
    return Problem(points, points, _ending_in(exact_sum(points) // 3, 5 * 10**11, 10**12))


def three_sizes(n: int = 200, *, seed: int | None = None) -> Problem:
    """Generate intervals in three clusters, with a target between their totals.

    Each lower is 4e7, 7e7 or 1.2e8, plus up to 1e4. Each width is up to 1e4.

    Args:
        n: The number of intervals.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> sorted(set((issp.generators.three_sizes(seed=1).lower // 10**7).tolist()))
        [4, 7, 12]
    """
    rng = _rng(seed)
    lower = rng.choice([40, 70, 120], check_integer("n", n)) * 10**6 + _uniform(rng, n, 0, 10**4)
    target = _ending_in(exact_sum(lower) // 3, 5 * 10**6, 10**7)
    return Problem(lower, lower + _uniform(rng, n, 0, 10**4), target)


def jooken(
    n: int = 1000,
    *,
    sizes: int = 10,
    epsilon: float = 1e-4,
    target: int = 10**10,
    small_share: float = 0.1,
    seed: int | None = None,
) -> Problem:
    """Generate the knapsack weights of Jooken, Leyman and De Causmaecker (EJOR 301, 2022).

    Some points are small, from 1 to 100. The others come in equal numbers at ``(2^-i + epsilon) *
    target`` plus a small point, for ``i`` from 1 to ``sizes - 1``.

    Args:
        n: The number of points.
        sizes: The number of clusters, with that of the small points. It is at least 2.
        epsilon: The fraction of the target that is added to each large point.
        target: The target.
        small_share: The fraction of the points that are small, from 0 to 1.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> int((issp.generators.jooken(seed=1).lower <= 100).sum())
        100
    """
    n, sizes = check_integer("n", n), check_integer("sizes", sizes, 2)
    target, offset = _check_number("target", target), _check_fraction("epsilon", epsilon)
    if not isinstance(small_share, Real | Decimal) or not 0 <= float(small_share) <= 1:
        raise InputError(f"small_share must be from 0 to 1, not {small_share!r}")
    large = sizes - 1
    points = _uniform(_rng(seed), n, 1, 100)
    each = (n - round(n * small_share)) // large
    bases = [int((Fraction(1, 2**i) + offset) * target) for i in range(1, sizes)]
    _check_number("with this target and epsilon, the point", max(bases, key=abs))
    points[: each * large] += np.repeat(bases, each)
    return Problem(points, points, target)


def odd_one_out(n: int = 1000, *, seed: int | None = None) -> Problem:
    """Generate multiples of 10 up to 1e8, and one point that ends in 3.

    The target ends in 5, so no selection reaches it.

    Args:
        n: The number of multiples of 10. The problem has one more point.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> problem = issp.generators.odd_one_out(seed=1)
        >>> problem.target - issp.solve_exact(problem).total
        2
    """
    points = 10 * _uniform(_rng(seed), check_integer("n", n) + 1, 1, 10**7)
    points[-1] += 3
    return Problem(points, points, _ending_in(exact_sum(points) // 2, 5, 10))


def whole_euros(n: int = 500, *, seed: int | None = None) -> Problem:
    """Generate amounts of 50 to 50,000 whole euros in cents, and three that end in 99.

    The target ends in 50, so no selection reaches it.

    Args:
        n: The number of whole amounts. The problem has three more points.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> problem = issp.generators.whole_euros(seed=1)
        >>> len(problem), problem.target % 100
        (503, 50)
    """
    points = 100 * _uniform(_rng(seed), check_integer("n", n) + 3, 50, 50_000)
    points[-3:] += 99
    return Problem(points, points, _ending_in(exact_sum(points) // 3, 50, 100))


def somatoth(n: int = 1000, *, seed: int | None = None) -> Problem:
    """Generate multiples of two random coprime numbers from 200 to 1,000.

    The target is the largest number that no sum of such multiples can make.

    Args:
        n: The number of points.
        seed: The random seed. The default gives a new problem each time.

    Returns:
        An ``at_most`` problem with no rules or costs.

    Raises:
        InputError: If an argument is not valid, or the numbers would be too large.

    Examples:
        >>> a, b = issp.generators.somatoth(seed=1).lower[:2].tolist()
        >>> issp.generators.somatoth(seed=1).target == a * b - a - b
        True
    """
    rng = _rng(seed)
    a = b = 2
    while math.gcd(a, b) > 1:
        a, b = _uniform(rng, 2, 200, 1000).tolist()
    j = np.arange(1, check_integer("n", n) + 1)
    points = (j + 1) // 2 * np.where(j % 2, a, b)
    return Problem(points, points, (a - 1) * (b - 1) - 1)


def _check_number(name: str, value: object) -> int:
    """Return an integer that a problem can hold, which may be written as a float such as 1e9."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    number = check_integer(name, value, None)
    if abs(number) > MAX_NUMBER:
        raise InputError(f"{name} {number} is too large: the limit is 2^62 - 1")
    return number


def _check_fraction(name: str, value: object) -> Fraction:
    """Return a finite number exactly as it is written in decimal."""
    try:
        return Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{name} must be a finite number, not {value!r}") from None


def _rng(seed: int | None) -> np.random.Generator:
    """Return a random generator, or raise an ``InputError`` if the seed is not valid."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}") from None


def _uniform(rng: np.random.Generator, n: int, low: int, high: int) -> Ints:
    """Return ``n`` random integers from ``low`` to ``high``, both included."""
    return rng.integers(low, high, size=check_integer("n", n), endpoint=True)


def _ending_in(near: int, ending: int, modulus: int) -> int:
    """Return the number that has this residue, in the same multiple of the modulus as ``near``."""
    return near - near % modulus + ending
