"""Simulated patients with seizures and postictal suppression."""

import numpy as np

from statecls._core.checks import check_at_least, check_choice, check_integer
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, StateSequence
from statecls._core.types import Array
from statecls.simulate import waveforms
from statecls.simulate.artifacts import add_artifacts
from statecls.simulate.schedule import seizure_schedule

# Sampling rate, channels and mains, which the patients of a cohort take in turn.
_SETUPS = (
    (256, 2, 60),
    (200, 4, None),
    (512, 1, 50),
    (250, 3, 50),
    (400, 2, 60),
    (128, 1, None),
)
_AMPLIFIER_NOISE = 0.015


def seizure_cohort(
    n_patients: int = 6, *, duration: float = 1800.0, seed: int = 0
) -> list[Recording]:
    """One labelled `seizure_recording` per patient, named `sim-01`, `sim-02`, ...

    The patients also differ in sampling rate (200-512 Hz; every sixth 128 Hz), channels (1-4)
    and mains (none, 50 or 60 Hz). A larger cohort starts with the patients of a smaller one.
    """
    check_integer("n_patients", n_patients, 1)
    check_integer("seed", seed, 0)
    cohort = []
    for i, own_seed in enumerate(np.random.SeedSequence(seed).generate_state(n_patients)):
        sfreq, n_channels, mains = _SETUPS[i % len(_SETUPS)]
        cohort.append(
            seizure_recording(
                duration,
                sfreq=sfreq,
                n_channels=n_channels,
                mains=mains,
                seed=int(own_seed),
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
    """A simulated EEG in microvolts, labelled `interictal`, `ictal` and `postictal`.

    There are about three seizures in 1800 s, and at least one whole one from 300 s up. Each has
    a low-voltage fast onset and then a spike-and-wave discharge; four in five are followed by
    suppression. Durations are gamma-distributed: shape 3.5 and mean 50 s for seizures, 2.2 and
    25 s for suppression.

    Parameters
    ----------
    duration
        Seconds, rounded to a whole number.
    mains
        50 or 60 for a hum at that frequency and its harmonics.
    seed
        Decides the seizures and the patient: gain, 1/f slope, alpha peak, size of the
        discharge, and how often blinks, muscle, electrode pops and interictal spikes occur.
    name
        Names the recording and its patient.
    """
    check_at_least("duration", duration, 1, "s")
    check_at_least("sfreq", sfreq, 100, "Hz")
    check_integer("n_channels", n_channels, 1)
    check_integer("seed", seed, 0)
    check_choice("mains", mains, (None, 50, 60))
    rng = np.random.default_rng(seed)
    duration = round(duration)
    schedule = seizure_schedule(rng, duration)
    uncut, events = StateSequence(schedule), StateSequence(schedule, [(0, duration)])
    gain = 40 * 3 ** rng.uniform(-1, 1)

    data = waveforms.interictal(rng, n_channels, round(duration * sfreq), sfreq)
    sizes = rng.uniform(3.5, 8) * np.linspace(1, 0.6, n_channels)
    for when in uncut.intervals(ICTAL):
        waveforms.add_seizure(rng, data, sfreq, when, sizes * rng.uniform(0.8, 1.2))
    add_artifacts(rng, data, sfreq)
    for when in uncut.intervals(POSTICTAL):
        waveforms.add_suppression(rng, data, sfreq, when)
    data += _AMPLIFIER_NOISE * rng.standard_normal(data.shape, dtype=np.float32)
    if mains is not None:
        data += np.outer(rng.uniform(0.05, 0.2, n_channels), _hum(data.shape[1], sfreq, mains))
    return Recording(gain * data, sfreq, events=events, name=name, patient=name)


def _hum(n: int, sfreq: float, mains: float) -> Array:
    phase = 2 * np.pi * mains * np.arange(n) / sfreq
    harmonics = [k for k in (1, 2, 3) if k * mains < sfreq / 2]
    return sum((np.sin(k * phase) / k**2 for k in harmonics), np.zeros(n))
