"""`statecls connectivity`: how the channels of a recording relate, by four measures."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import statecls
from statecls._core.checks import check_choice
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_labelled_signals
from statecls.errors import InputError, warn

if TYPE_CHECKING:
    from statecls._core.recording import Recording
    from statecls._core.types import Interval
    from statecls.analysis.connectivity.networks import NetworkChange
    from statecls.report.common.findings import Findings

_TABLES = {
    "dtf": ("networks", "centrality", "edges"),
    "coherence": ("coherence", "coherence_states"),
    "coupling": ("vector_coupling",),
    "flow": ("flow",),
}
_MEANS = {
    "coherence": (["band"], ["coherence"]),
    "vector_coupling": (["phase_band", "amp_band"], ["normalised", "significant"]),
    "flow": (["band"], ["feedback", "feedforward"]),
}
_CHANNEL_SECONDS = 64 * 1800.0  # The most that coherence takes on unasked,
_PAIR_EPOCHS = 1500  # and information flow, in pairs of channels times epochs.
_MOST_SEIZURES = 10
_SHOWN_CHANNELS = 10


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
    from statecls.analysis.connectivity.nodes import check_channels

    chosen = _chosen(measure, bool(front or back))
    recording = statecls.read(file, **reading)
    if chosen != ["coupling"]:
        check_channels(recording)
    inputs = [*recording.files, *([model] if model else [])]
    results.check(out, [table for name in chosen for table in _TABLES[name]], inputs)
    groups = _group(recording, front), _group(recording, back)
    bipolar = not as_recorded and "montage" not in reading
    work = {
        "dtf": lambda: _directed(recording, model, start, end, bipolar),
        "coherence": lambda: _coherence(recording, start, end),
        "coupling": lambda: _coupling(recording, start, end),
        "flow": lambda: _flow(recording, start, end, *groups),
    }
    required = chosen if measure else ["dtf", "flow"] if front or back else ["dtf"]
    parts = {}
    # Flow goes first if asked for, so that a mistake in its groups is told before the slow DTF.
    for name in sorted(chosen, key=lambda name: name != "flow" or name not in required):
        try:
            parts[name] = work[name]()
        except InputError as error:
            if name in required:
                raise
            warn(f"The measure '{name}' is left out. {error}")
    findings = _joined(recording, [parts[name] for name in chosen if name in parts])
    *files, report = findings.write(out, inputs)
    _summarise(findings)
    console.say(f"Tables: {', '.join(map(str, files))}")
    console.say(f"Report: {report}")


def _chosen(measures: list[str] | None, grouped: bool) -> list[str]:
    asked = [name.strip().lower() for item in measures or _TABLES for name in item.split(",")]
    for name in asked:
        check_choice("--measure", name, _TABLES)
    if grouped and "flow" not in asked:
        raise InputError("--front and --back are for information flow: add --measure flow.")
    return [name for name in _TABLES if name in asked]


def _group(recording: "Recording", items: list[str] | None) -> list[str] | None:
    """The channels of a group, from lists with commas; checked here, before the slow work."""
    if not items:
        return None
    parts = ([item] if item in recording.channels else item.split(",") for item in items)
    return recording.pick([name.strip() for part in parts for name in part]).channels


def _joined(recording: "Recording", parts: list["Findings"]) -> "Findings":
    from statecls.report.common.findings import Findings
    from statecls.report.common.page import Page

    page = Page(
        f"Connectivity in {recording.name or 'the recording'}",
        [section for part in parts for section in part.page.sections],
        {name: fact for part in parts for name, fact in part.page.facts.items()},
        [figure for part in parts for figure in part.page.key_figures],
    )
    return Findings(page, {name: table for part in parts for name, table in part.tables.items()})


def _coherence(recording: "Recording", start: float | None, end: float | None) -> "Findings":
    from statecls.report.common.findings import Findings
    from statecls.report.common.page import Page
    from statecls.report.spectra.power import coherence_findings

    span = _span(recording, start, end, "coherence", _CHANNEL_SECONDS // len(recording.signals))
    sections, tables = coherence_findings(recording, span)
    return Findings(Page("Coherence", sections), tables)


def _coupling(recording: "Recording", start: float | None, end: float | None) -> "Findings":
    from statecls.analysis.coupling.vector_coupling import vector_coupling
    from statecls.report.connectivity.flow import vector_findings

    span = _span(recording, start, end, "vector coupling")
    return vector_findings(recording.name or "the recording", vector_coupling(recording, span))


def _flow(
    recording: "Recording",
    start: float | None,
    end: float | None,
    front: list[str] | None,
    back: list[str] | None,
) -> "Findings":
    from statecls.analysis.connectivity.flow import information_flow
    from statecls.features.flow import scalp_groups
    from statecls.report.connectivity.flow import flow_findings

    frontal, posterior = scalp_groups(recording)
    first, second = front or frontal, back or posterior
    if not first or not second:
        raise InputError(
            "The channels' names give no frontal and parieto-occipital groups for information "
            "flow: name them with --front and --back."
        )
    longest = 10.0 * max(_PAIR_EPOCHS // (len(first) * len(second)), 1)
    span = _span(recording, start, end, "information flow", longest)
    result = information_flow(recording, first, second, span)
    findings = flow_findings(recording.name or "the recording", result)
    facts = dict(findings.page.facts)
    for key, given, region in (("Front", front, "frontal"), ("Back", back, "parieto-occipital")):
        facts[key] += "" if given else f" (by default, the {region} 10-20 channels)"
    return replace(findings, page=replace(findings.page, facts=facts))


def _directed(
    recording: "Recording",
    model: Path | None,
    start: float | None,
    end: float | None,
    bipolar: bool,
) -> "Findings":
    """The DTF's sections and tables: at the seizures if there are any, else of one stretch."""
    from statecls.analysis.connectivity.networks import network
    from statecls.report.connectivity.networks import network_findings

    name = recording.name or "the recording"
    if start is not None or end is not None:
        return network_findings(
            name, network(recording, _span(recording, start, end), bipolar=bipolar)
        )
    changes = _seizure_changes(recording, options.model_from(model), bipolar)
    networks = changes or network(recording, _span(recording, start, end), bipolar=bipolar)
    findings = network_findings(name, networks)
    source = model.name if model else "labels" if len(recording.events) else "default classifier"
    seizures = f"from the {source}" if changes else f"none to compare, by the {source}"
    facts = {**findings.page.facts, "Seizures": seizures}
    return replace(findings, page=replace(findings.page, facts=facts))


def _summarise(findings: "Findings") -> None:
    tables = findings.tables
    if "ratio" in tables.get("networks", ()):
        console.table(tables["networks"].drop(columns=["test", "statistic", "p"]))
        console.say("The ratio is the closeness in the suppression over that in the baseline.")
    elif "centrality" in tables:
        ranked = tables["centrality"].sort_values("closeness", ascending=False)
        console.table(ranked, 4, _SHOWN_CHANNELS)
    for name, (keys, values) in _MEANS.items():
        if name in tables:
            console.table(tables[name].groupby(keys, sort=False)[values].mean().reset_index(), 4)
    for fact in ("Seizures", "Front", "Back"):
        if fact in findings.page.facts:
            console.say(f"{fact}: {findings.page.facts[fact]}.")


def _seizure_changes(recording: "Recording", model: Any, bipolar: bool) -> list["NetworkChange"]:
    """The network's change at each seizure that has a baseline and a suppression."""
    from statecls.analysis.connectivity.networks import network_change
    from statecls.analysis.periods import seizure_periods, states_of

    try:
        states = states_of(recording, model)
    except InputError as error:
        if model is not None:
            raise
        warn(f"Seizures were not looked for. {error}")
        return []
    changes: list[NetworkChange] = []
    for periods in seizure_periods(states):
        if len(changes) == _MOST_SEIZURES:
            warn(f"Only {_MOST_SEIZURES} seizures are compared: list later ones in --events.")
            break
        if periods.baseline is None or periods.postictal is None:
            lacking = "baseline" if periods.baseline is None else "suppression"
            warn(f"The seizure at {periods.ictal[0]:g} s is not compared: it has no {lacking}.")
            continue
        try:
            changes.append(network_change(recording, periods, bipolar=bipolar))
        except InputError as error:
            warn(f"The seizure at {periods.ictal[0]:g} s is not compared. {error}")
    return changes


def _span(
    recording: "Recording",
    start: float | None,
    end: float | None,
    what: str = "the DTF",
    longest: float | None = None,
) -> "Interval":
    """What was asked for, cut to a length that takes about a minute at most."""
    longest = longest or (300.0 if len(recording.signals) <= 32 else 60.0)
    first = start or 0.0
    last = recording.duration if end is None else end
    if min(last, recording.duration) - first <= longest or None not in (start, end):
        return first, last
    if start is None and end is None:
        onset, offset = max(recording.segments, key=lambda span: span[1] - span[0])
        first = max(onset, (onset + offset - longest) // 2)
    elif start is None:
        first = min(last, recording.duration) - longest
    last = min(first + longest, recording.duration)
    warn(f"Only {first:g}-{last:g} s is analysed for {what}: choose with both --start and --end.")
    return first, last
