"""Frontal alpha and an awake baseline for simulated propofol EEG, as in Lewis et al. 2013."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from statecls._core.recording import Recording
from statecls.simulate.noise import background

_AWAKE_SECONDS = 60.0
_AWAKE_MICROVOLTS = 20.0


def with_propofol_signs(
    recording: Recording, frontal: Sequence[str], *, seed: int = 0
) -> Recording:
    """Put a minute labelled `awake` before a simulated recording, and raise its frontal alpha.

    Parameters
    ----------
    recording
        Simulated burst suppression.
    frontal
        The channels whose amplitude at 10 Hz about doubles.
    seed
        The seed of the awake EEG and of the patient's gains.

    Returns
    -------
    Recording
        The recording, a minute longer, with its labels shifted accordingly.
    """
    rng, data, sfreq = np.random.default_rng(seed), recording.get_data(), recording.sfreq
    freqs, rows = fft.rfftfreq(data.shape[1], 1 / sfreq), np.isin(recording.channels, frontal)
    gain = 1 + rng.lognormal(0, 0.2) * np.exp(-0.5 * ((freqs - 10) / 2.5) ** 2)
    data[rows] = fft.irfft(fft.rfft(data[rows]) * gain, data.shape[1])
    awake = np.array([background(rng, round(_AWAKE_SECONDS * sfreq), sfreq, 1.3) for _ in data])
    data = np.hstack([_AWAKE_MICROVOLTS * rng.lognormal(0, 0.2) * awake, data]).astype(np.float32)
    events = [
        (start + _AWAKE_SECONDS, end - start, state) for start, end, state in recording.events
    ]
    return Recording(
        data,
        sfreq,
        channels=recording.channels,
        events=[(0, _AWAKE_SECONDS, "awake"), *events],
        name=recording.name,
        patient=recording.patient,
    )
