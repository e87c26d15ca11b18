"""Testing whether training on a patient's first seizures helps to find their later ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from statecls._core.states import ICTAL
from statecls._core.types import Array
from statecls._core.windowing import labels
from statecls.models import SeizureHMM
from statecls.models.pipelines import FeatureTable
from statecls.studies.detector.scoring import Folds, held_out_decodings, recording_scores


class _FromFoldNetwork(SeizureHMM):
    """Starts from a fold's network, because the shipped one may have been fitted to the patient."""

    fold_network: Mapping[str, Array]

    def _starting_network(self) -> Mapping[str, Array]:
        return self.fold_network


def own_patient_scores(table: FeatureTable, folds: Folds) -> list[pd.DataFrame]:
    """Score each patient's later recordings, before and after training on the first ones.

    Only recordings with seizures are used. The first half of them, in the cohort's order, is for
    training. The result holds two tables of `recording_scores`, or none if no patient has two such
    recordings.
    """
    y, index = labels(table.windows), table.windows.index
    names = index.get_level_values("recording")
    seizure_windows = index[y == ICTAL].to_frame(index=False)
    with_seizures = seizure_windows.groupby("patient")["recording"].unique()
    untrained: Folds = []
    trained: Folds = []
    for model, rows in folds:
        for patient in index[rows].unique("patient").intersection(with_seizures.index):
            recordings = with_seizures[patient]
            if half := len(recordings) // 2:
                first = np.flatnonzero(names.isin(recordings[:half]))
                later = np.flatnonzero(names.isin(recordings[half:]))
                adapted = _FromFoldNetwork()
                adapted.fold_network = model.estimator_.network_
                adapted.fit(table.features.iloc[first], y.iloc[first])
                untrained.append((model, later))
                trained.append((adapted, later))
    variants = {"Untrained": untrained, "Trained on the patient's first recordings": trained}
    return [
        recording_scores(held_out_decodings(table, models)).assign(variant=name)
        for name, models in variants.items()
        if models
    ]
