"""Reading and writing cohorts: the recordings of a study, each with its patient."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls._core.windowing import as_cohort, identities
from statecls._runtime.files import atomic_path, file_stems, refuse_overwrite, write_table
from statecls._runtime.progress import track
from statecls.errors import InputError, warn
from statecls.io.cohorts.cohort_folders import find_recordings
from statecls.io.cohorts.cohort_tables import read_cohort_table, table_in
from statecls.io.cohorts.reader import CohortReader, add_participant_notes
from statecls.io.paths import input_file
from statecls.io.signals.edf_writing import write_edf
from statecls.io.tables.table import Table


def read_cohort(
    path: PathLike,
    *,
    channel: str | Sequence[str] | None = None,
    montage: str | None = None,
    sfreq: float | None = None,
    variable: str | Sequence[str] | None = None,
    unit: str | None = None,
    mapping: Mapping[str, str | None] | None = None,
) -> list[Recording]:
    """Open every recording of a study. One `InputError` reports all bad rows or files.

    All arguments but `path` and `mapping` are defaults, which a row of the table can override.

    Parameters
    ----------
    path
        A table, a folder that holds a `cohort.csv`, a BIDS tree, or a folder of patient folders. A
        table has the columns `path` and `patient`, and optionally `events`, `channel`, `montage`,
        `sfreq`, `variable` and `unit`; other columns become each recording's `notes`. Its paths are
        relative to its folder. Patients stay text, so `007` is not `7`.
    channel
        The name of the channel to keep, or several; by default all but ECG, markers and the like.
    montage
        How to re-reference the brain channels: `"bipolar"`, `"average"`, or `"laplacian:8x8"` with
        the grid's rows and columns.
    sfreq
        The sampling rate in Hz, for files that do not state it.
    variable
        The array to read from MAT and NPZ files, or several of one length.
    unit
        `"nV"`, `"uV"`, `"mV"` or `"V"`, for files whose unit is missing or wrong.
    mapping
        The state that each of your own label words stands for, such as `{"fit": "ictal"}`.

    Returns
    -------
    list of Recording
        The recordings with their patients and labels, in the order of the table's rows or of the
        files' names.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import statecls
    >>> samples = np.sin(np.arange(1000))
    >>> recordings = [statecls.Recording(samples, 100, patient=name) for name in "AB"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = statecls.io.write_cohort(recordings, folder)
    ...     [recording.patient for recording in statecls.read_cohort(table)]
    ['A', 'B']
    """
    defaults = {"channel": channel, "montage": montage, "sfreq": sfreq, "variable": variable}
    reader = CohortReader({**defaults, "unit": unit}, mapping)
    location = Path(path).expanduser()
    if os.path.isdir(location):  # noqa: PTH112
        if (table := table_in(location)) is None:
            return _from_folder(location.resolve(), reader)
        location = table
    return _from_table(*read_cohort_table(input_file(location)), reader)


def write_cohort(recordings: Recording | Iterable[Recording], folder: PathLike) -> Path:
    """Write recordings as EDF files with their labels, and a table that `read_cohort` reads.

    No file appears or is replaced until all are written.

    Parameters
    ----------
    recordings
        One recording or several. Their samples must be finite, without gaps, and fill whole EDF
        records (whole seconds, at a whole sampling rate). They are rounded to 16 bits over each
        channel's range.
    folder
        Where to write `<name>.edf` and `<name>_events.tsv` for each recording, and `cohort.csv`.

    Returns
    -------
    pathlib.Path
        The path of `cohort.csv`.
    """
    cohort, folder = as_cohort(recordings), Path(folder).expanduser()
    table, table_path = _cohort_table(cohort), folder / "cohort.csv"
    outputs = [table_path, *(folder / name for name in [*table["path"], *table["events"]])]
    refuse_overwrite(outputs, [file for recording in cohort for file in recording.files])
    with ExitStack() as stack:
        # The files are renamed into place in reverse order, so the table that lists them is last.
        scratch = {path.name: stack.enter_context(atomic_path(path)) for path in outputs}
        write_table(scratch[table_path.name], table, sep=",")
        for recording, row in zip(cohort, table.itertuples(), strict=True):
            write_edf(recording, scratch[row.path])
            recording.events.to_tsv(scratch[row.events])
    return table_path


def _from_table(table: Table, notes: list[dict[str, str]], reader: CohortReader) -> list[Recording]:
    cohort = reader.open_rows(table, notes)
    reader.label(cohort)
    table.raise_problems(reader.problems)
    for recording in cohort:
        recording.files += (table.path,)
    _warn_of_spellings((row.cells["patient"] for row in table.rows), table.path)
    return cohort


def _from_folder(folder: Path, reader: CohortReader) -> list[Recording]:
    files, cohort, unlabelled = find_recordings(folder), [], []
    for found in track(files, "Opening recordings", len(files)):
        name = found.path.relative_to(folder).as_posix()
        with reader.collect_problems(name):
            recording, has_labels = reader.open_found(found, name)
            cohort.append(recording)
            if not has_labels:
                unlabelled.append(name)
    reader.label(cohort)
    if count := len(reader.problems):
        problems = " ".join(f"{name}: {problem}" for name, problem in reader.problems)
        raise InputError(f"{folder} has {count} bad recording{'s' * (count > 1)}. {problems}")
    if unlabelled:
        warn(
            f"No labels were found for {len(unlabelled)} of {len(cohort)} recordings in {folder} "
            f"({listed(unlabelled)}): to label one, put its <name>_events.tsv next to it."
        )
    _warn_of_spellings((str(found.patient) for found in files), folder)
    if root := files[0].bids_root:
        add_participant_notes(cohort, root)
    return cohort


def _warn_of_spellings(patients: Iterable[str], origin: Path) -> None:
    """Warn of patients whose names differ only in letter case."""
    spellings = defaultdict(set)
    for patient in patients:
        spellings[patient.casefold()].add(patient)
    for names in spellings.values():
        if len(names) > 1:
            warn(
                f"{' and '.join(map(repr, sorted(names)))} in {origin} count as different "
                "patients: if they are one, spell them alike."
            )


def _cohort_table(cohort: list[Recording]) -> pd.DataFrame:
    """The cohort table, with file names that are distinct and stay inside the folder."""
    patients, names = zip(*identities(cohort), strict=True)
    stems = file_stems(names)
    return pd.DataFrame(
        {
            "path": [f"{stem}.edf" for stem in stems],
            "patient": patients,
            "events": [f"{stem}_events.tsv" for stem in stems],
        }
    )
