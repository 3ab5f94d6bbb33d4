"""Decode a file's bytes as text, working out the character encoding if none is given."""

import codecs

from issp_ocean.errors import InputError, InputWarning, warn

# The byte-order marks. UTF-32 comes first, since one of its marks starts with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode_text(data: bytes, encoding: str | None, source: str) -> str:
    """Return the bytes as text in which every line ends with a line feed.

    With no ``encoding``, bytes that are not Unicode are read as Windows-1252, with a warning that
    calls the file ``source``.
    """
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
    """Return the encoding that a byte-order mark or a pattern of zero bytes shows, if any."""
    for mark, codec in _MARKS.items():
        if data.startswith(mark):
            return codec
    # With no mark, UTF-16 shows in the zero byte of each digit and delimiter. Those bytes are
    # common, and fall on one parity. Looser ratios would take more binary files for text.
    sample = data[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    are_common = max(even, odd) > len(sample) / 8
    are_on_one_parity = max(even, odd) > 4 * min(even, odd)
    if are_common and are_on_one_parity:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
