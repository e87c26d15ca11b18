"""Opening whatever is named for screening: files, folders, BIDS trees and cohort tables.

Unlike `read_cohort`, this reads no labels, takes files that no table or folder gives a patient, and
sets a bad file aside instead of refusing the whole cohort.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from statecls._core.joining import gap_between, header_start, same_channels
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls._runtime.held_warnings import hold_warnings
from statecls._runtime.progress import track
from statecls.errors import InputError, MissingFileError, warn
from statecls.io.cohorts.cohort_folders import FoundRecording, search_folder
from statecls.io.cohorts.cohort_tables import (
    has_path_column,
    read_cohort_table,
    table_in,
)
from statecls.io.cohorts.reader import CohortReader, add_participant_notes
from statecls.io.paths import input_file
from statecls.io.reading import is_recording_folder

_READING_OPTIONS = ("channel", "montage", "sfreq", "variable", "unit")
_LONGEST_PAUSE = 60.0  # Seconds between two files that show them to be of one patient.


class Inputs(NamedTuple):
    """The recordings that could be opened, and by name, why each other file could not."""

    recordings: list[Recording]
    problems: dict[str, str]


def is_single_recording(path: PathLike) -> bool:
    """Whether `path` names one recording, and not a folder of them or a cohort table."""
    location = Path(path).expanduser()
    if os.path.isdir(location):  # noqa: PTH112
        return is_recording_folder(location) and table_in(location) is None
    return not _is_cohort_table(location)


def open_inputs(
    sources: PathLike | Recording | Iterable[PathLike | Recording],
    patient: str | None,
    reading: Mapping[str, Any],
) -> Inputs:
    """Open every recording in `sources`. See `classify_cohort` for the arguments."""
    if unknown := sorted(set(reading) - set(_READING_OPTIONS)):
        raise InputError(f"{unknown[0]}= is no option: use {', '.join(_READING_OPTIONS)}.")
    is_one = isinstance(sources, str | os.PathLike) or not isinstance(sources, Iterable)
    given: list[Any] = [sources] if is_one else list(sources)  # type: ignore[arg-type]
    if not given or not all(isinstance(each, str | os.PathLike | Recording) for each in given):
        raise InputError("Nothing to classify: give files, folders, cohort tables or recordings.")
    opener = _Opener(CohortReader(dict(reading), None, reads_labels=False))
    for source in given:
        if isinstance(source, Recording):
            opener.recordings.append(copy(source))
        else:
            opener.open(Path(source).expanduser(), is_alone=len(given) == 1)
    for name, cause in opener.problems.items():
        if opener.recordings:
            warn(f"{name} is left out. {cause}")
        else:
            raise InputError(f"No recording could be opened. The first is {name}: {cause}")
    _assign_patients([each for each in opener.recordings if each.patient is None], patient)
    return Inputs(opener.recordings, opener.problems)


class _Opener:
    def __init__(self, reader: CohortReader) -> None:
        self.recordings: list[Recording] = []
        self.problems: dict[str, str] = {}
        self._reader = reader

    def open(self, location: Path, is_alone: bool) -> None:
        if os.path.isdir(location) and not is_single_recording(location):  # noqa: PTH112
            if table := table_in(location):
                self._open_table(table)
            else:
                self._open_files(search_folder(location.resolve()), location.resolve())
        elif is_alone and not location.exists():
            raise MissingFileError(f"{location} does not exist: check the path.")
        elif _is_cohort_table(location):
            self._open_table(location)
        else:
            file = location.parent.resolve() / location.name
            self._open_files([FoundRecording(file, None)], file.parent)

    def _open_table(self, path: Path) -> None:
        table, notes = read_cohort_table(input_file(path))
        already = len(self._reader.problems)
        for recording in self._reader.open_rows(table, notes):
            recording.files += (table.path,)
            self.recordings.append(recording)
        cells = {row.line: row.cells.get("path", "") for row in table.rows}
        files = {line: table.path.parent / cell.replace("\\", "/") for line, cell in cells.items()}
        namesakes = Counter(file.name for file in files.values())
        for line, cause in self._reader.problems[already:]:
            file = files[line]
            name = file.name if namesakes[file.name] == 1 else f"{file.name} on line {line}"
            self._set_aside(name if cells[line] else f"line {line}", cause, file.parent)

    def _open_files(self, files: Sequence[FoundRecording], folder: Path) -> None:
        opened = []
        for found in track(files, "Opening recordings", len(files)):
            name = found.path.relative_to(folder).as_posix()
            try:
                opened.append(self._reader.open_found(found, name)[0])
            except (InputError, OSError) as error:
                self._set_aside(name, str(error), found.path.parent)
        if root := files[0].bids_root:
            add_participant_notes(opened, root)
        self.recordings += opened

    def _set_aside(self, name: str, cause: str, folder: Path) -> None:
        """Note a bad file. Its folder is cut from the message, because it may name the patient."""
        name = name.encode(errors="replace").decode()
        while name in self.problems:
            name += " (again)"
        for prefix in (folder.resolve(), folder):
            cause = cause.replace(f"{prefix}{os.sep}", "") if prefix.name else cause
        self.problems[name] = cause.encode(errors="replace").decode()


def _is_cohort_table(file: Path) -> bool:
    with hold_warnings():  # It is read again, and warned of then.
        return has_path_column(file)


def _assign_patients(recordings: Sequence[Recording], patient: str | None) -> None:
    """Give a patient to recordings without one, where `patient` or their headers tell."""
    if patient is not None:
        for recording in recordings:
            recording.patient = str(patient)
        return
    by_folder = defaultdict(list)
    for recording in recordings:
        if recording.files:
            by_folder[recording.files[0].parent].append(recording)
    taken: set[str] = set()
    for folder, files in by_folder.items():
        for stem, own in _patients_in(files, folder.name):
            name = stem
            while name in taken:
                name += "+"
            taken.add(name)
            for recording in own:
                recording.patient = name
            warn(
                f"{listed([str(r.name) for r in own])} follow each other, and so count as one "
                f"patient, {name}. To say otherwise, list them in a cohort table."
            )
    if len(alone := [str(r.name) for r in recordings if r.patient is None and r.files]) > 1:
        warn(
            f"Nothing says whose {listed(alone)} are, and their header times do not join them, so "
            "each counts as a patient. If they are one patient's, give patient= (--patient)."
        )


def _patients_in(files: Sequence[Recording], folder: str) -> list[tuple[str, list[Recording]]]:
    """The name and files of each patient who has several, going by the files' headers.

    A folder is one patient's if its files are alike, none overlap, and at least half follow the
    one before. In any other folder, only a run of files that follow each other is.
    """
    dated = sorted((file for file in files if header_start(file)), key=header_start)  # type: ignore[arg-type]
    starts = [header_start(file) for file in dated]
    if len(dated) < 2 or len(set(starts)) < len(starts):
        return []  # Recorded at the same time, as several animals in one rig are.
    gaps = [gap_between(a, b) if same_channels(a, b) else -1.0 for a, b in pairwise(dated)]
    follows = [0 <= gap <= _LONGEST_PAUSE for gap in gaps]
    if len(dated) == len(files) and min(gaps) >= 0 and 2 * sum(follows) >= len(follows):
        return [(folder.encode(errors="replace").decode() or str(dated[0].name), dated)]
    runs = [[dated[0]]]
    for file, is_next in zip(dated[1:], follows, strict=True):
        if is_next:
            runs[-1].append(file)
        else:
            runs.append([file])
    return [(str(run[0].name), run) for run in runs if len(run) > 1]
