"""Thresholds on an envelope, which cut the EEG into `burst`, `suppression` and `artifact`."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_array, check_is_fitted

from statecls._core.checks import check_choice, check_positive
from statecls._core.states import ARTIFACT, BURST, SUPPRESSION
from statecls._core.types import Array
from statecls._core.windowing import by_recording, has_window_index, sequences
from statecls.errors import InputError
from statecls.features.envelopes import BURST_WINDOW, SIGNS, VOLTAGES
from statecls.models.base import SequenceClassifier, checked_labels, step_of
from statecls.models.bursts import levels, voltages

CLASSES = np.array([ARTIFACT, BURST, SUPPRESSION], dtype=object)
ARTIFACT_CODE, BURST_CODE, SUPPRESSION_CODE = range(3)

_UNIT_COLUMN = 1 + SIGNS.index("microvolts")
_N_COLUMNS = 1 + len(SIGNS)  # Without the voltages.


class Segmenter(SequenceClassifier):
    """Marks artifact, applies a threshold to the rest, and holds states to least durations.

    It follows `BurstFeatures`. After `BurstEnvelope`, only flat and missing signal is artifact.
    """

    min_burst: float
    min_suppression: float
    step_ = BURST_WINDOW

    @abstractmethod
    def _quiet(self, measures: Array, microvolts: bool, step: float) -> tuple[Array, float]:
        """Mask of one recording's quiet windows, and the threshold on its envelope.

        The rows of `measures` are the envelope and any voltages, with NaN at faults and gaps.
        """

    @property
    def classes_(self) -> Array:  # type: ignore[override]
        """The three states."""
        return CLASSES.copy()

    def segment(self, values: Array, runs: Sequence[Array], step: float) -> tuple[Array, float]:
        """One recording's states, as places in `classes_` along its `runs`, and its threshold.

        `values` are windows x features, and `runs` the rows of each unbroken stretch.
        """
        ends = np.cumsum([len(run) for run in runs])[:-1]
        parts = [levels.fill_short_gaps(values[run], step) for run in runs]
        faults = np.concatenate([_faults(part, step) for part in parts])
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        measures = np.where(faults, np.nan, values.T[[0, *range(_N_COLUMNS, values.shape[1])]])
        has_signs = values.shape[1] > 1
        microvolts = has_signs and bool(values[0, _UNIT_COLUMN])
        quiet, threshold = self._quiet(np.insert(measures, ends, np.nan, axis=1), microvolts, step)
        quiet = np.delete(quiet, ends + np.arange(len(ends)))
        codes = np.where(quiet, SUPPRESSION_CODE, BURST_CODE).astype(np.int8)
        codes[faults] = ARTIFACT_CODE
        codes = self.lasting(codes, ends, step)
        if has_signs:
            large = levels.large(values[:, 1], codes == BURST_CODE)
            large = np.concatenate([levels.widened(part, step) for part in np.split(large, ends)])
            codes[large] = ARTIFACT_CODE
        return codes, threshold

    def lasting(self, codes: Array, ends: Array, step: float) -> Array:
        """`codes`, where a state that is too brief gives way to the last one that lasted.

        `ends` are the positions after gaps. Nothing is carried over a gap or over artifact: there
        the next state that lasts is taken, and a scrap between artifacts is artifact.
        """
        least = np.array([0, *(levels.windows_in(s, step) for s in self._least_durations())])
        parts = []
        for part in np.split(codes, ends):
            starts = np.flatnonzero(np.diff(part, prepend=-1))
            sizes, states = np.diff(starts, append=len(part)), part[starts]
            held, places = sizes >= least[states], np.arange(len(states))
            padded = np.append(states, np.int8(ARTIFACT_CODE))
            before = padded[np.maximum.accumulate(np.where(held, places, -1))]
            after = padded[np.minimum.accumulate(np.where(held, places, len(states))[::-1])[::-1]]
            chosen = np.where(before == ARTIFACT_CODE, after, before) if held.any() else states
            parts.append(np.repeat(chosen, sizes))
        return np.concatenate(parts)

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        check_is_fitted(self)
        values, step = self._values(X), step_of(X, self.step_)
        codes = np.zeros(len(values), dtype=int)
        for runs in _runs_by_recording(X, lengths):
            codes[np.concatenate(runs)] = self.segment(values, runs, step)[0]
        return CLASSES[codes], np.eye(len(CLASSES))[codes]

    def _least_durations(self) -> tuple[float, float]:
        for name in ("min_burst", "min_suppression"):
            if not (isinstance(value := getattr(self, name), Real) and 0 <= float(value) < np.inf):
                raise InputError(f"{name}={value!r} must be seconds, zero or more.")
        return self.min_burst, self.min_suppression

    def _values(self, X: Any) -> Array:
        self._least_durations()
        if has_window_index(X) and "source" in getattr(X, "columns", ()):
            raise InputError("A threshold takes features, not windows: put BurstFeatures() first.")
        values = check_array(X, dtype=float, ensure_all_finite=False)
        if values.shape[1] not in (1, _N_COLUMNS, _N_COLUMNS + len(VOLTAGES)) or np.any(values < 0):
            raise InputError(
                f"{type(self).__name__} takes one envelope, unscaled: "
                "put it straight after BurstFeatures()."
            )
        return values


class ContrastThreshold(Segmenter):
    """Finds each recording's threshold from its own quiet and active levels. It learns nothing.

    Where quiet stretches alternate with activity at least 3.5 times as large, gain and unit do
    not matter. Elsewhere, suppression is an eighth of the usual level, or under about 10 uV from
    peak to peak if the unit is known. Continuous EEG is `burst` throughout.

    After `BurstFeatures(voltage=True)`, slow waves count too: a quiet stretch must be under 10 uV,
    or under half of the bursts' voltage. Otherwise only activity at 4-30 Hz is seen.

    Parameters
    ----------
    min_burst, min_suppression
        The least seconds that each state lasts.
    """

    def __init__(self, *, min_burst: float = 0.5, min_suppression: float = 1.0) -> None:
        self.min_burst = min_burst
        self.min_suppression = min_suppression

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note the length of its windows."""
        self._values(X)
        self.step_ = step_of(X, BURST_WINDOW)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _quiet(self, measures: Array, microvolts: bool, step: float) -> tuple[Array, float]:
        envelope = measures[0]
        threshold = levels.contrast_threshold(envelope, step)
        by_level = microvolts and not threshold
        if len(measures) > 1:
            voltage, slow = measures[1:]
            voltage = voltages.without_spikes(voltage, slow, envelope)
            if by_level:
                quiet, threshold = voltages.without_contrast(envelope, voltage, slow, step)
            else:
                quiet = voltages.with_contrast(envelope, voltage, slow, threshold, microvolts, step)
            return quiet, threshold if quiet.any() else 0.0
        if by_level:
            threshold = levels.quieter_part_threshold(envelope)
            threshold = threshold or levels.low_throughout_threshold(envelope)
        return envelope < levels.drifting(threshold, envelope, step), threshold


class MarkedThreshold(Segmenter):
    """A threshold some standard deviations above the envelope in windows labelled `suppression`.

    Fitted to one recording, it is the papers' method. Fitted to several, it is the median of
    their thresholds, which suits a new patient only at the same gain and noise. The defaults are
    those of Westover et al. 2015; Lewis et al. 2013 take the mean, 4 and 0.5 s.

    Parameters
    ----------
    centre, n_sd
        The threshold is the `"median"` or `"mean"` plus `n_sd` standard deviations.
    min_burst, min_suppression
        The seconds for which the envelope must stay across the threshold to change the state.

    Attributes
    ----------
    threshold_
        In the envelope's unit.
    """

    def __init__(
        self,
        centre: str = "median",
        n_sd: float = 3.0,
        *,
        min_burst: float = 0.25,
        min_suppression: float = 0.25,
    ) -> None:
        self.centre = centre
        self.n_sd = n_sd
        self.min_burst = min_burst
        self.min_suppression = min_suppression

    def fit(self, X: Any, y: Any = None, *, lengths: Iterable[int] | None = None) -> Self:
        """Set the threshold from the marked windows that are free of artifact."""
        check_choice("centre", self.centre, ("median", "mean"))
        check_positive("n_sd", self.n_sd)
        values, step = self._values(X), step_of(X, BURST_WINDOW)
        marked = np.zeros(len(values), bool) if y is None else checked_labels(X, y) == SUPPRESSION
        centre, thresholds = np.median if self.centre == "median" else np.mean, []
        for runs in _runs_by_recording(X, lengths):
            rows = np.concatenate([run[marked[run] & ~_faults(values[run], step)] for run in runs])
            if len(rows) > 1:
                thresholds.append(centre(values[rows, 0]) + self.n_sd * values[rows, 0].std(ddof=1))
        if not thresholds:
            raise InputError(
                f"No time with signal is marked {SUPPRESSION!r}: mark some clear suppressions, "
                "or use the default method, which needs no marks."
            )
        self.threshold_, self.step_ = float(np.median(thresholds)), step
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "threshold_")

    def _quiet(self, measures: Array, microvolts: bool, step: float) -> tuple[Array, float]:
        return measures[0] < self.threshold_, self.threshold_


def _faults(values: Array, step: float) -> Array:
    """Which windows of one unbroken run are missing, flat, clipped, jolted or disconnected."""
    missing, faults = ~np.isfinite(values).all(axis=1), levels.flat(values[:, 0], step)
    if values.shape[1] == 1:
        return missing | levels.widened(faults, step)
    envelope, peak, jump, clipped, microvolts = values.T[:_N_COLUMNS]
    faults |= (clipped > 0.5) | levels.jolts(peak, jump, step)
    if microvolts[0]:
        faults |= levels.too_quiet(peak, step)
    faults = missing | levels.widened(faults, step)
    return faults | levels.widened(levels.disconnected(envelope, faults, step), step)


def _runs_by_recording(X: Any, lengths: Iterable[int] | None) -> list[list[Array]]:
    """Without the window index, each sequence is a recording of its own."""
    runs = sequences(X, lengths)
    if not has_window_index(X):
        return [[run] for run in runs]
    owners = np.zeros(len(X), dtype=int)
    for number, rows in enumerate(by_recording(X)):
        owners[rows] = number
    grouped: dict[int, list[Array]] = {}
    for run in runs:
        grouped.setdefault(owners[run[0]], []).append(run)
    return list(grouped.values())
