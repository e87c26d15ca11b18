"""The annotation channels of EDF+ and BDF+ (Kemp and Olivan 2003).

They hold lists of the form `+onset [0x15 duration] 0x14 text 0x14 ... 0x00`. The first list of
a data record has an empty text, and its onset is the record's start.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.types import Array
from statecls.errors import warn
from statecls.io.signals.edf_header import Channel, Header, Layout
from statecls.io.tables.text import byte_encoding_of

_NUMBER = rb"\d{1,12}(?:\.\d*)?"
_RECORD_START = re.compile(rb"[+-]%b(?=[\x14\x15])" % _NUMBER)
_TIMES = re.compile(rb"([+-]%b)(?:\x15(%b)?)?" % (_NUMBER, _NUMBER))

_NO_TEXT = re.compile(rb"(?:[+-]%b\x14\x14?)?\0*" % _NUMBER)
"""A record that holds at most its own time stamp, as most do."""

_UNTERMINATED_START = re.compile(rb"\A([+-]%b\x14\x14)(?=%b\x14[^\0])" % (_NUMBER, _TIMES.pattern))
"""Nihon Kohden's exports leave out the zero byte between a record's start and the next list."""


def record_starts(header: Header, records: Iterable[int]) -> Array:
    """The time stamp that opens each record's first annotation channel; NaN if there is none."""
    channel = next((channel for channel in header.channels if channel.holds_annotations), None)
    if channel is None:
        return np.array([np.nan for _ in records])
    stamps = map(_RECORD_START.match, channel_bytes(header.layout, channel, records))
    return np.array([float(stamp[0]) if stamp else np.nan for stamp in stamps])


def first_sample_time(header: Header) -> float:
    """Seconds from the header's start time to the first sample, which is time 0."""
    start = float(np.nan_to_num(record_starts(header, [0])[0]))
    # In a file without signals, the first record may start at the first event. Only a start below
    # one second is then the fraction that the header's start time cannot hold.
    return start if header.has_signals or 0 <= start < 1 else 0.0


def annotations_of(header: Header) -> tuple[Annotation, ...]:
    """The annotations of all annotation channels, in time order."""
    layout, origin = header.layout, first_sample_time(header)
    parsed = [
        _parse_list(entry, origin)
        for channel in header.channels
        if channel.holds_annotations
        for content in channel_bytes(layout, channel, range(layout.n_records))
        if not _NO_TEXT.fullmatch(content)
        for entry in _UNTERMINATED_START.sub(b"\\1\0", content).split(b"\0")
        if entry.strip()
    ]
    if lost := parsed.count(None):
        warn(f"{layout.path} has {lost} annotations without a readable time: they are left out.")
    return tuple(sorted((n for notes in parsed for n in notes or ()), key=lambda n: n.onset))


def channel_bytes(layout: Layout, channel: Channel, records: Iterable[int]) -> Iterator[bytes]:
    """The bytes of `channel` in each of `records`."""
    size = channel.samples_per_record * layout.sample_bytes
    with layout.path.open("rb", buffering=0) as file:
        for record in records:
            file.seek(layout.position(record) + channel.first_byte)
            yield file.read(size)


def _parse_list(entry: bytes, origin: float) -> list[Annotation] | None:
    """The annotations in one list, timed from `origin`; None if it has text but no valid time."""
    head, *fields = entry.split(b"\x14")
    texts = [field.decode(byte_encoding_of(field), errors="replace").strip() for field in fields]
    if not (times := _TIMES.fullmatch(head.strip().replace(b",", b"."))):
        return None if any(texts) else []
    onset, duration = round(float(times[1]) - origin, 9), float(times[2] or 0)
    return [Annotation(onset, duration, text) for text in texts if text]
