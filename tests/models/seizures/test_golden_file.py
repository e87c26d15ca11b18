"""A stored `seizure_pipeline()` keeps loading, and keeps its predictions.

The model was trained on `seizure_recording(300, sfreq=200, n_channels=2, seed=3)`. Its expected
output is for the simulated samples in format-1.npz. Never regenerate these files.
"""

from pathlib import Path

import numpy as np
import pytest

import statecls
from statecls.models import load_model, seizure_pipeline
from statecls.models.seizures import network

GOLDEN = Path(__file__).parents[1] / "golden"


@pytest.fixture(scope="module")
def X():
    with np.load(GOLDEN / "format-1.npz") as stored:
        return statecls.windows(statecls.Recording(stored["samples"], float(stored["sfreq"])))


def test_the_stored_model_predicts_as_it_did_without_the_shipped_network(X, monkeypatch):
    untrained = seizure_pipeline().set_params(model__merge_onset=False).predict_proba(X)
    monkeypatch.delattr(network, "load_shipped_network")  # A later release may refit it.
    model = load_model(GOLDEN / "seizures-format-1.statecls")
    with np.load(GOLDEN / "seizures-format-1.npz") as expected:
        np.testing.assert_array_equal(model.predict(X), expected["states"])
        np.testing.assert_allclose(model.predict_proba(X), expected["probabilities"], atol=0.01)
        # Training matters here, so a file that lost what it had learned would fail above.
        assert np.abs(untrained - expected["probabilities"]).max() > 0.02
    assert model[-1].min_durations_ == {"ictal": 6, "postictal": 4}
