"""Grigorovsky et al. 2020: delta-gamma coupling as a marker of postictal suppression."""

from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from statecls._core.checks import check_choice, check_integer
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, StateSequence
from statecls._core.types import PathLike
from statecls._core.windowing import identities
from statecls._runtime.workers import parallel_map
from statecls.analysis.connectivity.networks import network_change
from statecls.analysis.coupling.comodulogram import METHODS
from statecls.analysis.coupling.markers import (
    PatientMarkers,
    check_patient,
    patient_markers,
    published_markers,
)
from statecls.analysis.coupling.seizure_coupling import (
    SeizureCoupling,
    run_or_warn,
    seizure_coupling,
    seizure_tables,
)
from statecls.dsp.morlet.transform import checked_frequencies
from statecls.errors import InputError
from statecls.evaluation.timing import time_seizures
from statecls.models import load_model
from statecls.report.common.findings import Findings
from statecls.report.coupling.cohort import cohort_page
from statecls.simulate import seizure_cohort
from statecls.stats import duration_table
from statecls.stats.curves import correlate
from statecls.stats.groups import compare_groups
from statecls.studies.cohorts import renamed
from statecls.studies.summary import Row, summarise

_FEWEST_NODES = 3
_TIMED = {
    "onset": "onset",
    "suppression_duration": "labelled",
    "predicted_suppression_duration": "predicted",
    "suppression_censored": "censored",
}


def simulated() -> list[Recording]:
    """Four patients of fifteen minutes."""
    return seizure_cohort(4, duration=900.0)


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    patient: str | None = None,
    model: PathLike | None = None,
    all_channels: bool = False,
    surrogates: int = 200,
    seed: int = 0,
    method: str = "morlet",
    phase_freqs: Sequence[float] | None = None,
    amp_freqs: Sequence[float] | None = None,
) -> Findings:
    """The paper's whole analysis.

    Seizures are the labelled ones; those of the classifier if a recording has no labels, or a
    `model` file is given. `patient` is set against the rest, by that `model`, or else by the
    published protocol trained on the other patients. With `all_channels`, global coupling and
    networks take every brain channel of a file, and not only those in use.
    """
    people, names = zip(*identities(recordings), strict=True)
    if patient is not None:
        check_patient(patient := str(patient), people)
    check_choice("all_channels", all_channels, (True, False))
    options = _map_options(surrogates, seed, method, phase_freqs, amp_freqs)
    markers = _markers(recordings, people, None if model is None else load_model(model), n_jobs)
    labels = [recording.events.merge_onset() for recording in recordings]
    sources = [
        found if model else own or found for own, found in zip(labels, markers.states, strict=True)
    ]
    jobs = [(*each, all_channels, options) for each in zip(recordings, names, sources, strict=True)]
    done = parallel_map(_analyse_one, jobs, "Recordings", len(jobs), n_jobs)
    results = [result for some in done for result in some]
    seizures = [seizure for seizure, _ in results]
    tables = seizure_tables(seizures)
    each = tables["seizures"]
    each.insert(0, "patient", each["recording"].map(dict(zip(names, people, strict=True))))
    each[["nodes", "closeness_ratio"]] = np.reshape([network for _, network in results], (-1, 2))
    case_study, decoder = markers, "The classifier"
    if model is None:
        try:
            case_study = published_markers(recordings, sources, n_jobs=n_jobs)
            decoder = "The published protocol, trained on the other patients"
        except InputError as error:
            decoder += f". {error}"
    tables |= {
        "durations": _durations(labels, markers, people),
        "suppressions": _suppressions(names, labels, markers.states),
        "patients": case_study.to_frame(),
    }
    summary, metrics = summarise(_summary_rows(tables, dict(zip(names, people, strict=True))))
    tables = {"summary": summary, **tables}
    facts = {
        "Classifier": "the default, as shipped" if model is None else Path(model).name,
        "Seizures": "From the classifier" if model else "From labels, else from the classifier",
        "Global coupling": "All brain channels" if all_channels else "The channels in use",
        "Patients' markers": decoder,
    }
    page = cohort_page(tables, seizures, markers, patient, facts, case_study)
    return Findings(page, tables, metrics)


def _markers(
    recordings: list[Recording], people: Sequence[str], model: Any, n_jobs: int | None
) -> PatientMarkers:
    """`patient_markers`, with a job for each patient."""
    own: dict[str, list[Recording]] = {}
    for recording, person in zip(map(copy, recordings), people, strict=True):
        recording.patient = person
        own.setdefault(person, []).append(recording)
    jobs = [(group, model) for group in own.values()]
    parts = parallel_map(patient_markers, jobs, "Patients", len(jobs), n_jobs)
    states = {person: iter(part.states) for person, part in zip(own, parts, strict=True)}
    table = pd.concat([part.table for part in parts])
    found = tuple(next(states[person]) for person in people)
    shortest = pd.DataFrame([part.min_durations for part in parts]).max().to_dict()
    return PatientMarkers(table, found, shortest, parts[0].window)


def _map_options(
    surrogates: int, seed: int, method: str, phase_freqs: Any, amp_freqs: Any
) -> dict[str, Any]:
    """Checked here, since later a slip would only leave out one seizure after another."""
    check_choice("method", method, METHODS)
    check_integer("surrogates", surrogates, 0)
    check_integer("seed", seed, 0)
    grids = {"phase_freqs": phase_freqs, "amp_freqs": amp_freqs}
    given = {name: checked_frequencies(name, f) for name, f in grids.items() if f is not None}
    return {"n_surrogates": surrogates, "seed": seed, "method": method, **given}


def _analyse_one(
    recording: Recording, name: str, states: StateSequence, every: bool, options: dict[str, Any]
) -> list[tuple[SeizureCoupling, tuple[float, float]]]:
    """Each seizure's coupling, and its network's nodes and closeness ratio."""
    wide = recording = renamed(recording, name)
    if every:
        wide = recording.pick([signal.name for signal in recording.available]).brain_channels()
    results = []
    for seizure in seizure_coupling(recording, states, global_recording=wide, **options):
        network = (np.nan, np.nan)
        if seizure.change and len(wide.signals) >= _FEWEST_NODES:
            change = run_or_warn(name, network_change, wide, seizure.periods)
            network = (len(change.baseline.channels), change.ratio) if change else network
        results.append((seizure, network))
    return results


def _durations(
    labels: Sequence[StateSequence], found: PatientMarkers, people: Sequence[str]
) -> pd.DataFrame:
    predicted = duration_table(
        found.states, min_durations=found.min_durations, window=found.window, patients=people
    )
    tables = {"classifier": predicted, "labels": duration_table(labels, patients=people)}
    rows = pd.concat(tables, names=["source"]).reset_index()
    return rows[rows["state"].isin([ICTAL, POSTICTAL])]


def _suppressions(
    names: Sequence[str], labels: Sequence[StateSequence], found: Sequence[StateSequence]
) -> pd.DataFrame:
    """Each labelled suppression, and the predicted one; 0 s if it was missed."""
    rows = [
        {"recording": name, **seizure}
        for name, truth, predicted in zip(names, labels, found, strict=True)
        for seizure in time_seizures(truth, predicted)
        if seizure["suppression_duration"] > 0
    ]
    return pd.DataFrame(rows, columns=["recording", *_TIMED]).rename(columns=_TIMED)


def _summary_rows(tables: dict[str, pd.DataFrame], patient_of: dict[str, str]) -> dict[str, Row]:
    """A row for each of the paper's findings, under the name of its metric."""
    seizures, timed = tables["seizures"], tables["suppressions"]
    measures = ["area_baseline", "area_postictal", "band_ratio", "closeness_ratio"]
    medians = seizures.groupby("patient")[measures].median().astype(float)
    before, after, band, closeness = (medians[name].dropna() for name in measures)
    valid, p_area = seizures[seizures["valid"]], compare_groups(before, after).p
    fits = tables["durations"].set_index(["source", "state"])

    def shape(source: str, state: str) -> tuple[float, float, int, str]:
        fit = fits.reindex([(source, state)]).fillna({"n_fitted": 0}).iloc[0]
        return fit["shape"], fit["p_exponential"], int(fit["n_fitted"]), "episodes"

    return {
        "area_baseline": (
            "3 dB area in baseline (cells)",
            "smaller",
            before.median(),
            np.nan,
            len(before),
            "patients",
        ),
        "area_postictal": (
            "3 dB area in suppression (cells)",
            "larger, p < 0.005",
            after.median(),
            p_area,
            len(after),
            "patients",
        ),
        "band_ratio": ("Delta-gamma coupling over baseline", "above 1", *_ratios(band)),
        "closeness_ratio": ("Closeness over baseline", "above 1, p < 0.0005", *_ratios(closeness)),
        "beta_r": (
            "r of 1/beta and suppression",
            "0.98",
            *correlate(valid["inverse_beta"], valid["suppression"], valid["patient"]),
            "valid fits",
        ),
        "suppression_r": (
            "r of predicted and labelled suppression",
            "0.77",
            *correlate(timed["labelled"], timed["predicted"], timed["recording"].map(patient_of)),
            "suppressions",
        ),
        "ictal_shape": ("Gamma shape, classified seizures", "3.54", *shape("classifier", ICTAL)),
        "postictal_shape": (
            "Gamma shape, classified suppression",
            "2.21",
            *shape("classifier", POSTICTAL),
        ),
        "labelled_shape": (
            "Gamma shape, labelled suppression",
            "1.83",
            *shape("labels", POSTICTAL),
        ),
    }


def _ratios(ratios: pd.Series) -> tuple[float, float, int, str]:
    """Their median, and the signed-rank test of their logarithms."""
    p = stats.wilcoxon(np.log(ratios)).pvalue if len(ratios) >= 3 else np.nan
    return ratios.median(), p, len(ratios), "patients"
