"""One channel's samples, read on demand. Each kind of storage is a subclass of `Signal`."""

import threading
import uuid
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from statecls._core.types import Array
from statecls.errors import InputError

MICROVOLTS = "uV"
BRAIN, OTHER = "brain", "other"

# MNE calls a channel "eeg" whenever the file does not say, so that type proves nothing.
_MNE_KINDS = {"eeg": "", "ecog": BRAIN, "seeg": BRAIN, "dbs": BRAIN}
_MNE_VOLTAGES = (*_MNE_KINDS, "ecg", "eog", "emg")


@dataclass(frozen=True, eq=False)
class Signal(ABC):
    """A named channel at its own rate. Samples are numbered through all segments, gaps left out.

    `unit` is `"uV"` if `read` gives microvolts, else what the file says. `kind` is `"brain"` or
    `"other"` if the source says which; if it is empty, the name decides. `highpass` is the
    cut-off in Hz of a high-pass filter that the source declares, else 0.
    """

    name: str
    sfreq: float
    n_samples: int
    unit: str
    kind: str = field(default="", kw_only=True)
    highpass: float = field(default=0.0, kw_only=True)

    @abstractmethod
    def read(self, start: int, stop: int) -> Array:
        """Samples `start` to `stop` as a new float64 array."""

    def peek(self, start: int, stop: int) -> Array:
        """The same, but perhaps the signal's own memory, which must not be written to."""
        return self.read(start, stop)


@dataclass(frozen=True, eq=False)
class ArraySignal(Signal):
    """Samples held in memory."""

    samples: Array

    def read(self, start: int, stop: int) -> Array:
        return np.array(self.samples[start:stop], dtype=float)

    def peek(self, start: int, stop: int) -> Array:
        return np.asarray(self.samples[start:stop], dtype=float)


@dataclass(frozen=True, eq=False)
class RawSignal(Signal):
    """A channel of an `mne.io.Raw`, which stores volts."""

    raw: Any

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty(0)
        # MNE crops, resamples and reorders a Raw in place.
        if self.name not in self.raw.ch_names or self.raw.n_times != self.n_samples:
            raise InputError("The mne Raw has changed since it became a Recording: make a new one.")
        picks = [self.raw.ch_names.index(self.name)]
        samples = self.raw.get_data(picks=picks, start=start, stop=stop, verbose="error")[0]
        return samples * 1e6 if self.unit == MICROVOLTS else samples


@dataclass(frozen=True, eq=False)
class WeightedSignal(Signal):
    """A weighted sum of other signals."""

    terms: tuple[tuple[float, Signal], ...]

    def read(self, start: int, stop: int) -> Array:
        (weight, signal), *others = self.terms
        total = weight * signal.read(start, stop)
        for weight, signal in others:
            total += weight * signal.read(start, stop)
        return total


@dataclass(frozen=True, eq=False)
class MeanSignal(Signal):
    """At each sample, the mean of the signals that have a value there.

    Every channel of an average montage asks for the same ranges, so recent ones are kept, under
    `key` and outside the signal, which therefore pickles without them.
    """

    signals: tuple[Signal, ...]
    key: uuid.UUID = field(default_factory=uuid.uuid4)

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        size = max(stop - start, 0)
        return _MEANS.get((self.key, start, stop), size, lambda: self._mean(start, size)).copy()

    def _mean(self, start: int, size: int) -> Array:
        total, count = np.zeros(size), np.zeros(size)
        for signal in self.signals:
            samples = signal.read(start, start + size)
            present = np.isfinite(samples)
            np.add(total, samples, out=total, where=present)
            count += present
        return np.divide(total, count, out=np.full(size, np.nan), where=count > 0)


@dataclass
class _Slot:
    size: int
    lock: threading.Lock = field(default_factory=threading.Lock)
    samples: Array | None = None


class _RecentRanges:
    """The arrays last asked for. Of the threads that want one, the first computes it."""

    def __init__(self, most_ranges: int, most_samples: int) -> None:
        self._most_ranges, self._most_samples = most_ranges, most_samples
        self._slots: OrderedDict[object, _Slot] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: object, size: int, compute: Callable[[], Array]) -> Array:
        with self._lock:
            slot = self._slots.setdefault(key, _Slot(size))
            self._slots.move_to_end(key)
            while len(self._slots) > 1 and self._is_overfull():
                self._slots.popitem(last=False)
        with slot.lock:
            if slot.samples is None:
                slot.samples = compute()
            return slot.samples

    def _is_overfull(self) -> bool:
        held = sum(slot.size for slot in self._slots.values())
        return len(self._slots) > self._most_ranges or held > self._most_samples


_MEANS = _RecentRanges(most_ranges=64, most_samples=1 << 24)


def weighted_sum(name: str, terms: Sequence[tuple[float, Signal]]) -> Signal:
    """The sum of `(weight, signal)` terms that share a rate and a unit. The first sets the kind."""
    like = terms[0][1]
    highpass = max(signal.highpass for _, signal in terms)
    return WeightedSignal(
        name, like.sfreq, like.n_samples, like.unit, tuple(terms), kind=like.kind, highpass=highpass
    )


def mean_signal(signals: Sequence[Signal]) -> Signal:
    """The mean of signals that share a rate and a unit."""
    like = signals[0]
    return MeanSignal("mean", like.sfreq, like.n_samples, like.unit, tuple(signals))


def raw_signals(raw: Any) -> list[Signal]:
    """Every channel of an `mne.io.Raw`. Those that it marks as bad are of kind `"other"`."""
    return [
        RawSignal(
            name=name,
            sfreq=float(raw.info["sfreq"]),
            n_samples=int(raw.n_times),
            unit=MICROVOLTS if mne_type in _MNE_VOLTAGES else "",
            raw=raw,
            highpass=float(raw.info["highpass"] or 0),
            kind=OTHER if name in raw.info["bads"] else _MNE_KINDS.get(mne_type, OTHER),
        )
        for name, mne_type in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
