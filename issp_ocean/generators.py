"""Seeded families of problems, for benchmarking samplers.

Examples:
    >>> issp.generators.narrow(50, seed=1) == issp.generators.narrow(50, seed=1)
    True
"""

import numpy as np

from issp_ocean.errors import check_whole
from issp_ocean.integers import Ints, exact_sum
from issp_ocean.problem import Problem

__all__ = ["avis", "evenodd", "narrow", "psix", "sparse", "todd"]


def narrow(
    n: int, *, width: int = 10, low: int = 10**5, high: int = 10**6, seed: int | None = None
) -> Problem:
    """Lowers uniform in ``[low, high]``, widths in ``[0, width]``, target a third of all lowers.

    ``width=0`` gives points, which is plain subset sum.
    """
    rng = np.random.default_rng(seed)
    lower = _uniform(rng, n, low, high)
    return Problem(lower, lower + _uniform(rng, n, 0, width), exact_sum(lower) // 3)


def psix(n: int, *, seed: int | None = None) -> Problem:
    """Points uniform in ``[1, 1e6]``, with the target ``n * 1e6 / 4``."""
    points = _uniform(np.random.default_rng(seed), n, 1, 10**6)
    return Problem(points, points, n * 10**6 // 4)


def evenodd(n: int, *, seed: int | None = None) -> Problem:
    """Even points up to 1,000, with the odd target ``250 * n + 1``, which none can reach."""
    points = 2 * _uniform(np.random.default_rng(seed), n, 1, 500)
    return Problem(points, points, 250 * n + 1)


def avis(n: int) -> Problem:
    """Points ``n(n+1) + j`` for ``j = 1..n``, with a target that is hard on branch and bound."""
    n = check_whole("n", n, 1)
    points = n * (n + 1) + np.arange(1, n + 1)
    return Problem(points, points, n * (n + 1) * ((n - 1) // 2) + n * (n - 1) // 2)


def todd(n: int) -> Problem:
    """Points ``2^(k+n+1) + 2^(k+j) + 1`` with ``k = floor(log2 n)``, and half their sum."""
    n = check_whole("n", n, 1)
    k = n.bit_length() - 1
    points = [2 ** (k + n + 1) + 2 ** (k + j) + 1 for j in range(1, n + 1)]
    return Problem(points, points, sum(points) // 2)


def sparse(n: int, *, seed: int | None = None) -> Problem:
    """Points uniform in ``[1, 1e12]``, and half their sum, which few selections come near."""
    points = _uniform(np.random.default_rng(seed), n, 1, 10**12)
    return Problem(points, points, exact_sum(points) // 2)


def _uniform(rng: np.random.Generator, n: int, low: int, high: int) -> Ints:
    return rng.integers(low, high, size=check_whole("n", n), endpoint=True)
