"""Borjigin et al. 2013: power, coherence, information flow and coupling, compared across states."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from statecls._core.checks import Bands, check_positive
from statecls._core.recording import Recording
from statecls._core.states import UNSCORED
from statecls._core.types import Interval
from statecls._core.windowing import identities
from statecls._runtime.workers import parallel_map
from statecls.analysis.connectivity.flow import information_flow
from statecls.analysis.coupling.vector_coupling import vector_coupling
from statecls.analysis.periods import GUARD
from statecls.analysis.spectra.coherence import coherence_by_state
from statecls.analysis.spectra.contamination import (
    contamination,
    contamination_test,
    reference_channels,
)
from statecls.analysis.spectra.power import EXCLUDED_STATES, power_by_state
from statecls.errors import InputError, warn
from statecls.features.epochs import alike_channels, fitting_bands
from statecls.report.common.findings import Findings
from statecls.report.common.page import Page
from statecls.report.common.wording import count, listed
from statecls.report.spectra.contamination import contamination_section
from statecls.report.spectra.figures import decibels
from statecls.report.spectra.state_comparison import comparison_sections
from statecls.simulate.arousal import arousal_recording
from statecls.simulate.polygraphy import with_emg_and_ecg
from statecls.stats.repeated import friedman, repeated_anova
from statecls.studies.cohorts import renamed

_Tables = dict[str, pd.DataFrame]


def simulated() -> list[Recording]:
    """Six subjects, each with 20 s of waking, anaesthesia and a surge of gamma; EMG and ECG too."""
    cohort = [arousal_recording(20, seed=i, name=f"sim-0{i + 1}") for i in range(6)]
    return [with_emg_and_ecg(recording, seed=i) for i, recording in enumerate(cohort)]


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    bands: Bands | None = None,
    states: Sequence[str] | None = None,
    front: Sequence[str] | None = None,
    back: Sequence[str] | None = None,
    longest: float = 60.0,
    seed: int = 0,
    emg: str | None = None,
    ecg: str | None = None,
) -> Findings:
    """Compare `states`, by default all, with one value per subject, state, measure and band.

    States come from the cohort's `state` column, else from the labels. Power and coherence use
    all of a state, in `bands`. Flow between `front` and `back`, and coupling, use the middle
    `longest` seconds of its longest episode. A subject's recordings of one state are averaged.
    The same seconds give the EEG's correlation with the channels `emg` and `ecg`, which by default
    are found by name.
    """
    check_positive("longest", longest)
    people, names = zip(*identities(recordings), strict=True)
    eeg = [alike_channels(_without_references(recording, emg, ecg)) for recording in recordings]
    cohort = [_labelled(recording, name) for recording, name in zip(eeg, names, strict=True)]
    chosen = _chosen(cohort, states)
    if len({(r.sfreq, r.signals[0].unit) for r in cohort}) > 1:
        warn("The recordings differ in rate or unit, which can pass for a difference of states.")
    bands = fitting_bands(bands, min(recording.sfreq for recording in cohort))
    jobs = [(recording, chosen, bands, (front, back), longest, seed) for recording in cohort]
    done = parallel_map(_measure, jobs, "Recordings", len(jobs), n_jobs)
    parts = [table.assign(patient=person) for table, person in zip(done, people, strict=True)]
    keys = ["measure", "band", "patient", "state"]
    values = pd.concat(parts).dropna().groupby(keys, sort=False)["value"].mean().reset_index()
    values = values[values["state"].isin(chosen)]
    tables = _compared(values, chosen) | _coupling_kinds(values) | {"subjects": values}
    pending = [(recording, chosen, bands, (emg, ecg), longest) for recording in cohort]
    epochs = parallel_map(_correlations, pending, "EMG and ECG", len(pending), n_jobs)
    if (correlations := _correlation_tests(epochs, people, names, seed)) is not None:
        tables["contamination"] = correlations
    facts = {
        "After": "Borjigin et al. 2013",
        "Cohort": count(len(set(people)), "subject"),
        "States": listed(chosen),
    }
    sections = [*comparison_sections(tables, chosen), contamination_section(correlations)]
    page = Page("Spectra and information flow by state", sections, facts)
    metrics = {"subjects": float(len(set(people))), "states": float(len(chosen))}
    return Findings(page, tables, metrics)


def _without_references(recording: Recording, emg: str | None, ecg: str | None) -> Recording:
    """An EMG or ECG whose name does not give it away would otherwise be measured as EEG."""
    references = reference_channels(recording, emg, ecg).values()
    eeg = [name for name in recording.channels if name not in references]
    return recording.pick(eeg) if 0 < len(eeg) < len(recording.channels) else recording


def _labelled(recording: Recording, name: str) -> Recording:
    """With a `state` column, all of the recording is that state, but for its artifacts."""
    notes = {column.strip().lower(): cell for column, cell in recording.notes.items()}
    state = " ".join(notes.get("state", "").lower().split())
    labelled = renamed(recording, name)
    if state not in ("", "n/a"):
        bad = [span for word in EXCLUDED_STATES for span in recording.events.intervals(word)]
        edges = [0.0, *(time for span in sorted(bad) for time in span), recording.duration]
        spans = zip(edges[::2], edges[1::2], strict=True)
        labelled.events = [(start, max(end - start, 0), state) for start, end in spans]
    elif not set(recording.events.states) - set(EXCLUDED_STATES):
        raise InputError(
            f"{name} is all {UNSCORED}: give the cohort a 'state' column, or labels. For labels "
            "in your own words, add --map '*=keep'."
        )
    return labelled


def _chosen(cohort: list[Recording], states: Sequence[str] | None) -> list[str]:
    met = (episode.state for recording in cohort for episode in recording.events)
    present = [state for state in dict.fromkeys(met) if state not in EXCLUDED_STATES]
    if not isinstance(states, list | tuple | None):
        raise InputError(f"states={states!r} is no list: choose from {listed(present)}.")
    spelt = {state.lower(): state for state in present}
    chosen = list(dict.fromkeys(spelt.get(str(s).lower(), str(s)) for s in states or present))
    if len(chosen) < 2 or set(chosen) - set(present):
        raise InputError(
            f"Cannot compare {listed(chosen)}: choose two or more of the cohort's states, "
            f"which are {listed(present)}."
        )
    return chosen


def _measure(
    recording: Recording,
    states: list[str],
    bands: Bands,
    groups: tuple[Any, Any],
    longest: float,
    seed: int,
) -> pd.DataFrame:
    """A table of `state`, `band`, `measure` and `value`. What cannot be measured is warned of."""

    def power() -> pd.DataFrame:
        table = power_by_state(recording, bands=bands).by_state
        return table.assign(power=decibels(table["power"]))[["state", "band", "power", "relative"]]

    def coherence() -> pd.DataFrame:
        return coherence_by_state(recording, bands=bands).by_state[["state", "band", "coherence"]]

    def flow(state: str, span: Interval) -> pd.DataFrame:
        table = information_flow(recording, *groups, span).summary
        return table[["band", "feedback", "feedforward"]].assign(state=state)

    def coupling(state: str, span: Interval) -> pd.DataFrame:
        table = vector_coupling(recording, span, seed=seed).summary
        band = table["phase_band"] + " × " + table["amp_band"]
        return pd.DataFrame({"state": state, "band": band, "coupling": table["vector_length"]})

    tables = [power()]
    jobs: list[tuple[str, Callable[..., pd.DataFrame], Any]] = [("Coherence", coherence, ())]
    for where in _middles(recording, states, longest).items():
        jobs += [("Information flow", flow, where), ("Coupling", coupling, where)]
    for title, job, arguments in jobs:
        try:
            tables.append(job(*arguments))
        except InputError as error:
            warn(f"{title} is left out for {recording.name}. {error}")
    return pd.concat(table.melt(["state", "band"], var_name="measure") for table in tables)


def _middles(recording: Recording, states: list[str], longest: float) -> dict[str, Interval]:
    """The middle `longest` seconds of each state's longest episode, clear of its edges."""
    middles = {}
    for state in states:
        if spans := recording.events.intervals(state):
            start, end = max(spans, key=lambda span: span[1] - span[0])
            # A loud neighbouring state, just inside a misplaced label, would pass for coupling.
            spare = max((end - start - longest) / 2, min(GUARD, (end - start) / 4))
            middles[state] = start + spare, end - spare
    return middles


def _correlations(
    recording: Recording,
    states: list[str],
    bands: Bands,
    references: tuple[str | None, str | None],
    longest: float,
) -> list[pd.DataFrame]:
    """Each state's epochs of `contamination`; nothing without an EMG or ECG."""
    if not reference_channels(recording, *references):
        return []
    tables, (emg, ecg) = [], references
    for state, span in _middles(recording, states, longest).items():
        try:
            table = contamination(recording, span, emg=emg, ecg=ecg, bands=bands)
        except InputError as error:
            warn(f"Correlation with EMG and ECG is left out for {recording.name}. {error}")
        else:
            tables.append(table.assign(state=state))
    return tables


def _correlation_tests(
    epochs: list[list[pd.DataFrame]], people: Sequence[str], names: Sequence[str], seed: int
) -> pd.DataFrame | None:
    parts = [
        table.assign(patient=person, recording=name)
        for tables, person, name in zip(epochs, people, names, strict=True)
        for table in tables
        if len(table)
    ]
    if not parts:
        return None
    by_state = pd.concat(parts).groupby("state", sort=False)
    tests = {state: contamination_test(own, seed=seed) for state, own in by_state}
    return pd.concat(tests, names=["state"]).reset_index(level=0).reset_index(drop=True)


def _compared(values: pd.DataFrame, states: list[str]) -> _Tables:
    rows, pairs, dropped = [], [], set()
    for (measure, band), own in values.groupby(["measure", "band"], sort=False):
        wide = own.pivot(index="patient", columns="state", values="value").reindex(columns=states)
        whole, key = wide.dropna(), {"measure": measure, "band": band}
        row = {**key, **(whole if len(whole) else wide).mean().add_prefix("mean "), "n": len(whole)}
        dropped |= set(wide.index) - set(whole.index)
        if len(whole) > 1:
            anova, ranks = repeated_anova(whole), friedman(whole)
            row |= {"F": anova.statistic, "p": anova.p, "p_corrected": anova.p_corrected}
            row |= {"p_friedman": ranks.p}
            table = anova.pairs.rename(columns={"statistic": "t", "p": "p_bonferroni"})
            table = table.assign(z=ranks.pairs["statistic"], p_dunn=ranks.pairs["p"])
            pairs.append(pd.DataFrame(key, table.index).join(table))
        rows.append(row)
    if not rows:
        raise InputError("No state holds a whole epoch with signal: check labels and channels.")
    if dropped:
        warn(
            f"Left out of the tests for which they lack a state: {listed(sorted(dropped))}. "
            "The setting `states` chooses which are compared."
        )
    if not pairs:
        warn(
            "Fewer than two subjects have every state, so the states are described and not "
            "tested: the epochs of one subject are not independent subjects."
        )
        return {"summary": pd.DataFrame(rows)}
    return {"summary": pd.DataFrame(rows), "pairs": pd.concat(pairs, ignore_index=True)}


def _coupling_kinds(values: pd.DataFrame) -> _Tables:
    """Within each state, whether some pairs of bands are coupled more than others."""
    rows, pairs = [], []
    for state, own in values[values["measure"] == "coupling"].groupby("state", sort=False):
        wide = own.pivot(index="patient", columns="band", values="value").dropna(axis="columns")
        if min(wide.shape) > 1:
            test = friedman(wide)
            rows.append((state, wide.mean().idxmax(), test.n, test.statistic, test.p))
            pairs.append(pd.DataFrame({"state": state}, test.pairs.index).join(test.pairs))
    if not rows:
        return {}
    kinds = pd.DataFrame(rows, columns=["state", "strongest", "n", "chi2", "p"])
    return {"coupling_kinds": kinds, "coupling_pairs": pd.concat(pairs, ignore_index=True)}
