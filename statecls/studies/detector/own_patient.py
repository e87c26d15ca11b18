"""Whether training on a patient's first seizures helps with their later ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from statecls._core.states import ICTAL
from statecls._core.types import Array
from statecls._core.windowing import labels
from statecls.models import SeizureHMM
from statecls.models.pipelines import FeatureTable
from statecls.studies.detector.scoring import Folds, held_out_decodings, recording_scores


class _FromFold(SeizureHMM):
    """Starts from a fold's network, since the shipped one may know the patient already."""

    start: Mapping[str, Array]

    def _starting_network(self) -> Mapping[str, Array]:
        return self.start


def first_against_later(table: FeatureTable, folds: Folds) -> list[pd.DataFrame]:
    """Scores on each patient's later seizure recordings, before and after training on the first.

    The first half of them, in the cohort's order, is trained on. The list is empty if no patient
    has two such recordings.
    """
    y, index = labels(table.windows), table.windows.index
    names = index.get_level_values("recording")
    with_seizures = index[y == ICTAL].to_frame(index=False).groupby("patient")["recording"].unique()
    models: dict[str, Folds] = {"Untrained": [], "Trained on the patient's first recordings": []}
    for model, rows in folds:
        for patient in index[rows].unique("patient").intersection(with_seizures.index):
            own = with_seizures[patient]
            if half := len(own) // 2:
                first, later = (np.flatnonzero(names.isin(n)) for n in (own[:half], own[half:]))
                trained = _FromFold()
                trained.start = model.estimator_.network_
                trained.fit(table.features.iloc[first], y.iloc[first])
                for listed, each in zip(models.values(), (model, trained), strict=True):
                    listed.append((each, later))
    return [
        recording_scores(held_out_decodings(table, each)).assign(variant=name)
        for name, each in models.items()
        if each
    ]
