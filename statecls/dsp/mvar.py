"""An adaptive multivariate autoregressive model, followed by a Kalman filter.

The model is x(t) = Σₖ x(t - k) A[k - 1] + e(t), with `A[lag - 1, source, sink]`. Every channel is
predicted from the same past, so all share one state covariance, (channels · order) square.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack
from scipy.ndimage import correlate1d

from statecls._core.types import Array

PRIOR = 1e-6
"""The information that a coefficient is zero, as a share of what a sample of white noise gives."""
LOUDNESS_SAMPLES = 100


class AdaptiveMVAR:
    """A fading-memory Kalman filter over `data`, channels x samples, in information form.

    The process noise is proportional to the state covariance, which grows by 1 / (1 - `update`)
    at each sample. The measurement noise r(t) is proportional to the power of the last 100
    samples, so that a seizure outweighs no quiet stretch. With h(t) the last `order` samples,

        J ← (1 - update) J + hᵀh / r,    B ← (1 - update) B + hᵀx / r,    A = (J + εI)⁻¹ B,

    where εI is a faint prior that never fades. Nothing is subtracted, so the covariance stays
    positive and bounded even on collinear channels.

    Attributes
    ----------
    usable
        The samples that can be predicted: neither they nor their past hold a NaN.
    """

    def __init__(self, data: Array, order: int, update: float) -> None:
        known = np.asarray(np.isfinite(data).all(axis=0))
        self.usable = np.flatnonzero(_trailing_sum(known, order + 1) == order + 1)
        self._samples = np.where(known, data, 0.0).T.copy()
        self._weights = 1 / _loudness(self._samples, known)
        self._lags, self._update = np.arange(1, order + 1), update
        size = len(data) * order
        self._information = np.zeros((size, size), order="F")
        self._evidence = np.zeros((size, len(data)), order="F")

    def learn(self, times: Array) -> None:
        """Take in these `usable` samples, in turn; the update is in place."""
        ages = np.arange(len(times))[::-1]
        scale = np.sqrt((1 - self._update) ** ages * self._weights[times])[:, None]
        past = self._samples[times[:, None] - self._lags].reshape(len(times), -1) * scale
        kept = (1 - self._update) ** len(times)
        blas.dsyrk(1.0, past.T, kept, self._information, overwrite_c=True)
        blas.dgemm(
            1.0, past.T, self._samples[times] * scale, kept, self._evidence, overwrite_c=True
        )

    def coefficients(self) -> Array:
        """The present estimate: lag x source x sink."""
        information = self._information.copy(order="F")
        information[np.diag_indices(len(information))] += PRIOR / self._update
        _, solution, _ = lapack.dposv(information, self._evidence, overwrite_a=True)
        return np.reshape(solution, (len(self._lags), -1, solution.shape[1]))

    def follow(self, times: Array, step: int) -> Iterator[Array]:
        """Take in these samples, and give the coefficients after each whole `step` of them."""
        for stop in range(step, len(times) + 1, step):
            self.learn(times[stop - step : stop])
            yield self.coefficients()


def _trailing_sum(values: Array, n: int) -> Array:
    return correlate1d(values.astype(float), np.ones(n), mode="constant", origin=(n - 1) // 2)


def _loudness(samples: Array, known: Array) -> Array:
    """The mean square over the channels and the known ones of the last samples; never zero."""
    power = np.mean(samples**2, axis=1)
    total, count = (_trailing_sum(values, LOUDNESS_SAMPLES) for values in (power, known))
    return np.maximum(total / np.maximum(count, 1), 1e-8 * power.mean() or 1.0)
