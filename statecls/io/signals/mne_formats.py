"""The formats that MNE opens besides those in `vendors`: Blackrock, GDF, CNT, EGI, Curry and more.

Where MNE 1.13 misreads a unit, a clock or a pause, the function for the format corrects it.
"""

import importlib.util
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from statecls._core.pauses import marked_joins
from statecls._core.raws import raw_annotations
from statecls._core.recording import Annotation
from statecls._core.signals import BRAIN, OTHER, raw_signals
from statecls._core.types import Array
from statecls.errors import InputError, MissingFileError, warn
from statecls.io.signals.libraries import FrameSignal, Handle, decode_text, silenced
from statecls.io.signals.recording_folders import visible_files
from statecls.io.signals.source import FileContents, FileState, damaged_file_error
from statecls.io.signals.tracks import Stretch, Track, align, excerpts

_PAUSE = "BAD_ACQ_SKIP"
"""MNE's annotation for time that was not recorded, which it fills with zeros."""

_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 544: "%", 6048: "degC", 3872: "mmHg"}
"""The codes of ISO/IEEE 11073, which GDF uses from version 2 on."""


@dataclass
class _Reading:
    """What MNE makes of a file, for the function of its format to correct.

    `spans` are the first sample and the length of each recorded stretch. `units` maps a channel's
    position to its unit and the factor that gives it from MNE's value.
    """

    path: Path
    raw: Any
    annotations: Sequence[Annotation]
    start: datetime | None
    spans: list[tuple[int, int]]
    positions: list[int]
    units: dict[int, tuple[str, float]] = field(default_factory=dict)
    others: set[int] = field(default_factory=set)
    has_date: bool = True


@dataclass(frozen=True)
class MneFormat:
    """A format's name, its reader in `mne.io` with arguments, and a package that it needs."""

    name: str
    reader: str
    correct: Callable[[_Reading], None] | None = None
    arguments: tuple[tuple[str, Any], ...] = ()
    package: str | None = None

    def __call__(self, path: Path) -> Any:
        """Open a file with MNE."""
        import mne

        with silenced("mne"):
            return getattr(mne.io, self.reader)(path, **dict(self.arguments), verbose="error")


@dataclass(frozen=True)
class _RawFrames:
    """The channels at `positions` of a Raw."""

    handle: Handle
    positions: tuple[int, ...]

    @property
    def file_states(self) -> tuple[FileState, ...]:
        return self.handle.files

    @property
    def values_per_frame(self) -> int:
        return len(self.positions)

    def read_frames(self, start: int, stop: int, only: int | None) -> Array:
        picks = list(self.positions) if only is None else [self.positions[only]]
        with self.handle.reader() as raw:
            return raw.get_data(picks=picks, start=start, stop=stop)


def _correct_blackrock(reading: _Reading) -> None:
    """MNE's annotations of pauses are a sample late, and it types analogue inputs as depth EEG."""
    packets = reading.raw._raw_extras[0]
    firsts = (packets["timestamp"] - packets["timestamp"][0]).tolist()
    reading.spans = list(zip(firsts, packets["nb_data_points"].tolist(), strict=True))
    if any(first + length > later + 1 for (first, length), (later, _) in pairwise(reading.spans)):
        raise InputError(
            f"The clock in {reading.path} starts again, which MNE misreads: "
            "split the file at its pauses, or export it as EDF."
        )
    names = reading.raw.ch_names
    reading.others = {i for i, name in enumerate(names) if re.fullmatch(r"ainp\d+", name)}
    reading.start = None  # It is in UTC, and the local time of day is not stored.


def _correct_gdf(reading: _Reading) -> None:
    """MNE takes most units for volts, resamples slow channels, and lengthens instants."""
    header = reading.raw._raw_extras[0]
    count = header["nchan"]
    with reading.path.open("rb") as file:
        is_first_version = float(file.read(8)[4:]) < 1.9
        file.seek(256 + count * (96 if is_first_version else 102))
        if is_first_version:
            units = [decode_text(file.read(8)) for _ in range(count)]
        else:
            units = [_GDF_UNITS.get(code, "") for code in np.fromfile(file, "<u2", count).tolist()]
    reading.units = {i: (unit, 1 / header["units"][i]) for i, unit in enumerate(units)}
    reading.positions = np.flatnonzero(header["n_samps"] == header["max_samp"]).tolist()
    if slow := [n for i, n in enumerate(reading.raw.ch_names) if i not in reading.positions]:
        warn(f"In {reading.path}, {', '.join(slow)} has a lower sampling rate: left out.")
    sample = 1.001 / reading.raw.info["sfreq"]
    reading.annotations = [
        note._replace(duration=0.0) if note.duration < sample else note
        for note in reading.annotations
    ]


def _restore_local_clock(reading: _Reading) -> None:
    """MNE converts the header's time to UTC as if it were in this computer's time zone."""
    reading.start = reading.start and reading.start.astimezone()


def _correct_neuroscan(reading: _Reading) -> None:
    _restore_local_clock(reading)
    reading.has_date = False  # The header does not say whether the day or the month comes first.


def _correct_egi(reading: _Reading) -> None:
    """MNE leaves samples that are stored as converter units in microvolts, and calls them volts."""
    _restore_local_clock(reading)
    header = reading.raw._raw_extras[0]
    if header["value_range"] and header["bits"]:
        reading.units = dict.fromkeys(range(header["n_channels"]), ("uV", 1.0))


def _correct_mff(reading: _Reading) -> None:
    header = reading.raw._raw_extras[0]
    bounds = zip(header["first_samps"], header["last_samps"], strict=True)
    reading.spans = [(int(first), int(last - first)) for first, last in bounds]
    reading.start = header["meas_dt_local"]


def _correct_curry(reading: _Reading) -> None:
    """MNE reads every layout as multiplexed, and gives the events of a type one text."""
    import curryreader

    data_file = Path(reading.raw.filenames[0])
    text = "".join(file.read_text(errors="replace") for file in _curry_headers(data_file))
    is_text = reading.raw._raw_extras[0]["is_ascii"]
    if re.search(r"DataSampOrder\s*=\s*CHAN", text) or (
        re.search(r"DataFormat\s*=\s*ASCII", text) and not is_text
    ):
        raise InputError(
            f"{reading.path} has a layout that MNE would misread: export it from Curry as raw "
            "floats in sample order, or as EDF."
        )
    with silenced("mne"):
        stored = curryreader.read(str(data_file), plotdata=0, verbosity=1)
    sfreq = reading.raw.info["sfreq"]
    reading.annotations = [
        Annotation(sample / sfreq, max(last - first, 0) / sfreq, note.strip() or f"{code:.0f}")
        for (sample, code, first, last), note in zip(
            stored["events"], stored["annotations"], strict=True
        )
    ]


def _correct_bci2000(reading: _Reading) -> None:
    """MNE does not apply the gains, so the unit is unknown."""
    reading.units = dict.fromkeys(reading.positions, ("", 1.0))


def _correct_mef(reading: _Reading) -> None:
    """The first row of a channel's table of contents flags each block that follows a pause."""
    session = reading.raw._raw_extras[0]["session"]
    if np.any(session.get_channel_toc(reading.raw.ch_names[0])[0, 1:]):
        raise InputError(f"{reading.path} has pauses, which MNE would drop: export it as EDF+D.")
    reading.start = None  # It is in UTC.


_BLACKROCK = MneFormat("Blackrock NSx", "read_raw_nsx", _correct_blackrock)
_GDF = MneFormat("GDF", "read_raw_gdf", _correct_gdf)
_CURRY = MneFormat("Curry", "read_raw_curry", _correct_curry, package="curryreader")
_ANT = MneFormat("ANT Neuro CNT", "read_raw_ant", package="antio")
_EGI = MneFormat("EGI", "read_raw_egi", _correct_egi)
_NICOLET = MneFormat("Nicolet", "read_raw_nicolet", arguments=(("ch_type", "eeg"),))
_BCI2000 = MneFormat("BCI2000", "read_raw_bci2k", _correct_bci2000, (("preload", True),))
_KIT = MneFormat("KIT", "read_raw_kit")

MNE_FORMATS = {
    **{f".ns{number}": _BLACKROCK for number in range(1, 7)},
    ".gdf": _GDF,
    ".cnt": MneFormat("Neuroscan CNT", "read_raw_cnt", _correct_neuroscan),
    ".mff": MneFormat("EGI MFF", "read_raw_egi", _correct_mff, package="mffpy"),
    ".cdt": _CURRY,
    ".nedf": MneFormat("NEDF", "read_raw_nedf", package="defusedxml"),
    ".nxe": MneFormat("eXimia", "read_raw_eximia"),
    ".ahdr": MneFormat("BrainVision", "read_raw_brainvision"),
    ".mefd": MneFormat("MEF3", "read_raw_mef", _correct_mef, package="pymef"),
    ".ds": MneFormat("CTF", "read_raw_ctf"),
    ".con": _KIT,
    ".sqd": _KIT,
}
"""The formats that their suffix identifies."""


def mne_format(path: Path) -> MneFormat | None:
    """The format of a file or folder. Some suffixes are so common that more has to agree."""
    suffix = path.suffix.lower()
    if suffix == ".cnt" and _first_bytes(path).startswith((b"RIFF", b"RF64")):
        return _ANT
    if suffix == ".dat" and _curry_headers(path):
        return _CURRY
    if suffix == ".dat" and re.match(rb"BCI2000V=|HeaderLen=", _first_bytes(path)):
        return _BCI2000
    if suffix == ".data" and path.with_suffix(".head").is_file():
        return _NICOLET
    # An EGI file starts with its version, from 2 to 7, and then the year.
    if suffix in (".raw", ".egi") and re.match(rb"\0\0\0[\2-\7][\7\10]", _first_bytes(path)):
        return _EGI
    return MNE_FORMATS.get(suffix)


def read_with_mne(path: Path, form: MneFormat) -> FileContents:
    """A file's signals and markers, with the pauses that MNE fills with zeros as gaps."""
    if form.package and importlib.util.find_spec(form.package) is None:
        raise InputError(
            f"{path} is in {form.name} format, which needs {form.package}: "
            f"run pip install {form.package}."
        )
    if form is _BLACKROCK:
        _check_blackrock_clock(path)
    if form is _GDF:
        _check_gdf_size(path)
    files = _files_of(path, form)
    handle = Handle(form, path, form.name, tuple(map(FileState.of, files)))
    with handle.reader() as raw:
        if not hasattr(raw, "n_times"):
            raise InputError(f"{path} is cut into epochs: name the continuous recording.")
        reading = _reading_of(path, raw)
        if form.correct:
            form.correct(reading)
        tracks = list(_tracks(handle, reading))
    notes = [note for note in reading.annotations if note.text != _PAUSE]
    zero = reading.start and reading.start.replace(tzinfo=None)
    contents = align(path, tracks, notes, clock_zero=zero, sidecars=files)
    if len(reading.spans) == 1:
        contents = replace(contents, pauses=marked_joins(notes))
    return contents if reading.has_date else replace(contents, start_date=None)


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(512)
    except OSError:
        return b""


def _curry_headers(path: Path) -> list[Path]:
    suffixes = [".dap"] if path.suffix.lower() == ".dat" else [".cdt.dpa", ".cdt.dpo"]
    return [file for suffix in suffixes if (file := path.with_suffix(suffix)).is_file()]


def _files_of(path: Path, form: MneFormat) -> list[Path]:
    """The files that the samples depend on."""
    if path.is_dir():
        return visible_files(path, "*")
    if form is _CURRY and not _curry_headers(path):
        raise MissingFileError(f"{path} needs its header, {path.name}.dpa: put that next to it.")
    headers = [path.with_suffix(".head")] if form is _NICOLET else []
    return [path, *(_curry_headers(path) if form is _CURRY else headers)]


def _check_blackrock_clock(path: Path) -> None:
    """MNE computes the rate from the clock's resolution, which is right only for 30 kHz."""
    header = _first_bytes(path)
    if header.startswith(b"BRSMPGRP") and int.from_bytes(header[290:294], "little") > 1_000_000:
        raise InputError(
            f"{path} is a Blackrock file with a time for each sample (PTP), which MNE misreads: "
            "export it as EDF or NWB."
        )


def _check_gdf_size(path: Path) -> None:
    """MNE would make a list as long as the header claims. Each channel takes 256 bytes there."""
    header = _first_bytes(path)
    count = int.from_bytes(header[252:256], "little")
    if header.startswith(b"GDF") and 256 * count > path.stat().st_size:
        raise damaged_file_error(path, f"it claims {count} channels")


def _reading_of(path: Path, raw: Any) -> _Reading:
    date = raw.info["meas_date"]
    start = date and date + timedelta(seconds=raw.first_time)
    spans, positions = [(0, int(raw.n_times))], list(range(len(raw.ch_names)))
    return _Reading(path, raw, raw_annotations(raw), start, spans, positions)


def _tracks(handle: Handle, reading: _Reading) -> Iterator[Track]:
    raw, frames = reading.raw, _RawFrames(handle, tuple(reading.positions))
    try:
        if raw.n_times:
            raw.get_data(picks=reading.positions, start=raw.n_times - 1)
    except Exception:
        cause = f"it claims {raw.n_times} samples, but holds fewer"
        raise damaged_file_error(reading.path, cause) from None
    channels = raw_signals(raw)
    stretches = [Stretch(first / raw.info["sfreq"], length) for first, length in reading.spans]
    for index, position in enumerate(reading.positions):
        channel = channels[position]
        unit, gain = reading.units.get(position, (channel.unit, 1e6 if channel.unit else 1.0))
        # These readers give one type to all channels, so the name decides if it is a brain type.
        kind = (
            OTHER if position in reading.others else "" if channel.kind == BRAIN else channel.kind
        )
        described = (channel.name, channel.sfreq, channel.n_samples, unit, frames, index)
        signal = FrameSignal(*described, gain=float(gain), kind=kind, highpass=channel.highpass)
        yield Track(excerpts(signal, reading.spans), stretches)
