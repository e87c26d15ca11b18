"""Finding a study's recordings and their labels in a BIDS tree or a folder of patient folders."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from statecls._core.picking import listed
from statecls._runtime.held_warnings import hold_warnings
from statecls.errors import InputError, warn
from statecls.io.labels.seizure_lists import has_seizures
from statecls.io.reading import is_recording_file, is_recording_folder
from statecls.io.signals.edf_header import Header, read_header
from statecls.io.tables.text import encoding_of

SAME_PERSON = {"chb21": "chb01"}
"""CHB-MIT's case chb21 is chb01, recorded a year and a half later."""

_LABEL_SUFFIXES = ("_events.tsv", "_events.csv", "_events.xlsx", ".csv_bi")
"""What follows a recording's stem in the name of its label file. `.csv_bi` is TUSZ's."""

_EDF_SUFFIXES = (".edf", ".bdf")

_MNE_BY_PRODUCT = re.compile(r"(?i).*[-_](annot|eve|epo|ave|ica|cov|proj|trans)\.fif(\.gz)?")
"""MNE's names for the FIF files that hold no continuous recording."""

_SKIPPED_FOLDERS = ("derivatives", "sourcedata", "__macosx")
_BIDS_FOLDERS = ("eeg", "ieeg", "ses-*/eeg", "ses-*/ieeg")
_BIDS_RECORDING = re.compile(r"sub-.*_i?eeg(\.\w+)+", re.IGNORECASE)


class FoundRecording(NamedTuple):
    """A recording's file, its patient, and the root of its BIDS tree if it is in one."""

    path: Path
    patient: str | None
    bids_root: Path | None = None

    def labels(self) -> Path | None:
        """The recording's label file, if it has one."""
        file = self._inherited_sidecar("events.tsv") if self.bids_root else labels_beside(self.path)
        return _unless_blank(file, "so its recording has no labels")

    def channel_table(self) -> Path | None:
        """The recording's BIDS `channels.tsv`, if it has one."""
        file = self._inherited_sidecar("channels.tsv") if self.bids_root else None
        return _unless_blank(file, "so no channel is known to be bad")

    def _inherited_sidecar(self, suffix: str) -> Path | None:
        """BIDS inheritance: the nearest sidecar whose entities are all among the recording's."""
        entities = _entities(self.path)
        for folder in self.path.parents:
            applicable = [
                file
                for file in _children(folder)
                if file.name.rpartition("_")[2] == suffix and _entities(file) <= entities
            ]
            if applicable:
                closest = max(applicable, key=lambda file: len(_entities(file)))
                if not all(_entities(file) <= _entities(closest) for file in applicable):
                    names = " and ".join(file.name for file in applicable)
                    raise InputError(f"{names} apply to it equally: keep one.")
                return closest
            if folder == self.bids_root:
                break
        return None


def find_recordings(folder: Path) -> list[FoundRecording]:
    """Every recording in `folder` whose patient the folders tell, in the order of their names."""
    advice = "put each patient's files in a folder of their own, or list them in a cohort.csv."
    everything = search_folder(folder, advice)
    if not (found := [each for each in everything if each.patient is not None]):
        raise InputError(f"{folder} does not say whose its recordings are: {advice}")
    if loose := [each.path.name for each in everything if each.patient is None]:
        warn(f"Left out of {folder}, as they are in no patient's folder: {listed(loose)}.")
    return found


def search_folder(
    folder: Path, advice: str = "text files of samples must be named, or listed in a cohort.csv."
) -> list[FoundRecording]:
    """Every recording in `folder`. Those that lie in no folder of their own have no patient."""
    if found := list(_bids_recordings(folder)):
        return found
    children = _children(folder)
    found = [
        FoundRecording(file, _patient(child))
        for child in children
        if child.is_dir() and not is_recording_folder(child)
        for file in _recordings_under(child)
    ]
    loose = [file for file in children if _is_recording(file)]
    found += [FoundRecording(file, None) for file in loose]
    if not found:
        raise InputError(f"{folder} holds no recordings: {advice}")
    stems = Counter(item.path.with_suffix("") for item in found if not item.path.is_dir())
    if duplicates := [stem.name for stem, count in stems.items() if count > 1]:
        warn(
            f"{folder} has {listed(duplicates)} in more than one format, and each counts as a "
            "recording: if they are the same, list one in a cohort.csv."
        )
    return found


def labels_beside(recording: Path) -> Path | None:
    """The label file in a recording's folder: a table named after it, or else a seizure list.

    Failing those, it is a WFDB or an EDF+ file of annotations.
    """
    files = {file.name.casefold(): file for file in _children(recording.parent)}
    stem = Path(recording.name.casefold().removesuffix(".gz")).stem
    stems = dict.fromkeys([stem, re.sub(r"_i?eeg$", "", stem)])
    named_after_it = [files[s + end] for s in stems for end in _LABEL_SUFFIXES if s + end in files]
    seizure_lists = [
        file
        for name, file in files.items()
        if re.fullmatch(r"seizures-list-.*\.txt", name)
        or (name.endswith("-summary.txt") and recording.name.casefold() in summary_entries(file))
    ]
    wfdb_names = (f"{name}.seizures" for name in (recording.name.casefold(), stem))
    candidates = (
        named_after_it
        or seizure_lists
        or [files[name] for name in wfdb_names if name in files]
        or _annotation_files(recording, stem, list(files.values()))
    )
    if len(candidates) > 1:
        names = " and ".join(file.name for file in candidates)
        raise InputError(f"{names} could each label it: keep one, or choose in a cohort.csv.")
    return candidates[0] if candidates else None


def summary_entries(summary: Path) -> dict[str, bool]:
    """The files that a CHB-MIT summary lists, in lower case, and whether each has a seizure."""
    try:
        content = summary.read_bytes()
    except OSError as error:
        raise InputError(f"{summary} cannot be opened ({error.strerror}): check it.") from None
    return has_seizures(content.decode(encoding_of(content), errors="replace").lstrip("\ufeff"))


def _holds_recording(file: Path) -> bool:
    """Whether `file` is named like a recording, and is not known to hold something else."""
    if not is_recording_file(file) or _MNE_BY_PRODUCT.fullmatch(file.name):
        return False
    return not _holds_only_annotations(file)


def _edf_header(file: Path) -> Header | None:
    """None for other formats, and for a bad file, which is reported when it is opened."""
    with suppress(InputError, OSError), hold_warnings():
        if file.suffix.lower() in _EDF_SUFFIXES and file.is_file():
            return read_header(file)
    return None


def _holds_only_annotations(file: Path) -> bool:
    return (header := _edf_header(file)) is not None and not header.has_signals


def _annotation_files(recording: Path, stem: str, neighbours: list[Path]) -> list[Path]:
    """The EDF+ files without signals that belong to `recording`.

    They have its `stem` and one more word, as `night-annotations.edf` does. If a folder holds just
    the two files, it is enough that they start at the same moment.
    """
    edf_files = [file for file in neighbours if file.suffix.lower() in _EDF_SUFFIXES]
    name = re.compile(rf"{re.escape(stem)}([-_. ]+[^\W\d_]+)?")
    named = [f for f in edf_files if f != recording and name.fullmatch(f.stem.casefold())]
    if not named and len(edf_files) == 2 and recording in edf_files:
        starts = {h and (h.start_date, h.start_time) for h in map(_edf_header, edf_files)}
        named = edf_files if len(starts) == 1 else []
    return [file for file in named if _holds_only_annotations(file)]


def _unless_blank(file: Path | None, outcome: str) -> Path | None:
    """`file`, or None with a warning if it holds nothing. Converters leave such files behind."""
    with suppress(OSError):  # The reader reports a file that cannot be opened.
        if file and file.stat().st_size < 100:
            content = file.read_bytes()
            if content.decode(encoding_of(content), "replace").strip("\ufeff \t\r\n") in (
                "",
                "n/a",
            ):
                warn(f"{file} is empty, {outcome}: fill it in, or remove it.")
                return None
    return file


def _bids_recordings(folder: Path) -> Iterator[FoundRecording]:
    """The recordings of a BIDS tree, or of a single `sub-` folder."""
    subjects = [path for path in _children(folder) if path.name[:4] == "sub-" and path.is_dir()]
    if not subjects and folder.name.startswith("sub-"):
        subjects = [folder]
    for subject in subjects:
        for inner in sorted(path for name in _BIDS_FOLDERS for path in subject.glob(name)):
            for file in _children(inner):
                if _BIDS_RECORDING.fullmatch(file.name) and _is_recording(file):
                    yield FoundRecording(file, subject.name, subject.parent)


def _entities(file: Path) -> set[str]:
    """The `key-value` parts of a BIDS file name, such as `sub-01` and `run-2`."""
    return set(file.name.split("_")[:-1])


def _patient(folder: Path) -> str:
    """The patient of a folder: its name, unless CHB-MIT has the same person under another."""
    name = folder.name.encode(errors="replace").decode()
    return SAME_PERSON.get(name, name) if (folder / f"{name}-summary.txt").is_file() else name


def _recordings_under(folder: Path, ancestors: tuple[Path, ...] = ()) -> Iterator[Path]:
    """All recordings below `folder`. `ancestors` guards against links that form a loop."""
    if (real := folder.resolve()) in ancestors:
        return
    for child in _children(folder):
        if _is_recording(child):
            yield child
        elif child.is_dir():
            yield from _recordings_under(child, (*ancestors, real))


def _is_recording(path: Path) -> bool:
    return is_recording_folder(path) if path.is_dir() else _holds_recording(path)


def _children(folder: Path) -> list[Path]:
    """A folder's entries, with run-2 before run-10, and without hidden or derived files."""
    try:
        names = os.listdir(folder)  # noqa: PTH208
    except OSError as error:
        raise InputError(f"{folder} cannot be listed ({error.strerror}): check it.") from None
    kept = (name for name in names if name[0] != "." and name.lower() not in _SKIPPED_FOLDERS)
    return [folder / name for name in sorted(kept, key=_natural_sort_key)]


def _natural_sort_key(name: str) -> tuple[str, str]:
    """A sort key that orders the numbers in a name by their value."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name), name
