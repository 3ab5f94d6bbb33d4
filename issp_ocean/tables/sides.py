"""The words that banks use for the two sides of an account."""

DEBIT, CREDIT = "debit", "credit"

# Each pair is a debit and a credit, as a cell beside an amount says them.
_PAIRS = (
    "debit credit, dr cr, db cr, dbit crdt, d c, d k, s h, soll haben, af bij, débit crédit, "
    "debito credito, débito crédito, debet credit, debet kredit, cargo abono, dare avere, "
    "withdrawal deposit, out in, expense income, outflow inflow, - +"
)
SIDE_PAIRS = [(debit, credit) for debit, credit in map(str.split, _PAIRS.split(","))]
SIDES = {debit: DEBIT for debit, _ in SIDE_PAIRS} | {credit: CREDIT for _, credit in SIDE_PAIRS}
# Those that mean a side by themselves, also within a label such as "Credit note".
SURE_ALONE = {"debit", "credit", "dbit", "crdt", "soll", "haben", "débit", "crédit", "refund"}
FEW_LABELS = 6  # that a column of sides may have

_TITLE_WORDS = {
    DEBIT: "debit debits dr withdrawal withdrawals out outflow spent soll af débit debito débito "
    "debet cargo cargos ausgang belastung uscite",
    CREDIT: "credit credits cr deposit deposits in inflow received haben bij crédit credito "
    "kredit abono abonos eingang gutschrift entrate",
}
TITLE_SIDES = {word: side for side, words in _TITLE_WORDS.items() for word in words.split()}


def side_word(cell: object) -> str:
    """A cell as it is looked up in ``SIDES``."""
    text = "" if cell is None else str(cell).strip().casefold()
    return text.replace("\u2212", "-").removesuffix(".")
