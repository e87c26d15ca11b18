"""`statecls classify`: the seizures in one recording, or in many."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import statecls
from statecls.cli import console, options, startup
from statecls.cli.reading import Reading, reads_signals
from statecls.errors import collect_warnings

if TYPE_CHECKING:
    import pandas as pd

    from statecls.analysis import CohortDecoding
    from statecls.workflows.stored import Layout

_MOST_CHANNELS = 4  # That are printed for a seizure.
_MIN_CLIP_SECONDS = 30.0  # A seizure of the minimum duration, and a baseline before it.


@options.takes_model
@reads_signals
def classify(
    paths: Annotated[
        list[Path],
        Argument(
            metavar="PATH...",
            help="Recordings, folders of them, BIDS trees or cohort tables.",
            show_default=False,
        ),
    ],
    out: options.Out,
    model: options.Model = None,
    sensitivity: Annotated[
        float | None,
        Option(
            metavar="0..1",
            help="Higher misses fewer seizures, and raises more false alarms. [default: 0.5]",
        ),
    ] = None,
    patient: Annotated[
        str | None,
        Option(metavar="NAME", help="Whose the files are, if no table or folder says so."),
    ] = None,
    keep_onset: Annotated[
        bool, Option("--keep-onset", help="List onset as a state, not as part of its seizure.")
    ] = False,
    export: Annotated[
        list[str] | None,
        Option(metavar="FORMAT", help="Also write the events as szcore or edf; repeatable."),
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    *,
    reading: Reading,
) -> None:
    """Find seizures and the suppression after them, in one recording or many."""
    startup.import_sklearn()
    from statecls._runtime.files import REPORT
    from statecls.io.cohorts.inputs import is_single_recording
    from statecls.workflows.stored import Layout

    if len(paths) == 1 and is_single_recording(paths[0]):
        layout = Layout(True, keep_onset, export or ())
        reading = {**reading, "patient": patient}
        _show_episodes(_classify_file(paths[0], out, model, sensitivity, layout, reading), layout)
        console.say(f"Episodes: {out / 'events.tsv'}")
    else:
        result = statecls.classify_cohort(
            paths,
            model,
            sensitivity=sensitivity,
            out=out,
            patient=patient,
            keep_onset=keep_onset,
            export=export or (),
            n_jobs=jobs,
            scheduler=scheduler,
            **reading,
        )
        _show_patients(result)
        console.say(f"Patients: {out / 'patients.tsv'}")
    console.say(f"Seizures: {out / 'seizures.tsv'}")
    console.say(f"Report:   {out / REPORT}")
    console.say(f"Check the detections with: statecls review {shlex.quote(str(out))}")


def _classify_file(
    file: Path,
    out: Path,
    model: Any,
    sensitivity: float | None,
    layout: "Layout",
    reading: Reading,
) -> "CohortDecoding":
    from statecls.analysis import CohortDecoding
    from statecls.workflows.classification import model_name
    from statecls.workflows.results import check_result_folder, write_classification

    with collect_warnings() as notes:
        recording = statecls.read(file, **reading)
        inputs = [*recording.files, *([Path(model)] if model else [])]
        check_result_folder(out, layout, inputs)
        decoding = statecls.classify(recording, model, sensitivity=sensitivity)
    result = CohortDecoding([decoding], model=model_name(model, sensitivity), notes=notes)
    startup.import_matplotlib()
    return write_classification(result, out, layout, inputs)


def _show_episodes(result: "CohortDecoding", layout: "Layout") -> None:
    from statecls._core.states import INTERICTAL

    (decoding,), (merged,) = result.decodings, result.sequences
    episodes = (decoding.states if layout.keep_onset else merged).episodes
    found = episodes[episodes["state"] != INTERICTAL]
    if found.empty:
        console.say(f"{decoding.name}: interictal throughout.")
        if decoding.recording.duration < _MIN_CLIP_SECONDS:
            console.say("So short a clip may be all seizure: there is no baseline to compare with.")
        return
    shown = found.assign(censored=found["censored"].map({True: "yes", False: ""}))
    units = {"onset": "onset (s)", "duration": "duration (s)"}
    console.table(_with_details(shown, decoding.seizures).rename(columns=units), digits=1)


def _with_details(episodes: "pd.DataFrame", seizures: "pd.DataFrame") -> "pd.DataFrame":
    """Add each seizure's confidence and first few channels to the row at which it starts."""
    if seizures.empty:
        return episodes
    names = seizures["channels"].str.split(",")
    details = seizures[["onset"]].assign(
        confidence=seizures["confidence"].map("{:.2f}".format, na_action="ignore").astype(object),
        channels=names.str[:_MOST_CHANNELS].str.join(", ")
        + names.map(lambda own: ", ..." if len(own) > _MOST_CHANNELS else ""),
    )
    return episodes.merge(details, "left", "onset").fillna({"confidence": "", "channels": ""})


def _show_patients(result: "CohortDecoding") -> None:
    patients = result.patients
    columns = ["patient", "recordings", "hours", "seizures", "seizures_per_day", "suppressions"]
    console.table(patients[columns], digits=1)
    if result.problems:
        total = len(result.recordings)
        console.say(f"Left out: {len(result.problems)} of {total} files; recordings.tsv says why.")
