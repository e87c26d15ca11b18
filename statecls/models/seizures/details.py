"""What the signal adds to decoded episodes: the channels involved, and the suppression's depth.

These read only the EEG around each seizure, so they serve the episodes of any model.
"""

from typing import Any

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import (
    ICTAL,
    INTERICTAL,
    POSTICTAL,
    TIME_TOLERANCE,
    UNSCORED,
    StateSequence,
)
from statecls._core.types import Interval
from statecls.dsp.arrays import moving_mean, nan_median
from statecls.features.channelwise import BANDS
from statecls.features.stretches import Stretch

COLUMNS = {
    "onset": float,
    "duration": float,
    "censored": bool,
    "confidence": float,
    "channels": str,
    "suppression": float,
    "suppression_censored": bool,
    "suppression_share": float,
    "suppression_extent": str,
    "suppression_amplitude": float,
    "suppression_ratio": float,
}

_BASELINE, _BASELINE_GUARD = 60.0, 4.0  # Seconds of baseline, and between it and the seizure.
# Seconds of signal needed to rule out a suppression: its minimum, and a window for the offset.
_TELLING = 6.0
_LONGEST = 300.0  # Seconds of a seizure or a suppression that are read.
_LEAST_RISE = np.log(1.5)
_RISE_SECONDS = 5  # A channel's rise is its highest mean over this long.
_SUPPRESSION_BAND = (4.0, 13.0)  # Above blinks and postictal slow waves, and below most muscle.
_READING_BAND = (1.0, 30.0)  # For peak-to-peak voltage, as it is read on a page.
_SUPPRESSED = 0.55  # Of baseline, at most.
_GENERALISED, _FEWEST_CHANNELS = 0.8, 8  # Of the channels; fewer cannot tell.


def seizure_table(
    recording: Recording, states: StateSequence, posteriors: pd.DataFrame
) -> pd.DataFrame:
    """One row per seizure of `states`, whose `onset` is merged. See `Decoding.seizures`."""
    episodes, rows = states.episodes.to_dict("records"), []
    for episode, later in zip(episodes, [*episodes[1:], {"onset": np.inf}], strict=False):
        if episode["state"] != ICTAL:
            continue
        span = (episode["onset"], episode["onset"] + episode["duration"])
        following = later["state"] if later["onset"] - span[1] <= TIME_TOLERANCE else UNSCORED
        if following == INTERICTAL and later["censored"] and later["duration"] < _TELLING:
            following = UNSCORED
        baseline = _baseline(recording, states, span[0])
        row = episode | {
            "confidence": _confidence(posteriors, span),
            "channels": ",".join(_involved(Stretch(recording, _start_of(span)), baseline)),
            "suppression": 0.0,
            "suppression_censored": following == UNSCORED,
            "suppression_extent": "",
        }
        if following == POSTICTAL:
            quiet = Stretch(recording, _start_of((span[1], span[1] + later["duration"])))
            row |= {"suppression": later["duration"], "suppression_censored": later["censored"]}
            row |= _depth(quiet, baseline)
        rows.append(row)
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _start_of(span: Interval) -> Interval:
    return span[0], min(span[1], span[0] + _LONGEST)


def _baseline(recording: Recording, states: StateSequence, onset: float) -> Stretch | None:
    """The last minute of the nearest interictal time: before the seizure, if there is any."""
    calm = [(a, b - _BASELINE_GUARD) for a, b in states.intervals(INTERICTAL)]
    calm = [(max(a, b - _BASELINE), b) for a, b in calm if b - a >= 2]
    earlier = [span for span in calm if span[1] <= onset]
    long_enough = [span for span in earlier if span[1] - span[0] >= _BASELINE / 2]
    return Stretch(recording, (long_enough or earlier or calm[:1])[-1]) if calm else None


def _confidence(posteriors: pd.DataFrame, span: Interval) -> float:
    if INTERICTAL not in posteriors:
        return np.nan
    onsets = posteriors.index.to_numpy()
    inside = (onsets >= span[0] - TIME_TOLERANCE) & (onsets < max(span[1] - 2, span[0] + 1e-3))
    return float(1 - posteriors.loc[inside, INTERICTAL].mean())


def _involved(seizure: Stretch, baseline: Stretch | None) -> list[str]:
    """The channels whose amplitude rises at least half as much as the second one's; most first."""
    if baseline is None:
        return []
    bands = list(BANDS.values())
    changes = seizure.levels(bands) - nan_median(baseline.levels(bands))
    rises = np.nan_to_num(moving_mean(changes, _RISE_SECONDS), nan=-np.inf).max(axis=(0, 2))
    order = np.argsort(-rises, kind="stable")
    # Against the second highest, so that one failing electrode does not hide the others.
    least = min(max(rises[order[:2][-1]] / 2, _LEAST_RISE), rises.max())
    names = seizure.recording.channels
    return [names[i] for i in order if np.isfinite(rises[i]) and rises[i] >= least]


def _depth(quiet: Stretch, baseline: Stretch | None) -> dict[str, Any]:
    """In how many channels a suppression is seen, and how low it is in those."""
    if baseline is None:
        return {}
    during, before = (nan_median(s.levels([_SUPPRESSION_BAND]))[:, 0] for s in (quiet, baseline))
    ratios = np.exp(during - before)
    live = np.isfinite(ratios)
    if not live.any():
        return {}
    share = np.mean(ratios[live] <= _SUPPRESSED)
    lowest = np.flatnonzero(ratios <= max(_SUPPRESSED, ratios[live].min()))
    voltages = [
        nan_median(np.ptp(next(quiet.pieces(signal, [_READING_BAND])), axis=1))
        for signal in (quiet.recording.signals[i] for i in lowest)
        if signal.unit == MICROVOLTS
    ]
    extent = "generalised" if share >= _GENERALISED else "regional"
    return {
        "suppression_share": share,
        "suppression_extent": extent if live.sum() >= _FEWEST_CHANNELS else "",
        "suppression_amplitude": np.median(voltages) if voltages else np.nan,
        "suppression_ratio": np.median(ratios[lowest]),
    }
