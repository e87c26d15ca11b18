"""`Stretch`: a short part of a recording, band-passed and measured channel by channel."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from statecls._core.recording import Recording
from statecls._core.signals import Signal, alike_signals, read_variation
from statecls._core.types import Array, Interval
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.blocks import mirror_padded
from statecls.features.reading import segment_at

_PADDING_SECONDS = 2.0  # On either side, for the filters to settle.
_MIN_SFREQ = 83.0  # Hz. `ChannelFeatures` leaves slower channels out too.
_SAMPLES_AT_ONCE = 2**20  # Over all channels that are filtered together.
_MAX_THINNING = 16
_NEGLIGIBLE_GAIN = 1e-3  # Frequencies with less are dropped when the samples are thinned.


def without_slow_channels(recording: Recording) -> Recording:
    """Leave out channels that are sampled too slowly to hold EEG, unless all are."""
    fast = [s.name for s in recording.signals if s.sfreq >= min(_MIN_SFREQ, recording.sfreq)]
    return recording if len(fast) == len(recording.signals) else recording.pick(fast)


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

    def levels(self, bands: Sequence[Interval]) -> Array:
        """Pieces x channels x bands: the logarithm of the root mean square."""
        power = self._measure(bands, _mean_squares, may_thin=True)
        return np.log(np.maximum(power, 1e-300)) / 2

    def peak_to_peak(self, band: Interval) -> Array:
        """Pieces x channels: the range of the signal in this band."""
        return self._measure([band], lambda pieces: np.ptp(pieces, axis=2))[..., 0]

    def _measure(
        self, bands: Sequence[Interval], reduce: Callable[[Array], Array], *, may_thin: bool = False
    ) -> Array:
        """Pieces x channels x bands of what `reduce` makes of channels x pieces x samples.

        A piece is NaN if the raw signal is constant or has a NaN in it. With `may_thin`, a piece
        has only as many evenly spaced samples as its band needs.
        """
        signals = self.recording.signals
        count = max(int((self.span[1] - self.span[0]) / self.step + 1e-6), 1)
        values = np.empty((count, len(signals), len(bands)))
        for channels in alike_signals(signals):
            n_samples = (count * self.step + 2 * _PADDING_SECONDS) * signals[channels[0]].sfreq
            size = max(int(_SAMPLES_AT_ONCE / n_samples) // 4, 1) * 4  # The FFT takes four at once.
            for batch in (channels[i : i + size] for i in range(0, len(channels), size)):
                filtered = self._filtered([signals[i] for i in batch], count, bands, may_thin)
                for i, (pieces, has_signal) in enumerate(filtered):
                    values[:, batch, i] = np.where(has_signal, reduce(pieces), np.nan).T
        return values

    def _filtered(
        self, signals: Sequence[Signal], count: int, bands: Sequence[Interval], may_thin: bool
    ) -> Iterator[tuple[Array, Array]]:
        """For each band: channels of one rate x pieces x samples, and which pieces have signal."""
        sfreq = signals[0].sfreq
        segment = int(segment_at(self.recording, np.array(self.span[0])))
        segment_start, segment_stop = self.recording.sample_spans(signals[0])[segment]
        times = self.span[0] - self.recording.segments[segment][0] + self.step * np.arange(count)
        size = min(max(int(self.step * sfreq), 2), segment_stop - segment_start)
        starts = np.minimum(
            segment_start + np.round(times * sfreq).astype(int), segment_stop - size
        )

        # Read the pieces, with as much of the padding as the segment has.
        padding = round(_PADDING_SECONDS * sfreq)
        origin, stop = max(starts[0] - padding, segment_start), starts[-1] + size + padding
        samples = read_variation(signals, origin, min(stop, segment_stop))
        raw = _pieces(samples, starts - origin, size)
        with np.errstate(invalid="ignore"):
            ranges = raw.max(axis=2) - raw.min(axis=2)
        has_signal = np.isfinite(ranges) & (ranges > 0)

        # Mirror the rest of the padding, so that the FFT's wrap-around stays away from the pieces.
        before = padding - (starts[0] - origin)
        # Samples can be thinned by any factor that keeps the edges of the pieces among them.
        edges = starts - origin + before
        factor = int(np.gcd.reduce([_MAX_THINNING, size, *edges])) if may_thin else 1
        length = factor * _fft_length(int(edges[-1] + size + padding) // factor + 1)
        spectra = fft.rfft(_padded(samples, before, length), overwrite_x=True)
        for band in bands:
            step = _thinning(band, sfreq, factor)
            gain = _gain(band, sfreq, length, step)
            filtered = fft.irfft(spectra[:, : len(gain)] * gain, length // step, overwrite_x=True)
            yield _pieces(filtered[: len(signals)], edges // step, size // step), has_signal


def _mean_squares(pieces: Array) -> Array:
    return np.einsum("cps,cps->cp", pieces, pieces) / pieces.shape[2]


def _fft_length(shortest: int) -> int:
    """Round up to 4, 5, 6 or 8 times a power of two. The gains can then be reused."""
    unit = 2 ** max(shortest.bit_length() - 3, 0)
    return next(n * unit for n in (4, 5, 6, 8) if n * unit >= shortest)


def _padded(samples: Array, before: int, length: int) -> Array:
    """Rows of `length` for the FFT: without NaN or mean, and mirrored as by `mirror_padded`."""
    means = np.einsum("cs->c", samples) / samples.shape[1]
    for row in np.flatnonzero(~np.isfinite(means)):
        samples[row] = interpolate_nans(samples[row])
        means[row] = samples[row].mean()
    padded = mirror_padded(samples, means[:, None], before, length)
    # The FFT takes four rows at once, in less time than two or three that are left over.
    if (n_spare := -len(padded) % 4) in (1, 2):
        return np.vstack([padded, np.zeros((n_spare, length), np.float32)])
    return padded


def _pieces(samples: Array, starts: Array, size: int) -> Array:
    """Channels x pieces x samples; a view if the pieces follow each other exactly."""
    if (starts[1:] - starts[:-1] == size).all():
        return samples[:, starts[0] : starts[-1] + size].reshape(len(samples), -1, size)
    return sliding_window_view(samples, size, axis=1)[:, starts]


def _thinning(band: Interval, sfreq: float, factor: int) -> int:
    """Halve `factor` until the band fits below the Nyquist frequency of the thinned samples."""
    while factor > 1:
        nyquist = sfreq / factor / 2
        if nyquist > band[1] and _butterworth(band, nyquist) < _NEGLIGIBLE_GAIN:
            break
        factor //= 2
    return factor


def _butterworth(band: Interval, freqs: Any) -> Any:
    """The gain of a second-order Butterworth band-pass that is run forwards and backwards."""
    low, high = band
    return 1 / (1 + ((freqs**2 - low * high) / (freqs * (high - low))) ** 4)


@lru_cache(maxsize=32)
def _gain(band: Interval, sfreq: float, length: int, step: int) -> Array:
    """The filter's gain at each bin, for a result with one sample in the middle of every `step`."""
    freqs = np.maximum(fft.rfftfreq(length // step, step / sfreq), 1e-6)
    shift = np.exp(1j * np.pi * freqs * (step - 1) / sfreq) if step > 1 else 1
    return (_butterworth(band, freqs) * shift / step).astype(np.complex64)
