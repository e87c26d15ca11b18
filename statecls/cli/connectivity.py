"""`statecls connectivity`: how the channels of a recording relate, by four measures."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import statecls
from statecls._core.checks import check_choice
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_labelled_signals

if TYPE_CHECKING:
    from statecls._core.recording import Recording
    from statecls.analysis.connectivity.overview import ConnectivityAnalysis
    from statecls.report.common.findings import Findings

_MAX_PRINTED_CHANNELS = 10


@options.takes_model
@reads_labelled_signals
def connectivity(
    file: options.File,
    out: options.Out,
    model: options.Model = None,
    start: Annotated[
        float | None, Option(min=0, metavar="S", help="Analyse from here, and not the seizures.")
    ] = None,
    end: Annotated[
        float | None, Option(min=0, metavar="S", help="Analyse up to here, and not the seizures.")
    ] = None,
    as_recorded: Annotated[
        bool, Option("--as-recorded", help="Do not make the channels bipolar.")
    ] = False,
    measure: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="dtf, coherence, coupling or flow; repeatable. [default: all]"),
    ] = None,
    front: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Channels that feedback leaves. [default: frontal 10-20]"),
    ] = None,
    back: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Channels that it reaches. [default: parieto-occipital 10-20]"),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Measure the directed network, coherence, vector coupling and information flow."""
    from statecls.analysis.connectivity.overview import (
        MEASURE_TABLES,
        analyse_connectivity,
        chosen_measures,
    )
    from statecls.report.connectivity.overview import connectivity_findings

    measures = [name.strip().lower() for item in measure or () for name in item.split(",")]
    for name in measures:
        check_choice("--measure", name, MEASURE_TABLES)
    chosen = chosen_measures(measures, has_groups=bool(front or back))
    recording = statecls.read(file, **reading)
    inputs = [*recording.files, *([model] if model else [])]
    results.check(out, [table for name in chosen for table in MEASURE_TABLES[name]], inputs)
    result = analyse_connectivity(
        recording,
        measures=measures,
        model=model,
        start=start,
        end=end,
        as_recorded=as_recorded or "montage" in reading,
        front=_parse_channels(recording, front),
        back=_parse_channels(recording, back),
    )
    findings = connectivity_findings(result)
    *files, report = findings.write(out, inputs)
    _print_summary(result, findings)
    console.say(f"Tables: {', '.join(map(str, files))}")
    console.say(f"Report: {report}")


def _parse_channels(recording: "Recording", items: list[str] | None) -> list[str]:
    """Split lists of channels at their commas, unless a comma is part of a channel's name."""
    parts = ([item] if item in recording.channels else item.split(",") for item in items or ())
    return [name.strip() for part in parts for name in part]


def _print_summary(result: "ConnectivityAnalysis", findings: "Findings") -> None:
    if result.network_changes:
        console.table(findings.tables["networks"].drop(columns=["test", "statistic", "p"]))
        console.say("The ratio is the closeness in the suppression over that in the baseline.")
    elif result.network is not None:
        ranked = result.network.centrality.sort_values("closeness", ascending=False)
        console.table(ranked, 4, _MAX_PRINTED_CHANNELS)
    for means in result.band_means.values():
        console.table(means, 4)
    for fact in ("Seizures", "Front", "Back"):
        if fact in findings.page.facts:
            console.say(f"{fact}: {findings.page.facts[fact]}.")
