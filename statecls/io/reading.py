"""`read`: one recording, from a file or from MNE."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from statecls._core.recording import Recording
from statecls._core.states import StateSequence
from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.io.labels.events import label
from statecls.io.paths import input_recording
from statecls.io.signals.formats import is_recording_file, is_recording_folder, open_file
from statecls.io.signals.source import ReadOptions
from statecls.io.signals.units import check_unit, in_microvolts, report_unknown_units
from statecls.io.signals.vendors import raw_annotations, raw_start
from statecls.montages import apply_montage

__all__ = ["is_recording_file", "is_recording_folder", "read"]


def read(
    path: PathLike | Any,
    *,
    channel: str | Sequence[str] | None = None,
    events: PathLike | StateSequence | Iterable[tuple[float, float, str]] | None = None,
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
        Labels: a file, `"annotations"` for the recording's own, a `StateSequence`, or `(onset,
        duration, state)` rows in seconds. No events file is read unless it is named.
    patient
        The patient's identifier. It is never taken from the file.
    sfreq
        The sampling rate in Hz, for a file that does not state it. A value that contradicts the
        file is refused.
    variable
        The array to read from a MAT or NPZ file, such as `"data.eeg"`, or several of one length.
        In an NWB file, the series.
    unit
        `"nV"`, `"uV"`, `"mV"` or `"V"`, for a file that does not state its unit. A value that
        contradicts the file is refused.
    montage
        How to re-reference the brain channels: `"bipolar"`, `"average"`, or `"laplacian:8x8"` with
        the grid's rows and columns. `channel` then picks from the result.
    mapping
        The state that each of your own label words stands for, such as `{"fit": "ictal"}`.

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
    if isinstance(path, str | os.PathLike):
        opened = _from_file(path, options)
    else:
        opened = _from_raw(path, options)
    opened.patient = None if patient is None else str(patient)
    origin = opened.files[0] if opened.files else Path("The Raw")
    # Called for its check: a given `sfreq` must agree with one of the channels.
    options.resolve_sfreq(origin, [signal.sfreq for signal in opened.available] if sfreq else [])
    stated_units = {signal.name: signal.unit for signal in opened.available}
    _convert_to_microvolts(opened, unit)

    recording = opened.brain_channels() if channel is None or montage is not None else opened
    if montage is not None:
        recording = apply_montage(recording, montage)
    if channel is not None:
        recording = recording.pick(channel)
    if unit is not None:
        # A derived channel has no stated unit of its own, so all brain channels are checked.
        has_derived = any(name not in stated_units for name in recording.channels)
        used = opened.brain_channels() if has_derived else recording
        check_unit(str(origin), [stated_units[name] for name in used.channels], unit)
    report_unknown_units(recording)
    if isinstance(path, str | os.PathLike):
        names = None if channel is None else recording.channels
        given = {"channel": names, "montage": montage, **vars(options)}
        recording.read_options = {key: value for key, value in given.items() if value is not None}
    if events is not None:
        label(recording, events, mapping)
    return recording


def _from_file(path: PathLike, options: ReadOptions) -> Recording:
    file = input_recording(path)
    source = open_file(file, options)
    recording = Recording(
        list(source.signals), name=_recording_name(file), segments=source.segments
    )
    recording.annotations = tuple(source.annotations)
    recording.start_date, recording.start_time = source.start_date, source.start_time
    recording.files = tuple(dict.fromkeys([file, *source.sidecars]))
    return recording


def _from_raw(raw: Any, options: ReadOptions) -> Recording:
    if not (hasattr(raw, "ch_names") and hasattr(raw, "n_times")):
        raise InputError(
            f"read takes a path or an mne Raw, not {type(raw).__name__}: "
            "for samples, use statecls.Recording(data, sfreq)."
        )
    if options.variable is not None:
        raise InputError("An mne Raw has no variables: leave out variable=.")
    files = tuple(Path(name).absolute() for name in raw.filenames if name is not None)
    recording = Recording(raw, name=_recording_name(files[0]) if files else None)
    recording.annotations = raw_annotations(raw)
    recording.start_date, recording.start_time = raw_start(raw)
    recording.files = files
    return recording


def _convert_to_microvolts(recording: Recording, unit: str | None) -> None:
    """Convert the channels to microvolts in place. `unit` is assumed where theirs is unknown."""
    converted = {signal: in_microvolts(signal, unit) for signal in recording.available}
    recording.signals = tuple(converted[signal] for signal in recording.signals)
    recording.available = tuple(converted.values())


def _recording_name(file: Path) -> str:
    """The file's stem, with any bytes that are not valid text replaced."""
    stem = Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem
    if file.is_dir() and not file.suffix[1:].isalpha():  # A folder may be named like 2024.05.17.
        stem = file.name
    return stem.encode(errors="replace").decode()
