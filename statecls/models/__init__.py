"""Models of brain state, ready pipelines, and model files."""

from statecls.models.bursts.segmenters import ContrastThreshold, MarkedThreshold
from statecls.models.decoding import Decoding
from statecls.models.files import load_model, save_model
from statecls.models.hmm.state_hmm import StateHMM
from statecls.models.presets import (
    burst_pipeline,
    default_pipeline,
    published_pipeline,
    seizure_pipeline,
)
from statecls.models.seizures.seizure_hmm import SeizureHMM
from statecls.models.threshold import SuppressionThreshold
from statecls.models.wrappers import SmoothedClassifier, WindowClassifier

__all__ = [
    "ContrastThreshold",
    "Decoding",
    "MarkedThreshold",
    "SeizureHMM",
    "SmoothedClassifier",
    "StateHMM",
    "SuppressionThreshold",
    "WindowClassifier",
    "burst_pipeline",
    "default_pipeline",
    "load_model",
    "published_pipeline",
    "save_model",
    "seizure_pipeline",
]
