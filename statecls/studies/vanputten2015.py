"""Van Putten et al. 2015: infraslow activity, identical bursts and outcome after cardiac arrest."""

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.windowing import identities
from statecls._runtime.workers import parallel_map
from statecls.analysis.infraslow.bursts import burst_locking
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
from statecls.report.common.page import Block, Column, Page, Picture, Section, Table
from statecls.report.common.wording import count, p_value
from statecls.report.infraslow.outcome import NAMES, OBSERVED, plot_outcomes
from statecls.report.infraslow.tabak import plot_bifurcation, plot_tabak
from statecls.simulate.postanoxic import postanoxic_recording
from statecls.simulate.tabak import tabak_bifurcation, tabak_model
from statecls.studies.cohorts import renamed

_NO_OUTCOME = "To compare groups, add an 'outcome' column to the cohort: good, poor, or CPC 1-5."
_PATIENTS = (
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
    """Ten patients of half an hour. Four of the six with a poor outcome have locked clusters."""
    cohort = []
    for i, size in enumerate((12, 18, 24, 30, 10, 20, 25, 50, 75, 120)):
        recording = postanoxic_recording(
            sfreq=128,
            infraslow=size,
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
    """Per-patient maxima, the cohort's `outcome` groups compared, and the paper's `model`."""
    people, names = zip(*identities(recordings), strict=True)
    groups = outcome_groups(people, [each.notes.get("outcome", "") for each in recordings])
    jobs = [(*case, epoch, n_surrogates) for case in zip(recordings, people, names, strict=True)]
    parts, rows = zip(*parallel_map(_case, jobs, "Recordings", len(jobs), n_jobs), strict=True)
    epochs = pd.concat(parts, ignore_index=True)
    bursts = pd.DataFrame(rows).groupby("patient")
    patients = patient_maxima(epochs).assign(
        coupled_epochs=epochs.groupby("patient")["significant"].sum(min_count=1).astype(float),
        correlation=bursts["correlation"].max(),
        identical=bursts["identical"].any(),
        locking_p=(bursts["p"].min() * bursts["p"].count()).clip(upper=1),
    )
    tables = {"patients": patients.reset_index(), "epochs": epochs}
    metrics = {f"median_{key}": patients[key].median() for key in NAMES}
    metrics |= {"identical": patients["identical"].sum()}
    metrics |= {"locked": (patients["locking_p"] < 0.05).sum()}
    caption = f"A dot for each patient, and a bar at the median. {OBSERVED}"
    figure = plot_outcomes(patients, groups)
    blocks: list[Block] = [Picture(figure, "Per-patient values", caption, "Values by outcome")]
    if groups.empty:
        blocks.append(_NO_OUTCOME)
    else:
        tables["outcomes"] = compare_outcomes(patients, groups)
        tables["correlations"] = amplitude_correlations(patients, groups)
        metrics |= tables["outcomes"].set_index("measure")["p"].add_suffix("_p").to_dict()
        blocks += _outcome_tables(tables)
    how = (
        "The largest amplitude, MI and burst correlation, and the mean frequency. Maxima grow "
        "with a recording's length, and artifacts can set them. Locking p is the least of a "
        "patient's recordings, times their number."
    )
    columns = [c for c in _PATIENTS if n_surrogates or c.key != "coupled_epochs"]
    sections = [
        Section("Patients", [Table(tables["patients"], columns, "Infraslow activity", how)]),
        Section("Outcome", blocks),
        *([_model()] if model else []),
    ]
    facts = {"Epoch": f"{epoch:g} s", "Surrogates": str(n_surrogates)}
    page = Page(f"Infraslow activity in {count(len(patients), 'patient')}", sections, facts)
    return Findings(page, tables, {k: float(v) for k, v in metrics.items() if np.isfinite(v)})


def _case(
    recording: Recording, patient: str, name: str, epoch: float, n_surrogates: int
) -> tuple[pd.DataFrame, dict[str, object]]:
    recording = renamed(recording, name)
    result = infraslow_epochs(recording, epoch=epoch, n_surrogates=n_surrogates)
    epochs = result.epochs.copy()
    epochs.insert(0, "recording", name)
    epochs.insert(0, "patient", patient)
    if result.unit != MICROVOLTS:
        warn(f"{name} is not in microvolts: its amplitudes are left out.")
        epochs[["amplitude", "peak_to_peak"]] = np.nan
    found = burst_locking(recording.pick(result.channel))
    row = {"correlation": float(found.runs["correlation"].max()), "identical": found.identical}
    return epochs, {"patient": patient, "p": found.p, **row}


def _outcome_tables(tables: dict[str, pd.DataFrame]) -> list[Table]:
    tests = [Column("measure", "Measure", format=NAMES.__getitem__)]
    for group in (GOOD, POOR):
        tests.append(Column(f"{group}_n", f"{group.title()}, n"))
        tests += [
            Column(f"{group}_{k}", k.title(), format="{:.3g}".format) for k in ("median", "max")
        ]
    p = Column("p", "p", format=p_value)
    lines = [Column("outcome", "Outcome"), Column("n", "n"), Column("r", "r", digits=2), p]
    ranks = "Wilcoxon's rank-sum test, uncorrected. The paper's p were 0.11, 0.31 and 0.27."
    paper = "The paper found R = 0.0001 with a good outcome, and 0.59 with a poor one."
    return [
        Table(tables["outcomes"], [*tests, p], "Good against poor outcome", ranks),
        Table(tables["correlations"], lines, "Largest amplitude against largest MI", paper),
    ]


def _model() -> Section:
    free, driven = tabak_model(), tabak_model(strength=0.004)
    runs = (
        "Alone, the model bursts regularly. A small infraslow input gathers the bursts into "
        "triplets, and widens the hysteresis loop (right)."
    )
    fast = "With s held fixed. A burst starts at the saddle-node, and ends with the limit cycle."
    diagram = plot_bifurcation(tabak_bifurcation(), free)
    pictures = [
        Picture(plot_tabak(free, driven), "The model's bursts", runs, "Activity and hysteresis"),
        Picture(diagram, "The fast subsystem", fast, "Bifurcation diagram"),
    ]
    return Section("The Tabak model, which uses no recording", pictures)
