import pytest

import statecls
from statecls.io import write_cohort


@pytest.fixture(autouse=True)
def _fresh_mlflow_settings(monkeypatch):
    """Undo `mlflow.set_tracking_uri` and `mlflow.set_experiment` after each test."""
    import mlflow

    monkeypatch.setattr(mlflow.tracking.fluent, "_active_experiment_id", None)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "0")  # So that monkeypatch removes a later value.
    monkeypatch.delenv("MLFLOW_EXPERIMENT_ID")
    yield
    mlflow.set_tracking_uri(None)


@pytest.fixture(scope="session")
def ward(tmp_path_factory):
    """The table of two short recordings, in a folder whose parent is named after a patient."""
    folder = tmp_path_factory.mktemp("Jane_Roe") / "ward"
    return write_cohort(statecls.simulate.seizure_cohort(2, duration=300), folder)
