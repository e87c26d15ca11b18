"""Which channels become the nodes of a network, and their samples."""

import re
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from statistics import mode

import numpy as np
from scipy.signal import resample_poly

from statecls._core.channel_names import bipolar_flags, parse_all
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls.errors import InputError, warn
from statecls.montages import apply_montage

_TARGET_SFREQ = 500.0  # Hz. The paper's usual rate, to which the model's order and update apply.
# Names such as "ch1", which say nothing about where the electrode is.
_PLACEHOLDER_NAME = re.compile(r"(ch|chan|channel|exg channel|eeg|e)?[ _-]?\d+", re.I)
_DUPLICATE_CORRELATION = 1 - 1e-9  # Above this, a channel is a scaled copy of another.


def check_channels(recording: Recording) -> None:
    """Refuse a recording of one channel."""
    if len(recording.signals) < 2:
        raise InputError(
            f"{_name(recording)} has one channel in use, and connectivity is between channels: "
            "use two or more."
        )


def node_channels(recording: Recording, spans: Sequence[Interval], *, bipolar: bool) -> Recording:
    """The recording without channels that are flat, duplicates or at another rate in any span."""
    check_channels(recording)
    nodes = _as_bipolar(recording) if bipolar else recording
    rates = np.array([signal.sfreq for signal in nodes.signals])
    nodes = _drop_channels(
        nodes, rates != mode(sorted(rates, reverse=True)), "sampled at another rate"
    )
    for span in spans:
        data = nodes.get_data(*span)
        unusable = _is_flat_or_missing(data)
        nodes = _drop_channels(nodes, unusable, "flat or mostly missing")
        nodes = _drop_channels(nodes, _is_duplicate(data[~unusable]), "a copy of another channel")
    return nodes


def model_sfreq(recording: Recording) -> float:
    """The sampling rate, divided by the whole number that brings it nearest to 500 Hz."""
    return recording.sfreq / max(round(recording.sfreq / _TARGET_SFREQ), 1)


def read_span(recording: Recording, span: Interval) -> Array:
    """The samples (channels, times) at `model_sfreq`, with NaN in and next to gaps."""
    data, factor = recording.get_data(*span), round(recording.sfreq / model_sfreq(recording))
    return data if factor == 1 else resample_poly(data, 1, factor, axis=1, padtype="reflect")


def _as_bipolar(recording: Recording) -> Recording:
    """The recording in a bipolar montage; unchanged if it is bipolar, or gives too few pairs."""
    if np.mean(bipolar_flags(parse_all(recording.channels))) > 0.5:
        return recording
    if not all(_PLACEHOLDER_NAME.fullmatch(name) for name in recording.channels):
        with suppress(InputError):
            pairs = apply_montage(recording, "bipolar")
            if len(pairs.signals) >= max(2, len(recording.signals) / 2):
                return pairs
    warn(
        f"{_name(recording)}: the channels are used as they are, since their names give too few "
        "bipolar pairs. A shared reference can pass for a connection."
    )
    return recording


def _is_flat_or_missing(data: Array) -> Array:
    """Mask of the rows that are constant, or have under half the samples of the fullest row."""
    finite = np.isfinite(data)
    low, high = (
        data.min(1, initial=np.inf, where=finite),
        data.max(1, initial=-np.inf, where=finite),
    )
    return (low >= high) | (finite.sum(axis=1) < finite.sum(axis=1).max() / 2)


def _is_duplicate(data: Array) -> Array:
    """Mask of the rows that are a scaled copy of an earlier row."""
    shared = data[:, np.isfinite(data).all(axis=0)]
    if shared.shape[1] < 3:
        return np.zeros(len(data), dtype=bool)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(
            np.tril(abs(np.corrcoef(shared)) > _DUPLICATE_CORRELATION, -1).any(axis=1)
        )


def _drop_channels(recording: Recording, dropped: Array, reason: str) -> Recording:
    """A copy without the channels in the mask `dropped`, with a warning that gives `reason`."""
    if not dropped.any():
        return recording
    names = listed([name for name, drop in zip(recording.channels, dropped, strict=True) if drop])
    if (~dropped).sum() < 2:
        raise InputError(
            f"{_name(recording)} has fewer than two channels without {names} ({reason}): "
            "choose other channels or another stretch."
        )
    warn(f"{_name(recording)}: the network leaves out {names} ({reason}).")
    kept = copy(recording)
    kept.signals = tuple(s for s, drop in zip(recording.signals, dropped, strict=True) if not drop)
    return kept


def _name(recording: Recording) -> str:
    return recording.name or "The recording"
