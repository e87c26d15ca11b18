"""The study's held-out predictions, and their scores by recording and by group."""

from collections.abc import Sequence
from copy import copy
from typing import Any, TypeAlias

import pandas as pd

from statecls._core.types import Array
from statecls.evaluation.score_intervals import detection_intervals, kappa_interval
from statecls.evaluation.scores import score_decodings
from statecls.models import Decoding, SeizureHMM
from statecls.models.decoding import decodings_from_windows
from statecls.models.pipelines import FeatureTable, predict

Folds: TypeAlias = list[tuple[SeizureHMM, Array]]
"""Each fold's model, and the rows that it has not seen."""


def held_out_decodings(table: FeatureTable, folds: Folds, **settings: Any) -> list[Decoding]:
    """Decode each fold's held-out rows with its model, after setting these parameters on it."""
    decodings = []
    for model, rows in folds:
        model, part = copy(model).set_params(**settings), table.take(rows)
        decodings += decodings_from_windows(part, *predict(model, part.features), model)
    return decodings


def recording_scores(decodings: list[Decoding]) -> pd.DataFrame:
    """Score the decodings, with one row per recording.

    Each labelled seizure counts once, however long it is: it is not split every five minutes.
    """
    scores = score_decodings(decodings)
    seizures = scores.seizures.groupby("recording")
    table = scores.recordings.set_index("recording")
    by_name = {decoding.name: decoding.recording for decoding in decodings}
    recordings = [by_name[name] for name in table.index]
    table = table.assign(
        folder=[each.files[0].parent.name if each.files else "all" for each in recordings],
        source=[each.notes.get("source", "") for each in recordings],
        seizures=seizures.size(),
        seizures_found=seizures["found"].sum(),
        onset_errors=seizures["onset_error"].apply(lambda errors: errors.dropna().abs().tolist()),
    )
    return table.sort_values(["folder", "source"], kind="stable").reset_index()


def totals(recordings: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Summarise a table of `recording_scores`, with one row for each value of the `keys`."""
    rows = []
    for key, group in recordings.groupby(list(keys), sort=False):
        hours = group["scored_seconds"].sum() / 3600
        kappas = group["kappa"][group["seizures"] > 0]  # Kappa needs a labelled seizure.
        row = {
            "hours": hours,
            "seizures": int(group["seizures"].sum()),
            "found": int(group["seizures_found"].sum()),
            "mean_kappa": kappas.mean(),
            "min_kappa": kappas.min(),
            "median_onset_error": group["onset_errors"].explode().astype(float).median(),
            "false_seizures": int(group["false_alarms"].sum()),
            "false_per_day": 24 * group["false_alarms"].sum() / hours,
            "false_suppression": group["false_suppression_seconds"].sum(),
            "max_suppression_end_error": group["suppression_end_error"].max(),
        }
        rows.append(dict(zip(keys, key, strict=True)) | row | _intervals(group))
    return pd.DataFrame(rows)


def _intervals(recordings: pd.DataFrame) -> dict[str, float]:
    """The 95 % limits of the sensitivity, kappa and false alarms, from resampling patients."""
    recordings = recordings.assign(
        seizures=recordings["seizures"].fillna(0),
        kappa=recordings["kappa"].where(recordings["seizures"] > 0),
    )
    limits = kappa_interval(recordings) | detection_intervals(recordings)
    names = {
        "found_share": "sensitivity",
        "mean_kappa": "mean_kappa",
        "false_per_day": "false_alarms_per_day",
    }
    return {
        f"{column}_{side}": float(limit)
        for column, name in names.items()
        for side, limit in zip(("low", "high"), limits[name], strict=True)
    }
