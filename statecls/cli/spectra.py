"""`statecls spectra`: band power and coherence, over time and in each state."""

import re
from typing import Annotated, Any

from typer import Option

import statecls
from statecls._core.checks import check_choice
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_labelled_signals
from statecls.errors import InputError, warn

_TABLES = ("states", "power", "channels", "coherence")
_MAINS = {"both": "both", "50": 50, "60": 60, "none": None}
_BAND = re.compile(r"\s*([^=]*[^=\s])\s*=\s*(\d*\.?\d+)\s*[-–]\s*(\d*\.?\d+)\s*(hz)?\s*", re.I)


@reads_labelled_signals
def spectra(
    file: options.File,
    out: options.Out,
    band: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LOW-HIGH",
            help="A band in Hz, such as alpha=8-13; repeatable. [default: eight, delta to gamma]",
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
    from statecls.analysis.spectra.coherence import coherence_by_state
    from statecls.analysis.spectra.power import power_by_state
    from statecls.io.labels.label_words import OWN_WORDS
    from statecls.report.spectra.power import spectra_findings

    check_choice("--mains", mains.lower(), _MAINS)
    settings: dict[str, Any] = {"bands": _bands(band), "mains": _MAINS[mains.lower()]}
    reading["mapping"] = OWN_WORDS | reading.get("mapping", {})
    recording = statecls.read(file, **reading)
    results.check(out, _TABLES, recording.files)
    power, coherence = power_by_state(recording, epoch=epoch, **settings), None
    if power.epochs["power"].isna().all():
        raise InputError(f"{file} is flat or has missing samples in every epoch: check --channel.")
    if len(power.channels) > 1:
        coherence = coherence_by_state(recording, epoch=epoch, **settings)
    else:
        warn("Coherence is left out: it needs two channels or more.")
    findings = spectra_findings(recording.name or "the recording", power, coherence)
    *tables, report = findings.write(out, recording.files)
    summary = findings.tables["states"]
    console.table(summary[[name for name in summary if not str(name).endswith("_sd")]], 3)
    console.say(f"Tables: {', '.join(map(str, tables))}")
    console.say(f"Report: {report}")


def _bands(texts: list[str] | None) -> dict[str, tuple[float, float]] | None:
    bands = {}
    for text in texts or ():
        if not (found := _BAND.fullmatch(text)):
            raise InputError(f"--band {text} is no band: write it as in --band alpha=8-13.")
        if found[1] in bands:
            raise InputError(f"--band {found[1]} is given twice: give each band its own name.")
        bands[found[1]] = (float(found[2]) or 1e-3, float(found[3]))
    return bands or None
