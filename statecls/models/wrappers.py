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
    checked_labels,
    skip_short_dropouts,
    step_of,
    unbroken,
)
from statecls.models.hmm.chain import (
    TRANSITIONS,
    Chain,
    allowed_transitions,
    least_windows,
    start_probabilities,
)

_LEAST_PROBABILITY = 1e-4  # No single window may rule a state out.
_UNSEEN_TRANSITION = 0.1  # The count that each allowed transition starts from.


class WindowClassifier(MetaEstimatorMixin, SequenceClassifier):
    """A classifier that is not trained on `unscored` windows, nor upset by ones with a NaN.

    A window with a NaN gets the class shares of the training data.

    Attributes
    ----------
    estimator_
        The fitted clone of `estimator`.
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any) -> Self:
        """Fit a clone of `estimator` to the scored windows."""
        self._fit(X, y)
        return self

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    def predict_proba(self, X: Any, *, lengths: Iterable[int] | None = None) -> Array:
        """The probability of each of `classes_` in each window."""
        return self._decode(X, lengths)[1]

    def _fit(self, X: Any, y: Any) -> tuple[Array, Array]:
        """Returns the labels, and which rows were trained on."""
        values, known = self._values(X, reset=True)
        labels = checked_labels(X, y)
        used = known & (labels != UNSCORED)
        if not used.any():
            raise InputError("No window has both a label and signal: give the cohort event files.")
        targets = np.asarray(y).ravel()[used]
        self.estimator_ = clone(self.estimator).fit(values[used], targets)
        self.classes_, counts = np.unique(targets, return_counts=True)
        self.class_prior_, self.step_ = counts / counts.sum(), step_of(X)
        return labels, used

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        values, known = self._values(X, reset=False)
        states = np.repeat(self.classes_[[self.class_prior_.argmax()]], len(known))
        if known.any():
            states[known] = self.estimator_.predict(values[known])
        return states, self._probabilities(values, known)

    def _probabilities(self, values: Any, known: Array) -> Array:
        probabilities = np.tile(self.class_prior_, (len(known), 1))
        if known.any() and hasattr(self.estimator_, "predict_proba"):
            probabilities[known] = self.estimator_.predict_proba(values[known])
        return probabilities

    def _values(self, X: Any, reset: bool) -> tuple[Any, Array]:
        """The features, with their names if they have any, and which rows are finite."""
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
    """A classifier whose probabilities are smoothed by transitions counted in the labels.

    Its probability of each state, divided by that state's share of the training windows, stands
    in for the likelihood of a hidden Markov model.

    Parameters
    ----------
    estimator
        Any classifier with `predict_proba`.
    transitions, min_durations, temperature
        As for `StateHMM`.
    balanced
        Say so if `estimator` weighs all classes alike (`class_weight="balanced"`): its
        probabilities are then not divided again. `"auto"` reads that parameter.

    Attributes
    ----------
    transmat_
        The probability of going from each of `classes_` (row) to each, per window.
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
        """Fit a clone of `estimator`, and count transitions between scored neighbours."""
        check_choice("transitions", self.transitions, TRANSITIONS)
        check_choice("balanced", self.balanced, ("auto", True, False))
        check_positive("temperature", self.temperature)
        if not hasattr(self.estimator, "predict_proba"):
            raise InputError(
                f"{type(self.estimator).__name__} gives no probabilities to smooth: "
                "wrap it in CalibratedClassifierCV."
            )
        labels, used = self._fit(X, y)
        counts = np.full((len(self.classes_),) * 2, _UNSEEN_TRANSITION)
        for run in unbroken(sequences(X, lengths), used):
            states = pd.Index(self.classes_).get_indexer(labels[run])
            np.add.at(counts, (states[:-1], states[1:]), 1)
        counts *= allowed_transitions(self.classes_.tolist(), self.transitions)
        self.transmat_ = counts / counts.sum(axis=1, keepdims=True)
        return self

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        values, known = self._values(X, reset=False)
        evidence = np.log(np.maximum(self._probabilities(values, known), _LEAST_PROBABILITY))
        if not self._is_balanced():
            evidence -= np.log(self.class_prior_)
        evidence[~known] = 0
        names = self.classes_.tolist()
        start = start_probabilities(names, self.transitions, self.transmat_)
        step = self._step(X)
        least = least_windows(names, self.min_durations, step)
        chain = Chain(names, start, self.transmat_, least)
        states, posteriors = np.zeros(len(known), dtype=int), np.zeros_like(evidence)
        runs, stand_ins = skip_short_dropouts(sequences(X, lengths), known, step)
        for run in runs:
            states[run], posteriors[run] = chain.decode(evidence[run] / self.temperature)
        return self.classes_[states[stand_ins]], posteriors[stand_ins]

    def _is_balanced(self) -> bool:
        if self.balanced != "auto":
            return bool(self.balanced)
        return any(
            name.endswith("class_weight") and str(value).startswith("balanced")
            for name, value in self.estimator_.get_params().items()
        )
