"""The files that `classify` and `bursts` leave in their folder, with any review applied."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from statecls._core.checks import check_choice
from statecls._core.timeline import parts_of, states_in
from statecls._core.types import PathLike
from statecls._runtime.files import REPORT, check_outputs, file_stems, write_table
from statecls._runtime.result_folder import MANIFEST, result_folder
from statecls.analysis.seizures.cohort import CohortDecoding
from statecls.errors import collect_warnings
from statecls.io import write_events
from statecls.workflows.reviewing.decisions import (
    DECISIONS,
    REVIEW,
    Decisions,
    load_decisions,
    mark_applied,
)
from statecls.workflows.reviewing.labels import write_reviewed_cohort
from statecls.workflows.reviewing.locks import locked
from statecls.workflows.reviewing.seizures import apply_decisions
from statecls.workflows.reviewing.suppressions import suppression_detections, suppression_tables
from statecls.workflows.stored import (
    HIDDEN,
    RESULT,
    Layout,
    StoredBursts,
    load_stored,
    pack_bursts,
    pack_result,
)

if TYPE_CHECKING:
    from statecls.analysis.bursts.overview import BurstAnalysis
    from statecls.report.common.findings import Findings

_EVENT_FILES = {"bids": "events.tsv", "szcore": "events_szcore.tsv", "edf": "annotations.edf"}
_EXPORTS = ("szcore", "edf")
_PATIENCE = 600.0  # Seconds to wait for another process that is writing the folder.


def check_result_folder(out: PathLike, layout: Layout, inputs: Sequence[Path]) -> None:
    """Stop before any work if the result could not be written, or would replace an input."""
    for kind in layout.exports:
        check_choice("--export", kind, _EXPORTS)
    names = ["seizures.tsv", "patients.tsv", REPORT]
    if layout.single:
        names += ["windows.tsv", *(_EVENT_FILES[kind] for kind in ("bids", *layout.exports))]
    else:
        names += ["recordings.tsv", "durations.tsv"]
    check_outputs([Path(out, name) for name in names], inputs)
    load_decisions(Path(out).expanduser())  # Refuses a damaged file.


def write_classification(
    result: CohortDecoding, out: PathLike, layout: Layout, inputs: Iterable[Path] = ()
) -> CohortDecoding:
    """Write the model's `result` with its tables and report, as one set. Returns what they show.

    That is `result` with the decisions applied that the folder holds from `statecls review`.
    """
    folder = Path(out).expanduser()
    with _writing(folder):
        return _write_seizures(result, pack_result(result, layout, folder), folder, layout, inputs)


def write_burst_result(
    analysis: "BurstAnalysis", findings: "Findings", out: PathLike, inputs: Iterable[Path] = ()
) -> list[Path]:
    """Write `findings` and what the review page needs, as one set. Returns the visible files."""
    folder = Path(out).expanduser()
    stored = StoredBursts(analysis.recording, analysis.segmentation.states)
    with _writing(folder):
        decisions = load_decisions(folder)
        with result_folder(folder, inputs) as scratch:
            names = [file.name for file in findings.write(scratch)]
            (scratch / MANIFEST).unlink()  # The folder gets its own.
            (scratch / HIDDEN).mkdir()
            (scratch / RESULT).write_bytes(pack_bursts(*stored, folder))
            _write_suppressions(stored, decisions, folder)
        mark_applied(folder, decisions)
    return [Path(out, name) for name in names]


def rebuild(out: PathLike) -> CohortDecoding | None:
    """Bring a folder's tables up to date with its decisions. Returns its seizures, if any."""
    folder = Path(out).expanduser()
    with _writing(folder):
        stored = load_stored(folder)
        if isinstance(stored, StoredBursts):
            decisions = load_decisions(folder)
            _write_suppressions(stored, decisions, folder)
            mark_applied(folder, decisions)
            return None
        result, layout = stored
        inputs = [file for decoding in result.decodings for file in decoding.recording.files]
        return _write_seizures(result, (folder / RESULT).read_bytes(), folder, layout, inputs)


def _writing(folder: Path) -> AbstractContextManager[None]:
    """Keeps a review server and a rerun from writing the same folder at once."""
    return locked(folder, "tables", _PATIENCE) if (folder / RESULT).is_file() else nullcontext()


def _write_seizures(
    result: CohortDecoding, packed: bytes, folder: Path, layout: Layout, inputs: Iterable[Path]
) -> CohortDecoding:
    decisions, inputs = load_decisions(folder), list(inputs)
    with collect_warnings() as notes:
        already = len(notes)
        reviewed = apply_decisions(result, decisions)
    shown = reviewed.result
    if notes[already:]:
        shown = replace(shown, notes=[*shown.notes, *notes[already:]])
    with result_folder(folder, inputs) as scratch:
        (scratch / HIDDEN).mkdir()
        (scratch / RESULT).write_bytes(packed)
        _write_events(shown, scratch, layout)
        if layout.single:
            _write_single(shown, scratch)
        else:
            _write_cohort(shown, scratch)
        if _has_review(folder):
            with result_folder(folder / REVIEW, inputs) as review_scratch:
                write_reviewed_cohort(reviewed, review_scratch, folder / REVIEW)
    mark_applied(folder, decisions)
    return shown


def _write_suppressions(stored: StoredBursts, decisions: Decisions, folder: Path) -> None:
    if _has_review(folder):
        tables = suppression_tables(suppression_detections(*stored), decisions)
        with result_folder(folder / REVIEW, stored.recording.files) as scratch:
            for name, table in tables.items():
                write_table(scratch / f"{name}.tsv", table)


def _has_review(folder: Path) -> bool:
    """Whether there are decisions, or files that were made from earlier ones."""
    return (folder / DECISIONS).is_file() or (folder / REVIEW / MANIFEST).is_file()


def _write_events(result: CohortDecoding, folder: Path, layout: Layout) -> None:
    """Each file's episodes, timed from its own start, in every format asked for."""
    files = [
        (part.recording, states_in(part, decoding.states if layout.keep_onset else merged))
        for decoding, merged in zip(result.decodings, result.sequences, strict=True)
        for part in parts_of(decoding.recording)
    ]
    stems = file_stems(str(recording.name) for recording, _ in files)
    for (recording, states), stem in zip(files, stems, strict=True):
        prefix = "" if layout.single else f"events/{stem}_"
        states.covering(recording.duration).to_tsv(folder / f"{prefix}{_EVENT_FILES['bids']}")
        for kind in layout.exports:
            path = folder / f"{prefix}{_EVENT_FILES[kind]}"
            write_events(states, path, kind, recording=recording)  # type: ignore[arg-type]


def _write_single(result: CohortDecoding, folder: Path) -> None:
    from statecls.report.seizures.classification import classification_report
    from statecls.report.seizures.cohort import review_summary

    (decoding,) = result.decodings
    write_table(folder / "windows.tsv", decoding.to_frame())
    write_table(folder / "seizures.tsv", result.seizures.round(3))
    write_table(folder / "patients.tsv", result.patients)
    if len(result.rejected):
        write_table(folder / "rejected.tsv", result.rejected.round(3))
    notes = [*filter(None, [review_summary(result)]), *result.notes]
    classification_report(decoding, folder / REPORT, model=result.model, notes=notes, figures=True)


def _write_cohort(result: CohortDecoding, folder: Path) -> None:
    from statecls.report.seizures.cohort import cohort_page

    for name, table in result.tables().items():
        write_table(folder / f"{name}.tsv", table)
    cohort_page(result).write(folder / REPORT, figures=True)
