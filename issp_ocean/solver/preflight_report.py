"""Hold the figures that ``preflight`` measures, and print them."""

import math
from dataclasses import dataclass

_SIGMAS = 3  # by which a chip must beat random reads
_CAVEAT = "This is a simulation of an analog chip, and no measurement of D-Wave hardware."
_HEADER = "model", "variables", "qubits", "longest chain", "chain strength", "QPU ms"
_SHARES = "broken chains", "good: chip", "neal", "random"


@dataclass(frozen=True, repr=False)
class Preflight:
    """One model on one chip. The figures are None if it does not fit.

    Attributes:
        fits: Whether an embedding was found.
        variables, qubits, longest_chain: The size of the model, and of that embedding.
        chain_strength: The one that was simulated, to pass to Ocean's embedding composites.
        qpu_seconds: The solver's own estimate for a job of the default reads, if it gives one.
        broken_chains: The mean share of the chains that broke in a read.
        chip_share, neal_share, random_share: The share of each sampler's reads that are good: as
            good as the best answer that is known or, for a bare BQM, as the lowest energy seen.
        reads: How many the simulated chip took.
        start_is_good: Whether a lattice model's start is already such an answer.
    """

    fits: bool
    variables: int
    qubits: int | None = None
    longest_chain: int | None = None
    chain_strength: float | None = None
    qpu_seconds: float | None = None
    broken_chains: float | None = None
    chip_share: float | None = None
    neal_share: float | None = None
    random_share: float | None = None
    reads: int = 0
    start_is_good: bool = False

    @property
    def beats_chance(self) -> bool:
        """Return whether the chip had clearly more good reads than random ones would."""
        if self.chip_share is None or self.random_share is None:
            return False
        expected = self.random_share * self.reads
        spread = math.sqrt(max(1, expected * (1 - self.random_share)))
        return self.chip_share * self.reads > expected + _SIGMAS * spread

    @property
    def verdict(self) -> str:
        """Return what the figures mean, in a sentence or two."""
        if not self.fits:
            return "It does not fit the chip."
        verdict = "A chip would do no better than chance."
        if self.beats_chance:
            verdict = "A chip would do better than chance."
        if self.start_is_good:
            verdict += " Its start is already an answer, found with no sampler."
        return verdict

    def __repr__(self) -> str:
        return "\n".join([_table({"BQM": self}), self.verdict, _CAVEAT])


@dataclass(frozen=True, repr=False)
class Comparison:
    """A problem's formulations on one chip.

    Attributes:
        rows: A :class:`Preflight` for each formulation, by its name.
        calls: How each was built.
    """

    rows: dict[str, Preflight]
    calls: dict[str, str]

    @property
    def best(self) -> str | None:
        """Return the formulation with the most good reads, or None if none beats chance."""
        shares = {name: row.chip_share or 0 for name, row in self.rows.items() if row.beats_chance}
        return max(shares, key=shares.__getitem__, default=None)

    def __repr__(self) -> str:
        verdicts = [f"{name}: {row.verdict}" for name, row in self.rows.items()]
        advice = "Send none of them whole. solve() gives a chip small subproblems."
        if self.best:
            advice = f"Send the {self.best} model: issp.{self.calls[self.best]}"
        return "\n".join([_table(self.rows), *verdicts, advice, _CAVEAT])


def _table(rows: dict[str, Preflight]) -> str:
    """Return the reports as aligned text, with a header and a line for each."""

    def cell(number: float | None, form: str) -> str:
        return "-" if number is None else format(number, form)

    lines = [[*_HEADER, *_SHARES]]
    for name, row in rows.items():
        sizes = (cell(x, ",") for x in (row.variables, row.qubits, row.longest_chain))
        milliseconds = row.qpu_seconds and 1000 * row.qpu_seconds
        shares = row.broken_chains, row.chip_share, row.neal_share, row.random_share
        lines.append([name, *sizes, cell(row.chain_strength, ".4g"), cell(milliseconds, ".0f")])
        lines[-1] += [cell(share, ".1%") for share in shares]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
    )
