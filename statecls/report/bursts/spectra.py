"""The sections on the spectra of bursts: at onset, between groups, and early against late."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.signals import MICROVOLTS
from statecls.analysis.bursts.spectra import (
    ALPHA_BAND,
    MAX_BURSTS,
    MIN_GROUP_SIZE,
    MIN_PAIRS,
    AlphaSlowing,
    BurstComparison,
    PeakShift,
)
from statecls.analysis.bursts.spectral_analysis import BurstSpectra
from statecls.dsp.multitaper_spectrum import Spectrum
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import (
    ACCENT,
    CONTRAST,
    INK,
    RULE,
    STATE_COLOURS,
    label,
    message_figure,
    new_figure,
    single_axes,
    styled,
)
from statecls.report.common.wording import clock, count, listed, number, p_clause
from statecls.report.spectra.figures import draw_spectrum
from statecls.stats.spectra import SpectrumComparison

_HEADING = "Spectra of bursts"


def spectral_sections(
    result: BurstSpectra | None, covariate: pd.Series | None = None
) -> list[Section]:
    """The sections on spectra and on alpha. `covariate` is what grouped the bursts, if not time."""
    if result is None:
        return []
    unit = result.alpha.unit
    blocks = [
        _state_spectra_picture(result.by_state, result.n_bursts, unit),
        _comparison_block(result.comparison, covariate, unit),
    ]
    return [Section(_HEADING, blocks), Section("Alpha within bursts", _alpha_blocks(result.alpha))]


def plot_burst_comparison(
    result: BurstComparison, names: tuple[str, str] = ("Low", "High"), unit: str = MICROVOLTS
) -> Figure:
    """Plot the mean spectra of two groups of bursts, with bars where they differ.

    Parameters
    ----------
    result
        The result of `compare_burst_spectra`.
    names
        The names of the low and the high group, for the legend.
    unit
        The unit of the signal, for the axis label.

    Returns
    -------
    matplotlib.figure.Figure
        The spectra as recorded on the left, and normalised to the same total power on the right.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022
    """
    if result.power is None or result.shape is None:
        return message_figure(f"A group has fewer than {MIN_GROUP_SIZE} bursts.")
    figure = new_figure(3.3)
    panels = figure.subplots(1, 2, sharey=True)
    tests = {"As recorded": result.power, "At one total power": result.shape}
    for axes, (title, test) in zip(panels, tests.items(), strict=True):
        groups = (test.first, test.second), (ACCENT, CONTRAST), names, result.sizes
        for spectrum, colour, name, size in zip(*groups, strict=True):
            entry = f"{name} ({count(size, 'burst')})"
            draw_spectrum(axes, spectrum, name=entry, colour=colour, unit=unit)
        transform = axes.get_xaxis_transform()  # x in Hz, and y as a fraction of the height.
        for band in test.bands:
            axes.plot(band, [0.02] * 2, color=INK, lw=3, solid_capstyle="butt", transform=transform)
        axes.set_ymargin(0.1)
        axes.set_title(title)
        axes.label_outer()
    panels[1].legend(frameon=False)
    return styled(figure)


def plot_alpha_slowing(result: AlphaSlowing, *, ax: Axes | None = None) -> Figure:
    """Plot the mean spectrum early and late in bursts.

    Parameters
    ----------
    result
        The result of `alpha_slowing`.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The two spectra, with the alpha band shaded.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    if not len(result.early.power):
        return message_figure("No burst of 3 s or more follows a suppression.", ax)
    figure, axes = single_axes(3.2, 6, ax)
    axes.axvspan(*ALPHA_BAND, color=RULE, alpha=0.3, linewidth=0)
    draw_spectrum(axes, result.early, name="Early (0-1.5 s)", unit=result.unit)
    draw_spectrum(axes, result.late, name="Late (1.5-3 s)", colour=CONTRAST, unit=result.unit)
    axes.legend(frameon=False)
    return styled(figure, ax)


def _state_spectra_picture(spectra: dict[str, Spectrum], n_bursts: int, unit: str) -> Picture:
    figure = new_figure(3.2, 6)
    axes = figure.subplots()
    for state, trials in spectra.items():
        colour = STATE_COLOURS[state]
        draw_spectrum(axes, trials, name=count(len(trials.power), state), colour=colour, unit=unit)
    axes.legend(frameon=False)
    caption = (
        "The first 2 s of bursts that last 3 s or more, and the middle 2 s of suppressions, "
        "averaged over channels and smoothed over 3 Hz. Bands are 95 % jackknife intervals."
    )
    if n_bursts > MAX_BURSTS:
        caption += (
            f" Here and below, a spectrum or test takes at most {MAX_BURSTS} bursts, evenly "
            f"spread, of the {number(n_bursts)} that qualify."
        )
    alt = "Power against frequency in bursts and in suppressions"
    return Picture(styled(figure), "Burst-triggered spectrum", caption, alt)


def _comparison_block(result: BurstComparison, covariate: pd.Series | None, unit: str) -> Block:
    grouping = "time" if covariate is None else label(str(covariate.name or "the covariate"))
    if result.power is None or result.shape is None:
        return (
            f"Spectra are not compared by {grouping}: the lowest and highest third of its range "
            f"hold {result.sizes[0]} and {result.sizes[1]} bursts, and each needs {MIN_GROUP_SIZE}."
        )
    low, high = (
        " to ".join(clock(limit) if covariate is None else f"{limit:.4g}" for limit in limits)
        for limits in (result.low, result.high)
    )
    caption = (
        f"Power {_difference_text(result.power)}; shape {_difference_text(result.shape)}. "
        "Bars mark 3 Hz or more (1.5 Hz, if from 0) with p < 0.01 for power, or 0.05 for shape, in "
        "the two-group test. It takes bursts for independent, and does not say what "
        "caused a difference."
    )
    figure = plot_burst_comparison(result, (low, high), unit)
    return Picture(
        figure,
        f"Bursts compared by {grouping}",
        caption,
        "Spectra of two groups of bursts",
        "bursts_compared",
    )


def _difference_text(test: SpectrumComparison) -> str:
    bands = [f"{low:.3g}-{high:.3g}" for low, high in test.bands]
    return f"differs at {listed(bands)} Hz" if bands else "shows no difference"


def _alpha_blocks(result: AlphaSlowing) -> list[Block]:
    used = result.channels[result.channels["used"]]
    caption = (
        f"The mean of {'all channels' if used.empty else 'the channels with an alpha peak'}, "
        "smoothed over 5.3 Hz. So broad a peak is placed only roughly, and a falling background "
        "draws it towards 8 Hz."
    )
    alt = "Spectra early and late in bursts"
    picture = Picture(plot_alpha_slowing(result), "Early against late", caption, alt)
    if used.empty:
        untested = (
            "No channel meets the rule for an alpha peak: more power somewhere at 8-14 Hz than "
            "anywhere at 4-7 Hz. The slowing of alpha is therefore not tested."
        )
        return [untested, picture]
    sentences = [_peak_shift_text(result.over_bursts)]
    if len(used) == 1:
        sentences.append("With one channel, the test is over bursts, not over channels.")
    else:
        sentences.append(
            "Lewis et al. 2013 test over channels, but those that see the same bursts are not "
            "independent."
        )
    columns = [
        Column("channel", "Channel"),
        Column("bursts", "Bursts"),
        Column("early", "Early peak", "Hz", 1),
        Column("late", "Late peak", "Hz", 1),
    ]
    table = Table(used, columns, "Peak of each channel's mean spectrum")
    return [" ".join(sentences), picture, table]


def _peak_shift_text(shift: PeakShift) -> str:
    if not shift.n:
        return "No burst could be measured."
    test = f"a test needs {MIN_PAIRS}"
    if shift.n >= MIN_PAIRS:
        test = f"signed-rank {p_clause(shift.p)}"
    return (
        f"Over {count(shift.n, 'burst')}, the mean peak is at {number(shift.early, 2)} Hz early "
        f"and {number(shift.late, 2)} Hz late ({test})."
    )
