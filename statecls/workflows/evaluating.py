"""`evaluate`: validate a model on patients that it was not fitted to."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from statecls._core.joining import join_timelines
from statecls._core.types import PathLike
from statecls._core.windowing import windows
from statecls._runtime.files import REPORT, check_outputs
from statecls._runtime.result_folder import result_folder
from statecls.errors import collect_warnings
from statecls.evaluation.tracking.locations import Tracking
from statecls.evaluation.tracking.runs import Run
from statecls.evaluation.tracking.store import open_store
from statecls.evaluation.validation import Evaluation, cross_validate, patient_splits
from statecls.models.pipelines import extract_features
from statecls.models.presets import default_window_for
from statecls.workflows.context import (
    Cache,
    Cohort,
    cohort_tags,
    execution_context,
    files_of,
    load_recordings,
    tracked_run,
)
from statecls.workflows.evaluation_files import evaluation_files, write_evaluation
from statecls.workflows.training import chosen_model, with_model_tag


def evaluate(
    model: Any,
    cohort: Cohort,
    *,
    cv: Any = None,
    min_duration: float | None = None,
    window: float | None = None,
    out: PathLike | None = None,
    tracking: Tracking = True,
    experiment: str | None = None,
    name: str | None = None,
    tags: Mapping[str, str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: Cache = None,
) -> Evaluation:
    """Validate a pipeline on patients that it was not fitted to.

    A patient's consecutive files are decoded and scored as one timeline, named after the first.

    Parameters
    ----------
    model
        A pipeline from the window table to states; None for `seizure_pipeline()`. A stock
        classifier at its end is not trained on `unscored` windows. A parameter search is run anew
        inside each fold.
    cohort
        Labelled recordings, or the path of a cohort table.
    cv
        A scikit-learn group splitter or a number of folds; by default one patient is left out.
    min_duration
        The shortest seizure to report, in seconds, in place of the model's own minimum.
    window
        The length of a window in seconds: by default 2, or 0.1 for a burst envelope.
    out
        A folder for `metrics.json`, `report.html` and the held-out `predictions/`.
    tracking
        Where MLflow keeps the run: a folder, a tracking URI, True for the default, False for off.
    experiment
        The MLflow experiment; by default the one from `mlflow.set_experiment`, else `statecls`.
    name
        The name of the run, and of the model in the report. By default it is made from the
        model's steps, and the run's name is numbered if it is taken.
    tags
        Further tags for the run.
    n_jobs
        Recordings, and then folds, worked on at once, through joblib; -1 is one for each core.
    scheduler
        The address of a Dask scheduler, whose workers are used instead. They read the files.
    cache
        A folder in which each recording's features are kept for later runs. True is
        `STATECLS_CACHE` or `./statecls-cache`. By default nothing is kept.

    Returns
    -------
    Evaluation
        The held-out predictions and their scores, and the model fitted to all patients.

    Examples
    --------
    >>> import statecls
    >>> cohort = statecls.simulate.seizure_cohort(2, duration=300)
    >>> evaluation = statecls.evaluate(None, cohort, tracking=False)
    >>> int(evaluation.metrics["seizures_found"])
    2
    """
    tags = {"job": "evaluate", **with_model_tag(tags, model, name)}
    model, recordings = chosen_model(model, min_duration), load_recordings(cohort)
    window = default_window_for(model) if window is None else window
    with collect_warnings() as notes:
        X = windows(join_timelines(recordings), window)
    splits = patient_splits(X, cv)
    if out is not None:
        check_outputs(evaluation_files(out, recordings), files_of(recordings))
    params = {"window": window, "folds": len(splits)}
    with (
        execution_context(n_jobs, scheduler, cache) as feature_cache,
        tracked_run(
            open_store(tracking, experiment),
            tags["model"],
            model,
            recordings,
            params,
            tags,
            n_jobs,
            exact_name=name,
        ) as run,
    ):
        with collect_warnings() as later_notes:
            table, rest = extract_features(model, X, fit=True, n_jobs=n_jobs, cache=feature_cache)
            evaluation = cross_validate(table, rest, splits, n_jobs)
        tags = {**cohort_tags(recordings), **tags}
        return publish(evaluation, run, out, name or tags["model"], tags, [*notes, *later_notes])


def publish(
    evaluation: Evaluation,
    run: Run | None,
    out: PathLike | None,
    name: str,
    tags: Mapping[str, str],
    notes: list[str],
) -> Evaluation:
    """Write an evaluation to its folder and to its run, where there is one of each.

    This closes the run. If the store fails, the result and its files name no run.
    """
    if run is None and out is None:
        return evaluation
    from statecls.report import evaluation_figures

    inputs = files_of([decoding.recording for decoding in evaluation.decodings])

    def write(folder: Path, run_id: str | None) -> Evaluation:
        result = replace(evaluation, run_id=run_id)
        with result_folder(folder, inputs) as staged:
            write_evaluation(result, staged, name, tags, notes)
        return result

    with TemporaryDirectory() as scratch:
        folder = Path(out or scratch).expanduser()
        if run is None or run.failed:
            return evaluation if out is None else write(folder, None)
        # The files come first, so that stopping a slow upload does not lose them.
        result = write(folder, run.id)
        run.log_evaluation(result)
        run.log_figures(evaluation_figures(result, simulated=tags.get("simulated") == "true"))
        run.log_file(folder / REPORT)
        run.log_model(result.model, result.decodings[0].window)
        run.finish()
        if run.failed:
            return evaluation if out is None else write(folder, None)
    return result
