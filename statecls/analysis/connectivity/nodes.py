"""Which channels become the nodes of a network, and their samples."""

import re
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from statistics import mode

import numpy as np
from scipy.signal import resample_poly

from statecls._core.channel_names import bipolar_flags, parse
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls.errors import InputError, warn
from statecls.montages import apply_montage

_RATE = 500.0  # The paper's, for which the model's order and update were chosen.
_PLACEHOLDER = re.compile(r"(ch|chan|channel|exg channel|eeg|e)?[ _-]?\d+", re.I)  # No anatomy.
_SAME = 1 - 1e-9  # The correlation of a channel with a copy, whatever its gain and sign.


def check_channels(recording: Recording) -> None:
    """Refuse a recording of one channel."""
    if len(recording.signals) < 2:
        raise InputError(
            f"{_name(recording)} has one channel in use, and connectivity is between channels: "
            "use two or more."
        )


def node_channels(recording: Recording, spans: Sequence[Interval], *, bipolar: bool) -> Recording:
    """The recording with channels that share a rate, and are alive and distinct in every span."""
    check_channels(recording)
    nodes = _as_bipolar(recording) if bipolar else recording
    rates = np.array([signal.sfreq for signal in nodes.signals])
    nodes = _without(nodes, rates != mode(sorted(rates, reverse=True)), "sampled at another rate")
    for span in spans:
        data = nodes.get_data(*span)
        dead = _dead(data)
        nodes = _without(nodes, dead, "flat or mostly missing")
        nodes = _without(nodes, _copies(data[~dead]), "a copy of another channel")
    return nodes


def working_rate(recording: Recording) -> float:
    """The sampling rate, divided by the whole number that brings it nearest to 500 Hz."""
    return recording.sfreq / max(round(recording.sfreq / _RATE), 1)


def read_span(recording: Recording, span: Interval) -> Array:
    """Channels x samples at the working rate, with NaN in and next to gaps."""
    data, factor = recording.get_data(*span), round(recording.sfreq / working_rate(recording))
    return data if factor == 1 else resample_poly(data, 1, factor, axis=1, padtype="reflect")


def _as_bipolar(recording: Recording) -> Recording:
    if np.mean(bipolar_flags([parse(name) for name in recording.channels])) > 0.5:
        return recording
    if not all(_PLACEHOLDER.fullmatch(name) for name in recording.channels):
        with suppress(InputError):
            pairs = apply_montage(recording, "bipolar")
            if len(pairs.signals) >= max(2, len(recording.signals) / 2):
                return pairs
    warn(
        f"{_name(recording)}: the channels are used as they are, since their names give too few "
        "bipolar pairs. A shared reference can pass for a connection."
    )
    return recording


def _dead(data: Array) -> Array:
    """Whether each row is constant, or has under half as many values as the fullest."""
    known = np.isfinite(data)
    low, high = data.min(1, initial=np.inf, where=known), data.max(1, initial=-np.inf, where=known)
    return (low >= high) | (known.sum(axis=1) < known.sum(axis=1).max() / 2)


def _copies(data: Array) -> Array:
    """Whether each row repeats an earlier one."""
    shared = data[:, np.isfinite(data).all(axis=0)]
    if shared.shape[1] < 3:
        return np.zeros(len(data), dtype=bool)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.tril(abs(np.corrcoef(shared)) > _SAME, -1).any(axis=1))


def _without(recording: Recording, unfit: Array, reason: str) -> Recording:
    if not unfit.any():
        return recording
    names = listed([name for name, out in zip(recording.channels, unfit, strict=True) if out])
    if (~unfit).sum() < 2:
        raise InputError(
            f"{_name(recording)} has fewer than two channels without {names} ({reason}): "
            "choose other channels or another stretch."
        )
    warn(f"{_name(recording)}: the network leaves out {names} ({reason}).")
    kept = copy(recording)
    kept.signals = tuple(s for s, out in zip(recording.signals, unfit, strict=True) if not out)
    return kept


def _name(recording: Recording) -> str:
    return recording.name or "The recording"
