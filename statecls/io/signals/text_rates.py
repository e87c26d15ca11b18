"""Finding the sampling rate in the lines above a text file's samples."""

import re
from pathlib import Path

from statecls.errors import warn
from statecls.io.signals.source import is_rate

_RATE = re.compile(
    r"(?i)\b(?:sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|fs|sfreq|srate)\b[\s\"=:,;|(\[]*"
    r"(?:in )?(?P<before>k?hz)?[\s\"=:,;|)\]]*"
    r"(?P<rate>(?:[1-9]\d?(?P<group>[ '\u2019\u2009\u202f,]|\.(?=\d{3},\d))\d{3}(?!\d)|\d+)"
    r"(?:[.,]\d+)?(?:e[+-]?\d{1,3})?)"
    r"(?P<formula> *[x×*/^] *\d+)?\s*(?P<after>k(?:hz|sps|s/s|\b))?"
)
"""A statement such as `Sampling rate (Hz): 1,024` or `fs = 2 kHz`.

`before` and `after` are the unit on either side of the number, `group` is a thousands mark, and
`formula` is arithmetic that follows, as in `2 x 256`.
"""

_AMBIGUOUS = re.compile(r"[1-9]\.\d{3}")
"""A number such as 1.024, in which the point may separate decimals or thousands."""


def stated_rates(path: Path, preamble: str) -> list[float]:
    """Every rate that `preamble` states, in Hz. An ambiguous one is skipped with a warning."""
    rates = []
    for match in _RATE.finditer(preamble):
        in_khz = bool(match["after"]) or (match["before"] or "").casefold() == "khz"
        text, group = match["rate"], match["group"]
        if preamble[: match.start("rate")].rstrip(" ").endswith(","):
            text = text.partition(",")[0]  # Commas separate this line's cells.
        if match["formula"] or (_AMBIGUOUS.fullmatch(text) and not in_khz):
            warn(
                f"{path} states its sampling rate as {text + (match['formula'] or '')!r}, which is "
                "unclear and not used: write a plain number, such as 1024 or 1.5."
            )
            continue
        if group and not (in_khz and group == ","):
            text = text.replace(group, "", 1)
        rates.append(float(text.replace(",", ".", 1).partition(",")[0]) * (1e3 if in_khz else 1))
    return [rate for rate in rates if is_rate(rate)]
