"""Finding a study's recordings and their labels in a BIDS tree or a folder of patient folders."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from statecls._core.picking import listed
from statecls.errors import InputError, warn
from statecls.io.labels.seizure_lists import has_seizures
from statecls.io.reading import is_recording_file
from statecls.io.tables.text import encoding_of

SAME_PERSON = {"chb21": "chb01"}
"""CHB-MIT's case chb21 is chb01, recorded a year and a half later."""

_OWN_LABELS = ("_events.tsv", "_events.csv", "_events.xlsx", ".csv_bi")
_SKIPPED = ("derivatives", "sourcedata", "__macosx")
_BIDS_FOLDERS = ("eeg", "ieeg", "ses-*/eeg", "ses-*/ieeg")
_BIDS_RECORDING = re.compile(r"sub-.*_i?eeg(\.\w+)+", re.IGNORECASE)
_UNREAD_BIDS_FORMATS = (".nwb", ".mefd")


class Found(NamedTuple):
    """A recording's file, whose it is, and the root of its BIDS tree if it is in one."""

    path: Path
    patient: str
    bids_root: Path | None = None

    def labels(self) -> Path | None:
        """The file that labels it."""
        return self._inherited("events.tsv") if self.bids_root else labels_beside(self.path)

    def channel_table(self) -> Path | None:
        """Its BIDS `channels.tsv`."""
        return self._inherited("channels.tsv") if self.bids_root else None

    def _inherited(self, suffix: str) -> Path | None:
        """BIDS inheritance: the nearest sidecar whose entities are all among the recording's."""
        own = _entities(self.path)
        for folder in self.path.parents:
            fitting = [
                file
                for file in _children(folder)
                if file.name.rpartition("_")[2] == suffix and _entities(file) <= own
            ]
            if fitting:
                closest = max(fitting, key=lambda file: len(_entities(file)))
                if not all(_entities(file) <= _entities(closest) for file in fitting):
                    names = " and ".join(file.name for file in fitting)
                    raise InputError(f"{names} apply to it equally: keep one.")
                return closest
            if folder == self.bids_root:
                break
        return None


def find_recordings(folder: Path) -> list[Found]:
    """Every recording in `folder`, in the order of their names."""
    if found := list(_in_bids(folder)):
        return found
    children = _children(folder)
    found = [
        Found(file, _patient(child))
        for child in children
        if child.is_dir()
        for file in _recordings_under(child)
    ]
    loose = [file.name for file in children if not file.is_dir() and is_recording_file(file)]
    cure = "put each patient's files in a folder of their own, or list them in a cohort.csv."
    if not found:
        cause = "does not say whose its recordings are" if loose else "holds no recordings"
        raise InputError(f"{folder} {cause}: {cure}")
    if loose:
        warn(f"Left out of {folder}, as they are in no patient's folder: {listed(loose)}.")
    stems = Counter(item.path.with_suffix("") for item in found)
    if twins := [stem.name for stem, count in stems.items() if count > 1]:
        warn(
            f"{folder} has {listed(twins)} in more than one format, and each counts as a "
            "recording: if they are the same, list one in a cohort.csv."
        )
    return found


def labels_beside(recording: Path) -> Path | None:
    """The labels that convention puts next to a recording: its own, else its patient's list."""
    files = {file.name.casefold(): file for file in _children(recording.parent)}
    stem = Path(recording.name.casefold().removesuffix(".gz")).stem
    stems = dict.fromkeys([stem, re.sub(r"_i?eeg$", "", stem)])
    own = [files[s + end] for s in stems for end in _OWN_LABELS if s + end in files]
    lists = [
        file
        for name, file in files.items()
        if re.fullmatch(r"seizures-list-.*\.txt", name)
        or (name.endswith("-summary.txt") and recording.name.casefold() in summary_entries(file))
    ]
    candidates = own or lists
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


def _in_bids(folder: Path) -> Iterator[Found]:
    subjects = [path for path in _children(folder) if path.name[:4] == "sub-" and path.is_dir()]
    for subject in subjects or [folder] * folder.name.startswith("sub-"):
        for inner in sorted(path for name in _BIDS_FOLDERS for path in subject.glob(name)):
            for file in _children(inner):
                is_signal = is_recording_file(file) or file.suffix in _UNREAD_BIDS_FORMATS
                if is_signal and _BIDS_RECORDING.fullmatch(file.name):
                    yield Found(file, subject.name, subject.parent)


def _entities(file: Path) -> set[str]:
    return set(file.name.split("_")[:-1])


def _patient(folder: Path) -> str:
    name = folder.name.encode(errors="replace").decode()
    return SAME_PERSON.get(name, name) if (folder / f"{name}-summary.txt").is_file() else name


def _recordings_under(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if (real := folder.resolve()) in above:
        return
    for child in _children(folder):
        if child.is_dir():
            yield from _recordings_under(child, (*above, real))
        elif is_recording_file(child):
            yield child


def _children(folder: Path) -> list[Path]:
    """What a folder holds, with run-2 before run-10, and without hidden or derived files."""
    try:
        names = os.listdir(folder)  # noqa: PTH208
    except OSError as error:
        raise InputError(f"{folder} cannot be listed ({error.strerror}): check it.") from None
    kept = (name for name in names if name[0] != "." and name.lower() not in _SKIPPED)
    return [folder / name for name in sorted(kept, key=_natural)]


def _natural(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name), name
