"""Transformers that let a classifier of single windows see the windows around each."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from statecls._core.checks import check_positive
from statecls._core.windowing import DEFAULT_WINDOW, has_window_index, sequences, window_step
from statecls.dsp.arrays import moving_mean
from statecls.errors import InputError
from statecls.features.base import TableTransformer


class WindowContext(TableTransformer):
    """Put the features of neighbouring windows beside each window's own.

    Context never crosses a gap or a recording's edge: the nearest window inside stands in. A
    neighbour with a NaN is replaced by the window itself, so a NaN spoils only its own row.

    Parameters
    ----------
    offsets
        Which neighbours, in windows; negative is earlier. The column `x` gives `x@-1` and so on.
    """

    def __init__(self, offsets: Sequence[int] = (-2, -1, 1, 2)) -> None:
        self.offsets = offsets

    def transform(self, X: Any) -> Any:
        """The features of `X`, followed by those at each offset."""
        values, offsets = self._values(X), np.array([0, *self._offsets()])
        neighbours = np.empty((len(values), len(offsets)), dtype=int)
        for run in sequences(X):
            neighbours[run] = run[np.clip(np.arange(len(run))[:, None] + offsets, 0, len(run) - 1)]
        known = np.asarray(np.isfinite(values).all(axis=1))
        neighbours = np.where(known[neighbours], neighbours, neighbours[:, :1])
        return self._like(X, values[neighbours].reshape(len(values), -1))

    def _rename(self, columns: list[str]) -> list[str]:
        shifted = [f"{column}@{offset:+d}" for offset in self._offsets() for column in columns]
        return [*map(str, columns), *shifted]

    def _offsets(self) -> list[int]:
        offsets = list(self.offsets) if np.ndim(self.offsets) == 1 else [0]
        if not all(isinstance(offset, Integral) and offset for offset in offsets):
            raise InputError(f"offsets={self.offsets!r} must list whole numbers other than 0.")
        return list(dict.fromkeys(offsets))


class MovingAverage(TableTransformer):
    """Put each feature's centred moving averages beside it.

    An average never crosses a gap or a recording's edge, and leaves NaN out. A window with a NaN
    keeps it.

    Parameters
    ----------
    spans
        Seconds to average over, rounded to an odd number of windows. The column `x` gives `x@6s`
        and so on.
    """

    def __init__(self, spans: Sequence[float] = (6.0, 14.0, 30.0)) -> None:
        self.spans = spans

    def transform(self, X: Any) -> Any:
        """The features of `X`, followed by their averages over each span."""
        values, spans = self._values(X), self._spans()
        step = (window_step(X) if has_window_index(X) else None) or DEFAULT_WINDOW
        averages = np.empty((len(spans), *values.shape))
        for run in sequences(X):
            for average, span in zip(averages, spans, strict=True):
                average[run] = moving_mean(values[run], round(span / step) | 1)
        averages[:, np.isnan(values)] = np.nan
        return self._like(X, np.hstack([values, *averages]))

    def _rename(self, columns: list[str]) -> list[str]:
        averaged = [f"{column}@{span:g}s" for span in self._spans() for column in columns]
        return [*map(str, columns), *averaged]

    def _spans(self) -> list[float]:
        if np.ndim(self.spans) != 1:
            raise InputError(f"spans={self.spans!r} must list seconds, as in (6, 14, 30).")
        for span in self.spans:
            check_positive("spans", span)
        return list(dict.fromkeys(self.spans))
