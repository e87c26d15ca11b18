"""`analyse_cohort_coupling`: every number that `statecls coupling` gives for a cohort."""

import os
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_choice
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.states import StateSequence
from statecls._core.types import PathLike
from statecls._core.windowing import as_cohort, identities
from statecls._runtime.workers import parallel_map
from statecls.analysis.connectivity.networks import network_change
from statecls.analysis.coupling.cohort_tables import (
    duration_fits,
    paper_comparison,
    patient_medians,
    suppression_durations,
)
from statecls.analysis.coupling.markers import (
    PatientMarkers,
    check_patient,
    patient_markers,
    published_markers,
)
from statecls.analysis.coupling.seizure_coupling import (
    SeizureCoupling,
    comodulogram_options,
    run_or_warn,
    seizure_coupling,
    seizure_tables,
)
from statecls.analysis.inputs import as_model, refuse_reading_options
from statecls.errors import InputError, collect_warnings
from statecls.io import read_cohort

_MIN_NETWORK_CHANNELS = 3  # With two channels, closeness is no more than the edge between them.


@dataclass(frozen=True, eq=False, repr=False)
class CohortCouplingAnalysis(Plotted):
    """The analyses of Grigorovsky et al. 2020, on a cohort.

    Attributes
    ----------
    recordings
        The recordings that were analysed.
    seizures
        The coupling around each seizure.
    seizure_table
        A row per seizure: its `patient`, its coupling, and its network's `closeness_ratio`.
    summary
        Each of the paper's findings beside the cohort's `value`, `p` and `n`, by metric name.
    durations
        Gamma fits to the durations of classified and of labelled seizures and suppressions.
    suppressions
        The `labelled` and the `predicted` duration of each labelled suppression, in seconds.
    classified
        The classifier's states for each recording, and the markers that follow from them.
    markers
        The markers by which patients are compared. They come from the paper's own classifier,
        unless a model was given or that classifier could not be trained.
    marker_source
        A sentence that says which classifier gave `markers`.
    patient
        The patient who is compared with the others, if one was chosen.
    all_channels
        Whether global coupling and networks used every brain channel.
    model
        The fitted model that was given; None for the default classifier.
    model_file
        The file that the model was loaded from, if any.
    warnings
        The warnings that the analysis gave.
    """

    _shown = ("recordings", "seizures")
    _table = "summary"

    recordings: tuple[Recording, ...]
    seizures: tuple[SeizureCoupling, ...]
    seizure_table: pd.DataFrame
    summary: pd.DataFrame
    durations: pd.DataFrame
    suppressions: pd.DataFrame
    classified: PatientMarkers
    markers: PatientMarkers
    marker_source: str
    patient: str | None = None
    all_channels: bool = False
    model: Any = None
    model_file: Path | None = None
    warnings: tuple[str, ...] = ()

    @property
    def patient_areas(self) -> pd.DataFrame:
        """Each patient's median `area_baseline` and `area_postictal`, in cells."""
        return patient_medians(self.seizure_table)[["area_baseline", "area_postictal"]].dropna()

    @property
    def pooled_bins(self) -> pd.DataFrame | None:
        """The change in coupling by frequency; None if no seizure could be compared.

        The `difference` in each bin (`phase_low`, `amp_low`) is the median over each patient's
        seizures, and then over the patients.
        """
        bins = seizure_tables(self.seizures).get("bins")
        if bins is None:
            return None
        bins = bins.merge(self.seizure_table[["recording", "patient"]].drop_duplicates())
        by_patient = bins.groupby(["patient", "phase_low", "amp_low"])["difference"].median()
        return by_patient.groupby(["phase_low", "amp_low"]).median().reset_index()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the tables that `statecls coupling` writes for a cohort.

        Returns
        -------
        dict of pandas.DataFrame
            By file name, without `.tsv`: `summary` and `seizures`; `dynamics`, `bins` and `areas`,
            if any seizure could be measured; and `durations`, `suppressions` and `patients`.
        """
        tables = {"summary": self.summary.reset_index(drop=True)} | seizure_tables(self.seizures)
        return tables | {
            "seizures": self.seizure_table,
            "durations": self.durations,
            "suppressions": self.suppressions,
            "patients": self.markers.to_frame(),
        }


def analyse_cohort_coupling(
    cohort: Iterable[Recording] | PathLike,
    *,
    phase_freqs: ArrayLike | None = None,
    amp_freqs: ArrayLike | None = None,
    method: str = "morlet",
    surrogates: int = 0,
    seed: int = 0,
    model: Any = None,
    patient: str | None = None,
    all_channels: bool = False,
    n_jobs: int | None = None,
    **reading: Any,
) -> CohortCouplingAnalysis:
    """Measure coupling and networks around every seizure of a cohort, and pool the results.

    This computes everything that `statecls coupling` reports for a cohort, and draws nothing.

    Parameters
    ----------
    cohort
        The recordings, or the path of a cohort table or folder.
    phase_freqs, amp_freqs
        Centre frequencies in Hz. By default the paper's 0.5-5 x 30-100 Hz.
    method
        `"morlet"` for wavelets, or `"butterworth"` for band-pass filters.
    surrogates
        The number of surrogates to test each cell against; the paper uses 200. 0 skips the test.
    seed
        The seed of the surrogates.
    model
        A fitted pipeline or a model file, to find the seizures and to compute the patients'
        markers. By default the seizures are the labelled ones, or the default classifier's in a
        recording without labels, and the markers come from `published_markers`.
    patient
        The patient to compare with the others.
    all_channels
        Whether global coupling and networks use every brain channel of a file, and not only the
        channels in use.
    n_jobs
        The number of processes.
    **reading
        Passed to `statecls.read_cohort` if `cohort` is a path, for example `channel`.

    Returns
    -------
    CohortCouplingAnalysis
        The results for each seizure and patient, and their comparison with the paper.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182
    """
    check_choice("all_channels", all_channels, (True, False))
    options = comodulogram_options(phase_freqs, amp_freqs, method, surrogates, seed)
    with collect_warnings() as warnings:
        recordings = _as_recordings(cohort, reading)
        patients, names = zip(*identities(recordings), strict=True)
        patient_of = dict(zip(names, patients, strict=True))
        if patient is not None:
            patient = str(patient)
            check_patient(patient, patients)
        model, model_file = as_model(model)

        classified = _classify_by_patient(recordings, patients, model, n_jobs)
        labels = [recording.events.merge_onset() for recording in recordings]
        states = [
            labelled if labelled and model is None else predicted
            for labelled, predicted in zip(labels, classified.states, strict=True)
        ]
        jobs = [
            (*job, all_channels, options) for job in zip(recordings, names, states, strict=True)
        ]
        by_recording = parallel_map(_analyse_recording, jobs, "Recordings", len(jobs), n_jobs)
        results = [result for part in by_recording for result in part]
        seizures = tuple(seizure for seizure, _ in results)
        table = seizure_tables(seizures)["seizures"]
        table.insert(0, "patient", table["recording"].map(patient_of))
        table[["nodes", "closeness_ratio"]] = np.reshape([pair for _, pair in results], (-1, 2))

        markers, marker_source = classified, "The classifier"
        if model is None:
            try:
                markers = published_markers(recordings, states, n_jobs=n_jobs)
                marker_source = "The published protocol, trained on the other patients"
            except InputError as error:
                marker_source += f". {error}"
        durations = duration_fits(labels, classified, patients)
        suppressions = suppression_durations(names, labels, classified.states)
        summary = paper_comparison(table, durations, suppressions, patient_of)
    return CohortCouplingAnalysis(
        recordings=tuple(recordings),
        seizures=seizures,
        seizure_table=table,
        summary=summary,
        durations=durations,
        suppressions=suppressions,
        classified=classified,
        markers=markers,
        marker_source=marker_source,
        patient=patient,
        all_channels=all_channels,
        model=model,
        model_file=model_file,
        warnings=tuple(warnings),
    )


def _as_recordings(
    cohort: Iterable[Recording] | PathLike, reading: dict[str, Any]
) -> list[Recording]:
    if isinstance(cohort, str | os.PathLike):
        return read_cohort(cohort, **reading)
    refuse_reading_options(reading)
    return as_cohort(cohort)


def _classify_by_patient(
    recordings: list[Recording], patients: Sequence[str], model: Any, n_jobs: int | None
) -> PatientMarkers:
    """Run `patient_markers` with one job for each patient, and join the results."""
    groups: dict[str, list[Recording]] = {}
    for recording, patient in zip(map(copy, recordings), patients, strict=True):
        recording.patient = patient
        groups.setdefault(patient, []).append(recording)
    jobs = [(group, model) for group in groups.values()]
    parts = parallel_map(patient_markers, jobs, "Patients", len(jobs), n_jobs)
    # Put the states back into the order of `recordings`.
    remaining = {patient: iter(part.states) for patient, part in zip(groups, parts, strict=True)}
    states = tuple(next(remaining[patient]) for patient in patients)
    table = pd.concat([part.table for part in parts])
    min_durations = pd.DataFrame([part.min_durations for part in parts]).max().to_dict()
    return PatientMarkers(table, states, min_durations, parts[0].window)


def _analyse_recording(
    recording: Recording,
    name: str,
    states: StateSequence,
    all_channels: bool,
    options: dict[str, Any],
) -> list[tuple[SeizureCoupling, tuple[float, float]]]:
    """Each seizure's coupling, with its network's number of nodes and closeness ratio."""
    recording = copy(recording)
    recording.name = name  # Its name within the cohort, for warnings and tables.
    channels = recording
    if all_channels:
        channels = recording.pick([signal.name for signal in recording.available]).brain_channels()
    results = []
    for seizure in seizure_coupling(recording, states, global_recording=channels, **options):
        change = None
        if seizure.change and len(channels.signals) >= _MIN_NETWORK_CHANNELS:
            change = run_or_warn(name, network_change, channels, seizure.periods)
        network = (len(change.baseline.channels), change.ratio) if change else (np.nan, np.nan)
        results.append((seizure, network))
    return results
