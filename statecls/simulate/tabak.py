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

_STEP = 0.2
_TAU_D, _TAU_S = 2.0, 700.0
_THETA_A, _K_A = 0.18, 0.05
_THETA_D, _K_D = 0.5, 0.2
_THETA_S, _K_S = 0.14, 0.04
_SETTLING = 4000.0
_ACTIVE = 0.3  # Between the activity at rest and the peaks of a burst.
_PAUSE = 25.0  # Longer than any cycle of a burst.
_UNITS_PER_SECOND = 50.0


@dataclass(frozen=True)
class TabakRun:
    """The model's variables, and its input `current`, at each of `time`."""

    time: Array
    a: Array
    d: Array
    s: Array
    current: Array

    @property
    def bursts(self) -> pd.DataFrame:
        """Each whole burst's `onset`, `duration` and number of `cycles`."""
        inner = self.a[1:-1]
        peaks = self.time[1:-1][(inner > self.a[:-2]) & (inner >= self.a[2:]) & (inner > _ACTIVE)]
        groups = np.split(peaks, np.flatnonzero(np.diff(peaks) > _PAUSE) + 1) if peaks.size else []
        whole = [g for g in groups if g[0] > _PAUSE and g[-1] < self.time[-1] - _PAUSE]
        rows = [(g[0], g[-1] - g[0], g.size) for g in whole]
        return pd.DataFrame(rows, columns=["onset", "duration", "cycles"])

    def to_recording(self, *, infraslow: float = 40.0, seed: int = 0) -> Recording:
        """The run as an EEG at 250 Hz, in which 2000 units of time are 40 s.

        It is 150 uV times the activity, 1.5 uV of noise, and the input scaled to a peak of
        `infraslow` microvolts. These scales are a convention: the model has none.
        """
        check_at_least("infraslow", infraslow, 0, "uV")
        check_integer("seed", seed, 0)
        sfreq = _UNITS_PER_SECOND / _STEP
        noise = 1.5 * background(np.random.default_rng(seed), self.a.size, sfreq, 1.6)
        wave = infraslow * self.current / (np.abs(self.current).max() or 1)
        return Recording(150 * self.a + wave + noise, sfreq, name="tabak")


@dataclass(frozen=True)
class Bifurcation:
    """The fast subsystem (a, d), with s held as a parameter.

    Attributes
    ----------
    fixed_points
        `s`, `a`, `d` and `stable`, in order of `a`.
    cycle
        `s`, and the `low` and `high` of a on the stable limit cycle, where there is one.
    fold
        The s above which there is no state of rest, so that a burst starts.
    """

    fixed_points: pd.DataFrame
    cycle: pd.DataFrame
    fold: float


def tabak_model(
    duration: float = 6000.0, *, strength: float = 0.0, period: float = 2000.0
) -> TabakRun:
    """Integrate by fourth-order Runge-Kutta in steps of 0.2, after 4000 units of settling.

    `strength` and `period` are S and T of the input. At 0.004 and 2000, bursts come in triplets.
    """
    check_at_least("duration", duration, 1, "units")
    check_at_least("strength", strength, 0, "units")
    check_positive("period", period)
    skipped = round(_SETTLING / _STEP)
    halves = np.arange(-2 * skipped, 2 * round(duration / _STEP) + 1) * _STEP / 2
    current = strength * np.sin(2 * np.pi * halves / period)
    inputs, state = current.tolist(), (0.05, 0.9, 0.78)
    states = np.empty((halves.size // 2, 3))
    for i in range(len(states)):
        states[i] = state
        state = _advance(*state, inputs[2 * i : 2 * i + 3], tanh, 1 / _TAU_S)
    kept = slice(2 * skipped, -1, 2)
    a, d, s = states[skipped:].T
    return TabakRun(halves[kept], a, d, s, current[kept])


def tabak_bifurcation() -> Bifurcation:
    """The fixed points in closed form, and the limit cycle by integration, for s of 0.6 to 1.

    At a fixed point d = d_inf(a) and s = (theta_a + k_a logit a) / (a d). It is stable where the
    Jacobian has a negative trace and a positive determinant.
    """
    a = np.linspace(0.03, 0.97, 4701)
    d = (1 - np.tanh((a - _THETA_D) / (2 * _K_D))) / 2
    s = (_THETA_A + _K_A * logit(a)) / (a * d)
    gain = a * (1 - a) / _K_A * s
    aa, ad, da, dd = gain * d - 1, gain * a, -d * (1 - d) / (_K_D * _TAU_D), -1 / _TAU_D
    stable = (aa + dd < 0) & (aa * dd > ad * da)
    points = pd.DataFrame({"s": s, "a": a, "d": d, "stable": stable})
    fold = float(s[np.argmax(np.diff(s) < 0)])
    return Bifurcation(points[points["s"].between(0.6, 1)].reset_index(drop=True), _cycle(), fold)


def _cycle() -> pd.DataFrame:
    """Start near the upper fixed point at each s, and keep what still oscillates much later."""
    s = np.linspace(0.6, 1, 401)
    state, trace = (np.full(s.size, 0.6), np.full(s.size, 0.38), s), []
    for _ in range(4000):
        state = _advance(*state, [0.0] * 3, np.tanh, 0.0)
        trace.append(state[0])
    earlier, late = np.array(trace[-1000:-500]), np.array(trace[-500:])
    lasting = (np.ptp(late, axis=0) > 0.01) & (np.ptp(late, axis=0) > 0.98 * np.ptp(earlier, 0))
    cycle = pd.DataFrame({"s": s, "low": late.min(axis=0), "high": late.max(axis=0)})
    return cycle[lasting].reset_index(drop=True)


def _advance(
    a: Any, d: Any, s: Any, inputs: list[float], tanh: Callable[[Any], Any], slow_rate: float
) -> tuple[Any, Any, Any]:
    """One step, for numbers or arrays. `inputs` is the current at its start, middle and end."""

    def slope(a: Any, d: Any, s: Any, current: float) -> tuple[Any, Any, Any]:
        return (
            0.5 + 0.5 * tanh((a * d * s + current - _THETA_A) / (2 * _K_A)) - a,
            (0.5 - 0.5 * tanh((a - _THETA_D) / (2 * _K_D)) - d) / _TAU_D,
            (0.5 - 0.5 * tanh((a - _THETA_S) / (2 * _K_S)) - s) * slow_rate,
        )

    half, sixth = _STEP / 2, _STEP / 6
    a1, d1, s1 = slope(a, d, s, inputs[0])
    a2, d2, s2 = slope(a + half * a1, d + half * d1, s + half * s1, inputs[1])
    a3, d3, s3 = slope(a + half * a2, d + half * d2, s + half * s2, inputs[1])
    a4, d4, s4 = slope(a + _STEP * a3, d + _STEP * d3, s + _STEP * s3, inputs[2])
    return (
        a + sixth * (a1 + 2 * (a2 + a3) + a4),
        d + sixth * (d1 + 2 * (d2 + d3) + d4),
        s + sixth * (s1 + 2 * (s2 + s3) + s4),
    )
