"""Estimating the sampling rate and the segments from the time stamp of each sample.

Stamps may be exact, rounded, or taken when a packet of samples arrived. The samples are assumed to
be evenly spaced: sample i of a segment lies at the segment's start + i × period. The starts and the
period are fitted by least squares.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from statecls._core.types import Array, Interval
from statecls.errors import InputError, warn
from statecls.io.signals.source import GIVE_SFREQ, is_rate

_TIME = re.compile(
    r"(?:(?:unix|lsl|elapsed|date) ?)?(?:time ?stamps?|times?|t|zeit|temps|tiempo|tempo)"
    r"(?: ?(?:in )?(?P<unit>\w+))?|(?P<bare>ms|sec|seconds|milliseconds)"
)
_UNIT_NAMES = {
    1.0: "s|secs?|seconds?",
    1e-3: "ms|msecs?|millis|milliseconds?",
    1e-6: "us|μs|microseconds?",
    1e-9: "ns|nanoseconds?",
    60.0: "min|minutes?",
    3600.0: "h|hours?",
}

UNIX_TIME = (5e8, 5e9)
"""The range of plausible Unix times in seconds: from 1985 to 2128."""

_MAX_STEP_WITHOUT_UNIT = 0.0201
"""Times without a unit are taken as seconds if their step is at most this (50 Hz).

A longer step could also be in milliseconds, at a rate below 50 kHz.
"""

_CLOCK_TOLERANCE = 0.005
"""The fraction by which an amplifier's true rate may differ from its nominal one."""

_MAX_PACKET_SAMPLES = 64
"""The most samples that are assumed to arrive, and be stamped, together."""

_MAX_JITTER = 0.25
"""The seconds by which a stamp may be early or late without counting as an error."""


class Timing(NamedTuple):
    """The sampling rate that time stamps give, and the stretches between their gaps."""

    sfreq: float
    segments: list[Interval] | None


def is_time_name(name: str) -> bool:
    """Whether a column or variable of this name holds times, as `Time (ms)` or `t_s` does."""
    match = _TIME.fullmatch(_words(name))
    return bool(match and (match["unit"] in (None, "formatted") or seconds_per_unit(name)))


def seconds_per_unit(name: str) -> float | None:
    """The seconds per unit for a time column such as `time (ms)`; None if it names no unit."""
    match = _TIME.fullmatch(_words(name))
    unit = match and (match["unit"] or match["bare"])
    return next((s for s, units in _UNIT_NAMES.items() if re.fullmatch(units, unit or "")), None)


def fit_timing(
    path: Path, stamps: Array, unit_seconds: float | None, sfreq: float | None
) -> Timing:
    """Fit a sampling rate and segments to the time stamps of all samples.

    `unit_seconds` is the length of the stamps' unit, and `sfreq` a rate that they must agree with.
    Either may be None.
    """
    if not np.all(np.abs(stamps) < 1e20):
        row = np.flatnonzero(~(np.abs(stamps) < 1e20))[0] + 1
        raise InputError(f"{path} gives no time for sample {row}: fill it in, or remove the row.")
    times = np.subtract(stamps, float(stamps[0]), dtype=float)
    period = _typical_step(path, times)
    unit_seconds = unit_seconds or _infer_unit(path, float(stamps[0]), times, period, sfreq)
    times *= unit_seconds
    period *= unit_seconds
    _check_order(path, times, period)
    # Finding gaps needs the period, and fitting the period needs the gaps, so do both twice.
    for _ in range(2):
        bounds = [0, *(_find_gaps(times, period) + 1).tolist(), len(times)]
        period, starts, max_residual = _fit_period(times, bounds)
        if not (period > 0 and is_rate(1 / period)):
            raise _no_rate_error(path)
    longest = max(np.diff(bounds))
    # The relative error of the rate if both ends of the longest segment are off by the residual.
    uncertainty = min(2 * max_residual / (longest * period), 0.5)
    rate = _choose_rate(path, period, uncertainty, sfreq)
    if max_residual > max(_MAX_JITTER, 2 * period):
        warn(
            f"{path} is read at an even {rate:g} Hz, "
            f"but its times stray by up to {max_residual:.2g} s."
        )
    segments, end = [], 0.0
    for start, count in zip(starts - starts[0], np.diff(bounds), strict=True):
        onset = max(end, round(float(start), 6))
        end = onset + int(count) / rate
        segments.append((onset, end))
    return Timing(rate, segments if len(segments) > 1 else None)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _no_rate_error(path: Path) -> InputError:
    return InputError(f"The times in {path} do not rise steadily: remove them and {GIVE_SFREQ}.")


def _typical_step(path: Path, times: Array) -> float:
    """The mean step between stamps, leaving out steps that are clearly gaps."""
    steps = np.diff(times)
    if not np.any(steps > 0):
        raise _no_rate_error(path)
    usual = np.percentile(steps[steps > 0], 90, method="lower")
    longest = max(3 * usual, _MAX_PACKET_SAMPLES * np.median(steps))
    step = float(steps[np.abs(steps) <= longest].mean())
    if step <= 0:
        raise _no_rate_error(path)
    return step


def _infer_unit(path: Path, first: float, times: Array, step: float, sfreq: float | None) -> float:
    """Infer the seconds per unit of stamps that name no unit: from Unix time, or from `sfreq`."""
    units = (1.0, 1e-3, 1e-6, 1e-9)
    for unit_seconds in units:
        if UNIX_TIME[0] < first * unit_seconds < UNIX_TIME[1]:
            return unit_seconds
    if sfreq is not None:
        if np.median(np.diff(times)) == 1 and np.all(times == np.round(times)):  # Sample numbers.
            return 1 / sfreq
        return min(units, key=lambda unit_seconds: abs(np.log(step * unit_seconds * sfreq)))
    if step > _MAX_STEP_WITHOUT_UNIT:
        raise InputError(
            f"The times in {path} rise by {step:.4g}, which is {1 / step:.5g} Hz in seconds and "
            f"{1e3 / step:.5g} Hz in milliseconds: {GIVE_SFREQ}."
        )
    return 1.0


def _check_order(path: Path, times: Array, period: float) -> None:
    """Refuse stamps that go back by more than jitter explains."""
    steps = np.diff(times)
    if (back := np.flatnonzero(steps < -max(_MAX_JITTER, 2 * period))).size:
        raise InputError(
            f"In {path}, time goes back by {-steps[back[0]]:g} s at sample {back[0] + 2}: "
            "sort the samples, or save each run or trial on its own."
        )


def _find_gaps(times: Array, period: float) -> Array:
    """The indices of the samples that are followed by a gap."""
    steps = np.diff(times)
    median_step = np.median(steps)
    is_long = steps > 1.5 * median_step
    # With regular stamps, every long step is a gap.
    if steps.min() > 0.6 * median_step > 0 and is_long.mean() < 0.1:
        return np.flatnonzero(is_long)
    # With packets or jitter, a long step may be only a late packet, after which the stamps catch
    # up. After a gap they never do: every delay that follows exceeds every delay before it.
    delay = times - period * np.arange(len(times))
    half_window = min(max(32, round(0.5 / period)), len(times))
    size = 2 * half_window + 1
    before = scipy.ndimage.maximum_filter1d(delay, size, origin=half_window, mode="nearest")[:-1]
    after = scipy.ndimage.minimum_filter1d(delay, size, origin=-half_window, mode="nearest")[1:]
    threshold = np.full(len(steps), 1.5 * period)
    # Near the ends there are too few stamps to compare, so only a larger jump counts.
    threshold[:32] = threshold[-32:] = max(_MAX_JITTER, 1.5 * period)
    return np.flatnonzero(after - before > threshold)


def _fit_period(times: Array, bounds: list[int]) -> tuple[float, Array, float]:
    """The period, each segment's start, and the largest distance of a stamp from the fit."""
    counts = np.diff(bounds)
    means = np.array([times[start:stop].mean() for start, stop in pairwise(bounds)])
    middles = (counts - 1) / 2
    # These two are as long as the recording, so they are changed in place.
    index, residuals = np.arange(len(times), dtype=float), times.copy()
    for (start, stop), middle, mean in zip(pairwise(bounds), middles, means, strict=True):
        index[start:stop] -= start + middle
        residuals[start:stop] -= mean
    period = float(index @ residuals / max(index @ index, 0.5))
    index *= period
    residuals -= index
    return period, means - period * middles, float(max(residuals.max(), -residuals.min()))


def _choose_rate(path: Path, period: float, uncertainty: float, sfreq: float | None) -> float:
    """`sfreq` if it agrees with the fit, or else the roundest rate within its `uncertainty`."""
    fitted = 1 / period
    if sfreq is None:
        rounded = (round(fitted, digits) for digits in range(7))
        rate = next((r for r in rounded if abs(r / fitted - 1) <= max(uncertainty, 1e-9)), fitted)
        if uncertainty > 2 * _CLOCK_TOLERANCE:
            warn(
                f"The times in {path} give {rate:g} Hz only to within {uncertainty:.1%}: "
                f"{GIVE_SFREQ}."
            )
        return rate
    if abs(sfreq / fitted - 1) > _CLOCK_TOLERANCE + uncertainty:
        raise InputError(
            f"The times in {path} give {fitted:.5g} Hz, not {sfreq:g}: "
            "leave out sfreq= (--sfreq), or correct the file's rate or times."
        )
    return sfreq
