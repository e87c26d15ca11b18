"""The population model of Tabak et al. 2000, with the infraslow input of van Putten et al. 2015.

Activity a excites itself through a fast depression d and a slow depression s:

    da/dt = a_inf(a d s + S sin(2 pi t / T)) - a
    2 dd/dt = d_inf(a) - d
    700 ds/dt = s_inf(a) - s

Each x_inf is a logistic curve, with the second paper's Table 1. Time is in the model's own units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import tanh
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from statecls._core.checks import check_at_least, check_integer, check_positive
from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.simulate.noise import background

_STEP = 0.2  # The integration step, in units of model time.
# Table 1 of van Putten et al. 2015: the time constants, and each logistic curve's midpoint (theta)
# and width (k).
_TAU_D, _TAU_S = 2.0, 700.0
_THETA_A, _K_A = 0.18, 0.05
_THETA_D, _K_D = 0.5, 0.2
_THETA_S, _K_S = 0.14, 0.04
_SETTLING_TIME = 4000.0  # Simulated first and discarded, so that the initial state is forgotten.
_PEAK_THRESHOLD = 0.3  # Between the activity at rest and the peaks of a burst.
_MIN_PAUSE = 25.0  # Peaks further apart belong to different bursts: no cycle is this long.
_UNITS_PER_SECOND = 50.0  # A convention, for showing a run as EEG.


@dataclass(frozen=True)
class TabakRun:
    """The time course of the Tabak model, from `tabak_model`.

    Attributes
    ----------
    time
        The time of each value, in the model's units.
    a
        The population's activity, from 0 to 1.
    d
        The fast synaptic depression variable, from 0 (fully depressed) to 1.
    s
        The slow synaptic depression variable, from 0 (fully depressed) to 1.
    current
        The infraslow input.
    """

    time: Array
    a: Array
    d: Array
    s: Array
    current: Array

    @property
    def bursts(self) -> pd.DataFrame:
        """A table of the complete bursts: `onset` and `duration` in model units, and `cycles`."""
        inner = self.a[1:-1]
        peaks = self.time[1:-1][
            (inner > self.a[:-2]) & (inner >= self.a[2:]) & (inner > _PEAK_THRESHOLD)
        ]
        groups = (
            np.split(peaks, np.flatnonzero(np.diff(peaks) > _MIN_PAUSE) + 1) if peaks.size else []
        )
        complete = [g for g in groups if g[0] > _MIN_PAUSE and g[-1] < self.time[-1] - _MIN_PAUSE]
        rows = [(g[0], g[-1] - g[0], g.size) for g in complete]
        return pd.DataFrame(rows, columns=["onset", "duration", "cycles"])

    def to_recording(self, *, infraslow: float = 40.0, seed: int = 0) -> Recording:
        """Convert the run to an EEG at 250 Hz, in which 2000 units of model time are 40 s.

        The EEG is 150 µV times the activity, plus 1.5 µV of noise and the scaled input. These
        scales are a convention: the model has none.

        Parameters
        ----------
        infraslow
            The peak amplitude of the input in the EEG, in microvolts.
        seed
            The seed of the noise.

        Returns
        -------
        Recording
            One channel in microvolts, without labels.
        """
        check_at_least("infraslow", infraslow, 0, "uV")
        check_integer("seed", seed, 0)
        sfreq = _UNITS_PER_SECOND / _STEP
        noise = 1.5 * background(np.random.default_rng(seed), self.a.size, sfreq, 1.6)
        wave = infraslow * self.current / (np.abs(self.current).max() or 1)
        return Recording(150 * self.a + wave + noise, sfreq, name="tabak")


@dataclass(frozen=True)
class Bifurcation:
    """The bifurcation diagram of the fast subsystem (a, d), with s held as a parameter.

    Attributes
    ----------
    fixed_points
        A table with the columns `s`, `a`, `d` and `stable`, in order of `a`.
    cycle
        A table with a row for each `s` that has a stable limit cycle: `low` and `high` are the
        minimum and maximum of the activity on it.
    fold
        The value of s above which there is no resting state, so that a burst starts.
    """

    fixed_points: pd.DataFrame
    cycle: pd.DataFrame
    fold: float


def tabak_model(
    duration: float = 6000.0, *, strength: float = 0.0, period: float = 2000.0
) -> TabakRun:
    """Simulate the population model of Tabak et al. 2000, with a sinusoidal infraslow input.

    It is integrated by the fourth-order Runge-Kutta method in steps of 0.2, after 4000 units of
    settling. With a `strength` of 0.004 and a `period` of 2000, bursts come in triplets.

    Parameters
    ----------
    duration
        The length of the run, in units of model time.
    strength
        The amplitude S of the input; 0 for none.
    period
        The period T of the input, in units of model time.

    Returns
    -------
    TabakRun
        The model's variables and its input at each step.

    References
    ----------
    van Putten et al. (2015). Infraslow EEG activity modulates cortical excitability in postanoxic
    encephalopathy. Journal of Neurophysiology. doi:10.1152/jn.00714.2014

    Examples
    --------
    >>> from statecls.simulate import tabak_model
    >>> list(tabak_model(1500).bursts.columns)
    ['onset', 'duration', 'cycles']
    """
    check_at_least("duration", duration, 1, "units")
    check_at_least("strength", strength, 0, "units")
    check_positive("period", period)
    skipped = round(_SETTLING_TIME / _STEP)
    # Runge-Kutta needs the input at every half step.
    half_steps = np.arange(-2 * skipped, 2 * round(duration / _STEP) + 1) * _STEP / 2
    current = strength * np.sin(2 * np.pi * half_steps / period)
    inputs, state = current.tolist(), (0.05, 0.9, 0.78)
    states = np.empty((half_steps.size // 2, 3))
    for i in range(len(states)):
        states[i] = state
        state = _runge_kutta_step(*state, inputs[2 * i : 2 * i + 3], tanh, 1 / _TAU_S)
    kept = slice(2 * skipped, -1, 2)
    a, d, s = states[skipped:].T
    return TabakRun(half_steps[kept], a, d, s, current[kept])


def tabak_bifurcation() -> Bifurcation:
    """Compute the bifurcation diagram of the Tabak model's fast subsystem, for s from 0.6 to 1.

    The fixed points have a closed form: `d = d_inf(a)` and `s = (theta_a + k_a logit a) / (a d)`.
    One is stable if its Jacobian has a negative trace and a positive determinant. The limit cycle
    is found by integration.

    Returns
    -------
    Bifurcation
        The fixed points, the limit cycle, and the fold at which a burst starts.

    References
    ----------
    van Putten et al. (2015). Infraslow EEG activity modulates cortical excitability in postanoxic
    encephalopathy. Journal of Neurophysiology. doi:10.1152/jn.00714.2014
    """
    a = np.linspace(0.03, 0.97, 4701)
    d = (1 - np.tanh((a - _THETA_D) / (2 * _K_D))) / 2
    s = (_THETA_A + _K_A * logit(a)) / (a * d)
    gain = a * (1 - a) / _K_A * s
    # The Jacobian: `ad` is the derivative of da/dt with respect to d, and so on.
    aa, ad, da, dd = gain * d - 1, gain * a, -d * (1 - d) / (_K_D * _TAU_D), -1 / _TAU_D
    stable = (aa + dd < 0) & (aa * dd > ad * da)
    points = pd.DataFrame({"s": s, "a": a, "d": d, "stable": stable})
    fold = float(s[np.argmax(np.diff(s) < 0)])
    return Bifurcation(
        points[points["s"].between(0.6, 1)].reset_index(drop=True), _limit_cycle(), fold
    )


def _limit_cycle() -> pd.DataFrame:
    """Integrate from near the upper fixed point at each s, and keep the sustained oscillations."""
    s = np.linspace(0.6, 1, 401)
    state, trace = (np.full(s.size, 0.6), np.full(s.size, 0.38), s), []
    for _ in range(4000):
        state = _runge_kutta_step(*state, [0.0] * 3, np.tanh, 0.0)
        trace.append(state[0])
    earlier, late = np.array(trace[-1000:-500]), np.array(trace[-500:])
    sustained = (np.ptp(late, axis=0) > 0.01) & (np.ptp(late, axis=0) > 0.98 * np.ptp(earlier, 0))
    cycle = pd.DataFrame({"s": s, "low": late.min(axis=0), "high": late.max(axis=0)})
    return cycle[sustained].reset_index(drop=True)


def _runge_kutta_step(
    a: Any, d: Any, s: Any, inputs: list[float], tanh: Callable[[Any], Any], slow_rate: float
) -> tuple[Any, Any, Any]:
    """One Runge-Kutta step, for numbers or arrays.

    `inputs` is the current at the start, middle and end of the step. `slow_rate` is 1 / tau_s, or 0
    to hold s constant. The logistic curves are written with `tanh`, which cannot overflow.
    """

    def derivatives(a: Any, d: Any, s: Any, current: float) -> tuple[Any, Any, Any]:
        return (
            0.5 + 0.5 * tanh((a * d * s + current - _THETA_A) / (2 * _K_A)) - a,
            (0.5 - 0.5 * tanh((a - _THETA_D) / (2 * _K_D)) - d) / _TAU_D,
            (0.5 - 0.5 * tanh((a - _THETA_S) / (2 * _K_S)) - s) * slow_rate,
        )

    half, sixth = _STEP / 2, _STEP / 6
    a1, d1, s1 = derivatives(a, d, s, inputs[0])
    a2, d2, s2 = derivatives(a + half * a1, d + half * d1, s + half * s1, inputs[1])
    a3, d3, s3 = derivatives(a + half * a2, d + half * d2, s + half * s2, inputs[1])
    a4, d4, s4 = derivatives(a + _STEP * a3, d + _STEP * d3, s + _STEP * s3, inputs[2])
    return (
        a + sixth * (a1 + 2 * (a2 + a3) + a4),
        d + sixth * (d1 + 2 * (d2 + d3) + d4),
        s + sixth * (s1 + 2 * (s2 + s3) + s4),
    )
