"""What `mlflow.pyfunc.load_model` returns for a logged model.

Logged models name this module in their `MLmodel` file, so it must not move.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.errors import InputError
from statecls.evaluation.tracking.model_folder import EXAMPLE_PATH, MODEL_FILE
from statecls.io import read
from statecls.models import load_model
from statecls.models.files import model_info
from statecls.simulate import seizure_recording
from statecls.workflows.classification import decode_recording

_EXAMPLE_SECONDS, _EXAMPLE_SFREQ = 300, 512


def _load_pyfunc(path: str) -> "_LoggedModel":
    """MLflow calls this, by this name, with the model's folder."""
    file = Path(path, MODEL_FILE)
    return _LoggedModel(load_model(file), model_info(file)["window"])


@dataclass(frozen=True)
class _LoggedModel:
    pipeline: Any
    window: float

    def get_raw_model(self) -> Any:
        """The scikit-learn pipeline."""
        return self.pipeline

    def predict(self, table: pd.DataFrame, params: object = None) -> pd.DataFrame | Array:
        """The episodes of each file in a table of paths, or a window table's state per row."""
        if "source" in table and "path" not in table:
            return self.pipeline.predict(table)
        if "path" not in table or table["path"].isna().any():
            raise InputError(
                "The model needs a table with a recording's file in each row of the column "
                "'path', or the result of statecls.windows()."
            )
        # MLflow turns {"path": [a, b]} into one row that holds the list.
        files = table.explode("path").dropna(subset="path").to_dict("records")
        episodes = [
            (str(file["path"]), start, end - start, state)
            for file in files
            for start, end, state in decode_recording(
                _read(file["path"], file.get("channel")), self.pipeline, self.window
            ).states.merge_onset()
        ]
        return pd.DataFrame(episodes, columns=["path", "onset", "duration", "state"])


def _read(path: Any, channel: Any) -> Recording:
    if path == EXAMPLE_PATH:
        return seizure_recording(_EXAMPLE_SECONDS, sfreq=_EXAMPLE_SFREQ)
    # An empty cell arrives as NaN or None.
    return read(path, channel=channel if isinstance(channel, str | list) and channel else None)
