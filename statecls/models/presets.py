"""Ready-made pipelines from the window table to states."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from sklearn.pipeline import FeatureUnion, Pipeline

from statecls._core.checks import check_choice
from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL
from statecls._core.windowing import DEFAULT_WINDOW
from statecls.features import (
    BandAmplitude,
    BaselineScaler,
    ChannelFeatures,
    ChannelPooling,
    MovingAverage,
    PACFeatures,
    RecordingMinMaxScaler,
)
from statecls.features.envelopes import BURST_WINDOW, METHODS, BurstEnvelope, BurstFeatures
from statecls.models.bursts.segmenters import ContrastThreshold, MarkedThreshold
from statecls.models.hmm.state_hmm import StateHMM
from statecls.models.seizures.seizure_hmm import SeizureHMM

# The prior of `default_pipeline`. Each mean and SD is a natural logarithm of amplitude over
# baseline, for three features: |A sin(φ)| at 30-50 Hz, and the amplitude at 4-13 and 13-30 Hz.
# They are round numbers, chosen by inspecting the development recordings rather than estimated.
# docs/methods/models.md says what that means for the reported scores.
_ANCHORS = {
    INTERICTAL: {
        "duration": 20000.0,
        "weights": [0.8, 0.2],  # Baseline; and large deviations from it, mostly muscle.
        "means": [[0.0, 0.0, 0.0], [0.3, 0.0, 0.1]],
        "sds": [[0.3, 0.3, 0.3], [0.9, 0.6, 0.6]],
    },
    ONSET: {
        "duration": 10.0,
        "weights": [0.5, 0.5],  # Low-voltage fast activity; and a rhythm that builds up.
        "means": [[0.9, -0.7, 0.4], [0.7, 0.6, 0.7]],
        "sds": [[0.5, 0.6, 0.5], [0.5, 0.45, 0.45]],
    },
    ICTAL: {
        "duration": 50.0,
        "weights": [0.6, 0.4],  # About 3 times baseline in every band; and about 12 times.
        "means": [[1.2, 1.0, 1.3], [2.6, 2.2, 2.7]],
        "sds": [[0.6, 0.5, 0.5], [1.0, 0.8, 0.9]],
    },
    POSTICTAL: {
        "duration": 20.0,
        "weights": [0.8, 0.2],  # Under half of baseline; and the same under muscle.
        "means": [[-0.8, -1.0, -0.9], [1.8, -1.3, 1.0]],
        "sds": [[0.5, 0.6, 0.55], [1.0, 0.5, 1.0]],
    },
}


def seizure_pipeline(sensitivity: float = 0.5) -> Pipeline:
    """Build the pipeline that is used when no model is named. It finds seizures and suppression.

    It takes any number of channels in any montage. It predicts without training, and `fit` adapts
    it to your labels. `predict` counts `onset` as part of its seizure, as labels do; to see that
    state, use `statecls.classify`, or `set_params(model__merge_onset=False)`.

    Parameters
    ----------
    sensitivity
        Between 0 and 1. Higher values miss fewer seizures, and raise more false alarms.

    Returns
    -------
    Pipeline
        The steps `channels`, `pooling`, `context` and `model`.

    Examples
    --------
    >>> import statecls
    >>> from statecls.models import seizure_pipeline
    >>> recording = statecls.simulate.seizure_recording(300, sfreq=200, seed=1)
    >>> states = seizure_pipeline().predict(statecls.windows(recording))
    >>> len(states), "ictal" in states
    (150, True)
    """
    steps = [
        ("channels", ChannelFeatures()),
        ("pooling", ChannelPooling()),
        ("context", MovingAverage()),
        ("model", SeizureHMM(sensitivity=sensitivity, merge_onset=True)),
    ]
    return Pipeline(steps).set_output(transform="pandas")


def default_pipeline() -> Pipeline:
    """Build a simpler seizure detector, which looks for a sustained rise in amplitude.

    It uses one channel, or the median of several. It predicts without training, and `fit` moves it
    towards your data. Despite its name, the pipeline that is used when no model is named is
    `seizure_pipeline`.

    Returns
    -------
    Pipeline
        The steps `features`, `scaler` and `model`, which is a `StateHMM` with anchors.
    """
    features = FeatureUnion(
        [("pac", PACFeatures(pool=True)), ("bands", BandAmplitude())],
        verbose_feature_names_out=False,
    )
    model = StateHMM(
        transitions="cyclic",
        anchors=deepcopy(_ANCHORS),
        min_durations={ICTAL: 10.0, POSTICTAL: 4.0},
        temperature=3.0,
        recovery=0.25,
    )
    steps = [("features", features), ("scaler", BaselineScaler()), ("model", model)]
    return Pipeline(steps).set_output(transform="pandas")


def published_pipeline() -> Pipeline:
    """Build the pipeline of Grigorovsky et al. 2020, which must be trained.

    It has 63 min-max scaled features, and allows any transition. It is fitted without labels to one
    seizure and its suppression, and its states are named from interictal data. It decodes 6 s of
    EEG at a time, in steps of 2 s.

    Returns
    -------
    Pipeline
        The steps `features`, `scaler` and `model`, which is a `StateHMM`.

    References
    ----------
    Grigorovsky et al. 2020. Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications.
    """
    model = StateHMM(training="one_seizure", naming="interictal", context=3)
    steps = [("features", PACFeatures()), ("scaler", RecordingMinMaxScaler()), ("model", model)]
    return Pipeline(steps).set_output(transform="pandas")


def burst_pipeline(method: str = "auto") -> Pipeline:
    """Build a pipeline that labels windows of 0.1 s as `burst`, `suppression` or `artifact`.

    Parameters
    ----------
    method
        `"auto"` predicts without training. `"westover"` (Westover et al. 2015), `"hilbert"` and
        `"variance"` (Lewis et al. 2013) must be fitted to windows labelled `suppression`.

    Returns
    -------
    Pipeline
        The steps `features` and `model`.

    References
    ----------
    Westover et al. 2015, Clinical Neurophysiology. doi:10.1016/j.clinph.2014.12.022

    Lewis et al. 2013, Brain 136(9):2727-2737. doi:10.1093/brain/awt174

    Examples
    --------
    >>> import statecls
    >>> from statecls.models import burst_pipeline
    >>> recording = statecls.simulate.burst_recording(60, sfreq=128)
    >>> states = burst_pipeline().predict(statecls.windows(recording, 0.1))
    >>> "burst" in states, "suppression" in states
    (True, True)
    """
    check_choice("method", method, METHODS)
    lewis = MarkedThreshold("mean", 4.0, min_burst=0.5, min_suppression=0.5)
    model = {"auto": ContrastThreshold(), "westover": MarkedThreshold()}.get(method, lewis)
    steps = [("features", BurstFeatures(method, voltage=method == "auto")), ("model", model)]
    return Pipeline(steps).set_output(transform="pandas")


def default_window_for(model: Any) -> float:
    """Return the window length that suits `model`: 0.1 s with a burst envelope, or else 2 s."""
    parts = model.get_params().values() if hasattr(model, "get_params") else ()
    return BURST_WINDOW if any(isinstance(p, BurstEnvelope) for p in parts) else DEFAULT_WINDOW


PRESETS: dict[str, Callable[[], Pipeline]] = {
    "seizures": seizure_pipeline,
    "default": default_pipeline,
    "published": published_pipeline,
    "bursts": burst_pipeline,
}
