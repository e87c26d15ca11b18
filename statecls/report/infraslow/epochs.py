"""The page of a recording's infraslow activity, after Figs. 2 and 6 of van Putten et al. 2015."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls.analysis.infraslow.epochs import PRESENT_ABOVE, Infraslow
from statecls.dsp.modulation import N_BINS, bin_centres
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.style import ACCENT, CONTRAST, INK, MUTED, RULE, new_figure, styled
from statecls.report.common.wording import HOUR, MISSING, clock, count, number, time_unit, timespan

_LIMITS = {
    "shift": "They rotate the envelopes in time, and miss coupling to a very steady rhythm.",
    "shuffle": "They reorder sections of the envelopes, and also pass rhythmic bursts that are "
    "unrelated to the infraslow wave.",
}


def plot_infraslow(result: Infraslow) -> Figure:
    """Amplitude, frequency and modulation index over time."""
    epochs = result.epochs
    end = epochs["onset"].iloc[-1] + epochs["duration"].iloc[-1]
    scale, unit = time_unit(end, minutes_above=0, hours_above=2 * HOUR)
    # An empty row in each gap breaks the lines there.
    ends = (epochs["onset"] + epochs["duration"]).to_numpy()
    gaps = np.flatnonzero(epochs["onset"].to_numpy()[1:] > ends[:-1] + 1e-3) + 0.5
    rows = epochs.reindex(np.sort(np.r_[epochs.index, gaps]))
    times = (rows["onset"] + rows["duration"] / 2) / scale
    figure = new_figure(5.6)
    top, middle, bottom = panels = figure.subplots(3, sharex=True)
    for axes, key in zip(panels, ("amplitude", "frequency", "mi"), strict=True):
        axes.plot(times, rows[key], ".-", color=INK, linewidth=0.8, markersize=3, clip_on=False)
    if result.unit == MICROVOLTS:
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
    for row, letter in _examples(result).items():
        place = (times[row], rows["mi"][row])
        bottom.annotate(letter, place, (0, 6), textcoords="offset points", ha="center")
    for axes in panels:
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    top.set_ylabel(f"Mean envelope ({_unit(result)})")
    middle.set_ylabel("Frequency (Hz)")
    bottom.set(ylabel="Modulation index", xlabel=f"Time ({unit})", xlim=(0, end / scale))
    figure.align_ylabels()
    return styled(figure)


def infraslow_findings(
    recording: Recording,
    result: Infraslow,
    sections: Sequence[Section] = (),
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Findings:
    """The page and the table `epochs`, with more `sections` and `tables` joined to them."""
    epochs = result.epochs
    page = Page(
        title=f"Infraslow activity in {recording.name or 'a recording'}",
        sections=[
            Section("Time course", _time_course(result)),
            *([Section("Coupling", [_close_ups(recording, result)])] if _examples(result) else []),
            *sections,
            Section("Epochs", [_table(result)]),
        ],
        facts={
            "Channel": result.channel,
            "Epochs": f"{len(epochs)} of {timespan(epochs['duration'].iloc[0])}",
            "Surrogates": f"{result.n_surrogates}, {result.surrogate}"
            if result.n_surrogates
            else "none",
        },
        key_figures=_key_figures(result),
    )
    return Findings(page, {"epochs": epochs, **(tables or {})})


def _unit(result: Infraslow) -> str:
    return "µV" if result.unit == MICROVOLTS else "as stored"


def _examples(result: Infraslow) -> dict[int, str]:
    """The epochs of the largest, the median and the smallest index, lettered in order of time."""
    ranked = result.epochs["mi"].dropna().sort_values().index
    chosen = {ranked[i] for i in (0, len(ranked) // 2, -1)} if len(ranked) else set()
    return dict(zip(sorted(chosen), "ABC", strict=False))


def _key_figures(result: Infraslow) -> list[KeyFigure]:
    epochs = result.epochs

    def share(key: str) -> str:
        known = epochs[key].dropna()
        return f"{known.sum()} of {count(len(known), 'epoch')}" if len(known) else MISSING

    largest = f"{number(epochs['amplitude'].max(), 1)} {_unit(result)}"
    presence = "over 10 µV peak to peak" if result.unit == MICROVOLTS else "needs a known unit"
    if result.high_passed:
        presence = "not to be trusted: high-pass filtered"
    frequency = number(epochs["frequency"].mean(), 3)
    tested = f"significant in {share('significant')}" if result.n_surrogates else "not tested"
    return [
        KeyFigure("Largest amplitude", largest, "mean envelope: half of peak to peak"),
        KeyFigure("Present", share("present"), presence),
        KeyFigure("Mean frequency", f"{frequency} Hz", f"periodic in {share('periodic')}"),
        KeyFigure("Largest modulation index", number(epochs["mi"].max(), 4), tested),
    ]


def _time_course(result: Infraslow) -> list[Block]:
    caption = (
        "Top: the mean envelope at 0.01–0.1 Hz, which is half the peak-to-peak size. "
        + "Above the dotted line, activity counts as present. " * (result.unit == MICROVOLTS)
        + "Middle: the frequency ± 1 SD, orange where it is periodic. Bottom: the largest index "
        "in each comodulogram"
        + ", blue where it exceeds the dotted surrogate threshold" * bool(result.n_surrogates)
        + "."
    )
    note = "Bursts raise the modulation index by chance alone, so its size does not show coupling. "
    if result.n_surrogates:
        note += f"The threshold is the largest of {count(result.n_surrogates, 'surrogate')}. "
        note += _LIMITS[result.surrogate]
    else:
        note += "No surrogates were drawn to test it."
    alt = "Amplitude, frequency and modulation index of each epoch, over time."
    return [Picture(plot_infraslow(result), "Infraslow activity by epoch", caption, alt), note]


def _close_ups(recording: Recording, result: Infraslow) -> Picture:
    examples = _examples(result)
    figure = new_figure(0.3 + 2.1 * len(examples))
    panels = figure.subplots(len(examples), 3, squeeze=False, width_ratios=(1.7, 1, 1))
    channel, largest = recording.pick(result.channel), result.epochs["mi"].max()
    for (row, letter), (trace, bars, grid) in zip(examples.items(), panels, strict=True):
        epoch = result.epochs.iloc[row]
        _draw_trace(trace, channel, result, epoch["onset"], epoch["onset"] + epoch["duration"])
        title = f"{letter}  From {clock(epoch['onset'])}, index {number(epoch['mi'], 4)}"
        trace.set_title(title, loc="left")
        degrees, shares = np.degrees(bin_centres()), result.histograms[row]
        bars.bar(np.r_[degrees, degrees + 360], np.tile(shares, 2), 360 / N_BINS, color=ACCENT)
        bars.set(xticks=range(-180, 541, 180), xlabel="Phase (°)", ylabel="Share of amplitude")
        bars.set_ylim(0, 1.05 * np.nanmax(result.histograms[list(examples)]))
        bars.set_title(f"{epoch['phase_freq']:.3g} Hz × {epoch['amp_freq']:g} Hz", loc="left")
        values = result.comodulograms[row].T
        mesh = grid.pcolormesh(result.phase_freqs, result.amp_freqs, values, vmin=0, vmax=largest)
        grid.set(xlabel="Phase (Hz)", ylabel="Amplitude (Hz)")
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
    samples = channel.get_data(start, end)[0]
    minutes, known = np.arange(len(samples)) / channel.sfreq / 60, np.isfinite(samples)
    trend = np.polyval(np.polyfit(minutes[known], samples[known], 1), minutes)
    cuts = np.arange(0, len(samples), max(len(samples) // 1500, 1))
    low, high = (f.reduceat(samples - trend, cuts) for f in (np.minimum, np.maximum))
    axes.fill_between(minutes[cuts], low, high, color=MUTED, linewidth=0.3)
    steps = slice(*np.searchsorted(result.times, (start, end)))
    axes.plot(
        (result.times[steps] - start) / 60, result.wave[steps].real, color=CONTRAST, linewidth=1
    )
    axes.set(xlabel="Time (min)", ylabel=_unit(result), xlim=(0, (end - start) / 60))


def _table(result: Infraslow) -> Table:
    columns = [
        Column("onset", "Onset", format=clock),
        Column("amplitude", "Mean envelope", _unit(result), 1),
        Column("present", "Present"),
        Column("frequency", "Frequency", "Hz", 3),
        Column("periodic", "Periodic"),
        Column("mi", "Index", digits=4),
    ]
    if result.n_surrogates:
        columns += [Column("mi_threshold", "Threshold", digits=4)]
        columns += [Column("significant", "Significant")]
    return Table(result.epochs, columns, "Each epoch", "epochs.tsv has more columns.")
