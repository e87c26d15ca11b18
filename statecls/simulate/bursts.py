"""Simulated burst suppression: on the scalp, on a grid, and in patients who are cooled."""

from collections.abc import Callable, Sequence
from math import gamma
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from statecls._core.checks import check_at_least, check_integer, check_positive
from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION, StateSequence
from statecls._core.types import Array, Interval
from statecls.errors import InputError
from statecls.simulate.noise import background, wander

# A value over time: a constant, evenly spaced values, or a function of an array of seconds.
TimeCourse: TypeAlias = ArrayLike | Callable[[Array], ArrayLike]

_STEP = 0.02  # Seconds: the resolution of the times at which a state can end.
_MIN_MEAN_DURATION = 2.0  # Seconds: for bursts and for suppressions, however extreme the BSP.
_WEIBULL_SHAPE = 1.6  # Of the distribution of durations.
_MIN_DURATION_FRACTION = 0.3  # No episode is shorter than this fraction of the mean duration.
_RISE_SECONDS, _FALL_SECONDS = 0.06, 0.3  # The ramps at the start and the end of a burst.
_CONTACT_SPACING = 10.0  # Millimetres between neighbouring contacts of a grid.


def burst_recording(
    duration: float = 600.0,
    *,
    sfreq: float = 256.0,
    bsp: TimeCourse = 0.5,
    amplitude: TimeCourse = 20.0,
    n_channels: int = 1,
    seed: int = 0,
    name: str = "sim-01",
) -> Recording:
    """Simulate burst suppression in which all channels burst together.

    Bursts are slow waves and an alpha rhythm that slows from 11 to 9 Hz, on a background of 1.5 µV.
    Durations follow a shifted Weibull distribution, with a mean of 5 s for both states at a `bsp`
    of 0.5.

    Parameters
    ----------
    duration
        The length in seconds, rounded to a whole number.
    sfreq
        The sampling rate in Hz; at least 50.
    bsp
        The burst suppression probability: the expected fraction of time in suppression. Give a
        number, values spaced evenly from the start to the end, or a function of an array of
        seconds. At 0 the EEG is continuous.
    amplitude
        The typical root mean square of a burst in microvolts, in any of the same three forms.
    n_channels
        The number of channels.
    seed
        The seed of the random numbers. The same seed gives the same result.
    name
        The name of the recording and of its patient.

    Returns
    -------
    Recording
        The EEG in microvolts, labelled `burst` and `suppression`.

    Examples
    --------
    >>> from statecls.simulate import burst_recording
    >>> recording = burst_recording(60, bsp=[0.2, 0.8])  # Suppression deepens.
    >>> recording.get_data().shape
    (1, 15360)
    """
    rng, times = _rng_and_times(duration, sfreq, seed)
    check_integer("n_channels", n_channels, 1)
    bursts = _draw_bursts(rng, _evaluate_time_course("bsp", bsp, times, 1), 5.0)
    amplitudes = _evaluate_time_course("amplitude", amplitude, times, np.inf)
    return _synchronous_recording(rng, bursts, amplitudes, sfreq, n_channels, name)


def burst_grid(
    duration: float = 600.0,
    *,
    shape: tuple[int, int] = (8, 8),
    sfreq: float = 250.0,
    bsp: TimeCourse = 0.6,
    speed: float = 100.0,
    local: float = 0.4,
    radius: float = 30.0,
    seed: int = 0,
    name: str = "sim-01",
) -> tuple[Recording, dict[str, tuple[float, float]]]:
    """Simulate bursts that spread over a grid of intracranial contacts.

    The contacts `G1`, `G2`, ... lie 10 mm apart, row by row. Each burst starts at a random contact.

    Parameters
    ----------
    duration
        The length in seconds, rounded to a whole number.
    shape
        The numbers of rows and of columns of the grid.
    sfreq
        The sampling rate in Hz; at least 50.
    bsp
        The expected fraction of time without a burst: a number, values spaced evenly from the start
        to the end, or a function of an array of seconds.
    speed
        The speed at which a burst spreads, in mm/s.
    local
        The fraction of bursts that stay local, from 0 to 1.
    radius
        How far a local burst spreads, in millimetres.
    seed
        The seed of the random numbers. The same seed gives the same result.
    name
        The name of the recording and of its patient.

    Returns
    -------
    recording
        The EEG in microvolts. Its labels, `burst` and `suppression`, give the time of each burst at
        the contact where it starts.
    positions
        The (x, y) position of each contact in millimetres, by name.

    References
    ----------
    Lewis et al. (2013). Local cortical dynamics of burst suppression in the anaesthetized brain.
    Brain. doi:10.1093/brain/awt174
    """
    rng, times = _rng_and_times(duration, sfreq, seed)
    positions, bursts, lags = _draw_spreading_bursts(rng, times, shape, bsp, speed, local, radius)
    n, amplitudes = round(times.size * _STEP * sfreq), 60 * rng.lognormal(0, 0.2, len(bursts))
    data = np.empty((len(positions), n), np.float32)
    for row, contact_lags in zip(data, lags.T, strict=True):
        reached = np.isfinite(contact_lags)
        row[:] = _burst_signals(
            rng, (bursts + contact_lags[:, None])[reached], amplitudes[reached], n, sfreq, 1, 5.0
        )
    events = _burst_states(bursts, n / sfreq)
    recording = Recording(
        data, sfreq, channels=[*positions], events=events, name=name, patient=name
    )
    return recording, positions


def burst_grid_states(
    duration: float = 600.0,
    *,
    shape: tuple[int, int] = (8, 8),
    bsp: TimeCourse = 0.6,
    speed: float = 100.0,
    local: float = 0.4,
    radius: float = 30.0,
    seed: int = 0,
) -> dict[str, StateSequence]:
    """The true states of each contact of the `burst_grid` with the same arguments."""
    rng, times = _rng_and_times(duration, 250, seed)
    positions, bursts, lags = _draw_spreading_bursts(rng, times, shape, bsp, speed, local, radius)
    return {
        name: _burst_states(
            (bursts + contact_lags[:, None])[np.isfinite(contact_lags)], round(duration)
        )
        for name, contact_lags in zip(positions, lags.T, strict=True)
    }


def cooling_cohort(
    n_patients: int = 6,
    *,
    duration: float = 1800.0,
    sfreq: float = 128.0,
    n_channels: int = 1,
    seed: int = 0,
) -> list[tuple[Recording, pd.Series]]:
    """Simulate burst suppression in patients who are cooled from about 33 to 18 °C.

    As in Westover et al. 2015, between 30 and 20 °C suppressions lengthen from about 7 to 13 s,
    bursts shorten from about 10 to 5 s, and their amplitude falls. Patients differ in depth of
    suppression and in gain.

    Parameters
    ----------
    n_patients
        The number of patients.
    duration
        The length of each recording in seconds, rounded to a whole number.
    sfreq
        The sampling rate in Hz; at least 50.
    n_channels
        The number of channels.
    seed
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    list of (Recording, Series)
        For each patient, the labelled EEG, and the temperature in °C every 10 s, indexed by `onset`
        in seconds.

    References
    ----------
    Westover et al. (2015). The human burst suppression electroencephalogram of deep hypothermia.
    Clinical Neurophysiology. doi:10.1016/j.clinph.2014.12.022
    """
    check_integer("n_patients", n_patients, 1)
    check_integer("n_channels", n_channels, 1)
    check_integer("seed", seed, 0)
    cohort = []
    for i, patient_seed in enumerate(np.random.SeedSequence(seed).generate_state(n_patients)):
        rng, times = _rng_and_times(duration, sfreq, int(patient_seed))
        warm, cold = rng.uniform(32, 34), rng.uniform(17, 19)
        degrees = np.interp(times / times[-1], [0, 0.05, 0.5, 0.95], [warm, warm, 24, cold])
        # The logit of the BSP rises linearly with cooling, and the amplitude halves every 10 °C.
        bsp = expit(-0.33 + 0.128 * (30 - degrees) + rng.normal(0, 0.15))
        amplitudes = 25 * rng.lognormal(0, 0.15) * 2 ** ((degrees - 30) / 10)
        bursts = _draw_bursts(rng, bsp, 9.0)
        recording = _synchronous_recording(
            rng, bursts, amplitudes, sfreq, n_channels, f"sim-{i + 1:02d}"
        )
        seconds = np.linspace(0, recording.duration, round(recording.duration / 10) + 1)
        index = pd.Index(seconds, name="onset")
        temperature = pd.Series(np.interp(seconds, times, degrees), index, name="temperature")
        cohort.append((recording, temperature))
    return cohort


def _rng_and_times(duration: float, sfreq: float, seed: int) -> tuple[np.random.Generator, Array]:
    """Check the common arguments. Return the random generator, and times `_STEP` apart."""
    check_at_least("duration", duration, 1, "s")
    check_at_least("sfreq", sfreq, 50, "Hz")
    check_integer("seed", seed, 0)
    return np.random.default_rng(seed), np.arange(round(round(duration) / _STEP)) * _STEP


def _evaluate_time_course(name: str, course: TimeCourse, times: Array, maximum: float) -> Array:
    """Evaluate the time course of the argument `name` at `times`, and check its range."""
    try:
        values = np.asarray(course(times) if callable(course) else course, dtype=float).ravel()
    except (TypeError, ValueError):
        values = np.empty(0)
    if not values.size or not np.all(np.isfinite(values) & (values >= 0) & (values <= maximum)):
        raise InputError(
            f"Cannot simulate this {name}: give a number from 0 to {maximum:g}, a list of them, "
            "or a function that turns an array of seconds into one."
        )
    return np.interp(times, np.linspace(0, times[-1], values.size), values)


def _draw_bursts(rng: np.random.Generator, bsp: Array, typical: float) -> Array:
    """Draw the start and end of each burst, in seconds.

    `typical` is the geometric mean of the mean durations of bursts and of suppressions. These
    change with `bsp`, so time is rescaled: an episode ends when the integral of 1 / mean duration
    reaches a random number whose mean is 1.
    """
    # Cycles of one burst and one suppression per second.
    cycle_rate = np.minimum(
        np.sqrt(bsp * (1 - bsp)) / typical, np.minimum(bsp, 1 - bsp) / _MIN_MEAN_DURATION
    )
    # That integral over time, for bursts and for suppressions.
    clocks = [
        np.cumsum(
            np.divide(
                cycle_rate, fraction, np.full(bsp.size, 1 / _MIN_MEAN_DURATION), where=fraction > 0
            )
        )
        * _STEP
        for fraction in (1 - bsp, bsp)
    ]
    now, suppressed, bursts = 0, int(rng.random() < bsp[0]), []
    while now < bsp.size:
        draw = rng.weibull(_WEIBULL_SHAPE) / gamma(1 + 1 / _WEIBULL_SHAPE)
        clock = clocks[suppressed]
        target = clock[now] + _MIN_DURATION_FRACTION + (1 - _MIN_DURATION_FRACTION) * draw
        end = int(np.searchsorted(clock, target))
        if not suppressed:
            bursts.append((now, end))
        now, suppressed = end, 1 - suppressed
    return np.reshape(bursts, (-1, 2)) * _STEP


def _draw_spreading_bursts(
    rng: np.random.Generator,
    times: Array,
    shape: tuple[int, int],
    bsp: TimeCourse,
    speed: float,
    local: float,
    radius: float,
) -> tuple[dict[str, tuple[float, float]], Array, Array]:
    """Return the contacts' positions, the bursts, and the delays as bursts x contacts.

    A delay is in seconds, and is NaN where the burst does not reach the contact.
    """
    rows, columns = shape
    check_integer("rows", rows, 1)
    check_integer("columns", columns, 1)
    check_positive("speed", speed)
    check_positive("radius", radius)
    if not 0 <= local <= 1:
        raise InputError(f"Cannot simulate local={local!r}: give a fraction from 0 to 1.")
    positions = {
        f"G{i + 1}": (_CONTACT_SPACING * (i % columns), _CONTACT_SPACING * (i // columns))
        for i in range(rows * columns)
    }
    bursts = _draw_bursts(rng, _evaluate_time_course("bsp", bsp, times, 1), 5.0)
    points = np.array(list(positions.values()))
    distances = np.linalg.norm(rng.choice(points, len(bursts))[:, None] - points, axis=2)
    reach = np.where(rng.random(len(bursts)) < local, radius, np.inf)
    return positions, bursts, np.where(distances <= reach[:, None], distances / speed, np.nan)


def _synchronous_recording(
    rng: np.random.Generator,
    bursts: Array,
    amplitudes: Array,
    sfreq: float,
    n_channels: int,
    name: str,
) -> Recording:
    """A recording whose channels burst together. `amplitudes` has a value for each time step."""
    n = round(amplitudes.size * _STEP * sfreq)
    burst_amplitudes = amplitudes[np.round(bursts[:, 0] / _STEP).astype(int)] * rng.lognormal(
        0, 0.2, len(bursts)
    )
    data = _burst_signals(rng, bursts, burst_amplitudes, n, sfreq, n_channels, 1.5)
    return Recording(data, sfreq, events=_burst_states(bursts, n / sfreq), name=name, patient=name)


def _burst_signals(
    rng: np.random.Generator,
    bursts: Array,
    amplitudes: Array,
    n: int,
    sfreq: float,
    n_channels: int,
    background_rms: float,
) -> Array:
    """Channels x samples: partly shared bursts, on a background of `background_rms` microvolts."""
    envelope, since_onset = np.zeros(n, np.float32), np.zeros(n, np.float32)
    for (start, end), amplitude in zip(bursts, amplitudes, strict=True):
        part = slice(round(start * sfreq), round(end * sfreq))
        t = since_onset[part] = np.arange(since_onset[part].size) / sfreq
        ramps = np.clip(np.minimum(t / _RISE_SECONDS, (end - start - t) / _FALL_SECONDS), 0, 1)
        envelope[part] = amplitude * ramps * (0.8 + 0.5 * np.exp(-t / 2))
    envelope *= np.exp(0.2 * wander(rng, n, sfreq, 0.7))
    # The alpha rhythm slows from 11 to 9 Hz as a burst goes on.
    rate = 9 + 2 * np.exp(-since_onset / 2) + 0.2 * wander(rng, n, sfreq, 0.5)
    alpha = np.sin(2 * np.pi * np.cumsum(rate) / sfreq) * np.exp(0.25 * wander(rng, n, sfreq, 0.4))
    shared = 0.6 * background(rng, n, sfreq, 1.8) + 0.7 * alpha
    data = np.empty((n_channels, n), np.float32)
    for row in data:
        row[:] = envelope * (shared + 0.55 * background(rng, n, sfreq, 1.6))
        row += background_rms * background(rng, n, sfreq, 1.6)
    return data


def _burst_states(bursts: Sequence[Interval] | Array, duration: float) -> StateSequence:
    """Label the bursts, and all the time between them as suppression."""
    segments = [(0.0, duration)]
    bursts_only = StateSequence(((start, end - start, BURST) for start, end in bursts), segments)
    rows = (
        (start, end - start, BURST if state == BURST else SUPPRESSION)
        for start, end, state in bursts_only.covering(duration)
    )
    return StateSequence(rows, segments)
