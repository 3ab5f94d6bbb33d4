"""Interpret the words in a table: column titles, units, and the names of debit and credit."""

import itertools
import re

_CODES = (  # of currencies
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SGD|HKD|SEK|NOK|DKK|PLN|CZK|HUF|INR|CNY|KRW|BRL|MXN|ZAR|"
    "AED|ARS|BGN|CLP|EGP|IDR|ILS|ISK|KES|MYR|NGN|PKR|QAR|SAR|THB|TWD|UAH|VND"
)
# These currency codes are also ordinary words, so they count only in a column that holds nothing
# but codes.
_WORD_CODES = {"try", "rub", "ron", "php", "cop", "pen", "mad"}
_SYMBOLS = {"€": "eur", "£": "gbp", "₹": "inr", "us$": "usd", "zł": "pln", "kč": "czk", "r$": "brl"}
CURRENCY = rf"[A-Z]{{0,2}}\$|[€£¥₹₩₽₺₪]|\b(?:{_CODES}|kr|zł|Kč)\b"
_DOLLARS = {"usd", "cad", "aud", "nzd", "sgd", "hkd", "mxn"}
_MEASURES = "w|kw|mw|gw|wh|kwh|mwh|gwh|kva|mva|a|v|g|kg|t|m|km|h|hours|pcs"
_UNITS = {"$", "¥", "%", *f"{_CODES.casefold()}|{_MEASURES}".split("|")}

# The words that name each bound in a title.
BOUNDS = {
    "lower": {"lower", "low", "lo", "lb", "l", "min", "minimum", "pmin", "lowerbound"},
    "upper": {"upper", "high", "hi", "ub", "u", "max", "maximum", "pmax", "upperbound"},
}
_AMOUNTS = {"amount", "amounts", "amt", "betrag", "montant", "importe", "importo", "bedrag"}
_QUANTITIES = {"value", "values", "weight", "weights", "size", "sizes", "quantity", "qty"}
# Words that may stand beside a bound. "Min up time" is no lower bound.
_FILLERS = _AMOUNTS | _QUANTITIES | {"p", "power", "output", "bound", "limit", "capacity"}
_FILLERS |= {"fill", "order"}
_IDS = {"label", "id", "uid", "interval", "generator", "gen", "item", "unit", "sku", "code"}
_IDS |= {"ref", "reference", "invoice", "order", "number", "no", "nr", "#", "name", "names"}
_DESCRIPTIONS = {"name", "names", "payee", "description", "memo", "details", "customer", "vendor"}
# A title with one of these words is a cost, and its other words may say what it is paid for.
_COSTS = {"cost", "costs", "price", "fee", "fees", "priority"}
_PER_SELECTION = {"fixed", "flat", "start", "startup", "setup", "shutdown", "noload", "standing"}
_PER_UNIT = {"unit", "marginal", "variable", "incremental", "price", "priority"}
_PER_MEASURE = re.compile(r"(per[ _]|/ ?)([kmg]?wh?|k?g|t|k?m|pcs?)\b", re.I)  # but not per hour
_LOTS = {"lot", "pack", "multiple", "increment"}
# The option that would use a column with each of these words in its title, if it is no cost.
_RULE_WORDS = {
    "--required-column": {"required", "must", "mandatory", "mustrun"},
    "--group-column": {"group"},
    "--fixed-cost-column": {"fixed", "startup", "noload"},
    "--lot-column": _LOTS,
    "--debit-column and --credit-column": {"debit", "credit", "withdrawals", "deposits"},
}
_MONEY = _AMOUNTS | {"total", "gross", "net", "sum", "value", "due", "paid", "outstanding", "tax"}
_BALANCES = {"balance", "bal", "saldo", "solde", "kontostand"}
_CURRENCY_TITLES = {"currency", "ccy", "währung", "waehrung", "devise", "moneda", "munt"}
# The other words that the title of a debit or credit column may have. With any word that is not
# listed, as in "Credit limit" or "Check in", the title names no side.
_SIDE_FILLERS = _AMOUNTS | {"money", "paid", "funds", "cash", "payments", "and", "other", "value"}
_BRACKETED = re.compile(r"[(\[](.*?)[)\]]")
_NO_VALUE = {"n/a", "na", "nan", "none", "null", "inf", "tbd", "tba", "unknown"}
# Only this much of a title is examined. More would slow the patterns down on a cell of prose.
_LONGEST_TITLE = 100

DEBIT, CREDIT = "debit", "credit"

# Each pair is a label for a debit and one for a credit, as written in a cell beside an amount.
_PAIRS = (
    "debit credit, dr cr, db cr, dbit crdt, d c, d k, s h, soll haben, af bij, débit crédit, "
    "debito credito, débito crédito, debet credit, debet kredit, cargo abono, dare avere, "
    "withdrawal deposit, out in, expense income, outflow inflow, - +"
)
SIDE_PAIRS = [(debit, credit) for debit, credit in map(str.split, _PAIRS.split(","))]
SIDES = {debit: DEBIT for debit, _ in SIDE_PAIRS} | {credit: CREDIT for _, credit in SIDE_PAIRS}
# These words name a side even if the opposite side never appears, and even inside a longer label
# such as "Credit note".
UNMISTAKABLE_SIDES = {
    "debit",
    "credit",
    "dbit",
    "crdt",
    "soll",
    "haben",
    "débit",
    "crédit",
    "refund",
}
# The most distinct labels in a column that is suspected of holding sides. A higher limit would
# catch more kinds of transaction, and raise more needless questions about columns of categories.
MAX_SIDE_LABELS = 6

# The words that name each side in a title.
_TITLE_WORDS = {
    DEBIT: "debit debits dr withdrawal withdrawals out outflow spent soll af débit debito débito "
    "debet cargo cargos ausgang belastung uscite",
    CREDIT: "credit credits cr deposit deposits in inflow received haben bij crédit credito "
    "kredit abono abonos eingang gutschrift entrate",
}
_TITLE_SIDES = {word: side for side, words in _TITLE_WORDS.items() for word in words.split()}


def words_of(title: str) -> list[str]:
    """Return a title's words in lower case, leaving out any text in brackets.

    ``lowerBound`` is two words, but a unit such as ``kW`` stays one.
    """
    pieces = re.findall(r"[^\W_]+|[%$€£#]", _BRACKETED.sub(" ", title[:_LONGEST_TITLE]))
    parts = ([x] if unit_of(x) in _UNITS else re.split(r"(?<=[a-z])(?=[A-Z])", x) for x in pieces)
    return [word.casefold() for part in parts for word in part]


def _words_without_units(title: str) -> list[str]:
    return [word for word in words_of(title) if unit_of(word) not in _UNITS and word != "in"]


def names_bound(title: str, field: str) -> bool:
    """Return whether a title such as "PMin MW" names the given bound, "lower" or "upper"."""
    words = [word for word in _words_without_units(title) if word not in _FILLERS]
    return (len(words) == 1 and words[0] in BOUNDS[field]) or title.casefold() in BOUNDS[field]


def twin_bounds(titles: list[str]) -> list[tuple[int, int]]:
    """Return the pairs of positions whose titles differ only in min and max.

    "Min Fill Rate" and "Max Fill Rate" are such a pair. The lower comes first.
    """

    def by_other_words(marks: set[str]) -> dict[tuple[str, ...], int]:
        return {
            tuple(word for word in words if word not in marks): column
            for column, words in enumerate(map(_words_without_units, titles))
            if marks.intersection(words)
        }

    lows = by_other_words({"min", "minimum", "lower", "from"})
    highs = by_other_words({"max", "maximum", "upper", "to"})
    return [(low, highs[rest]) for rest, low in lows.items() if rest in highs]


def titled(titles: list[str], title: str) -> list[int]:
    """Return the positions of exactly this title or, failing that, of the title in any case."""
    exact = [column for column, text in enumerate(titles) if text == title.strip()]
    return exact or [c for c, x in enumerate(titles) if x.casefold() == title.strip().casefold()]


def mentions_amount(title: str) -> bool:
    """Return whether a title has a word for an amount, and none for a bound."""
    words = set(_words_without_units(title))
    return bool(words & _AMOUNTS) and words.isdisjoint(BOUNDS["lower"] | BOUNDS["upper"])


def is_amount(title: str, *qualifiers: str) -> bool:
    """Return whether the whole title is "Amount", apart from units and the given qualifiers."""
    return mentions_amount(title) and set(_words_without_units(title)) <= _AMOUNTS.union(qualifiers)


def is_share(title: str) -> bool:
    """Return whether a title's unit is a share of something else: percent, or per unit."""
    return bool(units_in(title) & {"%", "pu", "p.u."})


def is_money(title: str) -> bool:
    """Return whether a title has a word for money, such as "Total", or names a debit or credit."""
    return bool(_MONEY.intersection(words_of(title))) or side_of(title) is not None


def is_balance(title: str) -> bool:
    """Return whether a title names a running balance. "Balance due" is not one."""
    words = set(words_of(title))
    return bool(words & _BALANCES) and not words & {"due", "outstanding", "open"}


def names_currency(title: str) -> bool:
    """Return whether a title announces a column of currency codes."""
    return " ".join(words_of(title)).removesuffix(" code") in _CURRENCY_TITLES


def side_of(title: str) -> str | None:
    """Return "debit" or "credit" for a title such as "Paid out", and None for any other."""
    words = [x for x in words_of(title) if x not in _SIDE_FILLERS and unit_of(x) not in _UNITS]
    if units_in(title) and len(words) > 1 and words[-1] == "in":  # as in "Soll in EUR"
        words.pop()
    is_only_a_unit = words == ["in"] and set(words_of(title)) & _AMOUNTS and units_in(title)
    sides = {_TITLE_SIDES.get(word) for word in words}
    return sides.pop() if len(sides) == 1 and not is_only_a_unit else None


def is_currency(text: str) -> bool:
    """Return whether the text is a currency's code or symbol."""
    unit = unit_of(text)
    return unit in _WORD_CODES or bool(
        re.fullmatch(CURRENCY, unit.upper()) or re.fullmatch(CURRENCY, unit)
    )


def is_quantity(title: str) -> bool:
    """Return whether a title, apart from units, is only a word such as "Weight" or "Size"."""
    words = set(_words_without_units(title))
    return bool(words) and words <= _QUANTITIES


def is_id(title: str) -> bool:
    """Return whether a title ends in a word for an identifier, such as "No" or "SKU"."""
    words = words_of(title)
    return bool(words) and words[-1] in _IDS and "per" not in words


def is_description(title: str) -> bool:
    """Return whether a title has a word for a name or a description, such as "Payee"."""
    return bool(_DESCRIPTIONS.intersection(words_of(title)))


def option_for(title: str) -> str | None:
    """Return the option that would use a column with this title as a rule or a cost, if any."""
    listed = words_of(title)
    # Neighbours are also joined, so that "No-load" and "Set up" are found as single words.
    words = {*listed, *(first + second for first, second in itertools.pairwise(listed))}
    if words & _COSTS:
        return _cost_option(title, words)
    return next((option for option, marks in _RULE_WORDS.items() if marks & words), None)


def _cost_option(title: str, words: set[str]) -> str:
    """Return the option for a column of costs, or both if its title does not say which kind."""
    if words & _PER_SELECTION:
        return "--fixed-cost-column"
    if words & _LOTS:
        return "--lot-cost-column"
    if words & _PER_UNIT or _PER_MEASURE.search(title[:_LONGEST_TITLE]):
        return "--unit-cost-column"
    return "--fixed-cost-column or --unit-cost-column"


def unit_of(text: str) -> str:
    """Return a unit in its standard spelling, such as ``eur`` for ``(€)``."""
    unit = text.strip("()[] +-/±").casefold()
    return _SYMBOLS.get(unit, unit)


def is_known_unit(text: str) -> bool:
    """Return whether the text is a listed unit or currency, or a ratio such as ``$/MWh``."""
    return all(unit_of(part) in _UNITS for part in text.split("/"))


def may_be_unit(text: str) -> bool:
    """Return whether the text is blank, or is one short word that could be an unlisted unit."""
    unit = unit_of(text)
    return unit not in _NO_VALUE and bool(re.fullmatch(r"([^\d\s#][^\s]{0,11})?", unit))


def units_in(title: str) -> set[str]:
    """Return the units in a title: whatever is in brackets, and listed units among its words."""
    in_brackets = _BRACKETED.findall(title[:_LONGEST_TITLE])
    bracketed = {unit_of(text.removeprefix("in ")) for text in in_brackets}
    among_words = {unit_of(word) for word in words_of(title)[1:] if is_known_unit(word)}
    return (bracketed | among_words) - {""}


def distinct_units(units: set[str]) -> list[str]:
    """Return the units in order, counting a bare ``$`` as the same as a named dollar."""
    return sorted(units - {"$"} if units & _DOLLARS else units)
