"""`Stretch`: a short part of a recording, band-passed and measured channel by channel."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval
from statecls.dsp.arrays import interpolate_nans
from statecls.features.reading import segment_at

_PADDING = 2.0  # Seconds for the filters to settle in.


class Stretch(NamedTuple):
    """Reads one stretch of a recording, channel by channel, in pieces of `step` seconds."""

    recording: Recording
    span: Interval
    step: float = 1.0

    def pieces(self, signal: Signal, bands: Sequence[Interval]) -> Iterator[Array]:
        """Pieces x samples for each band. A piece is NaN where the signal is lost or constant."""
        segment = int(segment_at(self.recording, np.array(self.span[0])))
        first, last = self.recording.sample_spans(signal)[segment]
        count = max(int((self.span[1] - self.span[0]) / self.step + 1e-6), 1)
        times = self.span[0] - self.recording.segments[segment][0] + self.step * np.arange(count)
        size = min(max(int(self.step * signal.sfreq), 2), last - first)
        starts = np.minimum(first + np.round(times * signal.sfreq).astype(int), last - size)
        padding = round(_PADDING * signal.sfreq)
        origin = max(starts[0] - padding, first)
        samples = signal.read(origin, min(starts[-1] + size + padding, last))
        raw = sliding_window_view(samples, size)[starts - origin]
        live = np.isfinite(raw).all(axis=1) & (raw != raw[:, :1]).any(axis=1)
        # Mirrored where the segment ends, so that the transform does not wrap a step around.
        before, length = padding - (starts[0] - origin), starts[-1] - starts[0] + size + 2 * padding
        length = fft.next_fast_len(int(length), real=True)
        samples = interpolate_nans(samples)
        padded = np.pad(
            samples - samples.mean(), (before, length - before - len(samples)), "reflect"
        )
        spectrum = fft.rfft(padded.astype(np.float32))
        for band in bands:
            passed = fft.irfft(spectrum * _gain(band, signal.sfreq, length), length)
            pieces = sliding_window_view(passed, size)[starts - origin + before]
            yield np.where(live[:, None], pieces.astype(float), np.nan)

    def levels(self, bands: Sequence[Interval]) -> Array:
        """Pieces x channels x bands: the logarithm of the root mean square."""
        signals = self.recording.signals
        power = [[np.mean(p**2, axis=1) for p in self.pieces(s, bands)] for s in signals]
        return np.log(np.maximum(np.transpose(power, (2, 0, 1)), 1e-300)) / 2


@lru_cache(maxsize=32)
def _gain(band: Interval, sfreq: float, length: int) -> Array:
    """The gain of a second-order Butterworth band-pass that is run forwards and backwards."""
    (low, high), freqs = band, np.maximum(fft.rfftfreq(length, 1 / sfreq), 1e-6)
    return (1 / (1 + ((freqs**2 - low * high) / (freqs * (high - low))) ** 4)).astype(np.float32)
