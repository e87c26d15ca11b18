"""`classify`: the states of one recording."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from statecls._core.recording import Recording
from statecls._core.states import UNSCORED
from statecls._core.types import PathLike
from statecls._core.windowing import windows
from statecls.errors import InputError, warn
from statecls.evaluation.tracking.addresses import address_label, is_model_address, model_file
from statecls.evaluation.tracking.locations import Tracking
from statecls.io import read
from statecls.models import Decoding, load_model, seizure_pipeline
from statecls.models.decoding import decode
from statecls.models.files import model_info
from statecls.models.pipelines import describe, split_stateless, window_of
from statecls.models.settings import with_sensitivity

_UNTRAINED = "This model is not trained: fit it first, with statecls.train."


def classify(
    recording: PathLike | Recording | Any,
    model: Any = None,
    *,
    sensitivity: float | None = None,
    channel: str | Sequence[str] | None = None,
    tracking: Tracking = True,
) -> Decoding:
    """Find which state a recording is in, window by window.

    Parameters
    ----------
    recording
        A `Recording`, an `mne.io.Raw`, or the path of a file.
    model
        A fitted pipeline, a model file, or an MLflow address such as `runs:/<id>/model` or
        `models:/<name>/<version>`. By default it is `seizure_pipeline()` as it is shipped.
    sensitivity
        Between 0 and 1, in place of the model's own, which is 0.5 by default. Higher values miss
        fewer seizures, and raise more false alarms.
    channel
        The name of the channel to use, or several; by default all that record the brain.
    tracking
        The MLflow store in which a model's address is looked up: a folder or a tracking URI. By
        default it is the one to which `train` and `evaluate` log.

    Returns
    -------
    Decoding
        Its `seizures` is the table of seizures, each with the suppression after it.

    See Also
    --------
    classify_cohort : The same for many files.

    Examples
    --------
    >>> import statecls
    >>> recording = statecls.simulate.seizure_recording(300)
    >>> decoding = statecls.classify(recording)
    >>> len(decoding.seizures)
    1
    """
    if not isinstance(recording, Recording):
        recording = read(recording, channel=channel)
    elif channel is not None:
        recording = recording.pick(channel)
    return decode_recording(recording, *fitted_model(model, sensitivity, tracking))


def decode_recording(recording: Recording, model: Any, window: float) -> Decoding:
    """The work of `classify`, once the recording and the model are loaded."""
    try:
        (decoding,) = decode(model, windows(recording, window))
    except NotFittedError:
        raise InputError(_UNTRAINED) from None
    if decoding.states.states == [UNSCORED]:
        raise InputError(
            f"Every window of {decoding.name} is flat or holds a NaN: choose another channel, "
            "or interpolate single lost samples."
        )
    if seconds := decoding.states.durations(UNSCORED).sum():
        warn(f"{decoding.name} has no signal for {seconds:g} s, which are left unscored.")
    return decoding


def fitted_model(
    model: Any, sensitivity: float | None, tracking: Tracking = True
) -> tuple[Any, float]:
    """The pipeline that a `model` argument stands for, and the length of its windows in seconds."""
    if isinstance(model, str | os.PathLike):
        with model_file(model, tracking) as file:
            model, window = load_model(file), model_info(file)["window"]
    else:
        model = seizure_pipeline() if model is None else model
        window = window_of(model)
    return model if sensitivity is None else with_sensitivity(model, sensitivity), window


def check_trained(model: Any) -> None:
    """Refuse a model that cannot predict yet, before any recording is blamed for it."""
    split_stateless(model)
    try:
        check_is_fitted(model)
    except NotFittedError:
        raise InputError(_UNTRAINED) from None


def model_name(model: Any, sensitivity: float | None) -> str:
    """How a report names the `model` argument. It holds no folder, which might name a patient."""
    if isinstance(model, str | os.PathLike):
        name = address_label(model) if is_model_address(model) else Path(model).name
    else:
        name = "default" if model is None else describe(model)
    return name if sensitivity is None else f"{name}, at sensitivity {sensitivity:g}"
