"""The step from windows to features, recording by recording: in workers, and through the cache."""

from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from sklearn.base import clone

from statecls._core.windowing import by_source
from statecls._runtime.held_warnings import hold_warnings
from statecls._runtime.workers import parallel_map
from statecls.models.cache import FeatureCache


def features_by_recording(
    step: Any, X: pd.DataFrame, fit: bool, n_jobs: int | None, cache: FeatureCache | None
) -> Any:
    """What the stateless `step` gives for the window table `X`."""
    groups = [rows for _, rows in by_source(X)]
    if fit:  # It learns only its columns, which any one recording shows.
        with hold_warnings(), parallel_config(backend="sequential"):
            step.fit(X.iloc[min(groups, key=len)])
    jobs = ((step, _alone(X.iloc[rows]), fit, cache) for rows in groups)
    try:
        parts = parallel_map(_features, jobs, "Features", len(groups), n_jobs)
    finally:
        if cache is not None:
            cache.tidy()
    order = np.argsort(np.concatenate(groups))
    if isinstance(parts[0], pd.DataFrame):
        return pd.concat(parts, ignore_index=True).iloc[order].set_axis(X.index)
    return np.concatenate(parts)[order]


def _alone(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the rest of the cohort's index, which need not travel."""
    return rows.set_axis(rows.index.remove_unused_levels())


def _features(step: Any, X: pd.DataFrame, fit: bool, cache: FeatureCache | None) -> Any:
    def compute() -> Any:
        return clone(step).fit_transform(X) if fit else step.transform(X)

    return compute() if cache is None else cache.features(step, X, compute)
