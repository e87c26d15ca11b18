"""Checks of vendor formats' headers that MNE does not make, and details that it drops."""

import gzip
import re
import struct
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from statecls.errors import InputError, MissingFileError
from statecls.io.signals.mat5 import load_mat5
from statecls.io.signals.source import MAX_CHANNELS, damaged_file_error
from statecls.io.signals.variables import is_hdf5
from statecls.io.tables.text import byte_encoding_of

_MAX_HEADER_BYTES = 50_000_000
_FIF_TAG = struct.Struct(">iiIi")
_FIF_FILE_ID, _FIF_N_CHANNELS = 100, 200
_BRAINVISION_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


@dataclass(frozen=True)
class HeaderDetails:
    """Companion files, each channel's unit, and the seconds at which recording was resumed."""

    sidecars: list[Path] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    resumptions: list[float] = field(default_factory=list)


def brainvision(path: Path) -> HeaderDetails:
    """Check a BrainVision header, and find its companion files and its channels' units."""
    sections = _sections(path)
    common, channels = sections.get("common infos", {}), sections.get("channel infos", {})
    if "datafile" not in common or "numberofchannels" not in common:
        raise InputError(f"{path} is not a BrainVision header: copy or export it again.")
    count = int(common["numberofchannels"])
    if not 0 < count <= len(channels):
        raise damaged_file_error(path, f"it claims {count} channels, but lists {len(channels)}")
    binary = sections.get("binary infos", {})
    if (
        common.get("datatype", "TIMEDOMAIN") != "TIMEDOMAIN"
        or binary.get("usebigendianorder") == "YES"
    ):
        raise InputError(f"{path} holds spectra or big-endian samples: export the EEG as EDF.")
    data = _data_file(path, common["datafile"])
    if "datapoints" in common and (size := _BRAINVISION_BYTES.get(binary.get("binaryformat", ""))):
        claimed, stored = int(common["datapoints"]), data.stat().st_size // (size * count)
        by_channel = common.get("dataorientation") == "VECTORIZED"
        # Some exports count the values of all channels together.
        if claimed not in (stored, stored * count) and (claimed > stored or by_channel):
            raise damaged_file_error(
                path, f"it claims {claimed} samples, but {data.name} holds {stored}"
            )
    markers = [path.parent / common.get("markerfile", ""), path.with_suffix(".vmrk")]
    fields = (channels[f"ch{number + 1}"].split(",") for number in range(count))
    # The fourth field of a channel is its unit, which is microvolts if it is absent.
    units = ["".join(parts[3:4]).strip() or "µV" for parts in fields]
    return HeaderDetails([data, *[file for file in markers if file.is_file()][:1]], units)


def persyst(path: Path) -> HeaderDetails:
    """Check a Persyst layout, and find its data file and the pauses in the recording."""
    sections = _sections(path)
    described = sections.get("fileinfo", {})
    if "file" not in described:
        raise InputError(f"{path} is not a Persyst layout: copy or export it again.")
    order = [int(position) for position in sections.get("channelmap", {}).values()]
    interleaved = described.get("filetype", "interleaved").casefold() == "interleaved"
    if not interleaved or int(described.get("headerlength", 0)) or order != sorted(order):
        raise InputError(f"{path} describes a layout that MNE would misread: export it as EDF.")
    sfreq = float(described["samplingrate"])
    stamps = [(int(k) / sfreq, float(v)) for k, v in sections.get("sampletimes", {}).items()]
    # Recording was paused where the clock and the sample count differ by over a second.
    resumptions = [
        position
        for (before, then), (position, now) in pairwise(stamps)
        if abs((now - then) - (position - before)) > 1
    ]
    return HeaderDetails([_data_file(path, Path(described["file"]).name)], resumptions=resumptions)


def nihon_kohden(path: Path) -> HeaderDetails:
    """Check the signature of a Nihon Kohden file, and find the files that go with it."""
    with path.open("rb") as file:
        if not re.match(rb"(EEG|QI|DAE)-\d", file.read(16)):
            raise InputError(
                f"{path} is not a Nihon Kohden file: if it is BrainVision's, name its .vhdr file."
            )
    parts = (path.with_suffix(suffix) for suffix in (".21E", ".LOG", ".PNT", ".pnt"))
    return HeaderDetails([part for part in parts if part.is_file()])


def eeglab(path: Path) -> HeaderDetails:
    """Check the sizes that an EEGLAB set claims, in either version of the MAT format."""
    if is_hdf5(path):
        import h5py

        with h5py.File(path, "r", locking=False) as file:
            fields = file.get("EEG", file)
            sizes = {k: fields[k][()].item() for k in ("nbchan", "trials") if k in fields}
    else:
        variables = load_mat5(path)
        sizes = variables.get("EEG", variables)
    if sizes.get("nbchan", 1) > MAX_CHANNELS:
        raise damaged_file_error(path, f"it claims {sizes['nbchan']:g} channels")
    if sizes.get("trials", 1) > 1:
        raise InputError(f"{path} is cut into epochs: name the continuous dataset.")
    return HeaderDetails()


def fif(path: Path) -> HeaderDetails:
    """Check a FIF file's chain of tags. Each gives its kind, type, size and the next's position."""
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        length, position = file.seek(0, 2), 0
        while position < length:
            file.seek(position)
            kind, _, size, following = _FIF_TAG.unpack(file.read(16).ljust(16, b"\0"))
            if position == 0 and kind != _FIF_FILE_ID:
                raise InputError(f"{path} is not a FIF file: copy or export it again.")
            end = position + _FIF_TAG.size + size
            if end > length or 0 < following < end:
                raise damaged_file_error(path, "it claims more data than it holds")
            if kind == _FIF_N_CHANNELS and int.from_bytes(file.read(4)) > MAX_CHANNELS:
                raise damaged_file_error(path, f"it claims over {MAX_CHANNELS} channels")
            position = length if following < 0 else following or end
    return HeaderDetails()


def _data_file(header: Path, name: str) -> Path:
    """The data file that a header names, which must lie next to it."""
    if not (header.parent / name).is_file():
        raise MissingFileError(f"{header} keeps its samples in {name!r}: put that file next to it.")
    return header.parent / name


def _sections(path: Path) -> dict[str, dict[str, str]]:
    """The `key=value` lines under each `[section]`, with sections and keys in lower case."""
    with path.open("rb") as file:
        content = file.read(_MAX_HEADER_BYTES)
    sections: dict[str, dict[str, str]] = {}
    entries: dict[str, str] = {}
    for line in content.decode(byte_encoding_of(content), errors="replace").splitlines():
        if heading := re.fullmatch(r"\W?\[(.+)\]", line.strip()):
            entries = sections.setdefault(heading[1].casefold(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            entries[key.strip().casefold()] = value.strip()
    return sections
