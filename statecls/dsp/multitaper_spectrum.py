"""Thomson's multitaper spectrum, with jackknife intervals (Thomson and Chave 1991)."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, stats
from scipy.signal.windows import dpss

from statecls._core.checks import check_choice, check_positive
from statecls._core.types import Array
from statecls.errors import InputError

CONFIDENCE = 0.95  # The level of the interval from `Spectrum.low` to `Spectrum.high`.


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power spectral density, in the data's unit squared per Hz.

    Attributes
    ----------
    freqs
        The frequencies in Hz.
    estimates
        The independent spectra whose mean is `power`, of shape (..., estimates, freqs).
    resolution
        The full bandwidth 2W in Hz. Values at frequencies closer than this are correlated.
    tapers_each
        The number of tapered spectra that were averaged in each estimate.
    """

    freqs: Array
    estimates: Array
    resolution: float
    tapers_each: int = 1

    @cached_property
    def power(self) -> Array:
        """The power density, of shape (..., freqs): the mean of the estimates."""
        return self.estimates.mean(axis=-2)

    @cached_property
    def log_error(self) -> Array:
        """The jackknife standard error of ln `power`; NaN for a single estimate or zero power."""
        n = self.estimates.shape[-2]
        with np.errstate(divide="ignore", invalid="ignore"):
            # The log of each leave-one-out mean, up to a constant that the variance ignores.
            left_out = np.log1p(-self.estimates / (n * self.power[..., None, :]))
            return np.sqrt((n - 1) * left_out.var(axis=-2))

    @property
    def low(self) -> Array:
        """The lower limit of the 95 % confidence interval at each frequency."""
        return self.power / self._interval_factor

    @property
    def high(self) -> Array:
        """The upper limit of the 95 % confidence interval at each frequency."""
        return self.power * self._interval_factor

    @cached_property
    def _interval_factor(self) -> Array:
        quantile = float(stats.t.ppf((1 + CONFIDENCE) / 2, self.estimates.shape[-2] - 1))
        with np.errstate(over="ignore"):
            return np.exp(quantile * self.log_error)

    def pooled(self, jackknife: Literal["trials", "tapers"] = "trials") -> Self:
        """Average over all leading axes, which count as trials. Trials with a NaN are left out.

        Parameters
        ----------
        jackknife
            What the confidence interval leaves out, one at a time. `"trials"` allows for trials
            that differ in amplitude; `"tapers"` does not. A single trial always uses tapers.

        Returns
        -------
        Spectrum
            One spectrum, whose `power` has shape (freqs,).
        """
        check_choice("jackknife", jackknife, ("trials", "tapers"))
        trials = self.estimates.reshape(-1, *self.estimates.shape[-2:])
        trials = trials[np.isfinite(trials).all(axis=(1, 2))]
        if not len(trials):
            raise InputError("No trial is free of NaN: give at least one whole trial.")
        if jackknife == "tapers" or len(trials) == 1:
            return replace(self, estimates=trials.reshape(-1, len(self.freqs)))
        tapers_each = self.tapers_each * trials.shape[1]
        return replace(self, estimates=trials.mean(axis=1), tapers_each=tapers_each)


def multitaper(
    data: ArrayLike,
    sfreq: float,
    *,
    time_bandwidth: float = 3,
    n_tapers: int | None = None,
    fmax: float | None = None,
    n_fft: int | None = None,
) -> Spectrum:
    """Estimate the power spectral density by Thomson's multitaper method.

    Each row's mean is removed. Then, with K equally weighted Slepian tapers h of unit energy::

        S(f) = 2 / (K sfreq) sum_k |sum_t h_k(t) x(t) exp(-2 pi i f t)|^2

    Parameters
    ----------
    data
        Real samples, of shape (..., samples). A row with a NaN gives NaN. Single-precision data
        give a single-precision result.
    sfreq
        The sampling rate in Hz.
    time_bandwidth
        The time-bandwidth product TW. The spectrum of T seconds is smoothed over 2 TW / T Hz.
    n_tapers
        The number of tapers K; by default 2 TW - 1.
    fmax
        The highest frequency to keep, in Hz; by default half the sampling rate.
    n_fft
        Pad with zeros to this many samples, for more frequencies at the same resolution.

    Returns
    -------
    Spectrum
        The density of each row, with jackknife confidence intervals.

    References
    ----------
    Westover et al. (2015). The human burst suppression electroencephalogram of deep hypothermia.
    Clinical Neurophysiology. doi:10.1016/j.clinph.2014.12.022

    Examples
    --------
    A sine of amplitude 2 has a total power of 2:

    >>> import numpy as np
    >>> from statecls.dsp import multitaper
    >>> spectrum = multitaper(2 * np.sin(2 * np.pi * 10 * np.arange(200) / 100), 100)
    >>> print(spectrum.resolution, (spectrum.power.sum() * spectrum.freqs[1]).round(2))
    3.0 2.0
    """
    rows = np.atleast_1d(data)
    if rows.dtype.kind not in "iuf":
        raise InputError(f"The data has type {rows.dtype}: give real numbers, (..., samples).")
    check_positive("sfreq", sfreq)
    n = rows.shape[-1]
    tapers = _tapers(n, time_bandwidth, _taper_count(n, time_bandwidth, n_tapers))
    n_fft = n if n_fft is None else n_fft
    if not isinstance(n_fft, int | np.integer) or n_fft < n:
        raise InputError(f"n_fft={n_fft!r} cannot hold {n} samples: give a whole number >= {n}.")
    freqs = np.arange(n_fft // 2 + 1) * sfreq / n_fft
    if fmax is not None:
        check_positive("fmax", fmax)
        freqs = freqs[freqs <= fmax * (1 + 1e-9)]
    dtype = np.float32 if rows.dtype == np.float32 else np.float64
    with np.errstate(invalid="ignore"):
        centred = (rows - rows.mean(axis=-1, keepdims=True, dtype=float)).astype(dtype)
        transforms = fft.rfft(centred[..., None, :] * tapers.astype(dtype), n_fft)
    kept = transforms[..., : len(freqs)]
    # Every bin except those at 0 Hz and Nyquist also holds the power of its negative frequency.
    sides = np.where(2 * np.arange(len(freqs)) % n_fft == 0, 1, 2)
    estimates = (kept.real**2 + kept.imag**2) * (sides / sfreq).astype(dtype)
    return Spectrum(freqs, estimates, 2 * time_bandwidth * sfreq / n)


def _taper_count(n_samples: int, time_bandwidth: float, n_tapers: int | None) -> int:
    check_positive("time_bandwidth", time_bandwidth)
    max_tapers = int(2 * time_bandwidth)
    if time_bandwidth < 1 or n_samples <= 2 * time_bandwidth:
        raise InputError(
            f"time_bandwidth={time_bandwidth:g} does not suit a window of {n_samples} samples: "
            "give at least 1, and less than half the number of samples."
        )
    if n_tapers is None:
        return max_tapers - 1
    if not isinstance(n_tapers, int | np.integer) or not 1 <= n_tapers <= max_tapers:
        raise InputError(
            f"n_tapers={n_tapers!r} does not suit time_bandwidth={time_bandwidth:g}: "
            f"give a whole number from 1 to {max_tapers}."
        )
    return int(n_tapers)


@lru_cache(maxsize=8)
def _tapers(n_samples: int, time_bandwidth: float, n_tapers: int) -> Array:
    return dpss(n_samples, time_bandwidth, n_tapers, norm=2)
