"""Changing the sensitivity or the minimum seizure duration of a model, for the commands."""

from copy import deepcopy
from typing import Any

from statecls._core.checks import check_positive
from statecls._core.states import ICTAL
from statecls.errors import InputError
from statecls.models.pipelines import final_step
from statecls.models.seizures.seizure_hmm import SeizureHMM, check_sensitivity


def with_sensitivity(model: Any, sensitivity: float) -> Any:
    """Return a copy of the fitted `model` that reports seizures at this `sensitivity`."""
    check_sensitivity(sensitivity)
    model = deepcopy(model)
    estimator = final_step(model)
    if not isinstance(estimator, SeizureHMM):
        raise InputError(
            f"A {type(estimator).__name__} has no sensitivity to set: leave that option out, or "
            "use a model trained from the default preset."
        )
    estimator.sensitivity = sensitivity
    return model


def with_min_duration(model: Any, seconds: float) -> Any:
    """Return a copy of the unfitted `model` whose seizures last at least `seconds`."""
    check_positive("min_duration", seconds)
    model = deepcopy(model)
    settings = model.get_params() if hasattr(model, "get_params") else {}
    names = [name for name in settings if name.rpartition("__")[2] == "min_durations"]
    if not names:
        raise InputError(
            "This model has no minimum seizure duration to set: leave that option out, or end the "
            "pipeline in SeizureHMM, StateHMM or SmoothedClassifier."
        )
    return model.set_params(**{name: {**(settings[name] or {}), ICTAL: seconds} for name in names})
