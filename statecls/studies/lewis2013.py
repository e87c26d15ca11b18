"""Lewis et al. 2013: burst suppression is local, and alpha slows within bursts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from statecls._core.checks import check_integer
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
from statecls.errors import InputError
from statecls.io.tables.positions import Positions, channel_positions, is_grid_shape
from statecls.report.bursts.regions import regional_section
from statecls.report.bursts.spatial import distance_picture, participation_picture, spatial_blocks
from statecls.report.bursts.spectra import spectral_findings
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, Page, Section, Table
from statecls.report.common.wording import count, p_value
from statecls.simulate import burst_grid
from statecls.simulate.propofol import with_propofol_signs
from statecls.studies.cohorts import noted_file
from statecls.studies.summary import Row, summarise

_MARKED = 60.0  # Seconds from the first labelled suppression in which labels set the threshold.
_MOST_SHOWN = 6
_AWAKE_LABELS = (AWAKE, "wake", "waking", "baseline")
_SECONDS = re.compile(r"(\d+(?:\.\d*)?)\s*[-–]\s*(\d+(?:\.\d*)?)")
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
    "adjacent ones. The p of r is from shuffling each recording's positions. Alpha slowing is "
    "tested below, over each recording's bursts, because channels are not independent. "
    "Differences in dB are means over patients, with the t test over patients."
)


class _Result(NamedTuple):
    blocks: list[Block]
    tables: dict[str, pd.DataFrame]


def simulated() -> list[Recording]:
    """Three patients with a grid of 6 x 6 contacts, awake and then in burst suppression."""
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
    """The paper's whole analysis, on the channels in use.

    The cohort's `positions` column gives a table of electrodes or a grid's shape; without it,
    scalp names are used. With a `method` other than `"auto"`, a recording's first minute of
    labelled suppressions sets its thresholds. The `frontal` column lists the frontal channels,
    which scalp names tell without it. The `awake` column gives the seconds of an awake baseline,
    such as `0-120`, as do `awake` labels; it counts in no other measure.
    """
    check_integer("shuffles", shuffles, 1)
    check_integer("seed", seed, 0)
    people, names = zip(*identities(recordings), strict=True)
    jobs = [
        (recording, _positions(recording, name), _awake(recording, name), method, shuffles, seed)
        for recording, name in zip(recordings, names, strict=True)
    ]
    done = parallel_map(_analyse_one, jobs, "Recordings", len(jobs), n_jobs)
    results = dict(zip(names, done, strict=True))
    tables = _pooled(results)
    rows = _depth_rows(tables) | _timing_rows(tables, shuffles, seed) | _alpha_rows(tables)
    regional = tables["regional_spectra"]
    regional.insert(0, "patient", regional["recording"].map(dict(zip(names, people, strict=True))))
    summary, metrics = summarise(rows | _regional_rows(regional))
    tables = {"summary": summary, **tables}
    shown = [Section(name, result.blocks) for name, result in results.items()][:_MOST_SHOWN]
    page = Page(
        "Burst suppression across channels",
        [
            Section("The cohort", _cohort_blocks(tables, len(results))),
            regional_section(regional),
            *shown,
        ],
        {"After": "Lewis et al. 2013", "Cohort": count(len(names), "recording"), "Method": method},
    )
    return Findings(page, tables, metrics)


def _positions(recording: Recording, name: str) -> Positions:
    cell = _noted(recording, "positions")
    try:
        if not cell:
            return channel_positions(recording.channels)
        source = cell if is_grid_shape(cell) else noted_file(recording, cell)
        return channel_positions(recording.channels, source)
    except InputError as error:
        raise InputError(f"The positions of {name}: {error}") from None


def _awake(recording: Recording, name: str) -> list[Interval]:
    if not (cell := _noted(recording, AWAKE)):
        return [span for label in _AWAKE_LABELS for span in recording.events.intervals(label)]
    match = _SECONDS.fullmatch(cell)
    if not match or not float(match[1]) < float(match[2]) <= recording.duration:
        raise InputError(
            f"The awake baseline of {name} is {cell!r}: give its start and end in seconds, within "
            f"0-{recording.duration:g}."
        )
    return [(float(match[1]), float(match[2]))]


def _noted(recording: Recording, column: str) -> str:
    cell = recording.notes.get(column, "").strip()
    return "" if cell.casefold() == "n/a" else cell


def _outside(segmentation: Segmentation, spans: list[Interval]) -> Segmentation:
    """With `spans` unscored: waking would otherwise count as one long burst in every channel."""
    edges = [0.0, *(time for span in sorted(spans) for time in span), np.inf]
    kept = list(zip(edges[::2], edges[1::2], strict=True))

    def cut(states: StateSequence) -> StateSequence:
        parts = (
            (max(a, start), min(b, end), state) for a, b, state in states for start, end in kept
        )
        return StateSequence(((a, b - a, state) for a, b, state in parts if a < b), states.segments)

    channels = {name: cut(states) for name, states in segmentation.channels.items()}
    return replace(segmentation, states=cut(segmentation.states), channels=channels)


def _analyse_one(
    recording: Recording,
    positions: Positions,
    awake: list[Interval],
    method: str,
    shuffles: int,
    seed: int,
) -> _Result:
    labelled = [] if method == "auto" else recording.events.intervals(SUPPRESSION)
    marks = middle_halves((a, b) for a, b in labelled if a < labelled[0][0] + _MARKED)
    segmentation = segment_bursts(recording, method=method, suppressions=marks or None)
    segmentation = _outside(segmentation, awake) if awake else segmentation
    frontal = re.findall(r"[^\s,;]+", _noted(recording, "frontal")) or None
    regional = regional_spectra(recording, segmentation, awake=awake, frontal=frontal)
    found = spatial_dynamics(segmentation, positions, n_shuffles=shuffles, seed=seed)
    sections, spectra = spectral_findings(recording, segmentation)
    blocks = spatial_blocks(found) + [block for section in sections for block in section.blocks]
    tables = found.tables() | spectra | {"regional_spectra": regional}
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
    of = shift.n, "channels"
    return {
        "alpha_early": ("Alpha peak, early (Hz)", "10.25", shift.early, np.nan, *of),
        "alpha_late": ("Alpha peak, late (Hz)", "9.28", shift.late, np.nan, *of),
    }
