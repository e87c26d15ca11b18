"""`read`: one recording, from a file or from MNE."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from statecls._core import raws
from statecls._core.annotations import marks_bad_data, without_bad_stretches
from statecls._core.calibration import calibrate, with_given_unit
from statecls._core.pauses import StoredClock, marked_joins
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import ARTIFACT, UNSCORED, StateSequence
from statecls._core.types import PathLike
from statecls._runtime.held_warnings import hold_warnings
from statecls.errors import InputError
from statecls.io.labels.events import label
from statecls.io.labels.label_words import IGNORE, Vocabulary
from statecls.io.paths import input_recording
from statecls.io.signals.formats import is_recording_file, is_recording_folder, open_file
from statecls.io.signals.source import FileContents, ReadOptions
from statecls.io.signals.units import report_unknown_units
from statecls.io.signals.wrong_files import stand_in_error
from statecls.montages import apply_montage

__all__ = ["is_recording_file", "is_recording_folder", "read"]


def read(
    path: PathLike | Any,
    *,
    channel: str | Sequence[str] | None = None,
    events: PathLike | StateSequence | Iterable[tuple[float, float, str]] | Any | None = None,
    patient: str | None = None,
    sfreq: float | None = None,
    variable: str | Sequence[str] | None = None,
    unit: str | None = None,
    montage: str | None = None,
    mapping: Mapping[str, str | None] | None = None,
) -> Recording:
    """Open a recording. Where the format allows, samples stay on disk until they are needed.

    Parameters
    ----------
    path
        A file in EDF, BDF, a vendor's format, WFDB, NWB, MAT, NPY, NPZ, Parquet or text; a folder
        that is one recording, such as Neuralynx's; or an `mne.io.Raw`.
    channel
        The name of the channel to keep, or several; by default all but ECG, markers and the like.
        Where a file repeats a name, the second is `name#2`.
    events
        Labels: a file, `"annotations"` for the recording's own, `mne.Annotations`, a
        `StateSequence`, or `(onset, duration, state)` rows in seconds. No events file is read
        unless it is named.
    patient
        The patient's identifier. It is never taken from the file.
    sfreq
        The sampling rate in Hz, for a file that does not state it. A value that contradicts the
        file is refused.
    variable
        The array to read from a MAT or NPZ file, such as `"data.eeg"`, or several of one length.
        In an NWB file, the series.
    unit
        `"nV"`, `"uV"`, `"mV"` or `"V"`, for a file whose unit is missing or wrong. If the
        amplitude is impossible for EEG, a warning names the likely unit, and the unit counts as
        unknown.
    montage
        How to re-reference the brain channels: `"bipolar"`, `"average"`, or `"laplacian:8x8"` with
        the grid's rows and columns. `channel` then picks from the result.
    mapping
        The state that each of your own label words stands for, such as `{"fit": "ictal"}`.
        A stretch that the file marks as bad is read as NaN, unless its word is mapped to a state
        or to `"ignore"`.

    Returns
    -------
    Recording
        Each channel keeps its own sampling rate, and voltages are in microvolts. Gaps separate the
        recording's `segments`.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import statecls
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/night.npy", np.zeros((2, 2560)))
    ...     statecls.read(f"{folder}/night.npy", sfreq=256, unit="uV")
    <Recording night: 2 ch, 256 Hz, 10 s>
    """
    options = ReadOptions(sfreq, variable, unit)
    is_file = isinstance(path, str | os.PathLike)
    files = [input_recording(path)] if is_file else []
    source = _open_file(files[0], options) if is_file else _open_raw(path, options)
    opened = _as_recording(source, [*files, *source.sidecars])
    opened.patient = None if patient is None else str(patient)
    origin = opened.files[0] if opened.files else Path("The Raw")
    # Called for its check: a given `sfreq` must agree with one of the channels.
    options.resolve_sfreq(origin, [signal.sfreq for signal in opened.available] if sfreq else [])

    used = _stored_channels(opened, None if unit is None or montage else channel)
    stated = with_given_unit(str(origin), opened.available, unit, used)
    signals, is_plausible = calibrate(str(origin), stated)
    reclaimed = _reclaimed_words(opened, mapping)
    opened.signals = opened.available = tuple(
        without_bad_stretches(str(origin), signals, opened.segments, opened.annotations, reclaimed)
    )

    recording = opened.brain_channels() if channel is None or montage is not None else opened
    if montage is not None:
        recording = apply_montage(recording, montage)
    if channel is not None:
        recording = recording.pick(channel)
    if is_plausible:
        report_unknown_units(recording)
    if is_file:
        names = None if channel is None else recording.channels
        given = {"channel": names, "montage": montage, **vars(options)}
        given["mapping"] = dict.fromkeys(reclaimed, IGNORE) or None
        recording.read_options = {key: value for key, value in given.items() if value is not None}
    if events is not None:
        label(recording, events, mapping)
    return recording


def _open_file(file: Path, options: ReadOptions) -> FileContents:
    try:
        return open_file(file, options)
    except InputError as error:
        raise stand_in_error(file) or error from None


def _open_raw(raw: Any, options: ReadOptions) -> FileContents:
    if not raws.is_raw(raw):
        raise InputError(
            f"read takes a path or an mne Raw, not {type(raw).__name__}: "
            "for samples, use statecls.Recording(data, sfreq)."
        )
    if options.variable is not None:
        raise InputError("An mne Raw has no variables: leave out variable=.")
    annotations, (start_date, start_time) = raws.raw_annotations(raw), raws.raw_start(raw)
    return FileContents(
        raws.stated_raw_signals(raw, options.unit),
        annotations=annotations,
        start_time=start_time,
        sidecars=[Path(name).absolute() for name in raw.filenames if name is not None],
        start_date=start_date,
        pauses=marked_joins(annotations),
        first_time=raw.first_time,
    )


def _as_recording(source: FileContents, files: Sequence[Path]) -> Recording:
    """A recording of all the channels, as they are stored, with the source's pauses as gaps."""
    name = _recording_name(files[0]) if files else None
    fastest = max(source.signals, key=lambda signal: signal.sfreq)
    clock = StoredClock.of(source.pauses, fastest, source.first_time)
    clock.report(str(files[0]) if files else "The Raw")
    segments = clock.segments(fastest) if clock.positions else source.segments
    recording = Recording(list(source.signals), name=name, segments=segments)
    recording.annotations, recording.stored_clock = clock.with_pauses(source.annotations), clock
    recording.start_date, recording.start_time = source.start_date, source.start_time
    recording.files = tuple(dict.fromkeys(files))
    return recording


def _stored_channels(recording: Recording, channel: str | Sequence[str] | None) -> list[Signal]:
    """The channels that `channel` names; none if any of them is derived from others."""
    if channel is not None:
        # The channels are picked again later, which gives any warning or error.
        with hold_warnings(), suppress(InputError):
            picked = recording.pick(channel).signals
            if set(picked) <= set(recording.available):
                return list(picked)
    return []


def _reclaimed_words(recording: Recording, mapping: Mapping[str, str | None] | None) -> list[str]:
    """The marks of bad data to which `mapping` gives another meaning, as to `BAD_seizure`."""
    if not mapping:
        return []
    own, usual = Vocabulary(mapping), Vocabulary()
    words = sorted({note.text for note in recording.annotations if marks_bad_data(note.text)})
    return [w for w in words if own(w).state not in (usual(w).state, UNSCORED, ARTIFACT)]


def _recording_name(file: Path) -> str:
    """The file's stem, with any bytes that are not valid text replaced."""
    stem = Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem
    if file.is_dir() and not file.suffix[1:].isalpha():  # A folder may be named like 2024.05.17.
        stem = file.name
    return stem.encode(errors="replace").decode()
