"""The BQM: ``objective + Σ multiplier * (sum - centre) + weight * (sum - centre)^2``."""

from dataclasses import dataclass

import dimod
import numpy as np
from scipy import sparse

from issp_ocean.cqm.penalties.encode import Bits
from issp_ocean.cqm.penalties.mean_field import MeanField
from issp_ocean.cqm.penalties.weights import Penalties, Scale, Shapes
from issp_ocean.cqm.program.forms import Entries, Matrix, sums_by
from issp_ocean.integers import Floats

# Inverse temperatures, times what flipping a large bit, a typical one and a small one costs.
_HOT, _COLD, _COLD_FOR_SMALL = 1.5, 20, 5
_SMALL, _HOT_IF_SMALL = 250, 0.8  # bits; so few can spare some sweeps for a hotter start


@dataclass(frozen=True)
class Penalised:
    """The whole program or a subproblem of it, as bits with their multipliers and weights."""

    bits: Bits
    shapes: Shapes
    field: MeanField
    scale: Scale
    penalties: Penalties


def model(penalised: Penalised) -> dimod.BinaryQuadraticModel:
    bits, penalties = penalised.bits, penalised.penalties
    sums, multipliers, weights = bits.constraints.sums, penalties.multipliers, penalties.weights
    tangents = sums.linearised(penalties.point)
    misses = tangents.constants - penalties.centres
    linear = bits.objective.linear.toarray()[0] + multipliers @ sums.linear
    rows, columns, values = tangents.entries
    linear += sums_by(columns, weights[rows] * values * (values + 2 * misses[rows]), len(bits))
    couplings = tangents.linear.T @ (sparse.diags_array(2 * weights) @ tangents.linear)
    if len(bits.objective.products.biases):
        couplings = couplings + bits.objective.couplings(np.ones(1))
    if len(sums.products.biases):
        couplings = couplings + sums.couplings(multipliers)
    offset = bits.objective.constants[0] - multipliers @ penalties.centres + weights @ misses**2
    return _bqm(bits, linear, couplings, float(offset))


def graph(bits: Bits) -> dimod.BinaryQuadraticModel:
    """A BQM with every coupling that a model of these bits may have, at any multipliers."""
    pattern = bits.constraints.sums.pattern()
    couplings = pattern.T @ pattern + abs(bits.objective.couplings(np.ones(1)))
    return _bqm(bits, np.zeros(len(bits)), couplings, 0)


def _bqm(
    bits: Bits, linear: Floats, couplings: Matrix, offset: float
) -> dimod.BinaryQuadraticModel:
    couplings.sort_indices()  # dimod appends them in this order far sooner
    rows, columns, biases = Entries.of(couplings)
    is_kept = rows < columns
    quadratic = rows[is_kept], columns[is_kept], biases[is_kept]
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        linear, quadratic, offset, "BINARY", variable_order=bits.labels
    )


def temperatures(penalised: Penalised) -> tuple[float, float]:
    """As betas, from where the large bits are about to freeze, to where the small ones have."""
    bits, flip = penalised.bits, penalised.scale.flip
    rows, columns, values = bits.constraints.sums.linearised(penalised.penalties.point).entries
    weights = np.where(penalised.shapes.is_exact, 0, penalised.penalties.weights)
    costs = sums_by(columns, weights[rows] * values**2, len(bits))
    small, large = np.quantile(np.where(costs > 0, costs, flip * bits.shares), [0.1, 0.9]).tolist()
    hot = (_HOT_IF_SMALL if len(bits) <= _SMALL else _HOT) / max(large, flip)
    cold = max(_COLD / flip, _COLD_FOR_SMALL / small)
    return hot, cold
