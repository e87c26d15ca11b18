"""The directed transfer function (DTF) of an adaptive autoregressive model, and its graphs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import shortest_path

from statecls._core.checks import check_integer, check_positive
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.dsp.mvar import AdaptiveMVAR
from statecls.errors import InputError, warn

MEMORIES = 3
"""After this many times 1 / `update` samples, the filter has forgotten 95 % of its start."""

_MOST_VALUES = 25_000_000
_SAMPLES_PER_COEFFICIENT = 3


@dataclass(frozen=True)
class DTF:
    """Of all that flows into a sink, the share that comes from each source; these sum to one.

    Attributes
    ----------
    values
        Time x frequency x **source** x **sink**.
    times
        Seconds from the first sample of the data.
    counts
        How many estimates each time is the mean of: one, unless they were too many to hold.
    """

    values: Array
    times: Array
    freqs: Array
    counts: Array

    @property
    def mean(self) -> Array:
        """Frequency x source x sink, over the whole time."""
        return np.tensordot(self.counts / self.counts.sum(), self.values, 1)


def dtf(
    data: ArrayLike,
    sfreq: float,
    freqs: ArrayLike,
    *,
    order: int = 8,
    update: float = 1e-3,
    step: int = 10,
    run_in: float = 0.0,
    max_times: int | None = None,
) -> DTF:
    """The time-varying DTF of `data`, channels x samples (Grigorovsky et al. 2020).

    With H(f) = (I - Σₖ Aₖ exp(-2πifk / sfreq))⁻¹ from a Kalman adaptive model of the z-scored
    channels, the DTF is |H(source → sink)|² over its sum over all sources.

    Parameters
    ----------
    order, update
        The model's lags, and how fast it adapts: it remembers about 1 / `update` samples.
    step
        Samples between two estimates. Samples with a NaN in any channel are passed over.
    run_in
        Seconds at the start of `data` that only settle the filter. Without enough of them, it
        settles on the first samples that follow, and then starts over from there.
    max_times
        Consecutive estimates are averaged down to so many; by default, to what fits in 200 MB.
    """
    samples, freqs = _checked(data, sfreq, freqs)
    _check_settings(order, update, step, run_in, max_times)
    first, n_channels = round(run_in * sfreq), len(samples)
    model = AdaptiveMVAR(_z_scored(samples, first), order, update)
    before, during = np.split(model.usable, [np.searchsorted(model.usable, first)])
    _check_enough(len(during), n_channels, order, update, step)
    memory = round(1 / update)
    model.learn(before[-MEMORIES * memory :] if len(before) >= memory else during[:memory])

    times = during[step - 1 :: step] / sfreq
    n_times = min(len(times), max_times or max(_MOST_VALUES // (len(freqs) * n_channels**2), 1))
    bins = np.arange(len(times)) * n_times // len(times)
    values, counts = np.zeros((n_times, len(freqs), n_channels, n_channels)), np.bincount(bins)
    estimates = track(model.follow(during, step), "Directed transfer function", len(times))
    for row, coefficients in zip(bins, estimates, strict=True):
        values[row] += model_dtf(coefficients, sfreq, freqs) / counts[row]
    return DTF(values, np.bincount(bins, times) / counts, freqs, counts)


def model_dtf(coefficients: Array, sfreq: float, freqs: Array) -> Array:
    """Frequency x source x sink, for coefficients of shape lag x source x sink."""
    order, n_channels, _ = coefficients.shape
    turns = np.exp(-2j * np.pi * np.outer(freqs / sfreq, np.arange(1, order + 1)))
    filters = (turns @ coefficients.reshape(order, -1)).reshape(-1, n_channels, n_channels)
    transfer = np.linalg.inv(np.eye(n_channels) - filters)
    power = transfer.real**2 + transfer.imag**2
    return power / power.sum(axis=1, keepdims=True)


def path_lengths(weights: Array) -> Array:
    """Source x sink: the shortest path, where an edge is 1 / weight long; infinite without one."""
    lengths = np.divide(1.0, weights, out=np.zeros(weights.shape), where=weights > 0)
    return shortest_path(lengths, method="FW")


def closeness(weights: Array) -> Array:
    """For each source, one over the sum of its shortest paths to all other channels."""
    return 1 / path_lengths(weights).sum(axis=1)


def cross_frequency_closeness(slow: Array, fast: Array) -> Array:
    """Slow x fast frequency x channel: closeness in the mean of each pair of graphs, in turn."""
    return np.array([[closeness((low + high) / 2) for high in fast] for low in slow])


def _z_scored(samples: Array, first: int) -> Array:
    """By the mean and spread that follow the run-in."""
    known = samples[:, first:][:, np.isfinite(samples[:, first:]).all(axis=0)]
    if not known.size:
        raise InputError("No sample after the run-in has a value in every channel: give more data.")
    if (flat := np.flatnonzero(np.ptp(known, axis=1) == 0)).size:
        raise InputError(f"Row {flat[0]} of the data is flat: leave that channel out.")
    return (samples - known.mean(axis=1, keepdims=True)) / known.std(axis=1, keepdims=True)


def _checked(data: ArrayLike, sfreq: float, freqs: ArrayLike) -> tuple[Array, Array]:
    check_positive("sfreq", sfreq)
    samples, hertz = np.asarray(data, dtype=float), np.array(freqs, dtype=float).ravel()
    if samples.ndim != 2 or not 2 <= len(samples) <= samples.shape[1]:
        raise InputError(
            f"The data has shape {samples.shape}: give channels x samples, of two channels or more."
        )
    if not hertz.size or not np.all((hertz >= 0) & (hertz <= sfreq / 2)):
        raise InputError(f"Give frequencies from 0 to {sfreq / 2:g} Hz, half the sampling rate.")
    return samples, hertz


def _check_settings(
    order: int, update: float, step: int, run_in: float, max_times: int | None
) -> None:
    whole = {"order": order, "step": step, "max_times": 1 if max_times is None else max_times}
    for name, value in whole.items():
        check_integer(name, value, 1)
    check_positive("update", update)
    if update >= 1:
        raise InputError(f"update={update!r} leaves the model no memory: use about 0.001.")
    if run_in != 0:
        check_positive("run_in", run_in)


def _check_enough(n_samples: int, n_channels: int, order: int, update: float, step: int) -> None:
    model, size = f"a model of {n_channels} channels and order {order}", n_channels * order
    if n_samples < max(size, step):
        raise InputError(
            f"{n_samples} samples are too few for {model}: use a longer stretch or fewer channels."
        )
    # Weights that fade by 1 - update are worth 2 / update equal ones.
    if (in_memory := min(n_samples, round(2 / update))) < _SAMPLES_PER_COEFFICIENT * size:
        warn(
            f"Only about {in_memory} samples at a time inform {model}, so chance makes much of "
            "its DTF: fewer channels give a clearer network."
        )
