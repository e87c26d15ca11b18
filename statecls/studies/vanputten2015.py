"""Van Putten et al. 2015: infraslow activity, identical bursts and outcome after cardiac arrest."""

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.windowing import identities
from statecls._runtime.workers import parallel_map
from statecls.analysis.infraslow.bursts import SIGNIFICANCE_LEVEL, burst_locking
from statecls.analysis.infraslow.epochs import infraslow_epochs
from statecls.analysis.infraslow.outcome import (
    GOOD,
    POOR,
    amplitude_correlations,
    compare_outcomes,
    outcome_groups,
    patient_maxima,
)
from statecls.errors import warn
from statecls.report.common.findings import Findings
from statecls.report.common.page import Column, Page, Picture, Section, Table
from statecls.report.common.wording import count, p_value
from statecls.report.infraslow.outcome import MEASURE_NAMES, PROGNOSIS_CAVEAT, plot_outcomes
from statecls.report.infraslow.tabak import plot_bifurcation, plot_tabak
from statecls.simulate.postanoxic import postanoxic_recording
from statecls.simulate.tabak import tabak_bifurcation, tabak_model
from statecls.studies.cohorts import renamed

_NO_OUTCOME = "To compare groups, add an 'outcome' column to the cohort: good, poor, or CPC 1-5."
_PATIENT_COLUMNS = (
    Column("patient", "Patient"),
    Column("epochs", "Epochs"),
    Column("amplitude", "Amplitude", "µV"),
    Column("frequency", "Frequency", "Hz", 3),
    Column("mi", "MI", digits=3),
    Column("coupled_epochs", "Coupled epochs"),
    Column("correlation", "Burst r", digits=2),
    Column("identical", "Identical"),
    Column("locking_p", "Locking p", format=p_value),
)


def simulated() -> list[Recording]:
    """Simulate a cohort for the study.

    Returns
    -------
    list of Recording
        Ten patients of half an hour each. Six have a poor outcome, and in four of those the
        clusters of bursts are locked to the infraslow wave.
    """
    cohort = []
    for i, microvolts in enumerate((12, 18, 24, 30, 10, 20, 25, 50, 75, 120)):
        recording = postanoxic_recording(
            sfreq=128,
            infraslow=microvolts,
            coupled=i >= 6,
            identical=i >= 5,
            frequency=(0.02, 0.03, 0.025)[i % 3],
            seed=i,
            name=f"sim-{i + 1:02d}",
        )
        recording.notes["outcome"] = GOOD if i < 4 else POOR
        cohort.append(recording)
    return cohort


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    epoch: float = 600.0,
    n_surrogates: int = 0,
    model: bool = True,
) -> Findings:
    """Measure each patient's infraslow activity and bursts, and compare good with poor outcome.

    Parameters
    ----------
    recordings
        The cohort. Its table's `outcome` column holds `good`, `poor`, or a Cerebral Performance
        Category from 1 to 5. Without that column, no groups are compared.
    n_jobs
        The number of recordings to analyse in parallel.
    epoch
        The length of an epoch, in seconds.
    n_surrogates
        The number of surrogates per epoch: 19 or more, or 0 for no test of coupling.
    model
        Whether to add the paper's figures of the Tabak model, which use no recording.

    Returns
    -------
    Findings
        The page, the metrics, and the tables `patients` and `epochs`. With outcomes, also
        `outcomes` and `correlations`.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014
    """
    patient_ids, names = zip(*identities(recordings), strict=True)
    groups = outcome_groups(patient_ids, [each.notes.get("outcome", "") for each in recordings])
    jobs = [
        (recording, patient, name, epoch, n_surrogates)
        for recording, patient, name in zip(recordings, patient_ids, names, strict=True)
    ]
    results = parallel_map(_analyse_recording, jobs, "Recordings", len(jobs), n_jobs)
    epoch_tables, burst_rows = zip(*results, strict=True)
    epochs = pd.concat(epoch_tables, ignore_index=True)
    patients = _patient_table(epochs, pd.DataFrame(burst_rows))

    tables = {"patients": patients.reset_index(), "epochs": epochs}
    metrics = {f"median_{measure}": patients[measure].median() for measure in MEASURE_NAMES}
    metrics["identical"] = patients["identical"].sum()
    metrics["locked"] = (patients["locking_p"] < SIGNIFICANCE_LEVEL).sum()
    if not groups.empty:
        tables["outcomes"] = compare_outcomes(patients, groups)
        tables["correlations"] = amplitude_correlations(patients, groups)
        metrics |= tables["outcomes"].set_index("measure")["p"].add_suffix("_p").to_dict()
    metrics = {name: float(value) for name, value in metrics.items() if np.isfinite(value)}

    sections = [
        _patient_section(tables["patients"], n_surrogates),
        _outcome_section(patients, groups, tables),
    ]
    if model:
        sections.append(_model_section())
    facts = {"Epoch": f"{epoch:g} s", "Surrogates": str(n_surrogates)}
    facts = {"After": "van Putten et al. 2015", **facts}
    page = Page(f"Infraslow activity in {count(len(patients), 'patient')}", sections, facts)
    return Findings(page, tables, metrics)


def _analyse_recording(
    recording: Recording, patient: str, name: str, epoch: float, n_surrogates: int
) -> tuple[pd.DataFrame, dict[str, object]]:
    """One recording's table of epochs, and a row on its bursts."""
    recording = renamed(recording, name)
    result = infraslow_epochs(recording, epoch=epoch, n_surrogates=n_surrogates)
    epochs = result.epochs.copy()
    epochs.insert(0, "recording", name)
    epochs.insert(0, "patient", patient)
    if result.unit != MICROVOLTS:
        warn(f"{name} is not in microvolts: its amplitudes are left out.")
        epochs[["amplitude", "peak_to_peak"]] = np.nan
    locking = burst_locking(recording.pick(result.channel))
    row = {"correlation": float(locking.runs["correlation"].max()), "identical": locking.identical}
    return epochs, {"patient": patient, "p": locking.p, **row}


def _patient_table(epochs: pd.DataFrame, bursts: pd.DataFrame) -> pd.DataFrame:
    """Reduce all epochs, and each recording's row on its bursts, to a row per patient."""
    by_patient = bursts.groupby("patient")
    return patient_maxima(epochs).assign(
        coupled_epochs=epochs.groupby("patient")["significant"].sum(min_count=1).astype(float),
        correlation=by_patient["correlation"].max(),
        identical=by_patient["identical"].any(),
        # The smallest p among a patient's recordings, with the Bonferroni correction.
        locking_p=(by_patient["p"].min() * by_patient["p"].count()).clip(upper=1),
    )


def _patient_section(patients: pd.DataFrame, n_surrogates: int) -> Section:
    caption = (
        "The largest amplitude, MI and burst correlation, and the mean frequency. Maxima grow "
        "with a recording's length, and artifacts can set them. Locking p is the least of a "
        "patient's recordings, times their number."
    )
    columns = [each for each in _PATIENT_COLUMNS if n_surrogates or each.key != "coupled_epochs"]
    return Section("Patients", [Table(patients, columns, "Infraslow activity", caption)])


def _outcome_section(
    patients: pd.DataFrame, groups: pd.Series, tables: dict[str, pd.DataFrame]
) -> Section:
    caption = f"A dot for each patient, and a bar at the median. {PROGNOSIS_CAVEAT}"
    figure = plot_outcomes(patients, groups)
    picture = Picture(figure, "Per-patient values", caption, "Values by outcome")
    if groups.empty:
        return Section("Outcome", [picture, _NO_OUTCOME])
    group_columns = [Column("measure", "Measure", format=MEASURE_NAMES.__getitem__)]
    for group in (GOOD, POOR):
        group_columns += [
            Column(f"{group}_n", f"{group.title()}, n"),
            Column(f"{group}_median", "Median", format="{:.3g}".format),
            Column(f"{group}_max", "Max", format="{:.3g}".format),
        ]
    p_column = Column("p", "p", format=p_value)
    comparison = Table(
        tables["outcomes"],
        [*group_columns, p_column],
        "Good against poor outcome",
        "Wilcoxon's rank-sum test, uncorrected. The paper's p were 0.11, 0.31 and 0.27.",
    )
    correlations = Table(
        tables["correlations"],
        [Column("outcome", "Outcome"), Column("n", "n"), Column("r", "r", digits=2), p_column],
        "Largest amplitude against largest MI",
        "The paper found R = 0.0001 with a good outcome, and 0.59 with a poor one.",
    )
    return Section("Outcome", [picture, comparison, correlations])


def _model_section() -> Section:
    """The Tabak model without input, and with the paper's infraslow input of strength 0.004."""
    undriven, driven = tabak_model(), tabak_model(strength=0.004)
    runs = Picture(
        plot_tabak(undriven, driven),
        "The model's bursts",
        "Alone, the model bursts regularly. A small infraslow input gathers the bursts into "
        "triplets, and widens the hysteresis loop (right).",
        "Activity and hysteresis",
    )
    bifurcation = Picture(
        plot_bifurcation(tabak_bifurcation(), undriven),
        "The fast subsystem",
        "With s held fixed. A burst starts at the saddle-node, and ends with the limit cycle.",
        "Bifurcation diagram",
    )
    return Section("The Tabak model, which uses no recording", [runs, bifurcation])
