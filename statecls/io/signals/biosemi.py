"""What BioSemi's recorder says in the Status channel of a BDF file.

The low 16 bits of each sample are triggers. The high byte describes the recorder.
"""

import numpy as np

from statecls._core.annotations import Annotation
from statecls._core.pauses import Pause
from statecls._core.types import Array
from statecls.io.signals.edf_annotations import channel_bytes
from statecls.io.signals.edf_header import Channel, Header, Layout

_NEW_EPOCH = 0b0000_0001  # Bit 16 rises when saving starts, and again after each pause.
_CMS_IN_RANGE = 0b0001_0000  # Bit 20 is low while the amplifier has lost its reference electrode.
_SETTINGS = 0b1010_1110  # The speed mode and the model, which cannot change in a recording.

_SAMPLES_AT_ONCE = 1 << 20


def read_status(header: Header) -> tuple[list[Pause], list[Annotation]]:
    """The pauses, whose duration is not stored, and the stretches that have no valid signal."""
    layout = header.layout
    channel = next((c for c in header.channels if c.label.casefold() == "status"), None)
    if channel is None or layout.sample_bytes != 3:
        return [], []
    samples, values = _changes(layout, channel)
    if not len(values):
        return [], []
    duration = layout.n_records * layout.record_duration
    starts = samples * layout.record_duration / channel.samples_per_record
    resumed = _runs(values & _NEW_EPOCH > 0, starts, duration)
    lost = _runs(values & _CMS_IN_RANGE == 0, starts, duration)
    # Other writers leave that bit at 0 throughout.
    if np.diff(lost).sum() > duration / 2:
        lost = lost[:0]
    return (
        [Pause(start) for start, _ in resumed.tolist()],
        [Annotation(start, end - start, "BAD_CMS_out_of_range") for start, end in lost.tolist()],
    )


def _changes(layout: Layout, channel: Channel) -> tuple[Array, Array]:
    """The samples at which the high byte takes a new value, and those values.

    There are none if the settings vary: another program has then used the bits in its own way.
    """
    samples, values, previous = [], [], -1
    step = max(_SAMPLES_AT_ONCE // channel.samples_per_record, 1)
    for first in range(0, layout.n_records, step):
        records = range(first, min(first + step, layout.n_records))
        content = b"".join(channel_bytes(layout, channel, records))
        high = np.frombuffer(content, np.uint8)[2::3].astype(np.int16)
        changes = np.flatnonzero(np.diff(high, prepend=np.int16(previous)))
        samples.append(changes + first * channel.samples_per_record)
        values.append(high[changes])
        if np.any((values[-1] ^ values[0][0]) & _SETTINGS):
            return np.empty(0), np.empty(0)
        previous = high[-1]
    return np.concatenate(samples), np.concatenate(values)


def _runs(is_true: Array, starts: Array, end: float) -> Array:
    """The start and end of each run of consecutive pieces for which `is_true` holds."""
    edges = np.flatnonzero(np.diff(is_true, prepend=False, append=False))
    return np.append(starts, end)[edges].reshape(-1, 2)
