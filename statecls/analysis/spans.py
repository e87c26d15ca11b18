"""The recorded parts of a span of time, and the epochs that fit into them."""

import numpy as np

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array, Interval
from statecls._core.windowing import check_holds_a_sample
from statecls.errors import InputError

_HARMLESS_GAPS = 6 * 3600.0  # Seconds in all.
_MAX_GAP_FACTOR = 10  # Beyond those, the seconds of gaps for each recorded second.


def recorded_parts(recording: Recording, span: Interval) -> list[Interval]:
    """The parts of `span` that were recorded, that is, `span` without the gaps."""
    parts = [(max(start, span[0]), min(end, span[1])) for start, end in recording.segments]
    return [(start, end) for start, end in parts if end > start]


def refuse_long_gaps(recording: Recording, span: Interval, advice: str) -> None:
    """Refuse a span that is nearly all gaps, for an analysis that would work through them."""
    recorded = sum(end - start for start, end in recorded_parts(recording, span))
    if span[1] - span[0] - recorded > max(_HARMLESS_GAPS, _MAX_GAP_FACTOR * recorded):
        raise InputError(
            f"Only {recorded:g} s of {span[0]:.0f}-{span[1]:.0f} s were recorded: {advice}."
        )


def epoch_onsets(recording: Recording, span: Interval | None, epoch: float) -> Array:
    """The onsets of the whole epochs in `span`, in seconds. Epochs restart after each gap."""
    check_positive("epoch", epoch)
    check_holds_a_sample("An epoch", epoch, recording)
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
