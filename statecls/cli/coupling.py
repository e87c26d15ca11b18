"""`statecls coupling`: phase-amplitude coupling in a recording, or across a cohort."""

from math import floor, inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import statecls
from statecls._core.checks import check_choice
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_labelled_signals
from statecls.errors import InputError

if TYPE_CHECKING:
    from statecls._core.recording import Recording

_SEIZURE_TABLES = ("seizures", "bins", "areas", "dynamics")
_RECORDING_TABLES = ("peaks", "comodulogram", *_SEIZURE_TABLES)
_COHORT_TABLES = ("summary", "durations", "suppressions", "patients", *_SEIZURE_TABLES)
_PRINTED_COLUMNS = [
    "onset",
    "duration",
    "suppression",
    "compared",
    "area_baseline",
    "area_postictal",
    "band_ratio",
    "inverse_beta",
    "valid",
]
_MAX_FREQUENCIES = 500  # On one axis of the comodulogram.
_MAX_COHORT_TABLE_BYTES = 5_000_000  # A larger text file is taken for a signal.


@options.takes_model
@reads_labelled_signals
def coupling(
    source: Annotated[
        Path, Argument(metavar="FILE|COHORT", help="A recording, or a cohort's table or folder.")
    ],
    out: options.Out,
    phase: Annotated[
        str | None, Option(metavar="FROM:TO:STEP", help="Phase frequencies, such as 4:12:0.5.")
    ] = None,
    amplitude: Annotated[
        str | None, Option(metavar="FROM:TO:STEP", help="Amplitude frequencies, such as 30:200:2.")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="morlet or butterworth.")] = "morlet",
    surrogates: Annotated[
        int, Option(min=0, max=10000, help="Test each cell against so many; the paper has 200.")
    ] = 0,
    seed: Annotated[int, Option(min=0, help="Seeds the surrogates.")] = 0,
    start: Annotated[float | None, Option(min=0, metavar="S", help="Analyse from here.")] = None,
    end: Annotated[float | None, Option(min=0, metavar="S", help="Analyse up to here.")] = None,
    model: options.Model = None,
    no_seizures: Annotated[
        bool, Option("--no-seizures", help="Give the comodulogram alone.")
    ] = False,
    patient: Annotated[
        str | None, Option(metavar="ID", help="In a cohort: set this patient against the rest.")
    ] = None,
    all_channels: Annotated[
        bool, Option("--all-channels", help="In a cohort: global coupling beyond its channels.")
    ] = False,
    jobs: options.Jobs = 1,
    *,
    reading: Reading,
) -> None:
    """Measure phase-amplitude coupling, and its change around seizures."""
    from statecls.analysis.coupling.comodulogram import METHODS

    check_choice("--method", method, METHODS)
    settings: dict[str, Any] = {
        "phase_freqs": _parse_grid("--phase", phase),
        "amp_freqs": _parse_grid("--amplitude", amplitude),
        "method": method,
        "surrogates": surrogates,
        "seed": seed,
        "model": model,
    }
    if _is_cohort(source):
        for_recordings = {
            "--start": start is not None,
            "--end": end is not None,
            "--events": "events" in reading,
            "--no-seizures": no_seizures,
        }
        _refuse_options(for_recordings, f"one recording, and {source} is a cohort")
        settings |= {"patient": patient, "all_channels": all_channels, "n_jobs": jobs}
        _run_on_cohort(statecls.read_cohort(source, **reading), out, settings)
    else:
        for_cohorts = {
            "--patient": patient is not None,
            "--all-channels": all_channels,
            "--jobs": jobs > 1,
        }
        needs = f"a folder, or a table with path and patient, and {source} is neither"
        _refuse_options(for_cohorts, needs)
        settings |= {"start": start, "end": end, "seizures": not no_seizures}
        _run_on_recording(statecls.read(source, **reading), out, settings)


def _run_on_recording(recording: "Recording", out: Path, settings: dict[str, Any]) -> None:
    from statecls.analysis.coupling.overview import analyse_coupling
    from statecls.report.coupling.overview import coupling_findings

    inputs = _checked_inputs([recording], settings["model"], out, _RECORDING_TABLES)
    result = analyse_coupling(recording, **settings)
    findings = coupling_findings(result)
    files = findings.write(out, inputs)
    peak, index, measured = findings.page.key_figures
    console.say(f"Peak at {peak.value}, MI {index.value} ({measured.value}, {measured.detail}).")
    if (significant := result.overall.median.significant) is not None:
        console.say(f"Significant cells: {significant.sum()} of {significant.size}.")
    console.say(f"Seizures: {findings.page.facts['Seizures']}.")
    if result.seizures:
        console.table(findings.tables["seizures"][_PRINTED_COLUMNS])
    results.point_to(files)


def _run_on_cohort(recordings: list["Recording"], out: Path, settings: dict[str, Any]) -> None:
    from statecls.analysis.coupling.cohort import analyse_cohort_coupling
    from statecls.report.coupling.cohort import cohort_coupling_findings, marker_paragraphs

    inputs = _checked_inputs(recordings, settings["model"], out, _COHORT_TABLES)
    result = analyse_cohort_coupling(recordings, **settings)
    files = cohort_coupling_findings(result).write(out, inputs)
    console.table(result.summary, 3)
    if result.patient is not None:
        for paragraph in marker_paragraphs(result):
            console.say(paragraph)
    results.point_to(files)


def _checked_inputs(
    recordings: list["Recording"], model: Path | None, out: Path, tables: tuple[str, ...]
) -> list[Path]:
    """The input files, after checking that the outputs can be written and replace none of them."""
    inputs = [file for each in recordings for file in each.files] + ([model] if model else [])
    results.check(out, tables, inputs)
    return inputs


def _is_cohort(path: Path) -> bool:
    from statecls.io.cohorts.cohort_tables import read_cohort_table
    from statecls.io.cohorts.inputs import is_single_recording

    path = path.expanduser()
    if (path.is_dir() and not is_single_recording(path)) or path.suffix.lower() == ".xlsx":
        return True
    try:
        is_text = path.suffix.lower() in (".csv", ".tsv", ".txt")
        is_small_text = is_text and path.stat().st_size < _MAX_COHORT_TABLE_BYTES
        return is_small_text and bool(read_cohort_table(path))
    except (InputError, OSError):
        return False


def _refuse_options(is_given: dict[str, bool], needs: str) -> None:
    """Refuse the first option that was given. `needs` says what input it would need."""
    for option in filter(is_given.get, is_given):
        raise InputError(f"{option} goes with {needs}: leave it out.")


def _parse_grid(option: str, text: str | None) -> list[float] | None:
    """The frequencies in a text such as `4:12:0.5`, with both ends included; or a single one."""
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(":")]
        first, last, step = numbers * 3 if len(numbers) == 1 else numbers
    except ValueError:
        first = last = step = 0.0
    if not (0 < first <= last < inf and 0 < step < inf):
        raise InputError(
            f"{option} {text} is not a grid: write FROM:TO:STEP in Hz, as in 4:12:0.5."
        )
    if (steps := (last - first) / step + 1e-9) >= _MAX_FREQUENCIES:
        raise InputError(
            f"{option} {text} has over {_MAX_FREQUENCIES} frequencies: take a larger step."
        )
    return [round(first + i * step, 9) for i in range(floor(steps) + 1)]
