"""What the classifiers of sequences share: reading labels, predicting per sequence, scoring."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import assert_all_finite, check_consistent_length, column_or_1d

from statecls._core.states import ICTAL, INTERICTAL, ONSET, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import (
    DEFAULT_WINDOW,
    by_recording,
    has_window_index,
    sequences,
    window_step,
)
from statecls.dsp.arrays import true_runs
from statecls.errors import InputError, warn
from statecls.stats import cohen_kappa

BRIEF_LOSS = 4.0
"""Seconds without signal that do not interrupt an episode."""


class SequenceClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A classifier of windows that reads sequence boundaries from the table's index.

    A plain array is one sequence, unless `lengths` gives the number of rows in each.
    """

    classes_: Array
    step_: float

    @abstractmethod
    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        """Each row's state, and its probabilities in the order of `classes_`."""

    def predict(self, X: Any, *, lengths: Iterable[int] | None = None) -> Array:
        """The state of each window."""
        return self._decode(X, lengths)[0]

    def predict_proba(self, X: Any, *, lengths: Iterable[int] | None = None) -> Array:
        """The probability of each of `classes_` in each window, given its whole sequence."""
        return self._decode(X, lengths)[1]

    def score(self, X: Any, y: Any, *, lengths: Iterable[int] | None = None) -> float:
        """Cohen's kappa over the scored windows of each recording, averaged over recordings.

        `onset` counts as `ictal` where it leads straight into it, and else as `interictal`.
        Kappa is undefined for a recording labelled with one state, which is left out; if all
        are, the score is the share of windows that are right.
        """
        truth = checked_labels(X, y)
        runs = sequences(X, lengths)
        predicted = self.predict(X, lengths=None if has_window_index(X) else map(len, runs))
        truth, predicted = _onset_merged(truth, runs), _onset_merged(predicted, runs)
        scored = truth != UNSCORED
        recordings = by_recording(X) if has_window_index(X) else [np.arange(len(truth))]
        kappas = [
            cohen_kappa(truth[rows], predicted[rows])
            for rows in (rows[scored[rows]] for rows in recordings)
            if len(set(truth[rows])) > 1
        ]
        if not scored.any():
            return float("nan")
        return float(np.mean(kappas or (truth == predicted)[scored]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _step(self, X: Any) -> float:
        """Seconds between the rows of `X`, which should be what they were in training."""
        trained = getattr(self, "step_", None)
        step = step_of(X, trained or DEFAULT_WINDOW)
        if trained and not np.isclose(step, trained):
            warn(
                f"The model was trained on windows of {trained:g} s, and these are {step:g} s "
                f"apart: use statecls.windows(..., duration={trained:g})."
            )
        return step


def step_of(X: Any, default: float = DEFAULT_WINDOW) -> float:
    """Seconds between the rows of `X`; `default` if it does not tell."""
    return (window_step(X) if has_window_index(X) else None) or default


def checked_labels(X: Any, y: Any) -> Array:
    """`y` as one object per row of `X`."""
    labels = column_or_1d(y, warn=True)
    check_consistent_length(X, labels)
    if has_window_index(X) and has_window_index(y) and not X.index.equals(y.index):
        raise InputError("X and y list different windows, or in another order: use y.loc[X.index].")
    if labels.dtype == object and pd.isna(labels).any():
        raise InputError(f"Input y contains NaN: label windows without a state {UNSCORED!r}.")
    assert_all_finite(labels, input_name="y")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The number of unique classes")
        check_classification_targets(labels)
    return labels.astype(object)


def unbroken(runs: Iterable[Array], usable: Array) -> list[Array]:
    """`runs` of row positions without the rows that are not `usable`, cut where those were."""
    pieces = (np.split(run, np.flatnonzero(np.diff(usable[run])) + 1) for run in runs)
    return [piece for split in pieces for piece in split if usable[piece[0]]]


def long_losses(lost: Array, step: float, ends: Iterable[int] = ()) -> Array:
    """Which windows of one run are `lost` for longer than `BRIEF_LOSS`.

    A loss that reaches one of the run's `ends` (0, -1) counts too, as it may go on beyond it.
    """
    long = np.zeros(len(lost), dtype=bool)
    edges = [end % len(lost) for end in ends]
    for start, stop in true_runs(lost):
        at_end = any(start <= edge < stop for edge in edges)
        long[start:stop] = at_end or (stop - start) * step > BRIEF_LOSS
    return long


def skip_short_dropouts(
    runs: Iterable[Array], known: Array, step: float
) -> tuple[list[Array], Array]:
    """The runs of rows to decode, and for every row, the decoded row that stands for it.

    A brief loss of signal is stepped over, so that it interrupts no least duration, and takes
    the state before it. A long one, or a run of nothing else, is decoded without evidence.
    """
    decoded, stand_ins = [], np.arange(len(known))
    for run in runs:
        lost = ~known[run]
        kept = ~lost | long_losses(lost, step) | lost.all()
        decoded.append(run[kept])
        stand_ins[run] = run[kept][np.maximum(np.cumsum(kept) - 1, 0)]
    return decoded, stand_ins


def _onset_merged(states: Array, runs: Iterable[Array]) -> Array:
    merged = states.astype(object)
    for run in runs:
        following = pd.Series(merged[run]).where(merged[run] != ONSET).bfill().to_numpy()
        onset = merged[run] == ONSET
        merged[run[onset]] = np.where(following[onset] == ICTAL, ICTAL, INTERICTAL)
    return merged
