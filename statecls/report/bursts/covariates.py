"""Figures and page sections for burst suppression against a covariate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import expit

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import StateSequence
from statecls._core.types import Interval
from statecls.analysis.bursts.covariates import (
    AmplitudeComparison,
    DepthRegression,
    DurationSurface,
    OnsetOffset,
    Results,
    covariate_at,
    interpolation_of,
    observe,
    suppressed_period,
)
from statecls.analysis.bursts.depth import BSP
from statecls.analysis.bursts.table import burst_table
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import (
    ACCENT,
    CONTRAST,
    INK,
    MUTED,
    label,
    message_figure,
    new_figure,
    styled,
)
from statecls.report.common.wording import count, number, p_clause, percent, timespan

_JOINED = {"linear": "joined by straight lines", "step": "each held until the next, as for a dose"}
_FIT = ["shape", "shape_low", "shape_high", "slope", "slope_low", "slope_high"]


def plot_depth_regression(result: DepthRegression, name: str = "Covariate") -> Figure:
    """BSP against the covariate, with the line fitted to its logit."""
    if not result.bsp.size:
        return message_figure("No BSP has a value of the covariate")
    figure = new_figure(3.2, 6)
    axes = figure.subplots()
    opacity = np.clip(150 / result.bsp.size, 0.15, 0.7)
    axes.scatter(result.covariate, result.bsp, 12, ACCENT, alpha=opacity, linewidths=0)
    x = np.linspace(result.covariate.min(), result.covariate.max(), 200)
    axes.plot(x, expit(result.intercept + result.slope * x), color=INK)
    axes.set(xlabel=label(name, 50), ylabel="Burst suppression probability", ylim=(-0.02, 1.02))
    return styled(figure)


def plot_duration_surfaces(
    surfaces: Mapping[str, DurationSurface], name: str = "Covariate"
) -> Figure:
    """A row for each state: the empirical surface and the Weibull one, with the fitted median."""
    fitted = {state: (each, each.fit) for state, each in surfaces.items() if each.fit}
    if not fitted:
        return message_figure("Too few complete episodes, or too little change, for a fit")
    figure = new_figure(0.4 + 2.4 * len(fitted))
    rows = figure.subplots(len(fitted), 2, sharex=True, sharey="row", squeeze=False)
    for row, (state, (surface, fit)) in zip(rows, fitted.items(), strict=True):
        x, t = surface.covariate, surface.durations
        sheets = {"observed": surface.empirical, "Weibull": fit.cdf(t, x[:, None])}
        for axes, (kind, sheet) in zip(row, sheets.items(), strict=True):
            mesh = axes.pcolormesh(x, t, sheet.T, vmin=0, vmax=1, cmap="viridis")
            axes.plot(x, fit.median(x), color=CONTRAST)
            axes.set(title=f"{state.capitalize()}s, {kind}", ylim=(0, t[-1]))
        row[0].set_ylabel("Duration (s)")
    for axes in rows[-1]:
        axes.set_xlabel(label(name, 50))
    figure.colorbar(mesh, ax=rows, label="Share that has ended", aspect=30)
    return styled(figure)


def plot_amplitude_comparison(
    result: AmplitudeComparison, name: str = "Covariate", unit: str = "µV"
) -> Figure:
    """The cumulative distribution of burst amplitudes in the low and in the high range."""
    if not (result.low.size and result.high.size):
        return message_figure("One of the two ranges has no burst")
    figure = new_figure(3.2, 6)
    axes = figure.subplots()
    axes.ecdf(result.low, color=ACCENT, label=_range(result.low_range))
    axes.ecdf(result.high, color=CONTRAST, label=_range(result.high_range))
    axes.set(xlabel=f"Peak-to-peak amplitude ({unit})", ylabel="Share of bursts below")
    axes.set_xlim(0, 1.05 * max(np.percentile(sizes, 99) for sizes in (result.low, result.high)))
    axes.legend(title=label(name, 30), loc="lower right", frameon=False)
    return styled(figure)


def plot_onset_offset(result: OnsetOffset, name: str = "Covariate") -> Figure:
    """A line for each patient, from the covariate at onset to that at offset."""
    if not result.onset.size:
        return message_figure("No recording has both an onset and an offset")
    figure = new_figure(3, 4)
    axes = figure.subplots()
    axes.plot([0, 1], [result.onset, result.offset], "o-", color=MUTED, linewidth=0.8, markersize=4)
    axes.set(xticks=[0, 1], xticklabels=["Onset", "Offset"], xlim=(-0.3, 1.3), ylabel=label(name))
    return styled(figure)


def covariate_findings(
    recording: Recording,
    states: StateSequence,
    bsp: BSP,
    covariate: pd.Series | None,
    *,
    interpolation: str = "auto",
) -> tuple[list[Section], dict[str, pd.DataFrame]]:
    """The table `bursts`, and with a covariate, a section and tables that set them against it."""
    bursts = burst_table(recording, states)
    if covariate is None:
        return [], {"bursts": bursts}
    name, depth = name_of(covariate), bsp.to_frame(causal=False)
    way, every = interpolation_of(covariate, interpolation), sampling_step(recording.duration)
    observed = observe(states, depth, bursts, covariate, every, way)
    results = observed.results()
    onset, offset = covariate_at(covariate, suppressed_period(depth), way)
    covered = np.isfinite(covariate_at(covariate, depth["onset"], way)).mean()
    text = (
        f"The table's {count(covariate.count(), 'value')}, {_JOINED[way]}, cover "
        f"{percent(covered)} of the recording. Time before the first and after the last is unused."
    )
    for verb, value in {"first reached": onset, "was last at": offset}.items():
        if np.isfinite(value):
            text += f" BSP {verb} 0.1 at a value of {figures(value)}."
    in_microvolts = all(signal.unit == MICROVOLTS for signal in recording.signals)
    blocks = result_blocks(results, name, every, "µV" if in_microvolts else "the file's units")
    tests = result_table(results).assign(at_onset=onset, at_offset=offset)
    tables = {
        "bursts": bursts.assign(covariate=covariate_at(covariate, bursts["onset"], way)),
        "covariate_tests": tests,
        "covariate_durations": fit_table(results.surfaces),
    }
    return [Section(f"{name} and burst suppression", [text, *blocks])], tables


def name_of(covariate: pd.Series) -> str:
    """Its name as a heading."""
    name = str(covariate.name or "covariate")
    return name[0].upper() + name[1:]


def sampling_step(duration: float) -> float:
    """Seconds between samples of BSP: the paper's 3 min, or less to get 20 from a recording."""
    return float(np.clip(duration // 20, 10, 180))


def figures(value: float) -> str:
    """Three significant figures, since a covariate may have any scale."""
    size = int(np.floor(np.log10(abs(value)))) if np.isfinite(value) and value else 2
    return number(value, int(np.clip(2 - size, 0, 6)))


def result_table(results: Results) -> pd.DataFrame:
    """The regression and the comparison of amplitudes, in one row."""
    line, sizes = results.regression, results.amplitudes
    row = {"n_bsp": line.bsp.size, "r": line.r, "r_logit": line.r_logit}
    row |= {"slope": line.slope, "intercept": line.intercept}
    for side, (start, end), values in (
        ("low", sizes.low_range, sizes.low),
        ("high", sizes.high_range, sizes.high),
    ):
        row |= {f"{side}_from": start, f"{side}_to": end, f"{side}_bursts": values.size}
        row[f"{side}_amplitude"] = np.median(values) if values.size else np.nan
    return pd.DataFrame([row | {"ks_statistic": sizes.statistic, "ks_p": sizes.p}])


def fit_table(surfaces: Mapping[str, DurationSurface]) -> pd.DataFrame:
    """Each state's Weibull fit, and its median at the `lowest` and `highest` covariate value."""
    rows = []
    for state, each in surfaces.items():
        ends, values = each.covariate[[0, -1]], [np.nan] * (len(_FIT) + 2)
        if fit := each.fit:
            values = [fit.shape, *fit.shape_ci, fit.slope, *fit.slope_ci, *fit.median(ends)]
        rows.append([state, each.n, each.n_censored, each.r_squared, *ends, *values])
    counts = ["state", "n", "n_censored", "r_squared", "lowest", "highest"]
    return pd.DataFrame(rows, columns=[*counts, *_FIT, "median_lowest", "median_highest"])


def result_blocks(results: Results, name: str, every: float, unit: str = "µV") -> list[Block]:
    """The three analyses as figures with their numbers, and the table of fits."""
    line, sizes = results.regression, results.amplitudes
    row, fits = result_table(results).iloc[0], fit_table(results.surfaces)
    depth = f"{count(line.bsp.size, 'sample')}, one every {timespan(every)}. "
    depth += (
        f"r = {number(line.r, 2)} for BSP and {number(line.r_logit, 2)} for its logit, which "
        f"changes by {figures(line.slope)} per unit (the curve)."
        if np.isfinite(line.slope)
        else "They vary too little for a regression."
    )
    amplitudes = (
        f"Median {figures(row['low_amplitude'])} ({unit}) in {count(sizes.low.size, 'burst')} at "
        f"{_range(sizes.low_range)}, and {figures(row['high_amplitude'])} in "
        f"{number(sizes.high.size)} at {_range(sizes.high_range)}. Kolmogorov-Smirnov D = "
        f"{number(sizes.statistic, 2)}. {_amplitude_test(sizes)}"
        if np.isfinite(sizes.statistic)
        else "The comparison needs two bursts in each range."
    )
    durations = (
        "Episodes from the first suppression to the last, by the covariate at their onset. The "
        "line is the fitted median; white is where too few episodes were seen."
    )
    columns = [
        Column("state", "State"),
        Column("n", "Episodes"),
        Column("n_censored", "Cut short"),
        Column("shape", "Shape", digits=2),
        Column("slope", "Slope", "per unit", format=figures),
        Column("slope_low", "95 % from", format=figures),
        Column("slope_high", "to", format=figures),
        Column("median_lowest", f"Median at {figures(fits['lowest'][0])}", "s", 1),
        Column("median_highest", f"Median at {figures(fits['highest'][0])}", "s", 1),
        Column("r_squared", "R²", digits=2),
    ]
    fitted = (
        "The slope is that of the logarithm of duration. Its interval is from leaving out each "
        "patient, or each sixth of a single patient's episodes. R² compares the two surfaces."
    )
    return [
        Picture(plot_depth_regression(line, name), "Depth", depth, f"BSP against {name}"),
        Picture(
            plot_duration_surfaces(results.surfaces, name),
            "Durations",
            durations,
            f"Distributions of burst and suppression durations against {name}",
        ),
        *([Table(fits, columns, "Weibull fits", fitted)] if fits["shape"].notna().any() else []),
        Picture(
            plot_amplitude_comparison(sizes, name, unit),
            "Burst amplitudes",
            amplitudes,
            f"Distributions of burst amplitude at low and high {name}",
        ),
    ]


def _amplitude_test(sizes: AmplitudeComparison) -> str:
    if sizes.n_patients < 2:
        return "One patient's bursts are not independent, so a test needs several patients."
    return (
        f"Exchanging the ranges within {count(sizes.n_patients, 'patient')} gives "
        f"{p_clause(sizes.p)}; it takes six to reach 0.05."
    )


def _range(bounds: Interval) -> str:
    return " to ".join(map(figures, bounds))
