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

Course: TypeAlias = ArrayLike | Callable[[Array], ArrayLike]

_STEP = 0.02  # Seconds between the times at which a state can end.
_SHORTEST_MEAN = 2.0
_WEIBULL_SHAPE = 1.6
_LEAST_SHARE = 0.3  # No episode is shorter than this share of the mean.
_RISE, _FALL = 0.06, 0.3
_PITCH = 10.0


def burst_recording(
    duration: float = 600.0,
    *,
    sfreq: float = 256.0,
    bsp: Course = 0.5,
    amplitude: Course = 20.0,
    n_channels: int = 1,
    seed: int = 0,
    name: str = "sim-01",
) -> Recording:
    """A simulated EEG in microvolts, labelled `burst` and `suppression`.

    Bursts are slow waves and an alpha rhythm that slows from 11 to 9 Hz, on a background of
    1.5 uV. All channels burst together. Durations are shifted Weibull, with a mean of 5 s for
    both states at a `bsp` of 0.5.

    Parameters
    ----------
    bsp
        The expected share of time in suppression: a number, values spread evenly from the start
        to the end, or a function of an array of seconds. At 0 the EEG is continuous.
    amplitude
        The typical root mean square of a burst in microvolts, in any of those forms.
    """
    rng, times = _start(duration, sfreq, seed)
    check_integer("n_channels", n_channels, 1)
    bursts = _schedule(rng, _course("bsp", bsp, times, 1), 5.0)
    sizes = _course("amplitude", amplitude, times, np.inf)
    return _together(rng, bursts, sizes, sfreq, n_channels, name)


def burst_grid(
    duration: float = 600.0,
    *,
    shape: tuple[int, int] = (8, 8),
    sfreq: float = 250.0,
    bsp: Course = 0.6,
    speed: float = 100.0,
    local: float = 0.4,
    radius: float = 30.0,
    seed: int = 0,
    name: str = "sim-01",
) -> tuple[Recording, dict[str, tuple[float, float]]]:
    """Bursts that spread over a grid, and its contacts' positions in millimetres.

    Contacts `G1`, `G2`, ... lie 10 mm apart, row by row. Each burst starts at a random contact
    and spreads at `speed` mm/s. A share `local` of them reaches no further than `radius` mm.
    The events are the bursts at their origins; `burst_grid_states` gives each contact's own.
    """
    rng, times = _start(duration, sfreq, seed)
    places, bursts, lags = _spread(rng, times, shape, bsp, speed, local, radius)
    n, sizes = round(times.size * _STEP * sfreq), 60 * rng.lognormal(0, 0.2, len(bursts))
    data = np.empty((len(places), n), np.float32)
    for row, own in zip(data, lags.T, strict=True):
        reached = np.isfinite(own)
        row[:] = _channels(rng, (bursts + own[:, None])[reached], sizes[reached], n, sfreq, 1, 5.0)
    events = _states(bursts, n / sfreq)
    recording = Recording(data, sfreq, channels=[*places], events=events, name=name, patient=name)
    return recording, places


def burst_grid_states(
    duration: float = 600.0,
    *,
    shape: tuple[int, int] = (8, 8),
    bsp: Course = 0.6,
    speed: float = 100.0,
    local: float = 0.4,
    radius: float = 30.0,
    seed: int = 0,
) -> dict[str, StateSequence]:
    """The true states of each contact of the `burst_grid` with the same arguments."""
    rng, times = _start(duration, 250, seed)
    places, bursts, lags = _spread(rng, times, shape, bsp, speed, local, radius)
    return {
        name: _states((bursts + own[:, None])[np.isfinite(own)], round(duration))
        for name, own in zip(places, lags.T, strict=True)
    }


def cooling_cohort(
    n_patients: int = 6,
    *,
    duration: float = 1800.0,
    sfreq: float = 128.0,
    n_channels: int = 1,
    seed: int = 0,
) -> list[tuple[Recording, pd.Series]]:
    """Patients who are cooled from about 33 to 18 °C, each with the temperature every 10 s.

    As in Westover et al. 2015, from 30 to 20 °C suppressions grow from about 7 to 13 s, bursts
    shrink from about 10 to 5 s, and their amplitude falls. Patients differ in depth and in gain.
    """
    check_integer("n_patients", n_patients, 1)
    check_integer("n_channels", n_channels, 1)
    check_integer("seed", seed, 0)
    cohort = []
    for i, own_seed in enumerate(np.random.SeedSequence(seed).generate_state(n_patients)):
        rng, times = _start(duration, sfreq, int(own_seed))
        warm, cold = rng.uniform(32, 34), rng.uniform(17, 19)
        degrees = np.interp(times / times[-1], [0, 0.05, 0.5, 0.95], [warm, warm, 24, cold])
        bsp = expit(-0.33 + 0.128 * (30 - degrees) + rng.normal(0, 0.15))
        sizes = 25 * rng.lognormal(0, 0.15) * 2 ** ((degrees - 30) / 10)
        bursts = _schedule(rng, bsp, 9.0)
        recording = _together(rng, bursts, sizes, sfreq, n_channels, f"sim-{i + 1:02d}")
        seconds = np.linspace(0, recording.duration, round(recording.duration / 10) + 1)
        index = pd.Index(seconds, name="onset")
        temperature = pd.Series(np.interp(seconds, times, degrees), index, name="temperature")
        cohort.append((recording, temperature))
    return cohort


def _start(duration: float, sfreq: float, seed: int) -> tuple[np.random.Generator, Array]:
    check_at_least("duration", duration, 1, "s")
    check_at_least("sfreq", sfreq, 50, "Hz")
    check_integer("seed", seed, 0)
    return np.random.default_rng(seed), np.arange(round(round(duration) / _STEP)) * _STEP


def _course(name: str, course: Course, times: Array, most: float) -> Array:
    """The value at each of `times`."""
    try:
        values = np.asarray(course(times) if callable(course) else course, dtype=float).ravel()
    except (TypeError, ValueError):
        values = np.empty(0)
    if not values.size or not np.all(np.isfinite(values) & (values >= 0) & (values <= most)):
        raise InputError(
            f"Cannot simulate this {name}: give a number from 0 to {most:g}, a list of them, "
            "or a function that turns an array of seconds into one."
        )
    return np.interp(times, np.linspace(0, times[-1], values.size), values)


def _schedule(rng: np.random.Generator, bsp: Array, typical: float) -> Array:
    """Start and end of each burst. `typical` is the geometric mean of the two mean durations.

    An episode ends when the integral of 1 / mean duration reaches a random number of mean 1.
    """
    cycles = np.minimum(
        np.sqrt(bsp * (1 - bsp)) / typical, np.minimum(bsp, 1 - bsp) / _SHORTEST_MEAN
    )
    clocks = [  # Of a burst, and of a suppression.
        np.cumsum(np.divide(cycles, share, np.full(bsp.size, 1 / _SHORTEST_MEAN), where=share > 0))
        * _STEP
        for share in (1 - bsp, bsp)
    ]
    now, suppressed, bursts = 0, int(rng.random() < bsp[0]), []
    while now < bsp.size:
        draw = rng.weibull(_WEIBULL_SHAPE) / gamma(1 + 1 / _WEIBULL_SHAPE)
        clock = clocks[suppressed]
        end = int(np.searchsorted(clock, clock[now] + _LEAST_SHARE + (1 - _LEAST_SHARE) * draw))
        if not suppressed:
            bursts.append((now, end))
        now, suppressed = end, 1 - suppressed
    return np.reshape(bursts, (-1, 2)) * _STEP


def _spread(
    rng: np.random.Generator,
    times: Array,
    shape: tuple[int, int],
    bsp: Course,
    speed: float,
    local: float,
    radius: float,
) -> tuple[dict[str, tuple[float, float]], Array, Array]:
    """The contacts, the bursts, and bursts x contacts of lags: NaN where one does not arrive."""
    rows, columns = shape
    check_integer("rows", rows, 1)
    check_integer("columns", columns, 1)
    check_positive("speed", speed)
    check_positive("radius", radius)
    if not 0 <= local <= 1:
        raise InputError(f"Cannot simulate local={local!r}: give a share from 0 to 1.")
    places = {
        f"G{i + 1}": (_PITCH * (i % columns), _PITCH * (i // columns))
        for i in range(rows * columns)
    }
    bursts = _schedule(rng, _course("bsp", bsp, times, 1), 5.0)
    points = np.array(list(places.values()))
    distances = np.linalg.norm(rng.choice(points, len(bursts))[:, None] - points, axis=2)
    reach = np.where(rng.random(len(bursts)) < local, radius, np.inf)
    return places, bursts, np.where(distances <= reach[:, None], distances / speed, np.nan)


def _together(
    rng: np.random.Generator, bursts: Array, sizes: Array, sfreq: float, n_channels: int, name: str
) -> Recording:
    """A recording whose channels burst at once; `sizes` has a value for each step of time."""
    n = round(sizes.size * _STEP * sfreq)
    own = sizes[np.round(bursts[:, 0] / _STEP).astype(int)] * rng.lognormal(0, 0.2, len(bursts))
    data = _channels(rng, bursts, own, n, sfreq, n_channels, 1.5)
    return Recording(data, sfreq, events=_states(bursts, n / sfreq), name=name, patient=name)


def _channels(
    rng: np.random.Generator,
    bursts: Array,
    sizes: Array,
    n: int,
    sfreq: float,
    n_channels: int,
    floor: float,
) -> Array:
    """Channels x samples: bursts that are partly shared, on a background of `floor` microvolts."""
    envelope, age = np.zeros(n, np.float32), np.zeros(n, np.float32)
    for (start, end), size in zip(bursts, sizes, strict=True):
        part = slice(round(start * sfreq), round(end * sfreq))
        t = age[part] = np.arange(age[part].size) / sfreq
        edges = np.clip(np.minimum(t / _RISE, (end - start - t) / _FALL), 0, 1)
        envelope[part] = size * edges * (0.8 + 0.5 * np.exp(-t / 2))
    envelope *= np.exp(0.2 * wander(rng, n, sfreq, 0.7))
    rate = 9 + 2 * np.exp(-age / 2) + 0.2 * wander(rng, n, sfreq, 0.5)
    alpha = np.sin(2 * np.pi * np.cumsum(rate) / sfreq) * np.exp(0.25 * wander(rng, n, sfreq, 0.4))
    shared = 0.6 * background(rng, n, sfreq, 1.8) + 0.7 * alpha
    data = np.empty((n_channels, n), np.float32)
    for row in data:
        row[:] = envelope * (shared + 0.55 * background(rng, n, sfreq, 1.6))
        row += floor * background(rng, n, sfreq, 1.6)
    return data


def _states(bursts: Sequence[Interval] | Array, duration: float) -> StateSequence:
    segments = [(0.0, duration)]
    alone = StateSequence(((start, end - start, BURST) for start, end in bursts), segments)
    rows = (
        (start, end - start, BURST if state == BURST else SUPPRESSION)
        for start, end, state in alone.covering(duration)
    )
    return StateSequence(rows, segments)
