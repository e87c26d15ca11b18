"""The small neural network that tells seizure windows from others, stored as plain arrays."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.errors import InputError

SHIPPED = "network.json"
_Z_LIMIT = 3.0  # Inputs are clipped at this many SDs. Beyond it, the network would extrapolate.
_KEY_SAMPLES = 4096  # The number of samples that identify a recording.
_BLOCK_ROWS = 8192  # Rows are processed in blocks, to limit memory.


@cache
def load_shipped_network() -> dict[str, Any]:
    """Load the package's file: the `network`, and the keys of the recordings `fitted_to`."""
    content = json.loads(files(__package__).joinpath(SHIPPED).read_text(encoding="utf-8"))
    network = {name: np.array(value) for name, value in content["network"].items()}
    return content | {"network": network}


def standardised(network: Mapping[str, Array], X: pd.DataFrame) -> Array:
    """Return the network's inputs: the columns of `X` that it uses, as clipped z-scores."""
    columns = network["columns"].tolist()
    if missing := [name for name in columns if name not in X.columns]:
        raise InputError(
            f"The shipped seizure network needs the column {missing[0]!r}: use the features of "
            "seizure_pipeline(), or give SeizureHMM an estimator to fit to your own."
        )
    scaled = X[columns].to_numpy(float) - network["centre"]
    scaled /= network["scale"]
    return np.clip(scaled, -_Z_LIMIT, _Z_LIMIT, out=scaled)


def log_odds(network: Mapping[str, Array], inputs: Array) -> Array:
    """Return the log odds of a seizure for each row of the `standardised` inputs."""
    result = np.empty(len(inputs))
    for start in range(0, len(inputs), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        hidden = np.maximum(inputs[rows] @ network["hidden_weights"] + network["hidden_bias"], 0)
        result[rows] = hidden @ network["output_weights"] + network["output_bias"]
    return result


def recording_key(recording: Recording) -> str:
    """Return a short hash of a recording's first samples, as listed in `fitted_to`."""
    first = recording.available[0]
    samples = first.read(0, min(_KEY_SAMPLES, first.n_samples)).astype("<f4")
    return hashlib.sha256(samples.tobytes()).hexdigest()[:12]
