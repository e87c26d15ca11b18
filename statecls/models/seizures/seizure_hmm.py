"""`SeizureHMM`: the four-state HMM of the default pipeline, with a classifier's evidence."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted, has_fit_parameter, validate_data

from statecls._core.checks import check_choice, check_positive
from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES
from statecls._core.types import Array
from statecls._core.windowing import refuse_window_table, sequences
from statecls.dsp.arrays import true_runs
from statecls.errors import InputError
from statecls.features import pooling
from statecls.models.base import SequenceClassifier, checked_labels, skip_short_dropouts, step_of
from statecls.models.hmm.chain import TRANSITIONS, Chain, least_windows
from statecls.models.hmm.recovery import recovered
from statecls.models.seizures import adaptation, emissions, network
from statecls.models.seizures.confidence import CANDIDATE_LEVEL, ODDS_LIMIT, confirm_seizures

MIN_DURATIONS = {ICTAL: 10.0, POSTICTAL: 4.0}

_INTERICTAL, _ICTAL, _POSTICTAL = map(STATES.index, (INTERICTAL, ICTAL, POSTICTAL))
_SEIZURE_ODDS = 0.5  # An estimator is trained with this much weight on seizures, against 1.
_ODDS_WEIGHT = 0.6  # Below 1, as neighbouring windows share their context.
_BEFORE_SUPPRESSION = 2.5  # The least log odds of fast activity that ends in deep suppression.
_LOWEST_ODDS = -6.0  # Lower ones mean no more, and a learned correction could not outweigh them.
_ENTRY, _EXIT = 4.0, 3.0  # Minus the log probability of starting and of ending a seizure.


class SeizureHMM(SequenceClassifier):
    """Decode `interictal`, `onset`, `ictal` and `postictal` from pooled channel features.

    Each state emits a mixture of two Gaussians, and a classifier adds its log odds of a seizure
    to the evidence for `ictal`. Each seizure on the most probable path gets a confidence from the
    classifier's best 10 s, and is kept if that is high enough for `sensitivity`.

    It predicts untrained, with the classifier that statecls ships. `fit` then learns a correction
    that acts only on EEG that resembles the training data.

    Parameters
    ----------
    estimator
        A scikit-learn classifier with `predict_proba`, fitted from scratch to tell seizure
        windows from all others. By default the shipped network.
    sensitivity
        Between 0 and 1. A seizure is reported if its confidence is at least `1 - sensitivity`.
    min_durations
        Seconds, for `"ictal"` and `"postictal"`. By default 10 and 4. Where the training labels
        hold a shorter whole episode, it is that one's length less a window.
    max_onset
        The longest `onset` in seconds: low-voltage fast activity that leads into a seizure.
    transitions
        `"cyclic"`, or `"free"` to allow suppression with no seizure before it.
    recovery
        End `postictal` once the quiet channels have lastingly risen by this much (log ratio)
        above the level that the suppression held. None turns that off.
    refine_edges
        Let `classify` and `evaluate` time each suppression to 0.1 s from the signal.

    Attributes
    ----------
    classes_
        The four states, sorted: the columns of `predict_proba`.
    min_durations_
        The minimum durations in use, after `fit`.
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        sensitivity: float = 0.5,
        min_durations: Mapping[str, float] | None = None,
        max_onset: float = 20.0,
        transitions: str = "cyclic",
        recovery: float | None = 0.25,
        refine_edges: bool = True,
    ) -> None:
        self.estimator = estimator
        self.sensitivity = sensitivity
        self.min_durations = min_durations
        self.max_onset = max_onset
        self.transitions = transitions
        self.recovery = recovery
        self.refine_edges = refine_edges

    @property
    def classes_(self) -> Array:  # type: ignore[override]
        """The four states, sorted."""
        return np.array(sorted(STATES), dtype=object)

    @property
    def min_durations_(self) -> dict[str, float]:
        """The minimum durations in use, in seconds by state."""
        learned = {
            # An episode that straddles the windows fills one less of them.
            state: max(seconds - self.step_, self.step_)
            for state, seconds in getattr(self, "shortest_episodes_", {}).items()
            if seconds < MIN_DURATIONS[state]
        }
        return MIN_DURATIONS | learned | dict(self.min_durations or {})

    def fit(self, X: pd.DataFrame, y: Any = None, *, lengths: Iterable[int] | None = None) -> Self:
        """Learn from labelled windows.

        Parameters
        ----------
        X
            The features of `seizure_pipeline()`.
        y
            Each window's state. `unscored` windows are left out, and `onset` counts as seizure.
        lengths
            The rows in each sequence, if `X` has no window index.

        Returns
        -------
        self
        """
        known, runs = self._known_rows(X), sequences(X, lengths)
        labels = adaptation.seizure_labels(None if y is None else checked_labels(X, y), len(X))
        validate_data(self, X, skip_check_array=True)
        self.step_ = step_of(X)
        self.shortest_episodes_ = adaptation.shortest_episodes(labels, runs, self.step_)
        self.anchors_ = emissions.adapted_anchors(X[known], labels[known])
        weights = adaptation.sample_weights(labels, runs, self.step_) * known
        used, ictal = weights > 0, labels == ICTAL
        if self.estimator is None:
            # A copy, so that a stored model is untouched when a release refits the network.
            self.network_ = dict(self._starting_network())
            inputs, odds = X[used].to_numpy(float), self._log_odds(X[used])
            self.correction_ = adaptation.fit_correction(inputs, odds, ictal[used], weights[used])
        else:
            self.estimator_ = self._fitted_estimator(X[used], ictal[used], weights[used])
        return self

    def decode(
        self, X: pd.DataFrame, *, lengths: Iterable[int] | None = None
    ) -> tuple[Array, Array]:
        """The results of `predict` and `predict_proba` from one pass.

        Parameters
        ----------
        X, lengths
            As for `fit`.

        Returns
        -------
        states, probabilities
            Each window's state, and windows x `classes_`.
        """
        return self._decode(X, lengths)

    def __sklearn_is_fitted__(self) -> bool:
        return self.estimator is None or hasattr(self, "estimator_")

    def _fitted_estimator(self, X: pd.DataFrame, ictal: Array, weights: Array) -> Any:
        if not hasattr(self.estimator, "predict_proba"):
            raise InputError(
                f"{type(self.estimator).__name__} gives no probabilities: "
                "wrap it in CalibratedClassifierCV."
            )
        if ictal.all() or not ictal.any():
            raise InputError(
                "An estimator needs labelled seizures and time between them: add both."
            )
        estimator = clone(self.estimator)
        if not has_fit_parameter(estimator, "sample_weight"):
            self.odds_offset_ = float(np.log(_SEIZURE_ODDS * np.sum(~ictal) / np.sum(ictal)))
            return estimator.fit(X, ictal)
        factor = _SEIZURE_ODDS * weights[~ictal].sum() / weights[ictal].sum()
        weights = np.where(ictal, factor * weights, weights)
        self.odds_offset_ = 0.0
        return estimator.fit(X, ictal, sample_weight=weights / weights.mean())

    def _log_odds(self, X: pd.DataFrame) -> Array:
        """The classifier's log odds of a seizure, for rows without NaN."""
        if self.estimator is not None:
            probabilities = self.estimator_.predict_proba(X)[:, 1]
            odds = logit(np.clip(probabilities, 1e-6, 1 - 1e-6)) + self.odds_offset_
        else:
            weights = getattr(self, "network_", None) or self._starting_network()
            odds = network.log_odds(weights, network.standardised(weights, X))
        return np.maximum(odds - ODDS_LIMIT * emissions.saturation(X), _LOWEST_ODDS)

    def _starting_network(self) -> Mapping[str, Array]:
        return network.shipped()["network"]

    def _evidence(
        self, X: pd.DataFrame, known: Array, runs: list[Array], step: float
    ) -> tuple[Array, Array]:
        """The mixtures' log-likelihoods (windows x states), and the log odds of a seizure."""
        odds, learned = np.full(len(X), -np.inf), np.zeros(len(X))
        if known.any():
            learned[known] = adaptation.correction(getattr(self, "correction_", None), X[known])
            odds[known] = self._log_odds(X[known]) + learned[known]
        evidence = self._mixture_evidence(X)
        # Where the labels have taught a seizure, say a decrement, the Gaussians must give way.
        taught = _ODDS_WEIGHT * np.maximum(learned, 0)
        evidence[:, _ICTAL] += np.clip(-evidence[:, _ICTAL], 0, taught)
        evidence[:, _POSTICTAL] -= np.clip(evidence[:, _POSTICTAL], 0, taught)
        values = X[emissions.COLUMNS].to_numpy(float)
        for run in runs:
            rows = run[emissions.fast_then_suppressed(values[run], step)]
            odds[rows] = np.maximum(odds[rows], _BEFORE_SUPPRESSION + np.minimum(learned[rows], 0))
        return evidence, odds

    def _mixture_evidence(self, X: pd.DataFrame) -> Array:
        return emissions.log_likelihood_ratios(getattr(self, "anchors_", emissions.ANCHORS), X)

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        check_is_fitted(self)
        known, step = self._known_rows(X), self._step(X)
        if hasattr(self, "n_features_in_"):
            validate_data(self, X, reset=False, skip_check_array=True)
        runs, stand_ins = skip_short_dropouts(sequences(X, lengths), known, step)
        evidence, odds = self._evidence(X, known, runs, step)
        quiet, chain = X[emissions.QUIET].to_numpy(float), self._chain(step)
        states, posteriors = np.zeros(len(X), dtype=int), np.zeros_like(evidence)
        for run in runs:
            path, probabilities = self._candidates(chain, evidence[run], odds[run])
            if self.recovery is not None:
                path[recovered(quiet[run], path == _POSTICTAL, self.recovery, step)] = _INTERICTAL
            states[run], posteriors[run] = confirm_seizures(
                path, probabilities, odds[run], chain.least[_ICTAL], step, 1 - self.sensitivity
            )
        by_name = [STATES.index(name) for name in self.classes_]
        return np.array(STATES, dtype=object)[states[stand_ins]], posteriors[stand_ins][:, by_name]

    def _candidates(self, chain: Chain, evidence: Array, odds: Array) -> tuple[Array, Array]:
        """The most probable path through one sequence, and its posteriors."""

        def decoded(level: float) -> tuple[Array, Array]:
            added = _ODDS_WEIGHT * np.clip(odds - level, -ODDS_LIMIT, ODDS_LIMIT)
            return chain.decode(evidence + np.outer(added, np.equal(STATES, ICTAL)))

        path, posteriors = decoded(CANDIDATE_LEVEL)
        if self.sensitivity > 0.5:
            # That path holds few doubtful seizures. A more lenient one adds them, and moves none.
            lenient, their_posteriors = decoded(CANDIDATE_LEVEL - logit(self.sensitivity))
            for start, stop in true_runs(lenient != _INTERICTAL):
                if np.all(path[max(start - 1, 0) : stop + 1] == _INTERICTAL):
                    rows = slice(start, stop)
                    path[rows], posteriors[rows] = lenient[rows], their_posteriors[rows]
        return path, posteriors

    def _chain(self, step: float) -> Chain:
        least = least_windows(STATES, self.min_durations_, step)
        # Evidence adds up window by window, so a seizure's cost follows its minimum in windows.
        cost = least[_ICTAL] / 5
        start, end = np.exp(-cost * _ENTRY), np.exp(-cost * _EXIT)
        unprovoked = np.exp(-_ENTRY) if self.transitions == "free" else 0.0
        rates = np.array(
            [
                [1, start / 2, start, unprovoked],
                [0, 1, 1 / 2, 0],
                [end, 0, 1, end],
                [np.exp(-_EXIT), 0, 0, 1],
            ]
        )
        transmat = rates / rates.sum(axis=1, keepdims=True)
        most = np.where(np.equal(STATES, ONSET), max(int(self.max_onset / step), 1), 0)
        return Chain(STATES, transmat[_INTERICTAL], transmat, least, most)

    def _known_rows(self, X: Any) -> Array:
        """Check the parameters and the table; returns which rows have no NaN."""
        check_sensitivity(self.sensitivity)
        check_choice("transitions", self.transitions, TRANSITIONS)
        check_positive("max_onset", self.max_onset)
        if self.recovery is not None:
            check_positive("recovery", self.recovery)
        least_windows([ICTAL, POSTICTAL], self.min_durations, step_of(X))
        refuse_window_table(X, self)
        if not set(pooling.COLUMNS) <= set(getattr(X, "columns", ())):
            raise InputError(
                "SeizureHMM needs the named columns of ChannelPooling: put that step before it, "
                'and call .set_output(transform="pandas") on the pipeline.'
            )
        return np.isfinite(X.to_numpy(float)).all(axis=1)


def check_sensitivity(sensitivity: object) -> None:
    """Refuse a `sensitivity` outside 0 to 1."""
    if not (isinstance(sensitivity, Real) and 0 < float(sensitivity) < 1):
        raise InputError(
            f"sensitivity={sensitivity!r} must lie between 0 and 1: the default is 0.5."
        )
