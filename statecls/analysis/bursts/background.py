"""The background in the ACNS terms of 2021: continuity, attenuation or suppression, and voltage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.states import BURST, SUPPRESSION
from statecls._core.types import Array
from statecls.analysis.bursts.depth import continuity
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.dsp.voltage import SPAN
from statecls.models.bursts.voltages import HIGH_MICROVOLTS, LOW_MICROVOLTS, SUPPRESSED_MICROVOLTS

ATTENUATION = "attenuation"
_VOLTAGES = ("suppressed", "low", "normal", "high")


@dataclass(frozen=True, eq=False)
class Background:
    """What `describe_background` finds. Without microvolts, what needs them is NaN or None.

    Attributes
    ----------
    pattern
        The continuity and the kind of its quiet periods, such as `"burst attenuation"`.
    voltage, microvolts
        The class and the median of the activity's voltage: `"suppressed"` under 10 uV, `"low"`
        under 20, `"normal"`, and `"high"` from 150. Where quiet periods fill over 99 % of the
        time, it is theirs.
    suppressed, attenuated
        The shares of scored time in quiet periods under 10 uV, and in the others.
    periods
        Each quiet period: `onset`, `duration`, median `voltage`, and `kind`.
    """

    pattern: str | None
    voltage: str | None
    microvolts: float
    suppressed: float
    attenuated: float
    periods: pd.DataFrame


def describe_background(segmentation: Segmentation) -> Background:
    """Tell suppression, attenuation and low voltage apart, as the ACNS terminology of 2021 does.

    Parameters
    ----------
    segmentation
        From `segment_bursts`, whose state `suppression` holds attenuation as well.

    Returns
    -------
    Background
        The pattern, its voltage, and the kind of each quiet period.
    """
    states, trace = segmentation.states, segmentation.voltage
    spans = np.reshape(states.intervals(SUPPRESSION), (-1, 2))
    durations = spans[:, 1] - spans[:, 0]
    periods = pd.DataFrame({"onset": spans[:, 0], "duration": durations})
    scored = durations.sum() + states.durations(BURST).sum()
    pattern = continuity([durations.sum() / scored if scored else np.nan])[0]
    if trace is None or not scored:
        periods = periods.assign(voltage=np.nan, kind=None)
        return Background(pattern, None, np.nan, np.nan, np.nan, periods)
    times, values = trace.index.to_numpy(), trace.to_numpy()
    periods["voltage"] = _medians(times, values, spans, segmentation.window)
    is_flat = periods["voltage"].to_numpy() < SUPPRESSED_MICROVOLTS
    periods["kind"] = np.where(is_flat, SUPPRESSION, ATTENUATION)
    suppressed, attenuated = (durations[mask].sum() / scored for mask in (is_flat, ~is_flat))
    state = SUPPRESSION if pattern == "suppressed" else BURST
    microvolts = float(trace[states.at(times) == state].median())
    limits = SUPPRESSED_MICROVOLTS, LOW_MICROVOLTS, HIGH_MICROVOLTS
    voltage = _VOLTAGES[np.digitize(microvolts, limits)]
    named = _named(pattern, SUPPRESSION if suppressed >= attenuated else ATTENUATION)
    return Background(named, voltage, microvolts, suppressed, attenuated, periods)


def _medians(times: Array, values: Array, spans: Array, window: float) -> Array:
    """The median within each span, without the ends whose second reaches into a burst."""
    trim = np.clip(np.diff(spans) / 2 - window, 0, SPAN / 2)
    bounds = np.searchsorted(times, spans + trim * [1, -1])
    return np.array([np.median(values[first:last]) for first, last in bounds], dtype=float)


def _named(pattern: str, kind: str) -> str:
    if pattern == "burst suppression":
        return f"burst {kind}"
    if pattern == "suppressed":
        return pattern if kind == SUPPRESSION else "attenuated"
    return pattern if pattern == "continuous" else f"{pattern} with {kind}"
