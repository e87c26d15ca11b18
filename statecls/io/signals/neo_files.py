"""Micromed, Spike2, Axon and Intan files, read through neo.

Where neo 0.14 drops or misplaces something, the function for the format says so and corrects it.
Some corrections use attributes that neo keeps private, so its version is pinned.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import OTHER
from statecls.errors import InputError
from statecls.io.signals.libraries import Handle, decode_text, require_extra
from statecls.io.signals.neo_signals import (
    Run,
    all_tracks,
    parsed,
    runs_of_counter,
    segment_events,
    segment_runs,
    stream_tracks,
)
from statecls.io.signals.recording_folders import visible_files
from statecls.io.signals.source import FileContents, FileState
from statecls.io.signals.spike2_mat import marker_text
from statecls.io.signals.tracks import Track, align, consecutive_onsets

_MICROMED_UNITS = {"1": "V", "percent": "%"}

# Spike2's codes for the kinds of channel.
_WAVEFORMS, _MARKER, _TEXT_MARKER = (1, 9), 5, 8
_SPIKE2_START = struct.Struct("<52x6BH")
"""Hundredths, seconds, minutes, hours, day, month and year."""

_AXON_TAG = np.dtype([("lTagTime", "<i4"), ("sComment", "S56"), ("type", "<i4")])
_AXON_BLOCK_BYTES = 512


def neo_handle(
    opener: Callable[[Path], Any], path: Path, format_name: str, files: Sequence[Path]
) -> Handle:
    """The handle of a recording that neo reads from `files`."""
    require_extra(path, format_name, "neo", "neo")
    return Handle(opener, path, format_name, tuple(map(FileState.of, files)))


def _open_micromed(path: Path) -> Any:
    from neo.rawio import MicromedRawIO

    return parsed(MicromedRawIO(str(path)))


def read_micromed(path: Path) -> FileContents:
    """A Micromed TRC file of header version 4, with its notes, triggers and events."""
    handle = neo_handle(_open_micromed, path, "Micromed", [path])
    with handle.reader() as reader:
        tracks = []
        for signal, stretches in all_tracks(handle, reader):
            unit = _MICROMED_UNITS.get(signal.unit, signal.unit)
            kind = OTHER if unit == "dimensionless" else ""
            tracks.append(Track(replace(signal, unit=unit, kind=kind), stretches))
        contents = align(path, tracks, _micromed_events(reader))
        start = reader.raw_annotations["blocks"][0]["rec_datetime"]
    return replace(contents, start_date=start.date(), start_time=start.time())


def _micromed_events(reader: Any) -> Iterator[Annotation]:
    """Events are placed by stored sample. neo adds the first segment's start, but no pauses."""
    runs, sfreq = segment_runs(reader, 0), reader.get_signal_sampling_rate(0)
    stored = 0
    for run in runs:
        pauses = run.onset - runs[0].onset - stored / sfreq
        for onset, duration, channel, label in segment_events(reader, run.segment):
            text = decode_text(label) if channel == "Note" else f"{channel} {label}"
            yield Annotation(onset + pauses, duration, text)
        stored += run.length


def _open_spike2(path: Path) -> Any:
    from neo.rawio import Spike2RawIO

    class Reader(Spike2RawIO):
        def __setattr__(self, name: str, value: Any) -> None:
            # neo multiplies these as 16-bit integers, which overflow below about 30 Hz.
            if name == "_global_info":
                value.update({key: int(value[key]) for key in ("us_per_time", "time_per_adc")})
            super().__setattr__(name, value)

    return parsed(Reader(str(path), ced_units=False, try_signal_grouping=False))


def read_spike2(path: Path) -> FileContents:
    """A 32-bit Spike2 file: its waveforms, each at its own rate, and its events and markers."""
    handle = neo_handle(_open_spike2, path, "Spike2", [path])
    with handle.reader() as reader:
        _check_spike2_blocks(path, reader)
        tracks = all_tracks(handle, reader)
        return align(path, tracks, _spike2_events(reader), clock_zero=_spike2_start(path))


def _check_spike2_blocks(path: Path, reader: Any) -> None:
    """Refuse what neo would cut short, or join without its pauses."""
    for number, channel in enumerate(reader._channel_infos):
        if channel["kind"] not in _WAVEFORMS:
            continue
        blocks = reader._all_data_blocks[number]
        # neo counts a channel's blocks in 16 bits, and their positions in 32.
        last_read = int(blocks["pos"][-1]) if len(blocks) else 0
        is_cut = channel["blocks"] < 0 or int(channel["lastblock"]) * reader._diskblock > last_read
        pauses = blocks["start_time"][1:] - blocks["end_time"][:-1]
        step = (blocks["end_time"] - blocks["start_time"]) / np.maximum(blocks["size"] - 1, 1)
        n_pauses = np.count_nonzero(pauses > 1.5 * step.max(initial=0))
        if (is_cut and channel["blocks"] != 0) or n_pauses >= reader.segment_count(0):
            raise InputError(
                f"In {path}, {channel['title']} is longer than neo can read, or pauses apart from "
                "the other channels: export it from Spike2 as MAT or EDF."
            )


def _spike2_events(reader: Any) -> Iterator[Annotation]:
    """neo's own labels lack accented letters, and join a marker's four codes into one number."""
    whole_file = (0, 2**31 * reader._time_factor - reader._time_factor)
    for channel in reader.header["event_channels"]:
        number, title = int(channel["id"]), decode_text(channel["name"])
        kind = reader._channel_infos[number]["kind"]
        field = {_MARKER: "marker", _TEXT_MARKER: "label"}.get(kind, "tick")
        ticks, values = reader._get_internal_timestamp_(0, number, *whole_file, other_field=field)
        for tick, value in zip(ticks.tolist(), values.tolist(), strict=True):
            text = decode_text(value) if kind == _TEXT_MARKER else ""
            text = marker_text(title, value & 0xFF) if kind == _MARKER else text
            yield Annotation(tick * reader._time_factor, 0.0, text or title)


def _spike2_start(path: Path) -> datetime | None:
    with path.open("rb") as file:
        hundredths, *fields = _SPIKE2_START.unpack(file.read(_SPIKE2_START.size))
    second, minute, hour, day, month, year = fields
    with suppress(ValueError):  # Older files have zeros here.
        return datetime(year, month, day, hour, minute, second, 10_000 * hundredths)
    return None


def _open_axon(path: Path) -> Any:
    from neo.rawio import AxonRawIO

    return parsed(AxonRawIO(str(path)))


def read_axon(path: Path) -> FileContents:
    """An ABF file, with a segment per sweep, and its tags."""
    handle = neo_handle(_open_axon, path, "Axon", [path])
    with handle.reader() as reader:
        runs, sfreq = segment_runs(reader, 0), reader.get_signal_sampling_rate(0)
        onsets = consecutive_onsets(path, [r.onset for r in runs], [r.length / sfreq for r in runs])
        runs = [run._replace(onset=onset) for run, onset in zip(runs, onsets, strict=True)]
        tracks = stream_tracks(handle, reader, 0, runs)
        zero = reader.raw_annotations["blocks"][0]["rec_datetime"]
        return align(path, tracks, _axon_tags(path, reader), clock_zero=zero)


def _axon_tags(path: Path, reader: Any) -> Iterator[Annotation]:
    """neo takes a tag's time for a sample number, and in version 1 looks in the wrong place."""
    info = reader._axon_info
    tags = info["listTag"]
    if info["fFileVersionNumber"] < 2:
        position = info["lTagSectionPtr"] * _AXON_BLOCK_BYTES
        tags = np.fromfile(path, _AXON_TAG, len(tags), offset=position) if tags else []
    # Times count in a unit of microseconds or, without one, in samples of all channels together.
    values_per_second = reader.get_signal_sampling_rate(0) * reader.signal_channels_count(0)
    tick = info.get("protocol", info)["fSynchTimeUnit"] * 1e-6 or 1 / values_per_second
    for tag in tags:
        yield Annotation(int(tag["lTagTime"]) * tick, 0.0, decode_text(tag["sComment"]) or "Tag")


def _open_intan(path: Path) -> Any:
    from neo.rawio import IntanRawIO

    return parsed(IntanRawIO(str(path), ignore_integrity_checks=True))


def read_intan(path: Path) -> FileContents:
    """An RHD or RHS file, or a folder with `info.rhd` or `info.rhs` and files of samples."""
    header = visible_files(path, "info.rh[ds]")[0] if path.is_dir() else path
    data_files = visible_files(header.parent, "*.dat") if header.stem == "info" else []
    handle = neo_handle(_open_intan, header, "Intan", [header, *data_files])
    with handle.reader() as reader:
        sfreq = float(reader._global_info["sampling_rate"])
        counter = reader.get_intan_timestamps()
        if not len(counter):
            raise InputError(f"{path} holds no samples: name a recording that does.")
        counted = runs_of_counter(counter, 1, sfreq)
        onsets = consecutive_onsets(
            path, [run.onset for run in counted], [run.length / sfreq for run in counted]
        )
        tracks = []
        for stream, name in enumerate(reader.header["signal_streams"]["name"]):
            # Slow inputs are stored at the full rate in a folder, which neo does not allow for.
            size = int(reader.get_signal_size(0, 0, stream))
            divisor = max(round(len(counter) / max(size, 1)), 1)
            firsts = [min(run.first // divisor, size) for run in counted]
            runs = [
                Run(onset, 0, first, stop - first)
                for onset, first, stop in zip(onsets, firsts, [*firsts[1:], size], strict=True)
            ]
            kind = "" if name.endswith("2000 amplifier channel") else OTHER
            highpass = 0.0 if kind else _intan_highpass(reader._global_info)
            tracks += [
                Track(replace(signal, sfreq=sfreq / divisor, kind=kind, highpass=highpass), times)
                for signal, times in stream_tracks(handle, reader, stream, runs)
            ]
    return align(path, tracks, sidecars=[header, *data_files])


def _intan_highpass(info: dict[str, Any]) -> float:
    """The higher of the amplifier's cut-off and that of the digital offset removal, in Hz."""
    digital = info["actual_dsp_cutoff_frequency"] if info["dsp_enabled"] else 0
    return float(max(info["actual_lower_bandwidth"], digital))
