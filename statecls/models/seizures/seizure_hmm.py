"""`SeizureHMM`: the four-state HMM of `seizure_pipeline`, combined with a window classifier."""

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
from statecls.models.base import OnsetClassifier, step_of
from statecls.models.dropouts import skip_short_dropouts
from statecls.models.hmm.chain import TRANSITIONS, Chain, minimum_windows
from statecls.models.hmm.recovery import recovery_mask
from statecls.models.seizures import adaptation, emissions, network
from statecls.models.seizures.confidence import CANDIDATE_LEVEL, ODDS_LIMIT, confirm_seizures

MIN_DURATIONS = {ICTAL: 10.0, POSTICTAL: 4.0}

_INTERICTAL, _ICTAL, _POSTICTAL = map(STATES.index, (INTERICTAL, ICTAL, POSTICTAL))

# The constants were chosen on the development data. "Odds" always means log odds of a seizure.
_SEIZURE_CLASS_WEIGHT = 0.5  # In training, the seizures' total weight over that of all the rest.
_ODDS_WEIGHT = 0.6  # It is below 1 because neighbouring windows share their context.
_FAST_ACTIVITY_ODDS = 2.5  # The minimum for fast activity that ends in a deep suppression.
_MIN_ODDS = -6.0  # A floor, so that a learned correction can still outweigh the network.
_ENTRY_COST = 4.0  # The negative log probability of starting a seizure.
_EXIT_COST = 3.0  # The negative log probability of ending a seizure or a suppression.
_DEFAULT_MIN_WINDOWS = 5  # The costs are for this minimum seizure duration: 10 s in 2 s windows.


class SeizureHMM(OnsetClassifier):
    """Decode `interictal`, `onset`, `ictal` and `postictal` from pooled channel features.

    Each state emits a mixture of two Gaussians, and a classifier adds its log odds of a seizure to
    the log-likelihood of `ictal`. Each seizure on the most probable path gets a confidence from the
    classifier's best 10 s, and is kept if that confidence is high enough for `sensitivity`.

    It predicts without training, using the neural network that comes with statecls. `fit` learns a
    correction to that network, which acts only on EEG that resembles the training data.

    Parameters
    ----------
    estimator
        A scikit-learn classifier with `predict_proba`, to be fitted from scratch to tell seizure
        windows from all others. By default, the network that comes with statecls.
    sensitivity
        Between 0 and 1. A seizure is reported if its confidence is at least `1 - sensitivity`.
    min_durations
        The minimum durations of `"ictal"` and `"postictal"`, in seconds. By default they are 10
        and 4. If the training labels hold a shorter complete episode, the default becomes that
        episode's duration minus one window.
    max_onset
        The maximum duration of `onset`, in seconds. That state is the low-voltage fast activity
        that leads into a seizure.
    transitions
        `"cyclic"`, or `"free"` to allow a suppression with no seizure before it.
    recovery
        End `postictal` once the quietest channels have risen by this log ratio for 6 s, above the
        level that they had during the suppression. None turns this rule off.
    refine_edges
        Whether `classify` and `evaluate` time each suppression to 0.1 s from the signal.
    merge_onset
        Whether `predict`, `predict_proba` and `classes_` leave out `onset`, unless the training
        labels have it. It then counts as `ictal` where it leads into a seizure, and otherwise as
        `interictal`. `statecls.classify` and live decoding report `onset` either way.

    Attributes
    ----------
    shortest_episodes_
        After `fit`, the shortest complete seizure and suppression in the labels, in seconds.
    estimator_
        After `fit`, the fitted clone of `estimator`, if one was given.

    See Also
    --------
    seizure_pipeline : This model, together with the features that it needs.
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
        merge_onset: bool = False,
    ) -> None:
        self.estimator = estimator
        self.sensitivity = sensitivity
        self.min_durations = min_durations
        self.max_onset = max_onset
        self.transitions = transitions
        self.recovery = recovery
        self.refine_edges = refine_edges
        self.merge_onset = merge_onset

    @property
    def min_durations_(self) -> dict[str, float]:
        """The minimum durations in use, in seconds by state."""
        learned = {
            # An episode that is not aligned with the windows fills one window fewer.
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
            The number of rows in each sequence, if `X` has no window index.

        Returns
        -------
        SeizureHMM
            This estimator, fitted.
        """
        has_signal, runs = self._checked_signal_mask(X), sequences(X, lengths)
        given = None if y is None else self._training_labels(X, y)
        labels = adaptation.seizure_labels(given, len(X))
        self.labels_have_onset_ = given is not None and ONSET in given
        validate_data(self, X, skip_check_array=True)
        self.step_ = step_of(X)
        self.shortest_episodes_ = adaptation.shortest_episodes(labels, runs, self.step_)
        self.anchors_ = emissions.adapted_anchors(X[has_signal], labels[has_signal])
        weights = adaptation.sample_weights(labels, runs, self.step_) * has_signal
        used, ictal = weights > 0, labels == ICTAL
        if self.estimator is None:
            # Keep a copy, so that a stored model does not change when a release refits the network.
            self.network_ = dict(self._starting_network())
            inputs, odds = X[used].to_numpy(float), self._log_odds(X[used])
            self.correction_ = adaptation.fit_correction(inputs, odds, ictal[used], weights[used])
        else:
            self.estimator_ = self._fitted_estimator(X[used], ictal[used], weights[used])
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return self.estimator is None or hasattr(self, "estimator_")

    def _fitted_estimator(self, X: pd.DataFrame, ictal: Array, weights: Array) -> Any:
        """Fit a clone of `estimator`, with the seizures weighted by `_SEIZURE_CLASS_WEIGHT`."""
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
            # Shifting the log odds afterwards has the same effect as weighting the classes.
            factor = _SEIZURE_CLASS_WEIGHT * np.sum(~ictal) / np.sum(ictal)
            self.odds_offset_ = float(np.log(factor))
            return estimator.fit(X, ictal)
        factor = _SEIZURE_CLASS_WEIGHT * weights[~ictal].sum() / weights[ictal].sum()
        weights = np.where(ictal, factor * weights, weights)
        self.odds_offset_ = 0.0
        return estimator.fit(X, ictal, sample_weight=weights / weights.mean())

    def _log_odds(self, X: pd.DataFrame) -> Array:
        """Return the classifier's log odds of a seizure. `X` must have no NaN."""
        if self.estimator is not None:
            probabilities = self.estimator_.predict_proba(X)[:, 1]
            odds = logit(np.clip(probabilities, 1e-6, 1 - 1e-6)) + self.odds_offset_
        else:
            weights = getattr(self, "network_", None) or self._starting_network()
            odds = network.log_odds(weights, network.standardised(weights, X))
        return np.maximum(odds - ODDS_LIMIT * emissions.saturation(X), _MIN_ODDS)

    def _starting_network(self) -> Mapping[str, Array]:
        return network.load_shipped_network()["network"]

    def _emissions_and_odds(
        self, X: pd.DataFrame, has_signal: Array, runs: list[Array], step: float
    ) -> tuple[Array, Array]:
        """Return the Gaussians' log-likelihood ratios (windows x states) and the log odds."""
        odds, learned = np.full(len(X), -np.inf), np.zeros(len(X))
        if has_signal.any():
            usable = X if has_signal.all() else X[has_signal]
            learned[has_signal] = adaptation.correction(getattr(self, "correction_", None), usable)
            odds[has_signal] = self._log_odds(usable) + learned[has_signal]
        log_ratios = self._mixture_log_ratios(X)
        # Training may have taught a kind of seizure that the Gaussians do not expect, such as a
        # decrement. There, weaken their vote against `ictal` and their vote for `postictal`.
        allowance = _ODDS_WEIGHT * np.maximum(learned, 0)
        log_ratios[:, _ICTAL] += np.clip(-log_ratios[:, _ICTAL], 0, allowance)
        log_ratios[:, _POSTICTAL] -= np.clip(log_ratios[:, _POSTICTAL], 0, allowance)
        values = X[emissions.COLUMNS].to_numpy(float)
        for run in runs:
            rows = run[emissions.fast_then_suppressed(values[run], step)]
            floor = _FAST_ACTIVITY_ODDS + np.minimum(learned[rows], 0)  # Training can lower it.
            odds[rows] = np.maximum(odds[rows], floor)
        return log_ratios, odds

    def _mixture_log_ratios(self, X: pd.DataFrame) -> Array:
        return emissions.log_likelihood_ratios(getattr(self, "anchors_", emissions.ANCHORS), X)

    def _decoded_states(self) -> Array:
        return np.array(sorted(STATES), dtype=object)

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        check_is_fitted(self)
        has_signal, step = self._checked_signal_mask(X), self._checked_step(X)
        if hasattr(self, "n_features_in_"):
            validate_data(self, X, reset=False, skip_check_array=True)
        runs, source_rows = skip_short_dropouts(sequences(X, lengths), has_signal, step)
        log_ratios, odds = self._emissions_and_odds(X, has_signal, runs, step)
        quiet, chain = X[emissions.QUIET].to_numpy(float), self._chain(step)
        states, posteriors = np.zeros(len(X), dtype=int), np.zeros_like(log_ratios)
        min_windows, threshold = chain.min_windows[_ICTAL], 1 - self.sensitivity
        for run in runs:
            path, probabilities = self._candidate_path(chain, log_ratios[run], odds[run])
            if self.recovery is not None:
                recovered = recovery_mask(quiet[run], path == _POSTICTAL, self.recovery, step)
                path[recovered] = _INTERICTAL
            states[run], posteriors[run] = confirm_seizures(
                path, probabilities, odds[run], min_windows, step, threshold
            )
        names = np.array(STATES, dtype=object)
        columns = [STATES.index(name) for name in self._decoded_states()]
        return names[states[source_rows]], posteriors[source_rows][:, columns]

    def _candidate_path(self, chain: Chain, log_ratios: Array, odds: Array) -> tuple[Array, Array]:
        """Return the most probable path through one sequence, and its posteriors."""

        def decode_at(level: float) -> tuple[Array, Array]:
            added = _ODDS_WEIGHT * np.clip(odds - level, -ODDS_LIMIT, ODDS_LIMIT)
            return chain.decode(log_ratios + np.outer(added, np.equal(STATES, ICTAL)))

        path, posteriors = decode_at(CANDIDATE_LEVEL)
        if self.sensitivity > 0.5:
            # That path holds few doubtful seizures, so decode again at a lower level. Only seizures
            # that touch no earlier one are added, so that raising the sensitivity moves none.
            lenient, lenient_posteriors = decode_at(CANDIDATE_LEVEL - logit(self.sensitivity))
            for start, stop in true_runs(lenient != _INTERICTAL):
                if np.all(path[max(start - 1, 0) : stop + 1] == _INTERICTAL):
                    rows = slice(start, stop)
                    path[rows], posteriors[rows] = lenient[rows], lenient_posteriors[rows]
        return path, posteriors

    def _chain(self, step: float) -> Chain:
        min_windows = minimum_windows(STATES, self.min_durations_, step)
        # Log-likelihoods add up over windows, so the costs scale with the minimum in windows.
        scale = min_windows[_ICTAL] / _DEFAULT_MIN_WINDOWS
        start, end = np.exp(-scale * _ENTRY_COST), np.exp(-scale * _EXIT_COST)
        without_seizure = np.exp(-_ENTRY_COST) if self.transitions == "free" else 0.0
        # From row to column, in the order interictal, onset, ictal, postictal.
        rates = np.array(
            [
                [1, start / 2, start, without_seizure],
                [0, 1, 1 / 2, 0],
                [end, 0, 1, end],
                [np.exp(-_EXIT_COST), 0, 0, 1],
            ]
        )
        transmat = rates / rates.sum(axis=1, keepdims=True)
        max_windows = np.where(np.equal(STATES, ONSET), max(int(self.max_onset / step), 1), 0)
        return Chain(STATES, transmat[_INTERICTAL], transmat, min_windows, max_windows)

    def _checked_signal_mask(self, X: Any) -> Array:
        """Check the parameters and the table, and return the mask of the rows without NaN."""
        check_sensitivity(self.sensitivity)
        check_choice("transitions", self.transitions, TRANSITIONS)
        check_positive("max_onset", self.max_onset)
        if self.recovery is not None:
            check_positive("recovery", self.recovery)
        minimum_windows([ICTAL, POSTICTAL], self.min_durations, step_of(X))
        refuse_window_table(X, self)
        if not set(pooling.COLUMNS) <= set(getattr(X, "columns", ())):
            raise InputError(
                "SeizureHMM needs the named columns of ChannelPooling: put that step before it, "
                'and call .set_output(transform="pandas") on the pipeline.'
            )
        return np.isfinite(X.to_numpy(float)).all(axis=1)


def check_sensitivity(sensitivity: object) -> None:
    """Raise an `InputError` unless `sensitivity` lies strictly between 0 and 1."""
    if not (isinstance(sensitivity, Real) and 0 < float(sensitivity) < 1):
        raise InputError(
            f"sensitivity={sensitivity!r} must lie between 0 and 1: the default is 0.5."
        )
