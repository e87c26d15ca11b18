"""The study's held-out predictions, and their scores by recording and by group."""

from collections.abc import Sequence
from copy import copy
from typing import Any, TypeAlias

import pandas as pd

from statecls._core.types import Array
from statecls.evaluation.score_intervals import detection_intervals, kappa_interval
from statecls.evaluation.scores import score_decodings
from statecls.models import Decoding, SeizureHMM
from statecls.models.decoding import gather
from statecls.models.pipelines import FeatureTable, predict

Folds: TypeAlias = list[tuple[SeizureHMM, Array]]
"""Each fold's model, and the rows that it has not seen."""


def held_out_decodings(table: FeatureTable, folds: Folds, **settings: Any) -> list[Decoding]:
    """What each fold's model, with these `settings`, makes of the rows that it has not seen."""
    decodings = []
    for model, rows in folds:
        model, part = copy(model).set_params(**settings), table.take(rows)
        decodings += gather(part, *predict(model, part.features), model)
    return decodings


def recording_scores(decodings: list[Decoding]) -> pd.DataFrame:
    """A row per recording. Seizures are counted as labelled, not split every five minutes."""
    scores, recordings = score_decodings(decodings), {d.name: d.recording for d in decodings}
    seizures, table = scores.seizures.groupby("recording"), scores.recordings.set_index("recording")
    own = [recordings[name] for name in table.index]
    return (
        table.assign(
            folder=[
                recording.files[0].parent.name if recording.files else "all" for recording in own
            ],
            source=[recording.notes.get("source", "") for recording in own],
            seizures=seizures.size(),
            seizures_found=seizures["found"].sum(),
            onset_errors=seizures["onset_error"].apply(
                lambda errors: errors.dropna().abs().tolist()
            ),
        )
        .sort_values(["folder", "source"], kind="stable")
        .reset_index()
    )


def totals(recordings: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """`recording_scores` summed up for each value of `keys`."""
    rows = []
    for key, group in recordings.groupby(list(keys), sort=False):
        hours, kappas = group["scored_seconds"].sum() / 3600, group["kappa"][group["seizures"] > 0]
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
    """95 % limits, from resampling patients."""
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
        f"{ours}_{side}": float(limit)
        for ours, name in names.items()
        for side, limit in zip(("low", "high"), limits[name], strict=True)
    }
