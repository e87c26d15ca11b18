"""`Recording`: the channels of one EEG, who it is from, and its labels."""

import hashlib
from collections.abc import Iterable, Sequence
from copy import copy
from datetime import time
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from statecls._core.picking import Finder, brain_signals, listed
from statecls._core.signals import MICROVOLTS, ArraySignal, Signal, raw_signals
from statecls._core.states import TIME_TOLERANCE, StateSequence
from statecls._core.types import Array, Interval
from statecls.errors import InputError, warn

_HASHED_AT_ONCE = 1 << 20


class Annotation(NamedTuple):
    """A note that a file carries, in its own words. It is no label until it is read as one."""

    onset: float
    duration: float
    text: str


class Recording:
    """An EEG recording. Times are seconds from its start.

    Parameters
    ----------
    data
        Channels x samples or one channel, in microvolts; or an `mne.io.Raw`.
    sfreq
        Samples per second, for an array.
    channels
        Names for an array's rows; `ch1`, `ch2`, ... by default. Rows named like ECG or markers,
        and a Raw's bad channels, are left out as by `brain_channels`.
    events
        Labels: a `StateSequence`, or `(onset, duration, state)` rows.
    name, patient
        Identify the recording in tables. Without `patient`, it is a patient of its own.
    segments
        The stretches of time that the samples fill, one after the other, if there are gaps.

    Attributes
    ----------
    signals
        One lazily read `Signal` per channel in use.
    available
        Every channel that the source has, in its order, for `pick` to choose from.
    annotations
        The file's own notes and markers.
    start_time
        The time of day at which it starts, if known. The date is not kept.
    files
        The files that samples, labels and identity came from; the signal file first.
    notes
        The other columns of its row in a cohort table or `participants.tsv`, as text. They may
        identify the patient, and are never written to a report or logged.
    """

    def __init__(
        self,
        data: Any,
        sfreq: float | None = None,
        *,
        channels: Sequence[str] | None = None,
        events: StateSequence | Iterable[tuple[float, float, str]] = (),
        name: str | None = None,
        patient: str | None = None,
        segments: Iterable[Interval] | None = None,
    ) -> None:
        self.available = tuple(_as_signals(data, sfreq, channels))
        self.signals = self.available if _is_signals(data) else brain_signals(self.available)
        self.annotations: tuple[Annotation, ...] = ()
        self.start_time: time | None = None
        self.name = name
        self.patient = patient
        self.files: tuple[Path, ...] = ()
        self.notes: dict[str, str] = {}
        self.segments = _checked_segments(segments, self.signals[0])
        self.events = events

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name or 'without a name'}: {len(self.signals)} ch, "
            f"{self.sfreq:g} Hz, {self.duration:g} s>"
        )

    @property
    def channels(self) -> list[str]:
        """The channels' names."""
        return [signal.name for signal in self.signals]

    @property
    def sfreq(self) -> float:
        """The sampling rate; the highest, where channels differ."""
        return max(signal.sfreq for signal in self.signals)

    @property
    def duration(self) -> float:
        """Seconds from the start to the end, gaps included."""
        return self.segments[-1][1]

    @property
    def events(self) -> StateSequence:
        """The labels. They reach a model through `statecls.labels` alone."""
        return self._events

    @events.setter
    def events(self, events: StateSequence | Iterable[tuple[float, float, str]]) -> None:
        given = events if isinstance(events, StateSequence) else StateSequence(events)
        for start, end, state in given:
            if end > self.duration + 1 / self.sfreq:
                warn(
                    f"{self.name or 'The recording'} ends at {self.duration:g} s, but its "
                    f"{state!r} label covers {start:g}-{end:g} s: the part outside is not used."
                )
        rows = ((start, end - start, state) for start, end, state in given)
        self._events = StateSequence(rows, self.segments)

    def pick(self, channels: str | Sequence[str]) -> Self:
        """The same recording with only these channels, which may be any that are `available`.

        A name is matched exactly, else whatever its letter case, `EEG ` prefix, `-Ref`, `-LE` or
        `-AVG` suffix and trailing dots. T3, T4, T5 and T6 are T7, T8, P7 and P8. A pair such as
        `fp1-f7` that is not stored is `F7-Fp1` negated, or else `Fp1` minus `F7`.
        """
        is_one = isinstance(channels, str) or not isinstance(channels, Iterable)
        names = [channels] if is_one else list(channels)
        if not names:
            raise InputError(f"No channel was named: choose from {listed(self.channels)}.")
        finder = Finder(self.name or "The recording", self.signals, self.available)
        found = [finder.find(str(name)) for name in names]
        picked = copy(self)
        picked.signals = tuple({signal.name: signal for signal in found}.values())
        return picked

    def brain_channels(self) -> Self:
        """The same recording without ECG, EOG, EMG, respiration, markers, dummies and the like.

        They stay `available`. A channel in doubt is kept, and so are all if none would be left.
        """
        kept = copy(self)
        kept.signals = brain_signals(self.signals)
        return kept

    def get_data(self, tmin: float = 0.0, tmax: float | None = None) -> Array:
        """Channels x samples from `tmin` to `tmax`, with NaN in gaps."""
        if any(signal.sfreq != self.sfreq for signal in self.signals):
            raise InputError("The channels differ in sampling rate: pick ones that share a rate.")
        tmax = self.duration if tmax is None else min(tmax, self.duration)
        if not 0 <= tmin <= tmax:
            raise InputError(f"Cannot read {tmin:g}-{tmax:g} s: stay within 0-{self.duration:g} s.")
        first, last = round(tmin * self.sfreq), round(tmax * self.sfreq)
        data = np.full((len(self.signals), last - first), np.nan)
        spans = self.sample_spans(self.signals[0])
        for (onset, _), (start, stop) in zip(self.segments, spans, strict=True):
            shift = round(onset * self.sfreq) - start
            start, stop = max(start, first - shift), min(stop, last - shift)
            if start < stop:
                columns = slice(start + shift - first, stop + shift - first)
                data[:, columns] = [signal.read(start, stop) for signal in self.signals]
        return data

    def sample_spans(self, signal: Signal) -> list[tuple[int, int]]:
        """For each segment, its first sample in `signal` and the one after its last."""
        seconds = np.cumsum([0, *(end - start for start, end in self.segments)])
        bounds = np.minimum(np.round(seconds * signal.sfreq), signal.n_samples).astype(int).tolist()
        return list(pairwise(bounds))

    def fingerprint(self) -> str:
        """SHA-256 of the samples, rates and segments: the same for the same data in any file."""
        shapes = [(float(signal.sfreq), signal.n_samples) for signal in self.signals]
        digest = hashlib.sha256(repr((self.segments, shapes)).encode())
        for start in range(0, max(n_samples for _, n_samples in shapes), _HASHED_AT_ONCE):
            for signal in self.signals:
                if start < signal.n_samples:
                    stop = min(start + _HASHED_AT_ONCE, signal.n_samples)
                    digest.update(signal.read(start, stop).tobytes())
        return digest.hexdigest()


def _is_signals(data: Any) -> bool:
    return isinstance(data, list | tuple) and bool(data) and isinstance(data[0], Signal)


def _as_signals(data: Any, sfreq: float | None, channels: Sequence[str] | None) -> list[Signal]:
    if hasattr(data, "ch_names") and hasattr(data, "n_times"):
        if channels is not None or sfreq not in (None, data.info["sfreq"]):
            raise InputError("An mne Raw has its own rate and channel names: leave those out.")
        return raw_signals(data)
    if _is_signals(data):
        return list(data)
    if isinstance(data, str | Path):
        raise InputError(f"Recording takes samples, not a path: use statecls.read({str(data)!r}).")
    if not isinstance(sfreq, Real) or not 0 < float(sfreq) < np.inf:
        raise InputError(f"sfreq={sfreq!r} is no sampling rate: give the samples per second.")
    rows = _checked_array(data)
    names = [f"ch{i + 1}" for i in range(len(rows))] if channels is None else channels
    names = [names] if isinstance(names, str) else names
    if len(names) != len(rows) or len(set(names)) != len(rows):
        raise InputError(f"The data has {len(rows)} channels: give as many different names.")
    return [
        ArraySignal(str(name), float(sfreq), len(row), MICROVOLTS, row)
        for name, row in zip(names, rows, strict=True)
    ]


def _checked_array(data: Any) -> Array:
    try:
        rows = np.atleast_2d(data)
    except ValueError:
        raise InputError("The channels differ in length: give channels x samples.") from None
    if rows.dtype.kind not in "iuf" or rows.ndim > 2 or rows.size == 0:
        raise InputError(
            f"The data has type {rows.dtype} and shape {rows.shape}: "
            "give real numbers, channels x samples."
        )
    if rows.shape[0] > rows.shape[1]:
        raise InputError(
            f"The data has {rows.shape[0]} channels of {rows.shape[1]} samples: "
            "transpose it to channels x samples."
        )
    return np.ma.filled(rows.astype(float), np.nan) if np.ma.is_masked(rows) else rows


def _checked_segments(segments: Iterable[Interval] | None, signal: Signal) -> tuple[Interval, ...]:
    recorded = signal.n_samples / signal.sfreq
    if segments is None:
        return ((0.0, recorded),)
    checked = tuple((float(start), float(end)) for start, end in segments)
    bounds = np.array([0.0, *np.ravel(checked)])
    total = sum(end - start for start, end in checked)
    if np.any(np.diff(bounds) < -TIME_TOLERANCE) or not abs(total - recorded) < 1 / signal.sfreq:
        raise InputError(
            f"The segments cover {total:g} s and the samples {recorded:g} s: "
            "give (start, end) pairs in order, apart, and as long as the samples together."
        )
    return checked
