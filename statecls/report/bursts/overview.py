"""The page and tables of a recording's burst suppression."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import ARTIFACT, BURST, SUPPRESSION, StateSequence
from statecls.analysis.bursts.background import ATTENUATION, Background, describe_background
from statecls.analysis.bursts.depth import BSP, CONTINUITY, continuity, suppression_probability
from statecls.analysis.bursts.inactivity import inactive_periods
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.evaluation.intervals import seconds_in
from statecls.report.bursts.covariates import covariate_findings
from statecls.report.bursts.spatial import spatial_findings
from statecls.report.bursts.spectra import spectral_findings
from statecls.report.bursts.timeline import close_up_span, plot_bursts, shown_channels
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.panels import uses_clock
from statecls.report.common.wording import MISSING, clock, count, listed, number, percent, timespan
from statecls.report.seizures.trace import channels_fact

_RANGES = ("under 1 %", "1–9 %", "10–49 %", "50–99 %", "over 99 %")
_WORDS = ("continuity", "pattern", "voltage")


def burst_findings(
    recording: Recording,
    segmentation: Segmentation,
    *,
    covariate: pd.Series | None = None,
    positions: Mapping[str, Any] | None = None,
    inactivity: tuple[float, float] = (2.0, 120.0),
    facts: Mapping[str, str] | None = None,
) -> Findings:
    """Depth, bursts, spectra and, with several channels, spatial dynamics.

    `inactivity` is its limit in microvolts and its least duration in seconds. `facts` go under
    the page's title.
    """
    states = segmentation.states
    bsp = suppression_probability(states)
    inactive, verdict = _inactivity(recording, segmentation, *inactivity)
    background = describe_background(segmentation)
    summary = _summary(states, bsp, inactive) | _background_summary(background)
    tables = {
        "summary": pd.DataFrame([summary]),
        "events": states.covering(recording.duration).to_frame(),
        "bsp": bsp.to_frame(),
        "suppressions": background.periods,
    }
    if inactive is not None:
        tables["inactivity"] = inactive
    sections = [
        Section("Overview", _pictures(recording, segmentation, bsp, covariate, inactive)),
        Section("Voltage", _voltage(background, segmentation) if bsp.scored.any() else []),
        Section("Depth", _depth(bsp)),
        Section("Electrocerebral inactivity", verdict),
    ]
    parts = [
        covariate_findings(recording, states, bsp, covariate),
        spectral_findings(recording, segmentation, covariate),
        spatial_findings(segmentation, positions),
    ]
    for more_sections, more_tables in parts:
        sections += more_sections
        tables |= more_tables
    channels = channels_fact(recording)
    page = Page(
        title=f"Burst suppression in {recording.name or 'a recording'}",
        sections=[section for section in sections if section.blocks],
        facts={**(facts or {}), "Channels": channels, "Sampling": f"{recording.sfreq:g} Hz"},
        key_figures=_key_figures(summary),
    )
    metrics = {k: float(v) for k, v in summary.items() if k not in _WORDS and np.isfinite(v)}
    return Findings(page, tables, metrics)


def _summary(states: StateSequence, bsp: BSP, inactive: pd.DataFrame | None) -> dict[str, Any]:
    """Times are seconds. Without a suppression, activity is not counted as bursts."""
    episodes = states.episodes
    whole = episodes[~episodes["censored"]].groupby("state")["duration"].median()
    suppressions = len(states.intervals(SUPPRESSION))
    return {
        "recorded": seconds_in(states.segments),
        "artifact": states.durations(ARTIFACT).sum(),
        "ratio": bsp.overall_ratio,
        "continuity": continuity(bsp.overall_ratio),
        "suppressions": suppressions,
        "median_suppression": whole.get(SUPPRESSION, np.nan),
        "median_burst": whole.get(BURST, np.nan) if suppressions else np.nan,
        "inactive": np.nan if inactive is None else inactive["duration"].sum(),
        "bsp_trial": bsp.trial,
        "bsp_variance": bsp.variance,
    }


def _background_summary(background: Background) -> dict[str, Any]:
    names = ("pattern", "voltage", "microvolts", "suppressed", "attenuated")
    return {name: getattr(background, name) for name in names}


def _key_figures(summary: Mapping[str, Any]) -> list[KeyFigure]:
    spoilt = percent(summary["artifact"] / summary["recorded"])
    median = f"median {timespan(summary['median_suppression'])}"
    voltage = KeyFigure("Voltage", f"{number(summary['microvolts'])} µV", summary["voltage"])
    return [
        KeyFigure("Recorded", timespan(summary["recorded"]), f"{spoilt} artifact"),
        KeyFigure("Suppressed", percent(summary["ratio"]), summary["pattern"] or "no signal"),
        *([voltage] if summary["voltage"] else []),
        KeyFigure(
            "Suppressions", number(summary["suppressions"]), "" if MISSING in median else median
        ),
        KeyFigure("Median burst", timespan(summary["median_burst"])),
    ]


def _pictures(
    recording: Recording,
    segmentation: Segmentation,
    bsp: BSP,
    covariate: pd.Series | None,
    inactive: pd.DataFrame | None,
) -> list[Block]:
    shown, span = shown_channels(recording, segmentation), close_up_span(segmentation.states)
    names = listed(shown.channels)
    overview = Picture(
        plot_bursts(recording, segmentation, bsp, covariate=covariate, inactivity=inactive),
        "The whole recording",
        f"From the top: the recording's state, whose colours mix where episodes share a pixel; "
        f"{names}, unfiltered, clipped to the range on the right; the multitaper spectrogram; "
        "and the burst suppression probability in blue, with its 95 % interval, over the "
        f"suppressed share of each {bsp.window:g} s in grey.",
        "The states, signal, spectrogram and burst suppression probability over time.",
    )
    where = "the middle suppression" if SUPPRESSION in segmentation.states.states else "the middle"
    shading = "the recording's" if segmentation.pairs else "its own"
    close_up = Picture(
        plot_bursts(recording, segmentation, span=span),
        "Close-up",
        f"{timespan(span[1] - span[0])} around {where}. Each channel is shaded by {shading} state. "
        "Everything below rests on this segmentation: check it here first.",
        "A short stretch of the signal, shaded by burst and suppression.",
    )
    return [overview, close_up]


def _voltage(background: Background, segmentation: Segmentation) -> list[Block]:
    if background.voltage is None:
        return [
            "Not judged: telling suppression, attenuation and low voltage apart needs the method "
            "'auto', and microvolts. If the unit is unknown, give --unit."
        ]
    pairs, channels = len(segmentation.pairs), len(segmentation.channels)
    where = (
        f"the median of {count(pairs, 'longitudinal bipolar pair')}"
        if pairs
        else f"{'the median of the channels' if channels > 1 else 'the channel'} as given; ACNS's "
        "limits are meant for a bipolar scalp montage"
    )
    text = (
        f"The background is {background.pattern}. Its voltage is {number(background.microvolts)} "
        f"µV, which ACNS 2021 calls {background.voltage} (suppressed is under 10 µV, low under 20, "
        f"and high from 150). Voltage is peak to peak within a second at 0.5–30 Hz, in {where}."
    )
    if background.periods.empty:
        return [text]
    kinds = background.periods.groupby("kind").agg(
        n=("duration", "size"), time=("duration", "sum"), voltage=("voltage", "median")
    )
    kinds["share"] = pd.Series(
        {SUPPRESSION: background.suppressed, ATTENUATION: background.attenuated}
    )
    columns = [
        Column("kind", "Kind"),
        Column("n", "Periods"),
        Column("time", "Time", format=timespan),
        Column("share", "Share", format=percent),
        Column("voltage", "Median voltage", "µV", 1),
    ]
    caption = (
        "A quiet period is suppression if its median voltage is under 10 µV, and otherwise "
        "attenuation. Elsewhere on this page, both count as suppression."
    )
    return [text, Table(kinds.reset_index(), columns, "Quiet periods", caption)]


def _depth(bsp: BSP) -> list[Block]:
    if not bsp.scored.any():
        return ["No time could be scored as burst or suppression."]
    classes = continuity(bsp.ratio)
    seconds = np.array([bsp.scored[classes == name].sum() for name in CONTINUITY])
    rows = {"class": CONTINUITY, "range": _RANGES, "time": seconds}
    columns = [
        Column("class", "Class"),
        Column("range", "Suppressed"),
        Column("time", "Time", format=timespan),
        Column("share", "Share", format=percent),
    ]
    return [
        f"Suppression fills {percent(bsp.overall_ratio)} of the {timespan(seconds.sum())} that "
        "could be scored. The burst suppression probability is the smoothed estimate of Chemali "
        f"et al. 2013, with {timespan(bsp.trial)} of EEG counted as one independent trial. Its "
        "interval takes the segmentation as correct, and is too narrow at abrupt changes.",
        Table(
            pd.DataFrame(rows | {"share": seconds / seconds.sum()}),
            columns,
            "Continuity",
            f"Scored time by the suppressed share of the {bsp.window:g} s around it, with the "
            "cut-offs of the ACNS terminology of 2021, which count attenuation as well.",
        ),
    ]


def _inactivity(
    recording: Recording, segmentation: Segmentation, amplitude: float, duration: float
) -> tuple[pd.DataFrame | None, list[Block]]:
    """The periods, or None if they cannot be looked for, and what the page says of them."""
    check_positive("amplitude", amplitude)
    check_positive("duration", duration)
    if any(signal.unit != MICROVOLTS for signal in recording.signals):
        return None, ["Not looked for: it needs microvolts, and a unit is unknown. Give --unit."]
    periods = inactive_periods(recording, segmentation, amplitude=amplitude, duration=duration)
    rule = (
        f"every connected channel stays under {amplitude:g} µV peak to peak, at 0.5–30 Hz, for at "
        f"least {timespan(duration)}. Noise and ECG can hide inactivity."
    )
    if periods.empty:
        return periods, [f"There is no period in which {rule}"]
    onset = Column("onset", "Onset", format=clock if uses_clock(recording) else "{:,.0f} s".format)
    return periods, [
        f"For {timespan(periods['duration'].sum())}, in {count(len(periods), 'period')}, {rule}",
        Table(periods, [onset, Column("duration", "Duration", format=timespan)], "Inactivity"),
    ]
