"""Figures and page sections for burst suppression against a covariate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import expit

from statecls._core.types import Interval
from statecls.analysis.bursts.covariate_analysis import CovariateAnalysis
from statecls.analysis.bursts.covariates import (
    AmplitudeComparison,
    CovariateResults,
    DepthRegression,
    DurationSurface,
    OnsetOffset,
)
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import (
    ACCENT,
    CONTRAST,
    INK,
    MUTED,
    label,
    message_figure,
    new_figure,
    single_axes,
    styled,
)
from statecls.report.common.wording import count, number, p_clause, percent, timespan

_INTERPOLATION_TEXT = {
    "linear": "joined by straight lines",
    "step": "each held until the next, as for a dose",
}


def plot_depth_regression(
    result: DepthRegression, name: str = "Covariate", *, ax: Axes | None = None
) -> Figure:
    """Plot the burst suppression probability against a covariate, with the fitted curve.

    Parameters
    ----------
    result
        The result of `regress_depth`.
    name
        The covariate's name and unit, for the axis label.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A dot for each sample, and the line fitted to their logit.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022
    """
    if not result.bsp.size:
        return message_figure("No BSP has a value of the covariate", ax)
    figure, axes = single_axes(3.2, 6, ax)
    opacity = np.clip(150 / result.bsp.size, 0.15, 0.7)  # Fainter as the dots crowd.
    axes.scatter(result.covariate, result.bsp, 12, ACCENT, alpha=opacity, linewidths=0)
    x = np.linspace(result.covariate.min(), result.covariate.max(), 200)
    axes.plot(x, expit(result.intercept + result.slope * x), color=INK)
    axes.set(xlabel=label(name, 50), ylabel="Burst suppression probability", ylim=(-0.02, 1.02))
    return styled(figure, ax)


def plot_duration_surfaces(
    surfaces: Mapping[str, DurationSurface], name: str = "Covariate"
) -> Figure:
    """Plot the observed and the fitted distributions of durations against a covariate.

    Parameters
    ----------
    surfaces
        The result of `duration_surface` for each state, by the state's name.
    name
        The covariate's name and unit, for the axis label.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each state that has a fit, with the observed distribution on the left and the
        Weibull one on the right. The line is the fitted median.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022
    """
    fitted = {state: (each, each.fit) for state, each in surfaces.items() if each.fit}
    if not fitted:
        return message_figure("Too few complete episodes, or too little change, for a fit")
    figure = new_figure(0.4 + 2.4 * len(fitted))
    rows = figure.subplots(len(fitted), 2, sharex=True, sharey="row", squeeze=False)
    for row, (state, (surface, fit)) in zip(rows, fitted.items(), strict=True):
        x, durations = surface.covariate, surface.durations
        cdfs = {"observed": surface.empirical, "Weibull": fit.cdf(durations, x[:, None])}
        for axes, (kind, cdf) in zip(row, cdfs.items(), strict=True):
            mesh = axes.pcolormesh(x, durations, cdf.T, vmin=0, vmax=1, cmap="viridis")
            axes.plot(x, fit.median(x), color=CONTRAST)
            axes.set(title=f"{state.capitalize()}s, {kind}", ylim=(0, durations[-1]))
        row[0].set_ylabel("Duration (s)")
    for axes in rows[-1]:
        axes.set_xlabel(label(name, 50))
    figure.colorbar(mesh, ax=rows, label="Share that has ended", aspect=30)
    return styled(figure)


def plot_amplitude_comparison(
    result: AmplitudeComparison,
    name: str = "Covariate",
    unit: str = "µV",
    *,
    ax: Axes | None = None,
) -> Figure:
    """Plot the cumulative distributions of burst amplitude in two ranges of a covariate.

    Parameters
    ----------
    result
        The result of `compare_amplitudes`.
    name
        The covariate's name and unit, for the legend.
    unit
        The unit of the amplitudes, for the axis label.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A curve for the low range, and one for the high range.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022
    """
    if not (result.low.size and result.high.size):
        return message_figure("One of the two ranges has no burst", ax)
    figure, axes = single_axes(3.2, 6, ax)
    axes.ecdf(result.low, color=ACCENT, label=_range_text(result.low_range))
    axes.ecdf(result.high, color=CONTRAST, label=_range_text(result.high_range))
    axes.set(xlabel=f"Peak-to-peak amplitude ({unit})", ylabel="Share of bursts below")
    largest = max(np.percentile(result.low, 99), np.percentile(result.high, 99))
    axes.set_xlim(0, 1.05 * largest)
    axes.legend(title=label(name, 30), loc="lower right", frameon=False)
    return styled(figure, ax)


def plot_onset_offset(
    result: OnsetOffset, name: str = "Covariate", *, ax: Axes | None = None
) -> Figure:
    """Plot each patient's covariate at the onset and at the offset of a state.

    Parameters
    ----------
    result
        The result of `compare_onset_offset`.
    name
        The covariate's name and unit, for the axis label.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A line for each patient.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022
    """
    if not result.onset.size:
        return message_figure("No recording has both an onset and an offset", ax)
    figure, axes = single_axes(3, 4, ax)
    axes.plot([0, 1], [result.onset, result.offset], "o-", color=MUTED, linewidth=0.8, markersize=4)
    axes.set(xticks=[0, 1], xticklabels=["Onset", "Offset"], xlim=(-0.3, 1.3), ylabel=label(name))
    return styled(figure, ax)


def covariate_section(analysis: CovariateAnalysis, unit: str = "µV") -> Section:
    """The section on one recording against its covariate. `unit` is that of the amplitudes."""
    name = covariate_title(analysis.values)
    text = (
        f"The table's {count(analysis.values.count(), 'value')}, "
        f"{_INTERPOLATION_TEXT[analysis.interpolation]}, cover {percent(analysis.coverage)} of the "
        "recording. Time before the first and after the last is unused."
    )
    for verb, value in (("first reached", analysis.at_onset), ("was last at", analysis.at_offset)):
        if np.isfinite(value):
            text += f" BSP {verb} 0.1 at a value of {three_figures(value)}."
    results = CovariateResults(analysis.regression, analysis.surfaces, analysis.amplitudes)
    blocks = covariate_blocks(results, name, analysis.sampling_step, unit)
    return Section(f"{name} and burst suppression", [text, *blocks])


def covariate_title(covariate: pd.Series) -> str:
    """The covariate's name, with a capital letter for use in a heading."""
    name = str(covariate.name or "covariate")
    return name[0].upper() + name[1:]


def three_figures(value: float) -> str:
    """Format a number to three significant figures, since a covariate may have any scale."""
    exponent = int(np.floor(np.log10(abs(value)))) if np.isfinite(value) and value else 2
    return number(value, int(np.clip(2 - exponent, 0, 6)))


def covariate_blocks(
    results: CovariateResults, name: str, sampling_step: float, unit: str = "µV"
) -> list[Block]:
    """The figures of depth, durations and amplitudes against the covariate called `name`.

    BSP was sampled every `sampling_step` seconds, and `unit` is that of the amplitudes.
    """
    return [
        _depth_picture(results.regression, name, sampling_step),
        *_duration_blocks(results, name),
        _amplitude_picture(results, name, unit),
    ]


def _depth_picture(regression: DepthRegression, name: str, sampling_step: float) -> Picture:
    caption = f"{count(regression.bsp.size, 'sample')}, one every {timespan(sampling_step)}. "
    if np.isfinite(regression.slope):
        caption += (
            f"r = {number(regression.r, 2)} for BSP and {number(regression.r_logit, 2)} for its "
            f"logit, which changes by {three_figures(regression.slope)} per unit (the curve)."
        )
    else:
        caption += "They vary too little for a regression."
    return Picture(plot_depth_regression(regression, name), "Depth", caption, f"BSP against {name}")


def _duration_blocks(results: CovariateResults, name: str) -> list[Block]:
    """The figure of durations, and the table of Weibull fits if there is any fit."""
    picture = Picture(
        plot_duration_surfaces(results.surfaces, name),
        "Durations",
        "Episodes from the first suppression to the last, by the covariate at their onset. The "
        "line is the fitted median; white is where too few episodes were seen.",
        f"Distributions of burst and suppression durations against {name}",
    )
    fits = results.duration_table()
    if fits["shape"].isna().all():
        return [picture]
    columns = [
        Column("state", "State"),
        Column("n", "Episodes"),
        Column("n_censored", "Cut short"),
        Column("shape", "Shape", digits=2),
        Column("slope", "Slope", "per unit", format=three_figures),
        Column("slope_low", "95 % from", format=three_figures),
        Column("slope_high", "to", format=three_figures),
        Column("median_lowest", f"Median at {three_figures(fits['lowest'][0])}", "s", 1),
        Column("median_highest", f"Median at {three_figures(fits['highest'][0])}", "s", 1),
        Column("r_squared", "R²", digits=2),
    ]
    caption = (
        "The slope is that of the logarithm of duration. Its interval is from leaving out each "
        "patient, or each sixth of a single patient's episodes. R² compares the two surfaces."
    )
    return [picture, Table(fits, columns, "Weibull fits", caption)]


def _amplitude_picture(results: CovariateResults, name: str, unit: str) -> Picture:
    comparison = results.amplitudes
    caption = "The comparison needs two bursts in each range."
    if np.isfinite(comparison.statistic):
        medians = results.test_table().iloc[0][["low_amplitude", "high_amplitude"]]
        low, high = map(three_figures, medians)
        caption = (
            f"Median {low} ({unit}) in {count(comparison.low.size, 'burst')} at "
            f"{_range_text(comparison.low_range)}, and {high} in {number(comparison.high.size)} at "
            f"{_range_text(comparison.high_range)}. Kolmogorov-Smirnov D = "
            f"{number(comparison.statistic, 2)}. {_amplitude_test_text(comparison)}"
        )
    return Picture(
        plot_amplitude_comparison(comparison, name, unit),
        "Burst amplitudes",
        caption,
        f"Distributions of burst amplitude at low and high {name}",
    )


def _amplitude_test_text(comparison: AmplitudeComparison) -> str:
    if comparison.n_patients < 2:
        return "One patient's bursts are not independent, so a test needs several patients."
    return (
        f"Exchanging the ranges within {count(comparison.n_patients, 'patient')} gives "
        f"{p_clause(comparison.p)}; it takes six to reach 0.05."
    )


def _range_text(bounds: Interval) -> str:
    return " to ".join(map(three_figures, bounds))
