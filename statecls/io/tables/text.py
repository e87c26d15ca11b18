"""Detecting the encoding of a text file, and the forms that characters take in it."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from statecls.errors import warn

WINDOWS_1252 = "cp1252"

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

_WIDE_BRACKETS = re.compile(
    "[(\uff08\uff3b\u3010\u3014]"
    "([ -'*-~\uff0a-\uff3a\uff41-\uff5a\u3380-\u33dfµμ°℃]{1,20})"
    "[)\uff09\uff3d\u3011\u3015]"
)
"""A unit between the brackets of Chinese and Japanese keyboards, or between one and a plain one."""

_BLOCK_BYTES = 1 << 20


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


def file_encoding(path: Path) -> str:
    """Like `encoding_of`, for a file that may be too large to hold in memory."""
    with path.open("rb") as file:
        if (encoding := encoding_of(file.read(200))) not in ("utf-8", WINDOWS_1252):
            return encoding
    try:
        with path.open(encoding="utf-8") as text:
            while text.read(_BLOCK_BYTES):
                pass
    except UnicodeDecodeError:
        return WINDOWS_1252
    return "utf-8"


def report_guessed_encoding(path: Path, encoding: str, used: Iterable[str]) -> None:
    """Warn if Windows-1252, which is only a guess, decides how any of the `used` texts reads."""
    if encoding == WINDOWS_1252 and (example := next((t for t in used if not t.isascii()), None)):
        cause = f"{path} is not UTF-8 and was read as Windows-1252"
        advice = "if that is wrong, save it as UTF-8."
        warn(f"{cause}, which gives {example!r}: {advice}", public=f"{cause}: {advice}")


def with_plain_brackets(text: str) -> str:
    """`text` with each unit that is in full-width brackets put in plain ones."""

    def plain(found: re.Match[str]) -> str:
        is_plain = found[0][0] + found[0][-1] == "()"
        return found[0] if is_plain else f"({unicodedata.normalize('NFKC', found[1])})"

    return text if text.isascii() else _WIDE_BRACKETS.sub(plain, text)
