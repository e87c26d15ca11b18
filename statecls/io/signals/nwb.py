"""Neurodata Without Borders files. pynwb describes the series, and h5py reads their samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from statecls._core.picking import listed
from statecls._core.recording import Annotation
from statecls._core.signals import MICROVOLTS
from statecls._core.types import Array
from statecls._core.units import to_microvolts
from statecls._runtime.held_warnings import hold_warnings
from statecls.errors import InputError, warn
from statecls.io.signals.libraries import FrameSignal, decode_text, require_extra
from statecls.io.signals.source import (
    GIVE_VARIABLE,
    MAX_CHANNELS,
    FileContents,
    FileState,
    ReadOptions,
    damaged_file_error,
    explain_read_errors,
)
from statecls.io.signals.timestamps import fit_timing
from statecls.io.signals.tracks import Stretch, Track, align

_NAME_COLUMNS = ("label", "channel_name", "name", "electrode_name")
"""The columns of the electrodes table that may name the channels. The standard requires none."""

_TEXT_COLUMNS = ("label", "annotation", "trial_type", "state", "stage", "type", "tags")
"""The columns of a table of intervals or events that may say what each row is."""

_UNSCORED = "BAD_invalid_times"
"""The text for time that the file declares invalid, in the form that MNE uses for bad stretches."""

_TIMESTAMPS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class _Dataset:
    """A series' samples, as time × channels. The file is open only while they are read."""

    file: FileState
    key: str
    values_per_frame: int

    @property
    def file_states(self) -> tuple[FileState, ...]:
        return (self.file,)

    def read_frames(self, start: int, stop: int, only: int | None) -> Array:
        import h5py

        with explain_read_errors(self.file.path, "NWB"), h5py.File(self.file.path, "r") as file:
            data = file[self.key]
            is_whole = only is None or data.ndim == 1
            return (
                (data[start:stop] if is_whole else data[start:stop, only])
                .reshape(stop - start, -1)
                .T
            )


def read_nwb(path: Path, options: ReadOptions) -> FileContents:
    """Read the series that `options` names, or else the file's electrical series."""
    require_extra(path, "NWB", "pynwb", "nwb")
    from pynwb import NWBHDF5IO

    state = FileState.of(path)
    # pynwb's messages may quote the subject's details.
    with explain_read_errors(path, "NWB 2", quote=False), NWBHDF5IO(path, "r") as io:
        with hold_warnings():
            content = io.read()
        chosen = _choose_series(path, _series_by_name(content), options.variable)
        tracks = [track for series in chosen for track in _tracks(state, series)]
        zero = content.timestamps_reference_time or content.session_start_time
        return align(path, tracks, _annotations(content), clock_zero=zero.replace(tzinfo=None))


def _series_by_name(content: Any) -> dict[str, Any]:
    """Every series of continuous samples, under a name such as `ecephys/LFP/ElectricalSeries`."""
    from pynwb import TimeSeries
    from pynwb.ecephys import SpikeEventSeries

    found = {}
    for series in content.objects.values():
        if not isinstance(series, TimeSeries) or isinstance(series, SpikeEventSeries):
            continue
        shape = getattr(series.data, "shape", ())
        if len(shape) in (1, 2) and min(shape) > 0 and series.data.dtype.kind in "iuf":
            names, node = [], series
            while node.parent is not None:
                names.append(node.name)
                node = node.parent
            name = "/".join(reversed(names))
            found[f"{name}#2" if name in found else name] = series
    return dict(sorted(found.items()))


def _choose_series(
    path: Path, series: dict[str, Any], wanted: str | Sequence[str] | None
) -> list[Any]:
    """Those `wanted`; or else all electrical series, unless two are of the same electrodes."""
    if not series:
        raise InputError(f"{path} holds no continuous samples: name a recording that does.")
    if wanted is not None:
        typed = wanted if isinstance(wanted, list | tuple) else [wanted]
        words = [word.strip() for item in typed for word in str(item).split(",")]
        return [series[name] for name in dict.fromkeys(_find(path, w, series) for w in words)]
    electrical = {name: each for name, each in series.items() if hasattr(each, "electrodes")}
    rows = [row for each in electrical.values() for row in set(each.electrodes.data[:].tolist())]
    if electrical and len(rows) == len(set(rows)):
        return list(electrical.values())
    voltages = [each for each in series.values() if to_microvolts(each.unit)[1] == MICROVOLTS]
    if not electrical and len(voltages or series) == 1:
        return voltages or list(series.values())
    raise InputError(
        f"{path} holds the series {listed(list(electrical or series))}: "
        f"{GIVE_VARIABLE} to say which to read."
    )


def _find(path: Path, word: str, series: dict[str, Any]) -> str:
    """The series that `word` names, exactly or else by one part of its name."""
    loose = [name for name in series if word.casefold() in name.casefold().split("/")]
    if word not in series and len(loose) != 1:
        raise InputError(
            f"{path} has no single series {word!r}: {GIVE_VARIABLE} from {listed(list(series))}."
        )
    return word if word in series else loose[0]


def _tracks(state: FileState, series: Any) -> Iterator[Track]:
    """A track per channel: value = stored × conversion × channel_conversion + offset."""
    path, data = state.path, series.data
    if data.external or data.is_virtual or not path.samefile(data.file.filename):
        raise InputError(f"{path} keeps {series.name} in another file: name that file instead.")
    n_samples, n_channels = (*data.shape, 1)[:2]
    names = _channel_names(series, n_channels)
    if len(names) != n_channels or n_channels > MAX_CHANNELS:
        raise InputError(
            f"In {path}, {series.name} is {n_samples} × {n_channels}, which does not fit its "
            "electrodes: store it as time × channels."
        )
    sfreq, stretches = _timing(path, series, n_samples)
    per_channel = getattr(series, "channel_conversion", None)
    gains = series.conversion * (np.ones(n_channels) if per_channel is None else per_channel[:])
    dataset = _Dataset(state, data.name, n_channels)
    for position, (name, gain) in enumerate(zip(names, gains, strict=True)):
        described = (name, sfreq, n_samples, series.unit)
        signal = FrameSignal(*described, dataset, position, 1, float(gain), float(series.offset))
        yield Track(signal, stretches)


def _channel_names(series: Any, n_channels: int) -> list[str]:
    """The labels of a series' electrodes, or else its own name with each electrode's number."""
    numbers = list(range(1, min(n_channels, MAX_CHANNELS) + 1))
    if hasattr(series, "electrodes"):
        table, rows = series.electrodes.table, series.electrodes.data[:]
        for column in _NAME_COLUMNS:
            if column in table.colnames:
                labels = table[column].data[:]
                return [decode_text(labels[row]) for row in rows]
        numbers = [int(row) + 1 for row in rows]
    stem = "ch" if series.name == "ElectricalSeries" else series.name
    return [stem] if len(numbers) == 1 and stem != "ch" else [f"{stem}{n}" for n in numbers]


def _timing(path: Path, series: Any, n_samples: int) -> tuple[float, list[Stretch]]:
    """The sampling rate and the stretches, from a rate and a start or else from timestamps."""
    if series.timestamps is None:
        return float(series.rate), [Stretch(float(series.starting_time or 0), n_samples)]
    stamps = series.timestamps
    if len(stamps) != n_samples:
        raise damaged_file_error(
            path, f"{series.name} has {len(stamps)} times for {n_samples} rows"
        )
    # Timestamps are fitted in pieces of equal length, so that memory does not grow with the file.
    n_pieces = -(-n_samples // _TIMESTAMPS_AT_ONCE)
    bounds = [n_samples * piece // n_pieces for piece in range(n_pieces + 1)]
    sfreq, last_time = None, -np.inf
    stretches: list[Stretch] = []
    for start, stop in pairwise(bounds):
        times = np.asarray(stamps[start:stop], dtype=float)
        sfreq, segments = fit_timing(path, times, 1.0, sfreq)
        found = [
            Stretch(float(times[0] + onset), round((end - onset) * sfreq))
            for onset, end in segments or [(0.0, len(times) / sfreq)]
        ]
        if abs(times[0] - last_time) <= max(1.5 / sfreq, np.median(np.diff(times[:1000])) * 1.5):
            onset, count = stretches.pop()
            found[0] = Stretch(onset, count + found[0].n_samples)
        stretches += found
        last_time = times[-1]
    assert sfreq is not None
    return sfreq, stretches


def _annotations(content: Any) -> Iterator[Annotation]:
    """The rows of every table of intervals or events, and the notes of annotation series."""
    from pynwb.epoch import TimeIntervals
    from pynwb.event import EventsTable
    from pynwb.misc import AnnotationSeries

    for node in content.objects.values():
        if isinstance(node, TimeIntervals):
            onsets = np.asarray(node["start_time"].data[:])
            durations, texts = np.asarray(node["stop_time"].data[:]) - onsets, _row_texts(node)
        elif isinstance(node, EventsTable):
            onsets, texts = np.asarray(node["timestamp"].data[:]), _row_texts(node)
            has_durations = "duration" in node.colnames
            durations = node["duration"].data[:] if has_durations else np.zeros(len(onsets))
        elif isinstance(node, AnnotationSeries):
            onsets, texts = np.asarray(node.timestamps[:]), [*map(decode_text, node.data[:])]
            durations = np.zeros(len(onsets))
        else:
            continue
        if len(onsets) != len(texts):
            warn(f"The NWB file's {node.name} has more or fewer times than notes: left out.")
            continue
        yield from map(Annotation, onsets, durations, texts)


def _row_texts(table: Any) -> list[str]:
    """What each row stands for: its label or tags, or else the name of the table."""
    if table.name == "invalid_times":
        return [_UNSCORED] * len(table)
    column = next((name for name in _TEXT_COLUMNS if name in table.colnames), None)
    cells = [""] * len(table) if column is None else table[column][:]
    return [", ".join(map(decode_text, np.ravel(cell).tolist())) or table.name for cell in cells]
