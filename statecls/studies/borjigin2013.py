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
from statecls.analysis.spectra.bands import resolve_bands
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
from statecls.report.spectra.power import describe_bands
from statecls.report.spectra.state_comparison import comparison_sections
from statecls.simulate.arousal import arousal_recording
from statecls.simulate.polygraphy import with_emg_and_ecg
from statecls.stats.repeated import friedman, repeated_anova
from statecls.studies.cohorts import renamed

_Tables = dict[str, pd.DataFrame]


def simulated() -> list[Recording]:
    """Six simulated subjects with EMG and ECG: 20 s each of waking, anaesthesia and gamma surge."""
    cohort = [arousal_recording(20, seed=i, name=f"sim-0{i + 1}") for i in range(6)]
    return [with_emg_and_ecg(recording, seed=i) for i, recording in enumerate(cohort)]


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    bands: Bands | str | None = None,
    states: Sequence[str] | None = None,
    front: Sequence[str] | None = None,
    back: Sequence[str] | None = None,
    longest: float = 60.0,
    seed: int = 0,
    emg: str | None = None,
    ecg: str | None = None,
) -> Findings:
    """Compare states across subjects, with one value per subject, state, measure and band.

    States come from the cohort's `state` column, or else from the labels. A subject's recordings of
    the same state are averaged.

    Parameters
    ----------
    recordings
        The cohort.
    n_jobs
        The number of processes.
    bands
        The bands for power and coherence: each name, with its edges in Hz, or `"clinical"` for
        human EEG. By default the paper's.
    states
        The states to compare; by default all.
    front, back
        The channels between which information flow is measured.
    longest
        Flow, coupling and the correlation with EMG and ECG use this many seconds from the middle of
        a state's longest episode. Power and coherence use all of the state.
    seed
        The seed of the surrogates and of the sign flips.
    emg, ecg
        The names of the EMG and the ECG channel. By default they are recognised by their names.

    Returns
    -------
    Findings
        The report, and the tables of values and tests.
    """
    check_positive("longest", longest)
    patients, names = zip(*identities(recordings), strict=True)
    eeg = [alike_channels(_without_emg_and_ecg(recording, emg, ecg)) for recording in recordings]
    cohort = [_with_states(recording, name) for recording, name in zip(eeg, names, strict=True)]
    chosen = _states_to_compare(cohort, states)
    if len({(r.sfreq, r.signals[0].unit) for r in cohort}) > 1:
        warn("The recordings differ in rate or unit, which can pass for a difference of states.")
    bands = fitting_bands(resolve_bands(bands), min(recording.sfreq for recording in cohort))
    jobs = [(recording, chosen, bands, (front, back), longest, seed) for recording in cohort]
    measured = parallel_map(_measure_recording, jobs, "Recordings", len(jobs), n_jobs)
    parts = [
        table.assign(patient=patient) for table, patient in zip(measured, patients, strict=True)
    ]
    keys = ["measure", "band", "patient", "state"]
    values = pd.concat(parts).dropna().groupby(keys, sort=False)["value"].mean().reset_index()
    values = values[values["state"].isin(chosen)]
    tables = (
        _compare_states(values, chosen) | _compare_coupling_bands(values) | {"subjects": values}
    )
    contamination_jobs = [(recording, chosen, bands, (emg, ecg), longest) for recording in cohort]
    epochs = parallel_map(
        _contamination_epochs, contamination_jobs, "EMG and ECG", len(contamination_jobs), n_jobs
    )
    if (correlations := _contamination_tests(epochs, patients, names, seed)) is not None:
        tables["contamination"] = correlations
    facts = {
        "After": "Borjigin et al. 2013",
        "Cohort": count(len(set(patients)), "subject"),
        "States": listed(chosen),
        "Bands of power and coherence (Hz)": describe_bands(bands),
    }
    sections = comparison_sections(tables, chosen)
    if correlations is None:
        facts["EMG and ECG"] = (
            "None was measured, so fast activity may come from muscle. The settings emg and ecg "
            "name such channels."
        )
    else:
        sections.append(contamination_section(correlations))
    page = Page("Spectra and information flow by state", sections, facts)
    metrics = {"subjects": float(len(set(patients))), "states": float(len(chosen))}
    return Findings(page, tables, metrics)


def _without_emg_and_ecg(recording: Recording, emg: str | None, ecg: str | None) -> Recording:
    """Drop the EMG and ECG, which would count as EEG if their names do not identify them."""
    references = reference_channels(recording, emg, ecg).values()
    eeg = [name for name in recording.channels if name not in references]
    return recording.pick(eeg) if 0 < len(eeg) < len(recording.channels) else recording


def _with_states(recording: Recording, name: str) -> Recording:
    """A renamed copy with its states as labels.

    If the cohort has a `state` column, the whole recording has that state, except its artifacts.
    """
    notes = {column.strip().lower(): cell for column, cell in recording.notes.items()}
    state = " ".join(notes.get("state", "").lower().split())
    labelled = renamed(recording, name)
    if state not in ("", "n/a"):
        excluded = [span for word in EXCLUDED_STATES for span in recording.events.intervals(word)]
        edges = [0.0, *(time for span in sorted(excluded) for time in span), recording.duration]
        spans = zip(edges[::2], edges[1::2], strict=True)
        labelled.events = [(start, max(end - start, 0), state) for start, end in spans]
    elif not set(recording.events.states) - set(EXCLUDED_STATES):
        raise InputError(
            f"{name} is all {UNSCORED}: give the cohort a 'state' column, or labels. For labels "
            "in your own words, add --map '*=keep'."
        )
    return labelled


def _states_to_compare(cohort: list[Recording], states: Sequence[str] | None) -> list[str]:
    """The requested states as the cohort spells them; by default all of its states."""
    labelled = (episode.state for recording in cohort for episode in recording.events)
    present = [state for state in dict.fromkeys(labelled) if state not in EXCLUDED_STATES]
    if not isinstance(states, list | tuple | None):
        raise InputError(f"states={states!r} is no list: choose from {listed(present)}.")
    by_lower_case = {state.lower(): state for state in present}
    chosen = list(
        dict.fromkeys(by_lower_case.get(str(s).lower(), str(s)) for s in states or present)
    )
    if len(chosen) < 2 or set(chosen) - set(present):
        raise InputError(
            f"Cannot compare {listed(chosen)}: choose two or more of the cohort's states, "
            f"which are {listed(present)}."
        )
    return chosen


def _measure_recording(
    recording: Recording,
    states: list[str],
    bands: Bands,
    groups: tuple[Any, Any],
    longest: float,
    seed: int,
) -> pd.DataFrame:
    """A table of `state`, `band`, `measure` and `value`. A measure that fails gives a warning."""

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
    for state_and_span in _middle_spans(recording, states, longest).items():
        jobs += [("Information flow", flow, state_and_span), ("Coupling", coupling, state_and_span)]
    for title, job, arguments in jobs:
        try:
            tables.append(job(*arguments))
        except InputError as error:
            warn(f"{title} is left out for {recording.name}. {error}")
    return pd.concat(table.melt(["state", "band"], var_name="measure") for table in tables)


def _middle_spans(recording: Recording, states: list[str], longest: float) -> dict[str, Interval]:
    """The middle `longest` seconds of each state's longest episode, clear of its edges."""
    middles = {}
    for state in states:
        if spans := [(start, end) for start, end, name in recording.events if name == state]:
            start, end = max(spans, key=lambda span: span[1] - span[0])
            # If a label is slightly misplaced, the change of amplitude would look like coupling.
            margin = max((end - start - longest) / 2, min(GUARD, (end - start) / 4))
            middles[state] = start + margin, end - margin
    return middles


def _contamination_epochs(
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
    for state, span in _middle_spans(recording, states, longest).items():
        try:
            table = contamination(recording, span, emg=emg, ecg=ecg, bands=bands)
        except InputError as error:
            warn(f"Correlation with EMG and ECG is left out for {recording.name}. {error}")
        else:
            tables.append(table.assign(state=state))
    return tables


def _contamination_tests(
    epochs: list[list[pd.DataFrame]], patients: Sequence[str], names: Sequence[str], seed: int
) -> pd.DataFrame | None:
    """`contamination_test` for each `state`; None if no recording has an EMG or ECG."""
    parts = [
        table.assign(patient=patient, recording=name)
        for tables, patient, name in zip(epochs, patients, names, strict=True)
        for table in tables
        if len(table)
    ]
    if not parts:
        return None
    by_state = pd.concat(parts).groupby("state", sort=False)
    tests = {state: contamination_test(group, seed=seed) for state, group in by_state}
    return pd.concat(tests, names=["state"]).reset_index(level=0).reset_index(drop=True)


def _compare_states(values: pd.DataFrame, states: list[str]) -> _Tables:
    """The tables `summary` and `pairs`: tests across the states, for each measure and band."""
    rows, pairs, dropped = [], [], set()
    for (measure, band), group in values.groupby(["measure", "band"], sort=False):
        wide = group.pivot(index="patient", columns="state", values="value").reindex(columns=states)
        complete, key = wide.dropna(), {"measure": measure, "band": band}
        row = {
            **key,
            **(complete if len(complete) else wide).mean().add_prefix("mean "),
            "n": len(complete),
        }
        dropped |= set(wide.index) - set(complete.index)
        if len(complete) > 1:
            anova, ranks = repeated_anova(complete), friedman(complete)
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


def _compare_coupling_bands(values: pd.DataFrame) -> _Tables:
    """Test, within each state, whether some pairs of bands are more coupled than others."""
    rows, pairs = [], []
    for state, group in values[values["measure"] == "coupling"].groupby("state", sort=False):
        wide = group.pivot(index="patient", columns="band", values="value").dropna(axis="columns")
        if min(wide.shape) > 1:
            test = friedman(wide)
            rows.append((state, wide.mean().idxmax(), test.n, test.statistic, test.p))
            pairs.append(pd.DataFrame({"state": state}, test.pairs.index).join(test.pairs))
    if not rows:
        return {}
    kinds = pd.DataFrame(rows, columns=["state", "strongest", "n", "chi2", "p"])
    return {"coupling_kinds": kinds, "coupling_pairs": pd.concat(pairs, ignore_index=True)}
