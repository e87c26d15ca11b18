"""Ablations: versions of the default seizure detector with one part left out."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from statecls._core.states import ICTAL, INTERICTAL, STATES
from statecls._core.types import Array
from statecls.models import SeizureHMM
from statecls.models.seizures.confidence import CONFIDENT_LEVEL
from statecls.studies.detector import training

MEAN_SOFTNESS = 1000.0
"""A `softness` so large that `ChannelPooling` takes the plain mean over the channels."""


def _inputs_without(*words: str) -> tuple[str, ...]:
    """The network's input columns whose names contain none of these `words`."""
    return tuple(name for name in training.INPUTS if not any(word in name for word in words))


INPUTS = {
    "Network without A sin(φ)": _inputs_without("pac"),
    # The `_rise` and `level_step` columns are left out too, because they include the slow bands.
    "Network without 1-8 Hz amplitude": _inputs_without("delta", "theta", "_rise", "level_step"),
    "Network without rhythmicity": _inputs_without("periodicity", "peakedness", "stability"),
    "Network without evolution": _inputs_without("frequency", "level_step"),
    "Network without signs of artifact": _inputs_without("kurtosis", "burstiness", "clipped"),
    "Network without context": _inputs_without("@"),  # The moving averages.
}


class _WithoutChain(SeizureHMM):
    """No HMM: a window is a seizure if the network's confidence in it is at least one half."""

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        has_signal, confidence = self._checked_signal_mask(X), np.zeros(len(X))
        confidence[has_signal] = expit(self._log_odds(X[has_signal]) - CONFIDENT_LEVEL)
        probabilities = np.outer(confidence, self.classes_ == ICTAL)
        probabilities += np.outer(1 - confidence, self.classes_ == INTERICTAL)
        return self.classes_[probabilities.argmax(axis=1)], probabilities


class _WithoutMixtures(SeizureHMM):
    """No Gaussians: the HMM gets only the network's log odds, so it finds only seizures."""

    def _mixture_log_ratios(self, X: pd.DataFrame) -> Array:
        return np.tile(np.where(np.isin(STATES, [INTERICTAL, ICTAL]), 0.0, -10.0), (len(X), 1))


DECODERS = {"Without the HMM": _WithoutChain, "HMM without its Gaussians": _WithoutMixtures}


def with_decoder(model: SeizureHMM, decoder: type[SeizureHMM]) -> SeizureHMM:
    """Return a copy of the fitted `model` whose class is one of the `DECODERS`."""
    other = decoder()
    other.__dict__ = dict(model.__dict__)
    return other
