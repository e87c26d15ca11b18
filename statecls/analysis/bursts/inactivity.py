"""Electrocerebral inactivity: minutes in which no connected channel shows any activity."""

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS, Signal
from statecls._core.states import ARTIFACT, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.spectra.spectrogram import read_windows
from statecls.dsp.arrays import interpolate_nans, true_runs
from statecls.errors import InputError
from statecls.stats.one_sample import MeanTest, mean_test

_BAND = (0.5, 30.0)
_BLOCK, _MARGIN = 300, 5  # Seconds.


def inactive_periods(
    recording: Recording,
    segmentation: Segmentation,
    *,
    amplitude: float = 2.0,
    duration: float = 120.0,
) -> pd.DataFrame:
    """The `onset` and `duration` of each period of inactivity (Westover et al. 2015, Fig. 1).

    It is a part of a suppression, at least `duration` seconds long, in each second of which
    every connected channel stays under `amplitude` microvolts peak to peak at 0.5-30 Hz. A
    channel that is constant, missing or artifact is not connected, and one at least must be.
    This describes the signal: it is no test of brain death.
    """
    check_positive("amplitude", amplitude)
    check_positive("duration", duration)
    signals = [s for s in recording.signals if s.name in segmentation.channels]
    if unknown := [signal.name for signal in signals if signal.unit != MICROVOLTS]:
        raise InputError(
            f"Inactivity needs microvolts, and the unit of {unknown[0]} is unknown: "
            "give it with --unit or unit=, or leave the channel out."
        )
    least = duration - TIME_TOLERANCE
    long = [(a, b) for a, b in segmentation.states.intervals(SUPPRESSION) if b - a >= least]
    rows = []
    for start, end in track(long, "Inactivity", len(long)):
        seconds = start + np.arange(int(end - start + TIME_TOLERANCE))
        quiet = _quiet(recording, signals, segmentation.channels, seconds, amplitude)
        rows += [(start + a, b - a) for a, b in true_runs(quiet) if b - a >= least]
    return pd.DataFrame(rows, columns=["onset", "duration"], dtype=float)


def compare_with_inactivity(suppression: pd.DataFrame, inactivity: pd.DataFrame) -> MeanTest:
    """The covariate at the edges of burst suppression, less that at the edges of inactivity.

    Parameters
    ----------
    suppression, inactivity
        A row per recording, indexed by patient: the covariate at `onset` and at `offset`.

    Returns
    -------
    MeanTest
        Onset is set against onset and offset against offset, and a patient counts once.
    """
    differences = (suppression - inactivity)[["onset", "offset"]].mean(axis=1)
    return mean_test(differences.groupby(level=0).mean())


def _quiet(
    recording: Recording,
    signals: list[Signal],
    states: dict[str, StateSequence],
    seconds: Array,
    amplitude: float,
) -> Array:
    """Whether the second from each of `seconds` on is inactive."""
    largest = np.full(len(seconds), np.nan)
    for signal in signals:
        usable = states[signal.name].at(seconds + 0.5) != ARTIFACT
        for first in range(0, len(seconds), _BLOCK):
            block, lead = slice(first, first + _BLOCK), min(first, _MARGIN)
            if not np.all(largest[block] >= amplitude):
                padded = seconds[first - lead : first + _BLOCK + _MARGIN]
                heights = _heights(recording, signal, padded)[lead : lead + _BLOCK]
                largest[block] = np.fmax(largest[block], np.where(usable[block], heights, np.nan))
    return largest < amplitude


def _heights(recording: Recording, signal: Signal, seconds: Array) -> Array:
    """Peak to peak in each of these consecutive seconds; NaN if it is constant or incomplete."""
    samples = read_windows(recording, signal, seconds[:1], len(seconds) - 1 / signal.sfreq)[0]
    cuts = np.round(np.arange(len(seconds)) * signal.sfreq).astype(int)

    def heights(values: Array) -> Array:
        return np.maximum.reduceat(values, cuts) - np.minimum.reduceat(values, cuts)

    samples[np.isinf(samples)] = np.nan
    band = _BAND[0], min(_BAND[1], 0.45 * signal.sfreq)
    sos = butter(4, band, "bandpass", fs=signal.sfreq, output="sos")
    padding = min(round(_MARGIN * signal.sfreq), len(samples) - 1)
    filtered = sosfiltfilt(sos, interpolate_nans(samples), padlen=padding)
    return np.where(heights(samples) > 0, heights(filtered), np.nan)
