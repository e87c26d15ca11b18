"""`statecls bursts`: the bursts and suppressions of a recording, and how deep it is."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

import statecls
from statecls._core.checks import check_choice, check_positive
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_signals
from statecls.errors import InputError

# The tables whose paths are checked before the analysis starts. All are checked before writing.
_TABLES = ("summary", "events", "bsp", "bursts", "suppressions", "inactivity")


@reads_signals
def bursts(
    file: options.File,
    out: options.Out,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, westover, hilbert or variance.")
    ] = "auto",
    marks: Annotated[
        Path | None,
        Option(metavar="FILE", help="Suppressions that you marked, to set the thresholds from."),
    ] = None,
    covariate: Annotated[
        Path | None, Option(metavar="FILE", help="A table of temperature or dose over time.")
    ] = None,
    column: Annotated[
        str | None, Option(metavar="NAME", help="The covariate's column, if there are several.")
    ] = None,
    positions: Annotated[
        str | None,
        Option(metavar="FILE|8x8", help="Electrode coordinates, or a grid. [default: scalp names]"),
    ] = None,
    inactive_below: Annotated[
        float, Option(metavar="UV", help="Inactivity stays under this, peak to peak.")
    ] = 2.0,
    inactive_for: Annotated[
        float, Option(metavar="S", help="Inactivity lasts at least this long.")
    ] = 120.0,
    *,
    reading: Reading,
) -> None:
    """Find bursts and suppressions, and follow their depth over time."""
    from statecls.analysis.bursts.overview import analyse_bursts
    from statecls.features.envelopes import METHODS
    from statecls.report.bursts.overview import burst_findings
    from statecls.workflows.results import write_burst_result

    check_choice("--method", method, METHODS)
    check_positive("--inactive-below", inactive_below)
    check_positive("--inactive-for", inactive_for)
    if column is not None and covariate is None:
        raise InputError("--column names a column of the covariate's table: add --covariate FILE.")
    recording = statecls.read(file, **reading)
    inputs = [*recording.files, *(Path(path) for path in (marks, covariate, positions) if path)]
    results.check(out, _TABLES, inputs)
    result = analyse_bursts(
        recording,
        method=method,
        marks=marks,
        covariate=covariate,
        column=column,
        positions=positions,
        inactive_below=inactive_below,
        inactive_for=inactive_for,
    )
    findings = burst_findings(result)
    files = write_burst_result(result, findings, out, inputs)
    results.say_key_figures(findings)
    if result.inactivity is None:
        console.say("Inactivity: not looked for, as a unit is unknown; give it with --unit.")
    elif len(result.inactivity):
        console.say(f"Inactivity: {result.summary()['inactive']:,.0f} s")
    results.point_to(files)
    console.say(f"Check the suppressions with: statecls review {shlex.quote(str(out))}")
