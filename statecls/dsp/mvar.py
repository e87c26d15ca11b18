"""An adaptive multivariate autoregressive (MVAR) model, estimated by a Kalman filter.

The model is x(t) = Σₖ x(t - k) A[k - 1] + e(t), with `A[lag - 1, source, sink]`. Every channel is
predicted from the same past samples, so all share one state covariance matrix, with channels ·
order rows.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas
from scipy.ndimage import correlate1d

from statecls._core.types import Array
from statecls.dsp.linear_algebra import solve_positive

# The precision of the prior that each coefficient is zero, relative to the information that one
# sample of white noise gives.
PRIOR = 1e-6
_POWER_SAMPLES = 100  # The measurement noise follows the power of this many past samples.


class AdaptiveMVAR:
    """A fading-memory Kalman filter over `data`, channels x samples, in information form.

    The process noise is proportional to the state covariance, which grows by 1 / (1 - `update`)
    at each sample. The measurement noise r(t) is proportional to the power of the last 100
    samples, so that a seizure does not outweigh quiet EEG. With h(t) the last `order` samples,

        J ← (1 - update) J + hᵀh / r,    B ← (1 - update) B + hᵀx / r,    A = (J + εI)⁻¹ B,

    where εI is a weak prior that never decays. Nothing is subtracted, so the covariance stays
    positive and bounded even on collinear channels.

    Attributes
    ----------
    usable
        The indices of the samples that can be predicted: neither they nor their lags are NaN.
    """

    def __init__(self, data: Array, order: int, update: float) -> None:
        known = np.asarray(np.isfinite(data).all(axis=0))
        self.usable = np.flatnonzero(_trailing_sum(known, order + 1) == order + 1)
        self._samples = np.where(known, data, 0.0).T.copy()
        self._weights = 1 / _recent_power(self._samples, known)
        self._lags, self._update = np.arange(1, order + 1), update
        size = len(data) * order
        self._information = np.zeros((size, size), order="F")
        self._cross_products = np.zeros((size, len(data)), order="F")

    def learn(self, times: Array) -> None:
        """Update the model in place with the `usable` samples at indices `times`, oldest first."""
        ages = np.arange(len(times))[::-1]
        scale = np.sqrt((1 - self._update) ** ages * self._weights[times])[:, None]
        past = self._samples[times[:, None] - self._lags].reshape(len(times), -1) * scale
        decay = (1 - self._update) ** len(times)
        # J and B of the class docstring, for all the samples at once.
        blas.dsyrk(1.0, past.T, decay, self._information, lower=True, overwrite_c=True)
        blas.dgemm(
            1.0, past.T, self._samples[times] * scale, decay, self._cross_products, overwrite_c=True
        )

    def follow(self, times: Array, step: int, batch: int) -> Iterator[tuple[Array, Array]]:
        """Update the model with `times`, and note J + εI and B after every `step` samples.

        They are yielded in stacks of up to `batch`, for `coefficients`.
        """
        stops, diagonal = range(step, len(times) + 1, step), np.arange(len(self._information))
        for first in range(0, len(stops), batch):
            own = stops[first : first + batch]
            information = np.empty((len(own), *self._information.shape))
            cross_products = np.empty((len(own), *self._cross_products.shape))
            for i, stop in enumerate(own):
                self.learn(times[stop - step : stop])
                information[i], cross_products[i] = self._information.T, self._cross_products
            information[:, diagonal, diagonal] += PRIOR / self._update
            yield information, cross_products


def coefficients(information: Array, cross_products: Array) -> Array:
    """The estimates for a stack from `AdaptiveMVAR.follow`, as estimate x lag x source x sink."""
    count, _, n_channels = cross_products.shape
    return solve_positive(information, cross_products).reshape(count, -1, n_channels, n_channels)


def _trailing_sum(values: Array, n: int) -> Array:
    """The sum of each value and the n - 1 before it."""
    return correlate1d(values.astype(float), np.ones(n), mode="constant", origin=(n - 1) // 2)


def _recent_power(samples: Array, known: Array) -> Array:
    """The mean square over all channels and the most recent known samples; never zero."""
    power = np.mean(samples**2, axis=1)
    total, count = (_trailing_sum(values, _POWER_SAMPLES) for values in (power, known))
    return np.maximum(total / np.maximum(count, 1), 1e-8 * power.mean() or 1.0)
