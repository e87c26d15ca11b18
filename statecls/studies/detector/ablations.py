"""The default seizure detector with one part left out."""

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

MEAN = 1000.0
"""The softness at which pooling is the plain mean over channels."""


def _without(*words: str) -> tuple[str, ...]:
    return tuple(name for name in training.INPUTS if not any(word in name for word in words))


INPUTS = {
    "Network without A sin(φ)": _without("pac"),
    # The highest and lowest rise, and the step in level, are taken over the slow bands too.
    "Network without 1-8 Hz amplitude": _without("delta", "theta", "_rise", "level_step"),
    "Network without rhythmicity": _without("periodicity", "peakedness", "stability"),
    "Network without evolution": _without("frequency", "level_step"),
    "Network without signs of artifact": _without("kurtosis", "burstiness", "clipped"),
    "Network without context": _without("@"),
}


class _WithoutChain(SeizureHMM):
    """Each window is a seizure if the network's confidence is one half or more."""

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        known, confidence = self._known_rows(X), np.zeros(len(X))
        confidence[known] = expit(self._log_odds(X[known]) - CONFIDENT_LEVEL)
        probabilities = np.outer(confidence, self.classes_ == ICTAL)
        probabilities += np.outer(1 - confidence, self.classes_ == INTERICTAL)
        return self.classes_[probabilities.argmax(axis=1)], probabilities


class _WithoutMixtures(SeizureHMM):
    """The chain has only the network's evidence, so it finds no onset and no suppression."""

    def _mixture_evidence(self, X: pd.DataFrame) -> Array:
        return np.tile(np.where(np.isin(STATES, [INTERICTAL, ICTAL]), 0.0, -10.0), (len(X), 1))


DECODERS = {"Without the HMM": _WithoutChain, "HMM without its Gaussians": _WithoutMixtures}


def as_kind(model: SeizureHMM, kind: type[SeizureHMM]) -> SeizureHMM:
    """The fitted `model` as one of `DECODERS`."""
    other = kind()
    other.__dict__ = dict(model.__dict__)
    return other
