"""Parsing typed times such as `12:30`, and deciding whether they are elapsed or clock times."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import time
from itertools import islice, pairwise
from typing import NamedTuple

from statecls._core.recording import Recording
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Interval
from statecls.errors import InputError
from statecls.io.labels.event_columns import CLOCK, ELAPSED, HH_MM, MM_SS, UNITS
from statecls.io.tables.dates import DATE, DAY, UTC_OFFSET, day_counts, seconds_of_day
from statecls.io.tables.numbers import NumberStyle

SHIFTED = "shifted"
"""The format of minutes and seconds that a spreadsheet turned into hours and minutes.

A typed `25:30` is then saved as `25:30:00`.
"""

WITHOUT_COLONS = re.compile(r"0\d[0-5]\d([0-5]\d)?")
"""Digits such as `0830`, which may be a time as well as a number."""

_TIMESTAMP = re.compile(
    rf"(?:(?P<date>{DATE})(?:,? +|t))?"
    r"(?:(?P<parts>\d{1,4}(?::[0-5]?\d){1,2})(?P<fraction>[.,]\d+)?"
    r"|(?P<dotted>\d\d?\.[0-5]\d\.[0-5]\d))"
    r" *(?:(?P<half>[ap])\.?m\.?)?"
)
"""An optional date, a time with colons (or as `12.30.00`), and an optional am or pm."""

_ZONED = re.compile(rf"(?i)(?:{DATE})[ t]+\d+:\d\d:[\d.,]+(?:{UTC_OFFSET}| utc)")
"""A date and time with a time zone."""

_QUANTITY = re.compile(r"(\d[\d.,]*(?:e[+-]?\d+)?) *([a-z]+)\.? *")
"""A number with a unit, such as `2 min`."""


class Timestamp(NamedTuple):
    """A time with colons, before its format is known.

    `parts` are its two or three numbers, and `half_day` is `"a"` or `"p"` for am or pm. `date` is a
    date in the same cell, and `day` one from the row's date column.
    """

    parts: tuple[float, ...]
    half_day: str | None = None
    date: str = ""
    day: str = ""

    def seconds(self, time_format: str) -> float | None:
        """Its seconds in the format `ELAPSED`, `HH_MM`, `SHIFTED` or `CLOCK`; None if invalid."""
        first, second, third = (*self.parts, 0.0)[:3]
        if time_format == SHIFTED or (time_format == ELAPSED and len(self.parts) == 2):
            return None if third else 60 * first + second
        if self.half_day and first <= 12:
            first = first % 12 + 12 * (self.half_day == "p")
        impossible = second % 1 or (time_format == CLOCK and first > 24)
        return None if impossible else 3600 * first + 60 * second + third


def parse_time(cell: str, name: str, style: NumberStyle) -> Timestamp | float | None:
    """Parse a cell as a `Timestamp`, or as seconds if it has units (`2 min 5 s`); else None."""
    text = " ".join(cell.casefold().split())
    if found := _TIMESTAMP.fullmatch(text):
        parts = [float(part) for part in re.split("[:.]", found["parts"] or found["dotted"])]
        parts[-1] += float((found["fraction"] or "0").replace(",", "."))
        stamp = Timestamp(tuple(parts), found["half"], found["date"] or "")
        # MNE writes seconds from the start to CSV as dates from 1 January 1970.
        if stamp.date.startswith("1970-01-"):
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


def choose_time_format(
    stamps: Sequence[Timestamp],
    starts: Sequence[Timestamp],
    hints: set[str],
    recording: Recording | None,
) -> str:
    """The format of a table's `stamps`: the one in its header, or else the one that fits.

    `starts` are the stamps at which events start. An error's message is the rest of a sentence that
    the caller begins with the first stamp's cell.
    """
    start_time = recording.start_time if recording else None
    elapsed_format = HH_MM if HH_MM in hints else ELAPSED
    # The header, an am or pm, or a date settles it.
    if CLOCK in hints or any(stamp.half_day or stamp.date for stamp in stamps):
        if start_time is None:
            raise InputError(f"is a clock time, but {_no_start_time_advice(recording)}")
        return CLOCK
    may_be_clock = not hints & {ELAPSED, MM_SS} and all(
        stamp.seconds(CLOCK) is not None for stamp in stamps
    )
    may_be_shifted = elapsed_format == ELAPSED and all(
        s.seconds(SHIFTED) is not None for s in stamps
    )
    with_hours = [stamp for stamp in stamps if len(stamp.parts) == 3 or elapsed_format == HH_MM]
    # A spreadsheet shows a typed mm:ss with a third part once the minutes reach 24.
    if (
        may_be_shifted
        and MM_SS in hints
        and with_hours
        and all(s.parts[0] >= 24 for s in with_hours)
    ):
        return SHIFTED
    # Otherwise count the events that each format puts inside the recording.
    onsets = {elapsed_format: to_recording_seconds(starts, elapsed_format, recording)}
    if may_be_clock and recording and start_time is not None:
        onsets[CLOCK] = [_on_first_day(stamp, recording) for stamp in starts]
    duration = recording.duration if recording else float("inf")
    n_inside = {
        time_format: sum(0 <= onset < duration for onset in found)
        for time_format, found in onsets.items()
    }
    if (
        may_be_shifted
        and with_hours
        and not n_inside.get(CLOCK)
        and n_inside[elapsed_format] < len(starts)
    ):
        fits = all(onset < duration for onset in to_recording_seconds(starts, SHIFTED, recording))
        if fits and all(stamp.parts[0] >= 1 for stamp in with_hours):
            return SHIFTED
    if (
        may_be_clock
        and start_time is None
        and with_hours
        and all(stamp.parts[0] for stamp in with_hours)
    ):
        raise InputError(
            "may be a clock time or time since the start. For the latter, add (elapsed) to the "
            f"column's name; for the former, {_no_start_time_advice(recording)}"
        )
    # The two formats agree if the recording starts at midnight, but only clock times use dates.
    if CLOCK not in onsets or onsets[CLOCK] == onsets[elapsed_format]:
        spans_days = duration > DAY and len({stamp.day for stamp in starts}) > 1
        return CLOCK if CLOCK in onsets and spans_days else elapsed_format
    # One format wins if it alone puts any event inside, or it alone puts all of them inside.
    if bool(n_inside[CLOCK]) != bool(n_inside[elapsed_format]) or (
        n_inside[CLOCK] != n_inside[elapsed_format] and max(n_inside.values()) == len(starts)
    ):
        return max(n_inside, key=lambda time_format: n_inside[time_format])
    # Both may fit a recording with gaps, although one puts every event where nothing was recorded.
    segments = recording.segments if recording else ()
    recorded = [key for key in onsets if any(_is_recorded(t, segments) for t in onsets[key])]
    if len(recorded) == 1:
        return recorded[0]
    raise InputError(
        f"may be a clock time ({onsets[CLOCK][0]:g} s into the recording of {duration:g} s) or "
        f"time since the start ({onsets[elapsed_format][0]:g} s): add (clock) or (elapsed) to the "
        "column's name."
    )


def to_recording_seconds(
    starts: Sequence[Timestamp], time_format: str, recording: Recording | None
) -> list[float]:
    """Convert stamps to seconds into the recording. Clock times must fit it on just one day."""
    if time_format != CLOCK or recording is None:
        return [stamp.seconds(time_format) or 0.0 for stamp in starts]
    dates = [stamp.date or stamp.day for stamp in starts]
    if len(set(dates)) == 1 and recording.duration <= DAY:
        return [_on_first_day(stamp, recording) for stamp in starts]
    offsets = [seconds_since_start(stamp, recording) for stamp in starts]
    if not any(dates):
        # Without dates, each time of day must occur only once in the recording.
        if all(offset % DAY + DAY >= recording.duration for offset in offsets):
            return [_on_first_day(stamp, recording) for stamp in starts]
        found = [list(islice(_occurrences(t, recording.segments), 2)) for t in offsets]
        is_clear = all(len(times) == 1 for times in found)
        candidates = {tuple(times[0] for times in found)} if is_clear else set()
    else:
        candidates = _fitting_placements(dates, offsets, [(0.0, recording.duration)])
        if len(candidates) > 1:  # Gaps may rule out all days but one.
            candidates = _fitting_placements(dates, offsets, recording.segments)
    if len(candidates) != 1:
        raise InputError(
            f"and the other clock times do not fall in just one way on the recording's "
            f"{recording.duration / 3600:.3g} h, whose date is not kept: give time since its "
            "start, or name each row's recording in a 'file' column."
        )
    return list(candidates.pop())


def _no_start_time_advice(recording: Recording | None) -> str:
    if recording is None:
        return "no recording says when it started: use statecls.read(its_file, events=this_file)."
    return "the recording does not say when it started: give time since its start instead."


def seconds_since_start(stamp: Timestamp, recording: Recording) -> float:
    """Seconds from the recording's start to a clock time of the same date."""
    return (stamp.seconds(CLOCK) or 0.0) - seconds_of_day(recording.start_time or time())


def _on_first_day(stamp: Timestamp, recording: Recording) -> float:
    return clock_offset(seconds_since_start(stamp, recording), 0.0, recording.duration)


def _fitting_placements(
    dates: Sequence[str], offsets: Sequence[float], segments: Sequence[Interval]
) -> set[tuple[float, ...]]:
    """The ways in which dated clock times all fall inside the `segments`; two at most.

    Each valid order of day and month is tried, with each day of the recording as the first.
    """
    candidates = set()
    for days in day_counts(dates):
        times = [DAY * day + offset for day, offset in zip(days, offsets, strict=True)]
        earliest = min(times)
        for first in _occurrences(earliest, segments):
            shift = first - earliest
            if max(times) + shift >= segments[-1][1]:
                break
            if all(_is_recorded(onset + shift, segments) for onset in times):
                candidates.add(tuple(round(onset + shift, 4) for onset in times))
            if len(candidates) > 1:
                return candidates
    return candidates


def _occurrences(offset: float, segments: Sequence[Interval]) -> Iterator[float]:
    """The times in the `segments` that differ from `offset` by whole days."""
    for start, end in segments:
        days = range(math.ceil((start - offset) / DAY), math.ceil((end - offset) / DAY))
        yield from (offset + DAY * day for day in days)


def _is_recorded(seconds: float, segments: Sequence[Interval]) -> bool:
    latest = bisect_right(segments, seconds + TIME_TOLERANCE, key=lambda segment: segment[0]) - 1
    return latest >= 0 and seconds < segments[latest][1]


def refuse_unknown_pause(latest: float, recording: Recording) -> None:
    """Refuse clock times up to `latest` seconds, if a pause of unknown length comes before.

    Such a pause shows as two segments without a gap between them. As in `choose_time_format`, the
    caller begins the error's sentence.
    """
    for (_, end), (start, _) in pairwise(recording.segments):
        if start - end <= TIME_TOLERANCE and end < latest - TIME_TOLERANCE:
            raise InputError(
                f"is a clock time, but the recording was paused at {end:g} s and its file does "
                "not say for how long, so later clock times cannot be placed: give time since "
                "its start, without the pauses."
            )
