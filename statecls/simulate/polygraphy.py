"""An EMG and an ECG to go with a simulated EEG."""

import numpy as np

from statecls._core.recording import Recording
from statecls.simulate.noise import background, wander


def with_emg_and_ecg(recording: Recording, *, leak: float = 0.0, seed: int = 0) -> Recording:
    """Add an `ECG`, and an `EMG` that picks up the heartbeat, as in Borjigin et al. 2013.

    Parameters
    ----------
    recording
        A simulated EEG.
    leak
        The fraction of the muscle's activity that reaches each EEG channel.
    seed
        The seed of the heart rate and the noise.

    Returns
    -------
    Recording
        The EEG with two more channels, which are available but not picked for analysis.
    """
    rng, eeg, sfreq = np.random.default_rng([seed, 1]), recording.get_data(), recording.sfreq
    n = eeg.shape[1]
    # Beats per second, and the seconds since (or until) the R wave of the current beat.
    rate = rng.uniform(1, 2) * (1 + 0.03 * wander(rng, n, sfreq, 3))
    from_beat = (np.cumsum(rate) / sfreq % 1 - 0.3) / rate
    heart = sum(
        height * np.exp(-0.5 * ((from_beat - delay) / width) ** 2)
        for height, delay, width in [(1000, 0, 0.008), (250, 0.2, 0.04)]  # R and T waves.
    )
    muscle = 10 * rng.normal(size=n) * np.exp(0.5 * wander(rng, n, sfreq, 2))
    ecg = heart + 10 * background(rng, n, sfreq, 1)
    return Recording(
        np.vstack([eeg + leak * muscle, muscle + 0.1 * heart, ecg]),
        sfreq,
        channels=[*recording.channels, "EMG", "ECG"],
        events=recording.events,
        name=recording.name,
        patient=recording.patient,
    )
