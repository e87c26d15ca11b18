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
from statecls.analysis.bursts.covariates import (
    INTERPOLATIONS,
    AmplitudeComparison,
    Observations,
    OnsetOffset,
    Results,
    compare_amplitudes,
    compare_onset_offset,
    covariate_at,
    interpolation_of,
    observe,
    suppressed_period,
)
from statecls.analysis.bursts.depth import suppression_probability
from statecls.analysis.bursts.dispersion import DepthDispersion, depth_dispersion
from statecls.analysis.bursts.inactivity import compare_with_inactivity, inactive_periods
from statecls.analysis.bursts.segmentation import Segmentation, middle_halves, segment_bursts
from statecls.analysis.bursts.spectra import evenly_spaced, triggered_spectra
from statecls.analysis.bursts.table import burst_table, episode_table
from statecls.errors import InputError, warn
from statecls.io.tables.covariates import read_covariate
from statecls.report.bursts.cohort import PERIODS, cohort_page, covariate_section
from statecls.report.bursts.covariates import fit_table, name_of, result_table, sampling_step
from statecls.report.common.findings import Findings
from statecls.simulate.bursts import cooling_cohort
from statecls.stats.durations import survival_median
from statecls.stats.spectra import two_group_test
from statecls.studies.cohorts import noted_file, renamed
from statecls.studies.summary import Row, summarise

_WINDOW = 2.0
_FEWEST_SPECTRA, _MOST_SPECTRA = 5, 200


class _Cooled(Recording):
    """A simulated recording, whose covariate is in no file."""

    temperature: pd.Series


@dataclass(frozen=True)
class _Case:
    """One recording's row in the cohort's table, and its numbers for pooling."""

    row: dict[str, float]
    observed: Observations


def simulated() -> list[Recording]:
    """Six patients who are cooled for half an hour."""
    cohort: list[Recording] = []
    for plain, temperature in cooling_cohort(6):
        cooled = _Cooled(plain.signals, events=plain.events, name=plain.name, patient=plain.patient)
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
    """Depth and durations of each recording, and the paper's analyses of those with a covariate.

    The cohort table's `covariate` column names each one's table, and `column` the values in it.
    `method` is `auto`, a paper's (with thresholds from the middle half of each labelled
    suppression), or `labels` for the labels as they are. Bursts in the covariate's `low` range
    are compared with its `high`.
    """
    check_choice("interpolation", interpolation, INTERPOLATIONS)
    compare_amplitudes([], [], low=low, high=high)  # Refuses bad ranges before the work.
    people, names = zip(*identities(recordings), strict=True)
    recordings = list(map(renamed, recordings, names))
    covariates = [_covariate(recording, column) for recording in recordings]
    given = _comparable(names, covariates)
    way = interpolation_of(given[0], interpolation) if given else "linear"
    every = sampling_step(float(np.median([recording.duration for recording in recordings])))
    jobs = [(*case, method, every, way) for case in zip(recordings, covariates, strict=True)]
    cases = parallel_map(_case, jobs, "Recordings", len(jobs), n_jobs)
    each = pd.DataFrame({"patient": people, "recording": names})
    each = each.join(pd.DataFrame([case.row for case in cases]))
    pooled = Observations(
        *(
            pd.concat(dict(zip(names, parts, strict=True)), names=["recording"]).reset_index(0)
            for parts in zip(*(case.observed for case in cases), strict=True)
        )
    )
    for table in pooled:
        table.insert(0, "patient", table["recording"].map(dict(zip(names, people, strict=True))))
    rows, tables, section = _overall(each, pooled), pooled._asdict(), None
    if given:
        results = pooled.results(low, high)
        pending = [
            (r, case.observed.bursts, results.amplitudes)
            for r, case in zip(recordings, cases, strict=True)
        ]
        changes = parallel_map(_spectral_change, pending, "Spectra", len(pending), n_jobs)
        each[["power_change", "shape_change"]] = changes
        means = each.groupby("patient").mean(numeric_only=True)
        pairs = {
            p: compare_onset_offset(means[f"{p}_onset"], means[f"{p}_offset"]) for p in PERIODS
        }
        dispersion = depth_dispersion(pooled.depth["covariate"], pooled.depth["bsp"])
        rows |= _against_covariate(results, means, pairs) | _inactivity_row(each)
        rows |= _dispersion_rows(dispersion)
        tables |= {"tests": result_table(results), "durations": fit_table(results.surfaces)}
        tables["dispersion"] = dispersion.bins
        section = covariate_section(results, pairs, name_of(given[0]), every, dispersion)
    summary, metrics = summarise(rows)
    tables = {"summary": summary, "recordings": each, **tables}
    facts = {"Segmentation": method} | ({"Interpolation": way} if given else {})
    return Findings(cohort_page(tables, section, facts), tables, metrics)


def _covariate(recording: Recording, column: str | None) -> pd.Series | None:
    if isinstance(recording, _Cooled):
        return recording.temperature
    if (cell := recording.notes.get("covariate", "")).casefold() in ("", "n/a", "na", "none", "-"):
        return None
    return read_covariate(noted_file(recording, cell), column, recording=recording)


def _comparable(names: Sequence[str], covariates: Sequence[pd.Series | None]) -> list[pd.Series]:
    """The covariates that there are. They are pooled, so they must be of one thing, in one unit."""
    given = [covariate for covariate in covariates if covariate is not None]
    kinds = {"".join(filter(str.isalnum, str(each.name))): each.name for each in given}
    if len(kinds) > 1:
        raise InputError(
            f"The covariate tables hold {' and '.join(map(repr, kinds.values()))}, which cannot be "
            "pooled: give the column one name and one unit in all of them."
        )
    if given and (without := [n for n, c in zip(names, covariates, strict=True) if c is None]):
        warn(f"Without a covariate, and so only in depth and durations: {', '.join(without)}.")
    return given


def _case(
    recording: Recording, covariate: pd.Series | None, method: str, every: float, way: str
) -> _Case:
    covariate = pd.Series([], pd.Index([], float), float) if covariate is None else covariate
    segmentation = _segment(recording, method)
    states = segmentation.states
    bsp = suppression_probability(states)
    depth, bursts = bsp.to_frame(causal=False), burst_table(recording, states)
    first = last = np.nan
    if all(signal.unit == MICROVOLTS for signal in recording.signals):
        inactive = inactive_periods(recording, segmentation)
        first, last = inactive["onset"].min(), (inactive["onset"] + inactive["duration"]).max()
    else:
        warn(f"{recording.name} is not in microvolts: its amplitudes and inactivity are left out.")
        bursts["amplitude"] = np.nan
    observed = observe(states, depth, bursts, covariate, every, way)
    row = {
        "scored": bsp.scored.sum(),
        "ratio": bsp.overall_ratio,
        "highest_bsp": depth["bsp"].max(),
    }
    for state in (SUPPRESSION, BURST):
        row[f"median_{state}"], row[f"{state}s"] = _median_of(observed.episodes, state)
    row["amplitude"] = observed.bursts["amplitude"].dropna().median()
    seen = [at if 1 < at < recording.duration - 1 else np.nan for at in (first, last)]
    for period, times in zip(PERIODS, (suppressed_period(depth), seen), strict=True):
        row[f"{period}_onset"], row[f"{period}_offset"] = covariate_at(covariate, times, way)
    return _Case(row, observed)


def _segment(recording: Recording, method: str) -> Segmentation:
    if method != "labels":
        marked = recording.events.intervals(SUPPRESSION) if method != "auto" else []
        return segment_bursts(recording, method=method, suppressions=middle_halves(marked) or None)
    if episode_table(recording.events).empty:
        raise InputError(f"{recording.name} has no labelled bursts: use another method.")
    channels = dict.fromkeys(recording.channels, recording.events)
    return Segmentation(recording.events, channels, {}, np.nan)


def _median_of(episodes: pd.DataFrame, state: str) -> tuple[float, int]:
    """The Kaplan-Meier median duration, and the number of episodes."""
    own = episodes[episodes["state"] == state]
    seconds, censored = own["duration"].to_numpy(), own["censored"].to_numpy()
    return survival_median(seconds, censored) if len(own) else np.nan, len(own)


def _spectral_change(
    recording: Recording, bursts: pd.DataFrame, ranges: AmplitudeComparison
) -> tuple[float, float]:
    """High range over low, in dB: in total power, and the mean gap once that is made equal."""
    whole, spectra = bursts[bursts["duration"] >= _WINDOW], []
    for bounds in (ranges.high_range, ranges.low_range):
        onsets = whole.loc[whole["covariate"].between(*bounds), "onset"].to_numpy()
        if len(onsets) < _FEWEST_SPECTRA:
            return np.nan, np.nan
        onsets = evenly_spaced(onsets, _MOST_SPECTRA)
        spectra.append(triggered_spectra(recording, onsets, window=_WINDOW, fmax=30))
    if not all(np.isfinite(spectrum.power).all(axis=1).sum() > 1 for spectrum in spectra):
        return np.nan, np.nan
    high, low = (spectrum.pooled().power.sum() for spectrum in spectra)
    gaps = two_group_test(*spectra, normalise=True).difference
    return 10 * np.log10(high / low), np.abs(gaps).mean()


def _overall(each: pd.DataFrame, pooled: Observations) -> dict[str, Row]:
    ratios = each["ratio"].dropna()
    rows: dict[str, Row] = {
        "ratio": ("Median suppressed share", "", ratios.median(), np.nan, len(ratios), "recordings")
    }
    for state in (SUPPRESSION, BURST):
        median, n = _median_of(pooled.episodes, state)
        rows[f"median_{state}"] = (f"Median {state} (s)", "", median, np.nan, n, "episodes")
    return rows


def _inactivity_row(each: pd.DataFrame) -> dict[str, Row]:
    by_patient = each.set_index("patient")
    edges = (
        pd.DataFrame({edge: by_patient[f"{period}_{edge}"] for edge in ("onset", "offset")})
        for period in PERIODS
    )
    test = compare_with_inactivity(*edges)
    finding, paper = "Covariate at burst suppression less inactivity", "6.9, p < 0.001"
    return {"inactivity_gap": (finding, paper, test.mean, test.p, test.n, "patients")}


def _dispersion_rows(fit: DepthDispersion) -> dict[str, Row]:
    of = np.nan, len(fit.bins), "bins"
    return {
        "dispersion_centre": ("Covariate at which BSP scatters most", "", fit.centre, *of),
        "dispersion_r_squared": (
            "R² of a Gaussian through the scatter",
            "0.83",
            fit.r_squared,
            *of,
        ),
    }


def _against_covariate(
    results: Results, patients: pd.DataFrame, pairs: dict[str, OnsetOffset]
) -> dict[str, Row]:
    """A row for each of the paper's findings, under the name of its metric."""
    line, sizes, none = results.regression, result_table(results).iloc[0], np.nan
    rows: dict[str, Row] = {
        "r": ("r of covariate and BSP", "−0.77", line.r, none, line.bsp.size, "samples"),
        "r_logit": (
            "r of covariate and logit BSP",
            "",
            line.r_logit,
            none,
            line.bsp.size,
            "samples",
        ),
    }
    for (state, each), paper in zip(results.surfaces.items(), ("−0.065", "0.063"), strict=True):
        finding, slope = f"Slope of log {state} duration", each.fit.slope if each.fit else none
        rows[f"{state}_slope"] = (finding, f"{paper} per °C", slope, none, each.n, "episodes")
    for side, paper, p in (("low", "12.6", none), ("high", "76.9", sizes["ks_p"])):
        found = sizes[f"{side}_amplitude"], p, int(sizes[f"{side}_bursts"]), "bursts"
        rows[f"{side}_amplitude"] = (f"Median amplitude, {side} range (µV)", paper, *found)
    for key, finding, paper in (
        ("power_change", "Burst power, high over low range (dB)", "10 to 15"),
        ("shape_change", "Gap between the normalised spectra (dB)", "1 to 3"),
    ):
        values = patients[key].dropna()
        rows[key] = (finding, paper, values.median(), none, len(values), "patients")
    for (key, pair), paper in zip(pairs.items(), ("2.0, p = 0.35", "−0.7, p = 0.66"), strict=True):
        finding = f"Onset less offset of {PERIODS[key]}"
        rows[f"{key}_lag"] = (finding, paper, pair.difference, pair.p, pair.onset.size, "patients")
    return rows
