"""The EEG background in the terms of the ACNS critical care terminology of 2021.

It is described by its continuity, by whether its quiet periods are suppression or attenuation,
and by its voltage.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.display import Described
from statecls._core.states import BURST, SUPPRESSION
from statecls._core.types import Array
from statecls.analysis.bursts.depth import continuity
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.dsp.voltage import SPAN
from statecls.models.bursts.voltages import HIGH_MICROVOLTS, LOW_MICROVOLTS, SUPPRESSED_MICROVOLTS

ATTENUATION = "attenuation"
_VOLTAGE_CLASSES = ("suppressed", "low", "normal", "high")
_VOLTAGE_LIMITS = (SUPPRESSED_MICROVOLTS, LOW_MICROVOLTS, HIGH_MICROVOLTS)


@dataclass(frozen=True, eq=False, repr=False)
class Background(Described):
    """The continuity and voltage of the EEG background, from `describe_background`.

    If the segmentation has no voltage in microvolts, the values that need it are NaN or None.

    Attributes
    ----------
    pattern
        The continuity and the prevailing kind of quiet period, such as `"burst attenuation"`.
        None if no time could be scored.
    voltage
        The class of `microvolts`: `"suppressed"` under 10 µV, `"low"` under 20 µV, `"high"` from
        150 µV, and otherwise `"normal"`.
    microvolts
        The median peak-to-peak voltage outside the quiet periods. If those fill over 99 % of the
        time, it is the median within them.
    suppressed
        The fraction of the scored time in quiet periods under 10 µV.
    attenuated
        The fraction of the scored time in quiet periods of 10 µV or more.
    periods
        A row per quiet period: `onset` and `duration` in seconds, median `voltage` in microvolts,
        and `kind` (`"suppression"` or `"attenuation"`).
    """

    _shown = ("pattern", "voltage", "microvolts")
    _table = "periods"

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
        The result of `segment_bursts`. Its state `suppression` includes attenuation.

    Returns
    -------
    Background
        The pattern, its voltage, and the kind of each quiet period.

    Examples
    --------
    >>> from statecls import analysis, simulate
    >>> recording = simulate.burst_recording(120, sfreq=128, bsp=0)
    >>> analysis.describe_background(analysis.segment_bursts(recording)).pattern
    'continuous'
    """
    states, voltage = segmentation.states, segmentation.voltage
    intervals = np.reshape(states.intervals(SUPPRESSION), (-1, 2))
    durations = intervals[:, 1] - intervals[:, 0]
    periods = pd.DataFrame({"onset": intervals[:, 0], "duration": durations})
    scored = durations.sum() + states.durations(BURST).sum()
    continuity_class = continuity([durations.sum() / scored if scored else np.nan])[0]
    if voltage is None or not scored:
        periods = periods.assign(voltage=np.nan, kind=None)
        return Background(continuity_class, None, np.nan, np.nan, np.nan, periods)

    times = voltage.index.to_numpy()
    periods["voltage"] = _median_voltages(times, voltage.to_numpy(), intervals, segmentation.window)
    is_suppression = periods["voltage"].to_numpy() < SUPPRESSED_MICROVOLTS
    periods["kind"] = np.where(is_suppression, SUPPRESSION, ATTENUATION)
    suppressed = durations[is_suppression].sum() / scored
    attenuated = durations[~is_suppression].sum() / scored

    measured_state = SUPPRESSION if continuity_class == "suppressed" else BURST
    microvolts = float(voltage[states.at(times) == measured_state].median())
    voltage_class = _VOLTAGE_CLASSES[np.digitize(microvolts, _VOLTAGE_LIMITS)]
    prevailing_kind = SUPPRESSION if suppressed >= attenuated else ATTENUATION
    pattern = _pattern_name(continuity_class, prevailing_kind)
    return Background(pattern, voltage_class, microvolts, suppressed, attenuated, periods)


def _median_voltages(times: Array, voltages: Array, intervals: Array, window: float) -> Array:
    """The median voltage within each interval, without its edges."""
    # Voltage is measured over `SPAN` seconds, so near an edge it includes the neighbouring burst.
    # However short the interval is, a window on each side of its middle is kept.
    trim = np.clip(np.diff(intervals) / 2 - window, 0, SPAN / 2)
    bounds = np.searchsorted(times, intervals + trim * [1, -1])
    return np.array([np.median(voltages[first:last]) for first, last in bounds], dtype=float)


def _pattern_name(continuity_class: str, kind: str) -> str:
    """Combine a continuity class with the kind of quiet period, as in "burst attenuation"."""
    if continuity_class == "continuous":
        return continuity_class
    if continuity_class == "burst suppression":
        return f"burst {kind}"
    if continuity_class == "suppressed":
        return "suppressed" if kind == SUPPRESSION else "attenuated"
    return f"{continuity_class} with {kind}"
