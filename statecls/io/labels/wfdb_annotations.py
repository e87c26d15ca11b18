"""WFDB annotation files, such as CHB-MIT's `.edf.seizures`."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from statecls._core.recording import Recording
from statecls.errors import InputError
from statecls.io.labels.marks import LabelSource, Mark
from statecls.io.signals.libraries import import_quietly
from statecls.io.signals.source import explain_read_errors, is_rate
from statecls.io.tables.text import byte_encoding_of, encoding_of

_END_OF_FILE = b"\0\0"
_MAX_BYTES = 20_000_000  # Millions of annotations. A larger file is something else.

# Annotation codes. CHB-MIT marks seizures with `[` and `]`, which in an ECG mean flutter.
_NOTE, _OPEN_BRACKET, _CLOSE_BRACKET, _WAVE_ONSET, _WAVE_END, _MAX_CODE = 22, 32, 33, 39, 40, 49
_EDGES = {_OPEN_BRACKET: "start", _CLOSE_BRACKET: "end", _WAVE_ONSET: "start", _WAVE_END: "end"}

_RATE = re.compile(r"## time resolution: (\d+\.?\d*)")
_OWN_CODE = re.compile(r"(\d\d?) \S+ (.+)")
_EDGE_WORD = re.compile(r"(?i)[ _-]*(?<![a-z])(start|onset|end|offset|stop)$")


class _Annotation(NamedTuple):
    sample: int
    code: int
    note: str


def read_wfdb_annotations(path: Path, recording: Recording | None) -> LabelSource | None:
    """The marks in a WFDB annotation file, or None if `path` is another kind of file."""
    if (stored := _decode(path)) is None:
        return None
    settings, own_codes, annotations = _split_definitions(stored)
    sfreq = _sampling_rate(path, settings, recording)
    words = _words(annotations, own_codes)
    marks = [
        Mark(annotation.sample / sfreq, annotation.sample / sfreq, word)
        for annotation, word in zip(annotations, words, strict=True)
    ]
    return LabelSource(str(path), marks, only_starts=True)


def _decode(path: Path) -> list[_Annotation] | None:
    """All that the file stores. The format has no signature, so it must decode without a fault."""
    if path.stat().st_size > _MAX_BYTES:
        return None
    content = path.read_bytes()
    if len(content) % 2 or not content.endswith(_END_OF_FILE) or _is_text(content):
        return None
    # `wfdb.rdann` loops for ever on an unknown `## ` note, and reads `::` in a path as a URL.
    decode = import_quietly("wfdb").io.annotation.proc_ann_bytes
    try:
        samples, codes, *_, notes = decode(np.frombuffer(content, "u1").reshape(-1, 2), 0)
        # wfdb decodes notes as Latin-1, whatever they are.
        stored = [
            _Annotation(int(sample), code, _note_text(note.encode("latin-1")))
            for sample, code, note in zip(samples, codes, notes, strict=True)
            if code
        ]
    except (IndexError, ValueError):
        return None
    is_sound = all(each.sample >= 0 and each.code <= _MAX_CODE for each in stored)
    return stored if stored and is_sound else None


def _is_text(content: bytes) -> bool:
    text = content.decode(encoding_of(content), errors="replace").rstrip("\0")
    return bool(re.search("[\r\n]", text)) and not re.search("[\0-\x08]", text)


def _note_text(note: bytes) -> str:
    return note.decode(byte_encoding_of(note), errors="replace").strip("\0 ")


def _split_definitions(stored: list[_Annotation]) -> tuple[str, dict[int, str], list[_Annotation]]:
    """The file's settings, the descriptions of its own codes, and its true annotations.

    The first two are stored as notes at sample 0.
    """
    settings: list[str] = []
    own_codes, annotations = {}, []
    for each in stored:
        is_first = each.sample == 0 and each.code == _NOTE
        in_definitions = is_first and settings[-1:] == ["## annotation type definitions"]
        if is_first and each.note.startswith("## "):
            settings.append(each.note)
        elif in_definitions and (defined := _OWN_CODE.fullmatch(each.note)):
            own_codes[int(defined[1])] = defined[2]
        else:
            annotations.append(each)
    return "\n".join(settings), own_codes, annotations


def _sampling_rate(path: Path, settings: str, recording: Recording | None) -> float:
    """The rate of the sample numbers: the file's own, its header's, or the recording's."""
    if (stated := _RATE.search(settings)) and is_rate(float(stated[1])):
        return float(stated[1])
    if (header := path.with_suffix(".hea")).is_file():
        with explain_read_errors(header, "a WFDB header", quote=False):
            if is_rate(rate := import_quietly("wfdb").rdheader(str(header.with_suffix(""))).fs):
                return float(rate)
    if recording is None:
        raise InputError(
            f"{path} counts samples, and no recording gives their rate: "
            "use statecls.read(its_file, events=this_file)."
        )
    return recording.sfreq


def _words(annotations: list[_Annotation], own_codes: dict[int, str]) -> list[str]:
    """The label of each annotation: its note, or else the description of its code."""
    standard = import_quietly("wfdb").io.annotation.ann_labels
    names = {label.label_store: label.description for label in standard} | own_codes
    codes = {each.code for each in annotations}
    # Among heartbeats, bare brackets keep their meaning for the ECG.
    has_beats = bool(codes - {_NOTE, *_EDGES, *own_codes})
    words, subject = [], ""
    for _, code, note in annotations:
        edge = None if code in own_codes else _EDGES.get(code)
        is_seizure = code in (_OPEN_BRACKET, _CLOSE_BRACKET) and not has_beats
        if edge:  # An end without a note belongs to the start before it.
            subject = (
                _EDGE_WORD.sub("", note) or subject * (edge == "end") or "seizure" * is_seizure
            )
        if edge and subject:
            words.append(f"{subject} {edge}")
        else:
            words.append(note or names.get(code, f"code {code}"))
    return words
