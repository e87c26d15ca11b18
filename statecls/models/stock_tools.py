"""Warnings and errors for scikit-learn's tools, where they would mislead without a word.

Those tools know nothing of `unscored`, `onset` or sequences, and tell an estimator neither who
calls it nor with which labels they will compare its predictions. So this is read from the call
stack. Direct calls and correct uses stay silent. If scikit-learn renames one of these functions,
only the message is lost, which tests/models/test_stock_tools.py notices.
"""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from statecls._core.states import ONSET, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import by_recording, has_window_index, sequences
from statecls.errors import InputError, warn

# A fold with more than one new gap in this many windows was drawn at random. A shuffled 10-fold
# split leaves one in 10.
_MIN_WINDOWS_PER_GAP = 20
_USE_SCORER = 'scoring=statecls.evaluation.scorer("kappa")'
_USE_EVALUATE = "take held-out probabilities from statecls.evaluate(...).decodings"


def check_fitting_tool(X: Any, labels: Array, *, needs_names: bool, needs_order: bool) -> None:
    """Check the scikit-learn tool, if any, that is fitting a model to these windows and labels.

    `needs_names` says whether the model must know the states by name, and `needs_order` whether it
    learns from consecutive windows.
    """
    if not has_window_index(X):
        return
    fold = _variables_of("sklearn.model_selection", "_fit_and_predict")
    if fold.get("method") == "predict_proba":
        cause = 'cross_val_predict(method="predict_proba") replaces the states by numbers'
        if needs_names:
            raise InputError(f"{cause}, and this model needs their names: {_USE_EVALUATE}.")
        warn(f"{cause}, so any {UNSCORED!r} windows are learned as a class: {_USE_EVALUATE}.")
    elif fold and UNSCORED in labels:
        warn(
            f"y holds {UNSCORED!r} windows, which scikit-learn's metrics count as errors: leave "
            f"them out when you score these predictions, or use cross_val_score with {_USE_SCORER}."
        )
    whole = (fold or _variables_of("sklearn.model_selection", "_fit_and_score")).get("X")
    if needs_order and has_window_index(whole) and _is_scattered(X, whole):
        warn(
            "This fold holds scattered windows, and the model needs consecutive ones: split by "
            "patient, as with GroupKFold, and do not shuffle."
        )


def check_predicting_tool(classes: Array) -> None:
    """Check the scikit-learn tool, if any, that asks a model with these classes to predict."""
    importance = _variables_of("sklearn.inspection", "permutation_importance")
    if "source" in getattr(importance.get("X"), "columns", ()):
        raise InputError(
            "The window table holds no features to permute: call "
            "permutation_importance(pipeline[-1], pipeline[:-1].transform(X), y)."
        )
    if labels := _labels_in(_variables_of("sklearn.metrics", "_score").get("y_true")):
        _check_scorer(set(classes), labels)
    elif labels := _labels_in(_variables_of("sklearn.calibration", "fit").get("y")):
        _check_calibration(set(classes), labels)
    elif pair := _variables_of("sklearn.calibration", "_fit_classifier_calibrator_pair"):
        _check_calibration(set(classes), _labels_in(pair.get("y")))  # In a worker process.


def _check_scorer(classes: set[Any], labels: set[Any]) -> None:
    if UNSCORED in labels:
        warn(f"This scorer counts the {UNSCORED!r} windows of y as errors: use {_USE_SCORER}.")
    elif ONSET in classes - labels:
        warn(
            f"This scorer counts predictions of {ONSET!r} as errors, because y has none: give the "
            f"model merge_onset=True, or use {_USE_SCORER}."
        )


def _check_calibration(classes: set[Any], labels: set[Any]) -> None:
    if labels and (absent := classes - labels):
        cure = "give the model merge_onset=True" if ONSET in absent else "add labelled examples"
        states = " and ".join(sorted(map(repr, absent)))
        raise InputError(
            f"CalibratedClassifierCV cannot calibrate {states}, as y has none: {cure}."
        )
    if UNSCORED in labels:
        raise InputError(
            f"CalibratedClassifierCV takes {UNSCORED!r} for a state, which distorts the others' "
            f"probabilities: fit it to the rows where y != {UNSCORED!r}."
        )


def _is_scattered(fold: Any, whole: Any) -> bool:
    """Tell whether the rows of `fold` have many gaps that those of the `whole` table do not."""
    in_fold, in_whole = (len(sequences(X)) - len(by_recording(X)) for X in (fold, whole))
    return in_fold - in_whole > 1 + len(fold) / _MIN_WINDOWS_PER_GAP


def _labels_in(y: Any) -> set[Any]:
    return set() if y is None else set(np.asarray(y, dtype=object).ravel())


def _variables_of(package: str, function: str) -> Mapping[str, Any]:
    """The local variables of the innermost running `function` of `package`; empty if none runs."""
    frame = inspect.currentframe()
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if frame.f_code.co_name == function and module.startswith(package):
            return frame.f_locals
        frame = frame.f_back
    return {}
