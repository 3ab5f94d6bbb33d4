"""What a user can say about a file."""

from dataclasses import dataclass, field

from issp_ocean.errors import InputError, check_choice, check_whole


@dataclass(frozen=True)
class TableOptions:
    """See :func:`read_problem`."""

    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    total_row: str | None = None
    hash_rows: str | None = None
    skip_rows: int = 0
    header: bool | None = None
    columns: dict[str, str] = field(default_factory=dict)  # those that the user chose, by field

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        for option in "total_row", "hash_rows":
            if getattr(self, option) is not None:
                check_choice(option, getattr(self, option), ("skip", "keep"))
        check_whole("skip_rows", self.skip_rows)
        if not isinstance(self.header, bool | None):
            raise InputError(f"header must be True, False or None, not {self.header!r}")

    def refuse(self, why: str, *names: str) -> None:
        """Raise for an option that this file would ignore."""
        for name in names:
            if getattr(self, name) != getattr(TableOptions(), name):
                flag = f"{min(self.columns)}-column" if name == "columns" else name
                raise InputError(f"{why}, so --{flag.replace('_', '-')} does not apply")
