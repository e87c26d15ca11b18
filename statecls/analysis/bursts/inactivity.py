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

_BAND = (0.5, 30.0)  # Hz. It leaves out drift and mains interference.
_BLOCK_SECONDS = 300  # Filtered at once.
_MARGIN_SECONDS = 5  # Added on each side of a block, for the filter to settle.


def inactive_periods(
    recording: Recording,
    segmentation: Segmentation,
    *,
    amplitude: float = 2.0,
    duration: float = 120.0,
) -> pd.DataFrame:
    """Find the periods of electrocerebral inactivity.

    Inactivity is a part of a suppression in which every connected channel stays under `amplitude`
    in every second. A channel that is constant, missing or in artifact counts as disconnected, and
    at least one channel must be connected. This describes the signal; it is not a test of brain
    death.

    Parameters
    ----------
    recording
        The recording, in microvolts.
    segmentation
        The result of `segment_bursts` for that recording.
    amplitude
        The limit in microvolts, peak to peak at 0.5-30 Hz.
    duration
        The minimum duration of a period, in seconds.

    Returns
    -------
    pandas.DataFrame
        A row per period: `onset` and `duration`, in seconds.

    References
    ----------
    Westover et al. (2015), Fig. 1. https://doi.org/10.1016/j.clinph.2014.12.022
    """
    check_positive("amplitude", amplitude)
    check_positive("duration", duration)
    signals = [signal for signal in recording.signals if signal.name in segmentation.channels]
    if unknown := [signal.name for signal in signals if signal.unit != MICROVOLTS]:
        raise InputError(
            f"Inactivity needs microvolts, and the unit of {unknown[0]} is unknown: "
            "give it with --unit or unit=, or leave the channel out."
        )
    min_duration = duration - TIME_TOLERANCE
    suppressions = segmentation.states.intervals(SUPPRESSION)
    candidates = [(start, end) for start, end in suppressions if end - start >= min_duration]
    rows = []
    for start, end in track(candidates, "Inactivity", len(candidates)):
        onsets = start + np.arange(int(end - start + TIME_TOLERANCE))  # Of each whole second.
        inactive = _is_inactive(recording, signals, segmentation.channels, onsets, amplitude)
        for first, stop in true_runs(inactive):
            if stop - first >= min_duration:
                rows.append((start + first, stop - first))
    return pd.DataFrame(rows, columns=["onset", "duration"], dtype=float)


def compare_with_inactivity(suppression: pd.DataFrame, inactivity: pd.DataFrame) -> MeanTest:
    """Test the covariate at the edges of burst suppression minus that at the edges of inactivity.

    Parameters
    ----------
    suppression, inactivity
        A row per recording, indexed by patient: the covariate at `onset` and at `offset`.

    Returns
    -------
    MeanTest
        The t test of one mean difference per patient. Onset is compared with onset, and offset
        with offset.
    """
    differences = (suppression - inactivity)[["onset", "offset"]].mean(axis=1)
    return mean_test(differences.groupby(level=0).mean())


def _is_inactive(
    recording: Recording,
    signals: list[Signal],
    channel_states: dict[str, StateSequence],
    onsets: Array,
    amplitude: float,
) -> Array:
    """Mask of the consecutive seconds, starting at `onsets`, that are inactive."""
    largest = np.full(len(onsets), np.nan)  # It stays NaN where no channel is connected.
    for signal in signals:
        usable = channel_states[signal.name].at(onsets + 0.5) != ARTIFACT
        for first in range(0, len(onsets), _BLOCK_SECONDS):
            block = slice(first, first + _BLOCK_SECONDS)
            if np.all(largest[block] >= amplitude):
                continue  # Earlier channels already show activity throughout the block.
            margin = min(first, _MARGIN_SECONDS)
            padded = onsets[first - margin : block.stop + _MARGIN_SECONDS]
            values = _peak_to_peak(recording, signal, padded)[margin : margin + _BLOCK_SECONDS]
            largest[block] = np.fmax(largest[block], np.where(usable[block], values, np.nan))
    return largest < amplitude


def _peak_to_peak(recording: Recording, signal: Signal, onsets: Array) -> Array:
    """The band-passed amplitude in consecutive seconds; NaN if constant or partly missing."""
    samples = read_windows(recording, [signal], onsets[:1], len(onsets) - 1 / signal.sfreq)[0, 0]
    first_samples = np.round(np.arange(len(onsets)) * signal.sfreq).astype(int)

    def range_per_second(x: Array) -> Array:
        return np.maximum.reduceat(x, first_samples) - np.minimum.reduceat(x, first_samples)

    samples[np.isinf(samples)] = np.nan
    band = _BAND[0], min(_BAND[1], 0.45 * signal.sfreq)  # Below the Nyquist frequency.
    sos = butter(4, band, "bandpass", fs=signal.sfreq, output="sos")
    padding = min(round(_MARGIN_SECONDS * signal.sfreq), len(samples) - 1)
    filtered = sosfiltfilt(sos, interpolate_nans(samples), padlen=padding)
    return np.where(range_per_second(samples) > 0, range_per_second(filtered), np.nan)
