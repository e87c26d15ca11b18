"""Programs written against release 0.1.0, and the files that it stored, keep working.

That release wrote every other file in this folder, from simulated patients. Never regenerate them.
"""

import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import typer

import statecls
from statecls._runtime.moved import MOVED
from statecls.cli import app

HERE = Path(__file__).parent
API = pd.read_csv(HERE / "api-0.1.0.tsv", sep="\t", keep_default_na=False)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def resolve(name):
    path, _, member = name.partition(":")
    module, _, attribute = path.rpartition(".")
    found = getattr(import_module(module), attribute)
    return getattr(found, member) if member else found


def accepts(function, parameters):
    """Whether the released calls still bind. `*name` is keyword-only, and `name=` optional."""
    signature, names = inspect.signature(function), [each.strip("*=") for each in parameters]
    positional = [each.strip("=") for each in parameters if not each.startswith("*")]
    required = [each.strip("*") for each in parameters if not each.endswith("=")]
    try:
        signature.bind(**dict.fromkeys(names))
        signature.bind(**dict.fromkeys(required))
    except TypeError:
        return False
    return list(signature.parameters)[: len(positional)] == positional


def test_every_name_takes_the_arguments_that_it_took():
    found = [(name, resolve(name), text.split()) for name, _, text in API.to_numpy()]
    assert [name for name, item, taken in found if taken and not accepts(item, taken)] == []


def test_every_name_is_still_in_the_module_that_defined_it():
    for name, module, _ in API[API["module"] != ""].to_numpy():
        assert getattr(import_module(module), name.rpartition(".")[2]) is resolve(name)


def test_every_command_keeps_its_flags():
    commands = typer.main.get_command(app).commands
    for name, *flags in map(str.split, (HERE / "commands-0.1.0.txt").read_text().splitlines()):
        known = {flag for each in commands[name].params for flag in each.opts + each.secondary_opts}
        assert set(flags) <= known


def test_an_old_path_gives_the_new_module_and_replaces_no_function():
    code = (
        "import importlib, statecls\n"
        "assert statecls.windowing.windows is statecls.windows\n"
        f"for old, new in {MOVED}.items():\n"
        "    assert importlib.import_module(old) is importlib.import_module(new)\n"
        "assert callable(statecls.dsp.dtf) and callable(statecls.analysis.comodulogram)\n"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def predicts_as_it_did(model, name):
    with np.load(HERE.parent / "models" / "golden" / "format-1.npz") as stored:
        recording = statecls.Recording(stored["samples"], float(stored["sfreq"]))
    X = statecls.windows(recording, 0.1 if name == "bursts" else 2)
    with np.load(HERE / "pipelines-0.1.0.npz") as states:
        return np.array_equal(model.predict(X), states[name])


@pytest.mark.filterwarnings("ignore::statecls.DataWarning")
@pytest.mark.skipif(pd.__version__ < "3", reason="pandas 3 wrote these pickles")
@pytest.mark.parametrize("name", ["default", "published", "smoothed", "bursts"])
def test_a_joblib_dump_loads_predicts_and_can_be_cloned(name):
    from sklearn.base import clone

    model = joblib.load(HERE / "pipelines-0.1.0.joblib")[name]
    assert predicts_as_it_did(model, name)
    assert clone(model).get_params().keys() == model.get_params().keys()


def test_a_logged_model_loads_through_mlflow():
    import mlflow.sklearn

    assert predicts_as_it_did(mlflow.sklearn.load_model(str(HERE / "mlflow-model")), "default")
