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
    settings = estimator.get_params(deep=False)
    if isinstance(estimator, Pipeline):
        settings = dict(estimator.steps)
    elif isinstance(estimator, FeatureUnion):
        settings = dict(estimator.transformer_list) | {
            "transformer_weights": settings["transformer_weights"]
        }
    flat = {prefix.removesuffix("__") or "estimator_class": type(estimator).__name__}
    for name, value in settings.items():
        if _is_estimator(value):
            flat |= parameters(value, f"{prefix}{name}__")
        else:
            flat[prefix + name] = as_text(value)
    return flat


def chosen_parameters(model: Any) -> dict[str, str]:
    """The values that a fitted search chose, as `best__<name>`; empty for other models."""
    last = model.steps[-1][1] if isinstance(model, Pipeline) else model
    return {f"best__{name}": as_text(v) for name, v in getattr(last, "best_params_", {}).items()}


def as_text(value: Any) -> str:
    """`value` as one line of text, which is the same in every process and on every computer.

    Memory addresses are removed, and a path is reduced to its file name.
    """
    if isinstance(value, os.PathLike) or is_absolute_path(value):
        return PureWindowsPath(value).name  # A Windows path splits at both kinds of slash.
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
    """One row per recording: its identity and size, and the SHA-256 of its samples and labels."""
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
    """One SHA-256 for a table of `fingerprints`.

    It depends on the samples, the labels, and which recordings belong to the same patient. It
    does not depend on names or order.
    """
    hashes = table["signal_sha256"] + table["labels_sha256"]
    return _sha256(sorted(sorted(group) for _, group in hashes.groupby(table["patient"])))


def _sha256(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)
