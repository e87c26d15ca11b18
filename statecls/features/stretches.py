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

_PADDING_SECONDS = 2.0  # On either side, for the filters to settle.


class Stretch(NamedTuple):
    """A part of a recording that is measured in consecutive pieces.

    Attributes
    ----------
    recording
        The recording, with the channels to measure.
    span
        The start and the end in seconds, within one segment.
    step
        The length of a piece in seconds.
    """

    recording: Recording
    span: Interval
    step: float = 1.0

    def pieces(self, signal: Signal, bands: Sequence[Interval]) -> Iterator[Array]:
        """Yield the filtered signal in each band, as pieces x samples.

        A piece is NaN if the raw signal is constant or has a NaN in it.
        """
        segment = int(segment_at(self.recording, np.array(self.span[0])))
        segment_start, segment_stop = self.recording.sample_spans(signal)[segment]
        count = max(int((self.span[1] - self.span[0]) / self.step + 1e-6), 1)
        times = self.span[0] - self.recording.segments[segment][0] + self.step * np.arange(count)
        size = min(max(int(self.step * signal.sfreq), 2), segment_stop - segment_start)
        starts = segment_start + np.round(times * signal.sfreq).astype(int)
        starts = np.minimum(starts, segment_stop - size)

        # Read the pieces, with as much of the padding as the segment has.
        padding = round(_PADDING_SECONDS * signal.sfreq)
        origin = max(starts[0] - padding, segment_start)
        samples = signal.read(origin, min(starts[-1] + size + padding, segment_stop))
        raw = sliding_window_view(samples, size)[starts - origin]
        has_signal = np.isfinite(raw).all(axis=1) & (raw != raw[:, :1]).any(axis=1)

        # Mirror the rest of the padding, so that the FFT's wrap-around stays away from the pieces.
        before = padding - (starts[0] - origin)
        length = fft.next_fast_len(int(starts[-1] - starts[0] + size + 2 * padding), real=True)
        after = length - before - len(samples)
        samples = interpolate_nans(samples)
        padded = np.pad(samples - samples.mean(), (before, after), "reflect")
        spectrum = fft.rfft(padded.astype(np.float32))
        for band in bands:
            filtered = fft.irfft(spectrum * _gain(band, signal.sfreq, length), length)
            pieces = sliding_window_view(filtered, size)[starts - origin + before]
            yield np.where(has_signal[:, None], pieces.astype(float), np.nan)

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
