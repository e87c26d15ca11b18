"""Choosing the reader for a file."""

from pathlib import Path

from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.io.signals.arrays import read_arrays
from statecls.io.signals.edf import read_edf
from statecls.io.signals.edf_header import is_edf
from statecls.io.signals.source import FileContents, ReadOptions
from statecls.io.signals.text_signals import read_text_signals
from statecls.io.signals.vendors import VENDORS, read_vendor

_EDF_SUFFIXES = (".edf", ".bdf", ".rec")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".ascii", ".dat", ".tab")
_ARRAY_SUFFIXES = (".mat", ".npy", ".npz")

_HEADER_SUFFIXES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".dat": ".lay"}
"""For each suffix of a companion file, the suffix of the header file to open instead."""


def is_recording_file(path: PathLike) -> bool:
    """Whether a file's name is that of a recording, other than a text or a companion file.

    A BrainVision `.eeg` is told from a Nihon Kohden one by the `.vhdr` next to it.
    """
    file = Path(path)
    return (
        _suffix(file) in (*_EDF_SUFFIXES, *VENDORS, *_ARRAY_SUFFIXES) and _header_of(file) is None
    )


def open_file(path: Path, options: ReadOptions) -> FileContents:
    """Open a file with the reader for its format."""
    suffix = _suffix(path)
    if suffix in _ARRAY_SUFFIXES:
        return read_arrays(path, suffix, options)
    if options.variable is not None:
        raise InputError(f"{path} has no variables: leave out variable= (--variable).")
    if header := _header_of(path):
        raise InputError(f"{path} is only a part of a recording: name {header.name} instead.")
    if suffix in _TEXT_SUFFIXES:
        return read_text_signals(path, options)
    with path.open("rb") as file:
        if suffix in _EDF_SUFFIXES or is_edf(file.read(8)):
            return read_edf(path)
    if suffix in VENDORS:
        return read_vendor(path, suffix)
    known = ", ".join([*_EDF_SUFFIXES[:2], *VENDORS, *_ARRAY_SUFFIXES, *_TEXT_SUFFIXES[:3]])
    raise InputError(
        f"{path} is not an EDF file, nor named like another format ({known}): "
        "export it as EDF, or open it with MNE and pass the Raw."
    )


def _suffix(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _header_of(path: Path) -> Path | None:
    """The header file of the recording, if `path` is one of its companion files."""
    if suffix := _HEADER_SUFFIXES.get(_suffix(path)):
        headers = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
        return next((header for header in headers if header.is_file()), None)
    return None
