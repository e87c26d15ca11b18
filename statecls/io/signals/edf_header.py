"""The header of an EDF or BDF file (Kemp et al. 1992; EDF+: Kemp and Olivan 2003).

After the header come data records of equal length. Each holds a run of samples of every
channel in turn. The fields that identify the patient and the day are never decoded.
"""

import math
import re
import zlib
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import BinaryIO

from statecls.errors import InputError, warn
from statecls.io.signals.source import MAX_CLAIMED_SECONDS, damaged_file_error
from statecls.io.tables.text import byte_encoding_of

_BLOCK_BYTES = 256
"""Bytes in the fixed part of the header, and in each channel's part."""

_LAYOUT_START = 244
"""From this byte on, the header says where samples lie and how they are scaled."""

_CHANNEL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
}
"""The width in bytes of each field that describes a channel, in the header's order."""

_ANNOTATION_LABELS = ("edf annotations", "bdf annotations")
_HIGHPASS = re.compile(r"\b(hpf?|high[ -]?pass|lff|tc)[ :=]*(\d*\.?\d+) ?(m?hz|s(?=ec|\b))?")


@dataclass(frozen=True)
class Channel:
    """One channel's place in a record, and its scale: physical = gain × digital + offset.

    `gain` is zero if the header's ranges give no scale. `highpass` is in Hz, and zero if the header
    names no such filter.
    """

    label: str
    unit: str
    first_byte: int
    samples_per_record: int
    gain: float
    offset: float
    highpass: float

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in _ANNOTATION_LABELS


@dataclass(frozen=True)
class Layout:
    """Where the data records of a file lie."""

    path: Path
    header_bytes: int
    record_bytes: int
    sample_bytes: int
    n_records: int
    record_duration: float
    checksum: int

    def position(self, record: int) -> int:
        """The byte at which `record` starts."""
        return self.header_bytes + record * self.record_bytes

    def matches(self, file: BinaryIO) -> bool:
        """Whether the newly opened `file` still has this layout and all its records."""
        same = _checksum(file.read(self.header_bytes)) == self.checksum
        return same and file.seek(0, 2) >= self.position(self.n_records)


@dataclass(frozen=True)
class Header:
    """What is needed to find and scale a file's samples."""

    layout: Layout
    channels: list[Channel]
    discontinuous: bool
    start_time: time | None
    start_date: date | None

    @property
    def has_signals(self) -> bool:
        return not all(channel.holds_annotations for channel in self.channels)


class _BadHeaderError(Exception):
    """A header field is impossible."""


def is_edf(start: bytes) -> bool:
    """Whether a file that begins with these bytes is EDF or BDF."""
    return start[:8] == b"\xffBIOSEMI" or _text(start[:8]) == "0"


def read_header(path: Path) -> Header:
    """Read the header and check it against the size of the file."""
    with path.open("rb") as file:
        fixed = file.read(_BLOCK_BYTES)
        if not is_edf(fixed):
            raise InputError(
                f"{path} is not an EDF or BDF file: export it as one, "
                "or open it with MNE and pass the Raw."
            )
        try:
            return _parse_header(path, fixed, file)
        except _BadHeaderError as error:
            raise damaged_file_error(path, str(error)) from None


def _parse_header(path: Path, fixed: bytes, file: BinaryIO) -> Header:
    """Parse the header. `fixed` is its first 256 bytes, whose offsets the EDF standard sets."""
    if len(fixed) < _BLOCK_BYTES:
        raise _BadHeaderError("it ends inside its header")
    n_channels = _integer(fixed[252:256], "number of channels", minimum=1)
    header_bytes = _BLOCK_BYTES * (n_channels + 1)
    stated_bytes = _integer(fixed[184:192], "header size", minimum=0, if_blank=header_bytes)
    misfit = _BadHeaderError(f"a header of {stated_bytes} bytes does not fit {n_channels} channels")
    header = fixed + file.read(header_bytes - _BLOCK_BYTES)
    if len(header) < header_bytes:
        cut_off = _BadHeaderError("it ends inside its header")
        raise cut_off if stated_bytes == header_bytes else misfit

    # BDF starts with the byte 255 and has 24-bit samples. EDF has 16-bit samples.
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    channels = _channels(header, n_channels, sample_bytes)
    if not channels:
        raise _BadHeaderError("it holds no signals")
    duration = _number(fixed[244:252], "record duration")
    if not (1e-7 <= duration < 1e8 or all(channel.holds_annotations for channel in channels)):
        raise _BadHeaderError(f"its records last {duration:g} s")
    record_bytes = sample_bytes * sum(channel.samples_per_record for channel in channels)
    claimed = _integer(fixed[236:244], "number of records", minimum=-1, if_blank=-1)
    data_bytes = file.seek(0, 2) - header_bytes
    # A wrong header size does no harm if the file's size confirms the right one.
    if stated_bytes != header_bytes and data_bytes != claimed * record_bytes:
        raise misfit
    n_records = _count_records(path, claimed, data_bytes, record_bytes, duration)
    layout = Layout(
        path, header_bytes, record_bytes, sample_bytes, n_records, duration, _checksum(header)
    )
    discontinuous = fixed[192:197].upper() in (b"EDF+D", b"BDF+D")
    start = _parse_start_time(fixed[176:184]), _parse_start_date(fixed[168:176])
    return Header(layout, channels, discontinuous, *start)


def _parse_start_date(field: bytes) -> date | None:
    """None for 1 January 1985, which EDF+ prescribes for a date that is withheld."""
    try:
        day, month, year = map(int, re.findall(r"\d+", _text(field)))
        parsed = date(year + (1900 if year >= 85 else 2000), month, day)
    except ValueError:
        return None
    return None if parsed == date(1985, 1, 1) else parsed


def _parse_start_time(field: bytes) -> time | None:
    parts = re.fullmatch(r"([01]?\d|2[0-3])\D+([0-5]?\d)\D+([0-5]?\d)", _text(field))
    return time(int(parts[1]), int(parts[2]), int(parts[3])) if parts else None


def _channels(header: bytes, n_channels: int, sample_bytes: int) -> list[Channel]:
    """The channels that have samples. The header lists all labels, then all transducers, ..."""
    described: list[dict[str, bytes]] = [{} for _ in range(n_channels)]
    position = _BLOCK_BYTES
    for name, width in _CHANNEL_FIELDS.items():
        for fields in described:
            fields[name] = header[position : position + width]
            position += width
    channels, first_byte, faults = [], 0, []
    for fields in described:
        if count := _integer(fields["samples per record"], "samples per record", minimum=0):
            label, unit = _text(fields["label"]), _text(fields["unit"])
            try:
                scale = (0.0, 0.0) if label.casefold() in _ANNOTATION_LABELS else _scale(fields)
            except _BadHeaderError as fault:
                scale = (0.0, 0.0)
                faults.append(fault)
            highpass = _highpass(fields["filters"])
            channels.append(Channel(label, unit, first_byte, count, *scale, highpass))
            first_byte += count * sample_bytes
    # Recorders write anything for a spare input. Only a header without any valid range is damaged.
    if faults and not any(channel.gain for channel in channels):
        raise faults[0]
    return channels


def _highpass(field: bytes) -> float:
    """The cut-off in Hz, from `HP:0.5Hz` or from a time constant as in `HP:0.3s` or `TC:0.3`."""
    found = _HIGHPASS.search(_text(field).casefold().replace(",", "."))
    if not found or not (value := float(found[2])):
        return 0.0
    if found[3] == "s" or (found[1] == "tc" and not found[3]):
        return 1 / (2 * math.pi * value)
    return value / 1000 if found[3] == "mhz" else value


def _scale(fields: dict[str, bytes]) -> tuple[float, float]:
    """The gain and offset that map the digital range onto the physical range; 0 if blank."""
    names = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
    if not all(_text(fields[name]) for name in names):
        return 0.0, 0.0
    low, high, digital_low, digital_high = (_number(fields[name], name) for name in names)
    gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
    return gain, low - gain * digital_low


def _count_records(
    path: Path, claimed: int, data_bytes: int, record_bytes: int, duration: float
) -> int:
    """How many records to read. A recorder that failed claims -1, 0 or the number it planned."""
    complete, extra_bytes = divmod(data_bytes, record_bytes)
    if not complete:
        raise _BadHeaderError("it holds no whole data record")
    if (claimed - complete) * duration > MAX_CLAIMED_SECONDS:
        raise _BadHeaderError(f"its header claims {claimed} data records, but it holds {complete}")
    if claimed > complete + 1:
        warn(
            f"{path} is cut off after {complete * duration:g} s of the {claimed * duration:g} s in "
            "its header, and is read that far: unless recording stopped early, copy it again."
        )
    elif claimed > complete or (claimed <= 0 and extra_bytes):
        warn(f"{path} is cut off in its last data record: the {complete} whole ones are read.")
    elif 0 < claimed < complete:
        warn(f"{path} has room for {complete} data records: the {claimed} in its header are read.")
    return min(claimed, complete) if claimed > 0 else complete


def _checksum(header: bytes) -> int:
    """A checksum of the layout fields. It omits the record count, which grows while recording."""
    return zlib.crc32(header[_LAYOUT_START:])


def _text(field: bytes) -> str:
    field = field.partition(b"\0")[0]
    return " ".join(field.decode(byte_encoding_of(field), errors="replace").split())


def _number(field: bytes, name: str) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise _BadHeaderError(f"its {name} is {_text(field)!r}")
    return value


def _integer(field: bytes, name: str, minimum: int, if_blank: int | None = None) -> int:
    if if_blank is not None and not _text(field):
        return if_blank
    value = _number(field, name)
    if value < minimum or not value.is_integer():
        raise _BadHeaderError(f"its {name} is {_text(field)!r}")
    return int(value)
