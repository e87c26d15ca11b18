"""A grid of feature sets and models: validate each pair on the same folds, and rank them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from statecls._core.joining import join_timelines
from statecls._core.types import PathLike
from statecls._core.windowing import patients, windows
from statecls._runtime.files import check_outputs, file_stems, write_table
from statecls._runtime.progress import track
from statecls.errors import InputError, collect_warnings
from statecls.evaluation.recipes.experiments import Experiment
from statecls.evaluation.recipes.steps import combine
from statecls.evaluation.tracking.locations import Tracking
from statecls.evaluation.tracking.store import open_store
from statecls.evaluation.validation import Evaluation, cross_validate, patient_splits
from statecls.models.cache import FeatureCache
from statecls.models.pipelines import FeatureTable, split_stateless
from statecls.simulate import seizure_cohort
from statecls.stats import paired_difference
from statecls.studies.cohorts import cohort_of
from statecls.studies.study_runs import StudyRuns
from statecls.workflows.context import Cohort, files_of
from statecls.workflows.evaluating import publish
from statecls.workflows.evaluation_files import evaluation_files

LEADERBOARD = "leaderboard.tsv"
PER_PATIENT = "patients.tsv"
PAGE = "comparison.html"


def compare(
    study: Experiment,
    cohort: Cohort | None,
    out: PathLike | None,
    tracking: Tracking,
    experiment: str | None,
    n_jobs: int | None,
    cache: FeatureCache | None,
) -> pd.DataFrame:
    """Validate every pair of a feature set and a model, and return the leaderboard."""
    recordings, common_tags = cohort_of(study, cohort, seizure_cohort)
    with collect_warnings() as cohort_notes:
        X = windows(join_timelines(recordings), study.window)
    splits = patient_splits(X, study.folds)
    # A parameter search cannot have more inner folds than there are training patients.
    max_inner_folds = min(len(set(patients(X)[train])) for train, _ in splits)
    pipelines = [combine(features, model, max_inner_folds) for features, model in study.pairs]
    names = [f"{features.name} + {model.name}" for features, model in study.pairs]
    stems = file_stems(name.replace(" ", "") for name in names)
    folders = [out and Path(out, stem) for stem in stems]
    if out:
        files = [file for folder in folders for file in evaluation_files(folder or "", recordings)]
        inputs = [*files_of(recordings), *study.files]
        check_outputs(
            [*(Path(out, name) for name in (LEADERBOARD, PER_PATIENT, PAGE)), *files], inputs
        )
    common_tags |= {"job": "evaluate", "study": study.path.stem, "reference": names[0]}
    params = {"window": study.window, "folds": len(splits)}
    runs = StudyRuns(open_store(tracking, experiment), recordings, n_jobs)
    all_notes = list(cohort_notes)
    feature_tables: dict[str, FeatureTable] = {}
    kappas: dict[str, pd.Series] = {}
    rows: list[dict[str, object]] = []
    jobs = zip(study.pairs, pipelines, names, folders, strict=True)
    for (features, model), pipeline, name, folder in track(jobs, "Pairings", len(names)):
        tags = {**common_tags, "feature_set": features.name, "model": model.name}
        steps, rest = split_stateless(pipeline)
        with runs.start(name, pipeline, params, tags) as run:
            with collect_warnings() as notes, prefix_errors_with(name):
                # The feature recipe's steps run once, and all models share their result.
                n_shared = len(features.steps)
                if features.name not in feature_tables:
                    feature_tables[features.name] = FeatureTable.of(X).apply_steps(
                        steps[:n_shared], fit=True, n_jobs=n_jobs, cache=cache
                    )
                table = feature_tables[features.name].apply_steps(steps[n_shared:], fit=True)
                evaluation = cross_validate(table, rest, splits, n_jobs)
            kappas[name] = _kappa_by_patient(evaluation)
            difference = _kappa_difference(kappas[name], kappas[names[0]])
            if run is not None:
                run.log_metrics(difference)
            evaluation = publish(evaluation, run, folder, name, tags, notes)
        all_notes += notes
        identity = {"feature_set": features.name, "model": model.name, "reference": not rows}
        rows.append({**identity, **difference, **evaluation.metrics, "run_id": evaluation.run_id})
    board = pd.DataFrame(rows, names).sort_values("mean_kappa", ascending=False, kind="stable")
    by_patient = pd.DataFrame(kappas)
    if out:
        write_table(Path(out, LEADERBOARD), board)
        write_table(Path(out, PER_PATIENT), by_patient.reset_index())
    if out or board["run_id"].notna().any():
        from statecls.report.seizures.comparison import comparison_page

        page = comparison_page(
            board,
            by_patient,
            study=study.path.stem,
            cohort=common_tags["cohort"],
            n_folds=len(splits),
            simulated="simulated" in common_tags,
            notes=all_notes,
        )
        with TemporaryDirectory() as scratch:
            page.write(page_file := Path(out or scratch, PAGE))
            runs.log_file(page_file)
    return board.reset_index(drop=True).assign(cohort=common_tags["cohort"])


@contextmanager
def prefix_errors_with(name: str) -> Iterator[None]:
    """Turn an estimator's complaint about a setting into an `InputError` that names the recipe."""
    try:
        yield
    except (ValueError, TypeError) as error:
        cure = "" if isinstance(error, InputError) else " Check its settings."
        raise InputError(f"{name}: {' '.join(str(error).split())}{cure}") from error


def _kappa_by_patient(evaluation: Evaluation) -> pd.Series:
    return evaluation.scores.recordings.groupby("patient", sort=False)["kappa"].mean()


def _kappa_difference(kappas: pd.Series, reference: pd.Series) -> dict[str, float]:
    """The mean difference in kappa, paired by patient, with its 95 % bootstrap limits."""
    paired = paired_difference(*kappas.align(reference))
    low, high = paired.ci
    return {
        "kappa_difference": paired.mean,
        "kappa_difference_low": low,
        "kappa_difference_high": high,
    }
