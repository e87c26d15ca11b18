"""Downloading public seizure data sets from PhysioNet as cohorts."""

import os
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import quote

from statecls._core.checks import check_choice
from statecls._core.picking import listed
from statecls._core.types import PathLike
from statecls._runtime.files import atomic_path, check_outputs
from statecls._runtime.progress import track
from statecls.errors import DataWarning, InputError, warn
from statecls.io.cohorts.cohort_folders import SAME_PERSON, labels_beside, summary_entries
from statecls.io.cohorts.cohort_tables import add_rows, listed_patients
from statecls.io.labels.events import label
from statecls.io.reading import read

PHYSIONET = "https://physionet.org/files"

_CHECKSUMS = "SHA256SUMS.txt"
_CHECKSUM_LINE = re.compile(r"([0-9a-f]{64})[ \t]+\*?(?:\./)?(.+)", re.IGNORECASE)
_TIMEOUT_SECONDS = 60
_CHUNK_BYTES = 1 << 20


class _Dataset(NamedTuple):
    """A data set's path on the server, its patients' prefix, and its label files' name pattern."""

    address: str
    prefix: str
    labels: str


_DATASETS = {
    "chbmit": _Dataset("chbmit/1.0.0", "chb", "{}-summary.txt"),
    "siena": _Dataset("siena-scalp-eeg/1.0.0", "PN", "Seizures-list-{}.txt"),
}


def fetch(
    dataset: str,
    patients: str | int | Iterable[str | int],
    folder: PathLike | None = None,
    *,
    seizures_only: bool = False,
    base_url: str | None = None,
) -> Path:
    """Download patients of a PhysioNet data set, and list them in a cohort table.

    Files are checked against the data set's SHA-256 sums and appear whole or not at all. A later
    call keeps the files that are there, and adds rows to the table without changing any.

    Parameters
    ----------
    dataset
        `"chbmit"` (CHB-MIT Scalp EEG Database) or `"siena"` (Siena Scalp EEG Database).
    patients
        The patients to download, such as `["chb01", "chb03"]` or `"PN00"`, or just their numbers.
    folder
        Where the files go; by default `statecls/<dataset>` in the user's cache.
    seizures_only
        Skip the recordings without a seizure. All of Siena's recordings have one.
    base_url
        A mirror of `https://physionet.org/files`; by default `$STATECLS_PHYSIONET_URL`, if set.

    Returns
    -------
    pathlib.Path
        The `cohort.csv` that lists the recordings, for `read_cohort`.

    References
    ----------
    Guttag (2010). CHB-MIT Scalp EEG Database 1.0.0. PhysioNet. doi:10.13026/C2K01R

    Detti (2020). Siena Scalp EEG Database 1.0.0. PhysioNet. doi:10.13026/5d4a-j060
    """
    import pooch

    name = str(dataset).strip().lower().replace("-", "")
    check_choice("dataset", name, _DATASETS)
    source = _DATASETS[name]
    cases = _patient_folders(patients, source.prefix)
    root = Path(pooch.os_cache("statecls") / name if folder is None else folder).expanduser()
    table = root / "cohort.csv"
    check_outputs([table], [])
    listed_patients(table)  # A table that cannot take new rows is refused before any download.
    store = _Store(f"{_base_url(base_url)}/{source.address}", root, name)
    if unknown := [case for case in cases if not store.recordings(case)]:
        raise InputError(f"{name} has no patient {listed(unknown)}: choose from {store.cases()}.")

    files = []
    for case in cases:
        labels = store.get(f"{case}/{source.labels.format(case)}", keep_edits=True)
        wanted = store.recordings(case)
        if seizures_only and name == "chbmit":
            has_seizure = summary_entries(labels)
            wanted = [file for file in wanted if has_seizure.get(Path(file).name.casefold())]
        files += wanted
    if not files:
        raise InputError(f"{listed(cases)} has no seizure: choose others, or fetch all recordings.")
    for file in track(files, f"Fetching {name}", len(files)):
        store.get(file)
    known = listed_patients(table)
    new = [file for file in files if (root / file).resolve() not in known]
    add_rows(table, _cohort_rows(root, new, known))
    if not table.exists():
        raise InputError(f"No recording of {listed(cases)} can be read: use another mirror.")
    return table


class _Store:
    """One data set on a server, and its copy in a folder."""

    def __init__(self, url: str, folder: Path, name: str) -> None:
        self._url, self._folder = url, folder
        self._manifest = folder / f"{name}-{_CHECKSUMS}"
        # Accept only `<patient folder>/<plain name>`, so that no name leads out of the folder.
        self._safe_name = re.compile(rf"{_DATASETS[name].prefix}\d+/\w[\w.+-]*", re.ASCII)
        if not (self._manifest.is_file() and self._checksums(self._manifest)):
            self._download(_CHECKSUMS, self._manifest, self._checksums, "lists no recordings")
        self._sums = self._checksums(self._manifest)

    def cases(self) -> str:
        return listed(sorted({_patient_folder_of(name) for name in self._sums}))

    def recordings(self, case: str) -> list[str]:
        return [
            name
            for name in self._sums
            if _patient_folder_of(name) == case and name.endswith(".edf")
        ]

    def get(self, name: str, *, keep_edits: bool = False) -> Path:
        """The local file, downloaded unless it is there with the right checksum.

        With `keep_edits`, a local file that differs is kept, with a warning.
        """
        import pooch

        def matches_checksum(file: Path) -> bool:
            return pooch.file_hash(str(file)) == self._sums[name]

        if name not in self._sums:
            raise InputError(
                f"{self._manifest} does not list {name}: delete it and try again, or use "
                "another mirror."
            )
        target = self._folder / name
        if target.is_file() and matches_checksum(target):
            return target
        if keep_edits and target.is_file() and target.stat().st_size:
            warn(f"{target} was edited and is used as it is: for the original, delete it.")
        else:
            self._download(name, target, matches_checksum, "does not match its checksum")
        return target

    def _checksums(self, manifest: Path) -> dict[str, str]:
        """The SHA-256 sum of each safely named file in the manifest."""
        lines = manifest.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        matches = filter(None, (_CHECKSUM_LINE.fullmatch(line.strip()) for line in lines))
        return dict(
            sorted((m[2], m[1].lower()) for m in matches if self._safe_name.fullmatch(m[2]))
        )

    def _download(
        self, name: str, target: Path, is_valid: Callable[[Path], object], failure: str
    ) -> None:
        """Download a file, and keep it only if `is_valid`. Otherwise `failure` is the message."""
        import pooch
        import requests

        url = f"{self._url}/{quote(name)}"
        # Keep any user name and password out of messages.
        public_url = re.sub(r"//[^/]*@", "//", url, count=1)
        try:
            with atomic_path(target) as scratch:
                pooch.HTTPDownloader(chunk_size=_CHUNK_BYTES, timeout=_TIMEOUT_SECONDS)(
                    url, str(scratch), None
                )
                if not is_valid(scratch):
                    raise InputError(
                        f"{public_url} {failure} and was not kept: "
                        "try again, or use another mirror."
                    )
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", "an error")
            raise InputError(
                f"The server answered {status} for {public_url}: try later, or use another mirror."
            ) from None
        except requests.RequestException:
            raise InputError(
                f"Cannot download {public_url}: check the network and the address, then try again. "
                "Finished files are kept."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write {target} ({error.strerror}): make room, or choose another folder."
            ) from None


def _base_url(given: str | None) -> str:
    url = (given or os.environ.get("STATECLS_PHYSIONET_URL") or PHYSIONET).strip().rstrip("/")
    if not re.match(r"https?://[^/\s]", url, re.IGNORECASE):
        raise InputError(f"The mirror {url!r} is no web address: write it like {PHYSIONET}.")
    return url


def _patient_folders(patients: str | int | Iterable[str | int], prefix: str) -> list[str]:
    """The folder name of each patient: `1`, `CHB1` and `chb01` all give `chb01`."""
    if isinstance(patients, Iterable) and not isinstance(patients, str):
        patients = " ".join(map(str, patients))
    cases = []
    for word in str(patients).replace(",", " ").split():
        number = re.fullmatch(rf"(?:{prefix})?(\d{{1,9}})", word, re.IGNORECASE)
        cases.append(f"{prefix}{int(number[1]):02d}" if number else word)
    if not cases:
        raise InputError(f"No patient was named: give at least one, such as {prefix}01.")
    return list(dict.fromkeys(cases))


def _patient_folder_of(name: str) -> str:
    return PurePosixPath(name).parts[0]


def _cohort_rows(root: Path, files: list[str], known: dict[Path, str]) -> list[dict[str, str]]:
    """Cohort rows for the readable files. A patient who is already listed keeps that name."""
    names = {SAME_PERSON.get(f.parent.name, f.parent.name): name for f, name in known.items()}
    rows = []
    for file in files:
        person = SAME_PERSON.get(_patient_folder_of(file), _patient_folder_of(file))
        try:
            events = _usable_labels(root, file)
        except InputError as error:
            warn(f"{file} is left out of the cohort. {error}")
        else:
            rows.append({"path": file, "patient": names.get(person) or person, "events": events})
    if unlabelled := [row["path"] for row in rows if not row["events"]]:
        warn(f"The data set has no usable labels for {listed(unlabelled)}: listed without any.")
    return rows


def _usable_labels(root: Path, file: str) -> str:
    """The relative path of a recording's label file, or "" if it has none that can be read.

    Warnings are suppressed here, as they are issued when the cohort is read.
    """
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        recording = read(root / file)
        with suppress(InputError):
            if labels := labels_beside(root / file):
                label(recording, labels)
                return labels.relative_to(root).as_posix()
    return ""
