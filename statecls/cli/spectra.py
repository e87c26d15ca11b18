"""`statecls spectra`: band power and coherence, over time and in each state."""

import re
from typing import Annotated

from typer import Option

import statecls
from statecls._core.checks import Bands, check_choice
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_labelled_signals
from statecls.errors import InputError

_TABLES = ("states", "power", "channels", "coherence")
_MAINS: dict[str, float | str | None] = {"both": "both", "50": 50, "60": 60, "none": None}
# NAME=LOW-HIGH, with optional spaces and an optional "Hz".
_BAND_PATTERN = re.compile(
    r"\s*([^=]*[^=\s])\s*=\s*(\d*\.?\d+)\s*[-–]\s*(\d*\.?\d+)\s*(hz)?\s*", re.I
)


@reads_labelled_signals
def spectra(
    file: options.File,
    out: options.Out,
    bands: Annotated[
        str | None,
        Option(
            metavar="SET",
            help="clinical for human EEG (alpha 8-13 Hz), or rodent (theta 5-10 Hz). "
            "[default: rodent]",
        ),
    ] = None,
    band: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LOW-HIGH",
            help="A band in Hz, such as alpha=8-13; repeatable. "
            "Used alone, or added to --bands if that is given.",
        ),
    ] = None,
    epoch: Annotated[float, Option(metavar="S", help="Seconds per epoch.")] = 2.0,
    mains: Annotated[
        str, Option(metavar="HZ", help="The mains to remove: 50, 60, both or none.")
    ] = "both",
    *,
    reading: Reading,
) -> None:
    """Measure band power and coherence over time, and in each labelled state."""
    from statecls.analysis.spectra.bands import BAND_SETS
    from statecls.analysis.spectra.overview import analyse_spectra, with_own_states
    from statecls.report.spectra.overview import RODENT_BANDS_NOTE, spectra_findings

    check_choice("--mains", mains.lower(), _MAINS)
    chosen_bands: Bands | None = _parse_bands(band)
    if bands is not None:
        check_choice("--bands", bands.lower(), BAND_SETS)
        chosen_bands = {**BAND_SETS[bands.lower()], **(chosen_bands or {})}
    recording = statecls.read(file, **with_own_states(reading))
    results.check(out, _TABLES, recording.files)
    result = analyse_spectra(
        recording, bands=chosen_bands, epoch=epoch, mains=_MAINS[mains.lower()]
    )
    findings = spectra_findings(result)
    *tables, report = findings.write(out, recording.files)
    summary = findings.tables["states"]
    printed = [name for name in summary if not str(name).endswith(("_sd", "_hz"))]
    console.table(summary[printed], 3)
    console.say(f"Bands (Hz): {findings.page.facts['Bands (Hz)']}.")
    if result.has_rodent_bands and bands is None:
        console.say(RODENT_BANDS_NOTE)
    console.say(f"Tables: {', '.join(map(str, tables))}")
    console.say(f"Report: {report}")


def _parse_bands(texts: list[str] | None) -> dict[str, tuple[float, float]] | None:
    bands = {}
    for text in texts or ():
        if not (match := _BAND_PATTERN.fullmatch(text)):
            raise InputError(f"--band {text} is not a band: write it as in --band alpha=8-13.")
        if match[1] in bands:
            raise InputError(f"--band {match[1]} is given twice: give each band its own name.")
        # A lower edge must be above zero, so 0 Hz is read as just above it.
        bands[match[1]] = (float(match[2]) or 1e-3, float(match[3]))
    return bands or None
