"""Whether a channel can show infraslow activity, and what to tell its user if not."""

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.analysis.infraslow.traces import SHORTEST
from statecls.dsp.infraslow import AMP_FREQS, AMP_WIDTH, BAND, RATE, density_ratio
from statecls.errors import InputError, warn

_FILTERED_BELOW = 0.5  # Of `density_ratio`; white noise has 1.


def check_length(recording: Recording, epoch: float) -> None:
    """Refuse a recording in which no segment holds a whole epoch."""
    spans = recording.sample_spans(recording.signals[0])
    longest = max(stop - start for start, stop in spans) / recording.sfreq
    if int(longest * RATE + 1e-6) < round(epoch * RATE):
        cure = f"set epoch= (--epoch) to {int(longest)} or less"
        raise InputError(
            f"{_title(recording)} has at most {longest:g} s without a gap, and an epoch is "
            f"{epoch:g} s: {cure if longest >= SHORTEST else 'use a longer recording'}."
        )


def usable_amp_freqs(recording: Recording) -> Array:
    """The amplitude frequencies whose bands lie below the Nyquist frequency."""
    freqs = AMP_FREQS[recording.sfreq / 2 > AMP_FREQS + AMP_WIDTH / 2]
    rate = f"{_title(recording)} is sampled at {recording.sfreq:g} Hz"
    if not len(freqs):
        raise InputError(f"{rate}, too slowly for EEG at 3 Hz: choose a faster channel.")
    if len(freqs) < len(AMP_FREQS):
        warn(f"{rate}: the comodulogram ends at {freqs[-1]:g} Hz, not 30 Hz.")
    return freqs


def declares_high_pass(recording: Recording) -> bool:
    """Whether the header names a high-pass filter inside or above the band; if so, warn."""
    cutoff = recording.signals[0].highpass
    if cutoff > BAND[0]:
        warn(
            f"{_title(recording)} was high-pass filtered at {cutoff:.3g} Hz, says its header, "
            f"which {'removes' if cutoff >= BAND[1] else 'weakens and shifts'} activity at "
            "0.01-0.1 Hz: infraslow measures need a DC-coupled recording."
        )
    return cutoff > BAND[0]


def looks_high_passed(recording: Recording, stretches: list[Array]) -> bool:
    """Whether the spectrum of the decimated `stretches` shows such a filter; if so, warn."""
    share = density_ratio(stretches)
    if share < _FILTERED_BELOW:
        warn(
            f"{_title(recording)} looks high-pass filtered, with {share:.2g} times as much power "
            "per hertz at 0.01-0.1 Hz as at 0.3-0.8 Hz: infraslow measures need a DC-coupled "
            "recording."
        )
    return share < _FILTERED_BELOW


def report_losses(recording: Recording, table: pd.DataFrame, n_jumps: int) -> None:
    """Warn of jumps and of epochs without values, and refuse a table that has no others."""
    lost = table["amplitude"].isna()
    if lost.all():
        raise InputError(
            f"{_title(recording)} is flat, missing or broken by jumps in over a fifth of every "
            "epoch: choose another channel, or shorter epochs."
        )
    if n_jumps:
        warn(f"{_title(recording)}: about 15 s are left out at each baseline jump ({n_jumps}).")
    if lost.any():
        warn(
            f"{_title(recording)}: {lost.sum()} of {len(lost)} epochs have no values, as over a "
            "fifth of them is flat, missing or broken by jumps."
        )


def _title(recording: Recording) -> str:
    return f"{recording.channels[0]} of {recording.name or 'the recording'}"
