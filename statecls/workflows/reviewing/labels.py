"""The reviewed seizures as a cohort that `train` and `evaluate` read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL, UNSCORED, StateSequence
from statecls._core.timeline import parts_of, states_in
from statecls._runtime.files import file_stems, write_table
from statecls.analysis.seizures.cohort import REJECTED, UNREVIEWED
from statecls.workflows.reviewing.events import Event, painted
from statecls.workflows.reviewing.seizures import ReviewedResult

COHORT = "cohort.csv"

_CONTEXT = 300.0  # Seconds. A file this near to a reviewed event is needed for its baseline.


def write_reviewed_cohort(reviewed: ReviewedResult, scratch: Path, folder: Path) -> None:
    """Write a cohort table and its events files into `scratch`, for use from `folder`.

    It lists the files that hold a reviewed event, or the minutes around one.
    """
    files = []
    for decoding, events in zip(reviewed.result.decodings, reviewed.events, strict=True):
        if not (decided := [event.times for event in events if event.review != UNREVIEWED]):
            continue
        labels = _labels(decoding.states, events)
        for part in parts_of(decoding.recording):
            start, end = part.span
            is_near = any(t.onset - _CONTEXT < end and start < t.end + _CONTEXT for t in decided)
            if is_near and part.recording.read_options is not None:
                files.append((decoding.patient, part.recording, states_in(part, labels)))
    rows, stems = [], file_stems(str(file.name) for _, file, _ in files)
    for (patient, file, labels), stem in zip(files, stems, strict=True):
        name = f"events/{stem}_events.tsv"
        labels.covering(file.duration).to_tsv(scratch / name)
        path = _path_from(folder, file.files[0])
        rows.append({"path": path, "patient": patient, "events": name, **_options(file)})
    if rows:
        write_table(scratch / COHORT, pd.DataFrame(rows), sep=",")


def _labels(states: StateSequence, events: Sequence[Event]) -> StateSequence:
    """Interictal wherever there is signal, but for reviewed seizures and undecided events."""
    spans = [(start, end, INTERICTAL) for start, end, state in states if state != UNSCORED]
    spans += [(e.times.onset, e.times.end, UNSCORED) for e in events if e.review == UNREVIEWED]
    spans += [(e.times.onset, e.times.offset, INTERICTAL) for e in events if e.review == REJECTED]
    for times in (event.times for event in events if event.review not in (UNREVIEWED, REJECTED)):
        spans += [(times.onset, times.offset, ICTAL), (times.offset, times.end, POSTICTAL)]
    return painted(states, spans)


def _path_from(folder: Path, file: Path) -> str:
    try:
        path = Path(os.path.relpath(file, folder.resolve()))
    except ValueError:  # On another drive.
        path = file
    return path.as_posix().encode(errors="replace").decode()


def _options(file: Recording) -> dict[str, str]:
    """The arguments with which the file was read, as cells of a cohort table."""

    def cell(value: Any) -> str:
        if isinstance(value, list | tuple):
            return ";".join(value)
        return value if isinstance(value, str) else f"{value:.12g}"

    return {name: cell(value) for name, value in (file.read_options or {}).items()}
