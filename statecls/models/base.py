"""The base class of the classifiers that label sequences of windows, and its helpers."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import Pipeline
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import assert_all_finite, check_consistent_length, column_or_1d

from statecls._core.checks import check_choice
from statecls._core.states import ICTAL, INTERICTAL, ONSET, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import (
    DEFAULT_WINDOW,
    by_recording,
    has_window_index,
    sequences,
    window_step,
)
from statecls.errors import InputError, warn
from statecls.models.stock_tools import check_fitting_tool, check_predicting_tool
from statecls.stats import cohen_kappa


class SequenceClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A classifier of windows that reads sequence boundaries from the table's index.

    A plain array is one sequence, unless `lengths` gives the number of rows in each.
    """

    classes_: Array
    step_: float

    @abstractmethod
    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        """Return each row's state, and its probabilities in the order of `classes_`."""

    def predict(self, X: Any, *, lengths: Iterable[int] | None = None) -> Array:
        """Predict the state of each window.

        Parameters
        ----------
        X
            Features, with one row per window.
        lengths
            The number of rows in each sequence, if `X` has no window index.

        Returns
        -------
        ndarray
            One of `classes_` for each row of `X`.
        """
        return self._predict(X, lengths)[0]

    def predict_proba(self, X: Any, *, lengths: Iterable[int] | None = None) -> Array:
        """Estimate the probability of each state in each window, given its whole sequence.

        Parameters
        ----------
        X
            Features, with one row per window.
        lengths
            The number of rows in each sequence, if `X` has no window index.

        Returns
        -------
        ndarray
            Windows x states, in the order of `classes_`. Each row sums to 1.
        """
        return self._predict(X, lengths)[1]

    def score(self, X: Any, y: Any, *, lengths: Iterable[int] | None = None) -> float:
        """Compute Cohen's kappa for each recording, and average it over the recordings.

        `onset` counts as `ictal` if it leads straight into a seizure, and otherwise as
        `interictal`. Kappa is undefined for a recording that is labelled with only one state, so
        such recordings are left out.

        Parameters
        ----------
        X
            Features, with one row per window.
        y
            The true state of each window. Windows labelled `unscored` are left out.
        lengths
            The number of rows in each sequence, if `X` has no window index.

        Returns
        -------
        float
            The mean kappa. If no recording has a kappa, the fraction of windows that are
            predicted correctly. NaN if no window is scored.
        """
        truth = checked_labels(X, y)
        runs = sequences(X, lengths)
        predicted = self.predict(X, lengths=None if has_window_index(X) else map(len, runs))
        truth, predicted = _merge_onset(truth, runs), _merge_onset(predicted, runs)
        scored = truth != UNSCORED
        if not scored.any():
            return float("nan")
        recordings = by_recording(X) if has_window_index(X) else [np.arange(len(truth))]
        scored_rows = (rows[scored[rows]] for rows in recordings)
        kappas = [
            cohen_kappa(truth[rows], predicted[rows])
            for rows in scored_rows
            if len(set(truth[rows])) > 1
        ]
        return float(np.mean(kappas or (truth == predicted)[scored]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _predict(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        """Return the results of `predict` and `predict_proba`."""
        result = self._decode(X, lengths)
        check_predicting_tool(self.classes_)
        return result

    def _training_labels(self, X: Any, y: Any) -> Array:
        """Check `y`, and that no scikit-learn tool has spoilt it. Return it as an object array."""
        labels = checked_labels(X, y)
        check_fitting_tool(
            X, labels, needs_names=self._needs_state_names(), needs_order=self._needs_order()
        )
        return labels

    def _needs_state_names(self) -> bool:
        """Tell whether the model treats states by their names, so that numbers will not do."""
        return True

    def _needs_order(self) -> bool:
        """Tell whether the model learns from the order of the windows."""
        return True

    def _checked_step(self, X: Any) -> float:
        """Return the seconds between the rows of `X`, and warn if training used another step."""
        trained = getattr(self, "step_", None)
        step = step_of(X, trained or DEFAULT_WINDOW)
        if trained and not np.isclose(step, trained):
            warn(
                f"The model was trained on windows of {trained:g} s, and these are {step:g} s "
                f"apart: use statecls.windows(..., duration={trained:g})."
            )
        return step


class OnsetClassifier(SequenceClassifier):
    """A classifier that decodes `onset` even if the labels lack it, and can merge that state."""

    # Defaults for models that were stored before these existed.
    merge_onset: bool = False
    labels_have_onset_: bool = False

    @abstractmethod
    def _decoded_states(self) -> Array:
        """Return the states of `_decode`, sorted. They are the columns of its probabilities."""

    @property
    def classes_(self) -> Array:  # type: ignore[override]
        """The states that `predict` can give, sorted. They are the columns of `predict_proba`."""
        states = self._decoded_states()
        if not self._merges_onset():
            return states
        return np.array(sorted({*states, ICTAL, INTERICTAL} - {ONSET}), dtype=object)

    def _merges_onset(self) -> bool:
        check_choice("merge_onset", self.merge_onset, (True, False))
        is_wanted = self.merge_onset and not self.labels_have_onset_
        return is_wanted and ONSET in self._decoded_states().tolist()

    def _predict(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        lengths = None if lengths is None else list(lengths)
        states, probabilities = super()._predict(X, lengths)
        if not self._merges_onset():
            return states, probabilities
        if lengths is None and not has_window_index(X):
            lengths = [len(states)]  # Decoding has already warned of the lost index.
        states = _merge_onset(states, sequences(X, lengths))
        decoded, classes = self._decoded_states(), self.classes_
        merged = probabilities @ np.equal.outer(decoded, classes)
        # The probability of onset goes to `ictal` within a seizure, and elsewhere to `interictal`.
        receiver = np.searchsorted(classes, np.where(states == ICTAL, ICTAL, INTERICTAL))
        merged[np.arange(len(merged)), receiver] += probabilities @ (decoded == ONSET)
        return states, np.minimum(merged, 1)


def with_onset(model: Any) -> Any:
    """Return `model`, or a shallow copy of it, that predicts `onset` wherever it decodes that."""
    if isinstance(model, Pipeline):
        (name, last), model = model.steps[-1], copy(model)
        model.steps = [*model.steps[:-1], (name, with_onset(last))]
    elif is_search(model) and hasattr(model, "best_estimator_"):
        model = copy(model)
        model.best_estimator_ = with_onset(model.best_estimator_)
    elif isinstance(model, OnsetClassifier) and model.merge_onset:
        model = copy(model)
        model.merge_onset = False
    return model


def predict_with_probabilities(model: Any, X: Any) -> tuple[Array, Array | None]:
    """Return the results of `model.predict` and `model.predict_proba` without repeating work.

    Each transformer of a pipeline runs once, and a `SequenceClassifier` decodes once. The
    probabilities are None if the model has no `predict_proba`.
    """
    if type(model) is Pipeline:  # A subclass may treat its steps differently.
        for _, step in model.steps[:-1]:
            if step is not None and step != "passthrough":
                X = step.transform(X)
        return predict_with_probabilities(model[-1], X)
    if is_search(model) and hasattr(model, "best_estimator_"):
        return predict_with_probabilities(model.best_estimator_, X)
    has_probabilities = hasattr(model, "predict_proba")
    if isinstance(model, SequenceClassifier) and not _overrides_prediction(model):
        states, probabilities = model._predict(X, None)
        return states, probabilities if has_probabilities else None
    return np.asarray(model.predict(X)), model.predict_proba(X) if has_probabilities else None


def is_search(model: Any) -> bool:
    """Tell whether `model` is a parameter search, such as `GridSearchCV`."""
    return hasattr(model, "estimator") and hasattr(model, "cv") and hasattr(model, "refit")


def step_of(X: Any, default: float = DEFAULT_WINDOW) -> float:
    """Return the seconds between the rows of `X`, or `default` if its index does not show them."""
    return (window_step(X) if has_window_index(X) else None) or default


def checked_labels(X: Any, y: Any) -> Array:
    """Check that `y` has one label for each row of `X`, and return it as an object array."""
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


def usable_runs(runs: Iterable[Array], usable: Array) -> list[Array]:
    """Drop the rows that are not `usable` from each run of row numbers, and split the run there."""
    splits = (np.split(run, np.flatnonzero(np.diff(usable[run])) + 1) for run in runs)
    return [piece for pieces in splits for piece in pieces if usable[piece[0]]]


def _overrides_prediction(model: SequenceClassifier) -> bool:
    """Tell whether a user's subclass has its own `predict` or `predict_proba`."""
    methods = (type(model).predict, type(model).predict_proba)
    return not all(method.__module__.startswith("statecls.") for method in methods)


def _merge_onset(states: Array, runs: Iterable[Array]) -> Array:
    """Relabel `onset` as `ictal` if a seizure follows it, and otherwise as `interictal`."""
    merged = states.astype(object)
    for run in runs:
        onset = merged[run] == ONSET
        next_state = pd.Series(merged[run]).where(~onset).bfill().to_numpy()
        merged[run[onset]] = np.where(next_state[onset] == ICTAL, ICTAL, INTERICTAL)
    return merged
