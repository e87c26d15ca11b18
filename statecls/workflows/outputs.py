"""The files that a classification or an evaluation leaves in its folder."""

import json
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from statecls._core.types import PathLike
from statecls._runtime.files import REPORT, file_stems, write_text
from statecls.evaluation.scores import timed_states
from statecls.evaluation.validation import Evaluation
from statecls.models import Decoding

METRICS = "metrics.json"


def seizure_rows(decoding: Decoding) -> pd.DataFrame:
    """`decoding.seizures` as seizures.tsv holds it: with whose they are, and the time of day."""
    table, start = decoding.seizures.round(3), decoding.recording.start_time
    begun = datetime.combine(date.min, start or time())
    times = [f"{begun + timedelta(seconds=onset):%H:%M:%S}" for onset in table["onset"]]
    table.insert(2, "clock_time", None if start is None else times)
    table.insert(0, "recording", decoding.name)
    table.insert(0, "patient", decoding.patient)
    return table


def evaluation_files(folder: PathLike, X: pd.DataFrame) -> list[Path]:
    """Every file that evaluating the window table `X` into `folder` would write."""
    names = X.index.unique("recording")
    return [Path(folder, METRICS), Path(folder, REPORT), *_prediction_files(Path(folder), names)]


def write_evaluation(
    evaluation: Evaluation, folder: Path, model: str, tags: Mapping[str, str], notes: Sequence[str]
) -> Path:
    """Write the held-out predictions, the metrics and the report; returns the report's path."""
    from statecls.report import evaluation_report

    files = _prediction_files(folder, [decoding.name for decoding in evaluation.decodings])
    for decoding, file in zip(evaluation.decodings, files, strict=True):
        timed_states(decoding).to_tsv(file)
    scores, simulated = evaluation.scores, tags.get("simulated") == "true"
    summary = {
        **_plain(pd.Series(scores.metrics | scores.intervals), "index"),
        "model": model,
        "cohort": tags["cohort"],
        "simulated": simulated,
        "run_id": evaluation.run_id,
        "recordings": _plain(scores.recordings, "records"),
        "labelled_seizures": _plain(scores.seizures, "records"),
        "confusion": _plain(scores.confusion, "index"),
        "durations": _plain(evaluation.durations, "index"),
    }
    write_text(folder / METRICS, json.dumps(summary, indent=2) + "\n")
    evaluation_report(
        evaluation,
        folder / REPORT,
        model=model,
        cohort=tags["cohort"],
        simulated=simulated,
        notes=notes,
    )
    return folder / REPORT


def _prediction_files(folder: Path, names: Sequence[str]) -> list[Path]:
    return [folder / "predictions" / f"{stem}_events.tsv" for stem in file_stems(names)]


def _plain(table: pd.DataFrame | pd.Series, orient: str) -> Any:
    """JSON's own types, with null for NaN."""
    return json.loads(table.to_json(orient=orient))
