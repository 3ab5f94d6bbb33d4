"""A soft limit on one or two bits needs no price: its fine is a term of the objective."""

from typing import Any

import numpy as np

from issp_ocean.cqm.forms import Forms, Products, matrix_of, sums_by
from issp_ocean.cqm.program import Limits
from issp_ocean.integers import Floats


def with_small_fines(objective: Forms, limits: Limits) -> tuple[Forms, Limits]:
    """The objective with those fines added, and the other limits."""
    if limits.is_hard.all():
        return objective, limits
    is_small = ~limits.is_hard & (np.diff(limits.sums.pattern().indptr) <= 2)
    small = limits.where(is_small)
    pattern, count = small.sums.pattern(), objective.linear.shape[1]
    pattern.sort_indices()
    firsts, lasts = pattern.indices[pattern.indptr[:-1]], pattern.indices[pattern.indptr[1:] - 1]
    rows, columns, values = small.sums.entries
    first = sums_by(rows, np.where(columns == firsts[rows], values, 0), len(small))
    second = sums_by(rows, np.where(columns == firsts[rows], 0, values), len(small))
    product = sums_by(small.sums.products.forms, small.sums.products.biases, len(small))

    def fine_at(totals: Floats) -> Floats:
        breaches = np.maximum(small.breaches(totals), 0)
        return small.fines * np.where(small.is_squared, breaches**2, breaches)

    neither = fine_at(np.zeros(len(small)))
    for_first, for_second = fine_at(first) - neither, fine_at(second) - neither
    for_both = fine_at(first + second + product) - for_first - for_second - neither
    places = np.zeros(len(small), dtype=np.int64)
    linear = matrix_of(places, firsts, for_first, (1, count))
    linear += matrix_of(places, lasts, for_second, (1, count))
    added = Products(places, firsts, lasts, for_both).where(firsts != lasts)
    both: list[Any] = [np.concatenate(x) for x in zip(objective.products, added, strict=True)]
    products = Products(*both)
    fined = Forms(objective.constants + neither.sum(), objective.linear + linear, products)
    return fined.on_bits(), limits.where(~is_small)
