"""Westover et al. 2015: burst suppression against temperature, or any other covariate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.checks import check_choice
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import BURST, SUPPRESSION
from statecls._core.windowing import identities
from statecls._runtime.workers import parallel_map
from statecls.analysis.bursts.covariate_analysis import (
    bsp_sampling_step,
    collect_observations,
    suppressed_period,
)
from statecls.analysis.bursts.covariates import (
    AmplitudeComparison,
    CovariateResults,
    Observations,
    OnsetOffset,
    compare_amplitudes,
    compare_onset_offset,
)
from statecls.analysis.bursts.depth import suppression_probability
from statecls.analysis.bursts.dispersion import DepthDispersion, depth_dispersion
from statecls.analysis.bursts.inactivity import compare_with_inactivity, inactive_periods
from statecls.analysis.bursts.interpolation import (
    INTERPOLATIONS,
    covariate_at,
    resolve_interpolation,
)
from statecls.analysis.bursts.segmentation import Segmentation, middle_halves, segment_bursts
from statecls.analysis.bursts.spectra import SPECTRUM_WINDOW, evenly_spaced, triggered_spectra
from statecls.analysis.bursts.table import burst_table, episode_table
from statecls.errors import InputError, warn
from statecls.io.tables.covariates import read_covariate
from statecls.report.bursts.cohort import PERIOD_NAMES, cohort_page, pooled_covariate_section
from statecls.report.bursts.covariates import covariate_title
from statecls.report.common.findings import Findings
from statecls.simulate.bursts import cooling_cohort
from statecls.stats.durations import survival_median
from statecls.stats.spectra import two_group_test
from statecls.studies.cohorts import noted_file, renamed
from statecls.studies.summary import Row, summarise

_MIN_SPECTRA, _MAX_SPECTRA = 5, 200  # Bursts of one recording, in each range of the covariate.
_NO_FILE = ("", "n/a", "na", "none", "-")  # Entries in the cohort table's `covariate` column.


class _CooledRecording(Recording):
    """A simulated recording that carries its own temperature, since no file holds it."""

    temperature: pd.Series


@dataclass(frozen=True)
class _RecordingResult:
    """One recording's row in the cohort's table, and its observations for pooling."""

    row: dict[str, float]
    observations: Observations


def simulated() -> list[Recording]:
    """Simulate a cohort for the study.

    Returns
    -------
    list of Recording
        Six patients who are cooled for half an hour.
    """
    cohort: list[Recording] = []
    for plain, temperature in cooling_cohort(6):
        cooled = _CooledRecording(
            plain.signals, events=plain.events, name=plain.name, patient=plain.patient
        )
        cooled.temperature = temperature.rename("temperature (°C)")
        cohort.append(cooled)
    return cohort


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    method: str = "auto",
    column: str | None = None,
    interpolation: str = "auto",
    low: Sequence[float] | None = None,
    high: Sequence[float] | None = None,
) -> Findings:
    """Measure each recording's depth and durations, and relate them to a covariate.

    Parameters
    ----------
    recordings
        The cohort. Its table's `covariate` column names each recording's table of times and
        values. A recording without one gives only its depth and durations.
    n_jobs
        The number of recordings to analyse in parallel.
    method
        The method of `segment_bursts`, or `"labels"` to use the recordings' labels as they are.
        The papers' methods set their thresholds from the middle half of each labelled suppression.
    column
        The column of the covariate tables to use, if they have several.
    interpolation
        `"linear"` joins a covariate's rows by straight lines, and `"step"` holds each value until
        the next row. `"auto"` is `"step"` for a covariate named like a dose, and else `"linear"`.
    low, high
        The two ranges of the covariate between which bursts are compared, each as its lower and
        upper limit. By default they are the lowest and the highest third of its range.

    Returns
    -------
    Findings
        The page, the metrics, and the tables. The first, `summary`, has each of the paper's
        findings beside the value in this cohort.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022
    """
    check_choice("interpolation", interpolation, INTERPOLATIONS)
    compare_amplitudes([], [], low=low, high=high)  # Refuses bad ranges before the work.
    patients, names = zip(*identities(recordings), strict=True)
    recordings = list(map(renamed, recordings, names))
    covariates = [_load_covariate(recording, column) for recording in recordings]
    available = _poolable_covariates(names, covariates)
    interpolation = resolve_interpolation(available[0], interpolation) if available else "linear"
    step = bsp_sampling_step(float(np.median([recording.duration for recording in recordings])))

    jobs = [
        (recording, covariate, method, step, interpolation)
        for recording, covariate in zip(recordings, covariates, strict=True)
    ]
    outputs = parallel_map(_analyse_recording, jobs, "Recordings", len(jobs), n_jobs)
    by_recording = pd.DataFrame({"patient": patients, "recording": names})
    by_recording = by_recording.join(pd.DataFrame([output.row for output in outputs]))
    pooled = _pool([output.observations for output in outputs], patients, names)
    rows, tables, section = _depth_and_duration_rows(by_recording, pooled), pooled._asdict(), None
    facts = {"Segmentation": method}

    if available:
        results = pooled.results(low, high)
        spectral_jobs = [
            (recording, output.observations.bursts, results.amplitudes)
            for recording, output in zip(recordings, outputs, strict=True)
        ]
        by_recording[["power_change", "shape_change"]] = parallel_map(
            _spectral_change, spectral_jobs, "Spectra", len(spectral_jobs), n_jobs
        )
        by_patient = by_recording.groupby("patient").mean(numeric_only=True)
        onset_offset = {
            period: compare_onset_offset(
                by_patient[f"{period}_onset"], by_patient[f"{period}_offset"]
            )
            for period in PERIOD_NAMES
        }
        dispersion = depth_dispersion(pooled.depth["covariate"], pooled.depth["bsp"])
        rows |= _covariate_rows(results) | _patient_rows(by_patient, onset_offset)
        rows |= _inactivity_row(by_recording) | _dispersion_rows(dispersion)
        tables["tests"] = results.test_table()
        tables["durations"] = results.duration_table()
        tables["dispersion"] = dispersion.bins
        name = covariate_title(available[0])
        section = pooled_covariate_section(results, onset_offset, name, step, dispersion)
        facts["Interpolation"] = interpolation

    summary, metrics = summarise(rows)
    tables = {"summary": summary, "recordings": by_recording, **tables}
    return Findings(cohort_page(tables, section, facts), tables, metrics)


def _load_covariate(recording: Recording, column: str | None) -> pd.Series | None:
    if isinstance(recording, _CooledRecording):
        return recording.temperature
    cell = recording.notes.get("covariate", "")
    if cell.casefold() in _NO_FILE:
        return None
    return read_covariate(noted_file(recording, cell), column, recording=recording)


def _poolable_covariates(
    names: Sequence[str], covariates: Sequence[pd.Series | None]
) -> list[pd.Series]:
    """The covariates that are not None. To be pooled, they must have one name and one unit."""
    available = [covariate for covariate in covariates if covariate is not None]
    # Headings that differ only in spaces or punctuation are the same.
    headings = {"".join(filter(str.isalnum, str(each.name))): each.name for each in available}
    if len(headings) > 1:
        raise InputError(
            f"The covariate tables hold {' and '.join(map(repr, headings.values()))}, which "
            "cannot be pooled: give the column one name and one unit in all of them."
        )
    without = [name for name, each in zip(names, covariates, strict=True) if each is None]
    if available and without:
        warn(f"Without a covariate, and so only in depth and durations: {', '.join(without)}.")
    return available


def _analyse_recording(
    recording: Recording,
    covariate: pd.Series | None,
    method: str,
    sampling_step: float,
    interpolation: str,
) -> _RecordingResult:
    if covariate is None:
        covariate = pd.Series([], pd.Index([], float), float)  # It is NaN at every time.
    segmentation = _segment(recording, method)
    states = segmentation.states
    bsp = suppression_probability(states)
    depth, bursts = bsp.to_frame(causal=False), burst_table(recording, states)
    inactivity_edges = [np.nan, np.nan]
    if all(signal.unit == MICROVOLTS for signal in recording.signals):
        inactivity_edges = _inactivity_edges(recording, segmentation)
    else:
        warn(f"{recording.name} is not in microvolts: its amplitudes and inactivity are left out.")
        bursts["amplitude"] = np.nan
    observations = collect_observations(
        states, depth, bursts, covariate, sampling_step, interpolation
    )
    row = {
        "scored": bsp.scored.sum(),
        "ratio": bsp.overall_ratio,
        "highest_bsp": depth["bsp"].max(),
    }
    for state in (SUPPRESSION, BURST):
        row[f"median_{state}"], row[f"{state}s"] = _median_and_count(observations.episodes, state)
    row["amplitude"] = observations.bursts["amplitude"].dropna().median()
    edges = {"suppression": list(suppressed_period(depth)), "inactivity": inactivity_edges}
    for period, times in edges.items():
        at_onset, at_offset = covariate_at(covariate, times, interpolation)
        row[f"{period}_onset"], row[f"{period}_offset"] = at_onset, at_offset
    return _RecordingResult(row, observations)


def _inactivity_edges(recording: Recording, segmentation: Segmentation) -> list[float]:
    """When inactivity first began and last ended.

    Either is NaN within 1 s of an end of the recording, since the true time was then not recorded.
    """
    periods = inactive_periods(recording, segmentation)
    edges = periods["onset"].min(), (periods["onset"] + periods["duration"]).max()
    return [time if 1 < time < recording.duration - 1 else np.nan for time in edges]


def _pool(
    observations: Sequence[Observations], patients: Sequence[str], names: Sequence[str]
) -> Observations:
    """Concatenate the recordings' observations, with `patient` and `recording` columns."""
    patient_of = dict(zip(names, patients, strict=True))
    pooled = []
    for tables in zip(*observations, strict=True):  # One kind of table, from every recording.
        table = pd.concat(tables, keys=list(names), names=["recording"]).reset_index(0)
        table.insert(0, "patient", table["recording"].map(patient_of))
        pooled.append(table)
    return Observations(*pooled)


def _segment(recording: Recording, method: str) -> Segmentation:
    if method != "labels":
        marked = recording.events.intervals(SUPPRESSION) if method != "auto" else []
        return segment_bursts(recording, method=method, suppressions=middle_halves(marked) or None)
    if episode_table(recording.events).empty:
        raise InputError(f"{recording.name} has no labelled bursts: use another method.")
    channels = dict.fromkeys(recording.channels, recording.events)
    return Segmentation(recording.events, channels, {}, np.nan)


def _median_and_count(episodes: pd.DataFrame, state: str) -> tuple[float, int]:
    """The Kaplan-Meier median duration of one state's episodes in seconds, and their number."""
    rows = episodes[episodes["state"] == state]
    seconds, censored = rows["duration"].to_numpy(), rows["censored"].to_numpy()
    return survival_median(seconds, censored) if len(rows) else np.nan, len(rows)


def _spectral_change(
    recording: Recording, bursts: pd.DataFrame, ranges: AmplitudeComparison
) -> tuple[float, float]:
    """How the spectrum of bursts in the high range differs from that in the low range, in dB.

    The first value is the ratio of their total power. The second is the mean absolute difference
    between the spectra after they are normalised to the same total power.
    """
    long_enough = bursts[bursts["duration"] >= SPECTRUM_WINDOW]
    spectra = []
    for bounds in (ranges.high_range, ranges.low_range):
        onsets = long_enough.loc[long_enough["covariate"].between(*bounds), "onset"].to_numpy()
        if len(onsets) < _MIN_SPECTRA:
            return np.nan, np.nan
        onsets = evenly_spaced(onsets, _MAX_SPECTRA)
        spectra.append(triggered_spectra(recording, onsets, window=SPECTRUM_WINDOW, fmax=30))
    n_complete = [np.isfinite(spectrum.power).all(axis=1).sum() for spectrum in spectra]
    if min(n_complete) < 2:
        return np.nan, np.nan
    high, low = (spectrum.pooled().power.sum() for spectrum in spectra)
    differences = two_group_test(*spectra, normalise=True).difference
    return 10 * np.log10(high / low), np.abs(differences).mean()


def _depth_and_duration_rows(by_recording: pd.DataFrame, pooled: Observations) -> dict[str, Row]:
    ratios = by_recording["ratio"].dropna()
    rows: dict[str, Row] = {
        "ratio": ("Median suppressed share", "", ratios.median(), np.nan, len(ratios), "recordings")
    }
    for state in (SUPPRESSION, BURST):
        median, n = _median_and_count(pooled.episodes, state)
        rows[f"median_{state}"] = (f"Median {state} (s)", "", median, np.nan, n, "episodes")
    return rows


def _inactivity_row(by_recording: pd.DataFrame) -> dict[str, Row]:
    by_patient = by_recording.set_index("patient")
    edges = (
        pd.DataFrame({edge: by_patient[f"{period}_{edge}"] for edge in ("onset", "offset")})
        for period in PERIOD_NAMES
    )
    test = compare_with_inactivity(*edges)
    finding, paper = "Covariate at burst suppression less inactivity", "6.9, p < 0.001"
    return {"inactivity_gap": (finding, paper, test.mean, test.p, test.n, "patients")}


def _dispersion_rows(fit: DepthDispersion) -> dict[str, Row]:
    of_bins = np.nan, len(fit.bins), "bins"
    return {
        "dispersion_centre": ("Covariate at which BSP scatters most", "", fit.centre, *of_bins),
        "dispersion_r_squared": (
            "R² of a Gaussian through the scatter",
            "0.83",
            fit.r_squared,
            *of_bins,
        ),
    }


def _covariate_rows(results: CovariateResults) -> dict[str, Row]:
    """The summary rows that pool samples, episodes or bursts, by the name of their metric."""
    regression, tests = results.regression, results.test_table().iloc[0]
    of_samples = np.nan, regression.bsp.size, "samples"
    rows: dict[str, Row] = {
        "r": ("r of covariate and BSP", "−0.77", regression.r, *of_samples),
        "r_logit": ("r of covariate and logit BSP", "", regression.r_logit, *of_samples),
    }
    for state, paper in ((SUPPRESSION, "−0.065 per °C"), (BURST, "0.063 per °C")):
        surface, finding = results.surfaces[state], f"Slope of log {state} duration"
        slope = surface.fit.slope if surface.fit else np.nan
        rows[f"{state}_slope"] = (finding, paper, slope, np.nan, surface.n, "episodes")
    for side, paper, p in (("low", "12.6", np.nan), ("high", "76.9", tests["ks_p"])):
        finding = f"Median amplitude, {side} range (µV)"
        median, n = tests[f"{side}_amplitude"], int(tests[f"{side}_bursts"])
        rows[f"{side}_amplitude"] = (finding, paper, median, p, n, "bursts")
    return rows


def _patient_rows(by_patient: pd.DataFrame, onset_offset: dict[str, OnsetOffset]) -> dict[str, Row]:
    """The summary rows that rest on one value per patient, by the name of their metric."""
    rows: dict[str, Row] = {}
    for key, finding, paper in (
        ("power_change", "Burst power, high over low range (dB)", "10 to 15"),
        ("shape_change", "Gap between the normalised spectra (dB)", "1 to 3"),
    ):
        values = by_patient[key].dropna()
        rows[key] = (finding, paper, values.median(), np.nan, len(values), "patients")
    for period, paper in (("suppression", "2.0, p = 0.35"), ("inactivity", "−0.7, p = 0.66")):
        test, finding = onset_offset[period], f"Onset less offset of {PERIOD_NAMES[period]}"
        n = test.onset.size
        rows[f"{period}_lag"] = (finding, paper, test.difference, test.p, n, "patients")
    return rows
