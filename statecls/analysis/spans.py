"""The recorded parts of a span of time, and the epochs that fit into them."""

import numpy as np

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array, Interval
from statecls.errors import InputError


def recorded_parts(recording: Recording, span: Interval) -> list[Interval]:
    """The parts of `span` that were recorded, that is, `span` without the gaps."""
    parts = [(max(start, span[0]), min(end, span[1])) for start, end in recording.segments]
    return [(start, end) for start, end in parts if end > start]


def epoch_onsets(recording: Recording, span: Interval | None, epoch: float) -> Array:
    """The onsets of the whole epochs in `span`, in seconds. Epochs restart after each gap."""
    check_positive("epoch", epoch)
    first, last = (0.0, recording.duration) if span is None else span
    onsets = [
        start + epoch * np.arange((end - start + TIME_TOLERANCE) // epoch)
        for start, end in recorded_parts(recording, (first, last))
    ]
    if not any(map(len, onsets)):
        raise InputError(
            f"{recording.name or 'The recording'} holds no whole epoch of {epoch:g} s within "
            f"{first:g}-{last:g} s: choose a longer stretch within 0-{recording.duration:g} s, "
            "or shorter epochs."
        )
    return np.concatenate(onsets)
