"""What a user can say about a file."""

from dataclasses import dataclass, field

from issp_ocean.errors import InputError, check_choice


@dataclass(frozen=True)
class TableOptions:
    """See :func:`read_problem`."""

    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    lower_column: str | int | None = None
    upper_column: str | int | None = None
    name_column: str | int | None = None
    total_row: str | None = None
    hash_rows: str | None = None
    rule_columns: dict[str, str | int | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        for option in "total_row", "hash_rows":
            if getattr(self, option) is not None:
                check_choice(option, getattr(self, option), ("skip", "keep"))

    @property
    def columns(self) -> dict[str, str]:
        """The columns that the user chose, by field."""
        chosen = {"lower": self.lower_column, "upper": self.upper_column, "name": self.name_column}
        chosen |= self.rule_columns
        return {role: str(column) for role, column in chosen.items() if column is not None}
