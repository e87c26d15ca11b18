"""`read_events` and `label`: labels from a file, whose format is recognised by its content."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from statecls._core.annotations import CHANNEL_LINK
from statecls._core.raws import is_mne_annotations
from statecls._core.recording import Annotation, Recording, recorded_annotations
from statecls._core.states import INTERICTAL, StateSequence
from statecls._core.types import PathLike
from statecls.errors import InputError, warn
from statecls.io.labels.event_tables import read_event_table
from statecls.io.labels.label_words import BACKGROUND, IGNORE, Vocabulary
from statecls.io.labels.marks import LabelSource, Mark, to_states
from statecls.io.labels.seizure_lists import is_seizure_list, read_seizure_list
from statecls.io.labels.wfdb_annotations import read_wfdb_annotations
from statecls.io.paths import input_file
from statecls.io.signals.edf import read_annotations
from statecls.io.tables.table import read_text
from statecls.io.tables.workbooks import is_workbook

ANNOTATIONS = "annotations"
"""Given in place of a label file, this means the recording's own annotations."""

AFTER_SEIZURE = 300.0
"""Default seconds after a seizure that stay unscored, because they may be postictal."""

_EDF_SIGNATURES = (b"0       ", b"\xffBIOSEMI")


def read_events(
    path: PathLike | Any,
    *,
    recording: Recording | None = None,
    mapping: Mapping[str, str | None] | None = None,
    after_seizure: float = AFTER_SEIZURE,
) -> StateSequence:
    """Read labels: BIDS, SzCORE, TUSZ, CHB-MIT, Siena, EDF+, WFDB, or a typed CSV or xlsx.

    If a file labels interictal time itself, the time that it does not cover is unscored. If it
    marks only seizures, the time away from them is interictal, up to the end of the recording or,
    if that is unknown, up to the last label.

    Parameters
    ----------
    path
        The file, `"annotations"` for those of `recording`, or an `mne.Annotations`.
    recording
        The recording that the labels are for. It decides which entry of a list is meant, what clock
        times count from, and where the labels end.
    mapping
        The state that each of your own words stands for, such as `{"fit": "ictal"}`. Common words
        such as `sz` and `PGES` need no entry. `"ignore"` or None drops a word; `"ictal start"` and
        `"ictal end"` name markers.
    after_seizure
        Seconds after each seizure that stay unscored, if only seizures are marked.

    Returns
    -------
    StateSequence
        The labelled episodes, in seconds from the start of the recording.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from statecls.io import read_events
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "labels.csv")
    ...     with path.open("w") as file:
    ...         print("start (mm:ss),end (mm:ss),label", file=file)
    ...         print("2:00,2:45,seizure", file=file)
    ...     read_events(path).intervals("ictal")
    [(120.0, 165.0)]
    """
    _check_after_seizure(after_seizure)
    if not isinstance(recording, Recording | None):
        raise InputError("recording= takes a Recording: open it with statecls.read().")
    vocabulary = Vocabulary(mapping)
    return to_states(
        _read_source(path, vocabulary, recording), vocabulary, recording, after_seizure
    )


def label(
    recording: Recording,
    events: PathLike | StateSequence | Iterable[tuple[float, float, str]] | Any,
    mapping: Mapping[str, str | None] | None = None,
    *,
    after_seizure: float = AFTER_SEIZURE,
    cohort: Sequence[Recording] = (),
) -> LabelSource | None:
    """Set `recording.events`, and add the file that they came from to `recording.files`.

    A path or `"annotations"` is read as by `read_events`. Rows and a `StateSequence` are taken as
    they are, except that a `mapping` is applied. `cohort` helps to recognise the rows that belong
    to other recordings. Returns the file's marks for this recording, or None if no file was read.
    """
    if is_mne_annotations(events):
        recording.events = read_events(
            events, recording=recording, mapping=mapping, after_seizure=after_seizure
        )
        return None
    if not isinstance(events, str | os.PathLike):
        recording.events = _apply_mapping(events, mapping) if mapping else events
        return None
    _check_after_seizure(after_seizure)
    vocabulary = Vocabulary(mapping)
    source = _read_source(events, vocabulary, recording, cohort)
    recording.events = to_states(source, vocabulary, recording, after_seizure)
    if events != ANNOTATIONS and (file := input_file(events)) not in recording.files:
        recording.files += (file,)
    return source


def _read_source(
    path: PathLike,
    vocabulary: Vocabulary,
    recording: Recording | None,
    cohort: Sequence[Recording] = (),
) -> LabelSource:
    """Recognise the format of a label file, and read its marks for `recording`."""
    if is_mne_annotations(path):
        return _from_annotations("The mne.Annotations", recorded_annotations(path, recording))
    if path == ANNOTATIONS:
        if recording is None:
            raise InputError("'annotations' are a recording's own: give recording=, or a path.")
        return _from_annotations(recording.name or "The recording", recording.annotations)
    file = input_file(path)
    if recording and recording.files and _is_same_file(file, recording.files[0]):
        return _from_annotations(str(file), recording.annotations)
    with file.open("rb") as stream:
        start = stream.read(8)
    if start in _EDF_SIGNATURES:
        return _from_annotations(str(file), read_annotations(file))
    if not is_workbook(file):
        if source := read_wfdb_annotations(file, recording):
            return source
        if is_seizure_list(text := read_text(file)[0]):
            return read_seizure_list(file, text, recording, cohort)
    source = read_event_table(file, vocabulary, recording, cohort)
    if recording and recording.stored_clock.positions and _is_bids_sidecar(file, recording):
        # Converters to BIDS time events by the stored samples, which leave out the pauses.
        stored = (Annotation(mark.start, mark.end - mark.start, "") for mark in source.marks)
        moved = zip(source.marks, recording.stored_clock.with_pauses(stored), strict=True)
        source.marks = [m._replace(start=n.onset, end=n.onset + n.duration) for m, n in moved]
    return source


def _is_bids_sidecar(file: Path, recording: Recording) -> bool:
    """Whether `file` is the `_events.tsv` that BIDS keeps next to the recording's own file."""
    own = recording.files[:1]
    return any(file == f.with_name(re.sub(r"_i?eeg\.\w+$", "_events.tsv", f.name)) for f in own)


def _check_after_seizure(seconds: object) -> None:
    if not (isinstance(seconds, Real) and 0 <= float(seconds) < float("inf")):
        raise InputError(f"after_seizure={seconds!r} is no time: give seconds, zero or more.")


def _is_same_file(file: Path, other: Path) -> bool:
    return other.exists() and file.samefile(other)


def _from_annotations(name: str, annotations: Iterable[Annotation]) -> LabelSource:
    marks = [Mark(onset, onset + duration, text) for onset, duration, text in annotations]
    if not marks:
        warn(f"{name} has no annotations, so all of it is unscored: name a file of labels.")
    return LabelSource(name, marks, by_channel=any(CHANNEL_LINK in mark.word for mark in marks))


def _apply_mapping(
    events: StateSequence | Iterable[tuple[float, float, str]], mapping: Mapping[str, str | None]
) -> list[tuple[float, float, str]]:
    """The events with known words replaced by their states, and without ignored ones."""
    vocabulary = Vocabulary(mapping)
    given = [events] if isinstance(events, StateSequence) else [StateSequence([r]) for r in events]
    rows = []
    for start, end, word in (episode for sequence in given for episode in sequence):
        state = vocabulary(word).state if vocabulary.knows(word) else word
        if state != IGNORE:
            rows.append((start, end - start, INTERICTAL if state == BACKGROUND else state))
    return rows
