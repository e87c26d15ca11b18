"""Formatting of numbers, times and lists for reports."""

from collections.abc import Iterable
from math import isfinite

from statecls._core.recording import Recording
from statecls._core.timeline import clock_time

MISSING = "–"
HOUR = 3600


def number(value: float, digits: int = 0, *, signed: bool = False) -> str:
    """A rounded number with thousands separators. Zero has no sign, and NaN becomes a dash."""
    if not isfinite(value):
        return MISSING
    rounded = round(float(value), digits)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):,.{digits}f}"


def percent(share: float) -> str:
    """A share from 0 to 1 as a percentage. Only exactly 0 and 1 are shown as 0 % and 100 %."""
    if not isfinite(share):
        return MISSING
    if 0 < share < 0.01:
        text = "<1"
    elif 0.99 < share < 1:
        text = ">99"
    else:
        text = number(100 * share)
    return f"{text}\N{NO-BREAK SPACE}%"


def p_value(p: float) -> str:
    """A p-value to three decimals, or `<0.001`."""
    return "<0.001" if p < 0.001 else number(p, 3)


def p_clause(p: float) -> str:
    """A p-value for use in a sentence: `p = 0.012` or `p <0.001`."""
    text = p_value(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def time_unit(
    seconds: float, *, minutes_above: float = 300, hours_above: float = 3 * HOUR
) -> tuple[int, str]:
    """The unit for an axis that spans `seconds`: its length in seconds, and its symbol."""
    if seconds > hours_above:
        return HOUR, "h"
    return (60, "min") if seconds > minutes_above else (1, "s")


def timespan(seconds: float) -> str:
    """A length of time in a unit that suits it: 4.5 s, 16.4 min, 24 h."""
    if not isfinite(seconds):
        return MISSING
    size, unit = (HOUR, "h") if seconds >= HOUR else (60, "min") if seconds >= 300 else (1, "s")
    return f"{number(seconds / size, 1).removesuffix('.0')}\N{NO-BREAK SPACE}{unit}"


def clock(seconds: float) -> str:
    """Time from the start as h:mm:ss; the hours go on past 24."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def time_of_day(recording: Recording, seconds: float) -> str:
    """The clock time of a moment as hh:mm:ss; empty if the file's header gives none."""
    time = clock_time(recording, seconds)
    return "" if time is None else f"{time:%H:%M:%S}"


def count(n: float, noun: str) -> str:
    """A number with its noun: `1 seizure`, `3 seizures`."""
    return f"{number(n)} {noun}{'' if n == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """Join one or more items: `a`, `a and b`, `a, b and c`."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def first_channels(channels: str, most: int) -> str:
    """A seizure's `channels` cell as `C3, C4 and 5 more`, naming at most so many."""
    names = channels.split(",")
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
