"""The report of `statecls bursts`: a page drawn from a `BurstAnalysis`, with its tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from statecls._core.signals import MICROVOLTS
from statecls._core.states import SUPPRESSION
from statecls.analysis.bursts.overview import BurstAnalysis
from statecls.report.bursts.covariates import covariate_section
from statecls.report.bursts.spatial import spatial_blocks
from statecls.report.bursts.spectra import spectral_sections
from statecls.report.bursts.timeline import channels_to_plot, close_up_span, plot_bursts
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.panels import uses_clock
from statecls.report.common.wording import clock, count, listed, number, percent, timespan
from statecls.report.seizures.trace import channels_fact

# The suppression ratios of the continuity classes, from continuous to suppressed.
_CONTINUITY_RANGES = ("under 1 %", "1–9 %", "10–49 %", "50–99 %", "over 99 %")
_TEXT_COLUMNS = ("continuity", "pattern", "voltage")  # Of the summary. The others are metrics.


def burst_findings(result: BurstAnalysis) -> Findings:
    """Draw the report of a recording's burst suppression.

    Parameters
    ----------
    result
        The result of `analyse_bursts`.

    Returns
    -------
    Findings
        The page, the result's tables, and the numbers of its summary as metrics.
    """
    recording, summary = result.recording, result.summary()
    sections = [Section("Overview", _timeline_pictures(result))]
    if result.bsp.scored.any() and result.background.voltage is not None:
        sections.append(Section("Voltage", _voltage_blocks(result)))
    sections.append(Section("Depth", _depth_blocks(result)))
    sections.append(Section("Electrocerebral inactivity", _inactivity_blocks(result)))
    if result.covariate is not None:
        in_microvolts = all(signal.unit == MICROVOLTS for signal in recording.signals)
        unit = "µV" if in_microvolts else "the file's units"
        sections.append(covariate_section(result.covariate, unit))
    covariate = None if result.covariate is None else result.covariate.values
    sections += spectral_sections(result.spectra, covariate)
    if result.spatial is not None and _compares_channels(result):
        sections.append(Section("Across channels", spatial_blocks(result.spatial)))
    page = Page(
        title=f"Burst suppression in {recording.name or 'a recording'}",
        sections=sections,
        facts={
            "After": _papers(result),
            "Method": result.method,
            "Marks": result.marks or "none",
            "Channels": channels_fact(recording),
            "Sampling": f"{recording.sfreq:g} Hz",
        }
        | ({"Left out": "; ".join(left_out)} if (left_out := _left_out(result)) else {}),
        key_figures=_key_figures(summary),
    )
    metrics = {
        name: float(value)
        for name, value in summary.items()
        if name not in _TEXT_COLUMNS and np.isfinite(value)
    }
    return Findings(page, result.tables(), metrics)


def _compares_channels(result: BurstAnalysis) -> bool:
    spatial = result.spatial
    return spatial is not None and not spatial.pairs.empty and spatial.components.explained.size > 0


def _papers(result: BurstAnalysis) -> str:
    """The paper that each method on the page follows."""
    is_shown = {
        "Westover et al. 2015": {
            "segmentation": result.method == "westover",
            "depth": True,
            "inactivity": result.inactivity is not None,
            "covariate": result.covariate is not None,
            "comparison of spectra": result.spectra is not None,
        },
        "Lewis et al. 2013": {
            "segmentation": result.method in ("hilbert", "variance"),
            "spectra within bursts": result.spectra is not None,
            "timing across channels": _compares_channels(result),
        },
    }
    used = {
        paper: [name for name in methods if methods[name]] for paper, methods in is_shown.items()
    }
    return "; ".join(f"{paper} ({', '.join(names)})" for paper, names in used.items() if names)


def _left_out(result: BurstAnalysis) -> list[str]:
    """Each section that the page lacks, with the reason."""
    is_left_out = {
        "voltage (it needs the method 'auto', and microvolts)": (
            result.bsp.scored.any() and result.background.voltage is None
        ),
        "inactivity (a unit is unknown: give --unit)": result.inactivity is None,
        "spectra (no burst of 3 s or more follows a suppression)": result.spectra is None,
    }
    return [section for section in is_left_out if is_left_out[section]]


def _key_figures(summary: Mapping[str, Any]) -> list[KeyFigure]:
    artifact = percent(summary["artifact"] / summary["recorded"])
    key_figures = [
        KeyFigure("Recorded", timespan(summary["recorded"]), f"{artifact} artifact"),
        KeyFigure("Suppressed", percent(summary["ratio"]), summary["pattern"] or "no signal"),
    ]
    if summary["voltage"]:
        microvolts = f"{number(summary['microvolts'])} µV"
        key_figures.append(KeyFigure("Voltage", microvolts, summary["voltage"]))
    median = summary["median_suppression"]
    detail = f"median {timespan(median)}" if np.isfinite(median) else ""
    key_figures.append(KeyFigure("Suppressions", number(summary["suppressions"]), detail))
    key_figures.append(KeyFigure("Median burst", timespan(summary["median_burst"])))
    return key_figures


def _timeline_pictures(result: BurstAnalysis) -> list[Block]:
    """The whole recording, and a close-up in which the segmentation can be checked."""
    recording, segmentation, bsp = result.recording, result.segmentation, result.bsp
    covariate = None if result.covariate is None else result.covariate.values
    names = listed(channels_to_plot(recording, segmentation).channels)
    overview = Picture(
        plot_bursts(
            recording, segmentation, bsp, covariate=covariate, inactivity=result.inactivity
        ),
        "The whole recording",
        "From the top: the recording's state, whose colours mix where episodes share a pixel; "
        f"{names}, unfiltered, clipped to the range on the right; the multitaper spectrogram; "
        "and the burst suppression probability in blue, with its 95 % interval, over the "
        f"suppressed share of each {bsp.window:g} s in grey.",
        "The states, signal, spectrogram and burst suppression probability over time.",
        "overview",
    )
    start, end = close_up_span(segmentation.states)
    centre = "the middle suppression" if SUPPRESSION in segmentation.states.states else "the middle"
    whose = "the recording's" if segmentation.pairs else "its own"
    close_up = Picture(
        plot_bursts(recording, segmentation, span=(start, end)),
        "Close-up",
        f"{timespan(end - start)} around {centre}. Each channel is shaded by {whose} state. "
        "Everything below rests on this segmentation: check it here first.",
        "A short stretch of the signal, shaded by burst and suppression.",
    )
    return [overview, close_up]


def _voltage_blocks(result: BurstAnalysis) -> list[Block]:
    background, segmentation = result.background, result.segmentation
    if segmentation.pairs:
        source = f"the median of {count(len(segmentation.pairs), 'longitudinal bipolar pair')}"
    else:
        source = "the median of the channels" if len(segmentation.channels) > 1 else "the channel"
        source += " as given; ACNS's limits are meant for a bipolar scalp montage"
    text = (
        f"The background is {background.pattern}. Its voltage is {number(background.microvolts)} "
        f"µV, which ACNS 2021 calls {background.voltage} (suppressed is under 10 µV, low under 20, "
        f"and high from 150). Voltage is peak to peak within a second at 0.5–30 Hz, in {source}."
    )
    if background.periods.empty:
        return [text]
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
    return [text, Table(result.time_by_kind(), columns, "Quiet periods", caption)]


def _depth_blocks(result: BurstAnalysis) -> list[Block]:
    bsp = result.bsp
    if not bsp.scored.any():
        return ["No time could be scored as burst or suppression."]
    classes = result.time_by_continuity().assign(range=_CONTINUITY_RANGES)
    text = (
        f"Suppression fills {percent(bsp.overall_ratio)} of the {timespan(classes['time'].sum())} "
        "that could be scored. The burst suppression probability is the smoothed estimate of "
        f"Chemali et al. 2013, with {timespan(bsp.trial)} of EEG counted as one independent trial. "
        "Its interval takes the segmentation as correct, and is too narrow at abrupt changes."
    )
    columns = [
        Column("class", "Class"),
        Column("range", "Suppressed"),
        Column("time", "Time", format=timespan),
        Column("share", "Share", format=percent),
    ]
    caption = (
        f"Scored time by the suppressed share of the {bsp.window:g} s around it, with the "
        "cut-offs of the ACNS terminology of 2021, which count attenuation as well."
    )
    return [text, Table(classes, columns, "Continuity", caption)]


def _inactivity_blocks(result: BurstAnalysis) -> list[Block]:
    periods = result.inactivity
    if periods is None:
        return []
    criterion = (
        f"every connected channel stays under {result.inactive_below:g} µV peak to peak, at "
        f"0.5–30 Hz, for at least {timespan(result.inactive_for)}. Noise and ECG can hide "
        "inactivity."
    )
    if periods.empty:
        return [f"There is no period in which {criterion}"]
    total = timespan(periods["duration"].sum())
    format_onset = clock if uses_clock(result.recording) else "{:,.0f} s".format
    columns = [
        Column("onset", "Onset", format=format_onset),
        Column("duration", "Duration", format=timespan),
    ]
    return [
        f"For {total}, in {count(len(periods), 'period')}, {criterion}",
        Table(periods, columns, "Inactivity"),
    ]
