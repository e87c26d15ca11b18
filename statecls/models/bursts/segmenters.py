"""Thresholds on an envelope, which cut the EEG into `burst`, `suppression` and `artifact`."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from math import nextafter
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
from statecls.models.base import SequenceClassifier, step_of
from statecls.models.bursts import artifacts, thresholds, voltages
from statecls.models.bursts.arrays import windows_in
from statecls.models.dropouts import fill_short_dropouts

CLASSES = np.array([ARTIFACT, BURST, SUPPRESSION], dtype=object)
ARTIFACT_CODE, BURST_CODE, SUPPRESSION_CODE = range(3)

# The columns of `BurstFeatures` are the envelope, the signs of artifact, and any voltages.
_PEAK_COLUMN = 1 + SIGNS.index("peak")
_UNIT_COLUMN = 1 + SIGNS.index("microvolts")
_N_BASIC_COLUMNS = 1 + len(SIGNS)

# Missing signal is artifact from the same duration on as flat signal. Anything shorter is bridged.
_MAX_DROPOUT = nextafter(artifacts.MIN_FLAT_SECONDS, 0)


class Segmenter(SequenceClassifier):
    """Mark artifact, apply a threshold to the rest, and enforce the states' minimum durations.

    It follows `BurstFeatures`. After `BurstEnvelope`, only flat and missing signal is artifact.
    """

    min_burst: float
    min_suppression: float
    step_ = BURST_WINDOW

    @abstractmethod
    def _find_quiet(self, measures: Array, microvolts: bool, step: float) -> tuple[Array, float]:
        """Return the mask of one recording's quiet windows, and the threshold on its envelope.

        The rows of `measures` are the envelope and any voltages, with NaN at artifact and gaps.
        `microvolts` says whether their unit is known.
        """

    @property
    def classes_(self) -> Array:  # type: ignore[override]
        """The three states: `artifact`, `burst` and `suppression`."""
        return CLASSES.copy()

    def segment(self, values: Array, runs: Sequence[Array], step: float) -> tuple[Array, float]:
        """Segment one recording, given as plain arrays.

        Parameters
        ----------
        values
            Windows x features, from `BurstFeatures` or `BurstEnvelope`.
        runs
            The row numbers of each stretch that was recorded without a gap, in time order.
        step
            Seconds per window.

        Returns
        -------
        codes
            Each window's state as a position in `classes_`, in the order of `runs`.
        threshold
            The threshold on the envelope, in the envelope's unit.
        """
        # The features have no more digits than this, and each one's values now lie together.
        values = np.asfortranarray(values, np.float32)
        ends = np.cumsum([len(run) for run in runs])[:-1]
        parts = [fill_short_dropouts(_rows_of(values, run), step, _MAX_DROPOUT) for run in runs]
        artifact = np.concatenate([_artifact_mask(part, step) for part in parts])
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        has_signs = values.shape[1] > 1
        microvolts = has_signs and bool(values[0, _UNIT_COLUMN])

        measures = values.T[[0, *range(_N_BASIC_COLUMNS, values.shape[1])]]
        measures[:, artifact] = np.nan
        # A NaN is inserted at each gap, so that no quiet stretch continues across it.
        if ends.size:
            measures = np.insert(measures, ends, np.nan, axis=1)
        quiet, threshold = self._find_quiet(measures, microvolts, step)
        quiet = np.delete(quiet, ends + np.arange(len(ends)))

        codes = np.where(quiet, SUPPRESSION_CODE, BURST_CODE).astype(np.int8)
        codes[artifact] = ARTIFACT_CODE
        codes = self.lasting(codes, ends, step)
        if has_signs:  # This test comes last, because it compares with the bursts.
            high = artifacts.high_amplitude_mask(values[:, _PEAK_COLUMN], codes == BURST_CODE)
            widened = [artifacts.add_ringing_margin(part, step) for part in np.split(high, ends)]
            codes[np.concatenate(widened)] = ARTIFACT_CODE
        return codes, threshold

    def lasting(self, codes: Array, ends: Array, step: float) -> Array:
        """Enforce the minimum durations: an episode that is too short takes the state before it.

        No state is carried across a gap or an artifact. There, the short episode takes the state
        of the next episode that is long enough. Between two artifacts, it becomes artifact.

        Parameters
        ----------
        codes
            Each window's state as a position in `classes_`, in time order.
        ends
            The position of the first window after each gap.
        step
            Seconds per window.

        Returns
        -------
        ndarray
            The corrected codes.
        """
        min_windows = np.array([0, *(windows_in(s, step) for s in self._min_durations())])
        parts = [_absorb_short_episodes(part, min_windows) for part in np.split(codes, ends)]
        return np.concatenate(parts)

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        check_is_fitted(self)
        values, step = self._checked_values(X), step_of(X, self.step_)
        codes = np.zeros(len(values), dtype=int)
        for runs in _runs_by_recording(X, lengths):
            codes[np.concatenate(runs)] = self.segment(values, runs, step)[0]
        return CLASSES[codes], np.eye(len(CLASSES))[codes]

    def _min_durations(self) -> tuple[float, float]:
        for name in ("min_burst", "min_suppression"):
            if not (isinstance(value := getattr(self, name), Real) and 0 <= float(value) < np.inf):
                raise InputError(f"{name}={value!r} must be a number of seconds, zero or more.")
        return self.min_burst, self.min_suppression

    def _checked_values(self, X: Any) -> Array:
        """Check the parameters and the features, and return the features as an array."""
        self._min_durations()
        if has_window_index(X) and "source" in getattr(X, "columns", ()):
            raise InputError("A threshold takes features, not windows: put BurstFeatures() first.")
        values = check_array(X, dtype=float, ensure_all_finite=False)
        widths = (1, _N_BASIC_COLUMNS, _N_BASIC_COLUMNS + len(VOLTAGES))
        if values.shape[1] not in widths or np.any(values < 0):
            raise InputError(
                f"{type(self).__name__} takes one envelope, unscaled: "
                "put it straight after BurstFeatures()."
            )
        return values


class ContrastThreshold(Segmenter):
    """Segment burst suppression with a threshold that is found from each recording itself.

    It needs no training. If quiet stretches alternate with activity that is at least 3.5 times as
    large, the gain and the unit do not matter. Otherwise, suppression is EEG under an eighth of the
    median level, or under about 10 µV peak to peak if the unit is known. Continuous EEG is `burst`
    throughout.

    After `BurstFeatures(voltage=True)`, slow waves count too: a quiet stretch must be under 10 µV,
    or under half of the bursts' voltage. Otherwise only activity at 4-30 Hz is considered.

    Parameters
    ----------
    min_burst
        The minimum duration of a burst, in seconds.
    min_suppression
        The minimum duration of a suppression, in seconds.

    Examples
    --------
    An envelope in windows of 0.1 s, with 2 s bursts between 3 s suppressions:

    >>> import numpy as np
    >>> from statecls.models import ContrastThreshold
    >>> envelope = np.tile(np.repeat([20.0, 1.0], [20, 30]), 6)[:, None]
    >>> states = ContrastThreshold().predict(envelope, lengths=[300])
    >>> float(np.mean(states == "suppression"))
    0.6
    """

    def __init__(self, *, min_burst: float = 0.5, min_suppression: float = 1.0) -> None:
        self.min_burst = min_burst
        self.min_suppression = min_suppression

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the features, and store the length of their windows. Nothing else is learned.

        Parameters
        ----------
        X
            The table from `BurstFeatures` or `BurstEnvelope`.
        y
            Ignored.

        Returns
        -------
        ContrastThreshold
            This estimator.
        """
        self._checked_values(X)
        self.step_ = step_of(X, BURST_WINDOW)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _find_quiet(self, measures: Array, microvolts: bool, step: float) -> tuple[Array, float]:
        envelope = measures[0]
        threshold = thresholds.contrast_threshold(envelope, step)
        # Without any contrast, only the absolute voltage can show a suppression.
        by_voltage = microvolts and not threshold
        if len(measures) > 1:
            voltage, slow = measures[1:]
            voltage = voltages.without_spikes(voltage, slow, envelope)
            if by_voltage:
                quiet, threshold = voltages.quiet_by_voltage(envelope, voltage, slow, step)
            else:
                quiet = voltages.quiet_by_contrast(
                    envelope, voltage, slow, threshold, microvolts, step
                )
            return quiet, threshold if quiet.any() else 0.0
        if by_voltage:
            threshold = thresholds.quieter_part_threshold(envelope)
            threshold = threshold or thresholds.low_voltage_threshold(envelope)
        return envelope < thresholds.local_thresholds(threshold, envelope, step), threshold


class MarkedThreshold(Segmenter):
    """Segment burst suppression with a threshold that is set from marked suppressions.

    The threshold lies some standard deviations above the envelope in the windows labelled
    `suppression`. Fitted to one recording, this is the papers' method. Fitted to several, it is the
    median of their thresholds, which suits a new patient only at the same gain and noise level.

    The defaults are those of Westover et al. 2015. Lewis et al. 2013 use the mean, 4 standard
    deviations and minimum durations of 0.5 s.

    Parameters
    ----------
    centre
        `"median"` or `"mean"`: the statistic of the marked envelope that the threshold starts from.
    n_sd
        The number of standard deviations that is added to it.
    min_burst
        The seconds for which the envelope must stay above the threshold to start a burst.
    min_suppression
        The seconds for which it must stay below the threshold to start a suppression.

    Attributes
    ----------
    threshold_
        The threshold, in the envelope's unit.

    References
    ----------
    Westover et al. 2015, Clinical Neurophysiology. doi:10.1016/j.clinph.2014.12.022

    Lewis et al. 2013, Brain 136(9):2727-2737. doi:10.1093/brain/awt174

    Examples
    --------
    >>> from statecls.models import MarkedThreshold
    >>> envelope = [[1.0], [2.0], [3.0], [40.0]]
    >>> labels = ["suppression", "suppression", "suppression", "unscored"]
    >>> MarkedThreshold().fit(envelope, labels, lengths=[4]).threshold_
    5.0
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
        """Set the threshold from the marked windows that are free of artifact.

        Parameters
        ----------
        X
            The table from `BurstFeatures` or `BurstEnvelope`.
        y
            Each window's label. Only the windows labelled `suppression` are used.
        lengths
            The number of rows in each recording, if `X` has no window index.

        Returns
        -------
        MarkedThreshold
            This estimator, fitted.
        """
        check_choice("centre", self.centre, ("median", "mean"))
        check_positive("n_sd", self.n_sd)
        values, step = self._checked_values(X), step_of(X, BURST_WINDOW)
        marked = (
            np.zeros(len(values), bool) if y is None else self._training_labels(X, y) == SUPPRESSION
        )
        centre = np.median if self.centre == "median" else np.mean
        per_recording = []
        for runs in _runs_by_recording(X, lengths):
            rows = [run[marked[run] & ~_artifact_mask(values[run], step)] for run in runs]
            envelope = values[np.concatenate(rows), 0]
            if len(envelope) > 1:
                per_recording.append(centre(envelope) + self.n_sd * envelope.std(ddof=1))
        if not per_recording:
            raise InputError(
                f"No time with signal is marked {SUPPRESSION!r}: mark some clear suppressions, "
                "or use the default method, which needs no marks."
            )
        self.threshold_, self.step_ = float(np.median(per_recording)), step
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "threshold_")

    def _find_quiet(self, measures: Array, microvolts: bool, step: float) -> tuple[Array, float]:
        return measures[0] < self.threshold_, self.threshold_


def _rows_of(values: Array, run: Array) -> Array:
    """`values[run]`, without a copy if the rows follow each other."""
    is_range = len(run) and np.all(np.diff(run) == 1)
    return values[run[0] : run[-1] + 1] if is_range else values[run]


def _artifact_mask(values: Array, step: float) -> Array:
    """Mask of the windows of one run that are missing, flat, clipped, jumping or disconnected."""
    missing = ~np.isfinite(values).all(axis=1)
    artifact = artifacts.flat_mask(values[:, 0], step)
    if values.shape[1] == 1:
        return missing | artifacts.add_ringing_margin(artifact, step)
    envelope, peak, jump, clipped, microvolts = values.T[:_N_BASIC_COLUMNS]
    artifact |= (clipped > 0.5) | artifacts.jump_mask(peak, jump, step)
    if microvolts[0]:
        artifact |= artifacts.below_noise_floor_mask(peak, step)
    artifact = missing | artifacts.add_ringing_margin(artifact, step)
    disconnected = artifacts.disconnected_mask(envelope, artifact, step)
    return artifact | artifacts.add_ringing_margin(disconnected, step)


def _absorb_short_episodes(codes: Array, min_windows: Array) -> Array:
    """Apply `Segmenter.lasting` to one run without gaps. `min_windows` is indexed by code."""
    starts = np.flatnonzero(np.diff(codes, prepend=np.int8(-1)))
    sizes, states = np.diff(starts, append=len(codes)), codes[starts]
    long_enough = sizes >= min_windows[states]
    if not long_enough.any():
        return codes
    # For each episode, find the nearest one that is long enough, on either side. Where there is
    # none, the index is -1 or len(states), and both point to the appended artifact code.
    numbers = np.arange(len(states))
    previous = np.maximum.accumulate(np.where(long_enough, numbers, -1))
    following = np.minimum.accumulate(np.where(long_enough, numbers, len(states))[::-1])[::-1]
    padded = np.append(states, np.int8(ARTIFACT_CODE))
    before, after = padded[previous], padded[following]
    return np.repeat(np.where(before == ARTIFACT_CODE, after, before), sizes)


def _runs_by_recording(X: Any, lengths: Iterable[int] | None) -> list[list[Array]]:
    """Group the sequences by recording. Without a window index, each is a recording of its own."""
    runs = sequences(X, lengths)
    if not has_window_index(X):
        return [[run] for run in runs]
    recording_of_row = np.zeros(len(X), dtype=int)
    for number, rows in enumerate(by_recording(X)):
        recording_of_row[rows] = number
    grouped: dict[int, list[Array]] = {}
    for run in runs:
        grouped.setdefault(recording_of_row[run[0]], []).append(run)
    return list(grouped.values())
