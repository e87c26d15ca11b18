"""What a `Recording` takes from MNE's objects. They are recognised without importing MNE."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from statecls._core.annotations import CHANNEL_LINK, Annotation, marks_bad_data
from statecls._core.calibration import impossible_amplitude
from statecls._core.signals import MICROVOLTS, Signal, raw_signals
from statecls._core.units import voltage_factor


def is_raw(value: Any) -> bool:
    """Whether `value` is an `mne.io.Raw`."""
    return hasattr(value, "ch_names") and hasattr(value, "n_times")


def is_mne_annotations(value: Any) -> bool:
    """Whether `value` is an `mne.Annotations`."""
    return hasattr(value, "orig_time") and hasattr(value, "description")


def stated_raw_signals(raw: Any, unit: str | None) -> list[Signal]:
    """The channels of a Raw, stated so that a `unit` from the user corrects the right mistake.

    A Raw holds volts, so `unit` normally says what its numbers are in instead. But if they are
    impossibly small, MNE has taken a file's volts or millivolts for microvolts, and `unit` says
    what that file was in. On a sound Raw, both "V" and "uV" change nothing.
    """
    signals: list[Any] = raw_signals(raw)
    if fault := impossible_amplitude(signals):
        in_volts = fault.is_too_large
    else:
        in_volts = unit is not None and voltage_factor(unit) != 1
    return [
        replace(s, unit="V", factor=1.0) if in_volts and s.unit == MICROVOLTS else s
        for s in signals
    ]


def raw_annotations(raw: Any) -> tuple[Annotation, ...]:
    """The annotations of an `mne.io.Raw`, in seconds from its first sample."""
    return _as_annotations(raw.annotations, raw.first_time)


def raw_start(raw: Any) -> tuple[date | None, time | None]:
    """The date and the time of day of the first sample of an `mne.io.Raw`."""
    if raw.info["meas_date"] is None:
        return None, None
    start = raw.info["meas_date"] + timedelta(seconds=raw.first_time)
    return start.date(), start.time()


def from_first_sample(
    notes: Any, start: datetime | None, first_time: float, own: Sequence[Annotation]
) -> tuple[Annotation, ...]:
    """An `mne.Annotations`, timed from the first sample of a recording that began at `start`.

    Annotations with an `orig_time` count from that. Those without count from the first sample,
    unless they were taken from the Raw itself: MNE has then added `first_time` to them. They are
    recognised by being among its `own` annotations.
    """
    if notes.orig_time is not None:
        origin = notes.orig_time.replace(tzinfo=None)
        return _as_annotations(notes, (start - origin).total_seconds() if start else first_time)
    shifted = _as_annotations(notes, first_time)
    own_onsets = {round(note.onset, 6) for note in own}
    is_own = all(round(note.onset, 6) in own_onsets for note in shifted)
    return shifted if is_own else _as_annotations(notes, 0.0)


def _as_annotations(notes: Any, origin: float) -> tuple[Annotation, ...]:
    """An `mne.Annotations`, timed from `origin`. A bad stretch keeps the channels that it names."""
    rows = zip(notes.onset, notes.duration, notes.description, notes.ch_names, strict=True)
    return tuple(
        Annotation(round(float(onset - origin), 9), float(duration), f"{text}{link}")
        for onset, duration, text, channels in rows
        for link in [CHANNEL_LINK + name for name in channels if marks_bad_data(text)] or [""]
    )
