"""`statecls coupling`: phase-amplitude coupling in a recording, or across a cohort."""

from math import floor, inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import statecls
from statecls._core.checks import check_choice
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_labelled_signals
from statecls.errors import InputError, warn

if TYPE_CHECKING:
    from statecls._core.recording import Recording
    from statecls._core.types import Interval
    from statecls.analysis.coupling.global_coupling import GlobalCoupling
    from statecls.analysis.coupling.seizure_coupling import SeizureCoupling

_SEIZURE_TABLES = ("seizures", "bins", "areas", "dynamics")
_RECORDING_TABLES = ("peaks", "comodulogram", *_SEIZURE_TABLES)
_COHORT_TABLES = ("summary", "durations", "suppressions", "patients", *_SEIZURE_TABLES)
_SHOWN = ["onset", "duration", "suppression", "compared", "area_baseline", "area_postictal"]
_MOST_SEIZURES = 20
_MOST_FREQS = 500
_LARGEST_TABLE = 5_000_000  # Bytes; a larger text file is a signal.
_CHANNEL_SECONDS = 7200.0  # Measured in all for the whole map, without surrogates.
_LEAST_SECONDS = 60.0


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
    grids = {"phase_freqs": _grid("--phase", phase), "amp_freqs": _grid("--amplitude", amplitude)}
    maps = {**grids, "method": method, "seed": seed}
    if _is_cohort(source):
        misplaced = {"--start": start is not None, "--end": end is not None}
        misplaced |= {"--events": "events" in reading, "--no-seizures": no_seizures}
        _refuse(misplaced, f"one recording, and {source} is a cohort")
        settings = {"patient": patient, "all_channels": all_channels, "surrogates": surrogates}
        settings["n_jobs"] = jobs
        _cohort(statecls.read_cohort(source, **reading), out, model, maps | settings)
    else:
        misplaced = {"--patient": patient is not None, "--all-channels": all_channels}
        misplaced["--jobs"] = jobs > 1
        _refuse(misplaced, f"a folder, or a table with path and patient, and {source} is neither")
        recording = statecls.read(source, **reading)
        maps["n_surrogates"] = surrogates
        _recording(recording, out, model, (start, end), not no_seizures, maps)


def _recording(
    recording: "Recording",
    out: Path,
    model: Path | None,
    limits: tuple[float | None, float | None],
    with_seizures: bool,
    maps: dict[str, Any],
) -> None:
    from statecls.report.coupling.seizures import coupling_findings

    inputs = _checked_inputs([recording], model, out, _RECORDING_TABLES)
    fitted = options.model_from(model)
    span = (limits[0] or 0.0, recording.duration if limits[1] is None else limits[1])
    whole = _whole(recording, span, None in limits, maps)
    seizures = _seizures(recording, fitted, span, maps) if with_seizures else None
    by = model.name if model else "the labels" if recording.events else "the default classifier"
    found = "not looked for" if seizures is None else f"{len(seizures) or 'none'}, by {by}"
    facts = {"Filters": maps["method"].capitalize(), "Seizures": found}
    findings = coupling_findings(recording.name or "a recording", whole, seizures or [], facts)
    files = findings.write(out, inputs)
    peak, index, measured = findings.page.key_figures
    console.say(f"Peak at {peak.value}, MI {index.value} ({measured.value}, {measured.detail}).")
    if (significant := whole.median.significant) is not None:
        console.say(f"Significant cells: {significant.sum()} of {significant.size}.")
    console.say(f"Seizures: {found}.")
    if seizures:
        console.table(findings.tables["seizures"][[*_SHOWN, "band_ratio", "inverse_beta", "valid"]])
    results.point_to(files)


def _whole(
    recording: "Recording", span: "Interval", capped: bool, maps: dict[str, Any]
) -> "GlobalCoupling":
    """The map of the span. Its default grid goes on from the paper's, to theta and 200 Hz."""
    import numpy as np

    from statecls.analysis.coupling.global_coupling import global_coupling, wide_grid

    budget = _CHANNEL_SECONDS / len(recording.signals) / (1 + maps["n_surrogates"] / 5)
    longest = max(budget, _LEAST_SECONDS) if capped else None
    grid = {name: maps[name] or freqs for name, freqs in wide_grid(recording.sfreq).items()}
    whole = global_coupling(recording, span, longest=longest, **maps | grid)
    if np.isnan(whole.values).all():
        raise InputError(
            "No cell could be measured: choose a longer stretch with signal in it, or an "
            f"--amplitude well below {recording.sfreq / 2:g} Hz."
        )
    return whole


def _seizures(
    recording: "Recording", model: Any, span: "Interval", maps: dict[str, Any]
) -> list["SeizureCoupling"] | None:
    from statecls.analysis.coupling.seizure_coupling import seizure_coupling
    from statecls.analysis.periods import states_of

    try:
        states = states_of(recording, model)
    except InputError as error:
        warn(f"The classifier could not look for seizures. {error}")
        return None
    return seizure_coupling(recording, states, span=span, max_seizures=_MOST_SEIZURES, **maps)


def _cohort(
    recordings: list["Recording"], out: Path, model: Path | None, settings: dict[str, Any]
) -> None:
    from statecls.studies.grigorovsky2020 import analyse

    inputs = _checked_inputs(recordings, model, out, _COHORT_TABLES)
    findings = analyse(recordings, model=model, **settings)
    files = findings.write(out, inputs)
    console.table(findings.tables["summary"], 3)
    if settings["patient"] is not None:  # The page then opens with that patient.
        for paragraph in findings.page.sections[0].blocks:
            if isinstance(paragraph, str):
                console.say(paragraph)
    results.point_to(files)


def _checked_inputs(
    recordings: list["Recording"], model: Path | None, out: Path, tables: tuple[str, ...]
) -> list[Path]:
    inputs = [file for each in recordings for file in each.files] + ([model] if model else [])
    results.check(out, tables, inputs)
    return inputs


def _is_cohort(path: Path) -> bool:
    from statecls.io.cohorts.cohort_tables import read_cohort_table

    path = path.expanduser()
    if path.is_dir() or path.suffix.lower() == ".xlsx":
        return True
    try:
        is_text = path.suffix.lower() in (".csv", ".tsv", ".txt")
        return is_text and path.stat().st_size < _LARGEST_TABLE and bool(read_cohort_table(path))
    except (InputError, OSError):
        return False


def _refuse(given: dict[str, bool], place: str) -> None:
    for option in filter(given.get, given):
        raise InputError(f"{option} goes with {place}: leave it out.")


def _grid(option: str, text: str | None) -> list[float] | None:
    """`4:12:0.5`, both ends included; or one frequency."""
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(":")]
        first, last, step = numbers * 3 if len(numbers) == 1 else numbers
    except ValueError:
        first = last = step = 0.0
    if not (0 < first <= last < inf and 0 < step < inf):
        raise InputError(f"{option} {text} is no grid: write FROM:TO:STEP in Hz, as in 4:12:0.5.")
    if (steps := (last - first) / step + 1e-9) >= _MOST_FREQS:
        raise InputError(f"{option} {text} has over {_MOST_FREQS} frequencies: take a larger step.")
    return [round(first + i * step, 9) for i in range(floor(steps) + 1)]
