"""One channel, read once and reduced to the slow traces that infraslow analyses start from."""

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

SHORTEST = 100.0
"""Seconds: one cycle of the band's lowest frequency. Shorter stretches are not filtered."""

_STEPS_AT_ONCE = round(584 * RATE)
_LONGEST_BRIDGED = round(2 * RATE)


@dataclass(frozen=True)
class Traces:
    """A segment in steps of 1 / `RATE` seconds.

    Attributes
    ----------
    wave
        The analytic signal at 0.01-0.1 Hz; NaN at steps that cannot be used.
    bins
        Phase frequencies x steps: the bin of the phase.
    envelopes
        Steps x amplitude frequencies.
    jumps
        The steps that are left out around jumps of the baseline.
    stretches
        The decimated signal of each stretch that was filtered.
    """

    wave: Array
    bins: Array
    envelopes: Array
    jumps: Array
    stretches: list[Array]


def segment_traces(recording: Recording, span: tuple[int, int], amp_freqs: Array) -> Traces:
    """The traces of the first channel's samples in `span`.

    Up to 2 s of missing or constant samples are bridged. More than that, or a jump of the
    baseline, ends a stretch, and each stretch is filtered alone.
    """
    signal = recording.signals[0]
    n_steps = int((span[1] - span[0]) / signal.sfreq * RATE + 1e-6)
    slow, empty = np.zeros(n_steps), np.zeros(n_steps, bool)
    envelopes = np.zeros((n_steps, len(amp_freqs)), np.float32)
    starts = range(0, n_steps, _STEPS_AT_ONCE)
    for start in track(starts, f"Filtering {signal.name}", len(starts)):
        stop = min(start + _STEPS_AT_ONCE, n_steps)
        parts = _reduced(signal, span, np.arange(start, stop + 1) / RATE, amp_freqs)
        slow[start:stop], envelopes[start:stop], empty[start:stop] = parts
    holes = ndimage.binary_opening(empty, np.ones(_LONGEST_BRIDGED + 2))
    jumps = np.zeros(n_steps, bool)
    for run in _long_runs(~holes):
        jumps[run] = infraslow.jumps(slow[run])
    wave = np.full(n_steps, np.nan, np.complex64)
    bins = np.zeros((len(PHASE_FREQS), n_steps), np.uint8)
    runs = _long_runs(~holes & ~jumps)
    for run in runs:
        level = infraslow.without_drift(slow[run])
        wave[run] = infraslow.analytic(level, *BAND)
        for row, freq in zip(bins, PHASE_FREQS, strict=True):
            narrow = infraslow.analytic(level, freq - PHASE_WIDTH / 2, freq + PHASE_WIDTH / 2)
            row[run] = infraslow.phase_bins(narrow)
    wave[empty] = np.nan
    return Traces(wave, bins, envelopes, jumps, [slow[run] for run in runs])


def _reduced(
    signal: Signal, span: tuple[int, int], edges: Array, amp_freqs: Array
) -> tuple[Array, Array, Array]:
    """For the steps between `edges`: the slow signal, the envelopes, and which steps are empty."""
    first, last = (round(t * signal.sfreq) for t in (edges[0] - MARGIN, edges[-1] + MARGIN))
    samples = read_mirrored(signal, span, span[0] + first, span[0] + last)
    edges = edges - first / signal.sfreq
    cuts = np.round(edges * signal.sfreq).astype(int)
    low, high = (f.reduceat(samples[: cuts[-1]], cuts[:-1]) for f in (np.minimum, np.maximum))
    # A quiet channel may rest on one stored value for a moment; a railed one stays there.
    empty = ndimage.binary_opening(low == high, np.ones(_LONGEST_BRIDGED + 2))
    empty |= ~(np.isfinite(low) & np.isfinite(high))
    if empty.all():
        return np.zeros(len(empty)), np.zeros((len(empty), len(amp_freqs))), empty
    samples = interpolate_nans(samples)
    slow = infraslow.decimate(samples, signal.sfreq, edges[:-1] + 0.5 / RATE)
    return slow, infraslow.envelopes(samples, signal.sfreq, edges, amp_freqs), empty


def _long_runs(mask: Array) -> list[slice]:
    return [slice(a, b) for a, b in true_runs(mask) if b - a >= SHORTEST * RATE]
