"""The sections on the spectra of bursts: at onset, between groups, and early against late."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import BURST, SUPPRESSION
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.bursts.spectra import (
    ALPHA,
    FEWEST_IN_GROUP,
    FEWEST_PAIRS,
    MOST_BURSTS,
    AlphaSlowing,
    BurstComparison,
    PeakShift,
    alpha_slowing,
    burst_onsets,
    compare_burst_spectra,
    evenly_spaced,
    triggered_spectra,
    with_signal,
)
from statecls.analysis.spectra.spectrogram import comparable_signals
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
    styled,
)
from statecls.report.common.wording import clock, count, listed, number, p_clause
from statecls.report.spectra.figures import draw_spectrum
from statecls.stats.spectra import SpectrumComparison

_HEADING = "Spectra of bursts"
_WINDOW = 2.0


def spectral_findings(
    recording: Recording, segmentation: Segmentation, covariate: pd.Series | None = None
) -> tuple[list[Section], dict[str, pd.DataFrame]]:
    """Sections and tables. Bursts are compared by `covariate` if there is one, else by time."""
    states, unit = segmentation.states, comparable_signals(recording)[0].unit
    onsets = burst_onsets(states)
    middles = [(a + b) / 2 for a, b in states.intervals(SUPPRESSION) if b - a >= _WINDOW]
    starts = {BURST: onsets, SUPPRESSION: np.array(middles) - _WINDOW / 2}
    spectra = {
        state: with_signal(
            triggered_spectra(recording, evenly_spaced(at, MOST_BURSTS), window=_WINDOW)
        )
        for state, at in starts.items()
    }
    spectra = {state: trials for state, trials in spectra.items() if len(trials.power)}
    if BURST not in spectra:
        nothing = "No burst of 3 s or more follows a suppression, so there is none to analyse."
        return [Section(_HEADING, [nothing])], {}
    comparison = compare_burst_spectra(recording, states, covariate)
    alpha = alpha_slowing(recording, segmentation)
    tables = {
        "burst_spectra": pd.concat([_frame(*item) for item in spectra.items()], ignore_index=True),
        "alpha_peaks": alpha.channels,
    }
    if tests := _tests(comparison):
        tables["spectral_comparison"] = pd.concat(
            [
                test.to_frame().rename(columns={"first": "low", "second": "high"}).assign(test=name)
                for name, test in tests.items()
            ],
            ignore_index=True,
        )
    blocks = [_triggered(spectra, len(onsets), unit), _compared(comparison, covariate, unit)]
    return [Section(_HEADING, blocks), Section("Alpha within bursts", _alpha(alpha))], tables


def plot_burst_comparison(
    result: BurstComparison, names: tuple[str, str] = ("Low", "High"), unit: str = MICROVOLTS
) -> Figure:
    """Both groups' spectra before and after normalising, with bars where they differ."""
    tests = _tests(result)
    if not tests:
        return message_figure(f"A group has fewer than {FEWEST_IN_GROUP} bursts.")
    figure = new_figure(3.3)
    panels = figure.subplots(1, 2, sharey=True)
    titles = ("As recorded", "At one total power")
    for axes, test, title in zip(panels, tests.values(), titles, strict=True):
        groups = (test.first, test.second), (ACCENT, CONTRAST), names, result.sizes
        for spectrum, colour, name, size in zip(*groups, strict=True):
            entry = f"{name} ({count(size, 'burst')})"
            draw_spectrum(axes, spectrum, name=entry, colour=colour, unit=unit)
        for band in test.bands:
            foot = axes.get_xaxis_transform()
            axes.plot(band, [0.02] * 2, color=INK, lw=3, solid_capstyle="butt", transform=foot)
        axes.set_ymargin(0.1)
        axes.set_title(title)
        axes.label_outer()
    panels[1].legend(frameon=False)
    return styled(figure)


def plot_alpha_slowing(result: AlphaSlowing) -> Figure:
    """The mean spectrum early and late in bursts, with the alpha band shaded."""
    if not len(result.early.power):
        return message_figure("No burst of 3 s or more follows a suppression.")
    figure = new_figure(3.2, 6)
    axes = figure.subplots()
    axes.axvspan(*ALPHA, color=RULE, alpha=0.3, linewidth=0)
    draw_spectrum(axes, result.early, name="Early (0-1.5 s)", unit=result.unit)
    draw_spectrum(axes, result.late, name="Late (1.5-3 s)", colour=CONTRAST, unit=result.unit)
    axes.legend(frameon=False)
    return styled(figure)


def _tests(result: BurstComparison) -> dict[str, SpectrumComparison]:
    tests = {"power": result.power, "shape": result.shape}
    return {name: test for name, test in tests.items() if test is not None}


def _frame(state: str, trials: Spectrum) -> pd.DataFrame:
    mean = trials.pooled()
    columns = {"frequency": mean.freqs, "power": mean.power, "low": mean.low, "high": mean.high}
    return pd.DataFrame({"state": state, "n": len(trials.power), **columns})


def _triggered(spectra: dict[str, Spectrum], n_bursts: int, unit: str) -> Picture:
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
    if n_bursts > MOST_BURSTS:
        caption += (
            f" Here and below, a spectrum or test takes at most {MOST_BURSTS} bursts, evenly "
            f"spread, of the {number(n_bursts)} that qualify."
        )
    alt = "Power against frequency in bursts and in suppressions"
    return Picture(styled(figure), "Burst-triggered spectrum", caption, alt)


def _compared(result: BurstComparison, covariate: pd.Series | None, unit: str) -> Block:
    by = "time" if covariate is None else label(str(covariate.name or "the covariate"))
    if result.power is None or result.shape is None:
        return (
            f"Spectra are not compared by {by}: the lowest and highest third of its range hold "
            f"{result.sizes[0]} and {result.sizes[1]} bursts, and each needs {FEWEST_IN_GROUP}."
        )
    low, high = (
        " to ".join(clock(end) if covariate is None else f"{end:.4g}" for end in ends)
        for ends in (result.low, result.high)
    )
    caption = (
        f"Power {_verdict(result.power)}; shape {_verdict(result.shape)}. Bars mark 3 Hz or more "
        "(1.5 Hz, if from 0) with p < 0.01 for power, or 0.05 for shape, in the two-group test. It "
        "takes bursts for independent, and does not say what caused a difference."
    )
    figure = plot_burst_comparison(result, (low, high), unit)
    return Picture(figure, f"Bursts compared by {by}", caption, "Spectra of two groups of bursts")


def _verdict(test: SpectrumComparison) -> str:
    bands = [f"{low:.3g}-{high:.3g}" for low, high in test.bands]
    return f"differs at {listed(bands)} Hz" if bands else "shows no difference"


def _alpha(result: AlphaSlowing) -> list[Block]:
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
    sentences = [_shifted(result.over_bursts, "burst")]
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


def _shifted(shift: PeakShift, noun: str) -> str:
    if not shift.n:
        return f"No {noun} could be measured."
    test = f"signed-rank {p_clause(shift.p)}"
    return (
        f"Over {count(shift.n, noun)}, the mean peak is at {number(shift.early, 2)} Hz early and "
        f"{number(shift.late, 2)} Hz late "
        f"({test if shift.n >= FEWEST_PAIRS else f'a test needs {FEWEST_PAIRS}'})."
    )
