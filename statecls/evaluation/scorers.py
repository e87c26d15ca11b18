"""scikit-learn scorers that give the scores of `statecls.evaluate`.

Model files name the class `Scorer` by this module, so neither may be renamed.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_choice
from statecls._core.recording import Recording
from statecls._core.states import UNSCORED, StateSequence
from statecls._core.types import Array
from statecls._core.windowing import (
    by_recording,
    by_source,
    has_window_index,
    labels,
    onsets_of,
    windows,
)
from statecls.errors import InputError, warn
from statecls.evaluation.scores import score_decodings
from statecls.models.base import checked_labels, step_of
from statecls.models.decoding import Decoding, decode, decodings_from_windows
from statecls.models.pipelines import FeatureTable, predict, split_stateless

# Each scorer's name in `Scores.metrics`.
_METRICS = {
    "kappa": "mean_kappa",
    "event_f1": "f1",
    "sensitivity": "sensitivity",
    "balanced_accuracy": "balanced_accuracy",
}


def scorer(name: str = "kappa") -> Callable[..., float]:
    """Make a scorer for scikit-learn's `scoring=`, which scores a fold as `statecls.evaluate` does.

    Unlike scikit-learn's own scorers, it leaves out the windows that `y` labels `unscored`, and
    counts `onset` as part of the seizure that it leads into.

    `X` may be the window table, or features with its index. Features do not refer to their
    recording, so labels and predictions are then timed in whole windows, which can change a score
    slightly.

    Parameters
    ----------
    name
        - `"kappa"`: Cohen's kappa of the windows, averaged over the recordings.
        - `"balanced_accuracy"`: the fraction of each state's windows that are predicted correctly,
          averaged over the states.
        - `"sensitivity"`: the fraction of the seizures that are found, by the rules of SzCORE.
        - `"event_f1"`: the F1 score of the seizures and false alarms, by the same rules.

    Returns
    -------
    callable
        Takes `(estimator, X, y)`, and returns the score. Higher is better. A score that is
        undefined, such as the sensitivity of a fold without seizures, is NaN, with a warning.

    Examples
    --------
    >>> import statecls
    >>> from statecls.evaluation import scorer
    >>> from statecls.models import seizure_pipeline
    >>> X = statecls.windows(statecls.simulate.seizure_recording(300, n_channels=1))
    >>> scorer("sensitivity")(seizure_pipeline(), X, statecls.labels(X))
    1.0
    """
    check_choice("name", name, tuple(_METRICS))
    return Scorer(name)


class Scorer:
    """What `scorer` returns. Unlike a closure, it can be sent to a worker and stored in a file."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return f"scorer({self.name!r})"

    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        """Score the predictions of the fitted `estimator` for `X` against the states `y`."""
        if not has_window_index(X):
            raise InputError(
                f"{self!r} needs the index of statecls.windows(): keep it with "
                '.set_output(transform="pandas"), or score epochs with a scikit-learn scorer.'
            )
        states = checked_labels(X, y)
        if not all(isinstance(state, str) for state in set(states)):
            raise InputError(f"{self!r} needs the states by name: use y = statecls.labels(X).")
        if UNSCORED in list(getattr(estimator, "classes_", ())):
            warn(
                f"The classifier has learned {UNSCORED!r} as a state: wrap it in "
                "statecls.models.WindowClassifier."
            )
        model = getattr(estimator, "best_estimator_", estimator)
        decodings = (_decode_windows if "source" in X else _decode_features)(model, X, states)
        score = score_decodings(decodings).metrics[_METRICS[self.name]]
        if np.isnan(score):
            warn(
                f"{self!r} is undefined for a fold, so a search cannot rank its candidates: use "
                "folds that each hold a labelled seizure, or several labelled states."
            )
        return score


def _decode_windows(model: Any, X: pd.DataFrame, states: Array) -> list[Decoding]:
    """Decode the window table, with `states` as the labels of each recording."""
    decodings, own_states = [], labels(X).to_numpy()
    for decoding, (recording, rows) in zip(decode(model, X), by_source(X), strict=True):
        # A recording's own events are timed more finely than its windows. They serve if `states`
        # says the same, for the whole recording.
        is_whole = len(rows) == len(windows(recording, decoding.window))
        if not (is_whole and np.array_equal(states[rows], own_states[rows])):
            recording = copy(recording)
            recording.events = StateSequence.from_windows(
                onsets_of(X)[rows], states[rows], decoding.window
            )
        decodings.append(replace(decoding, recording=recording))
    return decodings


def _decode_features(model: Any, X: pd.DataFrame, states: Array) -> list[Decoding]:
    """Decode a feature table. Each recording is an empty stand-in that is labelled `states`."""
    sources, step = np.empty(len(X), dtype=object), step_of(X)
    for rows in by_recording(X):
        onsets = onsets_of(X)[rows]
        events = StateSequence.from_windows(onsets, states[rows], step)
        sources[rows] = Recording(np.zeros(1), 1 / (onsets[-1] + step), events=events)
    stand_ins = pd.DataFrame({"source": sources, "duration": step}, X.index)
    steps, rest = split_stateless(model)
    for _, transformer in steps:
        X = transformer.transform(X)
    no_signal = pd.DataFrame(X).isna().any(axis=1).to_numpy()
    table = FeatureTable(stand_ins, X, no_signal, steps)
    return decodings_from_windows(table, *predict(rest, X))
