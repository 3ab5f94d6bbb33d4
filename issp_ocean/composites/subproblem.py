"""Make quadratic subproblems of a polynomial, by fixing enough of its variables.

A search keeps several independent states, called replicas. Arrays here have a row for each variable
or term, and a column for each replica. The replicas' subproblems stand side by side in one BQM.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.polynomials.table import TermTable


class _ColourClass(NamedTuple):
    """A colour class holds variables that share no term above degree two.

    Freeing one of them never prevents freeing another, so they can all be decided at once.

    Attributes:
        variables: The indices of the variables.
        terms: The indices of the terms that hold them, listed variable by variable.
        owners: For each entry of ``terms``, the place of its variable in ``variables``.
        starts: For each variable, the place of its first entry in ``terms``.
    """

    variables: Ints
    terms: Ints
    owners: Ints
    starts: Ints


class NeighbourhoodChooser:
    """A chooser picks the variables to leave free, so that fixing the rest leaves a BQM.

    Each term must be left with at most two free variables, or hold a bit that is fixed at 0.

    Args:
        table: The polynomial.
    """

    def __init__(self, table: TermTable) -> None:
        self._is_binary = table.vartype is dimod.BINARY
        self._groups = [group for group in table.groups if group.members.shape[1] > 2]
        terms = [term for group in self._groups for term in group.members.tolist()]
        terms_of: list[list[int]] = [[] for _ in table.variables]
        for number, term in enumerate(terms):
            for variable in term:
                terms_of[variable].append(number)

        # Colour the variables greedily. Each term has a mask of the colours that it already holds.
        masks = [0] * len(terms)
        colours: dict[int, list[int]] = {}
        for variable, held in enumerate(terms_of):
            taken = 0
            for number in held:
                taken |= masks[number]
            colour = ~taken & (taken + 1)  # the lowest bit that is not in the mask
            for number in held:
                masks[number] |= colour
            if held:
                colours.setdefault(colour, []).append(variable)
        self._classes = []
        for variables in colours.values():
            counts = [len(terms_of[variable]) for variable in variables]
            held = list(itertools.chain.from_iterable(terms_of[x] for x in variables))
            owners = np.repeat(np.arange(len(variables)), counts)
            starts = np.cumsum(counts) - counts
            self._classes.append(_ColourClass(np.array(variables), np.array(held), owners, starts))

    def free(self, bits: Bools, rng: np.random.Generator) -> Bools:
        """Return a mask of the free variables, for the replicas whose states are ``bits``.

        Colour classes are visited in a random order, and each variable is freed if it still can be.
        """
        is_free = np.ones_like(bits)
        if not self._groups:
            return is_free
        is_zero = (~bits & self._is_binary).astype(np.int16)
        # For each term, count its bits that are fixed at 0, and its variables freed so far.
        zeros = np.vstack([group.fold(np.add, is_zero) for group in self._groups])
        frees = np.zeros_like(zeros)
        for number in rng.permutation(len(self._classes)):
            variables, terms, owners, starts = self._classes[number]
            # These have an entry for each pair of a variable and a term that holds it.
            own_zero = is_zero[variables][owners]
            term_zeros, term_frees = zeros[terms], frees[terms]
            has_no_other_zero = term_zeros == own_zero
            would_be_cubic = (term_frees >= 2) & has_no_other_zero
            is_free[variables] = can_free = ~np.logical_or.reduceat(would_be_cubic, starts)
            frees[terms] = term_frees + can_free[owners]
            zeros[terms] = term_zeros - own_zero * can_free[owners]
        return is_free


@dataclass(frozen=True)
class Subproblem:
    """A subproblem is the quadratic model of the free variables, numbered replica by replica.

    Attributes:
        variables: For each free variable, its index in the polynomial.
        replicas: For each free variable, the replica to which it belongs.
        offsets: For each replica, the sum of the terms that have no free variable.
        linear: For each free variable, its linear bias.
        quadratic: The lower number, the higher number and the bias of each interaction.
    """

    variables: Ints
    replicas: Ints
    offsets: Floats
    linear: Floats
    quadratic: tuple[Ints, Ints, Floats]

    @classmethod
    def of(cls, table: TermTable, bits: Bools, is_free: Bools) -> "Subproblem":
        """Return what is left when the variables that are not free are fixed at ``bits``."""
        replicas, variables = np.nonzero(is_free.T)
        count = len(variables)
        numbers = np.full(bits.shape, -1)
        numbers[variables, replicas] = np.arange(count)
        # A free variable counts as 1, so a term's product is that of its fixed variables alone.
        factors, frees = table.states(bits | is_free), is_free.astype(np.int8)
        offsets, linear = np.full(bits.shape[1], float(table.offset)), np.zeros(count)
        keys, couplings = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
        for group in table.groups:
            biases, signs = group.biases.astype(float), group.fold(np.multiply, factors)
            has_free = group.fold(np.maximum, frees)
            offsets += np.einsum("t,tr->r", biases, signs * (1 - has_free))
            terms, columns = np.nonzero(signs * has_free)
            # Fixed variables have the number -1. Each term left has one or two free ones.
            members = numbers[group.members[terms].T, columns]
            high, low = members.max(axis=0), np.where(members < 0, count, members).min(axis=0)
            biases = biases[terms] * signs[terms, columns]
            is_pair = low < high
            linear += np.bincount(low[~is_pair], biases[~is_pair], count)
            # One number stands for each pair, so that the biases of equal pairs can be added up.
            keys.append(low[is_pair] * count + high[is_pair])
            couplings.append(biases[is_pair])
        pairs, places = np.unique(np.concatenate(keys), return_inverse=True)
        sums = np.bincount(places, np.concatenate(couplings), len(pairs))
        pairs, sums = pairs[sums != 0], sums[sums != 0].astype(float)
        return cls(variables, replicas, offsets, linear, (pairs // count, pairs % count, sums))

    def bqm(self, vartype: dimod.Vartype) -> dimod.BinaryQuadraticModel:
        """Return one BQM whose energy is the sum of the polynomial's values in all replicas."""
        vectors = self.linear, self.quadratic, self.offsets.sum()
        return dimod.BinaryQuadraticModel.from_numpy_vectors(*vectors, vartype)

    def energies(self, reads: NDArray[np.int8]) -> Floats:
        """Return the polynomial's value for each read (a row) and each replica (a column)."""
        low, high, couplings = self.quadratic
        owners = np.concatenate([self.replicas, self.replicas[low]])
        addends = np.hstack([reads * self.linear, reads[:, low] * reads[:, high] * couplings])
        sums = [np.bincount(owners, row, len(self.offsets)) for row in addends]
        return np.asarray(self.offsets + sums)
