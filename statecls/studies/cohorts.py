"""A study's recordings, and the further files that their cohort table names.

The extra columns of a cohort table are kept in each recording's `notes`. A cell there can name a
file, such as a temperature log or a table of electrode positions.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from pathlib import Path

from statecls._core.recording import Recording
from statecls.errors import InputError
from statecls.evaluation.recipes.experiments import SIMULATED, Experiment, PaperStudy
from statecls.io.paths import listed_file
from statecls.simulate import burst_recording, seizure_cohort
from statecls.workflows.context import Cohort, cohort_tags, load_recordings


def cohort_of(
    study: Experiment | PaperStudy, given: Cohort | None, simulate: Callable[[], list[Recording]]
) -> tuple[list[Recording], dict[str, str]]:
    """The recordings to study, and the MLflow tags that describe them.

    A `given` cohort takes the place of the one that the experiment file names.
    """
    simulators = {
        SIMULATED: simulate,
        "simulated-bursts": _burst_cohort,
        "simulated-multichannel": _multichannel_cohort,
    }
    if given is None and study.cohort in simulators:
        return simulators[study.cohort](), {"cohort": study.cohort, "simulated": "true"}
    # Unlike Path.expanduser, this does not raise if the name after a ~ is not a user's.
    path = os.path.expanduser(study.cohort.replace("\\", "/"))  # noqa: PTH111
    recordings = load_recordings(study.path.parent / path if given is None else given)
    return recordings, cohort_tags(recordings)


def renamed(recording: Recording, name: str) -> Recording:
    """A copy of `recording` with the given name, which warnings and tables then use."""
    recording = copy(recording)
    recording.name = name
    return recording


def noted_file(recording: Recording, cell: str) -> Path:
    """The file named by `cell`, a value from the recording's row of the cohort table."""
    return listed_file(cell, _table_folder(recording))


def files_named_in_notes(recordings: list[Recording]) -> list[Path]:
    """The files that the recordings' notes name, which no output may replace.

    A name may differ from its file in case or in the kind of slash. Finding such a file means
    listing a folder, so that is done only for .tsv files, which a study could overwrite.
    """
    files = []
    for recording in recordings:
        for cell in recording.notes.values():
            # Unlike Path.is_file, this does not raise for a note too long to be a file name.
            if os.path.isfile(exact_path := _table_folder(recording) / cell):  # noqa: PTH113
                files.append(exact_path)
            elif cell.strip().casefold().endswith(".tsv"):
                with suppress(InputError):
                    files.append(noted_file(recording, cell.strip()))
    return files


def _table_folder(recording: Recording) -> Path:
    """The folder of the cohort table, which is the last of a recording's files."""
    return recording.files[-1].parent if recording.files else Path()


def _burst_cohort() -> list[Recording]:
    """Four patients, from light to deep burst suppression."""
    return [
        burst_recording(300, sfreq=128, bsp=bsp, seed=seed, name=f"sim-{seed:02d}")
        for seed, bsp in enumerate((0.15, 0.4, 0.6, 0.85), start=1)
    ]


def _multichannel_cohort() -> list[Recording]:
    """The simulated seizure patients who have more than one channel."""
    return [recording for recording in seizure_cohort(duration=900) if len(recording.signals) > 1]
