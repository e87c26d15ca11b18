"""Scalers that treat each recording on its own, so that recordings of any gain are comparable."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from statecls._core.types import Array
from statecls._core.windowing import (
    DEFAULT_WINDOW,
    by_recording,
    has_window_index,
    onsets_of,
    warn_of_lost_index,
)
from statecls.errors import InputError, warn
from statecls.features.base import TableTransformer
from statecls.features.baseline import named_baseline, running_baseline


class RecordingScaler(TableTransformer, ABC):
    """Scales the rows of each recording from those rows alone. NaN stays NaN."""

    @abstractmethod
    def _scale(self, values: Array, onsets: Array, name: str) -> Array:
        """Scale one recording's rows, which come in time order."""

    def transform(self, X: Any) -> Any:
        """Scale the features of each recording.

        Parameters
        ----------
        X
            The feature table, with the index of the window table. Without that index, the rows are
            taken to be consecutive 2 s windows of one recording, with a warning.

        Returns
        -------
        DataFrame or ndarray
            The scaled features, in the same rows and columns. NaN stays NaN. An array gives an
            array.
        """
        values = self._checked_values(X)
        values = np.where(np.isfinite(values), values, np.nan)
        if not has_window_index(X):
            warn_of_lost_index()
            return self._as_output(
                X, self._scale(values, DEFAULT_WINDOW * np.arange(len(values)), "X")
            )
        onsets = onsets_of(X)
        for rows in by_recording(X):
            values[rows] = self._scale(values[rows], onsets[rows], X.index[rows[0]][1])
        return self._as_output(X, values)


class RecordingMinMaxScaler(RecordingScaler):
    """Scale each feature to the range 0 to 1 within each recording.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. doi:10.1093/braincomms/fcaa182
    """

    def _scale(self, values: Array, onsets: Array, name: str) -> Array:
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        return (values - low) / np.where(high > low, high - low, 1.0)


class BaselineScaler(RecordingScaler):
    """Express amplitudes as log(value / baseline), using each recording's own baseline.

    The baseline is a running median, so it follows drift over days. A seizure can fill most of a
    short clip, which two rules allow for. Clips begin before their seizure, so the first 10 to 20 s
    get the extra weight of two minutes. And in a clip under ten minutes, windows far above the
    baseline are left out of it. Values of exactly 0 (no signal) are left out too, and stay 0.

    Parameters
    ----------
    interval
        `(start, end)` in seconds, to take the baseline from that interval instead; or a mapping
        from recording names to such intervals. A recording that the mapping lacks uses the running
        median, with a warning.
    span
        The length of the running median in seconds. A state that lasts for over half of it becomes
        the baseline.
    spread
        The maximum standard deviation of the log values at baseline. Where it is exceeded, as
        during artifact, the values are scaled down by the ratio of the two. None turns this off.
    log
        If False, return (value - baseline) / standard deviation instead, which suits features that
        can be negative.

    Examples
    --------
    >>> import numpy as np
    >>> import statecls
    >>> from statecls.features import BaselineScaler, LineLength
    >>> signal = np.sin(2 * np.pi * 10 * np.arange(6000) / 100)
    >>> signal[4000:5000] *= 3
    >>> features = LineLength().transform(statecls.windows(statecls.Recording(signal, 100)))
    >>> print(np.exp(BaselineScaler().transform(features).iloc[22, 0]).round(1))
    3.0
    """

    def __init__(
        self,
        interval: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
        *,
        span: float = 3600.0,
        spread: float | None = 0.45,
        log: bool = True,
    ) -> None:
        self.interval = interval
        self.span = span
        self.spread = spread
        self.log = log

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = bool(self.log)
        return tags

    def _checked_values(self, X: Any, reset: bool = False) -> Array:
        if not self.span > 0 or (self.spread is not None and not self.spread > 0):
            raise InputError(f"span={self.span!r} and spread={self.spread!r} must be above zero.")
        values = super()._checked_values(X, reset)
        if self.log and np.any(values < 0):
            raise InputError(
                "Negative values in data have no logarithm: use BaselineScaler(log=False) for "
                "signed features, and scale before PCA."
            )
        return values

    def _scale(self, values: Array, onsets: Array, name: str) -> Array:
        no_signal = values == 0
        if self.log:
            values = np.log(np.where(no_signal, np.nan, values))
        interval = self.interval.get(name) if isinstance(self.interval, Mapping) else self.interval
        if interval is None:
            if self.interval:
                warn(f"interval names no baseline for {name!r}, so its running median is used.")
            centre, deviation, reliability = running_baseline(
                values, onsets, self.span, trim=self.log
            )
        else:
            centre, deviation, reliability = named_baseline(values, onsets, interval, name)
        if not self.log:
            return (values - centre) / np.where(deviation > 0, deviation, 1.0)
        # In a short clip the deviation may be that of a seizure, so it has less effect there.
        shrinkage = np.fmax(deviation / (self.spread or np.inf), 1) ** reliability
        return np.where(no_signal, 0.0, (values - centre) / shrinkage)
