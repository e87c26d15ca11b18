"""The files that make a folder with a model file into an MLflow model."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from statecls import __version__
from statecls.models.files import trusted_types

MODEL_FILE = "model.statecls"
MODEL_PATH = "model"
"""Where a run keeps its model, as in `runs:/<id>/model`."""

EXAMPLE_PATH = "simulated:seizure"
"""The `path` of the input example. It stands for a simulated recording, and so works anywhere."""

# Every logged model names this module, so it must stay importable.
_LOADER_MODULE = "statecls.workflows.pyfunc"


def describe_model(folder: Path, run_id: str, model_id: str, window: float) -> None:
    """Write what MLflow's own loaders need beside the model file, which is a skops archive."""
    from mlflow.models import Model

    description = Model(
        run_id=run_id,
        model_id=model_id,
        signature=_signature(),
        saved_input_example_info=_write_input_example(folder),
        metadata={"window": float(window)},
    )
    description.add_flavor(
        "sklearn",
        pickled_model=MODEL_FILE,  # MLflow's name for the file, whatever its format.
        serialization_format="skops",
        skops_trusted_types=trusted_types(),
        sklearn_version=version("scikit-learn"),
    )
    description.add_flavor(
        "python_function",
        loader_module=_LOADER_MODULE,
        model_path=MODEL_FILE,
        python_version=platform.python_version(),
    )
    description.save(str(folder / "MLmodel"))
    pins = [f"{name}=={version(name)}\n" for name in ("numpy", "scikit-learn", "skops")]
    (folder / "requirements.txt").write_text("".join([f"statecls=={__version__}\n", *pins]))


def _signature() -> Any:
    """A table of paths goes in, and the episodes come out.

    MLflow drops the columns that a signature lacks. So the window table's two columns are listed
    too, and no column can be required.
    """
    from mlflow.models import ModelSignature
    from mlflow.types.schema import AnyType, ColSpec, Schema

    inputs = {"path": "string", "channel": "string", "source": AnyType(), "duration": "double"}
    outputs = {"path": "string", "onset": "double", "duration": "double", "state": "string"}
    return ModelSignature(
        Schema([ColSpec(kind, name, required=False) for name, kind in inputs.items()]),
        Schema([ColSpec(kind, name) for name, kind in outputs.items()]),
    )


def _write_input_example(folder: Path) -> dict[str, str]:
    """Write the example as a table and as a request, and return its entry for `MLmodel`."""
    table = {"columns": ["path"], "data": [[EXAMPLE_PATH]]}
    table_file, request_file = "input_example.json", "serving_input_example.json"
    (folder / table_file).write_text(json.dumps(table))
    (folder / request_file).write_text(json.dumps({"dataframe_split": table}, indent=2))
    return {
        "artifact_path": table_file,
        "serving_input_path": request_file,
        "type": "dataframe",
        "pandas_orient": "split",
    }
