"""`statecls bursts`: the bursts and suppressions of a recording, and how deep it is."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import statecls
from statecls._core.checks import check_choice, check_positive
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_signals
from statecls.errors import InputError

if TYPE_CHECKING:
    from statecls._core.recording import Recording
    from statecls._core.types import Interval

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
    from statecls.analysis.bursts.segmentation import segment_bursts
    from statecls.features.envelopes import METHODS
    from statecls.io.tables.covariates import read_covariate
    from statecls.io.tables.positions import channel_positions
    from statecls.report.bursts.overview import burst_findings

    check_choice("--method", method, METHODS)
    check_positive("--inactive-below", inactive_below)
    check_positive("--inactive-for", inactive_for)
    if column is not None and covariate is None:
        raise InputError("--column names a column of the covariate's table: add --covariate FILE.")
    recording = statecls.read(file, **reading)
    inputs = [*recording.files, *(Path(path) for path in (marks, covariate, positions) if path)]
    results.check(out, _TABLES, inputs)
    marked = _marked(marks, recording) if marks else None
    values = read_covariate(covariate, column, recording=recording) if covariate else None
    places = channel_positions(recording.channels, positions)
    findings = burst_findings(
        recording,
        segment_bursts(recording, method=method, suppressions=marked),
        covariate=values,
        positions=places or None,
        inactivity=(inactive_below, inactive_for),
        facts={"Method": method, "Marks": marks.name if marks else "none"},
    )
    files = findings.write(out, inputs)
    results.say_key_figures(findings)
    if (inactive := findings.tables.get("inactivity")) is None:
        console.say("Inactivity: not looked for, as a unit is unknown; give it with --unit.")
    elif len(inactive):
        console.say(f"Inactivity: {inactive['duration'].sum():,.0f} s")
    results.point_to(files)


def _marked(file: Path, recording: "Recording") -> list["Interval"]:
    from statecls._core.states import SUPPRESSION

    if found := statecls.io.read_events(file, recording=recording).intervals(SUPPRESSION):
        return found
    raise InputError(
        f"{file} marks no suppression in this recording: give the columns onset, duration and "
        "trial_type, with 'suppression' in the last."
    )
