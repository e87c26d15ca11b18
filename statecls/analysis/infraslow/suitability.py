"""Checks of whether a channel can show infraslow activity, with their warnings and errors."""

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.analysis.infraslow.traces import MIN_SECONDS
from statecls.dsp.infraslow import AMP_FREQS, AMP_WIDTH, BAND, RATE, density_ratio
from statecls.errors import InputError, warn

# A channel looks high-pass filtered if its power density at 0.01-0.1 Hz, over that at 0.3-0.8 Hz,
# is below this. White noise has a ratio of 1.
_MIN_DENSITY_RATIO = 0.5


def check_length(recording: Recording, epoch: float) -> None:
    """Refuse a recording in which no segment is as long as one `epoch`, in seconds."""
    spans = recording.sample_spans(recording.signals[0])
    longest = max(stop - start for start, stop in spans) / recording.sfreq
    if int(longest * RATE + 1e-6) < round(epoch * RATE):
        advice = "use a longer recording"
        if longest >= MIN_SECONDS:
            advice = f"set epoch= (--epoch) to {int(longest)} or less"
        raise InputError(
            f"{_channel_label(recording)} has at most {longest:g} s without a gap, and an epoch is "
            f"{epoch:g} s: {advice}."
        )


def usable_amp_freqs(recording: Recording) -> Array:
    """The comodulogram's amplitude frequencies whose bands lie below the Nyquist frequency."""
    freqs = AMP_FREQS[recording.sfreq / 2 > AMP_FREQS + AMP_WIDTH / 2]
    sampling = f"{_channel_label(recording)} is sampled at {recording.sfreq:g} Hz"
    if not len(freqs):
        raise InputError(f"{sampling}, too slowly for EEG at 3 Hz: choose a faster channel.")
    if len(freqs) < len(AMP_FREQS):
        warn(f"{sampling}: the comodulogram ends at {freqs[-1]:g} Hz, not 30 Hz.")
    return freqs


def header_shows_high_pass(recording: Recording) -> bool:
    """Whether the header names a high-pass filter above 0.01 Hz. Warns if it does."""
    cutoff = recording.signals[0].highpass
    if cutoff > BAND[0]:
        effect = "removes" if cutoff >= BAND[1] else "weakens and shifts"
        warn(
            f"{_channel_label(recording)} was high-pass filtered at {cutoff:.3g} Hz, says its "
            f"header, which {effect} activity at 0.01-0.1 Hz: infraslow measures need a "
            "DC-coupled recording."
        )
    return cutoff > BAND[0]


def spectrum_shows_high_pass(recording: Recording, stretches: list[Array]) -> bool:
    """Whether the decimated `stretches` lack power in the infraslow band. Warns if they do."""
    ratio = density_ratio(stretches)
    if ratio < _MIN_DENSITY_RATIO:
        warn(
            f"{_channel_label(recording)} looks high-pass filtered, with {ratio:.2g} times as much "
            "power per hertz at 0.01-0.1 Hz as at 0.3-0.8 Hz: infraslow measures need a "
            "DC-coupled recording."
        )
    return ratio < _MIN_DENSITY_RATIO


def check_usable_epochs(recording: Recording, epochs: pd.DataFrame, n_jumps: int) -> None:
    """Warn of baseline jumps and of epochs without values, and refuse if no epoch has any."""
    channel, unusable = _channel_label(recording), epochs["amplitude"].isna()
    if unusable.all():
        raise InputError(
            f"{channel} is flat, missing or broken by jumps in over a fifth of every epoch: "
            "choose another channel, or shorter epochs."
        )
    if n_jumps:
        warn(f"{channel}: about 15 s are left out at each baseline jump ({n_jumps}).")
    if unusable.any():
        warn(
            f"{channel}: {unusable.sum()} of {len(unusable)} epochs have no values, as over a "
            "fifth of them is flat, missing or broken by jumps."
        )


def _channel_label(recording: Recording) -> str:
    return f"{recording.channels[0]} of {recording.name or 'the recording'}"
