"""The times of a covariate table, typed in any way, as seconds from the recording's start."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import (
    CLOCK,
    ELAPSED,
    HH_MM,
    MM_SS,
    SAMPLES,
    Column,
)
from statecls.io.labels.event_times import (
    SHIFTED,
    WITHOUT_COLONS,
    Stamp,
    choose_reading,
    parse_time,
    since_start,
)
from statecls.io.tables.dates import DAY, day_counts
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table

_RIVAL = 0.9
"""A second day on which a table covers this much of what it covers on the best is as likely."""


def row_seconds(
    table: Table, time: Column, date: str | None, style: NumberStyle, recording: Recording | None
) -> Array:
    """Each row's `time`, on the day in its column `date`."""
    parsed, problems = [], []
    for row in table.rows:
        day = row.cells[date] if date else ""
        try:
            parsed.append(_time(row, time, day, style, recording))
        except InputError as error:
            problems.append((row.line, str(error)))
    table.refuse(problems)
    stamps = [value for value in parsed if isinstance(value, Stamp)]
    if not stamps:
        return np.array(parsed)
    row = next(r for r, value in zip(table.rows, parsed, strict=True) if isinstance(value, Stamp))
    try:
        if len(stamps) < len(parsed):
            raise InputError("has colons, and other times have none: write all times one way.")
        return _place(stamps, time, recording)
    except InputError as error:
        cure = str(error).replace(
            "statecls.read(its_file, events=this_file)", "read_covariate(..., recording=...)"
        )
        raise InputError(
            f"In {table.path}, the time {row.cells[time.name]!r} on line {row.line} {cure}"
        ) from None


def _time(
    row: Row, time: Column, day: str, style: NumberStyle, recording: Recording | None
) -> Stamp | float:
    cell = row.cells[time.name].replace("−", "-")
    if (value := parse_time(cell, "time", style)) is not None:
        return value._replace(day=day) if isinstance(value, Stamp) else value
    if ":" in cell or not cell:
        raise InputError(f"{cell!r} is no time: give seconds, mm:ss or hh:mm:ss.")
    number = style.parse(cell, "time")
    unit = 1 / recording.sfreq if SAMPLES in time.hints and recording else time.unit
    if unit is None and (time.hints - {ELAPSED} or WITHOUT_COLONS.fullmatch(cell)):
        raise InputError(
            f"The time {cell!r} has no clear unit: write it with colons, or call its column "
            "'time (s)' or 'time (min)'."
        )
    return number * (unit or 1.0)


def _place(stamps: Sequence[Stamp], time: Column, recording: Recording | None) -> Array:
    hints = set(time.hints) | ({HH_MM if time.unit == 3600 else MM_SS} if time.unit else set())
    if recording and not hints & {ELAPSED, MM_SS} and _only_a_clock_fits(stamps, recording):
        hints.add(CLOCK)
    if not hints & {ELAPSED, MM_SS} and any(stamp.day for stamp in stamps):
        hints.add(CLOCK)
    reading = choose_reading(stamps, stamps, hints, recording)
    seconds = np.array([stamp.seconds(reading) for stamp in stamps], dtype=float)
    if np.isnan(seconds).any():
        raise InputError(f"or one below it is no {reading} time: write them as hh:mm:ss.")
    if reading == CLOCK and recording:
        return _on_recording(stamps, recording)
    if reading == SHIFTED:
        warn("The covariate's times are read as minutes and seconds: to be sure, give seconds.")
    if reading == ELAPSED and MM_SS not in hints and any(len(s.parts) == 2 for s in stamps):
        # Hours and minutes, taken for minutes and seconds, would cover a sliver of the recording.
        fits = np.ptp(seconds) > recording.duration / 2 if recording else seconds.max() >= 24 * 60
        if not fits:
            raise InputError(
                "may be minutes and seconds, hours and minutes, or a clock time: add (mm:ss), "
                "(hh:mm elapsed) or (clock) to the column's name."
            )
    return seconds


def _only_a_clock_fits(stamps: Sequence[Stamp], recording: Recording) -> bool:
    """Whether they cover ten times more of the recording as clock times than in any other way.

    A way that puts the rows out of order covers nothing.
    """

    def covered(seconds: Sequence[float] | Array) -> float:
        in_order = (np.diff(seconds) >= 0).all() or (np.diff(seconds) <= 0).all()
        return float(in_order * np.ptp(np.clip(seconds, 0, recording.duration)))

    if recording.start_time is None or any(stamp.seconds(CLOCK) is None for stamp in stamps):
        return False
    ways = [[stamp.seconds(way) or 0.0 for stamp in stamps] for way in (ELAPSED, HH_MM)]
    with suppress(InputError):
        return covered(_on_recording(stamps, recording)) > 10 * max(map(covered, ways))
    return False


def _on_recording(stamps: Sequence[Stamp], recording: Recording) -> Array:
    """Clock times as seconds, on the days where they cover most of the recording."""
    seconds = _through_midnights(stamps, np.array([since_start(s, recording) for s in stamps]))
    first, last, duration = seconds.min(), seconds.max(), recording.duration
    shifts = DAY * np.arange(-last // DAY, (duration - first) // DAY + 2)
    covered = np.minimum(last + shifts, duration) - np.maximum(first + shifts, 0)
    if covered.max() > 0 and np.sum(covered >= _RIVAL * covered.max()) > 1:
        raise InputError(
            "and the other clock times fit the recording, whose date is not kept, on more than "
            "one day: give time since its start."
        )
    return np.asarray(seconds + shifts[covered.argmax()])


def _through_midnights(stamps: Sequence[Stamp], seconds: Array) -> Array:
    """Add days: by the dates, read in the way that keeps them closest, else by the rows' order."""
    dates = [stamp.date or stamp.day for stamp in stamps]
    if not any(dates):
        unwrapped = np.unwrap(seconds, period=DAY)
        steps = np.diff(unwrapped)
        if (steps > 0).any() and (steps < 0).any() and np.ptp(seconds) >= DAY / 2:
            raise InputError(
                "and the other clock times are out of order, or over 12 h apart: sort them, "
                "or add a 'date' column."
            )
        return np.asarray(unwrapped)
    ways = [seconds + DAY * np.array(days) for days in day_counts(dates)]
    if not ways:
        raise InputError("or one below it has no valid date: write dates as 2024-12-31.")
    return np.asarray(min(ways, key=np.ptp))
