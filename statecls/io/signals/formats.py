"""Choosing the reader for a file or a folder."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.io.signals import recording_folders
from statecls.io.signals.edf import read_edf
from statecls.io.signals.edf_header import is_edf
from statecls.io.signals.mne_formats import mne_format, read_with_mne
from statecls.io.signals.recording_folders import folder_format, format_of_part, visible_files
from statecls.io.signals.source import FileContents, ReadOptions
from statecls.io.signals.vendors import VENDORS, read_vendor
from statecls.io.signals.wfdb_records import header_naming, is_whole_record, read_wfdb

_EDF_SUFFIXES = (".edf", ".bdf", ".rec")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".ascii", ".dat", ".tab")
_ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
_PARQUET_SUFFIXES = (".parquet", ".pq")

# Readers by their module and name. Each is imported on first use, so that a command starts sooner.
_READERS = {
    ".hea": "wfdb_records:read_wfdb",
    ".trc": "neo_files:read_micromed",
    ".smr": "neo_files:read_spike2",
    ".abf": "neo_files:read_axon",
    ".rhd": "neo_files:read_intan",
    ".rhs": "neo_files:read_intan",
}
_FOLDER_READERS = {
    recording_folders.INTAN: "neo_files:read_intan",
    recording_folders.NEURALYNX: "neo_folders:read_neuralynx",
    recording_folders.OPEN_EPHYS: "neo_folders:read_open_ephys",
    recording_folders.OPEN_EPHYS_LEGACY: "neo_folders:read_open_ephys_legacy",
    recording_folders.TDT: "neo_folders:read_tdt",
}

_HEADER_SUFFIXES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".dat": ".lay"}
"""For each suffix of a companion file, the suffix of the header file to open instead."""

_NOT_READ = {
    ".adicht": "a LabChart document: export it from LabChart as MAT or text",
    ".smrx": "a 64-bit Spike2 file: export it from Spike2 as SMR, MAT or EDF",
    ".e": "a Nicolet (Nervus) study: export it as EDF",
    ".erd": "a Natus (XLTEK) study: export it as EDF",
    ".acq": "an AcqKnowledge file: export it as EDF or text",
    ".nev": "a file of events: name the NSx file or the Neuralynx folder that it belongs to",
    ".head": "a Nicolet header: name the .data file next to it",
    **dict.fromkeys(
        (".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo"),
        "only a part of a Curry recording: name its .cdt or .dat file",
    ),
}
"""Suffixes that are known but not read, and what to do instead."""


def is_recording_file(path: PathLike) -> bool:
    """Whether a file's name is that of a recording, other than a table or a companion file.

    A BrainVision `.eeg` is told from a Nihon Kohden one by the `.vhdr` next to it. A recorder's own
    file does not count if its export to EDF lies next to it.
    """
    file = Path(path)
    suffix = _suffix(file)
    if suffix in (*_EDF_SUFFIXES, *VENDORS, *_ARRAY_SUFFIXES):
        return _header_of(file) is None and not (suffix == ".mat" and header_naming(file))
    if suffix not in (*_READERS, ".nwb") and mne_format(file) is None:
        return False
    exports = (file.with_suffix(case) for end in _EDF_SUFFIXES for case in (end, end.upper()))
    return not any(map(Path.is_file, exports)) and (suffix != ".hea" or is_whole_record(file))


def is_recording_folder(path: PathLike) -> bool:
    """Whether a folder is one recording, as Neuralynx's are, and holds no exports to EDF."""
    folder = Path(path).expanduser()
    return folder_format(folder) is not None and not any(
        _suffix(file) in _EDF_SUFFIXES for file in visible_files(folder, "*")
    )


def open_file(path: Path, options: ReadOptions) -> FileContents:
    """Open a file, or a folder that is one recording, with the reader for its format."""
    suffix = "" if path.is_dir() else _suffix(path)
    if suffix in (".mat", ".dat") and options.variable is None and (header := header_naming(path)):
        return read_wfdb(header)
    if suffix in _ARRAY_SUFFIXES:
        return _reader("arrays:read_arrays")(path, suffix, options)
    if suffix == ".nwb":
        return _reader("nwb:read_nwb")(path, options)
    if options.variable is not None:
        raise InputError(f"{path} has no variables: leave out variable= (--variable).")
    if path.is_dir():
        return _open_folder(path)
    if header := _header_of(path):
        raise InputError(f"{path} is only a part of a recording: name {header.name} instead.")
    if suffix in _PARQUET_SUFFIXES:
        return _reader("parquet:read_parquet")(path, options)
    form = mne_format(path)
    if suffix in _TEXT_SUFFIXES and form is None:
        return _open_text(path, options)
    with path.open("rb") as file:
        if suffix in _EDF_SUFFIXES or is_edf(file.read(8)):
            return read_edf(path)
    if suffix in VENDORS:
        return read_vendor(path, suffix)
    if form is not None:
        return read_with_mne(path, form)
    if reader := _READERS.get(suffix) or _FOLDER_READERS.get(format_of_part(path) or ""):
        return _reader(reader)(path)
    if suffix in _NOT_READ:
        raise InputError(f"{path} is {_NOT_READ[suffix]}.")
    raise InputError(
        f"{path} is not an EDF file, nor named like another format that statecls reads: "
        "export it as EDF, or open it with MNE and pass the Raw."
    )


def _reader(name: str) -> Any:
    return resolve_name(f"{__package__}.{name}")


def _open_folder(folder: Path) -> FileContents:
    if reader := _FOLDER_READERS.get(folder_format(folder) or ""):
        return _reader(reader)(folder)
    if form := mne_format(folder):
        return read_with_mne(folder, form)
    raise InputError(f"{folder} is a folder: name a file inside it.")


def _open_text(path: Path, options: ReadOptions) -> FileContents:
    from statecls.io.signals.labchart_text import is_labchart_text, read_labchart_text
    from statecls.io.signals.text_signals import read_text_signals

    if _suffix(path) == ".dat" and (whole := _folder_with_samples(path)):
        raise InputError(f"{path} is only a part of a recording: name the folder {whole} instead.")
    return (read_labchart_text if is_labchart_text(path) else read_text_signals)(path, options)


def _folder_with_samples(path: Path) -> Path | None:
    """The Intan or Open Ephys folder that a `.dat` file belongs to, if there is one."""
    if folder_format(path.parent) == recording_folders.INTAN:
        return path.parent
    return next((up for up in path.parents[2:3] if (up / "structure.oebin").is_file()), None)


def _suffix(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _header_of(path: Path) -> Path | None:
    """The header file of the recording, if `path` is one of its companion files."""
    if suffix := _HEADER_SUFFIXES.get(_suffix(path)):
        suffixes = [suffix, suffix.upper(), *([".ahdr"] if suffix == ".vhdr" else [])]
        headers = map(path.with_suffix, suffixes)
        return next((header for header in headers if header.is_file()), None)
    return None
