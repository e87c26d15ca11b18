"""Lewis et al. 2013: burst suppression is local, and alpha slows within bursts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from statecls._core.checks import MAX_SHUFFLES, check_integer
from statecls._core.recording import Recording
from statecls._core.states import SUPPRESSION, StateSequence
from statecls._core.types import Interval
from statecls._core.windowing import identities
from statecls._runtime.workers import parallel_map
from statecls.analysis.bursts.geometry import MEASURES, by_distance, distance_effect
from statecls.analysis.bursts.regions import AWAKE, regional_contrasts, regional_spectra
from statecls.analysis.bursts.segmentation import Segmentation, middle_halves, segment_bursts
from statecls.analysis.bursts.spatial import spatial_dynamics
from statecls.analysis.bursts.spectra import peak_shift
from statecls.analysis.bursts.spectral_analysis import analyse_burst_spectra
from statecls.errors import InputError
from statecls.io.tables.positions import Positions, channel_positions, is_grid_shape
from statecls.report.bursts.regions import regional_section
from statecls.report.bursts.spatial import distance_picture, participation_picture, spatial_blocks
from statecls.report.bursts.spectra import spectral_sections
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, Page, Section, Table
from statecls.report.common.wording import count, p_value
from statecls.simulate import burst_grid
from statecls.simulate.propofol import with_propofol_signs
from statecls.studies.cohorts import noted_file
from statecls.studies.summary import Row, summarise

# The paper sets thresholds from the labels of the first 60 s. Here that time is counted from the
# first labelled suppression.
_CALIBRATION_SECONDS = 60.0
_MAX_RECORDINGS_SHOWN = 6  # With a section of their own on the page.
_AWAKE_LABELS = (AWAKE, "wake", "waking", "baseline")
_TIME_RANGE = re.compile(r"(\d+(?:\.\d*)?)\s*[-–]\s*(\d+(?:\.\d*)?)")  # Such as "0-120".
# These tables are not concatenated over recordings. `by_distance` is computed from all pairs.
_UNPOOLED_TABLES = ("channel_bsp", "by_distance", "spectral_comparison")
_SUMMARY_COLUMNS = [
    Column("finding", "Finding"),
    Column("paper", "Paper"),
    Column("value", "Here", digits=2),
    Column("p", "p", format=p_value),
    Column("n", "n"),
    Column("of", "Of"),
]
_SUMMARY_CAPTION = (
    "Pooled over recordings, as in the paper. The p of a far pair is the rank-sum test against "
    "adjacent ones. The p of r is from shuffling each recording's positions. Alpha slowing is "
    "tested below, over each recording's bursts, because channels are not independent. "
    "Differences in dB are means over patients, with the t test over patients."
)


class _RecordingResult(NamedTuple):
    """One recording's part of the page, and its tables."""

    blocks: list[Block]
    tables: dict[str, pd.DataFrame]


def simulated() -> list[Recording]:
    """Simulate a cohort for the study.

    Returns
    -------
    list of Recording
        Three patients with a grid of 6 x 6 contacts, awake and then in burst suppression.
    """
    cohort = []
    for i in range(3):
        grid, _ = burst_grid(300, shape=(6, 6), seed=i, name=f"sim-0{i + 1}")
        frontal = grid.channels[:12]
        cohort.append(with_propofol_signs(grid, frontal, seed=i))
        cohort[-1].notes |= {"positions": "6x6", "frontal": " ".join(frontal)}
    return cohort


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    method: str = "auto",
    shuffles: int = 999,
    seed: int = 0,
) -> Findings:
    """Run the paper's spatial and spectral analyses on each recording, and pool them.

    Parameters
    ----------
    recordings
        The cohort. Its table may have these columns:

        - `positions`: the path of a table of electrodes, or a grid's shape such as `8x8`. Without
          it, channels with scalp names get standard positions.
        - `frontal`: the names of the frontal channels. Without it, scalp names decide.
        - `awake`: the seconds of an awake baseline, such as `0-120`. Without it, `awake` labels
          are used. That time is left out of every other measure.
    n_jobs
        The number of recordings to analyse in parallel.
    method
        The method of `segment_bursts`. With any but `"auto"`, the first minute of a recording's
        labelled suppressions sets its thresholds.
    shuffles
        The number of times that the positions are shuffled in each permutation test.
    seed
        The seed of the shuffles.

    Returns
    -------
    Findings
        The page, the metrics, and the tables. The first, `summary`, has each of the paper's
        findings beside the value in this cohort.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    check_integer("shuffles", shuffles, 1, MAX_SHUFFLES)
    check_integer("seed", seed, 0)
    patients, names = zip(*identities(recordings), strict=True)
    jobs = [
        (
            recording,
            _positions(recording, name),
            _awake_periods(recording, name),
            method,
            shuffles,
            seed,
        )
        for recording, name in zip(recordings, names, strict=True)
    ]
    outputs = parallel_map(_analyse_recording, jobs, "Recordings", len(jobs), n_jobs)
    results = dict(zip(names, outputs, strict=True))
    tables = _pool_tables(results)
    rows = _depth_rows(tables) | _timing_rows(tables, shuffles, seed) | _alpha_rows(tables)
    regional = tables["regional_spectra"]
    patient_of = dict(zip(names, patients, strict=True))
    regional.insert(0, "patient", regional["recording"].map(patient_of))
    summary, metrics = summarise(rows | _regional_rows(regional))
    tables = {"summary": summary, **tables}
    recording_sections = [Section(name, result.blocks) for name, result in results.items()]
    page = Page(
        "Burst suppression across channels",
        [
            Section("The cohort", _cohort_blocks(tables, len(results))),
            regional_section(regional),
            *recording_sections[:_MAX_RECORDINGS_SHOWN],
        ],
        {"After": "Lewis et al. 2013", "Cohort": count(len(names), "recording"), "Method": method},
    )
    return Findings(page, tables, metrics)


def _positions(recording: Recording, name: str) -> Positions:
    """The channels' coordinates, from the cohort table's `positions` column or from their names."""
    cell = _cohort_cell(recording, "positions")
    try:
        if not cell:
            return channel_positions(recording.channels)
        source = cell if is_grid_shape(cell) else noted_file(recording, cell)
        return channel_positions(recording.channels, source)
    except InputError as error:
        raise InputError(f"The positions of {name}: {error}") from None


def _awake_periods(recording: Recording, name: str) -> list[Interval]:
    """The awake baseline, from the cohort table's `awake` column or else from the labels."""
    if not (cell := _cohort_cell(recording, AWAKE)):
        return [(start, end) for start, end, state in recording.events if state in _AWAKE_LABELS]
    match = _TIME_RANGE.fullmatch(cell)
    if not match or not float(match[1]) < float(match[2]) <= recording.duration:
        raise InputError(
            f"The awake baseline of {name} is {cell!r}: give its start and end in seconds, within "
            f"0-{recording.duration:g}."
        )
    return [(float(match[1]), float(match[2]))]


def _cohort_cell(recording: Recording, column: str) -> str:
    """The recording's entry in a column of the cohort table; empty if it has none."""
    cell = recording.notes.get(column, "").strip()
    return "" if cell.casefold() == "n/a" else cell


def _without_periods(segmentation: Segmentation, periods: list[Interval]) -> Segmentation:
    """Make `periods` unscored. Waking would otherwise count as one long burst in every channel."""
    edges = [0.0, *(time for period in sorted(periods) for time in period), np.inf]
    kept = list(zip(edges[::2], edges[1::2], strict=True))  # The time between the periods.

    def clipped(states: StateSequence) -> StateSequence:
        rows = []
        for episode in states:
            for kept_start, kept_end in kept:
                start, end = max(episode.start, kept_start), min(episode.end, kept_end)
                if start < end:
                    rows.append((start, end - start, episode.state))
        return StateSequence(rows, states.segments)

    channels = {name: clipped(states) for name, states in segmentation.channels.items()}
    return replace(segmentation, states=clipped(segmentation.states), channels=channels)


def _analyse_recording(
    recording: Recording,
    positions: Positions,
    awake: list[Interval],
    method: str,
    shuffles: int,
    seed: int,
) -> _RecordingResult:
    labelled = [] if method == "auto" else recording.events.intervals(SUPPRESSION)
    marks = middle_halves(
        (start, end) for start, end in labelled if start < labelled[0][0] + _CALIBRATION_SECONDS
    )
    segmentation = segment_bursts(recording, method=method, suppressions=marks or None)
    if awake:
        segmentation = _without_periods(segmentation, awake)
    frontal = re.findall(r"[^\s,;]+", _cohort_cell(recording, "frontal")) or None
    regional = regional_spectra(recording, segmentation, awake=awake, frontal=frontal)
    spatial = spatial_dynamics(segmentation, positions, n_shuffles=shuffles, seed=seed)
    spectra = analyse_burst_spectra(recording, segmentation)

    tables = spatial.tables()
    if spectra is not None:
        tables |= spectra.tables()
    tables["regional_spectra"] = regional
    # Long recordings have longer steps, so pooled means must weigh each step by its duration.
    tables["bsp_spread"]["duration"] = spatial.depth.step
    blocks = spatial_blocks(spatial)
    for section in spectral_sections(spectra):
        blocks += section.blocks
    return _RecordingResult(blocks, tables)


def _pool_tables(results: dict[str, _RecordingResult]) -> dict[str, pd.DataFrame]:
    """Concatenate each kind of table over the recordings, with a `recording` column."""
    by_kind: dict[str, dict[str, pd.DataFrame]] = {}
    for name, result in results.items():
        for kind, table in result.tables.items():
            if kind not in _UNPOOLED_TABLES:
                by_kind.setdefault(kind, {})[name] = table
    tables = {
        kind: pd.concat(by_recording, names=["recording"])
        .reset_index(level=0)
        .reset_index(drop=True)
        for kind, by_recording in by_kind.items()
    }
    return tables | {"by_distance": by_distance(tables["channel_pairs"])}


def _cohort_blocks(tables: dict[str, pd.DataFrame], n_recordings: int) -> Sequence[Block]:
    blocks: list[Block] = [
        Table(tables["summary"], _SUMMARY_COLUMNS, "The paper's findings", _SUMMARY_CAPTION)
    ]
    if len(tables["onset_clusters"]):
        blocks.append(participation_picture(tables["onset_clusters"]))
    if len(tables["by_distance"]):
        blocks.append(distance_picture(tables["channel_pairs"]))
    if n_recordings > _MAX_RECORDINGS_SHOWN:
        blocks.append(
            f"The first {_MAX_RECORDINGS_SHOWN} recordings follow. The tables hold them all."
        )
    return blocks


def _depth_rows(tables: dict[str, pd.DataFrame]) -> dict[str, Row]:
    steps = tables["bsp_spread"].dropna(subset="range")

    def time_average(rows: pd.DataFrame, column: str) -> tuple[float, float, int, str]:
        """The value, p, n and unit of n for a summary row."""
        mean = np.average(rows[column], weights=rows["duration"]) if len(rows) else np.nan
        return mean, np.nan, rows["recording"].nunique(), "recordings"

    isolated = time_average(steps[steps["deep"]], "isolated")
    return {
        "bsp_range": ("Mean range of BSP over channels", "0.46", *time_average(steps, "range")),
        "isolated": ("Share of deep suppression that is isolated", "0.29", *isolated),
    }


def _timing_rows(tables: dict[str, pd.DataFrame], shuffles: int, seed: int) -> dict[str, Row]:
    participation, components = tables["onset_clusters"]["participation"], tables["components"]
    explained = components.groupby("recording")["explained"].sum()
    is_global, is_clustered = participation > 0.9, components["p"].dropna() < 0.05
    lag, joint = (
        distance_effect(tables["channel_pairs"], measure, n_shuffles=shuffles, seed=seed)
        for measure in MEASURES
    )
    # The end of a summary row is its p value, and how many of what it rests on.
    of_bursts = np.nan, len(participation), "bursts"
    of_recordings = np.nan, len(explained), "recordings"
    of_components = np.nan, len(is_clustered), "components"
    return {
        "participation": ("Median share of channels", "0.76", participation.median(), *of_bursts),
        "global": ("Share of bursts in over 90 %", "0.31", is_global.mean(), *of_bursts),
        "lag_near": ("Onset lag, adjacent (s)", "0.225", lag.near, np.nan, lag.n, "pairs"),
        "lag_far": ("Onset lag, far (s)", "0.368", lag.far, lag.p_rank_sum, lag.n, "pairs"),
        "lag_r": ("r of onset lag and distance", "0.30", lag.r, lag.p_shuffle, lag.n, "pairs"),
        "joint_near": ("Joint bursting, adjacent", "0.78", joint.near, np.nan, joint.n, "pairs"),
        "joint_far": ("Joint bursting, far", "0.62", joint.far, joint.p_rank_sum, joint.n, "pairs"),
        "explained": ("Variance in four components", "0.78", explained.mean(), *of_recordings),
        "clustered": (
            "Share of components clustered in space",
            "0.94",
            is_clustered.mean(),
            *of_components,
        ),
    }


def _regional_rows(spectra: pd.DataFrame) -> dict[str, Row]:
    findings = {
        "slow_change": "Slow power, bursts over waking (dB)",
        "frontal_alpha_change": "Frontal alpha, bursts over waking (dB)",
        "alpha_frontal": "Alpha in bursts, frontal over posterior (dB)",
    }
    return {
        key: (findings[key], "above 0", test.mean, test.p, test.n, "patients")
        for key, test in regional_contrasts(spectra).items()
    }


def _alpha_rows(tables: dict[str, pd.DataFrame]) -> dict[str, Row]:
    peaks = tables.get("alpha_peaks", pd.DataFrame(columns=["used", "early", "late"], dtype=float))
    used = peaks[peaks["used"].astype(bool)]
    shift = peak_shift(used["early"].to_numpy(float), used["late"].to_numpy(float))
    of_channels = shift.n, "channels"
    return {
        "alpha_early": ("Alpha peak, early (Hz)", "10.25", shift.early, np.nan, *of_channels),
        "alpha_late": ("Alpha peak, late (Hz)", "9.28", shift.late, np.nan, *of_channels),
    }
