"""`read_events` and `label`: labels from any file, told apart by content."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path

from statecls._core.recording import Annotation, Recording
from statecls._core.states import INTERICTAL, StateSequence
from statecls._core.types import PathLike
from statecls.errors import InputError, warn
from statecls.io.labels.event_tables import read_event_table
from statecls.io.labels.label_words import BACKGROUND, IGNORE, Vocabulary
from statecls.io.labels.marks import Mark, Source, to_states
from statecls.io.labels.seizure_lists import is_seizure_list, read_seizure_list
from statecls.io.paths import input_file
from statecls.io.signals.edf import read_annotations
from statecls.io.tables.table import read_text
from statecls.io.tables.workbooks import is_workbook

ANNOTATIONS = "annotations"
"""In place of a file of labels: the notes that the recording itself carries."""

AFTER_SEIZURE = 300.0

_EDF_STARTS = (b"0       ", b"\xffBIOSEMI")


def read_events(
    path: PathLike,
    *,
    recording: Recording | None = None,
    mapping: Mapping[str, str | None] | None = None,
    after_seizure: float = AFTER_SEIZURE,
) -> StateSequence:
    """Read labels: BIDS, SzCORE, TUSZ, CHB-MIT, Siena, EDF+ annotations, or a typed CSV or xlsx.

    Where a file names interictal time itself, time that it does not cover is unscored. Where it
    marks only seizures, time away from them is interictal: up to the end of the recording or,
    if that is unknown, to the last label.

    Parameters
    ----------
    path
        The file, or `"annotations"` for those of `recording`.
    recording
        The recording that the labels are for. It decides which entry of a list is meant, what
        clock times count from, and where the labels end.
    mapping
        `{their word: our state}`, beside the usual words such as `sz` and `PGES`. `"ignore"` or
        None drops a word; `"ictal start"` and `"ictal end"` name markers.
    after_seizure
        Seconds after each seizure that stay unscored, where only seizures are marked.
    """
    _check_after_seizure(after_seizure)
    if not isinstance(recording, Recording | None):
        raise InputError("recording= takes a Recording: open it with statecls.read().")
    words = Vocabulary(mapping)
    return to_states(_source(path, words, recording), words, recording, after_seizure)


def label(
    recording: Recording,
    events: PathLike | StateSequence | Iterable[tuple[float, float, str]],
    mapping: Mapping[str, str | None] | None = None,
    *,
    after_seizure: float = AFTER_SEIZURE,
    cohort: Sequence[Recording] = (),
) -> Source | None:
    """Set `recording.events`, and add the file they came from to `recording.files`.

    A path or `"annotations"` goes through `read_events`. Rows and a `StateSequence` are taken
    as they are, but for the words in `mapping`. The `cohort` tells which of a file's rows are
    about others. Returns what the file says about this recording.
    """
    if not isinstance(events, str | os.PathLike):
        recording.events = _renamed(events, mapping) if mapping else events
        return None
    _check_after_seizure(after_seizure)
    words = Vocabulary(mapping)
    source = _source(events, words, recording, cohort)
    recording.events = to_states(source, words, recording, after_seizure)
    if events != ANNOTATIONS and (file := input_file(events)) not in recording.files:
        recording.files += (file,)
    return source


def _source(
    path: PathLike, words: Vocabulary, recording: Recording | None, cohort: Sequence[Recording] = ()
) -> Source:
    if path == ANNOTATIONS:
        if recording is None:
            raise InputError("'annotations' are a recording's own: give recording=, or a path.")
        return _noted(recording.name or "The recording", recording.annotations)
    file = input_file(path)
    if recording and recording.files and _is_same(file, recording.files[0]):
        return _noted(str(file), recording.annotations)
    with file.open("rb") as stream:
        start = stream.read(8)
    if start in _EDF_STARTS:
        return _noted(str(file), read_annotations(file))
    if not is_workbook(file) and is_seizure_list(text := read_text(file)[0]):
        return read_seizure_list(file, text, recording, cohort)
    return read_event_table(file, words, recording, cohort)


def _check_after_seizure(seconds: object) -> None:
    if not (isinstance(seconds, Real) and 0 <= float(seconds) < float("inf")):
        raise InputError(f"after_seizure={seconds!r} is no time: give seconds, zero or more.")


def _is_same(file: Path, other: Path) -> bool:
    return other.exists() and file.samefile(other)


def _noted(name: str, annotations: Iterable[Annotation]) -> Source:
    marks = [Mark(onset, onset + duration, text) for onset, duration, text in annotations]
    if not marks:
        warn(f"{name} has no annotations, so all of it is unscored: name a file of labels.")
    return Source(name, marks)


def _renamed(
    events: StateSequence | Iterable[tuple[float, float, str]], mapping: Mapping[str, str | None]
) -> list[tuple[float, float, str]]:
    words = Vocabulary(mapping)
    given = [events] if isinstance(events, StateSequence) else [StateSequence([r]) for r in events]
    rows = []
    for start, end, word in (episode for sequence in given for episode in sequence):
        state = words(word).state if words.knows(word) else word
        if state != IGNORE:
            rows.append((start, end - start, INTERICTAL if state == BACKGROUND else state))
    return rows
