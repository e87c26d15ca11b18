"""Any scikit-learn classifier as the last step: window by window, or smoothed over time."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from statecls._core.checks import check_choice, check_positive
from statecls._core.states import UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import refuse_window_table, sequences
from statecls.errors import InputError
from statecls.models.base import (
    SequenceClassifier,
    predict_with_probabilities,
    step_of,
    usable_runs,
)
from statecls.models.dropouts import skip_short_dropouts
from statecls.models.hmm.chain import (
    TRANSITIONS,
    Chain,
    allowed_transitions,
    minimum_windows,
    start_probabilities,
)

_MIN_PROBABILITY = 1e-4  # No single window may rule a state out.
_TRANSITION_PSEUDOCOUNT = 0.1  # Keeps an allowed transition possible if the labels lack it.


class WindowClassifier(MetaEstimatorMixin, SequenceClassifier):
    """Wrap a classifier, so that it skips `unscored` windows and windows with a NaN feature.

    Neither kind is used in training. In prediction, a window with a NaN gets the most frequent
    class of the training data, and the classes' frequencies as its probabilities.

    Parameters
    ----------
    estimator
        Any scikit-learn classifier.

    Attributes
    ----------
    estimator_
        The fitted clone of `estimator`.
    classes_
        The states in the training labels, sorted.
    class_prior_
        The fraction of the training windows in each of `classes_`.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from statecls.models import WindowClassifier
    >>> X, y = [[0.0], [1.0], [5.0], [9.0]], ["interictal", "interictal", "unscored", "ictal"]
    >>> WindowClassifier(LogisticRegression()).fit(X, y).classes_.tolist()
    ['ictal', 'interictal']
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any) -> Self:
        """Fit a clone of `estimator` to the scored windows.

        Parameters
        ----------
        X
            Features, with one row per window.
        y
            Each window's state. Windows labelled `unscored` are left out.

        Returns
        -------
        WindowClassifier
            This estimator, fitted.
        """
        self._fit(X, y)
        return self

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    def predict_proba(self, X: Any, *, lengths: Iterable[int] | None = None) -> Array:
        """Estimate the probability of each state in each window.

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

    def _fit(self, X: Any, y: Any) -> tuple[Array, Array]:
        """Fit the estimator. Return the labels, and the mask of the rows that were used."""
        values, has_signal = self._checked_values(X, reset=True)
        labels = self._training_labels(X, y)
        used = has_signal & (labels != UNSCORED)
        if not used.any():
            raise InputError("No window has both a label and signal: give the cohort event files.")
        targets = np.asarray(y).ravel()[used]
        self.estimator_ = clone(self.estimator).fit(values[used], targets)
        self.classes_, counts = np.unique(targets, return_counts=True)
        self.class_prior_, self.step_ = counts / counts.sum(), step_of(X)
        return labels, used

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        values, has_signal = self._checked_values(X, reset=False)
        states = np.repeat(self.classes_[[self.class_prior_.argmax()]], len(has_signal))
        probabilities = np.tile(self.class_prior_, (len(has_signal), 1))
        if has_signal.any():
            states[has_signal], estimated = predict_with_probabilities(
                self.estimator_, values[has_signal]
            )
            if estimated is not None:
                probabilities[has_signal] = estimated
        return states, probabilities

    def _needs_state_names(self) -> bool:
        return False

    def _needs_order(self) -> bool:
        return False

    def _checked_values(self, X: Any, reset: bool) -> tuple[Any, Array]:
        """Return the features, with any column names, and the mask of the rows without NaN."""
        if not reset:
            check_is_fitted(self)
        refuse_window_table(X, self)
        values = validate_data(self, X, reset=reset, dtype=float, ensure_all_finite=False)
        return X if isinstance(X, pd.DataFrame) else values, np.isfinite(values).all(axis=1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class SmoothedClassifier(WindowClassifier):
    """Wrap a classifier, and smooth its probabilities over time with a Markov chain.

    The transitions are counted in the labels. The classifier's probability of each state, divided
    by that state's frequency in training, serves as the likelihood of a hidden Markov model.

    Parameters
    ----------
    estimator
        Any scikit-learn classifier with `predict_proba`.
    transitions
        `"free"` allows any transition. `"cyclic"` allows interictal > onset > ictal > postictal >
        interictal, and a return from onset or ictal to interictal.
    min_durations
        The minimum duration in seconds, by state name.
    temperature
        Each window's log-likelihood is divided by this. Higher values smooth more.
    balanced
        Whether `estimator` already gives all classes equal weight. If so, its probabilities are not
        divided by the frequencies. `"auto"` looks for `class_weight="balanced"` in its parameters.

    Attributes
    ----------
    estimator_
        The fitted clone of `estimator`.
    transmat_
        The transition probabilities per window, from row to column, in the order of `classes_`.
    """

    def __init__(
        self,
        estimator: Any,
        *,
        transitions: str = "free",
        min_durations: Mapping[str, float] | None = None,
        temperature: float = 1.0,
        balanced: bool | str = "auto",
    ) -> None:
        self.estimator = estimator
        self.transitions = transitions
        self.min_durations = min_durations
        self.temperature = temperature
        self.balanced = balanced

    def fit(self, X: Any, y: Any, *, lengths: Iterable[int] | None = None) -> Self:
        """Fit a clone of `estimator`, and count the transitions between scored windows.

        Parameters
        ----------
        X
            Features, with one row per window.
        y
            Each window's state. Windows labelled `unscored` are left out.
        lengths
            The number of rows in each sequence, if `X` has no window index.

        Returns
        -------
        SmoothedClassifier
            This estimator, fitted.
        """
        check_choice("transitions", self.transitions, TRANSITIONS)
        check_choice("balanced", self.balanced, ("auto", True, False))
        check_positive("temperature", self.temperature)
        if not hasattr(self.estimator, "predict_proba"):
            raise InputError(
                f"{type(self.estimator).__name__} gives no probabilities to smooth: "
                "wrap it in CalibratedClassifierCV."
            )
        labels, used = self._fit(X, y)
        counts = np.full((len(self.classes_),) * 2, _TRANSITION_PSEUDOCOUNT)
        for run in usable_runs(sequences(X, lengths), used):
            states = pd.Index(self.classes_).get_indexer(labels[run])
            np.add.at(counts, (states[:-1], states[1:]), 1)
        counts *= allowed_transitions(self.classes_.tolist(), self.transitions)
        self.transmat_ = counts / counts.sum(axis=1, keepdims=True)
        return self

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        values, has_signal = self._checked_values(X, reset=False)
        # Windows without signal keep 0 for every state, which favours none.
        emissions = np.zeros((len(has_signal), len(self.classes_)))
        if has_signal.any():
            probabilities = np.asarray(self.estimator_.predict_proba(values[has_signal]), float)
            emissions[has_signal] = np.log(np.maximum(probabilities, _MIN_PROBABILITY))
        if not self._is_balanced():
            # By Bayes' rule, the posterior over the prior is proportional to the likelihood.
            emissions[has_signal] -= np.log(self.class_prior_)
        names = self.classes_.tolist()
        start = start_probabilities(names, self.transitions, self.transmat_)
        step = self._checked_step(X)
        min_windows = minimum_windows(names, self.min_durations, step)
        chain = Chain(names, start, self.transmat_, min_windows)
        states, posteriors = np.zeros(len(has_signal), dtype=int), np.zeros_like(emissions)
        runs, source_rows = skip_short_dropouts(sequences(X, lengths), has_signal, step)
        for run in runs:
            states[run], posteriors[run] = chain.decode(emissions[run] / self.temperature)
        return self.classes_[states[source_rows]], posteriors[source_rows]

    def _needs_state_names(self) -> bool:
        return self.transitions != "free" or bool(self.min_durations)

    def _needs_order(self) -> bool:
        return True

    def _is_balanced(self) -> bool:
        if self.balanced != "auto":
            return bool(self.balanced)
        return any(
            name.endswith("class_weight") and str(value).startswith("balanced")
            for name, value in self.estimator_.get_params().items()
        )
