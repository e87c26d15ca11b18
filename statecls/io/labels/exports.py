"""`write_events`: states in the formats that other tools read."""

from datetime import time
from typing import Literal

import pandas as pd

from statecls._core.checks import check_choice
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL, STATES, StateSequence, rows_to_write
from statecls._core.types import PathLike
from statecls._runtime.files import atomic_path, check_outputs, write_table
from statecls.errors import InputError

FORMATS = ("bids", "szcore", "edf")

_PLACEHOLDER_DATE = "2000-01-01"
"""SzCORE requires a date. The real one could identify the patient, and is never kept."""


def write_events(
    states: StateSequence,
    path: PathLike,
    format: Literal["bids", "szcore", "edf"] = "bids",
    *,
    recording: Recording | None = None,
) -> None:
    """Write states to a file that other tools read. It appears whole or not at all.

    Parameters
    ----------
    states
        The states to write, such as a result's `states` or a recording's `events`.
    path
        The file to write.
    format
        `"bids"`: an events.tsv with every state. `"szcore"`: SzCORE's events.tsv, which holds only
        seizures. `"edf"`: an EDF+ file of annotations, without signals or patient data.
    recording
        Supplies the duration and the time of day at the start. Its files are never overwritten.
    """
    check_choice("format", format, FORMATS)
    if not isinstance(states, StateSequence):
        raise InputError(
            f"write_events takes a StateSequence, not {type(states).__name__}: "
            "give a result's .states or a recording's .events."
        )
    check_outputs([path], recording.files if recording else [])
    start = (recording.start_time if recording else None) or time()
    if format == "bids":
        states.to_tsv(path)
    elif format == "szcore":
        write_table(
            path, _szcore_table(states, recording.duration if recording else states.duration, start)
        )
    else:
        _write_edf(states, path, start)


def _szcore_table(states: StateSequence, duration: float | None, start: time) -> pd.DataFrame:
    """A row for each seizure, or one `bckg` row for a recording with none (Dan et al. 2024)."""
    if duration is None:
        raise InputError("SzCORE needs the recording's duration: give recording=.")
    if not set(states.states) & set(STATES):
        raise InputError(
            "SzCORE would call this recording free of seizures, but its states say nothing of "
            "seizures: use the format 'bids' or 'edf'."
        )
    seizures = [(a, b, "sz") for a, b in states.merge_onset().intervals(ICTAL)]
    return pd.DataFrame(
        {
            "onset": f"{onset:.2f}",
            "duration": f"{round(end, 2) - round(onset, 2):.2f}",
            "eventType": kind,
            "confidence": "n/a",
            "channels": "n/a",
            "dateTime": f"{_PLACEHOLDER_DATE} {start:%H:%M:%S}",
            "recordingDuration": f"{duration:.2f}",
        }
        for onset, end, kind in seizures or [(0.0, duration, "bckg")]
    )


def _write_edf(states: StateSequence, path: PathLike, start: time) -> None:
    import edfio

    if unprintable := [state for state in states.states if not state.isprintable()]:
        raise InputError(
            f"EDF+ cannot hold the control characters in {unprintable[0]!r}: rename it."
        )
    # A file of annotations needs at least one.
    rows = rows_to_write(states).round(6).to_numpy().tolist() or [(0.0, 0.0, INTERICTAL)]
    annotations = [edfio.EdfAnnotation(*row) for row in rows]
    with atomic_path(path) as scratch:
        edfio.Edf([], starttime=start.replace(microsecond=0), annotations=annotations).write(
            scratch
        )
