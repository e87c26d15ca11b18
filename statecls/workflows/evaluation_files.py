"""The files that an evaluation leaves in its folder."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.timeline import named_parts, states_in
from statecls._core.types import PathLike
from statecls._core.windowing import identities
from statecls._runtime.files import REPORT, file_stems, write_text
from statecls._runtime.version import code_version
from statecls.evaluation.scores import exported_states
from statecls.evaluation.validation import Evaluation

METRICS = "metrics.json"


def evaluation_files(folder: PathLike, cohort: list[Recording]) -> list[Path]:
    """Every file that evaluating `cohort` into `folder` would write."""
    names = [name for _, name in identities(cohort)]
    return [Path(folder, METRICS), Path(folder, REPORT), *_prediction_files(Path(folder), names)]


def write_evaluation(
    evaluation: Evaluation, folder: Path, model: str, tags: Mapping[str, str], notes: Sequence[str]
) -> None:
    """Write each file's held-out prediction, the metrics and the report."""
    from statecls.report import evaluation_report

    predictions = {
        name: states_in(part, exported_states(decoding))
        for decoding in evaluation.decodings
        for name, part in named_parts(decoding.recording, decoding.name)
    }
    files = _prediction_files(folder, list(predictions))
    for states, file in zip(predictions.values(), files, strict=True):
        states.to_tsv(file)
    scores, simulated = evaluation.scores, tags.get("simulated") == "true"
    summary = {
        **_plain(pd.Series(scores.metrics | scores.intervals), "index"),
        **code_version(),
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
        figures=True,
    )


def _prediction_files(folder: Path, names: Sequence[str]) -> list[Path]:
    return [folder / "predictions" / f"{stem}_events.tsv" for stem in file_stems(names)]


def _plain(table: pd.DataFrame | pd.Series, orient: str) -> Any:
    """JSON's own types, with null for NaN."""
    return json.loads(table.to_json(orient=orient))
