"""Scalers that work on each recording by itself, so that patients of any gain compare."""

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
        """The scaled features, in the same rows and columns."""
        values = self._values(X)
        values = np.where(np.isfinite(values), values, np.nan)
        if not has_window_index(X):
            warn_of_lost_index()
            return self._like(X, self._scale(values, DEFAULT_WINDOW * np.arange(len(values)), "X"))
        onsets = onsets_of(X)
        for rows in by_recording(X):
            values[rows] = self._scale(values[rows], onsets[rows], X.index[rows[0]][1])
        return self._like(X, values)


class RecordingMinMaxScaler(RecordingScaler):
    """Map each feature of each recording onto 0 to 1, as in Grigorovsky et al. 2020."""

    def _scale(self, values: Array, onsets: Array, name: str) -> Array:
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        return (values - low) / np.where(high > low, high - low, 1.0)


class BaselineScaler(RecordingScaler):
    """Express amplitudes as log(value / baseline), the baseline being the recording's own.

    The baseline is a running median, so it follows drift over days. A seizure can fill most of
    a short clip, but clips begin before their seizure, so the first 10 to 20 s count for two
    minutes more, and in a clip under ten minutes, windows far above the baseline are left out of
    it. Windows of exactly 0 (no signal) stay out too, and come out as 0.

    Parameters
    ----------
    interval
        `(start, end)` in seconds to take the baseline from instead; or such an interval for
        each recording name. Others keep the running median, with a warning.
    span
        Seconds that the running median covers. A state that lasts over half of it becomes the
        baseline.
    spread
        Where the baseline's standard deviation exceeds this, as it does under artifact, values
        shrink by the ratio of the two. None turns that off.
    log
        False gives (value - baseline) / standard deviation instead, for signed features.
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

    def _values(self, X: Any, reset: bool = False) -> Array:
        if not self.span > 0 or (self.spread is not None and not self.spread > 0):
            raise InputError(f"span={self.span!r} and spread={self.spread!r} must be above zero.")
        values = super()._values(X, reset)
        if self.log and np.any(values < 0):
            raise InputError(
                "Negative values in data have no logarithm: use BaselineScaler(log=False) for "
                "signed features, and scale before PCA."
            )
        return values

    def _scale(self, values: Array, onsets: Array, name: str) -> Array:
        silent = values == 0
        if self.log:
            values = np.log(np.where(silent, np.nan, values))
        interval = self.interval.get(name) if isinstance(self.interval, Mapping) else self.interval
        if interval is None:
            if self.interval:
                warn(f"interval names no baseline for {name!r}, so its running median is used.")
            centre, deviation, trust = running_baseline(values, onsets, self.span, trim=self.log)
        else:
            centre, deviation, trust = named_baseline(values, onsets, interval, name)
        if not self.log:
            return (values - centre) / np.where(deviation > 0, deviation, 1.0)
        shrink = np.fmax(deviation / (self.spread or np.inf), 1) ** trust
        return np.where(silent, 0.0, (values - centre) / shrink)
