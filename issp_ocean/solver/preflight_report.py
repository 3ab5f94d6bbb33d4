"""Hold the figures that ``preflight`` measures, and turn them into advice.

Both classes are pickled by users, so every field that is added needs a default.
"""

import math
from dataclasses import dataclass

# The standard errors that are allowed for on each share. More make the advice surer, and withhold
# it from more models that deserve it.
_STANDARD_ERRORS = 2
# A model is worth sending if its good reads are at least so many times as common as among random
# reads, which cost nothing, and if one job has a good read with at least this probability. Higher
# values waste fewer jobs, and pass over more models that would have worked.
_LEAST_GAIN, _LEAST_SUCCESS = 2, 0.95
RANDOM_READS = 5000  # of the control; more make its share more exact, and the report slower

_CAVEAT = "This is a simulation of an analog chip, and no measurement of D-Wave hardware."
_GOOD_READS = {  # by is_proven
    True: "A good read matches the optimum, which a short exact search has proven.",
    False: "A good read matches the best answer found, which may not be optimal.",
    None: "A good read has the lowest energy seen, though other reads may be good answers too.",
}
_PASS_THE_PROBLEM = "If this model was built from a Problem, pass that, to judge reads as answers."
_HEADER = "model", "variables", "qubits", "longest chain", "chain strength", "QPU ms"
_SHARES = "broken chains", "good: chip", "neal", "random"


@dataclass(frozen=True, repr=False)
class Preflight:
    """Reports how one model did on a simulated chip. :func:`preflight` returns one for a BQM.

    A read is *good* if it is as good as the best answer that is known or, for a bare BQM, if it has
    the lowest energy seen. If the model does not fit, the figures after ``variables`` are None.

    Attributes:
        fits: Whether an embedding was found.
        variables: The number of the model's variables.
        qubits: The number of qubits in the embedding.
        longest_chain: The most qubits that stand for one variable.
        chain_strength: The strength that was simulated, to pass to an embedding composite.
        qpu_seconds: The solver's estimate of one job's access time, if it gives one.
        broken_chains: The mean share of the chains that broke in a read.
        chip_share: The share of the simulated chip's reads that were good.
        neal_share: The same for neal, on the model as it is.
        random_share: The same for random reads.
        reads: How many reads the simulated chip took.
        start_is_good: Whether a lattice model's start is already a good answer.
        independent_reads: How many independent reads the chip's are worth. The reads of one job
            share its errors, so this may be less than ``reads``.
        job_reads: How many reads one job would have.
        is_proven: Whether good reads are proven optimal, or None if they are judged by energy.

    Examples:
        >>> report = issp.preflight(issp.build_window(issp.Problem([20, 30], [25, 34], 33)))
        >>> report.qubits, report.chip_share > report.random_share
        (2, True)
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
    independent_reads: float | None = None
    job_reads: int = 500  # what a report that predates this field was made for
    is_proven: bool | None = None

    @property
    def least_chip_share(self) -> float:
        """Return the lowest share of good reads on the chip that its few reads leave plausible."""
        if not self.chip_share:
            return 0.0
        return _plausible_shares(self.chip_share, self.independent_reads or self.reads)[0]

    @property
    def _most_random_share(self) -> float:
        return _plausible_shares(self.random_share or 0, RANDOM_READS)[1]

    @property
    def beats_chance(self) -> bool:
        """Return whether the chip had more good reads than random ones, by more than noise."""
        return self.least_chip_share > self._most_random_share

    @property
    def is_worth_sending(self) -> bool:
        """Return whether a job would earn its cost. If not, :attr:`verdict` says why."""
        return self._objection is None

    @property
    def verdict(self) -> str:
        """Return what the figures mean, in a sentence."""
        return self._objection or (
            f"A chip would do better than chance, and a job of {self.job_reads:,} reads "
            "should have a good one."
        )

    @property
    def _objection(self) -> str | None:
        """Return the first reason not to send the model, or None if there is none."""
        if not self.variables:
            return "It has no variables, so there is nothing to sample."
        if not self.fits:
            return "It does not fit the chip."
        if self.start_is_good:
            return "Its start is already an answer, found with no sampler."
        if not self.beats_chance:
            return "A chip would do no better than chance."
        if not self.neal_share:  # the model's lowest energies are not the good answers, or are rare
            return "The chip's good reads may be luck, as neal had none."
        if self.least_chip_share < _LEAST_GAIN * self._most_random_share:
            return "A chip would do little better than chance."
        if 1 - (1 - self.least_chip_share) ** self.job_reads < _LEAST_SUCCESS:
            return f"Good reads are too rare to count on one in a job of {self.job_reads:,}."
        return None

    def __repr__(self) -> str:
        is_judged_by_energy = self.fits and self.is_proven is None
        return "\n".join(lines_of(self, [_PASS_THE_PROBLEM] if is_judged_by_energy else []))


def lines_of(report: Preflight, advice: list[str]) -> list[str]:
    """Return the report on one model as lines of text, with any advice after its verdict."""
    meaning = [_GOOD_READS[report.is_proven]] if report.fits else []
    return [*_table({"BQM": report}).splitlines(), *meaning, report.verdict, *advice, _CAVEAT]


@dataclass(frozen=True, repr=False)
class Comparison:
    """Reports how each formulation of a problem did. :func:`preflight` returns one for a problem.

    Attributes:
        rows: A :class:`Preflight` for each formulation, by its name.
        calls: The call that builds each formulation as it was tried, as text.
        is_proven: Whether the answer that good reads match is proven optimal.
        is_infeasible: Whether the problem is proven to have no feasible answer.
        solve_starts_good: Whether :func:`solve` has a good answer before its first job.
        solve_plan: What :func:`solve` would send to this chip, in words.

    Examples:
        >>> report = issp.preflight(issp.Problem([20, 30, 41], [25, 34, 44], 63))
        >>> report.recommended is None, report.advice.startswith("No job is needed")
        (True, True)
    """

    rows: dict[str, Preflight]
    calls: dict[str, str]
    is_proven: bool = False
    is_infeasible: bool = False
    solve_starts_good: bool = False
    solve_plan: str | None = None

    @property
    def best(self) -> str | None:
        """Return the formulation with the most good reads, or None if none beats chance.

        It may not be worth a job: see :attr:`recommended`.
        """
        return self._best_of([name for name, row in self.rows.items() if row.beats_chance])

    @property
    def recommended(self) -> str | None:
        """Return the formulation to send, or None if no job would earn its cost."""
        return None if self._good_start else self._best_worth_sending

    @property
    def advice(self) -> str:
        """Return what to send, or why to send nothing, in a sentence or two."""
        name, start = self._best_worth_sending, self._good_start
        if self.is_infeasible:
            return "No job is needed: the problem has no feasible answer."
        if start and self.is_proven:
            advice = f"No job is needed: the answer is already known, as {start} is optimal."
            advice += " solve_exact returns it."
        elif start:
            advice = f"No model is worth a job: no read beat {start}, which needs no sampler."
        elif name:
            return f"Send the {name} model: {self._recipe(name)}."
        else:
            advice = "No model of the whole problem suits this chip."
            if self.is_proven:
                advice += " No job is needed either: solve_exact returns the optimum."
        if name:
            advice += f"\nTo test a chip all the same, use {self._recipe(name)}."
        return advice

    @property
    def _good_start(self) -> str | None:
        """Return the name of a start that is as good as any answer found, if there is one."""
        if any(row.start_is_good for row in self.rows.values()):
            return "the lattice model's start"
        return "solve's start" if self.solve_starts_good else None

    @property
    def _best_worth_sending(self) -> str | None:
        return self._best_of([name for name, row in self.rows.items() if row.is_worth_sending])

    def _best_of(self, names: list[str]) -> str | None:
        return max(names, key=lambda name: self.rows[name].chip_share or 0, default=None)

    def _recipe(self, name: str) -> str:
        """Return how to build a formulation and sample it as it was tried."""
        call, strength = f"issp.{self.calls[name]}", self.rows[name].chain_strength
        return f"{call}, with chain_strength={strength:.4g}" if strength else call

    def __repr__(self) -> str:
        meaning = "No read can be good." if self.is_infeasible else _GOOD_READS[self.is_proven]
        verdicts = [f"{name}: {row.verdict}" for name, row in self.rows.items()]
        plan = [self.solve_plan] if self.solve_plan else []
        return "\n".join([_table(self.rows), meaning, *verdicts, self.advice, *plan, _CAVEAT])


def _plausible_shares(share: float, reads: float) -> tuple[float, float]:
    """Return Wilson's interval: the true shares that could show as this one in so many reads."""
    weight = _STANDARD_ERRORS**2 / reads
    centre = share + weight / 2
    radius = math.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return (centre - radius) / (1 + weight), (centre + radius) / (1 + weight)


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
