"""Checks of vendor formats' headers that MNE does not make, and details that it drops."""

import gzip
import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from statecls._core.pauses import Pause, timed_pauses
from statecls.errors import InputError, warn
from statecls.io.signals.companions import companion_file, data_file, entries, read_sections
from statecls.io.signals.mat5 import load_mat5
from statecls.io.signals.source import MAX_CHANNELS, MAX_CLAIMED_SECONDS, damaged_file_error
from statecls.io.signals.variables import is_hdf5
from statecls.io.tables.text import byte_encoding_of

_FIF_TAG = struct.Struct(">iiIi")
_FIF_FILE_ID, _FIF_N_CHANNELS = 100, 200
_BRAINVISION_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_BRAINVISION_CLOCK_TOLERANCE = 0.1  # Seconds.


@dataclass(frozen=True)
class HeaderDetails:
    """Companion files, each channel's unit, the pauses, and the arguments for MNE's reader.

    `late_markers` is a marker file that MNE can read only after it has opened the header. `start`
    is the clock time that this file gives.
    """

    sidecars: list[Path] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    pauses: list[Pause] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    late_markers: Path | None = None
    start: datetime | None = None


def brainvision(path: Path) -> HeaderDetails:
    """Check a BrainVision header, and find its companion files and its channels' units."""
    sections = read_sections(path)
    common, channels = entries(sections, "common infos"), entries(sections, "channel infos")
    if "datafile" not in common or "numberofchannels" not in common:
        raise InputError(f"{path} is not a BrainVision header: copy or export it again.")
    count = int(common["numberofchannels"])
    if not 0 < count <= len(channels):
        raise damaged_file_error(path, f"it claims {count} channels, but lists {len(channels)}")
    binary = entries(sections, "binary infos")
    if (
        common.get("datatype", "TIMEDOMAIN") != "TIMEDOMAIN"
        or binary.get("usebigendianorder") == "YES"
    ):
        raise InputError(f"{path} holds spectra or big-endian samples: export the EEG as EDF.")
    data = data_file(path, common["datafile"], ".eeg")
    sample_seconds = float(common.get("samplinginterval", "nan")) / 1e6
    if "datapoints" in common and (size := _BRAINVISION_BYTES.get(binary.get("binaryformat", ""))):
        claimed, stored = int(common["datapoints"]), data.stat().st_size // (size * count)
        by_channel = common.get("dataorientation") == "VECTORIZED"
        # Some exports count the values of all channels together.
        if claimed not in (stored, stored * count) and (claimed > stored or by_channel):
            cause = f"it claims {claimed} samples, but {data.name} holds {stored}"
            if by_channel or claimed * sample_seconds > MAX_CLAIMED_SECONDS:
                raise damaged_file_error(path, cause)
            warn(f"{path} is cut off ({cause}), and is read that far.")
    fields = (channels[f"ch{number + 1}"].split(",") for number in range(count))
    # The fourth field of a channel is its unit, which is microvolts if it is absent.
    units = ["".join(parts[3:4]).strip() or "µV" for parts in fields]
    markers = companion_file(path, common.get("markerfile", ""), ".vmrk")
    if markers is None:
        return HeaderDetails([data], units, options={"overrides": {"data_fname": data}})
    starts = _new_segments(markers)
    stamps = [(sample * sample_seconds, clock.timestamp()) for sample, clock in starts]
    # While it opens the header, MNE fails on a marker file in a Windows code page.
    is_utf8 = byte_encoding_of(markers.read_bytes()) == "utf-8"
    return HeaderDetails(
        [data, markers],
        units,
        timed_pauses(stamps, _BRAINVISION_CLOCK_TOLERANCE),
        {"overrides": {"data_fname": data, "marker_fname": markers if is_utf8 else False}},
        late_markers=None if is_utf8 else markers,
        start=starts[0][1] if starts else None,
    )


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
        length, position, jumps = file.seek(0, 2), 0, set()
        while position == 0 or position + _FIF_TAG.size <= length:
            file.seek(position)
            kind, _, size, following = _FIF_TAG.unpack(file.read(16).ljust(16, b"\0"))
            if position == 0 and kind != _FIF_FILE_ID:
                raise InputError(f"{path} is not a FIF file: copy or export it again.")
            end = position + _FIF_TAG.size + size
            if end > length:
                raise damaged_file_error(path, "it claims more data than it holds")
            # MNE-C inserts a tag by appending it, so the chain may jump forwards and back again.
            if following in jumps:
                raise damaged_file_error(path, "its tags form a loop")
            if following > 0:
                jumps.add(following)
            if kind == _FIF_N_CHANNELS and int.from_bytes(file.read(4)) > MAX_CHANNELS:
                raise damaged_file_error(path, f"it claims over {MAX_CHANNELS} channels")
            position = length if following < 0 else following or end
    return HeaderDetails()


def _new_segments(markers: Path) -> list[tuple[int, datetime]]:
    """The first sample and the clock time of each `New Segment` marker that gives both."""
    starts = []
    for marker in entries(read_sections(markers), "marker infos").values():
        if found := re.fullmatch(r"New Segment,.*,(\d+),\d*,-?\d*,(\d{20})", marker):
            with suppress(ValueError):  # A date that was withheld is all zeros.
                clock = datetime.strptime(found[2], "%Y%m%d%H%M%S%f").replace(tzinfo=UTC)
                starts.append((int(found[1]) - 1, clock))
    return starts
