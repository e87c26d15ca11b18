"""`train`: fit a model to a whole cohort."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from statecls._core.joining import join_timelines
from statecls._core.states import ICTAL, UNSCORED
from statecls._core.types import PathLike
from statecls._core.windowing import labels, windows
from statecls._runtime.files import check_outputs
from statecls.errors import warn
from statecls.evaluation.scores import score_decodings
from statecls.evaluation.tracking.locations import Tracking
from statecls.evaluation.tracking.store import open_store
from statecls.models import save_model, seizure_pipeline
from statecls.models.decoding import decodings_from_windows
from statecls.models.pipelines import FeatureTable, describe, extract_features, fit_rest, predict
from statecls.models.presets import default_window_for
from statecls.models.settings import with_min_duration
from statecls.workflows.context import (
    Cache,
    Cohort,
    execution_context,
    files_of,
    load_recordings,
    tracked_run,
)


class Training(NamedTuple):
    """A fitted `model`, the `counts` of what it finds in its training data, and its run's ID."""

    model: Any
    counts: dict[str, int]
    run_id: str | None


def train(
    model: Any,
    cohort: Cohort,
    *,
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
) -> Any:
    """Fit a clone of `model` to a whole cohort.

    A patient's consecutive files are one timeline. A warning says so if the fitted model finds
    fewer than half of the seizures that it was trained on.

    Parameters
    ----------
    model
        A pipeline from the window table to states; None for `seizure_pipeline()`. A stock
        classifier at its end is not trained on `unscored` windows.
    cohort
        Labelled recordings, or the path of a cohort table or folder.
    min_duration
        The shortest seizure to report, in seconds, in place of the model's own minimum.
    window
        The length of a window in seconds: by default 2, or 0.1 for a burst envelope.
    out
        A model file to write.
    tracking
        Where MLflow keeps the run: a folder, a tracking URI, True for the default, False for off.
    experiment
        The MLflow experiment; by default the one from `mlflow.set_experiment`, else `statecls`.
    name
        The name of the run. By default it is made from the model's steps, and numbered if taken.
    tags
        Further tags for the run.
    n_jobs
        The number of recordings worked on at once, through joblib; -1 is one for each core.
    scheduler
        The address of a Dask scheduler, whose workers are used instead. They read the files.
    cache
        A folder in which each recording's features are kept for later runs. True is
        `STATECLS_CACHE` or `./statecls-cache`. By default nothing is kept.

    Returns
    -------
    Pipeline
        The fitted model.

    Examples
    --------
    >>> import statecls
    >>> first, second = statecls.simulate.seizure_cohort(2, duration=300)
    >>> model = statecls.train(None, [first], tracking=False)
    >>> len(statecls.classify(second, model).seizures)
    1
    """
    return fit_cohort(
        chosen_model(model, min_duration),
        cohort,
        window=window,
        out=out,
        tracking=tracking,
        experiment=experiment,
        name=name,
        tags=with_model_tag(tags, model, name),
        n_jobs=n_jobs,
        scheduler=scheduler,
        cache=cache,
    ).model


def fit_cohort(
    model: Any,
    cohort: Cohort,
    *,
    window: float | None = None,
    out: PathLike | None = None,
    tracking: Tracking = True,
    experiment: str | None = None,
    name: str | None = None,
    tags: Mapping[str, str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: Cache = None,
) -> Training:
    """The work of `train`, with the counts that the command prints."""
    recordings = load_recordings(cohort)
    window = default_window_for(model) if window is None else window
    X = windows(join_timelines(recordings), window)
    y = labels(X)
    check_outputs([] if out is None else [out], files_of(recordings))
    if (y == UNSCORED).all():
        warn("No window is labelled, so the model is fitted without labels.")
    tags = {"job": "train", **with_model_tag(tags, model, name)}
    with (
        execution_context(n_jobs, scheduler, cache) as feature_cache,
        tracked_run(
            open_store(tracking, experiment),
            f"{tags['model']} (train)",
            model,
            recordings,
            {"window": window},
            tags,
            n_jobs,
            exact_name=name,
        ) as run,
    ):
        table, rest = extract_features(model, X, fit=True, n_jobs=n_jobs, cache=feature_cache)
        rest = fit_rest(rest, table.features, y, table.no_signal)
        fitted = table.full_model(rest)
        if out is not None:
            save_model(fitted, out, window=window)
        counts = _training_counts(table, rest) if (y == ICTAL).any() else {}
        if run is not None:
            run.log_metrics({"windows": len(X), "scored_windows": (y != UNSCORED).sum(), **counts})
            run.log_model(fitted, window)
    return Training(fitted, counts, None if run is None or run.failed else run.id)


def chosen_model(model: Any, min_duration: float | None) -> Any:
    """The unfitted pipeline that the arguments of `train` and `evaluate` describe."""
    model = seizure_pipeline() if model is None else model
    return model if min_duration is None else with_min_duration(model, min_duration)


def with_model_tag(tags: Mapping[str, str] | None, model: Any, name: str | None) -> dict[str, str]:
    """`tags` with the model's name, after which a run is called unless it has a `name`."""
    return {"model": name or ("seizures" if model is None else describe(model)), **(tags or {})}


def _training_counts(table: FeatureTable, model: Any) -> dict[str, int]:
    scores = score_decodings(decodings_from_windows(table, *predict(model, table.features), model))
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
