"""Lewis et al. 2013: burst suppression is local, and alpha slows within bursts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from statecls._workers import spread
from statecls.analysis.bursts.geometry import MEASURES, by_distance, distance_effect
from statecls.analysis.bursts.segmentation import segment_bursts
from statecls.analysis.bursts.spatial import spatial_dynamics
from statecls.analysis.bursts.spectra import peak_shift
from statecls.dsp.checks import check_whole
from statecls.errors import InputError
from statecls.io.positions import Positions, channel_positions, is_grid_shape
from statecls.recording import Recording
from statecls.report.bursts.spatial import distance_picture, participation_picture, spatial_blocks
from statecls.report.bursts.spectra import spectral_findings
from statecls.report.findings import Findings
from statecls.report.page import Block, Column, Page, Section, Table
from statecls.report.wording import count, p_value
from statecls.simulate import burst_grid
from statecls.states import SUPPRESSION
from statecls.studies.cohorts import noted_file
from statecls.studies.summary import Row, summarise
from statecls.windowing import identities

_MARKED = 60.0  # Seconds from the first labelled suppression in which labels set the threshold.
_MOST_SHOWN = 6
_UNPOOLED = ("channel_bsp", "by_distance", "spectral_comparison")
_SUMMARY = [
    Column("finding", "Finding"),
    Column("paper", "Paper"),
    Column("value", "Here", digits=2),
    Column("p", "p", format=p_value),
    Column("n", "n"),
    Column("of", "Of"),
]
_CAPTION = (
    "Pooled over recordings, as in the paper. The p of a far pair is the rank-sum test against "
    "adjacent ones, and that of the late peak the signed-rank test against the early one: both "
    "take channels for independent. The p of r is from shuffling each recording's positions."
)


class _Result(NamedTuple):
    blocks: list[Block]
    tables: dict[str, pd.DataFrame]


def simulated() -> list[Recording]:
    """Three patients with a grid of 6 x 6 contacts, for five minutes."""
    cohort = [burst_grid(300, shape=(6, 6), seed=i, name=f"sim-0{i + 1}")[0] for i in range(3)]
    for recording in cohort:
        recording.notes["positions"] = "6x6"
    return cohort


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    method: str = "auto",
    shuffles: int = 999,
    seed: int = 0,
) -> Findings:
    """The paper's whole analysis, on the channels in use.

    The cohort's `positions` column gives a table of electrodes or a grid's shape; without it,
    scalp names are used. With a `method` other than `"auto"`, a recording's first minute of
    labelled suppressions sets its thresholds.
    """
    check_whole("shuffles", shuffles, 1)
    check_whole("seed", seed, 0)
    names = [name for _, name in identities(recordings)]
    jobs = [
        (recording, _positions(recording, name), method, shuffles, seed)
        for recording, name in zip(recordings, names, strict=True)
    ]
    done = spread(_analyse_one, jobs, "Recordings", len(jobs), n_jobs)
    results = dict(zip(names, done, strict=True))
    tables = _pooled(results)
    rows = _depth_rows(tables) | _timing_rows(tables, shuffles, seed) | _alpha_rows(tables)
    summary, metrics = summarise(rows)
    tables = {"summary": summary, **tables}
    shown = [Section(name, result.blocks) for name, result in results.items()][:_MOST_SHOWN]
    page = Page(
        "Burst suppression across channels",
        [Section("The cohort", _cohort_blocks(tables, len(results))), *shown],
        {"After": "Lewis et al. 2013", "Cohort": count(len(names), "recording"), "Method": method},
    )
    return Findings(page, tables, metrics)


def _positions(recording: Recording, name: str) -> Positions:
    cell = recording.notes.get("positions", "").strip()
    try:
        if cell.casefold() in ("", "n/a"):
            return channel_positions(recording.channels)
        source = cell if is_grid_shape(cell) else noted_file(recording, cell)
        return channel_positions(recording.channels, source)
    except InputError as error:
        raise InputError(f"The positions of {name}: {error}") from None


def _analyse_one(
    recording: Recording, positions: Positions, method: str, shuffles: int, seed: int
) -> _Result:
    labelled = [] if method == "auto" else recording.events.intervals(SUPPRESSION)
    # The middle half of each, since channels differ in when a suppression starts and ends.
    marks = [
        ((3 * a + b) / 4, (a + 3 * b) / 4) for a, b in labelled if a < labelled[0][0] + _MARKED
    ]
    segmentation = segment_bursts(recording, method=method, suppressions=marks or None)
    found = spatial_dynamics(segmentation, positions, n_shuffles=shuffles, seed=seed)
    sections, spectra = spectral_findings(recording, segmentation)
    blocks = spatial_blocks(found) + [block for section in sections for block in section.blocks]
    tables = found.tables() | spectra
    tables["bsp_spread"]["duration"] = found.depth.step
    return _Result(blocks, tables)


def _pooled(results: dict[str, _Result]) -> dict[str, pd.DataFrame]:
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for name, result in results.items():
        for kind, table in result.tables.items():
            if kind not in _UNPOOLED:
                parts.setdefault(kind, {})[name] = table
    tables = {
        kind: pd.concat(own, names=["recording"]).reset_index(level=0).reset_index(drop=True)
        for kind, own in parts.items()
    }
    return tables | {"by_distance": by_distance(tables["channel_pairs"])}


def _cohort_blocks(tables: dict[str, pd.DataFrame], n_recordings: int) -> Sequence[Block]:
    blocks: list[Block] = [Table(tables["summary"], _SUMMARY, "The paper's findings", _CAPTION)]
    if len(tables["onset_clusters"]):
        blocks.append(participation_picture(tables["onset_clusters"]))
    if len(tables["by_distance"]):
        blocks.append(distance_picture(tables["channel_pairs"]))
    if n_recordings > _MOST_SHOWN:
        blocks.append(f"The first {_MOST_SHOWN} recordings follow. The tables hold them all.")
    return blocks


def _depth_rows(tables: dict[str, pd.DataFrame]) -> dict[str, Row]:
    steps = tables["bsp_spread"].dropna(subset="range")

    def over_time(rows: pd.DataFrame, column: str) -> tuple[float, float, int, str]:
        mean = np.average(rows[column], weights=rows["duration"]) if len(rows) else np.nan
        return mean, np.nan, rows["recording"].nunique(), "recordings"

    isolated = over_time(steps[steps["deep"]], "isolated")
    return {
        "bsp_range": ("Mean range of BSP over channels", "0.46", *over_time(steps, "range")),
        "isolated": ("Share of deep suppression that is isolated", "0.29", *isolated),
    }


def _timing_rows(tables: dict[str, pd.DataFrame], shuffles: int, seed: int) -> dict[str, Row]:
    share, components = tables["onset_clusters"]["participation"], tables["components"]
    explained, p = components.groupby("recording")["explained"].sum(), components["p"].dropna()
    lag, joint = (
        distance_effect(tables["channel_pairs"], measure, n_shuffles=shuffles, seed=seed)
        for measure in MEASURES
    )
    bursts, lags, joints = (len(share), "bursts"), (lag.n, "pairs"), (joint.n, "pairs")
    four = explained.mean(), np.nan, len(explained), "recordings"
    clustered = (p < 0.05).mean(), np.nan, len(p), "components"
    return {
        "participation": ("Median share of channels", "0.76", share.median(), np.nan, *bursts),
        "global": ("Share of bursts in over 90 %", "0.31", (share > 0.9).mean(), np.nan, *bursts),
        "lag_near": ("Onset lag, adjacent (s)", "0.225", lag.near, np.nan, *lags),
        "lag_far": ("Onset lag, far (s)", "0.368", lag.far, lag.p_rank_sum, *lags),
        "lag_r": ("r of onset lag and distance", "0.30", lag.r, lag.p_shuffle, *lags),
        "joint_near": ("Joint bursting, adjacent", "0.78", joint.near, np.nan, *joints),
        "joint_far": ("Joint bursting, far", "0.62", joint.far, joint.p_rank_sum, *joints),
        "explained": ("Variance in four components", "0.78", *four),
        "clustered": ("Share of components clustered in space", "0.94", *clustered),
    }


def _alpha_rows(tables: dict[str, pd.DataFrame]) -> dict[str, Row]:
    peaks = tables.get("alpha_peaks", pd.DataFrame(columns=["used", "early", "late"], dtype=float))
    used = peaks[peaks["used"].astype(bool)]
    shift = peak_shift(used["early"].to_numpy(float), used["late"].to_numpy(float))
    of = shift.n, "channels"
    return {
        "alpha_early": ("Alpha peak, early (Hz)", "10.25", shift.early, np.nan, *of),
        "alpha_late": ("Alpha peak, late (Hz)", "9.28", shift.late, shift.p, *of),
    }
