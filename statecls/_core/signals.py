"""One channel's samples, read on demand. Each kind of storage is a subclass of `Signal`."""

import threading
import uuid
from abc import ABC, abstractmethod
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from statecls._core.types import Array
from statecls.errors import InputError

MICROVOLTS = "uV"
BRAIN, OTHER = "brain", "other"

# MNE calls a channel "eeg" whenever the file gives no type, so there the name has to decide.
_MNE_KINDS = {"eeg": "", "ecog": BRAIN, "seeg": BRAIN, "dbs": BRAIN}
_MNE_VOLTAGE_TYPES = (*_MNE_KINDS, "ecg", "eog", "emg")


@dataclass(frozen=True, eq=False)
class Signal(ABC):
    """A named channel with its own sampling rate.

    Samples are numbered consecutively through all segments; gaps take up no samples.

    `unit` is `"uV"` if `read` gives microvolts, and otherwise the unit that the file states. It
    is empty if that unit would make the amplitude impossible. `kind` is `"brain"` or `"other"` if
    the source gives the channel's type; if it is empty, the name decides. `highpass` is the
    cut-off in Hz of a high-pass filter that the source declares, or 0.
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
        """Like `read`, but without a copy where possible. Do not write to the result."""
        return self.read(start, stop)

    @classmethod
    def read_several(cls, signals: Sequence[Self], start: int, stop: int) -> Array:
        """`read_together` for signals of this class. Override it where they can share work."""
        return np.array([signal.peek(start, stop) for signal in signals])

    @classmethod
    def read_variation(cls, signals: Sequence[Self], start: int, stop: int) -> Array:
        """`read_several` for a caller that removes each row's mean.

        A row may be off by a constant, and in single precision if that loses nothing.
        """
        return cls.read_several(signals, start, stop)


def read_together(signals: Sequence[Signal], start: int, stop: int) -> Array:
    """Signals x samples as a new float64 array. The signals must have one rate and one length."""
    if len(signals) == 1:
        return signals[0].read(start, stop)[None]
    return _shared_class(signals).read_several(signals, start, stop)


def read_variation(signals: Sequence[Signal], start: int, stop: int) -> Array:
    """`read_together`, but faster for some files; see `Signal.read_variation`."""
    return _shared_class(signals).read_variation(signals, start, stop)


def _shared_class(signals: Sequence[Signal]) -> type[Signal]:
    return type(signals[0]) if len(set(map(type, signals))) == 1 else Signal


def alike_signals(signals: Sequence[Signal]) -> list[list[int]]:
    """The positions of the signals, in groups that `read_together` accepts."""
    groups = defaultdict(list)
    for i, signal in enumerate(signals):
        groups[signal.sfreq, signal.n_samples].append(i)
    return list(groups.values())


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
    """A channel of an `mne.io.Raw`, which stores volts. `factor` converts to the signal's unit."""

    raw: Any
    factor: float = 1e6

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty(0)
        # MNE crops, resamples and reorders a Raw in place.
        if self.name not in self.raw.ch_names or self.raw.n_times != self.n_samples:
            raise InputError("The mne Raw has changed since it became a Recording: make a new one.")
        picks = [self.raw.ch_names.index(self.name)]
        samples = self.raw.get_data(picks=picks, start=start, stop=stop, verbose="error")[0]
        return samples * self.factor


@dataclass(frozen=True, eq=False)
class WeightedSignal(Signal):
    """A weighted sum of other signals."""

    terms: tuple[tuple[float, Signal], ...]

    def read(self, start: int, stop: int) -> Array:
        return self.read_several([self], start, stop)[0]

    @classmethod
    def read_several(cls, signals: Sequence[Self], start: int, stop: int) -> Array:
        """Read each term once: the neighbouring pairs of a montage share an electrode."""
        terms = list(dict.fromkeys(term for signal in signals for _, term in signal.terms))
        samples = dict(zip(terms, read_together(terms, start, stop), strict=True))
        totals = np.empty((len(signals), len(samples[terms[0]])))
        for total, signal in zip(totals, signals, strict=True):
            if [weight for weight, _ in signal.terms] == [1, -1]:  # A bipolar pair, in one pass.
                first, second = (samples[term] for _, term in signal.terms)
                np.subtract(first, second, out=total)
                continue
            (weight, term), *others = signal.terms
            np.multiply(weight, samples[term], out=total)
            for weight, term in others:
                total += weight * samples[term]
        return totals


@dataclass(frozen=True, eq=False)
class MeanSignal(Signal):
    """At each sample, the mean of the signals that have a finite value there.

    Every channel of an average montage asks for the same ranges, so recent ranges are cached under
    `key`. The cache is outside the signal, so that it is not pickled with it.
    """

    signals: tuple[Signal, ...]
    key: uuid.UUID = field(default_factory=uuid.uuid4)

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        size = max(stop - start, 0)
        return _MEAN_CACHE.get(
            (self.key, start, stop), size, lambda: self._mean(start, size)
        ).copy()

    def _mean(self, start: int, size: int) -> Array:
        total, count = np.zeros(size), np.zeros(size)
        for signal in self.signals:
            samples = signal.read(start, start + size)
            present = np.isfinite(samples)
            np.add(total, samples, out=total, where=present)
            count += present
        return np.divide(total, count, out=np.full(size, np.nan), where=count > 0)


@dataclass
class _CacheEntry:
    """One cached array. `samples` is None until it has been computed."""

    size: int
    lock: threading.Lock = field(default_factory=threading.Lock)
    samples: Array | None = None


class _RangeCache:
    """A least-recently-used cache of arrays.

    If several threads ask for one array, the first computes it and the others wait.
    """

    def __init__(self, max_ranges: int, max_samples: int) -> None:
        self._max_ranges, self._max_samples = max_ranges, max_samples
        self._entries: OrderedDict[object, _CacheEntry] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: object, size: int, compute: Callable[[], Array]) -> Array:
        with self._lock:
            entry = self._entries.setdefault(key, _CacheEntry(size))
            self._entries.move_to_end(key)
            while len(self._entries) > 1 and self._is_overfull():
                self._entries.popitem(last=False)
        with entry.lock:
            if entry.samples is None:
                entry.samples = compute()
            return entry.samples

    def _is_overfull(self) -> bool:
        n_samples = sum(entry.size for entry in self._entries.values())
        return len(self._entries) > self._max_ranges or n_samples > self._max_samples


_MEAN_CACHE = _RangeCache(max_ranges=64, max_samples=1 << 24)  # Up to 128 MiB of float64.


def weighted_sum(name: str, terms: Sequence[tuple[float, Signal]]) -> Signal:
    """The sum of `(weight, signal)` terms that share a rate and a unit. The first sets the kind."""
    first = terms[0][1]
    highpass = max(signal.highpass for _, signal in terms)
    return WeightedSignal(
        name,
        first.sfreq,
        first.n_samples,
        first.unit,
        tuple(terms),
        kind=first.kind,
        highpass=highpass,
    )


def mean_signal(signals: Sequence[Signal]) -> Signal:
    """The mean of signals that share a rate and a unit."""
    first = signals[0]
    return MeanSignal("mean", first.sfreq, first.n_samples, first.unit, tuple(signals))


def raw_signals(raw: Any) -> list[Signal]:
    """Every channel of an `mne.io.Raw`. Those that it marks as bad are of kind `"other"`."""
    return [
        RawSignal(
            name=name,
            sfreq=float(raw.info["sfreq"]),
            n_samples=int(raw.n_times),
            unit=MICROVOLTS if mne_type in _MNE_VOLTAGE_TYPES else "",
            raw=raw,
            factor=1e6 if mne_type in _MNE_VOLTAGE_TYPES else 1.0,
            highpass=float(raw.info["highpass"] or 0),
            kind=OTHER if name in raw.info["bads"] else _MNE_KINDS.get(mne_type, OTHER),
        )
        for name, mne_type in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
