"""Detecting the encoding of a text file."""

import codecs

WINDOWS_1252 = "cp1252"

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def encoding_of(content: bytes) -> str:
    """The encoding of a text file, from its byte-order mark, its zero bytes, or what decodes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a byte-order mark, every other byte of Latin text is zero.
    start = content[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return byte_encoding_of(content)


def byte_encoding_of(content: bytes) -> str:
    """UTF-8 if `content` is valid as such, else Windows-1252, which includes Latin-1's letters."""
    try:
        content.decode()
    except UnicodeDecodeError:
        return WINDOWS_1252
    return "utf-8"
