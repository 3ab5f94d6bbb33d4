"""Summarise what a built model will ask of a sampler."""

import math
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from issp_ocean.common.exported import exported
from issp_ocean.common.extras import import_extra
from issp_ocean.errors import InputError
from issp_ocean.models.nl import is_nl
from issp_ocean.polynomials.limits import FLOAT64_EXACT


@exported
@dataclass(frozen=True)
class ModelSummary:
    """Holds the figures that decide whether a model suits a sampler. :func:`describe` makes one.

    Attributes:
        variables: The number of variables.
        couplings: The number of terms of degree two or more.
        constraints: The number of constraints.
        coefficient_bits: log2 of the largest bias over the smallest that is not zero. The precision
            that a model needs can be far greater: see :func:`preflight`.
        exact: Whether float64 holds every bias, and every sum of biases, exactly.

    Examples:
        >>> summary = issp.describe(issp.build_window(issp.Problem([20, 30], [25, 34], 33)))
        >>> summary.variables, summary.couplings, summary.exact
        (2, 1, True)
    """

    variables: int
    couplings: int
    constraints: int
    coefficient_bits: float
    exact: bool

    def __str__(self) -> str:
        constraints = f"{self.constraints:,} constraints, " if self.constraints else ""
        return (
            f"{self.variables:,} variables, {self.couplings:,} couplings, {constraints}"
            f"coefficient range {self.coefficient_bits:.1f} bits (largest over smallest), "
            f"{'exact' if self.exact else 'not exact'} in float64"
        )


def describe(model: Any) -> ModelSummary:
    """Summarise a BQM, a polynomial, a CQM or a nonlinear model, before you pay to sample it.

    Args:
        model: A dimod BQM, ``BinaryPolynomial`` or CQM, or a ``dwave.optimization.Model``.

    Returns:
        A :class:`ModelSummary`, which prints as one line.

    Raises:
        InputError: If the argument is none of those models.

    Examples:
        >>> print(issp.describe(issp.build_window(issp.Problem([20, 30], [25, 34], 33))))
        2 variables, 1 couplings, coefficient range 0.5 bits (largest over smallest), exact...
    """
    if is_nl(model):
        return _describe_nl(model)
    constraints = 0
    # Each part is one expression that a sampler adds up: first its constant, then its biases.
    if isinstance(model, dimod.BinaryQuadraticModel):
        linear, (_, _, quadratic), offset = model.to_numpy_vectors(sort_labels=False)
        parts = [np.concatenate([[offset], linear, quadratic])]
        couplings = model.num_interactions
    elif isinstance(model, dimod.BinaryPolynomial):
        parts = [np.array([model.get((), 0), *(b for term, b in model.items() if term)], float)]
        couplings = sum(1 for term in model if len(term) > 1)
    elif isinstance(model, dimod.ConstrainedQuadraticModel):
        sides = [(model.objective, 0), *((c.lhs, c.rhs) for c in model.constraints.values())]
        parts = [
            np.array([side.offset - rhs, *side.linear.values(), *side.quadratic.values()])
            for side, rhs in sides
        ]
        couplings, constraints = sum(side.num_interactions for side, _ in sides), len(sides) - 1
    else:
        raise InputError(f"expected a dimod model, not {type(model).__name__}")
    bits = _range_in_bits(np.concatenate([part[1:] for part in parts]))
    return ModelSummary(
        len(model.variables), couplings, constraints, bits, all(map(_sums_are_exact, parts))
    )


def _describe_nl(model: Any) -> ModelSummary:
    """Summarise a nonlinear model. It has no biases, so its constants are judged instead."""
    constant = import_extra("dwave.optimization.symbols", "leap").Constant
    constants = [np.ravel(x.state()) for x in model.iter_symbols() if isinstance(x, constant)]
    variables = sum(decision.size() for decision in model.iter_decisions())
    bits = _range_in_bits(np.concatenate(constants))
    return ModelSummary(
        variables, 0, model.num_constraints(), bits, all(map(_sums_are_exact, constants))
    )


def _range_in_bits(biases: Any) -> float:
    """Return log2 of the ratio of the largest bias to the smallest that is not zero."""
    sizes = np.abs(biases[biases != 0])
    return math.log2(sizes.max() / sizes.min()) if len(sizes) else 0.0


def _sums_are_exact(biases: Any) -> bool:
    """Return whether float64 holds the sum of any subset of the biases exactly."""
    reach = max(biases[biases > 0].sum(), -biases[biases < 0].sum())
    if not reach < FLOAT64_EXACT:
        return False
    # Sums are exact when each bias is a multiple of the spacing of floats at the largest sum.
    return not reach or not np.fmod(biases, np.spacing(reach)).any()
