"""A pipeline in two parts: features that need no training, and the rest, which does.

The first part treats each recording alone and never sees a label, so it is computed once,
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
from statecls.models.base import SequenceClassifier
from statecls.models.cache import FeatureCache
from statecls.models.extraction import features_by_recording
from statecls.models.seizures.seizure_hmm import SeizureHMM
from statecls.models.threshold import SuppressionThreshold
from statecls.models.wrappers import WindowClassifier


@dataclass(frozen=True)
class FeatureTable:
    """Windows, their features, which have no signal, and the named steps that made the features."""

    windows: pd.DataFrame
    features: pd.DataFrame
    silent: Array
    steps: list[tuple[str, Any]]

    @classmethod
    def of(cls, X: pd.DataFrame) -> Self:
        """The window table itself, before any step."""
        return cls(X, X, np.zeros(len(X), dtype=bool), [])

    def through(
        self,
        steps: list[tuple[str, Any]],
        *,
        fit: bool,
        n_jobs: int | None = None,
        cache: FeatureCache | None = None,
    ) -> Self:
        """The table after these further steps. Workers and cache serve the one that reads."""
        features, silent, todo = self.features, self.silent, [step for _, step in steps]
        while todo:
            step, from_signal = todo.pop(0), features is self.windows
            if isinstance(step, ChannelFeatures) and todo and isinstance(todo[0], ChannelPooling):
                # Pooled recording by recording, so that a cohort's channels are never all held.
                both = make_pipeline(step, todo.pop(0))
                features = features_by_recording(both, features, False, n_jobs, cache)
                step = both
            elif from_signal and (cache is not None or not is_serial(n_jobs)):
                features = features_by_recording(step, features, fit, n_jobs, cache)
            else:
                features = step.fit_transform(features) if fit else step.transform(features)
            if from_signal:
                silent = _without_signal(step, np.asarray(features))
        return replace(self, features=features, silent=silent, steps=[*self.steps, *steps])

    def take(self, rows: Array) -> Self:
        """The same table with only these rows."""
        windows, features = self.windows.iloc[rows], self.features.iloc[rows]
        return replace(self, windows=windows, features=features, silent=self.silent[rows])

    def then(self, rest: Any) -> Any:
        """The whole model, from windows to states, that `rest` is the end of."""
        return Pipeline([*self.steps, *rest.steps]) if self.steps else rest


def split(model: Any) -> tuple[list[tuple[str, Any]], Any]:
    """The leading steps of `model` that learn nothing, and the pipeline that is left."""
    if not hasattr(model, "predict"):
        raise InputError(
            f"A {type(model).__name__} that cannot predict is no model: give a pipeline that "
            "ends in a classifier, such as statecls.models.seizure_pipeline()."
        )
    if not isinstance(model, Pipeline):
        return [], model
    count = next(i for i, (_, step) in enumerate(model.steps) if not _is_stateless(step))
    return model.steps[:count], model[count:]


def extract(
    model: Any,
    X: pd.DataFrame,
    *,
    fit: bool,
    n_jobs: int | None = None,
    cache: FeatureCache | None = None,
) -> tuple[FeatureTable, Any]:
    """Run the stateless part of `model` on the window table; returns it and the rest.

    With `fit`, both are fresh clones that keep the window index.
    """
    steps, rest = split(prepared(model) if fit else model)
    return FeatureTable.of(X).through(steps, fit=fit, n_jobs=n_jobs, cache=cache), rest


def prepared(model: Any) -> Any:
    """An unfitted copy that keeps the window index, and keeps `unscored` out of training."""
    model = clone(model)
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        model.steps[-1] = (name, prepared(last))
        return model.set_output(transform="pandas")
    if _is_search(model):
        if isinstance(model.estimator, Pipeline):
            model.estimator.set_output(transform="pandas")
        return model
    return WindowClassifier(model) if _is_stock_classifier(model) else model


def fit_rest(rest: Any, features: pd.DataFrame, y: pd.Series, silent: Array) -> Any:
    """Fit a clone of `rest` to features and labels. A parameter search is told the patients."""
    name, last = rest.steps[-1] if isinstance(rest, Pipeline) else ("", rest)
    groups = {}
    if _is_search(last):
        if _is_stock_classifier(last.estimator):  # Wrapping it would rename the grid's parameters.
            rows = np.flatnonzero((y != UNSCORED) & ~silent)
            features, y = features.iloc[rows], y.iloc[rows]
        groups[f"{name}__groups" if name else "groups"] = patients(y)
    return clone(rest).fit(features, y, **groups)


def predict(rest: Any, features: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """Each row's state, and its probabilities by state: no columns, if the model has none."""
    if isinstance(rest, Pipeline) and len(rest) == 1:
        rest = rest[0]
    if isinstance(rest, SeizureHMM):  # It decodes once for both.
        states, probabilities = rest.decode(features)
        return states, pd.DataFrame(probabilities, columns=rest.classes_)
    states = np.asarray(rest.predict(features))
    if not hasattr(rest, "predict_proba"):
        return states, pd.DataFrame(index=range(len(states)))
    return states, pd.DataFrame(rest.predict_proba(features), columns=rest.classes_)


def final_step(model: Any) -> Any:
    """The estimator that gives the states, inside any pipelines and fitted searches."""
    if isinstance(model, Pipeline):
        return final_step(model[-1])
    return final_step(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def window_of(model: Any) -> float:
    """The length of the windows that `model` was trained on; 2 s if it does not say."""
    return getattr(final_step(model), "step_", DEFAULT_WINDOW)


def min_durations_of(model: Any) -> dict[str, float]:
    """By state, the seconds below which `model` reports no episode."""
    last = final_step(model)
    if isinstance(last, SuppressionThreshold):
        return {POSTICTAL: last.min_duration}
    return dict(getattr(last, "min_durations_", getattr(last, "min_durations", None)) or {})


def describe(model: Any) -> str:
    """A short name made of the model's steps."""
    if isinstance(model, Pipeline):
        return " > ".join(describe(step) for _, step in model.steps if hasattr(step, "fit"))
    if isinstance(model, FeatureUnion):
        return " + ".join(describe(step) for _, step in model.transformer_list)
    inner = getattr(model, "estimator", None)
    return type(model).__name__ + ("" if inner is None else f"({describe(inner)})")


def _without_signal(step: Any, values: Array) -> Array:
    """Which rows of the features that `step` measured come from no signal."""
    lost = np.isnan(values)
    if isinstance(step, ChannelFeatures):  # Its other channels may still have signal.
        return np.asarray(lost.all(axis=1))
    return np.asarray(lost.any(axis=1) | ~values.any(axis=1))


def _is_search(model: Any) -> bool:
    return hasattr(model, "estimator") and hasattr(model, "cv") and hasattr(model, "refit")


def _is_stock_classifier(model: Any) -> bool:
    last = model[-1] if isinstance(model, Pipeline) else model
    return is_classifier(last) and not isinstance(last, SequenceClassifier)


def _is_stateless(step: Any) -> bool:
    if isinstance(step, Pipeline | FeatureUnion):
        parts = step.steps if isinstance(step, Pipeline) else step.transformer_list
        return all(_is_stateless(part) for _, part in parts)
    return isinstance(step, StatelessTransformer)
