"""Simulated patients with seizures and postictal suppression."""

import numpy as np

from statecls._core.checks import check_at_least, check_choice, check_integer
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, StateSequence
from statecls._core.types import Array
from statecls.simulate import waveforms
from statecls.simulate.artifacts import add_artifacts
from statecls.simulate.schedule import seizure_schedule

# The sampling rate, number of channels and mains frequency, which a cohort's patients take in turn.
_SETUPS = (
    (256, 2, 60),
    (200, 4, None),
    (512, 1, 50),
    (250, 3, 50),
    (400, 2, 60),
    (128, 1, None),
)
_AMPLIFIER_NOISE = 0.015  # In standard deviations of the background.


def seizure_cohort(
    n_patients: int = 6, *, duration: float = 1800.0, seed: int = 0
) -> list[Recording]:
    """Simulate one labelled `seizure_recording` for each of several patients.

    The patients also differ in sampling rate (200-512 Hz, and 128 Hz for every sixth), in the
    number of channels (1-4) and in mains (none, 50 or 60 Hz). With the same seed, a larger cohort
    starts with the patients of a smaller one.

    Parameters
    ----------
    n_patients
        The number of patients.
    duration
        The length of each recording in seconds, rounded to a whole number.
    seed
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    list of Recording
        The recordings, named `sim-01`, `sim-02` and so on.

    Examples
    --------
    >>> from statecls.simulate import seizure_cohort
    >>> [recording.name for recording in seizure_cohort(2, duration=60)]
    ['sim-01', 'sim-02']
    """
    check_integer("n_patients", n_patients, 1)
    check_integer("seed", seed, 0)
    cohort = []
    for i, patient_seed in enumerate(np.random.SeedSequence(seed).generate_state(n_patients)):
        sfreq, n_channels, mains = _SETUPS[i % len(_SETUPS)]
        cohort.append(
            seizure_recording(
                duration,
                sfreq=sfreq,
                n_channels=n_channels,
                mains=mains,
                seed=int(patient_seed),
                name=f"sim-{i + 1:02d}",
            )
        )
    return cohort


def seizure_recording(
    duration: float = 1800.0,
    *,
    sfreq: float = 256.0,
    n_channels: int = 2,
    mains: float | None = None,
    seed: int = 0,
    name: str = "sim-01",
) -> Recording:
    """Simulate an EEG with seizures and postictal suppression.

    There are about three seizures in 1800 s, and at least one whole seizure in 300 s or more. Each
    has a low-voltage fast onset and then a spike-and-wave discharge. Four in five are followed by
    suppression. Durations are gamma-distributed, with shape 3.5 and mean 50 s for seizures, and
    shape 2.2 and mean 25 s for suppression.

    Parameters
    ----------
    duration
        The length in seconds, rounded to a whole number.
    sfreq
        The sampling rate in Hz; at least 100.
    n_channels
        The number of channels.
    mains
        50 or 60 to add mains interference at that frequency in Hz, with its harmonics.
    seed
        The seed of the random numbers. It decides the seizures and the patient's traits: gain, 1/f
        slope, alpha peak, size of the discharge, and the rates of blinks, muscle, electrode pops
        and interictal spikes.
    name
        The name of the recording and of its patient.

    Returns
    -------
    Recording
        The EEG in microvolts, labelled `interictal`, `ictal` and `postictal`.

    Examples
    --------
    >>> from statecls.simulate import seizure_recording
    >>> recording = seizure_recording(300, sfreq=128)
    >>> len(recording.events.intervals("ictal"))
    1
    """
    check_at_least("duration", duration, 1, "s")
    check_at_least("sfreq", sfreq, 100, "Hz")
    check_integer("n_channels", n_channels, 1)
    check_integer("seed", seed, 0)
    check_choice("mains", mains, (None, 50, 60))
    rng = np.random.default_rng(seed)
    duration = round(duration)
    schedule = seizure_schedule(rng, duration)
    # The labels end with the recording, but a last seizure is shaped for its full duration.
    uncut, events = StateSequence(schedule), StateSequence(schedule, [(0, duration)])
    gain = 40 * 3 ** rng.uniform(-1, 1)

    data = waveforms.interictal(rng, n_channels, round(duration * sfreq), sfreq)
    amplitudes = rng.uniform(3.5, 8) * np.linspace(1, 0.6, n_channels)
    for interval in uncut.intervals(ICTAL):
        waveforms.add_seizure(rng, data, sfreq, interval, amplitudes * rng.uniform(0.8, 1.2))
    add_artifacts(rng, data, sfreq)
    for interval in uncut.intervals(POSTICTAL):
        waveforms.add_suppression(rng, data, sfreq, interval)
    data += _AMPLIFIER_NOISE * rng.standard_normal(data.shape, dtype=np.float32)
    if mains is not None:
        data += np.outer(rng.uniform(0.05, 0.2, n_channels), _hum(data.shape[1], sfreq, mains))
    return Recording(gain * data, sfreq, events=events, name=name, patient=name)


def _hum(n: int, sfreq: float, mains: float) -> Array:
    """Mains interference, with those of its first three harmonics that lie below Nyquist."""
    phase = 2 * np.pi * mains * np.arange(n) / sfreq
    harmonics = [k for k in (1, 2, 3) if k * mains < sfreq / 2]
    return sum((np.sin(k * phase) / k**2 for k in harmonics), np.zeros(n))
