"""Read and write JSON with exact decimals, and check the format and version of a document."""

import itertools
import json
from decimal import Decimal, InvalidOperation
from typing import Any

from issp_ocean.common.disk import PathLike, atomic_write, read_bytes
from issp_ocean.errors import InputError
from issp_ocean.io.charset import decode_text

# The latest version of each kind of document that this release can read.
_LATEST = {"solution": 4, "job": 4}
_LATEST_OF_OTHERS = 3


def parse_json(text: str, parse_float: Any = Decimal) -> Any:
    """Parse JSON with its fractions as decimals, and raise :class:`InputError` for any fault."""
    try:
        return json.loads(text, parse_float=parse_float, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError("the JSON has a number that is far too large") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return an object's pairs as a dict, or raise if a key repeats and would be lost."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        repeated = next(a for a, b in itertools.pairwise(keys) if a == b)
        raise InputError(f"the JSON has the key {repeated!r:.60} twice in one object")
    return fields


def read_json(path: PathLike, parse_float: Any = Decimal) -> Any:
    """Read and parse a JSON file, or standard input for ``-``."""
    return parse_json(decode_text(read_bytes(path), None, str(path)), parse_float)


def dump_json(value: Any) -> str:
    """Return JSON as ``json.dumps`` does, but also write decimals, exactly, and numpy's types."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)}: {dump_json(v)}" for k, v in value.items()) + "}"
    try:
        return json.dumps(value)
    except TypeError:
        if hasattr(value, "tolist"):  # numpy's arrays and scalars
            return dump_json(value.tolist())
        if not isinstance(value, list | tuple):
            raise InputError(f"{value!r:.60} cannot be written as JSON") from None
    return "[" + ", ".join(map(dump_json, value)) + "]"


def write_json(document: dict[str, Any], path: PathLike) -> None:
    """Write a document to a file, which is replaced only once the new one is complete."""
    text = dump_json(document) + "\n"
    with atomic_write(path) as file:
        file.write(text.encode())


def stamp(kind: str, version: int = 1) -> dict[str, Any]:
    """Return the ``format`` and ``version`` fields that start a document of this kind.

    Give the oldest version that can hold the document, so that older releases can read it.
    """
    return {"format": f"issp-ocean-{kind}", "version": version}


def check_stamp(document: Any, kind: str, **fields: Any) -> None:
    """Raise unless a document has a known format and version, and each field has its type."""
    if not isinstance(document, dict) or document.get("format") != stamp(kind)["format"]:
        raise InputError(f"is not an issp-ocean {kind} file")
    version = document.get("version")
    if type(version) is not int:
        raise InputError(f"the {kind}'s 'version' is missing or is no whole number")
    latest = _LATEST.get(kind, _LATEST_OF_OTHERS)
    if not 1 <= version <= latest:
        raise InputError(
            f"is a {kind} file of version {version!s:.20}, and this release reads up to "
            f"version {latest}; upgrade issp-ocean"
        )
    for name, expected in fields.items():
        if not isinstance(document.get(name), expected):
            raise InputError(f"the {kind}'s {name!r} is missing or has the wrong type")
