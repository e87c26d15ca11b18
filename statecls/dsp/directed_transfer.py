"""The directed transfer function (DTF) of an adaptive autoregressive model, and graph measures."""

from dataclasses import dataclass
from itertools import chain
from math import prod

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import shortest_path

from statecls._core.checks import check_integer, check_positive
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls._runtime.threads import single_threaded_blas, threaded_map
from statecls.dsp.linear_algebra import invert_sums
from statecls.dsp.mvar import AdaptiveMVAR, coefficients
from statecls.errors import InputError, warn

# The filter's time constant is 1 / update samples. After this many time constants, it has forgotten
# 95 % of its initial state.
MEMORIES = 3

_MAX_VALUES = 25_000_000  # In the result by default: 200 MB in double precision.
_VALUES_AT_ONCE = 2**19  # In the matrices of one batch of estimates, which should fit the cache.
_MIN_SAMPLES_PER_COEFFICIENT = 3  # With fewer, `dtf` warns that the estimate is noisy.


@dataclass(frozen=True)
class DTF:
    """The directed transfer function: the fraction of a sink's inflow that each source gives.

    Attributes
    ----------
    values
        Time x frequency x **source** x **sink**. The values sum to one over the sources.
    times
        The time of each row, in seconds from the first sample of the data.
    freqs
        The frequencies in Hz.
    counts
        The number of estimates averaged in each row. It is one unless `max_times` was exceeded.
    """

    values: Array
    times: Array
    freqs: Array
    counts: Array

    @property
    def mean(self) -> Array:
        """The mean over time, as frequency x source x sink."""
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
    """Estimate the time-varying directed transfer function (DTF) between channels.

    A Kalman filter fits an adaptive autoregressive model to the z-scored channels. Its transfer
    function is `H(f) = (I - Σₖ Aₖ exp(-2πifk / sfreq))⁻¹`, and the DTF is `|H(source → sink)|²`
    divided by its sum over all sources.

    Parameters
    ----------
    data
        Channels x samples, with two channels or more. Samples with a NaN in any channel are
        skipped.
    sfreq
        The sampling rate in Hz.
    freqs
        The frequencies in Hz, from 0 to half the sampling rate.
    order
        The model order: the number of past samples that predict the next.
    update
        The update coefficient, between 0 and 1. The model remembers about 1 / `update` samples.
    step
        The number of samples between two estimates.
    run_in
        Seconds at the start of `data` that only let the filter settle, and are not reported. If
        they hold fewer than 1 / `update` samples, the filter settles on the samples that follow
        instead, and then goes through those again.
    max_times
        The maximum number of times in the result; consecutive estimates are averaged to keep within
        it. By default as many as fit in 200 MB.

    Returns
    -------
    DTF
        The values as time x frequency x source x sink, with their times and frequencies.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. doi:10.1093/braincomms/fcaa182

    Examples
    --------
    Channel 0 drives channel 1, one sample later:

    >>> import numpy as np
    >>> from statecls.dsp import dtf
    >>> data = np.random.default_rng(0).normal(size=(2, 2000))
    >>> data[1, 1:] += 2 * data[0, :-1]
    >>> dtf(data, 100, [10], order=2).mean[0].round(1)
    array([[1. , 0.4],
           [0. , 0.6]])
    """
    samples, freqs = _checked_input(data, sfreq, freqs)
    _check_settings(order, update, step, run_in, max_times)
    first, n_channels = round(run_in * sfreq), len(samples)
    model = AdaptiveMVAR(_z_scored(samples, first), order, update)
    before, during = np.split(model.usable, [np.searchsorted(model.usable, first)])
    _check_sample_count(len(during), n_channels, order, update, step)
    time_constant = round(1 / update)
    if len(before) >= time_constant:
        model.learn(before[-MEMORIES * time_constant :])
    else:
        model.learn(during[:time_constant])

    times = during[step - 1 :: step] / sfreq
    max_times = max_times or max(_MAX_VALUES // (len(freqs) * n_channels**2), 1)
    n_times = min(len(times), max_times)
    # The row of the result into which each estimate is averaged.
    bins = np.arange(len(times)) * n_times // len(times)
    counts = np.bincount(bins)
    values = np.zeros((n_times, len(freqs), n_channels, n_channels))
    batch = max(_VALUES_AT_ONCE // (n_channels**2 * max(len(freqs), order**2)), 1)
    with single_threaded_blas():
        batches = threaded_map(
            lambda state: model_dtf(coefficients(*state), sfreq, freqs),
            model.follow(during, step, batch),
            -1,
        )
        estimates = track(chain.from_iterable(batches), "Directed transfer function", len(times))
        for row, estimate in zip(bins, estimates, strict=True):
            values[row] += estimate
    values /= counts[:, None, None, None]
    return DTF(values, np.bincount(bins, times) / counts, freqs, counts)


def model_dtf(models: Array, sfreq: float, freqs: Array) -> Array:
    """The DTF (..., frequency, source, sink) of model coefficients (..., lag, source, sink)."""
    *stack, order, n_channels, _ = models.shape
    # I - Σₖ Aₖ exp(-2πifk / sfreq), with I as the term of lag 0.
    terms = np.empty((prod(stack), 1 + order, n_channels, n_channels))
    terms[:, 0], terms[:, 1:] = np.eye(n_channels), -models.reshape(-1, *models.shape[-3:])
    delays = np.exp(-2j * np.pi * np.outer(freqs / sfreq, np.arange(1 + order)))
    power = np.abs(invert_sums(delays, terms))
    power *= power
    power /= np.einsum("...st->...t", power)[..., None, :]  # Faster than `sum`.
    return power.reshape(*stack, len(freqs), n_channels, n_channels)


def path_lengths(weights: Array) -> Array:
    """Shortest path lengths, source x sink. An edge's length is 1 / weight; no path gives inf."""
    lengths = np.divide(1.0, weights, out=np.zeros(weights.shape), where=weights > 0)
    return shortest_path(lengths, method="FW")


def closeness(weights: Array) -> Array:
    """Closeness centrality: one over the sum of each source's shortest paths to the others."""
    return 1 / path_lengths(weights).sum(axis=1)


def cross_frequency_closeness(slow: Array, fast: Array) -> Array:
    """Closeness in the mean of each slow and each fast graph: slow x fast frequency x channel."""
    return np.array([[closeness((low + high) / 2) for high in fast] for low in slow])


def _z_scored(samples: Array, first: int) -> Array:
    """Z-score each channel by its mean and standard deviation from sample `first` on."""
    known = samples[:, first:][:, np.isfinite(samples[:, first:]).all(axis=0)]
    if not known.size:
        raise InputError("No sample after the run-in has a value in every channel: give more data.")
    if (flat := np.flatnonzero(np.ptp(known, axis=1) == 0)).size:
        raise InputError(f"Row {flat[0]} of the data is flat: leave that channel out.")
    return (samples - known.mean(axis=1, keepdims=True)) / known.std(axis=1, keepdims=True)


def _checked_input(data: ArrayLike, sfreq: float, freqs: ArrayLike) -> tuple[Array, Array]:
    check_positive("sfreq", sfreq)
    samples, frequencies = np.asarray(data, dtype=float), np.array(freqs, dtype=float).ravel()
    if samples.ndim != 2 or not 2 <= len(samples) <= samples.shape[1]:
        raise InputError(
            f"The data has shape {samples.shape}: give channels x samples, of two channels or more."
        )
    if not frequencies.size or not np.all((frequencies >= 0) & (frequencies <= sfreq / 2)):
        raise InputError(f"Give frequencies from 0 to {sfreq / 2:g} Hz, half the sampling rate.")
    return samples, frequencies


def _check_settings(
    order: int, update: float, step: int, run_in: float, max_times: int | None
) -> None:
    integers = {"order": order, "step": step, "max_times": 1 if max_times is None else max_times}
    for name, value in integers.items():
        check_integer(name, value, 1)
    check_positive("update", update)
    if update >= 1:
        raise InputError(f"update={update!r} leaves the model no memory: use about 0.001.")
    if run_in != 0:
        check_positive("run_in", run_in)


def _check_sample_count(
    n_samples: int, n_channels: int, order: int, update: float, step: int
) -> None:
    model, n_coefficients = (
        f"a model of {n_channels} channels and order {order}",
        n_channels * order,
    )
    if n_samples < max(n_coefficients, step):
        raise InputError(
            f"{n_samples} samples are too few for {model}: use more data or fewer channels."
        )
    # Exponential weights that decay by 1 - update have an effective sample size of 2 / update.
    if (
        n_effective := min(n_samples, round(2 / update))
    ) < _MIN_SAMPLES_PER_COEFFICIENT * n_coefficients:
        warn(
            f"Only about {n_effective} samples at a time are used to fit {model}, so much of "
            "its DTF is due to chance: use fewer channels."
        )
