"""Seizures by the hour of the clock, against the time that was recorded in each hour."""

from collections.abc import Sequence
from datetime import time

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, UNSCORED, StateSequence
from statecls._core.timeline import clock_time, part_at, parts_of, states_in
from statecls._core.types import Array

_HOUR, _DAY = 3600.0, 86400.0


def seizures_by_hour(
    recordings: Sequence[Recording], sequences: Sequence[StateSequence]
) -> pd.DataFrame:
    """See `CohortDecoding.time_of_day`. `sequences` are the episodes of `recordings`."""
    seconds, counts = np.zeros(24), np.zeros(24, dtype=int)
    for recording, states in zip(recordings, sequences, strict=True):
        for part in parts_of(recording):
            if (start := _known_start(part.recording)) is None:
                continue
            shift = _HOUR * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6
            for first, last, state in states_in(part, states):
                if state != UNSCORED:
                    seconds += _seconds_by_hour(shift + last) - _seconds_by_hour(shift + first)
        for onset, _ in states.intervals(ICTAL):
            clock = clock_time(recording, onset)
            if clock is not None and _known_start(part_at(recording, onset).recording) is not None:
                counts[clock.hour] += 1
    table = pd.DataFrame({"hour": np.arange(24), "hours": seconds / _HOUR, "seizures": counts})
    return table.assign(seizures_per_hour=counts / table["hours"].where(seconds > 0))


def _known_start(file: Recording) -> time | None:
    """None also for midnight without a date, which is what an anonymised header says."""
    return None if file.start_date is None and file.start_time == time() else file.start_time


def _seconds_by_hour(end: float) -> Array:
    """How much of the time from the first midnight to `end` falls in each hour of the clock."""
    days, rest = divmod(end, _DAY)
    return days * _HOUR + np.clip(rest - _HOUR * np.arange(24), 0, _HOUR)
