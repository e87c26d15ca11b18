"""Frontal and posterior spectra of bursts, compared with waking (Lewis et al. 2013, Fig. 5)."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from statecls._core.channel_names import bipolar_flags, parse, parse_all, scalp_electrodes
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import BURST, TIME_TOLERANCE
from statecls._core.types import Array, Interval
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.bursts.spectra import (
    ALPHA_BAND,
    FMAX,
    MAX_BURSTS,
    SPECTRUM_WINDOW,
    burst_onsets,
    drop_empty_trials,
    evenly_spaced,
    segmented_signals,
)
from statecls.analysis.spectra.spectrogram import mean_spectra
from statecls.errors import InputError
from statecls.stats.one_sample import MeanTest, mean_test

AWAKE = "awake"
FRONTAL, POSTERIOR, UNASSIGNED = "frontal", "posterior", "unassigned"

_SLOW_BAND = (0.5, 4.0)  # Hz.
_AWAKE_STEP = 4.0  # Seconds between the windows of waking, as in the paper.
_DTYPES = {"channel": str, "region": str, "state": str, "n": int, "frequency": float, "db": float}
_FRONTAL_NAME = re.compile(r"F|AF|NZ")  # How scalp names in front of the central sulcus begin.


def regional_spectra(
    recording: Recording,
    segmentation: Segmentation,
    *,
    awake: Sequence[Interval] = (),
    frontal: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Compute each channel's mean spectrum in the first 2 s of its bursts, and while awake.

    Parameters
    ----------
    recording
        The recording.
    segmentation
        The result of `segment_bursts` for that recording.
    awake
        The start and end, in seconds, of each period of waking before anaesthesia. Windows are
        taken from them 4 s apart, up to as many as the channel has bursts.
    frontal
        The channels in front of the central sulcus; all others are then posterior. By default the
        region follows from a channel's scalp name, and other channels are `"unassigned"`.

    Returns
    -------
    pandas.DataFrame
        A row per `channel`, `state` (`"burst"` or `"awake"`) and `frequency` in Hz, with the
        channel's `region`, the number of windows `n`, and the power density in decibels, `db`.
        A channel without bursts has no rows.

    References
    ----------
    Lewis et al. (2013), Fig. 5. https://doi.org/10.1093/brain/awt174
    """
    signals = segmented_signals(recording, segmentation)
    regions = channel_regions(recording, frontal)
    awake_onsets = _awake_onsets(awake, recording.duration)
    rows = []
    for signal in signals:
        onsets = burst_onsets(segmentation.channels[signal.name])
        for start, end in awake:
            onsets = onsets[(onsets + SPECTRUM_WINDOW <= start) | (onsets >= end)]
        onsets = evenly_spaced(onsets, MAX_BURSTS)
        for state, starts in ((BURST, onsets), (AWAKE, evenly_spaced(awake_onsets, len(onsets)))):
            labels = signal.name, regions[signal.name], state
            rows += [(*labels, *row) for row in _spectrum_rows(recording, signal, starts)]
    return pd.DataFrame(rows, columns=list(_DTYPES)).astype(_DTYPES)


def channel_regions(recording: Recording, frontal: Sequence[str] | None = None) -> dict[str, str]:
    """Assign each channel to the frontal or the posterior region.

    Parameters
    ----------
    recording
        The recording whose channels are assigned.
    frontal
        The names of the frontal channels, or of their electrodes. By default scalp names decide.

    Returns
    -------
    dict
        Each channel's region. A bipolar channel is frontal if either of its electrodes is.
    """
    derivations = parse_all(recording.channels)
    electrodes = {
        name: derivation[:2] if is_bipolar else derivation[:1]
        for name, derivation, is_bipolar in zip(
            recording.channels, derivations, bipolar_flags(derivations), strict=True
        )
    }
    if frontal is None:
        scalp = scalp_electrodes(derivations)
        return {
            channel: _scalp_region(names) if scalp.issuperset(names) else UNASSIGNED
            for channel, names in electrodes.items()
        }
    frontal_channels: set[str] = set()
    for given in [frontal] if isinstance(frontal, str) else frontal:
        # An electrode's name selects every channel that uses it. Any other name is a channel's.
        electrode, reference, _ = parse(given)
        matches = [each for each, names in electrodes.items() if electrode in names]
        frontal_channels.update(
            matches if matches and not reference else recording.pick(given).channels
        )
    return {name: FRONTAL if name in frontal_channels else POSTERIOR for name in electrodes}


def regional_contrasts(spectra: pd.DataFrame) -> dict[str, MeanTest]:
    """Test the paper's three differences in power, in decibels, with a t test over patients.

    Parameters
    ----------
    spectra
        Tables from `regional_spectra`, concatenated, with the columns `patient` and `recording`.

    Returns
    -------
    dict
        `slow_change` (0.5-4 Hz, all channels) and `frontal_alpha_change` (8-14 Hz) are bursts
        minus waking. `alpha_frontal` is frontal minus posterior channels, in bursts.
    """
    slow, alpha = _band_power(spectra, _SLOW_BAND), _band_power(spectra, ALPHA_BAND)
    frontal_alpha = alpha[alpha.index.get_level_values("region") == FRONTAL]
    by_region = alpha[BURST].groupby(["patient", "recording", "region"]).mean().unstack()
    by_region = by_region.reindex(columns=[FRONTAL, POSTERIOR])
    differences = {
        "slow_change": slow[BURST] - slow[AWAKE],
        "frontal_alpha_change": frontal_alpha[BURST] - frontal_alpha[AWAKE],
        "alpha_frontal": by_region[FRONTAL] - by_region[POSTERIOR],
    }
    return {name: mean_test(each.groupby("patient").mean()) for name, each in differences.items()}


def _scalp_region(electrodes: Sequence[str]) -> str:
    return FRONTAL if any(map(_FRONTAL_NAME.match, electrodes)) else POSTERIOR


def _band_power(spectra: pd.DataFrame, band: tuple[float, float]) -> pd.DataFrame:
    """The mean decibels in a band: a row per channel of each recording, a column per state."""
    in_band = spectra[spectra["frequency"].between(*band)]
    means = in_band.groupby(["patient", "recording", "channel", "region", "state"])["db"].mean()
    return means.unstack().reindex(columns=[BURST, AWAKE])


def _awake_onsets(awake: Sequence[Interval], duration: float) -> Array:
    """The onset of every window that fits into the periods of waking."""
    onsets = [np.empty(0)]
    for start, end in awake:
        if not 0 <= start < end <= duration + TIME_TOLERANCE:
            raise InputError(
                f"The awake period {start:g}-{end:g} s is not part of the recording: "
                f"give a start and a later end within 0-{duration:g} s."
            )
        onsets.append(np.arange(start, end - SPECTRUM_WINDOW + TIME_TOLERANCE, _AWAKE_STEP))
    return np.concatenate(onsets)


def _spectrum_rows(
    recording: Recording, signal: Signal, onsets: Array
) -> list[tuple[int, float, float]]:
    """The mean spectrum of the windows, as rows of (number of windows, frequency, decibels)."""
    trials = drop_empty_trials(
        mean_spectra(
            recording, [signal], onsets[:, None], SPECTRUM_WINDOW, time_bandwidth=3, fmax=FMAX
        )
    )
    if not len(trials.power):
        return []
    # The frequency bins depend on the sampling rate. Channels are later averaged frequency by
    # frequency, so all are interpolated to one grid.
    freqs = np.arange(1, round(trials.freqs[-1] * SPECTRUM_WINDOW) + 1) / SPECTRUM_WINDOW
    decibels = 10 * np.log10(np.interp(freqs, trials.freqs, trials.power.mean(axis=0)))
    return [(len(trials.power), *pair) for pair in zip(freqs, decibels, strict=True)]
