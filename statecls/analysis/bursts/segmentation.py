"""Segmentation into bursts, suppressions and artifact: of each channel, and of the recording."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.display import PlottedByChannel
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import SUPPRESSION, UNSCORED, StateSequence
from statecls._core.types import Array, Interval
from statecls._core.windowing import onsets_of, windows
from statecls.analysis.bursts.by_channel import segment_channels, sustained_voltage
from statecls.dsp.arrays import nan_median
from statecls.errors import DataWarning, InputError
from statecls.features.envelopes import BURST_WINDOW
from statecls.models.bursts.segmenters import ARTIFACT_CODE, BURST_CODE, CLASSES, SUPPRESSION_CODE
from statecls.models.presets import burst_pipeline
from statecls.montages import longitudinal_pairs


@dataclass(frozen=True, repr=False)
class Segmentation(PlottedByChannel):
    """When a recording was in `burst`, `suppression` and `artifact`, from `segment_bursts`.

    Continuous activity counts as `burst`, and attenuation as `suppression`.

    Attributes
    ----------
    states
        The states of the recording as a whole. It is in `artifact` where more than half of the
        channels are, not counting channels that are artifact throughout. Elsewhere it is in
        `suppression` where more than half of the artifact-free channels are, so a tie is a
        `burst`. If there are `pairs`, their median decides between burst and suppression instead.
    channels
        The states of each channel, by name.
    thresholds
        Each channel's threshold on its envelope, before any adjustment for drift; 0 for a channel
        in which no suppression was found.
    window
        The time resolution, in seconds.
    pairs
        The longitudinal bipolar channels from which `states` was found, if any.
    voltage
        The peak-to-peak voltage in microvolts, indexed by the middle of each window in seconds.
        It is the median over `pairs`, or else over the channels. None if a unit is unknown, or
        if the method was not `"auto"`.
    """

    _shown = ("channels", "window")
    _table = "states.episodes"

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
    """Find the bursts and suppressions of each channel, and combine the channels by majority.

    Each channel is segmented as it is given, by `burst_pipeline(method)`. If the channels have
    10-20 names, `"auto"` takes the states of the whole recording from the longitudinal bipolar
    montage, as the ACNS terminology does.

    Parameters
    ----------
    recording
        The recording, with one channel or more.
    method
        `"auto"` finds each channel's threshold without labels. `"westover"` (Westover et al.),
        and `"hilbert"` and `"variance"` (Lewis et al.), set it from `suppressions`.
    suppressions
        Clear suppressions as `(start, end)` in seconds, or states that include some.
    window
        The time resolution, in seconds.

    Returns
    -------
    Segmentation
        The states of the recording and of each channel.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022

    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174

    Examples
    --------
    >>> from statecls import analysis, simulate
    >>> segmentation = analysis.segment_bursts(simulate.burst_recording(120, sfreq=128))
    >>> sorted(segmentation.states.states)
    ['burst', 'suppression']
    """
    features, model = burst_pipeline(method).named_steps.values()
    if not isinstance(recording, Recording):
        raise InputError("Expected one recording: make it with statecls.read().")
    X = windows(recording, window)
    onsets = onsets_of(X)
    midpoints = onsets + window / 2
    labels = _window_labels(method, suppressions, midpoints)
    # The index of the first window after each gap, and the windows of each recorded segment.
    breaks = np.searchsorted(midpoints, [start for start, _ in recording.segments])
    breaks = np.unique(breaks[(breaks > 0) & (breaks < len(X))])
    segments = np.split(np.arange(len(X)), breaks)
    bipolar = longitudinal_pairs(recording) if labels is None else None

    # Segment each channel.
    codes, thresholds, amplitude_ranges = {}, {}, {}
    voltages: dict[str, Array] = {}
    for channel in segment_channels(recording, features, model, X, segments, labels):
        name = channel.name
        codes[name], thresholds[name] = channel.codes, channel.threshold
        if channel.amplitude_range is not None:
            amplitude_ranges[name] = channel.amplitude_range
        # With bipolar pairs, only the first channel's voltage is kept, in case the pairs cancel.
        if channel.voltage is not None and (bipolar is None or not voltages):
            voltages[name] = channel.voltage
    for name in _silent_channels(amplitude_ranges, codes):
        codes[name][:], thresholds[name] = ARTIFACT_CODE, 0.0

    # Combine the channels.
    combined = _majority_vote(list(codes.values()))
    pairs: tuple[str, ...] = ()
    voltage = None
    if bipolar is not None:
        with warnings.catch_warnings():
            # Faulty pairs are left out of the median. Their channels' states show the fault.
            warnings.simplefilter("ignore", DataWarning)
            table = features.transform(windows(bipolar, window))
        bipolar_codes, _ = model.segment(table.to_numpy(), segments, window)
        # If the channels are copies of one signal, every pair is flat, and so artifact.
        if np.any(bipolar_codes != ARTIFACT_CODE):
            combined = np.where(combined == ARTIFACT_CODE, combined, bipolar_codes)
            pairs, voltage = tuple(bipolar.channels), sustained_voltage(table)
    if voltages and not pairs:
        voltage = _median_voltage(voltages, codes)
    if len(codes) > 1:
        # The vote can give episodes that are shorter than the minimum durations.
        combined = model.lasting(combined, breaks, window)

    in_microvolts = all(signal.unit == MICROVOLTS for signal in recording.signals)
    has_voltage = voltage is not None and in_microvolts
    return Segmentation(
        states=_to_states(combined, onsets, breaks, recording),
        channels={name: _to_states(codes[name], onsets, breaks, recording) for name in codes},
        thresholds=thresholds,
        window=window,
        pairs=pairs,
        voltage=pd.Series(voltage, midpoints, name="voltage") if has_voltage else None,
    )


def middle_halves(suppressions: Iterable[Interval]) -> list[Interval]:
    """Trim labelled suppressions, so that no part of a neighbouring burst sets a threshold.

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


def _median_voltage(voltages: dict[str, Array], codes: dict[str, Array]) -> Array:
    """Each window's median over the channels that are free of artifact in it."""
    for name, values in voltages.items():
        values[codes[name] == ARTIFACT_CODE] = np.nan
    return nan_median(np.array(list(voltages.values())))


def _window_labels(method: str, suppressions: Any, times: Array) -> Array | None:
    """The label at each time, `suppression` or `unscored`; None for the method `"auto"`."""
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
        intervals = () if suppressions is None else suppressions
        rows = [(start, end - start, SUPPRESSION) for start, end in intervals]
    except (TypeError, ValueError):
        raise InputError("suppressions must be (start, end) pairs in seconds.") from None
    labels = StateSequence(rows).at(times)
    if np.all(labels == UNSCORED):
        raise InputError(
            f"The method {method!r} needs marked suppressions within the recording: "
            "mark some, or use the method 'auto'."
        )
    return labels


def _silent_channels(amplitude_ranges: dict[str, Array], codes: dict[str, Array]) -> list[str]:
    """The channels that carry no EEG, such as the reference electrode itself.

    Such a channel hardly ever bursts, and its high amplitudes stay under half of the typical
    channel's low ones. `amplitude_ranges` has each channel's 10th and 99th percentile.
    """
    if len(amplitude_ranges) < 3:  # Of two channels, neither is the typical one.
        return []
    typical_low = np.median([low for low, _ in amplitude_ranges.values()])
    return [
        name
        for name, (_, high) in amplitude_ranges.items()
        if high < typical_low / 2 and np.mean(codes[name] == BURST_CODE) < 0.01
    ]


def _majority_vote(channels: list[Array]) -> Array:
    """Combine the channels' state codes, window by window, as `Segmentation.states` describes."""
    voters = np.array([codes for codes in channels if np.any(codes != ARTIFACT_CODE)] or channels)
    n_bursting = (voters == BURST_CODE).sum(axis=0)
    n_suppressed = (voters == SUPPRESSION_CODE).sum(axis=0)
    combined = np.where(n_suppressed > n_bursting, SUPPRESSION_CODE, BURST_CODE).astype(np.int8)
    combined[2 * (n_bursting + n_suppressed) < len(voters)] = ARTIFACT_CODE
    return combined


def _to_states(codes: Array, onsets: Array, breaks: Array, recording: Recording) -> StateSequence:
    """Turn the windows' state codes into episodes that cover every recorded segment.

    A segment that is too short to hold a window becomes artifact.
    """
    changes = np.flatnonzero(np.diff(codes, prepend=np.int8(-1)))
    first_windows = np.union1d(changes, breaks).astype(int)
    segment_starts, segment_ends = np.array(recording.segments).T
    starts = np.union1d(onsets[first_windows], segment_starts)
    # An episode ends where the next one starts, or where its segment ends.
    segment = np.searchsorted(segment_starts, starts, "right") - 1
    ends = np.minimum(np.append(starts[1:], np.inf), segment_ends[segment])
    episode_codes = np.full(len(starts), ARTIFACT_CODE)
    episode_codes[np.searchsorted(starts, onsets[first_windows])] = codes[first_windows]
    starts, ends = starts.round(6), ends.round(6)
    rows = zip(starts.tolist(), (ends - starts).tolist(), CLASSES[episode_codes], strict=True)
    return StateSequence(rows, recording.segments)
