"""Simulated full-band EEG after cardiac arrest: bursts in clusters, on an infraslow wave."""

import numpy as np

from statecls._core.checks import check_at_least, check_integer, check_positive
from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION
from statecls._core.types import Array
from statecls.simulate.noise import background, rhythm, wander

_BURST_SECONDS = 1.5
_BURST_SPACING = 4.0  # Seconds between the onsets in a cluster.
_BURSTS_PER_CLUSTER = 3
_BURST_RMS, _BACKGROUND_RMS = 40.0, 1.5  # Microvolts.


def postanoxic_recording(
    duration: float = 1800.0,
    *,
    sfreq: float = 256.0,
    infraslow: float = 40.0,
    coupled: bool = True,
    frequency: float = 0.025,
    identical: bool = True,
    seed: int = 0,
    name: str = "sim-01",
) -> Recording:
    """Simulate full-band EEG after cardiac arrest: clusters of bursts on an infraslow wave.

    Bursts of 1.5 s come in clusters of three, 4 s apart.

    Parameters
    ----------
    duration
        The length in seconds.
    sfreq
        The sampling rate in Hz; at least 50.
    infraslow
        The amplitude of the infraslow wave in microvolts: half its peak-to-peak size.
    coupled
        Whether a cluster is centred on each upslope of the wave. Otherwise clusters come equally
        often, but at random times.
    frequency
        The mean frequency of the infraslow wave in Hz; at most 1/16. It drifts by about a tenth.
    identical
        Whether all bursts have the same waveform.
    seed
        The seed of the random numbers. The same seed gives the same result.
    name
        The name of the recording and of its patient.

    Returns
    -------
    Recording
        One channel, `F3-C3`, in microvolts, labelled `burst` and `suppression`.

    References
    ----------
    van Putten et al. (2015). Infraslow EEG activity modulates cortical excitability in postanoxic
    encephalopathy. Journal of Neurophysiology. doi:10.1152/jn.00714.2014
    """
    check_at_least("duration", duration, 1, "s")
    check_at_least("sfreq", sfreq, 50, "Hz")
    check_at_least("infraslow", infraslow, 0, "uV")
    check_positive("frequency", frequency)
    check_at_least("the period, 1 / frequency", 1 / frequency, 16, "s")
    check_integer("seed", seed, 0)
    rng, n = np.random.default_rng(seed), round(duration * sfreq)
    # The infraslow wave is computed once a second, and interpolated.
    seconds = np.arange(int(duration) + 2.0)
    rate = frequency * np.exp(0.1 * wander(rng, seconds.size, 1, 2 / frequency))
    cycles = rng.random() + np.cumsum(rate)
    wave = infraslow * np.sin(2 * np.pi * cycles) + wander(rng, seconds.size, 1, 10)
    data = np.interp(np.arange(n) / sfreq, seconds, wave) + _BACKGROUND_RMS * background(
        rng, n, sfreq, 1.6
    )
    # The centres of the clusters. The sine crosses zero upwards at each whole cycle.
    if coupled:
        centres = np.interp(np.arange(1, cycles[-1]), cycles, seconds)
    else:
        min_interval = _BURSTS_PER_CLUSTER * _BURST_SPACING
        centres = np.cumsum(
            min_interval + rng.exponential(1 / frequency - min_interval, int(cycles[-1]) * 2)
        )
    onsets = (centres[:, None] + _BURST_SPACING * (np.arange(_BURSTS_PER_CLUSTER) - 1)).ravel()
    # Jitter the onsets, then drop bursts that overlap an end of the recording or each other.
    onsets = np.sort(onsets + rng.normal(-_BURST_SECONDS / 2, 0.25, onsets.size))
    onsets = (
        np.round(onsets[(onsets > 0.1) & (onsets < duration - _BURST_SECONDS - 0.1)] * sfreq)
        / sfreq
    )
    onsets = onsets[np.diff(onsets, prepend=-np.inf) > _BURST_SECONDS + 0.1]
    waveform = _burst_waveform(rng, sfreq)
    for first in np.round(onsets * sfreq).astype(int):
        waveform = waveform if identical else _burst_waveform(rng, sfreq)
        data[first : first + waveform.size] += _BURST_RMS * rng.lognormal(0, 0.1) * waveform
    edges = np.r_[0, np.column_stack([onsets, onsets + _BURST_SECONDS]).ravel(), n / sfreq]
    states = [SUPPRESSION, BURST] * onsets.size + [SUPPRESSION]
    events = zip(edges[:-1], np.diff(edges), states, strict=True)
    return Recording(data, sfreq, channels=["F3-C3"], events=events, name=name, patient=name)


def _burst_waveform(rng: np.random.Generator, sfreq: float) -> Array:
    """A burst with a sharp onset, a root mean square of 1, and no infraslow component."""
    t = np.arange(round(_BURST_SECONDS * sfreq)) / sfreq
    envelope = np.minimum(t / 0.03, 1) * np.exp(-t) * np.minimum((_BURST_SECONDS - t) / 0.2, 1)
    burst = envelope * rhythm(rng, t.size, sfreq, 7, 5)
    burst -= envelope * burst.sum() / envelope.sum()
    return burst / burst.std()
