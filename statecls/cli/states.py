"""The commands that fit and validate models: demo, train, evaluate and ui."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import statecls
from statecls._core.checks import check_choice
from statecls.cli import console, options
from statecls.cli.reading import Reading, reads_cohort
from statecls.errors import InputError

if TYPE_CHECKING:
    from statecls.evaluation import Evaluation


def demo(
    out: options.Out = Path("statecls-demo"),
    patients: Annotated[int, Option(min=2, max=99, help="Simulated patients.")] = 6,
    minutes: Annotated[int, Option(min=5, max=1440, help="The length of each recording.")] = 30,
    seed: Annotated[int, Option(min=0, help="Seeds the simulation.")] = 0,
    tracking: options.Tracking = None,
    no_tracking: options.NoTracking = False,
    experiment: options.Experiment = None,
) -> None:
    """Run the whole study on a simulated cohort."""
    from statecls.io import write_cohort
    from statecls.simulate import seizure_cohort

    console.say(f"Simulated data: {patients} patients of {minutes} minutes. None of it is real.")
    simulated = seizure_cohort(patients, duration=60.0 * minutes, seed=seed)
    table = write_cohort(simulated, out / "simulated")
    evaluation = statecls.evaluate(
        None,
        table,
        out=out,
        tracking=options.store(tracking, no_tracking),
        experiment=experiment,
        tags={"model": "seizures", "simulated": "true"},
    )
    _summarise(evaluation, out, tracking)


@reads_cohort
def train(
    cohort: options.Cohort,
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    preset: options.Preset = None,
    feature_recipe: options.FeatureRecipe = None,
    model_recipe: options.ModelRecipe = None,
    min_duration: options.MinDuration = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    no_cache: options.NoCache = False,
    tracking: options.Tracking = None,
    no_tracking: options.NoTracking = False,
    experiment: options.Experiment = None,
    name: options.RunName = None,
    *,
    reading: Reading,
) -> None:
    """Fit a model to a cohort, and save it."""
    from statecls._runtime.files import check_outputs
    from statecls.workflows.training import fit_cohort

    check_outputs([out], [file for file in (feature_recipe, model_recipe) if file])
    store = options.store(tracking, no_tracking)
    model, tags = _pipeline(preset, feature_recipe, model_recipe, min_duration)
    recordings = statecls.read_cohort(cohort, **reading)
    work = options.work(jobs, scheduler, cache, no_cache)
    _, counts, run_id = fit_cohort(
        model,
        recordings,
        out=out,
        tracking=store,
        experiment=experiment,
        name=name,
        tags=tags,
        **work,
    )
    if counts:
        console.say(
            "In its own training data, the model finds {training_seizures_found} of "
            "{training_seizures} seizures, with {training_false_alarms} false.".format(**counts)
        )
    console.say(f"Model: {out}")
    console.say(f"Use it: statecls classify FILE --model {shlex.quote(str(out))} --out DIR")
    if run_id:
        console.say(f"In MLflow, it is runs:/{run_id}/model")


@reads_cohort
def evaluate(
    cohort: options.Cohort,
    out: options.Out,
    preset: options.Preset = None,
    feature_recipe: options.FeatureRecipe = None,
    model_recipe: options.ModelRecipe = None,
    min_duration: options.MinDuration = None,
    folds: Annotated[
        int | None, Option(help="Folds of patients. [default: leave one patient out]")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    no_cache: options.NoCache = False,
    tracking: options.Tracking = None,
    no_tracking: options.NoTracking = False,
    experiment: options.Experiment = None,
    name: options.RunName = None,
    *,
    reading: Reading,
) -> None:
    """Validate a model across the patients of a labelled cohort."""
    store = options.store(tracking, no_tracking)
    model, tags = _pipeline(preset, feature_recipe, model_recipe, min_duration)
    recordings = statecls.read_cohort(cohort, **reading)
    work = options.work(jobs, scheduler, cache, no_cache)
    evaluation = statecls.evaluate(
        model,
        recordings,
        cv=folds,
        out=out,
        tracking=store,
        experiment=experiment,
        name=name,
        tags=tags,
        **work,
    )
    _summarise(evaluation, out, tracking)


def ui(
    tracking: options.Tracking = None,
    port: Annotated[int, Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 5000,
    update_paths: Annotated[
        bool,
        Option(
            "--update-paths",
            help="First record where a moved folder now is, for MLflow's own tools.",
        ),
    ] = False,
) -> None:
    """Open the MLflow UI on the tracked runs."""
    from statecls.cli.ui import serve

    raise Exit(serve(options.store(tracking), port, update_paths=update_paths))


def _pipeline(
    preset: str | None, features: Path | None, model: Path | None, min_duration: float | None
) -> tuple[Any, dict[str, str]]:
    """The unfitted pipeline that the options describe, and the tag that names it in its run."""
    from statecls.evaluation import load_recipes
    from statecls.models.presets import PRESETS
    from statecls.models.settings import with_min_duration

    if features and model and not preset:
        pipeline, name = load_recipes(features, model), f"{features.stem} + {model.stem}"
    elif features or model:
        raise InputError("Give --feature-recipe and --model-recipe together, and no --preset.")
    else:
        name = preset or "seizures"
        check_choice("--preset", name, PRESETS)
        pipeline = PRESETS[name]()
    if min_duration is not None:
        pipeline = with_min_duration(pipeline, min_duration)
    return pipeline, {"model": name}


def _summarise(evaluation: "Evaluation", out: Path, tracking: str | None) -> None:
    counts = ["seizures", "seizures_found", "false_alarms"]
    rows = evaluation.scores.recordings
    shown = rows[["patient", "recording", "kappa"]]
    if rows["seizures"].notna().any():
        shown = shown.join(rows[counts].fillna(0).astype(int))
    console.table(shown)
    console.say(f"Mean kappa over held-out recordings: {evaluation.metrics['mean_kappa']:.2f}")
    console.say(f"Report: {out / 'report.html'}")
    if evaluation.run_id:
        console.say(f"MLflow run {evaluation.run_id}; see it with: {options.ui_command(tracking)}")
