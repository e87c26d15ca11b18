"""A sampling rate and segments from the time of each sample.

Stamps are exact, rounded, or taken when a packet arrived. Samples are held to be evenly spaced:
sample i of a segment lies at the segment's start + i × period, fitted by least squares.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from statecls._core.types import Array, Interval
from statecls.errors import InputError, warn
from statecls.io.signals.source import GIVE_SFREQ, is_rate

_TIME = re.compile(
    r"(?:(?:unix|lsl|elapsed|date) ?)?(?:time ?stamps?|times?|t|zeit|temps|tiempo|tempo)"
    r"(?: ?(?:in )?(?P<unit>\w+))?|(?P<bare>ms|sec|seconds|milliseconds)"
)
_SECONDS_IN = {
    1.0: "s|secs?|seconds?",
    1e-3: "ms|msecs?|millis|milliseconds?",
    1e-6: "us|μs|microseconds?",
    1e-9: "ns|nanoseconds?",
    60.0: "min|minutes?",
    3600.0: "h|hours?",
}
_UNIX_TIME = (5e8, 5e9)
_SLOWEST_UNMARKED = 0.0201
"""Seconds. A longer step might be one in milliseconds, of a rate below 50 kHz."""

_CLOCK_ERROR = 0.005
"""The share by which an amplifier's true rate may differ from its nominal one."""

_LARGEST_PACKET = 64
"""Samples."""

_MOST_JITTER = 0.25
"""Seconds."""


class Timing(NamedTuple):
    """The sampling rate that time stamps give, and the stretches between their gaps."""

    sfreq: float
    segments: list[Interval] | None


def names_time(name: str) -> bool:
    """Whether a column or variable of this name holds times, as `Time (ms)` or `t_s` does."""
    match = _TIME.fullmatch(_words(name))
    return bool(match and (match["unit"] in (None, "formatted") or seconds_in(name)))


def seconds_in(name: str) -> float | None:
    """The seconds in the unit that the name of a time column mentions."""
    match = _TIME.fullmatch(_words(name))
    unit = match and (match["unit"] or match["bare"])
    return next((s for s, units in _SECONDS_IN.items() if re.fullmatch(units, unit or "")), None)


def timing(path: Path, stamps: Array, tick: float | None, sfreq: float | None) -> Timing:
    """The rate and segments of `stamps`, which count in `tick` seconds and agree with `sfreq`.

    Either of the two may be unknown.
    """
    if not np.all(np.abs(stamps) < 1e20):
        row = np.flatnonzero(~(np.abs(stamps) < 1e20))[0] + 1
        raise InputError(f"{path} gives no time for sample {row}: fill it in, or remove the row.")
    times = stamps.astype(float) - float(stamps[0])
    period = _typical_step(path, times)
    tick = tick or _tick(path, float(stamps[0]), times, period, sfreq)
    times, period = times * tick, period * tick
    _check_order(path, times, period)
    for _ in range(2):
        bounds = [0, *(_gaps(times, period) + 1).tolist(), len(times)]
        period, starts, stray = _fit(times, bounds)
        if not (period > 0 and is_rate(1 / period)):
            raise _no_rate(path)
    longest = max(np.diff(bounds))
    rate = _rate(path, period, min(2 * stray / (longest * period), 0.5), sfreq)
    if stray > max(_MOST_JITTER, 2 * period):
        warn(f"{path} is read at an even {rate:g} Hz, but its times stray by up to {stray:.2g} s.")
    segments, end = [], 0.0
    for start, count in zip(starts - starts[0], np.diff(bounds), strict=True):
        onset = max(end, round(float(start), 6))
        end = onset + int(count) / rate
        segments.append((onset, end))
    return Timing(rate, segments if len(segments) > 1 else None)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _no_rate(path: Path) -> InputError:
    return InputError(f"The times in {path} do not rise steadily: remove them and {GIVE_SFREQ}.")


def _typical_step(path: Path, times: Array) -> float:
    """The mean step, without those that are plainly gaps."""
    steps = np.diff(times)
    if not np.any(steps > 0):
        raise _no_rate(path)
    usual = np.percentile(steps[steps > 0], 90, method="lower")
    longest = max(3 * usual, _LARGEST_PACKET * np.median(steps))
    step = float(steps[np.abs(steps) <= longest].mean())
    if step <= 0:
        raise _no_rate(path)
    return step


def _tick(path: Path, first: float, times: Array, step: float, sfreq: float | None) -> float:
    """The seconds in one unit of times that do not name theirs."""
    ticks = (1.0, 1e-3, 1e-6, 1e-9)
    for tick in ticks:
        if _UNIX_TIME[0] < first * tick < _UNIX_TIME[1]:
            return tick
    if sfreq is not None:
        if np.median(np.diff(times)) == 1 and np.all(times == np.round(times)):  # Sample numbers.
            return 1 / sfreq
        return min(ticks, key=lambda tick: abs(np.log(step * tick * sfreq)))
    if step > _SLOWEST_UNMARKED:
        raise InputError(
            f"The times in {path} rise by {step:.4g}, which is {1 / step:.5g} Hz in seconds and "
            f"{1e3 / step:.5g} Hz in milliseconds: {GIVE_SFREQ}."
        )
    return 1.0


def _check_order(path: Path, times: Array, period: float) -> None:
    steps = np.diff(times)
    if (back := np.flatnonzero(steps < -max(_MOST_JITTER, 2 * period))).size:
        raise InputError(
            f"In {path}, time goes back by {-steps[back[0]]:g} s at sample {back[0] + 2}: "
            "sort the samples, or save each run or trial on its own."
        )


def _gaps(times: Array, period: float) -> Array:
    """The samples after which some are missing.

    A late packet is caught up with; after a gap, all stamps stay later than all before it.
    """
    steps = np.diff(times)
    usual = np.median(steps)
    long = steps > 1.5 * usual
    if steps.min() > 0.6 * usual > 0 and long.mean() < 0.1:
        return np.flatnonzero(long)
    delay = times - period * np.arange(len(times))
    reach = min(max(32, round(0.5 / period)), len(times))
    before = maximum_filter1d(delay, 2 * reach + 1, origin=reach, mode="nearest")[:-1]
    after = minimum_filter1d(delay, 2 * reach + 1, origin=-reach, mode="nearest")[1:]
    least = np.full(len(steps), 1.5 * period)
    least[:32] = least[-32:] = max(_MOST_JITTER, 1.5 * period)  # Too few stamps to compare with.
    return np.flatnonzero(after - before > least)


def _fit(times: Array, bounds: list[int]) -> tuple[float, Array, float]:
    """The period, each segment's start, and the largest distance of a stamp from the fit."""
    counts = np.diff(bounds)
    means = np.array([times[start:stop].mean() for start, stop in pairwise(bounds)])
    middles = (counts - 1) / 2
    index = np.arange(len(times)) - np.repeat(np.array(bounds[:-1]) + middles, counts)
    centred = times - np.repeat(means, counts)
    period = float(index @ centred / max(index @ index, 0.5))
    return period, means - period * middles, float(np.abs(centred - period * index).max())


def _rate(path: Path, period: float, doubt: float, sfreq: float | None) -> float:
    """`sfreq` if it agrees, else the roundest rate within the share `doubt` of the fitted one."""
    fitted = 1 / period
    if sfreq is None:
        rounded = (round(fitted, digits) for digits in range(7))
        rate = next((r for r in rounded if abs(r / fitted - 1) <= max(doubt, 1e-9)), fitted)
        if doubt > 2 * _CLOCK_ERROR:
            warn(f"The times in {path} give {rate:g} Hz only to within {doubt:.1%}: {GIVE_SFREQ}.")
        return rate
    if abs(sfreq / fitted - 1) > _CLOCK_ERROR + doubt:
        raise InputError(
            f"The times in {path} give {fitted:.5g} Hz, not {sfreq:g}: "
            "leave out sfreq= (--sfreq), or correct the file's rate or times."
        )
    return sfreq
