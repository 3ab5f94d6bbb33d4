"""The columns of words: names, groups, and yes or no."""

import re
import unicodedata
from typing import Any

from issp_ocean.errors import IntervalError
from issp_ocean.tables import titles as known
from issp_ocean.tables.header import text_of
from issp_ocean.tables.layout import Layout
from issp_ocean.tables.rows import Body

_YES = "yes y true t x 1 ja j wahr oui vrai sí si sim verdadero vero ✓ ✔ ☑".split()  # noqa: SIM905
_NO = "no n false f 0 - nein nee falsch non faux não falso ✗ ☐".split()  # noqa: SIM905
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys([*_NO, ""], False)
_NO_GROUP = {"", "-", "--", "\u2013", "\u2014", "n/a", "n.a.", "#n/a", "none", "null", "nan"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u2060\ufeff\ufe0f"))
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")
_MAX_LISTED = 3


def _key(text: str) -> str:
    """The same for texts that differ only in case, spacing, Unicode form, or 1 and 1.0."""
    plain = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).casefold()
    key = " ".join(plain.split())
    return whole[1] if (whole := _WHOLE.fullmatch(key)) else key


def parse_flags(cells: list[Any]) -> list[bool]:
    texts = list(map(text_of, cells))
    flags = {text: _FLAGS.get(_key(text)) for text in set(texts)}
    for index, text in enumerate(texts if None in flags.values() else []):
        if flags[text] is None:
            words = f"yes is {', '.join(_YES)}, and no is {', '.join(_NO)} or nothing"
            raise IntervalError(index, "required", f"{text!r:.60} is neither yes nor no: {words}")
    return [bool(flags[text]) for text in texts]


def parse_groups(cells: list[Any], body: Body) -> list[str | None]:
    """Each group under its first spelling."""
    texts = list(map(text_of, cells))
    firsts: dict[str, str] = {}
    labels: dict[str, str | None] = {}
    for text in dict.fromkeys(texts):
        key = _key(text)
        labels[text] = None if key in _NO_GROUP else firsts.setdefault(key, text)
    changed = [(text, label) for text, label in labels.items() if text and label != text]
    for text, label in changed[:_MAX_LISTED]:
        body.remarks.append(
            f"{text!r:.40} is " + (f"the group {label!r:.40}" if label else "no group")
        )
    if len(changed) > _MAX_LISTED:
        body.remarks.append(f"{len(changed) - _MAX_LISTED:,} more group labels were read likewise")
    return list(map(labels.__getitem__, texts))


def choose_names(body: Body, layout: Layout) -> tuple[int | None, list[Any] | None]:
    """The first id that has no repeats; or else the best text, with the line where that repeats."""
    fallback, texts = None, []
    for column in [layout.columns["name"]] if "name" in layout.columns else layout.labels:
        has_description = fallback is not None and known.is_description(layout.title(fallback))
        if has_description and not known.is_id(layout.title(column)):
            break  # a payee with its line says more than a date does
        names = _names_in(body.cells[column], keeps_integers=body.row_word != "line")
        distinct = set(names)
        if len(distinct) == len(names) and "" not in distinct:
            return column, names
        if fallback is None and distinct != {""}:
            fallback, texts = column, names
    if fallback is None:
        return None, None
    places = (f"{body.row_word} {line}" for line in body.lines)
    return fallback, [at if x == "" else f"{x} ({at})" for x, at in zip(texts, places, strict=True)]


def _names_in(cells: list[Any], keeps_integers: bool) -> list[Any]:
    if keeps_integers:
        return [cell if type(cell) is int else text_of(cell) for cell in cells]
    return [cell.strip() if type(cell) is str else text_of(cell) for cell in cells]
