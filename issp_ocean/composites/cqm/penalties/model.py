"""Build the BQM ``objective + Σ multiplier * (sum - centre) + weight * (sum - centre)^2``.

The sum runs over the constraints. A quadratic sum is replaced by its tangent before it is squared.
"""

from dataclasses import dataclass

import dimod
import numpy as np
from scipy import sparse

from issp_ocean.common.integers import Floats
from issp_ocean.composites.cqm.penalties.encode import Bits
from issp_ocean.composites.cqm.penalties.mean_field import MeanField
from issp_ocean.composites.cqm.penalties.weights import Penalties, Scale, Shapes
from issp_ocean.composites.cqm.program.forms import Entries, Matrix, sums_by

# The anneal's first and last beta, each times the cost of flipping a bit. It starts where a costly
# bit still flips, and ends where both a typical bit and a cheap one are frozen. A wider range would
# spend sweeps where nothing is decided, and a narrower one would leave bits stuck or unsettled.
_HOT, _COLD, _COLD_FOR_SMALL = 1.5, 20, 5
# A model of so few bits can spare some sweeps for a hotter start, which gives more varied reads.
_FEW_BITS, _HOT_IF_FEW = 250, 0.8
# The quantiles of the flip costs that stand for a cheap and a costly bit. The extremes themselves
# would let one odd bit stretch the whole anneal.
_SMALL_AND_LARGE = 0.1, 0.9


@dataclass(frozen=True)
class Penalised:
    """Holds all that is needed to build the BQM of a program, or of one of its subproblems.

    Attributes:
        bits: The program, written over bits.
        shapes: The sums that each constraint allows and can reach.
        field: The first estimate of the Lagrange multipliers and the reduced costs.
        scale: The energy scale from which the weights were derived.
        penalties: Each constraint's current multiplier, centre and weight.
    """

    bits: Bits
    shapes: Shapes
    field: MeanField
    scale: Scale
    penalties: Penalties


def model(penalised: Penalised) -> dimod.BinaryQuadraticModel:
    """Return the BQM: the objective, plus each constraint's multiplier term and square."""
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
    """Return a BQM with every coupling that a model of these bits may have, at any multipliers."""
    pattern = bits.constraints.sums.pattern()
    couplings = pattern.T @ pattern + abs(bits.objective.couplings(np.ones(1)))
    return _bqm(bits, np.zeros(len(bits)), couplings, 0)


def _bqm(
    bits: Bits, linear: Floats, couplings: Matrix, offset: float
) -> dimod.BinaryQuadraticModel:
    """Return a BQM over the bits' labels, given a symmetric matrix of couplings."""
    couplings.sort_indices()  # dimod adds sorted couplings far more quickly
    rows, columns, biases = Entries.of(couplings)
    is_kept = rows < columns
    quadratic = rows[is_kept], columns[is_kept], biases[is_kept]
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        linear, quadratic, offset, "BINARY", variable_order=bits.labels
    )


def temperatures(penalised: Penalised) -> tuple[float, float]:
    """Return the first and the last inverse temperature (beta) for annealing the model.

    The range runs from where the bits that cost the most to flip are about to freeze, to where
    those that cost the least have frozen.
    """
    bits, flip = penalised.bits, penalised.scale.flip
    rows, columns, values = bits.constraints.sums.linearised(penalised.penalties.point).entries
    weights = np.where(penalised.shapes.is_exact, 0, penalised.penalties.weights)
    costs = sums_by(columns, weights[rows] * values**2, len(bits))
    costs = np.where(costs > 0, costs, flip * bits.shares)
    small, large = np.quantile(costs, _SMALL_AND_LARGE).tolist()
    hot = (_HOT_IF_FEW if len(bits) <= _FEW_BITS else _HOT) / max(large, flip)
    cold = max(_COLD / flip, _COLD_FOR_SMALL / small)
    return hot, cold
