"""`statecls run` runs an experiment file, and `statecls recipes` offers the shipped ones."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import statecls
from statecls.cli import console, options
from statecls.cli.reading import Reading, reads_cohort
from statecls.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@reads_cohort
def run(
    experiment: Annotated[
        Path,
        Argument(
            help="An experiment's TOML file, or a name that 'statecls recipes' lists.",
            show_default=False,
        ),
    ],
    cohort: Annotated[
        Path | None, Option(metavar="PATH", help="A cohort in place of the experiment's own.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A folder for the tables and each report.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    no_cache: options.NoCache = False,
    tracking: options.Tracking = None,
    no_tracking: options.NoTracking = False,
    mlflow_experiment: options.Experiment = None,
    *,
    reading: Reading,
) -> None:
    """Compare feature sets and models, or run a paper's analysis, on a cohort."""
    from statecls.studies.comparison import PAGE

    store = options.store(tracking, no_tracking)
    if reading and cohort is None:
        raise InputError("The options for reading recordings need --cohort: give that option too.")
    recordings = None if cohort is None else statecls.read_cohort(cohort, **reading)
    work = options.work(jobs, scheduler, cache, no_cache)
    board = statecls.run_study(
        experiment, recordings, out=out, tracking=store, mlflow_experiment=mlflow_experiment, **work
    )
    if "kappa_difference" in board:
        _print_leaderboard(board)
    else:
        console.table(board)
    if out:
        console.say(f"Tables and reports: {out}")
        if "kappa_difference" in board:
            console.say(f"Comparison: {out / PAGE}")
    nothing_was_logged = "run_id" in board and board["run_id"].isna().all()
    if not (no_tracking or nothing_was_logged):
        console.say(f"See the runs with: {options.ui_command(tracking)}")


def recipes(
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Copy the experiments and recipes here. Replaces no file."),
    ] = None,
) -> None:
    """List the shipped experiments and recipes, or copy them out for editing."""
    from statecls.evaluation.recipes import shipped

    if out is None:
        console.table(shipped.shipped_experiments(), most=None)
        console.say(f"Feature recipes: {', '.join(shipped.shipped_files('features'))}")
        console.say(f"Model recipes: {', '.join(shipped.shipped_files('models'))}")
        console.say("Run an experiment with: statecls run NAME")
        console.say("Copy them all for editing with: statecls recipes --out DIR")
        return
    n_copied = len(shipped.copy_recipes(out))
    console.say(f"Files copied to {out}: {n_copied}")
    if n_kept := sum(len(shipped.shipped_files(kind)) for kind in shipped.KINDS) - n_copied:
        console.say(f"Already there, and left as they are: {n_kept}")
    example = shlex.quote(str(out / "experiments" / "models.toml"))
    console.say(f"Run your copy with: statecls run {example}")


def _print_leaderboard(board: "pd.DataFrame") -> None:
    """Print the main columns of the leaderboard, under short headings."""
    change = "{kappa_difference:+.2f} ({kappa_difference_low:+.2f} to {kappa_difference_high:+.2f})"
    rows = board.to_dict("records")
    shown = board[["feature_set", "model"]].assign(
        kappa=board["mean_kappa"],
        worst=board["min_kappa"],
        change=["reference" if row["reference"] else change.format(**row) for row in rows],
        found=["{seizures_found:.0f}/{seizures:.0f}".format(**row) for row in rows],
        false=board["false_alarms"].fillna(0).astype(int),
    )
    if board["seizures"].isna().all():  # The labels have no seizure states, as for bursts.
        shown = shown.drop(columns=["found", "false"])
    console.table(shown, most=None)
    console.say(f"Cohort: {board['cohort'].iloc[0]}. Kappa is the mean over held-out recordings;")
    console.say("change is paired by patient, with its 95 % bootstrap interval.")
