"""Running a pipeline in two parts: the stateless feature steps, and the `rest`, which is trained.

The first part treats each recording on its own and never sees a label. So it is computed only once,
however many folds and models follow.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline

from statecls._core.states import POSTICTAL, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import DEFAULT_WINDOW, patients
from statecls._runtime.workers import is_serial
from statecls.errors import InputError
from statecls.features import ChannelFeatures, ChannelPooling
from statecls.features.base import StatelessTransformer
from statecls.models.base import (
    SequenceClassifier,
    is_search,
    predict_with_probabilities,
    with_onset,
)
from statecls.models.cache import FeatureCache
from statecls.models.extraction import features_by_recording
from statecls.models.threshold import SuppressionThreshold
from statecls.models.wrappers import WindowClassifier


@dataclass(frozen=True)
class FeatureTable:
    """Windows, together with the features that have been computed for them so far.

    Attributes
    ----------
    windows
        The window table.
    features
        The output of the last step, with one row per window.
    no_signal
        The mask of the windows that have no signal.
    steps
        The named pipeline steps that made the features.
    """

    windows: pd.DataFrame
    features: pd.DataFrame
    no_signal: Array
    steps: list[tuple[str, Any]]

    @classmethod
    def of(cls, X: pd.DataFrame) -> Self:
        """Start from the window table `X`, before any step has run."""
        return cls(X, X, np.zeros(len(X), dtype=bool), [])

    def apply_steps(
        self,
        steps: list[tuple[str, Any]],
        *,
        fit: bool,
        n_jobs: int | None = None,
        cache: FeatureCache | None = None,
    ) -> Self:
        """Apply further steps. Only the step that reads the signal uses `n_jobs` and `cache`."""
        features, no_signal, remaining = self.features, self.no_signal, [step for _, step in steps]
        while remaining:
            step, reads_signal = remaining.pop(0), features is self.windows
            if (
                isinstance(step, ChannelFeatures)
                and remaining
                and isinstance(remaining[0], ChannelPooling)
            ):
                # Pool each recording at once, so that memory never holds a cohort's channels.
                pooled = make_pipeline(step, remaining.pop(0))
                features = features_by_recording(pooled, features, False, n_jobs, cache)
                step = pooled
            elif reads_signal and (cache is not None or not is_serial(n_jobs)):
                features = features_by_recording(step, features, fit, n_jobs, cache)
            else:
                features = step.fit_transform(features) if fit else step.transform(features)
            if reads_signal:
                no_signal = _no_signal_mask(step, np.asarray(features))
        return replace(self, features=features, no_signal=no_signal, steps=[*self.steps, *steps])

    def take(self, rows: Array) -> Self:
        """Return the table with only these rows."""
        windows, features = self.windows.iloc[rows], self.features.iloc[rows]
        return replace(self, windows=windows, features=features, no_signal=self.no_signal[rows])

    def full_model(self, rest: Any) -> Any:
        """Return the whole model, from windows to states: this table's steps and then `rest`."""
        return Pipeline([*self.steps, *rest.steps]) if self.steps else rest


def split_stateless(model: Any) -> tuple[list[tuple[str, Any]], Any]:
    """Split `model` into its leading stateless steps and the pipeline of the remaining steps."""
    if not hasattr(model, "predict"):
        raise InputError(
            f"A {type(model).__name__} that cannot predict is no model: give a pipeline that "
            "ends in a classifier, such as statecls.models.seizure_pipeline()."
        )
    if not isinstance(model, Pipeline):
        return [], model
    count = next(i for i, (_, step) in enumerate(model.steps) if not _is_stateless(step))
    return model.steps[:count], model[count:]


def extract_features(
    model: Any,
    X: pd.DataFrame,
    *,
    fit: bool,
    n_jobs: int | None = None,
    cache: FeatureCache | None = None,
) -> tuple[FeatureTable, Any]:
    """Run the stateless steps of `model` on the window table `X`.

    Returns their features, and the rest of the model. With `fit`, both come from a fresh clone that
    keeps the window index.
    """
    steps, rest = split_stateless(clone_for_training(model) if fit else model)
    return FeatureTable.of(X).apply_steps(steps, fit=fit, n_jobs=n_jobs, cache=cache), rest


def clone_for_training(model: Any) -> Any:
    """Return an unfitted copy that keeps the window index and never trains on `unscored` rows."""
    model = clone(model)
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        model.steps[-1] = (name, clone_for_training(last))
        return model.set_output(transform="pandas")
    if is_search(model):
        if isinstance(model.estimator, Pipeline):
            model.estimator.set_output(transform="pandas")
        return model
    return WindowClassifier(model) if _is_stock_classifier(model) else model


def fit_rest(rest: Any, features: pd.DataFrame, y: pd.Series, no_signal: Array) -> Any:
    """Fit a clone of `rest` to features and labels. `no_signal` masks the rows without signal.

    A parameter search gets the patients as its groups, so that its inner folds separate them.
    """
    name, last = rest.steps[-1] if isinstance(rest, Pipeline) else ("", rest)
    groups = {}
    if is_search(last):
        if _is_stock_classifier(last.estimator):
            # A WindowClassifier would rename the grid's parameters, so drop the rows here.
            rows = np.flatnonzero((y != UNSCORED) & ~no_signal)
            features, y = features.iloc[rows], y.iloc[rows]
        groups[f"{name}__groups" if name else "groups"] = patients(y)
    return clone(rest).fit(features, y, **groups)


def predict(rest: Any, features: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """Return each row's state and its probabilities, from one pass through `rest`.

    The probabilities have one column per state, or no columns if the model gives none. `onset` is
    kept, whatever the model's `merge_onset`.
    """
    rest = with_onset(rest)
    states, probabilities = predict_with_probabilities(rest, features)
    if probabilities is None:
        return states, pd.DataFrame(index=range(len(states)))
    return states, pd.DataFrame(probabilities, columns=rest.classes_)


def final_step(model: Any) -> Any:
    """Return the estimator that gives the states, from inside any pipelines and searches."""
    if isinstance(model, Pipeline):
        return final_step(model[-1])
    return final_step(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def window_of(model: Any) -> float:
    """Return the window length, in seconds, that `model` was trained on; by default 2."""
    return getattr(final_step(model), "step_", DEFAULT_WINDOW)


def min_durations_of(model: Any) -> dict[str, float]:
    """Return the minimum durations of `model`, in seconds by state."""
    last = final_step(model)
    if isinstance(last, SuppressionThreshold):
        return {POSTICTAL: last.min_duration}
    return dict(getattr(last, "min_durations_", getattr(last, "min_durations", None)) or {})


def describe(model: Any) -> str:
    """Return a short description of `model`, made of the names of its steps."""
    if isinstance(model, Pipeline):
        return " > ".join(describe(step) for _, step in model.steps if hasattr(step, "fit"))
    if isinstance(model, FeatureUnion):
        return " + ".join(describe(step) for _, step in model.transformer_list)
    inner = getattr(model, "estimator", None)
    return type(model).__name__ + ("" if inner is None else f"({describe(inner)})")


def _no_signal_mask(step: Any, values: Array) -> Array:
    """Mask of the windows without signal, judged from the features that `step` computed."""
    missing = np.isnan(values)
    if isinstance(step, ChannelFeatures):  # One channel with signal is enough.
        return np.asarray(missing.all(axis=1))
    return np.asarray(missing.any(axis=1) | ~values.any(axis=1))


def _is_stock_classifier(model: Any) -> bool:
    """Tell whether `model` ends in a classifier that treats each window on its own."""
    last = model[-1] if isinstance(model, Pipeline) else model
    return is_classifier(last) and not isinstance(last, SequenceClassifier)


def _is_stateless(step: Any) -> bool:
    if isinstance(step, Pipeline | FeatureUnion):
        parts = step.steps if isinstance(step, Pipeline) else step.transformer_list
        return all(_is_stateless(part) for _, part in parts)
    return isinstance(step, StatelessTransformer)
