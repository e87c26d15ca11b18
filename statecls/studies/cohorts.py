"""A study's recordings, and the files that the other columns of their cohort table name."""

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
from statecls.workflows.jobs import Cohort, cohort_tags, load_recordings


def cohort_of(
    study: Experiment | PaperStudy, given: Cohort | None, simulate: Callable[[], list[Recording]]
) -> tuple[list[Recording], dict[str, str]]:
    """The recordings to study, and the tags that name them."""
    simulators = {
        SIMULATED: simulate,
        "simulated-bursts": _burst_cohort,
        "simulated-multichannel": _multichannel_cohort,
    }
    if given is None and study.cohort in simulators:
        return simulators[study.cohort](), {"cohort": study.cohort, "simulated": "true"}
    own = study.path.parent / os.path.expanduser(study.cohort.replace("\\", "/"))  # noqa: PTH111
    recordings = load_recordings(own if given is None else given)
    return recordings, cohort_tags(recordings)


def renamed(recording: Recording, name: str) -> Recording:
    """A copy under the name that it has in the cohort, which warnings and tables then use."""
    recording = copy(recording)
    recording.name = name
    return recording


def noted_file(recording: Recording, cell: str) -> Path:
    """The file that a cell of the recording's row names."""
    return listed_file(cell, _table_folder(recording))


def noted_files(recordings: list[Recording]) -> list[Path]:
    """The files that the recordings' notes name, which no output may replace.

    Looking for another spelling lists a folder, so it is not done for every cell.
    """
    files = []
    for recording in recordings:
        for cell in recording.notes.values():
            if os.path.isfile(as_spelt := _table_folder(recording) / cell):  # noqa: PTH113
                files.append(as_spelt)
            elif cell.strip().casefold().endswith(".tsv"):  # As the tables that studies write.
                with suppress(InputError):
                    files.append(noted_file(recording, cell.strip()))
    return files


def _table_folder(recording: Recording) -> Path:
    return recording.files[-1].parent if recording.files else Path()


def _burst_cohort() -> list[Recording]:
    """Four patients, from light to deep burst suppression."""
    return [
        burst_recording(300, sfreq=128, bsp=bsp, seed=seed, name=f"sim-{seed:02d}")
        for seed, bsp in enumerate((0.15, 0.4, 0.6, 0.85), start=1)
    ]


def _multichannel_cohort() -> list[Recording]:
    return [recording for recording in seizure_cohort(duration=900) if len(recording.signals) > 1]
