"""From bytes to text."""

import codecs

from issp_ocean.errors import InputError, InputWarning, warn

# UTF-32 comes first, since one of its marks starts with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode_text(data: bytes, encoding: str | None, source: str) -> str:
    """Decode as told, or as the bytes show, and end every line with a line feed."""
    codec = encoding or _evident_codec(data)
    try:
        text = data.decode(codec or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known character encoding") from None
    except UnicodeError as error:
        if codec:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(f"line {line} is not valid {codec}; set it with --encoding") from None
        try:
            text = data.decode("cp1252")
        except UnicodeError:
            raise InputError("is neither UTF-8 nor Windows-1252 text; give --encoding") from None
        if "\0" not in text:
            note = (
                "is not UTF-8, so it was read as Windows-1252; if names look wrong, give --encoding"
            )
            warn(f"{source} {note}", InputWarning)
    if "\0" in text:
        raise InputError("is not a text file or an xlsx workbook; if it is text, give --encoding")
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _evident_codec(data: bytes) -> str | None:
    for mark, codec in _MARKS.items():
        if data.startswith(mark):
            return codec
    # With no mark, UTF-16 shows in the zero half of each digit and delimiter.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * max(even, odd) > len(data[:4096]) and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
