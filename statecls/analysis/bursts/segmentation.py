"""Bursts, suppressions and artifact in each channel, and in the recording as a whole."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import SUPPRESSION, UNSCORED, StateSequence
from statecls._core.types import Array, Interval
from statecls._core.windowing import onsets_of, windows
from statecls._runtime.progress import track
from statecls.dsp.arrays import nan_median
from statecls.errors import DataWarning, InputError, warn
from statecls.features.envelopes import BURST_WINDOW
from statecls.models.bursts.segmenters import ARTIFACT_CODE, BURST_CODE, CLASSES, SUPPRESSION_CODE
from statecls.models.bursts.voltages import without_spikes
from statecls.models.presets import burst_pipeline
from statecls.montages import longitudinal_pairs


@dataclass(frozen=True)
class Segmentation:
    """When a recording was in `burst`, `suppression` and `artifact`.

    Attributes
    ----------
    states
        The recording as a whole: `suppression` where more than half of the channels that are
        free of artifact are suppressed, and `artifact` where more than half of all have artifact.
        A channel that is artifact throughout has no say. If there are `pairs`, their median
        decides between burst and suppression instead. `suppression` includes attenuation.
    channels
        Each channel's own states. Continuous activity is `burst`.
    thresholds
        Each channel's threshold on its envelope, before it follows drift; 0 where no suppression
        was found.
    window
        The seconds to which times are resolved.
    pairs
        The longitudinal bipolar channels on which the recording as a whole was judged, if any.
    voltage
        Microvolts peak to peak around the middle of each window, which is the index: the median
        over `pairs`, or else over the channels. None for an unknown unit, or a paper's method.
    """

    states: StateSequence
    channels: dict[str, StateSequence]
    thresholds: dict[str, float]
    window: float
    pairs: tuple[str, ...] = ()
    voltage: pd.Series | None = field(default=None, compare=False, repr=False)


def segment_bursts(
    recording: Recording,
    *,
    method: str = "auto",
    suppressions: StateSequence | Iterable[Interval] | None = None,
    window: float = BURST_WINDOW,
) -> Segmentation:
    """Run `burst_pipeline(method)` on each channel, and join the channels by majority.

    With 10-20 names, `"auto"` judges the recording as a whole on the longitudinal bipolar montage,
    as ACNS does. Each channel's own states are those of the channel as it is given.

    Parameters
    ----------
    method
        `"auto"` finds each channel's threshold by itself. `"westover"`, `"hilbert"` and
        `"variance"` set it from `suppressions`.
    suppressions
        Clear suppressions as `(start, end)` in seconds, or states that include some.
    window
        Seconds per window.

    Returns
    -------
    Segmentation
        The states of the recording and of each channel.
    """
    features, model = burst_pipeline(method).named_steps.values()
    if not isinstance(recording, Recording):
        raise InputError("Expected one recording: make it with statecls.read().")
    X = windows(recording, window)
    onsets = onsets_of(X)
    marks = _marks(method, suppressions, onsets + window / 2)
    ends = np.searchsorted(onsets + window / 2, [start for start, _ in recording.segments])
    ends = np.unique(ends[(ends > 0) & (ends < len(X))])
    runs = np.split(np.arange(len(X)), ends)
    bipolar = longitudinal_pairs(recording) if marks is None else None
    codes, thresholds, ranges = {}, {}, {}
    voltages: dict[str, Array] = {}
    for name in track(recording.channels, "Segmenting channels", len(recording.channels)):
        table = features.set_params(channel=name).transform(X)
        values = table.to_numpy()
        if marks is None or _fitted(model, table, marks, name, len(recording.channels)):
            codes[name], thresholds[name] = model.segment(values, runs, window)
        else:
            codes[name], thresholds[name] = np.full(len(X), ARTIFACT_CODE, np.int8), 0.0
        if (peaks := values[codes[name] != ARTIFACT_CODE, 1]).size and table["microvolts"].iat[0]:
            ranges[name] = np.quantile(peaks, [0.1, 0.99])
        # Beside pairs, one channel's is kept in case they cancel.
        if marks is None and (bipolar is None or not voltages):
            voltages[name] = _voltage(table)
    for name in _silent(ranges, codes):
        codes[name][:], thresholds[name] = ARTIFACT_CODE, 0.0
    joined = _majority(list(codes.values()))
    pairs: tuple[str, ...] = ()
    voltage = None
    if bipolar is not None:
        with warnings.catch_warnings():
            # Faulty pairs are left out of the median. Their channels' states show the fault.
            warnings.simplefilter("ignore", DataWarning)
            table = features.set_params(channel=None).transform(windows(bipolar, window))
        judged = model.segment(table.to_numpy(), runs, window)[0]
        # Copies of one signal cancel, and leave nothing to judge.
        if np.any(judged != ARTIFACT_CODE):
            joined = np.where(joined == ARTIFACT_CODE, joined, judged)
            pairs, voltage = tuple(bipolar.channels), _voltage(table)
    if voltages and not pairs:
        voltage = _median_voltage(voltages, codes)
    known = voltage is not None and all(s.unit == MICROVOLTS for s in recording.signals)
    trace = pd.Series(voltage, onsets + window / 2, name="voltage") if known else None
    joined = model.lasting(joined, ends, window) if len(codes) > 1 else joined
    channels = {name: _states(own, onsets, ends, recording) for name, own in codes.items()}
    states = _states(joined, onsets, ends, recording)
    return Segmentation(states, channels, thresholds, window, pairs, trace)


def middle_halves(suppressions: Iterable[Interval]) -> list[Interval]:
    """Turn labels into marks, which must hold none of the bursts on either side.

    Parameters
    ----------
    suppressions
        `(start, end)` in seconds.

    Returns
    -------
    list
        The middle half of each.
    """
    return [((3 * start + end) / 4, (start + 3 * end) / 4) for start, end in suppressions]


def _voltage(table: pd.DataFrame) -> Array:
    columns = (table[name].to_numpy() for name in ("voltage", "slow_voltage", "envelope"))
    return without_spikes(*columns).astype(np.float32)


def _median_voltage(voltages: dict[str, Array], codes: dict[str, Array]) -> Array:
    """Each window's median over the channels that are free of artifact in it."""
    for name, values in voltages.items():
        values[codes[name] == ARTIFACT_CODE] = np.nan
    return nan_median(np.array(list(voltages.values())))


def _marks(method: str, suppressions: Any, times: Array) -> Array | None:
    """A label for each of `times`; None for the method that takes none."""
    if method == "auto":
        if suppressions is not None:
            raise InputError(
                "The method 'auto' takes no marked suppressions: leave them out, or choose "
                "'westover', 'hilbert' or 'variance'."
            )
        return None
    if isinstance(suppressions, StateSequence):
        suppressions = suppressions.intervals(SUPPRESSION)
    try:
        pairs = () if suppressions is None else suppressions
        rows = [(start, end - start, SUPPRESSION) for start, end in pairs]
    except (TypeError, ValueError):
        raise InputError("suppressions must be (start, end) pairs in seconds.") from None
    marks = StateSequence(rows).at(times)
    if np.all(marks == UNSCORED):
        raise InputError(
            f"The method {method!r} needs marked suppressions within the recording: "
            "mark some, or use the method 'auto'."
        )
    return marks


def _fitted(model: Any, table: Any, marks: Array, name: str, n_channels: int) -> bool:
    """Fit the threshold of one channel. A faulty one does not stop the others."""
    try:
        model.fit(table, marks)
    except InputError:
        if n_channels == 1:
            raise
        warn(f"Channel {name} has no signal in the marked suppressions: it is left as artifact.")
        return False
    return True


def _silent(ranges: dict[str, Array], codes: dict[str, Array]) -> list[str]:
    """Channels, such as the reference itself, that never reach the others' quietest level."""
    if len(ranges) < 3:
        return []
    floor = np.median([low for low, _ in ranges.values()])
    return [
        name
        for name, (_, high) in ranges.items()
        if high < floor / 2 and np.mean(codes[name] == BURST_CODE) < 0.01
    ]


def _majority(channels: list[Array]) -> Array:
    live = np.array([own for own in channels if np.any(own != ARTIFACT_CODE)] or channels)
    bursting, suppressed = ((live == code).sum(axis=0) for code in (BURST_CODE, SUPPRESSION_CODE))
    codes = np.where(suppressed > bursting, SUPPRESSION_CODE, BURST_CODE).astype(np.int8)
    codes[2 * (bursting + suppressed) < len(live)] = ARTIFACT_CODE
    return codes


def _states(codes: Array, onsets: Array, ends: Array, recording: Recording) -> StateSequence:
    """Episodes that cover every segment; one too short for a window is artifact."""
    firsts = np.union1d(np.flatnonzero(np.diff(codes, prepend=-1)), ends).astype(int)
    bounds = np.array(recording.segments)
    starts = np.union1d(onsets[firsts], bounds[:, 0])
    stops = np.minimum(
        np.append(starts[1:], np.inf), bounds[np.searchsorted(bounds[:, 0], starts, "right") - 1, 1]
    )
    states = np.full(len(starts), ARTIFACT_CODE)
    states[np.searchsorted(starts, onsets[firsts])] = codes[firsts]
    starts, stops = starts.round(6), stops.round(6)
    rows = zip(starts, stops - starts, CLASSES[states], strict=True)
    return StateSequence(rows, recording.segments)
