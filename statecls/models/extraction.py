"""Computing features one recording at a time, in parallel workers and through the cache."""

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
    """Apply the stateless transformer `step` to the window table `X`, keeping the row order."""
    groups = [rows for _, rows in by_source(X)]
    if fit:  # The step learns only its column names, so the shortest recording is enough.
        with hold_warnings(), parallel_config(backend="sequential"):
            step.fit(X.iloc[min(groups, key=len)])
    jobs = ((step, _drop_unused_index(X.iloc[rows]), fit, cache) for rows in groups)
    try:
        parts = parallel_map(_recording_features, jobs, "Features", len(groups), n_jobs)
    finally:
        if cache is not None:
            cache.remove_partial_files()
    order = np.argsort(np.concatenate(groups))
    if isinstance(parts[0], pd.DataFrame):
        return pd.concat(parts, ignore_index=True).iloc[order].set_axis(X.index)
    return np.concatenate(parts)[order]


def _drop_unused_index(rows: pd.DataFrame) -> pd.DataFrame:
    """Remove the other recordings' index labels, so that they are not sent to a worker."""
    return rows.set_axis(rows.index.remove_unused_levels())


def _recording_features(step: Any, X: pd.DataFrame, fit: bool, cache: FeatureCache | None) -> Any:
    def compute() -> Any:
        return clone(step).fit_transform(X) if fit else step.transform(X)

    return compute() if cache is None else cache.features(step, X, compute)
