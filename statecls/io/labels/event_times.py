"""Typed times: numbers, `12:30`, `0:12:30`, clock times and dates, and which was meant."""

import re
from collections.abc import Sequence
from datetime import time
from typing import NamedTuple

from statecls._core.recording import Recording
from statecls.errors import InputError
from statecls.io.labels.event_columns import CLOCK, ELAPSED, HH_MM, MM_SS, UNITS
from statecls.io.tables.dates import DATE, DAY, UTC_OFFSET, day_counts, seconds_of_day
from statecls.io.tables.numbers import NumberStyle

SHIFTED = "shifted"
"""Minutes and seconds that a spreadsheet took for hours and minutes: `25:30:00` for `25:30`."""
WITHOUT_COLONS = re.compile(r"0\d[0-5]\d([0-5]\d)?")
"""Such as `0830`, which may be a time as well as a number."""

_STAMP = re.compile(
    rf"(?:(?P<date>{DATE})(?:,? +|t))?"
    r"(?:(?P<parts>\d{1,4}(?::[0-5]?\d){1,2})(?P<fraction>[.,]\d+)?"
    r"|(?P<dotted>\d\d?\.[0-5]\d\.[0-5]\d))"
    r" *(?:(?P<half>[ap])\.?m\.?)?"
)
_ZONED = re.compile(rf"(?i)(?:{DATE})[ t]+\d+:\d\d:[\d.,]+(?:{UTC_OFFSET}| utc)")
_QUANTITY = re.compile(r"(\d[\d.,]*(?:e[+-]?\d+)?) *([a-z]+)\.? *")


class Stamp(NamedTuple):
    """A time in two or three parts, with what else its cell holds, and its row's `day`."""

    parts: tuple[float, ...]
    half_day: str | None = None
    date: str = ""
    day: str = ""

    def seconds(self, reading: str) -> float | None:
        """Its value as `ELAPSED`, `HH_MM`, `SHIFTED` or `CLOCK` time; None if it cannot be."""
        first, second, third = (*self.parts, 0.0)[:3]
        if reading == SHIFTED or (reading == ELAPSED and len(self.parts) == 2):
            return None if third else 60 * first + second
        if self.half_day and first <= 12:
            first = first % 12 + 12 * (self.half_day == "p")
        impossible = second % 1 or (reading == CLOCK and first > 24)
        return None if impossible else 3600 * first + 60 * second + third


def parse_time(cell: str, name: str, style: NumberStyle) -> Stamp | float | None:
    """A stamp; seconds, if the cell has units of its own (`2 min 5 s`); None for anything else."""
    text = " ".join(cell.casefold().split())
    if found := _STAMP.fullmatch(text):
        parts = [float(part) for part in re.split("[:.]", found["parts"] or found["dotted"])]
        parts[-1] += float((found["fraction"] or "0").replace(",", "."))
        stamp = Stamp(tuple(parts), found["half"], found["date"] or "")
        if stamp.date.startswith("1970-01-"):  # how MNE writes seconds in CSV
            return (int(stamp.date[8:]) - 1) * DAY + (stamp.seconds(HH_MM) or 0.0)
        return stamp
    if _ZONED.fullmatch(text):
        raise InputError(
            f"The {name} {cell!r} has a UTC offset, and a recording's start has none to compare "
            "it with: give time since its start."
        )
    quantities = _QUANTITY.findall(text) if len(text) < 50 else []
    if quantities and not _QUANTITY.sub("", text) and all(u in UNITS for _, u in quantities):
        return sum(style.parse(number, name) * UNITS[unit] for number, unit in quantities)
    return None


def clock_offset(clock: float, start: float, duration: float) -> float:
    """Seconds from `start` to `clock`, on the day that puts it in or nearest to the recording."""
    offset = (clock - start) % DAY
    return offset - DAY if DAY - offset < offset - duration else offset


def choose_reading(
    stamps: Sequence[Stamp], starts: Sequence[Stamp], hints: set[str], recording: Recording | None
) -> str:
    """How to read a table's `stamps`: as its header says, else the way that fits the recording.

    `starts` are those at which events start. An error's text follows the first stamp's cell.
    """
    clock = recording.start_time if recording else None
    counted = HH_MM if HH_MM in hints else ELAPSED
    if CLOCK in hints or any(stamp.half_day or stamp.date for stamp in stamps):
        if clock is None:
            raise InputError(f"is a clock time, but {_no_clock(recording)}")
        return CLOCK
    may_be_clock = not hints & {ELAPSED, MM_SS} and all(
        stamp.seconds(CLOCK) is not None for stamp in stamps
    )
    may_be_shifted = counted == ELAPSED and all(s.seconds(SHIFTED) is not None for s in stamps)
    long = [stamp for stamp in stamps if len(stamp.parts) == 3 or counted == HH_MM]
    if may_be_shifted and MM_SS in hints and long and all(s.parts[0] >= 24 for s in long):
        return SHIFTED
    places = {counted: place(starts, counted, recording)}
    if may_be_clock and recording and clock is not None:
        places[CLOCK] = [_on_first_day(stamp, recording) for stamp in starts]
    duration = recording.duration if recording else float("inf")
    inside = {way: sum(0 <= at < duration for at in found) for way, found in places.items()}
    if may_be_shifted and long and not inside.get(CLOCK) and inside[counted] < len(starts):
        fits = all(at < duration for at in place(starts, SHIFTED, recording))
        if fits and all(stamp.parts[0] >= 1 for stamp in long):
            return SHIFTED
    if may_be_clock and clock is None and long and all(stamp.parts[0] for stamp in long):
        raise InputError(
            "may be a clock time or time since the start. For the latter, add (elapsed) to the "
            f"column's name; for the former, {_no_clock(recording)}"
        )
    if CLOCK not in places or places[CLOCK] == places[counted]:
        spans_days = duration > DAY and len({stamp.day for stamp in starts}) > 1
        return CLOCK if CLOCK in places and spans_days else counted
    if bool(inside[CLOCK]) != bool(inside[counted]) or (
        inside[CLOCK] != inside[counted] and max(inside.values()) == len(starts)
    ):
        return max(inside, key=lambda way: inside[way])
    raise InputError(
        f"may be a clock time ({places[CLOCK][0]:g} s into the recording of {duration:g} s) or "
        f"time since the start ({places[counted][0]:g} s): add (clock) or (elapsed) to the "
        "column's name."
    )


def place(starts: Sequence[Stamp], reading: str, recording: Recording | None) -> list[float]:
    """Seconds into the recording. Clock times must fall on it in one way only."""
    if reading != CLOCK or recording is None:
        return [stamp.seconds(reading) or 0.0 for stamp in starts]
    dates = [stamp.date or stamp.day for stamp in starts]
    if len(set(dates)) == 1 and recording.duration <= DAY:
        return [_on_first_day(stamp, recording) for stamp in starts]
    offsets = [since_start(stamp, recording) for stamp in starts]
    if not any(dates):
        if all(offset % DAY + DAY >= recording.duration for offset in offsets):
            return [_on_first_day(stamp, recording) for stamp in starts]
        ways = set()
    else:
        ways = _fitting_days(dates, offsets, recording.duration)
    if len(ways) != 1:
        raise InputError(
            f"and the other clock times do not fall in just one way on the recording's "
            f"{recording.duration / 3600:.3g} h, whose date is not kept: give time since its "
            "start, or name each row's recording in a 'file' column."
        )
    return list(ways.pop())


def _no_clock(recording: Recording | None) -> str:
    if recording is None:
        return "no recording says when it started: use statecls.read(its_file, events=this_file)."
    return "the recording does not say when it started: give time since its start instead."


def since_start(stamp: Stamp, recording: Recording) -> float:
    """Seconds from the recording's start to a clock time of the same date."""
    return (stamp.seconds(CLOCK) or 0.0) - seconds_of_day(recording.start_time or time())


def _on_first_day(stamp: Stamp, recording: Recording) -> float:
    return clock_offset(since_start(stamp, recording), 0.0, recording.duration)


def _fitting_days(
    dates: Sequence[str], offsets: Sequence[float], duration: float
) -> set[tuple[float, ...]]:
    """Each way to lay dated times on the recording, in whichever order their dates are written."""
    ways = set()
    for days in day_counts(dates):
        times = [DAY * day + offset for day, offset in zip(days, offsets, strict=True)]
        for days_in in range(int(duration // DAY) + 1):
            shift = DAY * (days_in - min(times) // DAY)
            if max(times) + shift < duration:
                ways.add(tuple(round(at + shift, 4) for at in times))
    return ways
