"""Identical bursts, their clusters, and their locking to the infraslow wave (van Putten 2015)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from statecls._core.checks import check_integer
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import BURST, StateSequence
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.analysis.bursts.segmentation import segment_bursts
from statecls.analysis.bursts.table import episode_table
from statecls.analysis.infraslow.epochs import PRESENT_ABOVE
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.infraslow import BAND, RATE
from statecls.errors import InputError, warn

IDENTICAL_ABOVE = 0.75
COMPARED = 0.6
"""Seconds of each burst that are compared."""
ALPHA = 0.05

_LONGEST = 30.0  # Seconds. Longer activity is continuous EEG.
_RUN, _FEWEST = 50, 10  # Bursts compared with each other; the least bursts or clusters to judge.
_SEARCH, _LAG, _MARGIN = 0.8, 0.1, 1.0  # Seconds.
_STRETCH, _PAUSE, _REACH = 3600.0, 300.0, 100.0  # Seconds.
_SHUFFLES = 499
_TIE = 0.005  # What rounding the onsets of periodic bursts can add to the strength.


@dataclass(frozen=True)
class BurstLocking:
    """The bursts of one channel. Phases are radians: 0 at the wave's peak, -pi/2 on its upslope.

    Attributes
    ----------
    runs
        For each run of up to 50 bursts: `onset`, `end`, `bursts`, mean `correlation`, `identical`.
    examples
        Bursts x samples: the compared part of each burst of the most alike run, aligned.
    clusters
        `onset` and `end` (its first and last burst's onsets), `bursts`, and the `phase` at their
        mean, which is NaN where there is no wave. A burst in no cluster is a cluster of one.
    stretches
        For each hour or unbroken part of one: `onset`, `end`, `bursts`, `clusters`, `clustered`,
        the wave's `amplitude`, and `strength`, `phase` and `p` where locking could be tested.
    strength, p
        The stretches' mean resultant length, weighted by their clusters, and its p; or NaN.
    """

    runs: pd.DataFrame
    examples: Array
    clusters: pd.DataFrame
    stretches: pd.DataFrame
    strength: float
    p: float

    @property
    def identical(self) -> bool:
        """Whether the bursts of any run are identical."""
        return bool(self.runs["identical"].any())

    @property
    def locked(self) -> bool:
        """Whether p is below 0.05."""
        return self.p < ALPHA


def burst_locking(
    recording: Recording, states: StateSequence | None = None, *, seed: int = 0
) -> BurstLocking:
    """Compare the bursts of a one-channel recording, group them, and test their locking.

    `states` are from `segment_bursts` by default. Bursts are identical where the mean Pearson
    correlation of all pairs of a run, over 600 ms and at the best lag within 100 ms, is above 0.75.

    Locking is the resultant length |mean exp(i phase)| of the clusters, against that of the same
    intervals between clusters in shuffled order: periodic bursts are their own shuffle, and so
    prove nothing. The wave is taken from between the bursts, whose own slow part would lock to
    them by construction, and must be 10 uV from peak to peak.
    """
    if not isinstance(recording, Recording) or len(recording.channels) != 1:
        raise InputError("Expected a recording of one channel: choose it with recording.pick().")
    if recording.sfreq < 20:
        raise InputError(f"{recording.sfreq:g} Hz is too slow for bursts: give 20 Hz or more.")
    check_integer("seed", seed, 0)
    episodes = episode_table(segment_bursts(recording).states if states is None else states)
    whole = (episodes["state"] == BURST) & ~episodes["censored"]
    bursts = episodes.loc[whole & (episodes["duration"] <= _LONGEST), ["onset", "duration"]]
    spans = np.cumsum(bursts.to_numpy(float), axis=1)
    runs, examples = _compare(recording, spans[:, 0])
    if spans.size and recording.signals[0].unit != MICROVOLTS:
        warn("The channel is not in microvolts: locking is tested however small the wave is.")
    rng, parts = np.random.default_rng(seed), _stretches(recording, spans)
    found = [_stretch(recording, part, rng) for part in track(parts, "Locking", len(parts))]
    names = ["onset", "end", "bursts", "clusters", "clustered", "amplitude", "strength", "phase"]
    stretches = pd.DataFrame([row for row, _, _ in found], columns=[*names, "p"])
    rows = np.concatenate([np.empty((0, 4)), *(own for _, own, _ in found)])
    clusters = pd.DataFrame(rows, columns=["onset", "end", "bursts", "phase"])
    strength = p = np.nan
    if tested := [(lengths, len(own)) for _, own, lengths in found if lengths is not None]:
        pooled = sum(each * n for each, n in tested) / sum(n for _, n in tested)
        strength, p = float(np.asarray(pooled)[0]), _p(np.asarray(pooled))
    return BurstLocking(runs, examples, clusters.astype({"bursts": int}), stretches, strength, p)


def cluster_numbers(onsets: Array) -> Array:
    """Each burst's cluster, from 0; each has its own unless the intervals are of two kinds.

    The log intervals are split where that explains most of their variance (Otsu). They are of two
    kinds if that is over 3/4, which no bell curve gives, and the long are 2.5 times longer.
    """
    intervals = np.log(np.diff(onsets))
    ordered, n = np.sort(intervals), intervals.size
    if n >= _FEWEST:
        k, sums = np.arange(1, n), np.cumsum(ordered)
        apart = (sums[-1] - sums[:-1]) / (n - k) - sums[:-1] / k
        explained = k * (n - k) * apart**2 / n**2
        best = int(np.argmax(explained))
        if explained[best] > 0.75 * ordered.var() and apart[best] > np.log(2.5):
            return np.r_[0, np.cumsum(intervals > ordered[best])]
    return np.arange(len(onsets))


def _compare(recording: Recording, onsets: Array) -> tuple[pd.DataFrame, Array]:
    rows, examples, highest = [], np.empty((0, 0)), -np.inf
    runs = np.array_split(onsets, -(-onsets.size // _RUN)) if onsets.size else []
    for run in track(runs, "Comparing bursts", len(runs)):
        if len(shifted := _beginnings(recording, run)) < _FEWEST:
            continue
        centred = shifted - shifted.mean(axis=2, keepdims=True)
        unit = centred / np.linalg.norm(centred, axis=2, keepdims=True)
        r = unit @ unit[:, unit.shape[1] // 2].T  # Shifted burst x lag x other burst.
        mean = r.max(axis=1)[~np.eye(len(r), dtype=bool)].mean()
        rows.append((run[0], run[-1], len(r), mean, mean > IDENTICAL_ABOVE))
        if mean > highest:
            typical = r.max(axis=1).sum(axis=0).argmax()
            highest, examples = mean, centred[np.arange(len(r)), r[..., typical].argmax(axis=1)]
    columns = ["onset", "end", "bursts", "correlation", "identical"]
    return pd.DataFrame(rows, columns=columns), examples


def _beginnings(recording: Recording, onsets: Array) -> Array:
    """Bursts x lags x samples, at 0.5-30 Hz, from where each first reaches half its early peak."""
    sfreq = recording.sfreq
    margin, search, lag, size = (round(s * sfreq) for s in (_MARGIN, _SEARCH, _LAG, COMPARED))
    n, before = 2 * margin + search + size, margin / sfreq
    read = (recording.get_data(t - before, t + n / sfreq)[0, :n] for t in onsets[onsets >= before])
    usable = [x for x in read if x.size == n and np.isfinite(x).all() and np.ptp(x[margin:]) > 0]
    if not usable:
        return np.empty((0, 0, 0))
    sos = signal.butter(4, min(30, 0.4 * sfreq), fs=sfreq, output="sos")
    sos = np.vstack([sos, signal.butter(1, 0.5, "high", fs=sfreq, output="sos")])
    data = signal.sosfiltfilt(sos, usable)
    early = np.abs(
        data[:, margin : margin + search] - data[:, margin - lag : margin].mean(1)[:, None]
    )
    starts = margin + np.argmax(early >= early.max(axis=1, keepdims=True) / 2, axis=1)
    firsts = starts[:, None] + np.arange(-lag, lag + 1)
    return sliding_window_view(data, size, axis=1)[np.arange(len(data))[:, None], firsts]


def _stretches(recording: Recording, spans: Array) -> list[Array]:
    """The bursts, cut at each hour, each gap and each long pause."""
    onsets = spans[:, 0]
    segment = np.searchsorted([start for start, _ in recording.segments], onsets, "right")
    cuts = (np.diff(onsets // _STRETCH) > 0) | (np.diff(segment) > 0) | (np.diff(onsets) > _PAUSE)
    return np.split(spans, np.flatnonzero(cuts) + 1) if onsets.size else []


def _stretch(
    recording: Recording, spans: Array, rng: np.random.Generator
) -> tuple[tuple[object, ...], Array, Array | None]:
    """Its row, its clusters, and their resultant length followed by those of the shuffles."""
    onsets = spans[:, 0]
    numbers = cluster_numbers(onsets)
    sizes = np.bincount(numbers)
    centres, lasts = np.bincount(numbers, onsets) / sizes, np.cumsum(sizes) - 1
    phases, lengths = np.full(sizes.size, np.nan), None
    amplitude = strength = phase = p = np.nan
    if sizes.size >= _FEWEST and (slow := _wave(recording, spans)):
        times, wave = slow
        amplitude = float(np.median(np.abs(np.interp(centres, times, wave))))
        if 2 * amplitude > (PRESENT_ABOVE if recording.signals[0].unit == MICROVOLTS else 0):
            steps = np.tile(np.diff(centres, prepend=centres[0]), (_SHUFFLES + 1, 1))
            steps[1:, 1:] = rng.permuted(steps[1:, 1:], axis=1)
            angles = np.angle(np.interp(centres[0] + steps.cumsum(axis=1), times, wave))
            vectors = np.exp(1j * angles).mean(axis=1)
            phases, lengths = angles[0], np.abs(vectors)
            strength, phase, p = lengths[0], np.angle(vectors[0]), _p(lengths)
    counts = (onsets.size, sizes.size, bool(np.median(sizes) > 1))
    row = (onsets[0], spans[-1, 1], *counts, amplitude, strength, phase, p)
    return row, np.column_stack([onsets[lasts - sizes + 1], onsets[lasts], sizes, phases]), lengths


def _wave(recording: Recording, spans: Array) -> tuple[Array, Array] | None:
    """Times and the analytic signal at 0.01-0.1 Hz, with bursts bridged by straight lines."""
    start, end = next(s for s in reversed(recording.segments) if s[0] <= spans[0, 0])
    start, end = max(start, spans[0, 0] - _REACH), min(end, spans[-1, 1] + _REACH)
    samples, step = recording.get_data(start, end)[0], round(recording.sfreq / RATE)
    means = samples[: samples.size // step * step].reshape(-1, step).mean(axis=1)
    rate = recording.sfreq / step
    times = start + (np.arange(means.size) + 0.5) / rate
    begun = np.searchsorted(spans[:, 0] - 1 / rate, times)
    known = np.isfinite(means) & (begun == np.searchsorted(spans[:, 1] + 1 / rate, times))
    if known.mean() < 0.25:
        return None
    trace = interpolate_nans(np.where(known, means, np.nan))
    sos = signal.butter(1, BAND, "bandpass", fs=rate, output="sos")
    pad = min(round(_REACH * rate), times.size - 1)
    return times, signal.hilbert(signal.sosfiltfilt(sos, trace, padtype="even", padlen=pad))


def _p(lengths: Array) -> float:
    return float(np.mean(lengths >= lengths[0] - _TIE))
