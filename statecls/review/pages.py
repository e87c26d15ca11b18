"""Pages of EEG for the browser: read, re-referenced, filtered, and reduced to pixels."""

from collections import defaultdict
from contextlib import suppress
from copy import copy
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import butter, iirnotch, sosfilt, tf2sos

from statecls._core.recording import Recording
from statecls._core.signals import Signal, WeightedSignal
from statecls._core.states import BURST, INTERICTAL, STATES, SUPPRESSION, StateSequence
from statecls._core.timeline import parts_of
from statecls._core.types import Array, Interval
from statecls._runtime.held_warnings import hold_warnings
from statecls.dsp.arrays import interpolate_nans, nan_median
from statecls.errors import InputError, without_folders
from statecls.montages import apply_montage
from statecls.workflows.stored import unused_ecg

_MONTAGES = ("bipolar", "average")
_MIN_LEAD_IN = 2.0  # Seconds that are filtered before a page, for the notch to settle.
_MAX_LEAD_IN = 60.0
_TIME_CONSTANTS = 8.0  # The lead-in, in time constants of the high-pass filter.
_NOTCH_QUALITY = 20.0
_BASELINE_SECONDS = 30.0
_BASELINE_MARGIN = 4.0  # Seconds between the baseline and the seizure.


class Filters(NamedTuple):
    """Display filters, in Hz; 0 is off. One at or above the Nyquist frequency is left out.

    As on a clinical EEG machine, they are causal and pass 71 % at their frequency. The high-pass
    is of first order, and the low-pass of second.
    """

    highpass: float = 0.0
    lowpass: float = 0.0
    notch: float = 0.0

    @property
    def lead_in(self) -> float:
        """The seconds before a page that the filters need to settle."""
        settling = _TIME_CONSTANTS / (2 * np.pi * self.highpass) if self.highpass else 0.0
        return float(np.clip(settling, _MIN_LEAD_IN, _MAX_LEAD_IN))


class Viewer:
    """The EEG of one timeline. `states` are the model's."""

    def __init__(self, recording: Recording, states: StateSequence) -> None:
        self.recording, self._states = recording, states

    @cached_property
    def montages(self) -> dict[str, Recording]:
        """The recording in each montage that its channels allow. `""` is as it was analysed."""
        montages = {"": self.recording}
        for name in _MONTAGES:
            with hold_warnings(), suppress(InputError):
                if (derived := apply_montage(self.recording, name)) is not self.recording:
                    montages[name] = derived
        return montages

    def describe(self) -> dict[str, Any]:
        """Its montages, its recorded segments, and the episodes to shade that are not events."""
        drawn_as_events = (*STATES, BURST, SUPPRESSION)
        return {
            "montages": list(self.montages),
            "segments": self.recording.segments,
            "shading": [each for each in self._states if each.state not in drawn_as_events],
        }

    def page(
        self, start: float, seconds: float, pixels: int, montage: str, filters: Filters
    ) -> tuple[dict[str, Any], Array]:
        """A description of each channel, and the points of all their traces, one after another.

        A channel has `count` points, `step` seconds apart from `first` on. They are NaN where
        there is no signal. `problems` lists the files that could not be read, with their spans.
        """
        recording, traces, ecg = copy(self._in_montage(montage)), {}, unused_ecg(self.recording)
        recording.signals += tuple(ecg)
        problems: dict[Interval, str] = {}
        for group in by_rate(recording):
            first, samples = _filtered(group, start, start + seconds, filters, problems)
            points, step = decimated(samples, pixels)
            for signal, row in zip(group.signals, points, strict=True):
                traces[signal] = (
                    row,
                    {"first": first, "step": step / signal.sfreq, "count": len(row)},
                )
        channels = [
            {
                "name": s.name,
                "unit": s.unit,
                "sources": _sources(s),
                "isEcg": s in ecg,
                **traces[s][1],
            }
            for s in recording.signals
        ]
        values = np.concatenate([traces[signal][0] for signal in recording.signals])
        header = {
            "channels": channels,
            "problems": [(*span, why) for span, why in problems.items()],
        }
        return header, values.astype("<f4")

    def baseline(self, before: float, montage: str) -> dict[str, Any]:
        """The `start` of the baseline for an event, and its `amplitude`; None without signal.

        That is the median peak-to-peak value per second, at 1-30 Hz.
        """
        start, stop = self._baseline_span(before)
        ranges = []
        for group in by_rate(self._in_montage(montage)):
            samples = _filtered(group, start, stop, Filters(1, 30), {})[1]
            if size := min(round(group.sfreq), samples.shape[1]):
                whole = samples[:, : samples.shape[1] // size * size]
                ranges += np.ptp(whole.reshape(-1, size), axis=1).tolist()
        live = [value for value in ranges if value > 0]
        return {"start": start, "amplitude": float(np.median(live)) if live else None}

    def _baseline_span(self, before: float) -> Interval:
        """The last interictal EEG before a moment; in burst suppression, the longest burst."""
        spans = [
            (start, min(end, before) - _BASELINE_MARGIN if start < before else end)
            for start, end in self._states.intervals(INTERICTAL)
        ]
        spans = [(start, end) for start, end in spans if end - start >= _BASELINE_MARGIN]
        if earlier := [span for span in spans if span[0] < before]:
            start, end = max(reversed(earlier), key=lambda s: min(s[1] - s[0], _BASELINE_SECONDS))
            return max(start, end - _BASELINE_SECONDS), end
        others = spans[:1] or self._states.intervals(BURST) or self.recording.segments
        start, end = max(others, key=lambda span: span[1] - span[0])
        return start, min(end, start + _BASELINE_SECONDS)

    def _in_montage(self, montage: str) -> Recording:
        if montage not in self.montages:
            raise InputError("These channels do not allow that montage.")
        return self.montages[montage]


def by_rate(recording: Recording) -> list[Recording]:
    """The recording's channels, as one recording for each sampling rate."""
    signals = defaultdict(list)
    for signal in recording.signals:
        signals[signal.sfreq].append(signal)
    groups = [copy(recording) for _ in signals]
    for group, own in zip(groups, signals.values(), strict=True):
        group.signals = tuple(own)
    return groups


def read_samples(
    recording: Recording, first: int, last: int, problems: dict[Interval, str]
) -> Array:
    """Channels x samples `first` to `last`, counted in time. They are NaN where there are none.

    A file that cannot be read leaves its span in `problems`, and does not hide the others.
    """
    sfreq = recording.sfreq
    samples = np.full((len(recording.signals), max(last - first, 0)), np.nan)
    for part in parts_of(recording):
        start, stop = max(first, round(part.offset * sfreq)), min(last, round(part.span[1] * sfreq))
        if start >= stop:
            continue
        try:
            piece = recording.get_data(start / sfreq, stop / sfreq)
        except (InputError, OSError) as error:
            problems[part.span] = without_folders(str(error))
        else:
            samples[:, start - first : start - first + piece.shape[1]] = piece
    return samples


def decimated(samples: Array, pixels: int) -> tuple[Array, float]:
    """The lowest and highest value in each pixel, and the distance between them in samples.

    No spike is lost that way. A page with few samples per pixel is returned as it is.
    """
    n_samples = samples.shape[1]
    if n_samples <= 2 * pixels:
        return samples, 1.0
    starts = np.arange(pixels) * n_samples // pixels
    low, high = np.fmin.reduceat(samples, starts, 1), np.fmax.reduceat(samples, starts, 1)
    # Each pair is put in the direction of the trace, so that a slope is drawn as one line.
    is_falling = samples[:, starts] > samples[:, np.append(starts[1:], n_samples) - 1]
    pairs = np.stack([np.where(is_falling, high, low), np.where(is_falling, low, high)], axis=2)
    return pairs.reshape(len(samples), -1), n_samples / (2 * pixels)


def _filtered(
    recording: Recording, start: float, stop: float, filters: Filters, problems: dict[Interval, str]
) -> tuple[float, Array]:
    """The time of the first sample, and the filtered samples of channels that share a rate."""
    sfreq = recording.sfreq
    first, last = round(start * sfreq), round(stop * sfreq) + 1
    lead_in = min(round(filters.lead_in * sfreq), first)
    samples = read_samples(recording, first - lead_in, last, problems)
    is_missing = ~np.isfinite(samples)
    if len(sections := _sections(filters, sfreq)):
        filled = np.array([interpolate_nans(row) for row in samples])
        samples = sosfilt(sections, filled - filled[:, :1])
    samples[is_missing] = np.nan
    samples = samples[:, lead_in:]
    if not 0 < filters.highpass < sfreq / 2:  # An offset would push the trace off the page.
        samples = samples - np.nan_to_num(nan_median(samples, axis=1))[:, None]
    return first / sfreq, samples


@lru_cache(maxsize=64)
def _sections(filters: Filters, sfreq: float) -> Array:
    sections = [np.empty((0, 6))]
    if 0 < filters.highpass < sfreq / 2:
        sections.append(butter(1, filters.highpass, "highpass", fs=sfreq, output="sos"))
    if 0 < filters.lowpass < sfreq / 2:
        sections.append(butter(2, filters.lowpass, "lowpass", fs=sfreq, output="sos"))
    if 0 < filters.notch < sfreq / 2:
        sections.append(tf2sos(*iirnotch(filters.notch, _NOTCH_QUALITY, fs=sfreq)))
    return np.concatenate(sections)


def _sources(signal: Signal) -> list[str]:
    """The analysed channels that a channel of a montage is made from."""
    if isinstance(signal, WeightedSignal):
        return [term.name for _, term in signal.terms]
    return [signal.name]
