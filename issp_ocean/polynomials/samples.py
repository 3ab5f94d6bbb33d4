"""Read samples in any form that dimod takes, as sample sets or as arrays of bits."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Bools
from issp_ocean.errors import InputError

# CQM solvers return integers as floats, so a value this near an integer counts as that integer.
# A smaller tolerance would refuse their answers, and a larger one would hide fractional values.
INTEGER_TOLERANCE = 1e-5


def align_samples(samples: Any) -> Any:
    """Return a series of dicts as a list of dicts whose keys all come in the same order.

    ``dimod.as_samples`` mixes up the values of dicts whose keys come in different orders, so
    samples must pass through here before dimod or a sampler reads them. Samples in any other form
    are returned as they are, but a row such as ``sampleset.first`` raises InputError.
    """
    refuse_row(samples)
    has_dicts = isinstance(samples, Sequence) and any(isinstance(x, Mapping) for x in samples)
    if not has_dicts and not isinstance(samples, Iterator):
        return samples
    if isinstance(samples, tuple) and not isinstance(samples[-1], Mapping):
        return samples  # dimod reads this as a sample and its labels
    rows: list[Mapping[Hashable, Any]] = []
    for part in samples:
        if isinstance(part, Mapping):
            rows.append(part)
        else:
            array, labels = dimod.as_samples(part)
            rows += [dict(zip(labels, row, strict=True)) for row in array.tolist()]
    for row in rows:
        if unshared := set(row).symmetric_difference(rows[0]):
            raise InputError(f"only some of the samples have {min(unshared, key=repr)!r}")
    return [{label: row[label] for label in rows[0]} for row in rows]


def refuse_row(samples: Any) -> None:
    """Raise InputError for a row such as ``sampleset.first``, which holds more than a sample."""
    if isinstance(samples, tuple) and hasattr(samples, "sample") and hasattr(samples, "energy"):
        raise InputError(
            "expected a sample or a dimod.SampleSet, not a row with its energy. "
            "Pass the row's .sample, as in sampleset.first.sample"
        )


def as_sampleset(samples: Any) -> dimod.SampleSet:
    """Return samples in any form that dimod takes as a sample set.

    A sample set is returned as it is. Other samples get the energy NaN, and the vartype SPIN if
    they show that they are spins, or else INTEGER.
    """
    if isinstance(samples, dimod.SampleSet):
        return samples
    try:
        if isinstance(samples, str) or np.isscalar(samples) or samples is None:
            raise TypeError
        if isinstance(samples, Mapping):
            samples = np.array([list(samples.values())]), list(samples)
        rows, labels = dimod.as_samples(align_samples(samples))
        if rows.dtype.kind not in "biuf":
            raise TypeError
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"expected a sample or a dimod.SampleSet, not {type(samples).__name__}"
        ) from None
    vartype = "SPIN" if (rows == -1).any() and (abs(rows) == 1).all() else "INTEGER"
    energies = np.full(len(rows), np.nan)
    return dimod.SampleSet.from_samples((rows, labels), vartype, energies, sort_labels=False)


def read_bits(samples: Any, labels: Sequence[Hashable]) -> Bools:
    """Return whether each of these variables is 1, with a row for each binary or spin sample."""
    sampleset = as_sampleset(samples)
    return as_bits(read_columns(sampleset, labels), sampleset.vartype)


def read_columns(samples: Any, labels: Sequence[Hashable]) -> NDArray[Any]:
    """Return the values of these variables as they were given, with a row for each sample."""
    sampleset = as_sampleset(samples)
    if not len(sampleset):
        return np.zeros((0, len(labels)), dtype=np.int8)
    columns = {label: column for column, label in enumerate(sampleset.variables)}
    try:
        return np.asarray(sampleset.record.sample[:, [columns[label] for label in labels]])
    except KeyError as error:
        raise InputError(f"the samples have no variable {error.args[0]!r}") from None


def as_bits(numbers: Any, vartype: dimod.Vartype) -> Bools:
    """Return whether each number in the array is 1, for samples of this vartype.

    Raise InputError if any is not a value that a bit or a spin of such samples can take.
    """
    if numbers.dtype.kind == "f":
        nearest = np.rint(numbers)
        numbers = np.where(abs(numbers - nearest) <= INTEGER_TOLERANCE, nearest, numbers)
    bits: Bools = numbers == 1
    off = -1 if vartype is dimod.SPIN else 0
    is_off = numbers == off
    if vartype not in (dimod.SPIN, dimod.BINARY):  # such samples may hold either bits or spins
        is_off |= numbers == -1
    if not (bits | is_off).all():
        raise InputError(f"the samples give a binary variable a value other than {off} or 1")
    return bits
