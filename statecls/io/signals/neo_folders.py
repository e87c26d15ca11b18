"""Neuralynx, Open Ephys and TDT recordings, which are folders, read through neo.

As in `neo_files`, the function for each format corrects what neo 0.14 gets wrong.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import OTHER
from statecls.errors import InputError
from statecls.io.signals.libraries import decode_text, require_extra
from statecls.io.signals.neo_files import neo_handle
from statecls.io.signals.neo_signals import (
    Run,
    all_tracks,
    parsed,
    runs_of_counter,
    segment_events,
    segment_runs,
    stream_tracks,
)
from statecls.io.signals.recording_folders import (
    NEURALYNX,
    OPEN_EPHYS,
    OPEN_EPHYS_CHANNELS,
    OPEN_EPHYS_HEADERS,
    OPEN_EPHYS_LEGACY,
    TDT,
    visible_files,
)
from statecls.io.signals.source import FileContents, explain_read_errors
from statecls.io.signals.tracks import (
    Stretch,
    Track,
    align,
    consecutive_onsets,
    join_by_name,
    merge_touching,
)

_NEURALYNX_HEADER_BYTES = 1 << 14
_NEURALYNX_RECORD = 512
_OPEN_EPHYS_RECORD = 1024

_RATE_TOLERANCE = 5e-5
"""A Neuralynx header's rate is kept if the timestamps agree with it to this fraction."""

_OPEN_EPHYS_OTHER = re.compile(r"(?:.*_)?(?:ADC|AUX|SYNC)\d*")


def _with_suffix(folder: Path, suffix: str) -> list[Path]:
    """The files with this suffix in any letter case, with CSC2 before CSC10."""
    files = (file for file in visible_files(folder, "*") if file.suffix.lower() == suffix)
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.stem))


def _open_neuralynx(file: Path) -> Any:
    """A reader for one file, as one segment. neo refuses folders whose channels pause apart."""
    from neo.rawio import NeuralynxRawIO

    options = {"keep_original_times": True, "gap_tolerance_ms": 1e12}
    return parsed(NeuralynxRawIO(str(file.parent), include_filenames=[file.name], **options))


def read_neuralynx(path: Path) -> FileContents:
    """All NCS files of a folder, or one of them, with the events in the NEV files beside them."""
    require_extra(path, NEURALYNX, "neo", "neo")
    folder = path if path.is_dir() else path.parent
    files = _with_suffix(folder, ".ncs") if path.is_dir() else [path]
    found = [_neuralynx_track(f) for f in files if f.stat().st_size > _NEURALYNX_HEADER_BYTES]
    # A long recording continues each channel in further files, such as CSC1_0001.ncs.
    order = list(dict.fromkeys(track.signal.name for track, _ in found))
    found.sort(key=lambda pair: (order.index(pair[0].signal.name), pair[0].stretches[0].onset))
    tracks = [merge_touching(track) for track in join_by_name(path, (t for t, _ in found))]
    zero = None
    if found:
        track, opened = min(found, key=lambda pair: pair[0].stretches[0].onset)
        zero = opened - timedelta(seconds=track.stretches[0].onset)
    event_files = _with_suffix(folder, ".nev")
    events = [event for file in event_files for event in _neuralynx_events(file)]
    return align(path, tracks, events, clock_zero=zero, sidecars=[*files, *event_files])


def _neuralynx_track(file: Path) -> tuple[Track, datetime]:
    """The channel in an NCS file, and the time at which the file was opened for recording."""
    handle = neo_handle(_open_neuralynx, file, NEURALYNX, [file])
    with handle.reader() as reader:
        records = reader._get_file_map(file)
        times, counts = records["timestamp"] / 1e6, records["nb_valid"].astype(int)
        sfreq = float(reader.get_signal_sampling_rate(0))
        # A record may be only partly filled, which neo does not allow for before the last one.
        is_full, steps = counts[:-1] == _NEURALYNX_RECORD, np.diff(times)
        is_regular = is_full & (np.abs(steps * sfreq / _NEURALYNX_RECORD - 1) < 0.05)
        if np.count_nonzero(is_regular) > 10:  # Older systems state a rate that they do not keep.
            usual = steps[is_regular]
            usual = usual[np.abs(usual - np.percentile(usual, 50, method="lower")) < 0.5 / sfreq]
            measured = float(_NEURALYNX_RECORD / usual.mean())
            sfreq = sfreq if abs(measured / sfreq - 1) < _RATE_TOLERANCE else round(measured, 2)
        is_pause = np.abs(steps * sfreq - counts[:-1]) > 1.5
        runs = [
            Run(float(times[start]), 0, start * _NEURALYNX_RECORD, length)
            for start, length in _split_records(counts, is_pause | ~is_full)
        ]
        signal = stream_tracks(handle, reader, 0, runs)[0].signal
        stretches = [Stretch(float(times[i]), n) for i, n in _split_records(counts, is_pause)]
        header = reader.file_headers[str(file)]
    is_filtered = header.get("DSPLowCutFilterEnabled") is True
    highpass = float(header.get("DspLowCutFrequency", 0)) if is_filtered else 0.0
    name = file.stem if signal.name == "unknown" else signal.name
    signal = replace(signal, name=name, sfreq=sfreq, highpass=highpass)
    return Track(signal, stretches), header["recording_opened"]


def _split_records(counts: Any, is_last: Any) -> Iterator[tuple[int, int]]:
    """The first record and the number of samples of each group. `is_last` marks where one ends."""
    starts = np.flatnonzero(np.r_[True, is_last])
    return zip(starts.tolist(), np.add.reduceat(counts, starts).tolist(), strict=True)


def _neuralynx_events(file: Path) -> list[Annotation]:
    """The records are taken as they are, since neo's labels fail on accented letters."""
    from neo.rawio.neuralynxrawio.neuralynxrawio import nev_dtype

    if file.stat().st_size <= _NEURALYNX_HEADER_BYTES:
        return []
    with explain_read_errors(file, "Neuralynx events"):
        records = np.fromfile(file, nev_dtype, offset=_NEURALYNX_HEADER_BYTES)
    return [
        Annotation(int(record["timestamp"]) / 1e6, 0.0, decode_text(record["event_string"]))
        for record in records
    ]


def _open_binary(folder: Path) -> Any:
    from neo.rawio import OpenEphysBinaryRawIO

    return parsed(OpenEphysBinaryRawIO(str(folder)))


def read_open_ephys(path: Path) -> FileContents:
    """One experiment in Open Ephys's binary format, with a segment for each of its recordings."""
    folder = path if path.is_dir() else path.parent
    if not (headers := visible_files(folder, *OPEN_EPHYS_HEADERS)):
        raise InputError(f"{path} is not under the name that Open Ephys gave it: structure.oebin.")
    _require_one(folder, {header.parents[1] for header in headers}, "experiments")
    if not all(
        re.fullmatch(r"experiment\d+/recording\d+", "/".join(h.parts[-3:-1])) for h in headers
    ):
        raise InputError(
            f"{path} has lost Open Ephys's folder names: put structure.oebin and the folders next "
            "to it into experiment1/recording1."
        )
    data_files = [f for h in headers for f in visible_files(h.parent, "continuous/*/*.dat")]
    handle = neo_handle(_open_binary, folder, OPEN_EPHYS, [*headers, *data_files])
    with handle.reader() as reader:
        tracks: list[Track] = []
        for stream, buffer in enumerate(reader.header["signal_streams"]["buffer_id"]):
            runs = _binary_runs(reader, stream, buffer)
            tracks += map(_with_open_ephys_kind, stream_tracks(handle, reader, stream, runs))
        events = []
        for segment in range(reader.segment_count(0)):
            for onset, duration, channel, label in segment_events(reader, segment):
                if not reader._use_direct_evt_timestamps:  # neo divides by the rate twice.
                    duration *= reader.get_signal_sampling_rate(0)
                text = decode_text(label)
                is_code = text.lstrip("-").isdecimal()
                events.append(Annotation(onset, duration, f"{channel} {text}" if is_code else text))
    return align(path, tracks, events, sidecars=[*headers, *data_files])


def _binary_runs(reader: Any, stream: int, buffer: str) -> list[Run]:
    """A stream's runs. neo looks only at the first sample number, and so misses lost samples."""
    runs = []
    sfreq = reader.get_signal_sampling_rate(stream)
    for segment in range(reader.segment_count(0)):
        stored = reader.get_analogsignal_buffer_description(0, segment, buffer)
        folder, size = Path(stored["file_path"]).parent, int(stored["shape"][0])
        # Before version 0.6, the sample numbers were called timestamps.
        file = visible_files(folder, "sample_numbers.npy") or [folder / "timestamps.npy"]
        numbers = np.load(file[0], mmap_mode="r")
        if len(numbers) == size and size and numbers[-1] - numbers[0] != size - 1:
            runs += runs_of_counter(numbers, 1, sfreq, segment)
        else:
            runs.append(Run(int(numbers[0]) / sfreq if len(numbers) else 0.0, segment, 0, size))
    return runs


def _require_one(path: Path, folders: set[Path], what: str) -> None:
    if len(folders) > 1:
        first = min(folders).relative_to(path)
        raise InputError(
            f"{path} holds {len(folders)} Open Ephys {what}: name the folder of one, "
            f"such as {first}."
        )


def _with_open_ephys_kind(track: Track) -> Track:
    is_other = _OPEN_EPHYS_OTHER.fullmatch(track.signal.name)
    return track._replace(signal=replace(track.signal, kind=OTHER)) if is_other else track


def _open_legacy(folder: Path) -> Any:
    from neo.rawio import OpenEphysRawIO

    return parsed(OpenEphysRawIO(str(folder)))


def read_open_ephys_legacy(path: Path) -> FileContents:
    """A folder of `.continuous` files, with its TTL events and its messages."""
    top = path if path.is_dir() else path.parent
    files = visible_files(top, *OPEN_EPHYS_CHANNELS)
    _require_one(top, {file.parent for file in top.rglob("*.continuous")}, "recordings")
    if odd := [file for file in files if not re.fullmatch(r".+_\D*\d+(_\d+)?", file.stem)]:
        raise InputError(f"{odd[0]} is not named like an Open Ephys channel: 100_CH1.continuous.")
    # neo takes a number at the end of a name for that of a run, and would join the channels.
    if any(re.fullmatch(r"\d+(_\d+)+", file.stem) for file in files):
        raise InputError(
            f"{path} has Open Ephys channels that are named by a number alone, which neo misreads: "
            "rename 100_1.continuous to 100_CH1.continuous, and so on."
        )
    folder = files[0].parent if files else top
    handle = neo_handle(_open_legacy, folder, OPEN_EPHYS_LEGACY, files)
    with handle.reader() as reader:
        sfreq, whole = reader.get_signal_sampling_rate(0), segment_runs(reader, 0)
        # The clock starts again with each acquisition, which neo calls a segment.
        known = [whole[0].onset, *[None] * (len(whole) - 1)]
        onsets = consecutive_onsets(path, known, [run.length / sfreq for run in whole])
        runs, events = [], []
        for (stated, segment, _, _), onset in zip(whole, onsets, strict=True):
            shift = onset - stated
            # neo fills a pause within a segment with zeros, which are skipped here.
            counter = reader._sigs_memmap[segment][0]["timestamp"]
            runs += [
                run._replace(onset=run.onset + shift, first=round((run.onset - stated) * sfreq))
                for run in runs_of_counter(counter, _OPEN_EPHYS_RECORD, sfreq, segment)
            ]
            notes = [*_legacy_messages(folder, segment, sfreq)]
            notes += [
                Annotation(e.onset, 0.0, str(e.label)) for e in segment_events(reader, segment)
            ]
            events += [note._replace(onset=note.onset + shift) for note in notes]
        tracks = [
            _with_open_ephys_kind(track)
            for stream in range(reader.signal_streams_count())
            for track in stream_tracks(handle, reader, stream, runs)
        ]
    return align(path, tracks, events, sidecars=files)


def _legacy_messages(folder: Path, segment: int, sfreq: float) -> Iterator[Annotation]:
    """The notes typed during recording, which neo skips: a sample number and a text per line."""
    name = f"messages_{segment + 1}.events" if segment else "messages.events"
    for file in visible_files(folder, name):
        for line in file.read_bytes().splitlines():
            match = re.fullmatch(r"(\d{1,18}),? (.+)", decode_text(line.lstrip(b"\0")))
            if match and not match[2].startswith(("Software time", "Processor:")):
                yield Annotation(int(match[1]) / sfreq, 0.0, match[2])


def _open_tdt(index: Path) -> Any:
    from neo.rawio import TdtRawIO

    reader = parsed(TdtRawIO(str(index)))
    # neo gives a channel the only SEV file with its number, even if that is another store's.
    stores = dict(reader.header["signal_streams"][["id", "name"]].tolist())
    for number, channel in enumerate(reader.header["signal_channels"]):
        file = Path(reader._sigs_data_buf[0][number].filename)
        if file.suffix == ".sev" and f"_{stores[channel['stream_id']]}_" not in file.name:
            reader._sigs_data_buf[0][number] = reader._tev_datas[0]
    return reader


def read_tdt(path: Path) -> FileContents:
    """One TDT block: all its streams, and its epocs as annotations."""
    folder = path if path.is_dir() else path.parent
    parts = {suffix: _with_suffix(folder, suffix) for suffix in (".tsq", ".tbk", ".tev", ".tdx")}
    if any(len(files) != 1 for files in parts.values()):
        raise InputError(
            f"{path} is only a part of a TDT block: it needs one TSQ, TBK, TEV and TDX file each."
        )
    files = [*(files[0] for files in parts.values()), *_with_suffix(folder, ".sev")]
    handle = neo_handle(_open_tdt, files[0], TDT, files)
    with handle.reader() as reader:
        # A block does not state its unit. neo says microvolts, but most streams are in volts.
        tracks = [t._replace(signal=replace(t.signal, unit="")) for t in all_tracks(handle, reader)]
        # An epoc's value is a floating-point number, whose bytes neo gives as an integer.
        events = [
            Annotation(onset, 0.0, f"{store} {np.int64(label).view(np.float64):g}")
            for onset, _, store, label in segment_events(reader, 0)
        ]
    return align(path, tracks, events, sidecars=files)
