"""The files that `statecls classify` leaves in its folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from statecls._core.checks import check_choice
from statecls._core.timeline import parts_of, states_in
from statecls._core.types import PathLike
from statecls._runtime.files import REPORT, check_outputs, file_stems, write_table
from statecls._runtime.result_folder import result_folder
from statecls.analysis.seizures.cohort import CohortDecoding
from statecls.io import write_events
from statecls.workflows.stored import RESULT, Layout, pack_result

_EVENT_FILES = {"bids": "events.tsv", "szcore": "events_szcore.tsv", "edf": "annotations.edf"}
_EXPORTS = ("szcore", "edf")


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


def write_classification(
    result: CohortDecoding, out: PathLike, layout: Layout, inputs: Iterable[Path] = ()
) -> CohortDecoding:
    """Write the model's `result` with its tables and report, as one set. Returns what they show."""
    folder = Path(out).expanduser()
    with result_folder(folder, inputs) as scratch:
        (scratch / RESULT).parent.mkdir()
        (scratch / RESULT).write_bytes(pack_result(result, layout, folder))
        _write_events(result, scratch, layout)
        if layout.single:
            _write_single(result, scratch)
        else:
            _write_cohort(result, scratch)
    return result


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

    (decoding,) = result.decodings
    write_table(folder / "windows.tsv", decoding.to_frame())
    write_table(folder / "seizures.tsv", result.seizures.round(3))
    write_table(folder / "patients.tsv", result.patients)
    classification_report(
        decoding, folder / REPORT, model=result.model, notes=result.notes, figures=True
    )


def _write_cohort(result: CohortDecoding, folder: Path) -> None:
    from statecls.report.seizures.cohort import cohort_page

    for name, table in result.tables().items():
        write_table(folder / f"{name}.tsv", table)
    cohort_page(result).write(folder / REPORT, figures=True)
