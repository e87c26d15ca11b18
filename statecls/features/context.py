"""Transformers that add the features of the surrounding windows to each window's own."""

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
    """Add the features of neighbouring windows as further columns.

    A neighbour beyond a gap or the edge of a recording is replaced by the nearest window before
    that edge. A neighbour with a NaN is replaced by the window itself, so a NaN affects only its
    own row.

    Parameters
    ----------
    offsets
        The neighbours to add, in windows; negative is earlier. The column `x` gives `x@-1` and so
        on.
    """

    def __init__(self, offsets: Sequence[int] = (-2, -1, 1, 2)) -> None:
        self.offsets = offsets

    def transform(self, X: Any) -> Any:
        """Add each window's neighbours.

        Parameters
        ----------
        X
            The feature table, with the index of the window table.

        Returns
        -------
        DataFrame or ndarray
            The columns of `X`, followed by the same columns at each offset. An array gives an
            array.
        """
        values, offsets = self._checked_values(X), np.array([0, *self._checked_offsets()])
        # For each row, its own row number and then those of its neighbours.
        neighbours = np.empty((len(values), len(offsets)), dtype=int)
        for run in sequences(X):
            neighbours[run] = run[np.clip(np.arange(len(run))[:, None] + offsets, 0, len(run) - 1)]
        known = np.asarray(np.isfinite(values).all(axis=1))
        neighbours = np.where(known[neighbours], neighbours, neighbours[:, :1])
        return self._as_output(X, values[neighbours].reshape(len(values), -1))

    def _output_names(self, columns: list[str]) -> list[str]:
        shifted = [
            f"{column}@{offset:+d}" for offset in self._checked_offsets() for column in columns
        ]
        return [*map(str, columns), *shifted]

    def _checked_offsets(self) -> list[int]:
        offsets = list(self.offsets) if np.ndim(self.offsets) == 1 else [0]
        if not all(isinstance(offset, Integral) and offset for offset in offsets):
            raise InputError(f"offsets={self.offsets!r} must list whole numbers other than 0.")
        return list(dict.fromkeys(offsets))


class MovingAverage(TableTransformer):
    """Add the centred moving averages of each feature as further columns.

    An average never crosses a gap or the edge of a recording, and ignores NaN. Where a feature is
    NaN, so are its averages.

    Parameters
    ----------
    spans
        The lengths of the averages in seconds, each rounded to an odd number of windows. The column
        `x` gives `x@6s` and so on.

    Examples
    --------
    >>> import numpy as np
    >>> import statecls
    >>> from statecls.features import LineLength, MovingAverage
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> features = LineLength().transform(statecls.windows(statecls.Recording(noise, 100)))
    >>> list(MovingAverage([6, 14]).transform(features))
    ['line_length', 'line_length@6s', 'line_length@14s']
    """

    def __init__(self, spans: Sequence[float] = (6.0, 14.0, 30.0)) -> None:
        self.spans = spans

    def transform(self, X: Any) -> Any:
        """Add the moving averages.

        Parameters
        ----------
        X
            The feature table, with the index of the window table. Without that index, the rows are
            taken to be consecutive 2 s windows.

        Returns
        -------
        DataFrame or ndarray
            The columns of `X`, followed by their averages over each span. An array gives an array.
        """
        values, spans = self._checked_values(X), self._checked_spans()
        step = (window_step(X) if has_window_index(X) else None) or DEFAULT_WINDOW
        result = np.empty((len(values), 1 + len(spans), values.shape[1]))
        result[:, 0], averages = values, result.swapaxes(0, 1)[1:]
        for run in sequences(X):
            for average, span in zip(averages, spans, strict=True):
                n_windows = round(span / step) | 1  # Odd, so that the average is centred.
                average[run] = moving_mean(values[run], n_windows)
        averages[:, np.isnan(values)] = np.nan
        return self._as_output(X, result.reshape(len(values), -1))

    def _output_names(self, columns: list[str]) -> list[str]:
        averaged = [f"{column}@{span:g}s" for span in self._checked_spans() for column in columns]
        return [*map(str, columns), *averaged]

    def _checked_spans(self) -> list[float]:
        if np.ndim(self.spans) != 1:
            raise InputError(f"spans={self.spans!r} must list seconds, as in (6, 14, 30).")
        for span in self.spans:
            check_positive("spans", span)
        return list(dict.fromkeys(self.spans))
