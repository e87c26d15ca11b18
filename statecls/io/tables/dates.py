"""Dates and times of day, as files write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, time

DAY = 86400.0
"""Seconds in a day."""

DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
UTC_OFFSET = r"Z| ?[+-]\d\d?(?::?\d\d){0,2}"


def seconds_of_day(clock: time) -> float:
    """Seconds since midnight."""
    return 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6


def utc_offset_seconds(offset: str) -> int:
    """The seconds that a clock is ahead of UTC, from `Z`, `+01`, `-0330` or `+5:30`."""
    parts = re.findall(r"\d\d?(?=(?:\d\d)*(?::|$))", offset)
    seconds = sum(int(part) * unit for part, unit in zip(parts, (3600, 60, 1), strict=False))
    return -seconds if "-" in offset else seconds


def day_counts(dates: Sequence[str]) -> list[list[int]]:
    """The days from the first of `dates` to each, once for every date order that is valid for all.

    In 01/02/03, the day, the month or the year may come first. A whole number is taken as a count
    of days.
    """
    candidates = []
    for order in ("dmy", "mdy", "ymd"):
        with suppress(ValueError, OverflowError):
            days = [_day_number(text, order) for text in dates]
            # Without the limit of a year, a typo such as 31/04/24 would pass as a day in 2031.
            if order != "ymd" or max(days) - min(days) < 365:
                candidates.append([day - days[0] for day in days])
    return candidates


def _day_number(text: str, order: str) -> int:
    """The ordinal of a date whose parts are in `order`. Raises ValueError if it is invalid."""
    if text.isdecimal():
        return int(text)
    parts = [int(part) for part in re.split("[-/.]", re.split("[ tT]", text)[0])]
    named = dict(zip("ymd" if parts[0] > 31 else order, parts, strict=True))
    year, month, day = named["y"], named["m"], named["d"]
    return date(year + 2000 * (year < 100), month, day).toordinal()
