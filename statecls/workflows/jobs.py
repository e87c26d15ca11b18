"""The main jobs, whole: `classify`, `train` and `evaluate`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

from sklearn.exceptions import NotFittedError

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, UNSCORED
from statecls._core.types import PathLike
from statecls._core.windowing import as_cohort, labels, windows
from statecls._runtime.cluster import dask_client
from statecls._runtime.files import check_outputs
from statecls._runtime.stopping import sigterm_as_exception
from statecls._runtime.workers import check_jobs
from statecls.errors import InputError, collect_warnings, warn
from statecls.evaluation.scores import score_decodings
from statecls.evaluation.tracking.locations import Tracking
from statecls.evaluation.tracking.runs import Run
from statecls.evaluation.tracking.store import open_store
from statecls.evaluation.validation import Evaluation, cross_validate, patient_splits
from statecls.io import read, read_cohort
from statecls.models import Decoding, load_model, save_model, seizure_pipeline
from statecls.models.cache import FeatureCache
from statecls.models.decoding import decode, gather
from statecls.models.files import model_info
from statecls.models.pipelines import FeatureTable, describe, extract, fit_rest, predict, window_of
from statecls.models.presets import usual_window
from statecls.models.settings import with_min_duration, with_sensitivity
from statecls.workflows import outputs

Cohort: TypeAlias = PathLike | Recording | Iterable[Recording]
Cache: TypeAlias = PathLike | bool | None


def classify(
    recording: PathLike | Recording, model: Any = None, *, sensitivity: float | None = None
) -> Decoding:
    """Which state a recording is in, window by window.

    Parameters
    ----------
    recording
        A recording, or the path of its file.
    model
        A fitted pipeline or a model file; by default `seizure_pipeline()` as it is shipped.
    sensitivity
        Between 0 and 1, in place of the model's own, which is 0.5 by default. Higher values miss
        fewer seizures, and raise more false alarms.

    Returns
    -------
    Decoding
        Its `seizures` is the table of seizures, each with the suppression after it.
    """
    recording = recording if isinstance(recording, Recording) else read(recording)
    if isinstance(model, str | os.PathLike):
        model, window = load_model(model), model_info(model)["window"]
    else:
        model = seizure_pipeline() if model is None else model
        window = window_of(model)
    if sensitivity is not None:
        model = with_sensitivity(model, sensitivity)
    try:
        (decoding,) = decode(model, windows(recording, window))
    except NotFittedError:
        raise InputError("This model is not trained: fit it first, with statecls.train.") from None
    if decoding.states.states == [UNSCORED]:
        raise InputError(
            f"Every window of {decoding.name} is flat or holds a NaN: choose another channel, "
            "or interpolate single lost samples."
        )
    if blind := decoding.states.durations(UNSCORED).sum():
        warn(f"{decoding.name} has no signal for {blind:g} s, which are left unscored.")
    return decoding


def train(
    model: Any,
    cohort: Cohort,
    *,
    min_duration: float | None = None,
    window: float | None = None,
    out: PathLike | None = None,
    tracking: Tracking = True,
    name: str | None = None,
    tags: Mapping[str, str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: Cache = None,
) -> Any:
    """Fit a clone of `model` to a whole cohort.

    It warns if the result finds fewer than half of the seizures that it was trained on.

    Parameters
    ----------
    out
        A model file to write.
    model, cohort, min_duration, window, tracking, name, tags, n_jobs, scheduler, cache
        As for `evaluate`.

    Returns
    -------
    Pipeline
        The fitted model.
    """
    model = _chosen(model, min_duration)
    with execution_context(n_jobs, scheduler, cache) as stored:
        return fit_cohort(model, cohort, window, out, tracking, name, tags, n_jobs, stored)[0]


def fit_cohort(
    model: Any,
    cohort: Cohort,
    window: float | None,
    out: PathLike | None,
    tracking: Tracking,
    name: str | None,
    tags: Mapping[str, str] | None,
    n_jobs: int | None,
    cache: FeatureCache | None,
) -> tuple[Any, dict[str, int]]:
    """The work of `train`: the fitted model, and what it makes of its own training seizures."""
    recordings = load_recordings(cohort)
    window = usual_window(model) if window is None else window
    X = windows(recordings, window)
    y = labels(X)
    check_outputs([] if out is None else [out], files_of(recordings))
    if (y == UNSCORED).all():
        warn("No window is labelled, so the model is fitted without labels.")
    name, tags = name or describe(model), {"job": "train", **(tags or {})}
    with tracked_run(tracking, name, model, recordings, {"window": window}, tags, n_jobs) as run:
        table, rest = extract(model, X, fit=True, n_jobs=n_jobs, cache=cache)
        rest = fit_rest(rest, table.features, y, table.silent)
        fitted = table.then(rest)
        if out is not None:
            save_model(fitted, out, window=window)
        counts = _training_counts(table, rest) if (y == ICTAL).any() else {}
        if run is not None:
            run.log_metrics({"windows": len(X), "scored_windows": (y != UNSCORED).sum(), **counts})
            run.log_model(fitted, window)
    return fitted, counts


def _training_counts(table: FeatureTable, model: Any) -> dict[str, int]:
    scores = score_decodings(gather(table, *predict(model, table.features), model))
    # By overlap. The event rules would join seizures that are less than 90 s apart.
    found, total = int(scores.seizures["onset_error"].notna().sum()), len(scores.seizures)
    if found < total / 2:
        warn(
            f"The model finds only {found} of the {total} seizures that it was trained on: check "
            "the labels, or train seizure_pipeline() with a shorter min_duration."
        )
    return {
        "training_seizures": total,
        "training_seizures_found": found,
        "training_false_alarms": int(scores.metrics["false_alarms"]),
    }


def _chosen(model: Any, min_duration: float | None) -> Any:
    model = seizure_pipeline() if model is None else model
    return model if min_duration is None else with_min_duration(model, min_duration)


def evaluate(
    model: Any,
    cohort: Cohort,
    *,
    cv: Any = None,
    min_duration: float | None = None,
    window: float | None = None,
    out: PathLike | None = None,
    tracking: Tracking = True,
    name: str | None = None,
    tags: Mapping[str, str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: Cache = None,
) -> Evaluation:
    """Validate a pipeline on patients that it was not fitted to.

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
    name, tags
        For the run and the report.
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
    """
    model, recordings = _chosen(model, min_duration), load_recordings(cohort)
    window = usual_window(model) if window is None else window
    X = windows(recordings, window)
    splits = patient_splits(X, cv)
    if out is not None:
        check_outputs(outputs.evaluation_files(out, X), files_of(recordings))
    name, tags = name or describe(model), {"job": "evaluate", **(tags or {})}
    with (
        execution_context(n_jobs, scheduler, cache) as stored,
        tracked_run(tracking, name, model, recordings, {"window": window}, tags, n_jobs) as run,
    ):
        with collect_warnings() as notes:
            table, rest = extract(model, X, fit=True, n_jobs=n_jobs, cache=stored)
            evaluation = cross_validate(table, rest, splits, n_jobs)
        return publish(evaluation, run, out, name, {**cohort_tags(recordings), **tags}, notes)


def publish(
    evaluation: Evaluation,
    run: Run | None,
    out: PathLike | None,
    name: str,
    tags: Mapping[str, str],
    notes: list[str],
) -> Evaluation:
    """Write an evaluation to its folder and to its run, where there is one of each."""
    if run is None and out is None:
        return evaluation
    from statecls.report import evaluation_figures

    evaluation = replace(evaluation, run_id=None if run is None else run.id)
    with TemporaryDirectory() as scratch:
        folder = Path(out or scratch).expanduser()
        page = outputs.write_evaluation(evaluation, folder, name, tags, notes)
        if run is not None:
            run.log_evaluation(evaluation)
            run.log_figures(
                evaluation_figures(evaluation, simulated=tags.get("simulated") == "true")
            )
            run.log_file(page)
            run.log_model(evaluation.model, evaluation.decodings[0].window)
    return evaluation


@contextmanager
def execution_context(
    n_jobs: int | None, scheduler: str | None, cache: Cache
) -> Iterator[FeatureCache | None]:
    """A block of long work: on the cluster if there is one, and ended in good order by SIGTERM."""
    check_jobs(n_jobs)
    stored = FeatureCache.at(cache)
    with sigterm_as_exception(), dask_client(scheduler):
        yield stored


@contextmanager
def tracked_run(
    tracking: Tracking,
    name: str,
    model: Any,
    recordings: list[Recording],
    params: Mapping[str, Any],
    tags: Mapping[str, str],
    n_jobs: int | None,
) -> Iterator[Run | None]:
    """An MLflow run around the block, or None if tracking is off."""
    store = open_store(tracking)
    if store is None:
        yield None
        return
    tags = {"model": name, **cohort_tags(recordings), **tags}
    with store.run(
        name, model=model, cohort=recordings, tags=tags, params=params, n_jobs=n_jobs
    ) as run:
        yield run


def cohort_tags(recordings: list[Recording]) -> dict[str, str]:
    """The cohort's name, which is that of the folder that holds all its files."""
    folders = [str(file.parent) for file in files_of(recordings)]
    try:
        return {"cohort": Path(os.path.commonpath(folders)).name or "unnamed"}
    except ValueError:  # No files, or on different drives.
        return {"cohort": "unnamed"}


def load_recordings(cohort: Cohort) -> list[Recording]:
    """The cohort's recordings."""
    return read_cohort(cohort) if isinstance(cohort, str | os.PathLike) else as_cohort(cohort)


def files_of(recordings: list[Recording]) -> list[Path]:
    """Every file that the recordings came from."""
    return [file for recording in recordings for file in recording.files]
