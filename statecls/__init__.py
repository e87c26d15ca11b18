"""Which state a brain is in, and for how long. Research software, not a medical device."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from statecls._runtime import hooks, moved
from statecls._runtime.version import VERSION

if TYPE_CHECKING:
    from statecls._core.recording import Recording
    from statecls._core.states import StateSequence
    from statecls._core.windowing import labels, patients, windows
    from statecls.errors import DataWarning, InputError
    from statecls.io import read, read_cohort
    from statecls.studies import run_study
    from statecls.workflows import classify, classify_cohort, evaluate, train

__version__ = VERSION
__all__ = [
    "DataWarning",
    "InputError",
    "Recording",
    "StateSequence",
    "classify",
    "classify_cohort",
    "evaluate",
    "labels",
    "patients",
    "read",
    "read_cohort",
    "run_study",
    "train",
    "windows",
]

# statecls handles patient data, so MLflow's telemetry is off unless the user turns it on.
# MLflow reads this variable when it is first imported, so it has to be set here.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
moved.install_finder()

# Each module's exported names. They are imported on first use, which keeps `import statecls`
# and `statecls --help` fast.
_EXPORTS = {
    "errors": ["DataWarning", "InputError"],
    "io": ["read", "read_cohort"],
    "_core.recording": ["Recording"],
    "_core.states": ["StateSequence"],
    "studies": ["run_study"],
    "_core.windowing": ["labels", "patients", "windows"],
    "workflows": ["classify", "classify_cohort", "evaluate", "train"],
}
_SUBPACKAGES = [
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


def _read_annotations(annotations: Any, recording: "Recording") -> "StateSequence":
    """Let `Recording` take `mne.Annotations`, although the label reader is a layer above it."""
    from statecls.io import read_events

    return read_events(annotations, recording=recording)


hooks.read_annotations = _read_annotations


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES or f"statecls.{name}" in moved.MOVED:
        return import_module(f"statecls.{name}")
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f"statecls.{module}"), name)
    raise AttributeError(f"module 'statecls' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
