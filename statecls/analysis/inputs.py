"""The recording and the model that an analysis is given, as objects or as files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.io import read
from statecls.models import load_model


def as_recording(source: Recording | PathLike, reading: Mapping[str, Any]) -> Recording:
    """`source` if it is a recording; or else its file, read with the arguments in `reading`."""
    if not isinstance(source, Recording):
        return read(source, **reading)
    refuse_reading_options(reading)
    return source


def refuse_reading_options(reading: Mapping[str, Any]) -> None:
    """Refuse the arguments for reading a file, where the input has been read already."""
    if reading:
        raise InputError(
            f"{next(iter(reading))}= does not apply to a Recording: check its spelling, or give "
            "the path of the file instead."
        )


def as_model(model: Any) -> tuple[Any, Path | None]:
    """The fitted model, and the file that it was loaded from if `model` is a path."""
    if isinstance(model, str | os.PathLike):
        return load_model(model), Path(model)
    return model, None


def seizure_source(recording: Recording, model: Any, model_file: Path | None) -> str:
    """Name the source of the seizures that `states_of(recording, model)` gives."""
    if model_file is not None:
        return model_file.name
    if model is not None:
        return "given model"
    return "labels" if len(recording.events) else "default classifier"
