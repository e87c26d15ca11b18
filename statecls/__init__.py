"""Which state a brain is in, and for how long. Research software, not a medical device."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from statecls._runtime import moved

if TYPE_CHECKING:
    from statecls._core.recording import Recording
    from statecls._core.states import StateSequence
    from statecls._core.windowing import labels, patients, windows
    from statecls.errors import DataWarning, InputError
    from statecls.io import read, read_cohort
    from statecls.studies import run_study
    from statecls.workflows import classify
    from statecls.workflows.jobs import evaluate, train

__version__ = "0.1.0"
__all__ = [
    "DataWarning",
    "InputError",
    "Recording",
    "StateSequence",
    "classify",
    "evaluate",
    "labels",
    "patients",
    "read",
    "read_cohort",
    "run_study",
    "train",
    "windows",
]

# This is patient data. MLflow reads the variable when it is imported, so it is set this early.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
moved.install_finder()

# Names load on first use, which keeps `import statecls` and `statecls --help` instant.
_EXPORTS = {
    "errors": ["DataWarning", "InputError"],
    "io": ["read", "read_cohort"],
    "_core.recording": ["Recording"],
    "_core.states": ["StateSequence"],
    "studies": ["run_study"],
    "_core.windowing": ["labels", "patients", "windows"],
    "workflows": ["classify", "evaluate", "train"],
}
_PARTS = [
    "analysis",
    "dsp",
    "evaluation",
    "features",
    "io",
    "live",
    "models",
    "montages",
    "report",
    "simulate",
    "stats",
    "studies",
]


def __getattr__(name: str) -> Any:
    if name in _PARTS or f"statecls.{name}" in moved.MOVED:
        return import_module(f"statecls.{name}")
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f"statecls.{module}"), name)
    raise AttributeError(f"module 'statecls' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PARTS])
