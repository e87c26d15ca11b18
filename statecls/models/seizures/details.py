"""Measuring decoded seizures in the signal: the involved channels, and the suppression's depth.

Only the EEG around each seizure is read, so this works for the episodes of any model.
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
from statecls._core.types import Array, Interval
from statecls._runtime.threads import threaded_map
from statecls.dsp.arrays import moving_mean, nan_mean, nan_median
from statecls.features.channelwise import BANDS
from statecls.features.stretches import Stretch, without_slow_channels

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

# The constants were chosen on the development data.
_BASELINE_SECONDS = 60.0
_BASELINE_MARGIN = 4.0  # Seconds that are left out between the baseline and the seizure.
# The seconds of signal after a seizure that are needed to rule out a suppression: its minimum
# duration, plus one window because the seizure's end is uncertain.
_MIN_FOLLOW_UP = 6.0
_MAX_READ_SECONDS = 300.0  # Only this much of a seizure or a suppression is read.
_MIN_RISE = np.log(1.5)  # An involved channel reaches at least 1.5 times its baseline amplitude.
_RISE_SECONDS = 5  # A channel's rise is its highest mean over this long.
_SUPPRESSION_BAND = (4.0, 13.0)  # Hz. Above blinks and postictal slow waves, and below most muscle.
_VOLTAGE_BAND = (1.0, 30.0)  # Hz. For the peak-to-peak voltage, as it is read on a page of EEG.
_SUPPRESSED_RATIO = 0.55  # A suppressed channel has at most this fraction of its baseline.
_GENERALISED_FRACTION = 0.8  # A generalised suppression shows in this fraction of the channels.
_MIN_CHANNELS = 8  # With fewer channels, the extent is not reported.


def seizure_table(
    recording: Recording, states: StateSequence, posteriors: pd.DataFrame
) -> pd.DataFrame:
    """Build the table of `Decoding.seizures`. In `states`, onsets must be merged into seizures."""
    recording, episodes = without_slow_channels(recording), states.episodes.to_dict("records")
    pairs = zip(episodes, [*episodes[1:], {"onset": np.inf}], strict=False)

    interictal = _baseline_spans(states)

    def describe(pair: tuple[dict[str, Any], dict[str, Any]]) -> dict[str, Any]:
        episode, next_episode = pair
        span = (episode["onset"], episode["onset"] + episode["duration"])
        # The state after the seizure is unknown if a gap follows, or too little signal.
        is_adjacent = next_episode["onset"] - span[1] <= TIME_TOLERANCE
        next_state = next_episode["state"] if is_adjacent else UNSCORED
        if (
            next_state == INTERICTAL
            and next_episode["censored"]
            and next_episode["duration"] < _MIN_FOLLOW_UP
        ):
            next_state = UNSCORED
        seizure = Stretch(recording, _first_minutes(span))
        # The baseline's level in each channel and band: `BANDS`, and then that of a suppression.
        bands = [*BANDS.values(), *([_SUPPRESSION_BAND] if next_state == POSTICTAL else [])]
        stretch = _baseline(recording, interictal, span[0])
        baseline = None if stretch is None else nan_median(stretch.levels(bands))
        row = episode | {
            "confidence": _confidence(posteriors, span),
            "channels": ",".join(_involved_channels(seizure, baseline)),
            "suppression": 0.0,
            "suppression_censored": next_state == UNSCORED,
            "suppression_extent": "",
        }
        if next_state == POSTICTAL:
            seconds = next_episode["duration"]
            suppression = Stretch(recording, _first_minutes((span[1], span[1] + seconds)))
            row |= {"suppression": seconds, "suppression_censored": next_episode["censored"]}
            row |= _suppression_depth(suppression, baseline)
        return row

    rows = threaded_map(describe, [pair for pair in pairs if pair[0]["state"] == ICTAL], -1)
    return pd.DataFrame(list(rows), columns=list(COLUMNS)).astype(COLUMNS)


def _first_minutes(span: Interval) -> Interval:
    return span[0], min(span[1], span[0] + _MAX_READ_SECONDS)


def _baseline_spans(states: StateSequence) -> list[Interval]:
    """The last minute of each interictal episode, without the seconds before its end."""
    spans = [(a, b - _BASELINE_MARGIN) for a, b in states.intervals(INTERICTAL)]
    return [(max(a, b - _BASELINE_SECONDS), b) for a, b in spans if b - a >= 2]


def _baseline(recording: Recording, interictal: list[Interval], onset: float) -> Stretch | None:
    """Choose up to a minute of interictal EEG to compare the seizure at `onset` with.

    The first choice is the latest stretch of at least half a minute before the seizure. Next comes
    any stretch before it, and then the first one after it.
    """
    earlier = [span for span in interictal if span[1] <= onset]
    long_enough = [span for span in earlier if span[1] - span[0] >= _BASELINE_SECONDS / 2]
    candidates = long_enough or earlier or interictal[:1]
    return Stretch(recording, candidates[-1]) if candidates else None


def _confidence(posteriors: pd.DataFrame, span: Interval) -> float:
    """The mean of 1 - p(interictal) over the seizure, without its last 2 s."""
    if INTERICTAL not in posteriors:
        return np.nan
    onsets = posteriors.index.to_numpy()
    inside = (onsets >= span[0] - TIME_TOLERANCE) & (onsets < max(span[1] - 2, span[0] + 1e-3))
    return float(1 - nan_mean(posteriors[INTERICTAL].to_numpy()[inside]))


def _involved_channels(seizure: Stretch, baseline: Array | None) -> list[str]:
    """List the channels that the seizure involves, from the largest rise in amplitude down.

    A channel is involved if its log amplitude rises at least half as much as the second highest.
    """
    if baseline is None:
        return []
    changes = seizure.levels(list(BANDS.values())) - baseline[:, : len(BANDS)]
    rises = np.nan_to_num(moving_mean(changes, _RISE_SECONDS), nan=-np.inf).max(axis=(0, 2))
    order = np.argsort(-rises, kind="stable")
    # The second highest is the reference, so that one failing electrode does not hide the others.
    # The highest channel is always listed.
    cutoff = min(max(rises[order[:2][-1]] / 2, _MIN_RISE), rises.max())
    names = seizure.recording.channels
    return [names[i] for i in order if np.isfinite(rises[i]) and rises[i] >= cutoff]


def _suppression_depth(suppression: Stretch, baseline: Array | None) -> dict[str, Any]:
    """Measure how many channels are suppressed, and how low the amplitude is in them."""
    if baseline is None:
        return {}
    ratios = np.exp(nan_median(suppression.levels([_SUPPRESSION_BAND]))[:, 0] - baseline[:, -1])
    has_signal = np.isfinite(ratios)
    if not has_signal.any():
        return {}
    fraction = np.mean(ratios[has_signal] <= _SUPPRESSED_RATIO)
    # If no channel is under the limit, the lowest one is measured.
    suppressed = np.flatnonzero(ratios <= max(_SUPPRESSED_RATIO, ratios[has_signal].min()))
    measured = [i for i in suppressed if suppression.recording.signals[i].unit == MICROVOLTS]
    voltages = nan_median(suppression.peak_to_peak(_VOLTAGE_BAND))[measured]
    extent = "generalised" if fraction >= _GENERALISED_FRACTION else "regional"
    return {
        "suppression_share": fraction,
        "suppression_extent": extent if has_signal.sum() >= _MIN_CHANNELS else "",
        "suppression_amplitude": np.median(voltages) if measured else np.nan,
        "suppression_ratio": np.median(ratios[suppressed]),
    }
