"""Converting the times of a covariate table to seconds from the recording's start."""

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
    Timestamp,
    choose_time_format,
    parse_time,
    refuse_unknown_pause,
    seconds_since_start,
)
from statecls.io.tables.dates import DAY, day_counts
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table

_AMBIGUOUS_COVERAGE = 0.9
"""A table's day is ambiguous if another day gives this fraction of the best day's coverage."""


def row_seconds(
    table: Table, time: Column, date: str | None, style: NumberStyle, recording: Recording | None
) -> Array:
    """Each row's time in seconds. `time` is the column of times, and `date` that of dates."""
    parsed, problems = [], []
    for row in table.rows:
        day = row.cells[date] if date else ""
        try:
            parsed.append(_parse_row_time(row, time, day, style, recording))
        except InputError as error:
            problems.append((row.line, str(error)))
    table.raise_problems(problems)
    stamps = [value for value in parsed if isinstance(value, Timestamp)]
    if not stamps:
        return np.array(parsed)
    row = next(
        r for r, value in zip(table.rows, parsed, strict=True) if isinstance(value, Timestamp)
    )
    try:
        if len(stamps) < len(parsed):
            raise InputError("has colons, and other times have none: write all times one way.")
        return _stamps_to_seconds(stamps, time, recording)
    except InputError as error:
        # The message is shared with the reader of labels, so its advice is adapted here.
        message = str(error).replace(
            "statecls.read(its_file, events=this_file)", "read_covariate(..., recording=...)"
        )
        raise InputError(
            f"In {table.path}, the time {row.cells[time.name]!r} on line {row.line} {message}"
        ) from None


def _parse_row_time(
    row: Row, time: Column, day: str, style: NumberStyle, recording: Recording | None
) -> Timestamp | float:
    """Parse one row's time: a `Timestamp` if it has colons, and otherwise seconds."""
    cell = row.cells[time.name].replace("−", "-")
    if (value := parse_time(cell, "time", style)) is not None:
        return value._replace(day=day) if isinstance(value, Timestamp) else value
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


def _stamps_to_seconds(
    stamps: Sequence[Timestamp], time: Column, recording: Recording | None
) -> Array:
    """Decide whether the stamps are clock times or elapsed times, and convert them to seconds."""
    hints = set(time.hints) | ({HH_MM if time.unit == 3600 else MM_SS} if time.unit else set())
    if recording and not hints & {ELAPSED, MM_SS} and _fits_only_as_clock(stamps, recording):
        hints.add(CLOCK)
    if not hints & {ELAPSED, MM_SS} and any(stamp.day for stamp in stamps):
        hints.add(CLOCK)
    time_format = choose_time_format(stamps, stamps, hints, recording)
    seconds = np.array([stamp.seconds(time_format) for stamp in stamps], dtype=float)
    if np.isnan(seconds).any():
        raise InputError(f"or one below it is no {time_format} time: write them as hh:mm:ss.")
    if time_format == CLOCK and recording:
        seconds = _clock_to_seconds(stamps, recording)
        refuse_unknown_pause(seconds.max(), recording)
        return seconds
    if time_format == SHIFTED:
        warn("The covariate's times are read as minutes and seconds: to be sure, give seconds.")
    if time_format == ELAPSED and MM_SS not in hints and any(len(s.parts) == 2 for s in stamps):
        # `1:30` may mean hours and minutes. Read as minutes and seconds, such times would cover
        # only a small part of the recording, and could not reach 24:00.
        fits = np.ptp(seconds) > recording.duration / 2 if recording else seconds.max() >= 24 * 60
        if not fits:
            raise InputError(
                "may be minutes and seconds, hours and minutes, or a clock time: add (mm:ss), "
                "(hh:mm elapsed) or (clock) to the column's name."
            )
    return seconds


def _fits_only_as_clock(stamps: Sequence[Timestamp], recording: Recording) -> bool:
    """Whether the stamps cover ten times more of the recording as clock times than otherwise.

    A format that puts the rows out of order counts as covering nothing.
    """

    def covered(seconds: Sequence[float] | Array) -> float:
        in_order = (np.diff(seconds) >= 0).all() or (np.diff(seconds) <= 0).all()
        return float(in_order * np.ptp(np.clip(seconds, 0, recording.duration)))

    if recording.start_time is None or any(stamp.seconds(CLOCK) is None for stamp in stamps):
        return False
    alternatives = [
        [stamp.seconds(time_format) or 0.0 for stamp in stamps] for time_format in (ELAPSED, HH_MM)
    ]
    with suppress(InputError):
        return covered(_clock_to_seconds(stamps, recording)) > 10 * max(map(covered, alternatives))
    return False


def _clock_to_seconds(stamps: Sequence[Timestamp], recording: Recording) -> Array:
    """Convert clock times to seconds, on the day on which they cover most of the recording."""
    seconds = _unwrap_days(stamps, np.array([seconds_since_start(s, recording) for s in stamps]))
    first, last, duration = seconds.min(), seconds.max(), recording.duration
    # The recording's date is not kept, so try every shift by whole days that may overlap it.
    shifts = DAY * np.arange(-last // DAY, (duration - first) // DAY + 2)
    covered = np.minimum(last + shifts, duration) - np.maximum(first + shifts, 0)
    if covered.max() > 0 and np.sum(covered >= _AMBIGUOUS_COVERAGE * covered.max()) > 1:
        raise InputError(
            "and the other clock times fit the recording, whose date is not kept, on more than "
            "one day: give time since its start."
        )
    return np.asarray(seconds + shifts[covered.argmax()])


def _unwrap_days(stamps: Sequence[Timestamp], seconds: Array) -> Array:
    """Add whole days to clock times that pass midnight.

    With dates, the order of day and month that gives the shortest span is used. Without dates, the
    order of the rows decides.
    """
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
    candidates = [seconds + DAY * np.array(days) for days in day_counts(dates)]
    if not candidates:
        raise InputError("or one below it has no valid date: write dates as 2024-12-31.")
    return np.asarray(min(candidates, key=np.ptp))
