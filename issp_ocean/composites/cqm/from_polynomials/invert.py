"""Turn samples of the CQM that :func:`poly_to_cqm` wrote into samples of the user's polynomials."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Bools
from issp_ocean.errors import InputError
from issp_ocean.polynomials.samples import INTEGER_TOLERANCE, as_bits, as_sampleset, read_columns
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import Terms

INVERTER_VERSION = 1


@dataclass(frozen=True, repr=False)
class ConstrainedInverter:
    """An inverter turns samples of :func:`poly_to_cqm`'s CQM into samples of the polynomials.

    Stored pickles name this class and its fields, so they must keep their names. The fields hold
    only Python's own types.

    Attributes:
        variables: The labels of the user's variables.
        vartype: The name of their vartype.
        objective: The objective's terms and their coefficients.
        constraints: By each constraint's name, its terms and their least and greatest allowed sum.
        integers: For each of the CQM's variables that stands for several bits: its label, the
            weight of each bit by its label, and whether exactly one of the bits is set.
        version: The version of the stored format.
    """

    variables: list[Hashable]
    vartype: str
    objective: Terms
    constraints: dict[Hashable, tuple[Terms, float, float]]
    integers: list[tuple[Hashable, dict[Hashable, int], bool]]
    version: int = INVERTER_VERSION

    def __call__(self, samples: Any) -> dimod.SampleSet | dict[Hashable, int]:
        """Return samples of the CQM in the user's variables, judged by the user's polynomials.

        Args:
            samples: One sample as a dict, or anything else that dimod takes as samples.

        Returns:
            A dict for a dict. Otherwise a sample set with a row for each that was given. Its
            energies, ``is_feasible`` and ``is_satisfied`` are worked out exactly, and
            ``info["constraint_labels"]`` names the columns of the last. The rest of ``info`` and
            the other vectors are kept.

        Raises:
            InputError: If the samples lack a variable or give one a value that it cannot have, or
                if a later release made the inverter.

        Examples:
            >>> n = issp.integer("n", 1, 4)
            >>> cqm, invert = issp.poly_to_cqm(n, [n >= 3])
            >>> invert({"n.steps": 2})
            {'n.binary.0.1': 0, 'n.binary.1.2': 1}
        """
        if self.version > INVERTER_VERSION:
            raise InputError("this inverter is from a later release; upgrade issp-ocean")
        sampleset, vartype = as_sampleset(samples), dimod.as_vartype(self.vartype)
        column_of = {label: column for column, label in enumerate(self.variables)}
        bits = self._read_bits(sampleset, column_of)
        states = np.where(bits, 1, min(vartype.value)).astype(np.int8)
        if isinstance(samples, Mapping):
            return dict(zip(self.variables, states[0].tolist(), strict=True))

        def values_of(terms: Terms) -> NDArray[Any]:
            table = TermTable.of(terms, vartype)
            return table.values(bits[:, [column_of[label] for label in table.variables]])

        is_satisfied = np.zeros((len(bits), len(self.constraints)), dtype=bool)
        for column, (terms, least, greatest) in enumerate(self.constraints.values()):
            sums = values_of(terms).astype(object)  # Python compares large numbers exactly
            is_satisfied[:, column] = (least <= sums) & (sums <= greatest)
        vectors = sampleset.data_vectors | {
            "energy": values_of(self.objective).astype(float),
            "is_satisfied": is_satisfied,
            "is_feasible": is_satisfied.all(axis=1),
        }
        info = sampleset.info | {"constraint_labels": list(self.constraints)}
        return dimod.SampleSet.from_samples((states, self.variables), vartype, info=info, **vectors)

    def _read_bits(self, sampleset: dimod.SampleSet, column_of: dict[Hashable, int]) -> Bools:
        """Return whether each of the user's variables is 1, with a row for each sample."""
        bits = np.zeros((len(sampleset), len(column_of)), dtype=bool)
        merged = {bit for _, weights, _ in self.integers for bit in weights}
        kept = [label for label in self.variables if label not in merged]
        kept_bits = as_bits(read_columns(sampleset, kept), sampleset.vartype)
        bits[:, [column_of[label] for label in kept]] = kept_bits
        columns = read_columns(sampleset, [label for label, _, _ in self.integers]).T
        for (label, weights, is_one_hot), values in zip(self.integers, columns, strict=True):
            upper = max(weights.values()) if is_one_hot else sum(weights.values())
            rest = _read_integer(label, values, upper)
            # Bits of equal weight are set in their order, as a domain wall needs.
            for bit in sorted(weights, key=weights.__getitem__, reverse=True):
                if is_one_hot:
                    bits[:, column_of[bit]] = rest == weights[bit]
                else:
                    bits[:, column_of[bit]] = is_set = rest >= weights[bit]
                    rest[is_set] -= weights[bit]
        return bits


def _read_integer(label: Hashable, values: NDArray[Any], upper: int) -> NDArray[np.int64]:
    """Return a variable's values as integers, or raise InputError if one is not in its range."""
    nearest = np.rint(values.astype(float)).clip(0, upper)
    if not (abs(values - nearest) <= INTEGER_TOLERANCE).all():
        raise InputError(f"the samples give {label!r} a value that is no integer from 0 to {upper}")
    return np.asarray(nearest, dtype=np.int64)
