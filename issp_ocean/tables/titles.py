"""What the title of a column says: its role, and its unit."""

import re

from issp_ocean.tables.sides import TITLE_SIDES

_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SGD|HKD|SEK|NOK|DKK|PLN|CZK|HUF|INR|CNY|KRW|BRL|MXN|ZAR|"
    "AED|ARS|BGN|CLP|EGP|IDR|ILS|ISK|KES|MYR|NGN|PKR|QAR|SAR|THB|TWD|UAH|VND"
)
# These are words too, so they count only in a column that holds nothing but codes.
_WORD_CODES = {"try", "rub", "ron", "php", "cop", "pen", "mad"}
_SYMBOLS = {"€": "eur", "£": "gbp", "₹": "inr", "us$": "usd", "zł": "pln", "kč": "czk", "r$": "brl"}
CURRENCY = rf"[A-Z]{{0,2}}\$|[€£¥₹₩₽₺₪]|\b(?:{_CODES}|kr|zł|Kč)\b"
_DOLLARS = {"usd", "cad", "aud", "nzd", "sgd", "hkd", "mxn"}
_MEASURES = "w|kw|mw|gw|wh|kwh|mwh|gwh|kva|mva|a|v|g|kg|t|m|km|h|hours|pcs"
_UNITS = {"$", "¥", "%", *f"{_CODES.casefold()}|{_MEASURES}".split("|")}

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
# The option that would use a column with each of these words in its title.
_RULE_WORDS = {
    "--required-column": {"required", "must", "mandatory", "mustrun"},
    "--group-column": {"group"},
    "--fixed-cost-column": {"fixed", "start", "startup", "fee"},
    "--unit-cost-column": {"cost", "price", "priority"},
    "--lot-column": {"lot", "pack", "multiple", "increment"},
    "--debit-column and --credit-column": {"debit", "credit", "withdrawals", "deposits"},
}
_MONEY = _AMOUNTS | {"total", "gross", "net", "sum", "value", "due", "paid", "outstanding", "tax"}
_BALANCES = {"balance", "bal", "saldo", "solde", "kontostand"}
_CURRENCY_TITLES = {"currency", "ccy", "währung", "waehrung", "devise", "moneda", "munt"}
# Words that may stand beside a side. "Credit limit" and "Check in" are none.
_SIDE_FILLERS = _AMOUNTS | {"money", "paid", "funds", "cash", "payments", "and", "other", "value"}
_BRACKETED = re.compile(r"[(\[](.*?)[)\]]")
_NO_VALUE = {"n/a", "na", "nan", "none", "null", "inf", "tbd", "tba", "unknown"}


def words_of(title: str) -> list[str]:
    """Those outside brackets. Units such as kW are kept whole."""
    pieces = re.findall(r"[^\W_]+|[%$€£#]", _BRACKETED.sub(" ", title[:100]))
    parts = ([x] if unit_of(x) in _UNITS else re.split(r"(?<=[a-z])(?=[A-Z])", x) for x in pieces)
    return [word.casefold() for part in parts for word in part]


def _meaning(title: str) -> list[str]:
    return [word for word in words_of(title) if unit_of(word) not in _UNITS and word != "in"]


def names_bound(title: str, field: str) -> bool:
    words = [word for word in _meaning(title) if word not in _FILLERS]
    return (len(words) == 1 and words[0] in BOUNDS[field]) or title.casefold() in BOUNDS[field]


def twin_bounds(titles: list[str]) -> list[tuple[int, int]]:
    """Columns whose titles differ only in min and max, such as "Min Fill Rate"."""
    lows, highs = (
        {
            tuple(word for word in words if word not in marks): column
            for column, words in enumerate(map(_meaning, titles))
            if marks.intersection(words)
        }
        for marks in ({"min", "minimum", "lower", "from"}, {"max", "maximum", "upper", "to"})
    )
    return [(low, highs[rest]) for rest, low in lows.items() if rest in highs]


def titled(titles: list[str], title: str) -> list[int]:
    """The columns with exactly this title, or failing that, with it in any case."""
    exact = [column for column, text in enumerate(titles) if text == title.strip()]
    return exact or [c for c, x in enumerate(titles) if x.casefold() == title.strip().casefold()]


def mentions_amount(title: str) -> bool:
    words = set(_meaning(title))
    return bool(words & _AMOUNTS) and words.isdisjoint(BOUNDS["lower"] | BOUNDS["upper"])


def is_amount(title: str, *qualifiers: str) -> bool:
    """Whether the whole title is "Amount", or that with one of these words."""
    return mentions_amount(title) and set(_meaning(title)) <= _AMOUNTS.union(qualifiers)


def is_share(title: str) -> bool:
    """Of some other column, as a percentage or per unit."""
    return bool(units_in(title) & {"%", "pu", "p.u."})


def is_money(title: str) -> bool:
    return bool(_MONEY.intersection(words_of(title))) or side_of(title) is not None


def is_balance(title: str) -> bool:
    """A running balance. "Balance due" is an amount."""
    words = set(words_of(title))
    return bool(words & _BALANCES) and not words & {"due", "outstanding", "open"}


def names_currency(title: str) -> bool:
    return " ".join(words_of(title)).removesuffix(" code") in _CURRENCY_TITLES


def side_of(title: str) -> str | None:
    """Debit or credit, for a title such as "Paid out" or "Credit Amount (EUR)"."""
    words = [x for x in words_of(title) if x not in _SIDE_FILLERS and unit_of(x) not in _UNITS]
    if units_in(title) and len(words) > 1 and words[-1] == "in":  # as in "Soll in EUR"
        words.pop()
    is_only_a_unit = words == ["in"] and set(words_of(title)) & _AMOUNTS and units_in(title)
    sides = {TITLE_SIDES.get(word) for word in words}
    return sides.pop() if len(sides) == 1 and not is_only_a_unit else None


def is_currency(text: str) -> bool:
    unit = unit_of(text)
    return unit in _WORD_CODES or bool(
        re.fullmatch(CURRENCY, unit.upper()) or re.fullmatch(CURRENCY, unit)
    )


def is_quantity(title: str) -> bool:
    words = set(_meaning(title))
    return bool(words) and words <= _QUANTITIES


def is_id(title: str) -> bool:
    words = words_of(title)
    return bool(words) and words[-1] in _IDS and "per" not in words


def is_description(title: str) -> bool:
    return bool(_DESCRIPTIONS.intersection(words_of(title)))


def option_for(title: str) -> str | None:
    """The option that would use this column, if it looks like a rule or a cost."""
    words = words_of(title)
    return next(
        (option for option, marks in _RULE_WORDS.items() if marks.intersection(words)), None
    )


def unit_of(text: str) -> str:
    """One spelling for each unit."""
    unit = text.strip("()[] +-/±").casefold()
    return _SYMBOLS.get(unit, unit)


def is_known_unit(text: str) -> bool:
    return all(unit_of(part) in _UNITS for part in text.split("/"))


def may_be_unit(text: str) -> bool:
    unit = unit_of(text)
    return unit not in _NO_VALUE and bool(re.fullmatch(r"([^\d\s#][^\s]{0,11})?", unit))


def units_in(title: str) -> set[str]:
    """What is in a title's brackets, and any unit among its words."""
    bracketed = {unit_of(text.removeprefix("in ")) for text in _BRACKETED.findall(title[:100])}
    among_words = {unit_of(word) for word in words_of(title)[1:] if is_known_unit(word)}
    return (bracketed | among_words) - {""}


def distinct_units(units: set[str]) -> list[str]:
    """A bare dollar sign is the same as any one named dollar."""
    return sorted(units - {"$"} if units & _DOLLARS else units)
