"""What a run was made from: the model's parameters as text, and fingerprints of the data."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import FeatureUnion, Pipeline

from statecls._core.recording import Recording
from statecls._core.windowing import as_cohort, identities
from statecls._runtime.progress import track
from statecls.models.files import is_absolute_path


def parameters(estimator: Any, prefix: str = "") -> dict[str, str]:
    """Each step's class and parameters, under the names that `set_params` takes."""
    own = estimator.get_params(deep=False)
    if isinstance(estimator, Pipeline):
        own = dict(estimator.steps)
    elif isinstance(estimator, FeatureUnion):
        own = dict(estimator.transformer_list) | {"transformer_weights": own["transformer_weights"]}
    flat = {prefix.removesuffix("__") or "estimator_class": type(estimator).__name__}
    for name, value in own.items():
        if _is_estimator(value):
            flat |= parameters(value, f"{prefix}{name}__")
        else:
            flat[prefix + name] = as_text(value)
    return flat


def chosen_parameters(model: Any) -> dict[str, str]:
    """What a fitted parameter search settled on, as `best__<name>`; nothing for other models."""
    last = model.steps[-1][1] if isinstance(model, Pipeline) else model
    return {f"best__{name}": as_text(v) for name, v in getattr(last, "best_params_", {}).items()}


def as_text(value: Any) -> str:
    """`value` on one line, the same in every process, with any path cut down to its last name."""
    if isinstance(value, os.PathLike) or is_absolute_path(value):
        return PureWindowsPath(value).name
    if isinstance(value, np.ndarray | np.generic):
        return as_text(value.tolist())
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_text(k)}: {as_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(as_text, value)) + "]"
    if hasattr(value, "location") and hasattr(value, "cache"):  # A joblib.Memory prints its path.
        return type(value).__name__
    text = getattr(value, "__name__", None) or str(value)
    return " ".join(re.sub(r" at 0x[0-9a-fA-F]+", "", text).split())


def fingerprints(recordings: Recording | Iterable[Recording]) -> pd.DataFrame:
    """One row per recording: who and how long it is, and the SHA-256 of samples and of labels."""
    cohort = as_cohort(recordings)
    named = zip(cohort, identities(cohort), strict=True)
    return pd.DataFrame(
        {
            "patient": patient,
            "recording": name,
            "seconds": recording.duration,
            "sfreq": recording.sfreq,
            "channels": len(recording.signals),
            "signal_sha256": recording.fingerprint(),
            "labels_sha256": _sha256(
                [(f"{start:.6f}", f"{end:.6f}", state) for start, end, state in recording.events]
            ),
        }
        for recording, (patient, name) in track(named, "Fingerprints", len(cohort))
    )


def cohort_fingerprint(table: pd.DataFrame) -> str:
    """One SHA-256 of samples, labels and who shares a patient; names and order do not count."""
    pairs = table["signal_sha256"] + table["labels_sha256"]
    return _sha256(sorted(sorted(own) for _, own in pairs.groupby(table["patient"])))


def _sha256(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)
