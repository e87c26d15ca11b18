"""Which reader a file needs."""

from pathlib import Path

from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.io.signals.arrays import read_arrays
from statecls.io.signals.edf import read_edf
from statecls.io.signals.edf_header import is_edf
from statecls.io.signals.source import Given, Source
from statecls.io.signals.text_signals import read_text_signals
from statecls.io.signals.vendors import VENDORS, read_vendor

_EDF = (".edf", ".bdf", ".rec")
_TEXT = (".csv", ".tsv", ".txt", ".asc", ".ascii", ".dat", ".tab")
_ARRAYS = (".mat", ".npy", ".npz")
_NAMED_BY = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".dat": ".lay"}


def is_recording_file(path: PathLike) -> bool:
    """Whether a file of this name is a recording: not a part of one, and not text.

    BrainVision's `.eeg` is told from Nihon Kohden's by the `.vhdr` next to it.
    """
    file = Path(path)
    return _suffix(file) in (*_EDF, *VENDORS, *_ARRAYS) and _header_of(file) is None


def open_file(path: Path, given: Given) -> Source:
    """Read what is needed to describe the file and to find its samples."""
    suffix = _suffix(path)
    if suffix in _ARRAYS:
        return read_arrays(path, suffix, given)
    if given.variable is not None:
        raise InputError(f"{path} has no variables: leave out variable= (--variable).")
    if header := _header_of(path):
        raise InputError(f"{path} is only a part of a recording: name {header.name} instead.")
    if suffix in _TEXT:
        return read_text_signals(path, given)
    with path.open("rb") as file:
        if suffix in _EDF or is_edf(file.read(8)):
            return read_edf(path)
    if suffix in VENDORS:
        return read_vendor(path, suffix)
    known = ", ".join([*_EDF[:2], *VENDORS, *_ARRAYS, *_TEXT[:3]])
    raise InputError(
        f"{path} is not an EDF file, nor named like another format ({known}): "
        "export it as EDF, or open it with MNE and pass the Raw."
    )


def _suffix(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _header_of(path: Path) -> Path | None:
    """The file that names the recording of which `path` is a part."""
    if suffix := _NAMED_BY.get(_suffix(path)):
        headers = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
        return next((header for header in headers if header.is_file()), None)
    return None
