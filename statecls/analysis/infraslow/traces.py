"""Reducing one channel to the slow traces from which the infraslow measures are computed.

The channel is read once. The traces have one value per step of 1 / `RATE` seconds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.dsp import infraslow
from statecls.dsp.arrays import interpolate_nans, true_runs
from statecls.dsp.infraslow import BAND, MARGIN, PHASE_FREQS, PHASE_WIDTH, RATE
from statecls.features.reading import read_mirrored

MIN_SECONDS = 100.0  # One cycle of 0.01 Hz. A shorter stretch is not filtered.

_STEPS_PER_BLOCK = round(584 * RATE)  # With a `MARGIN` on each side, a block is 600 s.
_MAX_DROPOUT_STEPS = round(2 * RATE)  # A dropout of up to 2 s is interpolated.


@dataclass(frozen=True)
class Traces:
    """The slow traces of one recorded segment.

    Attributes
    ----------
    wave
        The analytic signal at 0.01-0.1 Hz; NaN at steps that cannot be used.
    phase_bins
        The phase bin at each step, with shape (phase frequencies, steps).
    envelopes
        The amplitude envelopes, with shape (steps, amplitude frequencies).
    jumps
        Mask of the steps that are left out around jumps of the baseline.
    stretches
        The decimated signal of each stretch that was filtered.
    """

    wave: Array
    phase_bins: Array
    envelopes: Array
    jumps: Array
    stretches: list[Array]


def segment_traces(recording: Recording, span: tuple[int, int], amp_freqs: Array) -> Traces:
    """Compute the traces of the first channel, between the two sample numbers in `span`.

    Up to 2 s of missing or constant samples are interpolated. A longer dropout, or a jump of the
    baseline, ends a stretch, and each stretch is filtered on its own.
    """
    signal = recording.signals[0]
    n_steps = int((span[1] - span[0]) / signal.sfreq * RATE + 1e-6)
    decimated, no_signal = np.zeros(n_steps), np.zeros(n_steps, bool)
    envelopes = np.zeros((n_steps, len(amp_freqs)), np.float32)
    starts = range(0, n_steps, _STEPS_PER_BLOCK)
    for start in track(starts, f"Filtering {signal.name}", len(starts)):
        stop = min(start + _STEPS_PER_BLOCK, n_steps)
        block = _reduce_block(signal, span, np.arange(start, stop + 1) / RATE, amp_freqs)
        decimated[start:stop], envelopes[start:stop], no_signal[start:stop] = block

    long_dropouts = _without_short_runs(no_signal)
    jumps = np.zeros(n_steps, bool)
    for stretch in _filterable_stretches(~long_dropouts):
        jumps[stretch] = infraslow.jumps(decimated[stretch])

    wave = np.full(n_steps, np.nan, np.complex64)
    phase_bins = np.zeros((len(PHASE_FREQS), n_steps), np.uint8)
    stretches = _filterable_stretches(~long_dropouts & ~jumps)
    for stretch in stretches:
        detrended = infraslow.without_drift(decimated[stretch])
        wave[stretch] = infraslow.analytic(detrended, *BAND)
        for row, freq in zip(phase_bins, PHASE_FREQS, strict=True):
            low, high = freq - PHASE_WIDTH / 2, freq + PHASE_WIDTH / 2
            row[stretch] = infraslow.phase_bins(infraslow.analytic(detrended, low, high))
    wave[no_signal] = np.nan
    return Traces(wave, phase_bins, envelopes, jumps, [decimated[each] for each in stretches])


def _reduce_block(
    signal: Signal, span: tuple[int, int], edges: Array, amp_freqs: Array
) -> tuple[Array, Array, Array]:
    """The decimated signal, the envelopes, and a mask of the steps without signal.

    The steps lie between `edges`, which are seconds from the start of the segment.
    """
    first = round((edges[0] - MARGIN) * signal.sfreq)
    last = round((edges[-1] + MARGIN) * signal.sfreq)
    samples = read_mirrored(signal, span, span[0] + first, span[0] + last)
    edges = edges - first / signal.sfreq  # Now from the start of `samples`.
    sample_edges = np.round(edges * signal.sfreq).astype(int)
    low = np.minimum.reduceat(samples[: sample_edges[-1]], sample_edges[:-1])
    high = np.maximum.reduceat(samples[: sample_edges[-1]], sample_edges[:-1])
    # A quiet channel may keep one digital value for a moment. A saturated one keeps it for long.
    no_signal = _without_short_runs(low == high)
    no_signal |= ~(np.isfinite(low) & np.isfinite(high))
    if no_signal.all():
        return np.zeros(len(no_signal)), np.zeros((len(no_signal), len(amp_freqs))), no_signal
    samples = interpolate_nans(samples)
    decimated = infraslow.decimate(samples, signal.sfreq, edges[:-1] + 0.5 / RATE)
    return decimated, infraslow.envelopes(samples, signal.sfreq, edges, amp_freqs), no_signal


def _without_short_runs(mask: Array) -> Array:
    """Clear the runs of steps that a dropout of up to 2 s can cause."""
    # Such a dropout touches one step more than its length, unless it starts on a step's edge.
    return ndimage.binary_opening(mask, np.ones(_MAX_DROPOUT_STEPS + 2))


def _filterable_stretches(usable: Array) -> list[slice]:
    """The runs of usable steps that are long enough to filter."""
    runs = true_runs(usable)
    return [slice(start, stop) for start, stop in runs if stop - start >= MIN_SECONDS * RATE]
