"""The figures and table of infraslow epochs, after Figs. 2 and 6 of van Putten et al. 2015."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls.analysis.infraslow.epochs import PRESENT_ABOVE, Infraslow
from statecls.dsp.modulation import N_BINS, bin_centres
from statecls.report.common.page import Block, Column, Picture, Table
from statecls.report.common.style import ACCENT, CONTRAST, INK, MUTED, RULE, new_figure, styled
from statecls.report.common.wording import HOUR, clock, count, number, time_unit

_SURROGATE_CAVEATS = {
    "shift": "They rotate the envelopes in time, and miss coupling to a very steady rhythm.",
    "shuffle": "They reorder sections of the envelopes, and also pass rhythmic bursts that are "
    "unrelated to the infraslow wave.",
}


def plot_infraslow(result: Infraslow) -> Figure:
    """Plot the amplitude, frequency and modulation index of infraslow activity over time.

    Parameters
    ----------
    result
        The result of `infraslow_epochs`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each measure. Coloured dots mark the epochs that are periodic, and those with
        significant coupling. Letters mark the smallest, the median and the largest index.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014
    """
    epochs = result.epochs
    end = epochs["onset"].iloc[-1] + epochs["duration"].iloc[-1]
    seconds_per_unit, unit = time_unit(end, minutes_above=0, hours_above=2 * HOUR)
    # Insert a row of NaN at each gap, so that the lines do not cross it.
    ends = (epochs["onset"] + epochs["duration"]).to_numpy()
    gaps = np.flatnonzero(epochs["onset"].to_numpy()[1:] > ends[:-1] + 1e-3) + 0.5
    rows = epochs.reindex(np.sort(np.r_[epochs.index, gaps]))
    times = (rows["onset"] + rows["duration"] / 2) / seconds_per_unit
    figure = new_figure(5.6)
    top, middle, bottom = panels = figure.subplots(3, sharex=True)
    for axes, key in zip(panels, ("amplitude", "frequency", "mi"), strict=True):
        axes.plot(times, rows[key], ".-", color=INK, linewidth=0.8, markersize=3, clip_on=False)
    if result.unit == MICROVOLTS:  # The envelope is half of the peak-to-peak amplitude.
        top.axhline(PRESENT_ABOVE / 2, color=MUTED, linestyle=":", linewidth=0.8)
    low, high = (rows["frequency"] + sign * rows["frequency_sd"] for sign in (-1, 1))
    middle.fill_between(times, low, high, color=RULE, linewidth=0)
    bottom.plot(times, rows["mi_threshold"], "_:", color=MUTED, linewidth=0.8)
    for axes, key, flag, colour in (
        (middle, "frequency", "periodic", CONTRAST),
        (bottom, "mi", "significant", ACCENT),
    ):
        marked = rows[flag].fillna(False).to_numpy(bool)
        axes.plot(times[marked], rows[key][marked], "o", color=colour, markersize=4.5)
    for row, letter in _example_epochs(result).items():
        point = (times[row], rows["mi"][row])
        bottom.annotate(letter, point, (0, 6), textcoords="offset points", ha="center")
    for axes in panels:
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    top.set_ylabel(f"Mean envelope ({amplitude_unit(result)})")
    middle.set_ylabel("Frequency (Hz)")
    bottom.set(ylabel="Modulation index", xlabel=f"Time ({unit})", xlim=(0, end / seconds_per_unit))
    figure.align_ylabels()
    return styled(figure)


def amplitude_unit(result: Infraslow) -> str:
    """The unit of the amplitudes, as the page names it."""
    return "µV" if result.unit == MICROVOLTS else "as stored"


def _example_epochs(result: Infraslow) -> dict[int, str]:
    """The rows of the smallest, the median and the largest index, lettered in order of time."""
    ranked = result.epochs["mi"].dropna().sort_values().index
    chosen = {ranked[i] for i in (0, len(ranked) // 2, -1)} if len(ranked) else set()
    return dict(zip(sorted(chosen), "ABC", strict=False))


def time_course_blocks(result: Infraslow) -> list[Block]:
    """The figure of all epochs, and a note on what the modulation index can show."""
    caption = "Top: the mean envelope at 0.01–0.1 Hz, which is half the peak-to-peak size. "
    if result.unit == MICROVOLTS:
        caption += "Above the dotted line, activity counts as present. "
    caption += (
        "Middle: the frequency ± 1 SD, orange where it is periodic. Bottom: the largest index in "
        "each comodulogram"
    )
    if result.n_surrogates:
        caption += ", blue where it exceeds the dotted surrogate threshold"
    caption += "."
    note = "Bursts raise the modulation index by chance alone, so its size does not show coupling. "
    if result.n_surrogates:
        note += f"The threshold is the largest of {count(result.n_surrogates, 'surrogate')}. "
        note += _SURROGATE_CAVEATS[result.surrogate]
    else:
        note += "No surrogates were drawn to test it."
    alt = "Amplitude, frequency and modulation index of each epoch, over time."
    return [Picture(plot_infraslow(result), "Infraslow activity by epoch", caption, alt), note]


def coupling_picture(recording: Recording, result: Infraslow) -> Picture:
    """The EEG, phase histogram and comodulogram of up to three epochs that have an index."""
    examples = _example_epochs(result)
    figure = new_figure(0.3 + 2.1 * len(examples))
    panels = figure.subplots(len(examples), 3, squeeze=False, width_ratios=(1.7, 1, 1))
    channel, largest = recording.pick(result.channel), result.epochs["mi"].max()
    for (row, letter), (trace, histogram, comodulogram) in zip(
        examples.items(), panels, strict=True
    ):
        epoch = result.epochs.iloc[row]
        _draw_trace(trace, channel, result, epoch["onset"], epoch["onset"] + epoch["duration"])
        title = f"{letter}  From {clock(epoch['onset'])}, index {number(epoch['mi'], 4)}"
        trace.set_title(title, loc="left")
        degrees, fractions = np.degrees(bin_centres()), result.histograms[row]
        two_cycles = np.r_[degrees, degrees + 360]
        histogram.bar(two_cycles, np.tile(fractions, 2), 360 / N_BINS, color=ACCENT)
        histogram.set(xticks=range(-180, 541, 180), xlabel="Phase (°)", ylabel="Share of amplitude")
        histogram.set_ylim(0, 1.05 * np.nanmax(result.histograms[list(examples)]))
        histogram.set_title(f"{epoch['phase_freq']:.3g} Hz × {epoch['amp_freq']:g} Hz", loc="left")
        values = result.comodulograms[row].T
        mesh = comodulogram.pcolormesh(
            result.phase_freqs, result.amp_freqs, values, vmin=0, vmax=largest
        )
        comodulogram.set(xlabel="Phase (Hz)", ylabel="Amplitude (Hz)")
        figure.colorbar(mesh, label="Index")
    caption = (
        "The epochs of the largest, median and smallest index. Left: the EEG without offset and "
        "trend, and in orange its part at 0.01–0.1 Hz. Middle: amplitude by phase at the "
        "comodulogram's maximum, over two cycles; 0° is the positive peak. Right: the comodulogram."
        " A strong wave leaks into neighbouring phase bands, so read its frequency from the time "
        "course, not from here."
    )
    alt = "For up to three epochs: the EEG, a phase histogram and a comodulogram."
    return Picture(styled(figure), "Amplitude by infraslow phase", caption, alt)


def _draw_trace(
    axes: Axes, channel: Recording, result: Infraslow, start: float, end: float
) -> None:
    """Draw the detrended EEG from `start` to `end` in seconds, with its infraslow wave on top."""
    samples = channel.get_data(start, end)[0]
    minutes, finite = np.arange(len(samples)) / channel.sfreq / 60, np.isfinite(samples)
    trend = np.polyval(np.polyfit(minutes[finite], samples[finite], 1), minutes)
    # Reduce the EEG to its minimum and maximum in each of about 1,500 columns.
    column_starts = np.arange(0, len(samples), max(len(samples) // 1500, 1))
    low = np.minimum.reduceat(samples - trend, column_starts)
    high = np.maximum.reduceat(samples - trend, column_starts)
    axes.fill_between(minutes[column_starts], low, high, color=MUTED, linewidth=0.3)
    steps = slice(*np.searchsorted(result.times, (start, end)))
    axes.plot(
        (result.times[steps] - start) / 60, result.wave[steps].real, color=CONTRAST, linewidth=1
    )
    axes.set(xlabel="Time (min)", ylabel=amplitude_unit(result), xlim=(0, (end - start) / 60))


def epoch_table(result: Infraslow) -> Table:
    """The main columns of the table of epochs."""
    columns = [
        Column("onset", "Onset", format=clock),
        Column("amplitude", "Mean envelope", amplitude_unit(result), 1),
        Column("present", "Present"),
        Column("frequency", "Frequency", "Hz", 3),
        Column("periodic", "Periodic"),
        Column("mi", "Index", digits=4),
    ]
    if result.n_surrogates:
        columns += [Column("mi_threshold", "Threshold", digits=4)]
        columns += [Column("significant", "Significant")]
    return Table(result.epochs, columns, "Each epoch", "epochs.tsv has more columns.")
