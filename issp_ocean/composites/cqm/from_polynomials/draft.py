"""Hold a model over numbered variables while it is rewritten, and then write it as a CQM."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import dimod

from issp_ocean.errors import InputError, PrecisionWarning, warn
from issp_ocean.polynomials.limits import FLOAT64_EXACT
from issp_ocean.polynomials.quadratize import Monomial

Place = tuple[int, Monomial]  # the index of a row, and one of its terms
GREATEST_INTEGER = FLOAT64_EXACT - 2  # dimod's default bound, which is one more, means no bound


@dataclass
class Row:
    """A row is the objective or one constraint.

    Attributes:
        name: The constraint's label.
        terms: The coefficient of each term. An integer's number is repeated for its square.
        sense: ``<=``, ``>=`` or ``==``, or None for the objective.
        rhs: The constraint's right side.
    """

    name: Hashable
    terms: dict[Monomial, float]
    sense: str | None = None
    rhs: float = 0


class Draft:
    """A draft is a model of any degree, whose variables are integers from 0 to an upper bound.

    Args:
        labels: The labels of the user's bits, which are the first variables.
        names: The names of the user's constraints, which no added constraint may take.

    Attributes:
        labels: The label of each variable.
        upper: The upper bound of each variable.
        first_added: The number of the first variable that is not one of the user's bits.
        replaced: The variables that others now stand for, and that the CQM will not have.
        rows: The objective, and then the constraints.
        places: For each variable, the places of the terms that hold it.
    """

    def __init__(self, labels: Iterable[Hashable], names: Iterable[Hashable]) -> None:
        self.labels = list(labels)
        self.upper = [1] * len(self.labels)
        self.first_added = len(self.labels)
        self.replaced: set[int] = set()
        self.rows: list[Row] = []
        self.places: defaultdict[int, set[Place]] = defaultdict(set)
        self._taken = {*self.labels, *names}

    def new_label(self, wanted: str) -> str:
        """Return the label, with primes added until no variable or constraint has it."""
        while wanted in self._taken:
            wanted += "'"
        self._taken.add(wanted)
        return wanted

    def add_variable(self, label: str, upper: int) -> int:
        """Add a variable from 0 to ``upper``, and return its number."""
        self.labels.append(self.new_label(label))
        self.upper.append(upper)
        return len(self.labels) - 1

    def add_row(self, row: Row) -> None:
        """Add a row, leaving out its terms whose coefficient is 0."""
        self.rows.append(Row(row.name, {}, row.sense, row.rhs))
        for term, bias in row.terms.items():
            self.add_term(len(self.rows) - 1, term, bias)

    def require(self, name: str, terms: Mapping[Monomial, float], sense: str, rhs: float) -> None:
        """Add a constraint that the user did not write, under a name like this one."""
        self.add_row(Row(self.new_label(name), dict(terms), sense, rhs))

    def add_term(self, row: int, variables: Iterable[int], bias: float) -> None:
        """Add a multiple of the product of these variables to a row."""
        term, terms = tuple(sorted(variables)), self.rows[row].terms
        terms[term] = terms.get(term, 0) + bias
        for variable in term:
            self.places[variable].add((row, term))
        if not terms[term]:
            self.pop_term(row, term)

    def pop_term(self, row: int, term: Monomial) -> float:
        """Remove a term from a row, and return its coefficient."""
        for variable in term:
            self.places[variable].discard((row, term))
        return self.rows[row].terms.pop(term)

    def clear(self, row: int) -> None:
        """Remove all of a row's terms, and set its right side to 0."""
        self.rows[row].rhs = 0
        for term in list(self.rows[row].terms):
            self.pop_term(row, term)

    def to_cqm(self) -> dimod.ConstrainedQuadraticModel:
        """Return the model, which must be quadratic by now, as a CQM."""
        cqm = dimod.ConstrainedQuadraticModel()
        for variable, (label, upper) in enumerate(zip(self.labels, self.upper, strict=True)):
            if upper > GREATEST_INTEGER:
                raise InputError(
                    f"a product of integers reaches {upper:.1e}, past 2^53, so a CQM cannot hold "
                    "it. Narrow the integers' ranges, or count in a larger unit"
                )
            if variable not in self.replaced:
                vartype = dimod.BINARY if upper == 1 else dimod.INTEGER
                cqm.add_variable(vartype, label, lower_bound=0, upper_bound=upper)
        for row in self.rows:
            self._check_precision(row)
            terms = [
                (*(self.labels[variable] for variable in term), float(bias))
                for term, bias in sorted(row.terms.items())
            ]
            if row.sense is None:
                cqm.set_objective(terms)
            else:
                cqm.add_constraint_from_iterable(terms, row.sense, float(row.rhs), row.name)
        return cqm

    def _check_precision(self, row: Row) -> None:
        """Warn if float64 may round the row's sums, and raise InputError if they overflow it."""
        what = "the objective" if row.sense is None else f"the constraint {row.name!r}"
        try:
            reach = math.fsum(
                abs(bias) * math.prod(self.upper[variable] for variable in term)
                for term, bias in row.terms.items()
            )
        except OverflowError:
            raise InputError(f"the numbers of {what} are too large for float64") from None
        if reach >= FLOAT64_EXACT:
            warn(
                f"{what} is not exact in float64: its sums reach about {reach:.1e}, past 2^53, so "
                "a sampler may misjudge a row. The inverter still judges each row exactly",
                PrecisionWarning,
            )
