"""Frontal and posterior spectra of bursts, against waking (Lewis et al. 2013, Fig. 5)."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from statecls._core.channel_names import bipolar_flags, parse, scalp_electrodes
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import BURST, TIME_TOLERANCE
from statecls._core.types import Array, Interval
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.bursts.spectra import (
    ALPHA,
    MOST_BURSTS,
    burst_onsets,
    evenly_spaced,
    with_signal,
)
from statecls.analysis.spectra.spectrogram import comparable_signals, mean_spectra
from statecls.errors import InputError
from statecls.stats.one_sample import MeanTest, mean_test

AWAKE = "awake"
FRONTAL, POSTERIOR, UNASSIGNED = "frontal", "posterior", "unassigned"
SLOW = (0.5, 4.0)

_WINDOW, _SPACING = 2.0, 4.0  # Seconds.
_FMAX = 30.0
_COLUMNS = {"channel": str, "region": str, "state": str, "n": int, "frequency": float, "db": float}
_ANTERIOR = re.compile(r"F|AF|NZ")  # Scalp names in front of the central sulcus.


def regional_spectra(
    recording: Recording,
    segmentation: Segmentation,
    *,
    awake: Sequence[Interval] = (),
    frontal: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Each channel's mean spectrum in the first 2 s of its bursts, and while awake.

    Parameters
    ----------
    recording, segmentation
        A recording, and its `segment_bursts`.
    awake
        Start and end, in seconds, of waking before anaesthesia. It gives as many windows as the
        channel has bursts, 4 s apart, if it is long enough.
    frontal
        The channels in front of the central sulcus; the others are posterior. By default scalp
        names decide, and other channels are `unassigned`.

    Returns
    -------
    pandas.DataFrame
        `channel`, `region`, `state` (`burst` or `awake`), its `n` windows, `frequency`, and power
        in `db`. A channel without bursts has no rows.
    """
    signals, regions = comparable_signals(recording), channel_regions(recording, frontal)
    if unknown := [s.name for s in signals if s.name not in segmentation.channels]:
        raise InputError(f"The segmentation lacks {', '.join(unknown)}: segment this recording.")
    resting, rows = _awake_onsets(awake, recording.duration), []
    for signal in signals:
        onsets = burst_onsets(segmentation.channels[signal.name])
        for start, end in awake:
            onsets = onsets[(onsets + _WINDOW <= start) | (onsets >= end)]
        onsets = evenly_spaced(onsets, MOST_BURSTS)
        for state, starts in ((BURST, onsets), (AWAKE, evenly_spaced(resting, len(onsets)))):
            own = signal.name, regions[signal.name], state
            rows += [(*own, *row) for row in _mean_spectrum(recording, signal, starts)]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def channel_regions(recording: Recording, frontal: Sequence[str] | None = None) -> dict[str, str]:
    """Say which channels are frontal.

    Parameters
    ----------
    recording, frontal
        As for `regional_spectra`. A name in `frontal` may be a channel's, or its electrode's.

    Returns
    -------
    dict
        Each channel's region. A bipolar channel is frontal if either electrode is.
    """
    derivations = [parse(name) for name in recording.channels]
    ends = {
        name: derivation[: 1 + is_pair]
        for name, derivation, is_pair in zip(
            recording.channels, derivations, bipolar_flags(derivations), strict=True
        )
    }
    if frontal is None:
        scalp = scalp_electrodes(derivations)
        return {
            name: (FRONTAL if any(map(_ANTERIOR.match, own)) else POSTERIOR)
            if scalp.issuperset(own)
            else UNASSIGNED
            for name, own in ends.items()
        }
    chosen: set[str] = set()
    for given in [frontal] if isinstance(frontal, str) else frontal:
        electrode, reference, _ = parse(given)
        found = [name for name, own in ends.items() if not reference and electrode in own]
        chosen.update(found or recording.pick(given).channels)
    return {name: FRONTAL if name in chosen else POSTERIOR for name in ends}


def regional_contrasts(spectra: pd.DataFrame) -> dict[str, MeanTest]:
    """The paper's claims in dB, each with a t test over patients.

    Parameters
    ----------
    spectra
        Tables from `regional_spectra`, joined, with the columns `patient` and `recording`.

    Returns
    -------
    dict
        `slow_change` (0.5-4 Hz, all channels) and `frontal_alpha_change` (8-14 Hz) are bursts less
        waking. `alpha_frontal` is frontal less posterior channels, in bursts.
    """
    keys = ["patient", "recording", "channel", "region"]
    slow, alpha = (
        spectra[spectra["frequency"].between(*band)]
        .groupby([*keys, "state"])["db"]
        .mean()
        .unstack()
        .reindex(columns=[BURST, AWAKE])
        for band in (SLOW, ALPHA)
    )
    front = alpha[alpha.index.get_level_values("region") == FRONTAL]
    by_region = alpha[BURST].groupby(["patient", "recording", "region"]).mean().unstack()
    by_region = by_region.reindex(columns=[FRONTAL, POSTERIOR])
    differences = {
        "slow_change": slow[BURST] - slow[AWAKE],
        "frontal_alpha_change": front[BURST] - front[AWAKE],
        "alpha_frontal": by_region[FRONTAL] - by_region[POSTERIOR],
    }
    return {name: mean_test(each.groupby("patient").mean()) for name, each in differences.items()}


def _awake_onsets(awake: Sequence[Interval], duration: float) -> Array:
    for start, end in awake:
        if not 0 <= start < end <= duration + TIME_TOLERANCE:
            raise InputError(
                f"The awake period {start:g}-{end:g} s is no part of the recording: "
                f"give a start and a later end within 0-{duration:g} s."
            )
    grids = [np.arange(start, end - _WINDOW + TIME_TOLERANCE, _SPACING) for start, end in awake]
    return np.concatenate([[], *grids])


def _mean_spectrum(
    recording: Recording, signal: Signal, onsets: Array
) -> list[tuple[int, float, float]]:
    """The number of windows with signal, a frequency and its power in dB."""
    found = with_signal(
        mean_spectra(recording, [signal], onsets[:, None], _WINDOW, time_bandwidth=3, fmax=_FMAX)
    )
    if not len(found.power):
        return []
    # Rates differ in where their bins fall, and channels are averaged frequency by frequency.
    freqs = np.arange(1, round(found.freqs[-1] * _WINDOW) + 1) / _WINDOW
    levels = 10 * np.log10(np.interp(freqs, found.freqs, found.power.mean(axis=0)))
    return [(len(found.power), *pair) for pair in zip(freqs, levels, strict=True)]
