"""The study of the default seizure detector: on new patients, on new sources, and by ablation.

In every fold, the network is refitted to those recordings of the other folds that `may_fit`. The
cohort's `source` column says which recordings come from the same place. Results are given for each
folder of recordings.
"""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_integer
from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls._core.windowing import by_source, patients, windows
from statecls._runtime.held_warnings import hold_warnings
from statecls._runtime.workers import parallel_map
from statecls.errors import InputError
from statecls.features import ChannelPooling
from statecls.models import Decoding, SeizureHMM, default_pipeline, seizure_pipeline
from statecls.models.decoding import decode
from statecls.models.pipelines import extract_features
from statecls.report.common.findings import Findings
from statecls.report.seizures.detector import detector_page
from statecls.simulate import seizure_cohort
from statecls.studies.detector import ablations
from statecls.studies.detector.own_patient import own_patient_scores
from statecls.studies.detector.scoring import Folds, held_out_decodings, recording_scores, totals
from statecls.studies.detector.training import NetworkTrainer, fit_model, may_fit, training_table

NEW_PATIENTS, NEW_SOURCES, SHIPPED = "new patients", "new sources", "as shipped"
_SENSITIVITIES = (0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9)


def simulated() -> list[Recording]:
    """Simulate six patients from two sources, with a quarter of an hour each."""
    cohort = seizure_cohort(duration=900)
    for i, recording in enumerate(cohort):
        recording.notes["source"] = "ab"[i % 2]
    return cohort


def analyse(
    recordings: list[Recording], *, n_jobs: int | None = None, folds: int = 5, ablation: bool = True
) -> Findings:
    """Cross-validate the detector by patient and by source.

    Parameters
    ----------
    recordings
        The labelled cohort.
    n_jobs
        The number of parallel workers.
    folds
        The number of folds of patients.
    ablation
        Whether to validate the detector without each of its parts, too.

    Returns
    -------
    Findings
        The report page, its tables and the overall metrics.
    """
    check_integer("folds", folds, 2)
    X = windows(recordings)
    table, _ = extract_features(seizure_pipeline(), X, fit=True, n_jobs=n_jobs)
    sources = np.empty(len(X), dtype=object)
    for recording, rows in by_source(X):
        sources[rows] = recording.notes.get("source", "")
    fold_of = _patient_folds(patients(X), sources, folds)
    poolings = [ChannelPooling()]
    if ablation:
        poolings.append(ChannelPooling(softness=ablations.MEAN_SOFTNESS))
    # There are two tables: `X` has the windows to score, and `rows` those to train on, which
    # include the augmented copies.
    (features, *averaged), rows = training_table(_training_recordings(X), poolings, n_jobs)
    by_patient = fold_of[patients(X)].to_numpy(), fold_of[patients(rows)].to_numpy()

    def fit_folds(
        groups: tuple[Array, Array],
        trainer: NetworkTrainer,
        features: pd.DataFrame = features,
        usable: Any = True,
    ) -> Folds:
        """Fit a model per fold. `groups` gives the fold of each row of `X`, and of `rows`."""
        held_out, training = groups
        names = pd.unique(held_out)
        masks = [(training != name) & usable for name in names]
        jobs = ((features[mask], rows["state"][mask], trainer) for mask in masks)
        models = parallel_map(fit_model, jobs, "Folds", len(names), n_jobs)
        return [
            (m, np.flatnonzero(held_out == name)) for m, name in zip(models, names, strict=True)
        ]

    validations = {NEW_PATIENTS: fit_folds(by_patient, NetworkTrainer())}
    if rows["source"].nunique() > 1:
        # The sources that are never fitted to share one fold, since one model is new to them all.
        source_folds = np.where(pd.Series(sources).isin(rows["source"]), sources, "")
        validations[NEW_SOURCES] = fit_folds(
            (source_folds, rows["source"].to_numpy()), NetworkTrainer()
        )
    validations[SHIPPED] = [(SeizureHMM(), np.arange(len(X)))]
    results = pd.concat(
        recording_scores(held_out_decodings(table, models)).assign(validation=name)
        for name, models in validations.items()
    )
    curve = pd.concat(
        totals(
            recording_scores(held_out_decodings(table, models, sensitivity=value)), ["folder"]
        ).assign(validation=name, sensitivity=value)
        for name, models in validations.items()
        if name != SHIPPED
        for value in _SENSITIVITIES
    )
    summary = totals(results, ["validation", "folder"])
    tables = {
        "summary": summary.loc[:, ~summary.columns.str.endswith(("_low", "_high"))],
        "intervals": summary.filter(regex="validation|folder|_low$|_high$"),
        "sources": totals(results, ["validation", "folder", "source"]),
        "sensitivity": curve,
        "recordings": results.drop(columns="onset_errors"),
    }

    def ablation_decodings() -> Iterator[tuple[str, list[Decoding]]]:
        complete = validations[NEW_PATIENTS]
        yield "The whole detector", held_out_decodings(table, complete)
        for name, columns in ablations.INPUTS.items():
            yield name, held_out_decodings(table, fit_folds(by_patient, NetworkTrainer(columns)))
        originals = ~rows["variant"].to_numpy()
        models = fit_folds(by_patient, NetworkTrainer(), usable=originals)
        yield "Without the training variants", held_out_decodings(table, models)
        pipeline = seizure_pipeline().set_params(pooling__softness=ablations.MEAN_SOFTNESS)
        mean_table, _ = extract_features(pipeline, X, fit=True, n_jobs=n_jobs)
        models = fit_folds(by_patient, NetworkTrainer(), averaged[0])
        yield "The mean over channels", held_out_decodings(mean_table, models)
        for name, decoder in ablations.DECODERS.items():
            models = [(ablations.with_decoder(model, decoder), test) for model, test in complete]
            yield name, held_out_decodings(table, models)
        with hold_warnings():  # Its warnings about low sampling rates do not apply to the default.
            amplitude_only = decode(default_pipeline(), X)
        yield "default_pipeline(), the detector of amplitude", amplitude_only

    if adapted := own_patient_scores(table, validations[NEW_PATIENTS]):
        tables["own_patient"] = totals(pd.concat(adapted), ["variant", "folder"])
    if ablation:
        parts = [
            recording_scores(found).assign(variant=name) for name, found in ablation_decodings()
        ]
        tables["ablation"] = totals(pd.concat(parts), ["variant", "folder"])
    overall = totals(results, ["validation"]).set_index("validation")
    metrics = {
        f"{name.replace(' ', '_')}_{metric}": float(value)
        for (name, metric), value in overall.stack().dropna().items()
    }
    return Findings(detector_page(tables, folds), tables, metrics)


def _training_recordings(X: pd.DataFrame) -> list[Recording]:
    """Copy the recordings that may be fitted to, each with its patient from the index of `X`."""
    recordings = []
    for recording, rows in by_source(X):
        recordings.append(copy(recording))
        recordings[-1].patient = X.index[rows[0]][0]
    return may_fit(recordings)


def _patient_folds(patient_names: Array, sources: Array, count: int) -> pd.Series:
    """Assign each patient to a fold, source by source, so that the folds share each source."""
    order = pd.Series(sources).groupby(patient_names).first().sort_values(kind="stable").index
    if len(order) < count:
        raise InputError(f"Cannot make {count} folds of {len(order)} patients: lower folds.")
    return pd.Series(np.arange(len(order)) % count, order)
