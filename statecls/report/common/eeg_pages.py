"""Pages of 10 s of EEG, drawn as on a review station: filtered, and at one gain for all channels.

The pages are drawn straight onto the figure, in inches. Axes and their ticks would take longer to
build than the EEG takes to draw.
"""

from collections.abc import Collection, Mapping, Sequence
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from statecls._core.recording import Recording
from statecls._core.signals import alike_signals
from statecls._core.states import UNSCORED, StateSequence
from statecls._core.types import Array, Interval
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.causal_filter import causal_band_pass
from statecls.report.common import style
from statecls.report.common.panels import (
    LEFT_MARGIN,
    MAX_NAME_LENGTH,
    PANEL_WIDTH,
    has_time_of_day,
    uses_clock,
)
from statecls.report.common.signals import round_down, with_signals
from statecls.report.common.style import CONTRAST, INK, MUTED, RULE, Palette, label
from statecls.report.common.wording import clock, number, time_of_day

PAGE_SECONDS = 10.0
MOST_PAGE_CHANNELS = 24
"""The number of channels that a page has room for."""
PASSBAND = (0.5, 70.0)
"""The display filter, in Hz."""

_DPI = 120  # Lower than in other figures: pages are large, and the time to write them is by pixel.
_SETTLING_SECONDS = 2.0  # Read before a page, for the filter to settle.
_DRAWN_SFREQ = 250.0  # Faster channels are thinned to no less than this, after the filter.
_MAX_EXCURSION = 2.5  # Rows. A trace is clipped this far from its middle.
# The share of a row that the median channel's typical peak-to-peak amplitude fills.
_BASELINE_FILL = 0.6
_LOUD_FILL = 1.3  # The same limit for the page's own loudest seconds.
# Heights in inches.
_TRACES_HEIGHT = 2.4  # All channels together, as far as the limits of a row allow.
_ROW_HEIGHT_LIMITS = (0.155, 0.7)
_TITLE_HEIGHT, _STRIP_HEIGHT, _AXIS_HEIGHT = 0.3, 0.15, 0.26


class EEGPage(NamedTuple):
    """A page around the `moment` (in seconds) that it marks with a line.

    Unless it is `at_baseline_gain`, its gain is lowered as far as its own EEG needs. It starts
    about `lead_in` seconds before the moment.
    """

    title: str
    moment: float
    at_baseline_gain: bool = False
    lead_in: float = PAGE_SECONDS / 2


class _Trace(NamedTuple):
    """One channel's filtered samples, NaN where there is no signal."""

    name: str
    unit: str
    times: Array
    samples: Array


def eeg_pages_figure(
    recording: Recording,
    pages: Sequence[EEGPage],
    strips: Mapping[str, StateSequence],
    palette: Palette,
    *,
    marked: Collection[str] = (),
    baseline: Interval | None = None,
) -> Figure:
    """Draw pages of all the recording's channels, one below the other.

    Each page has the states of `strips` above it, by name. The `marked` channels' names stand out.
    The EEG in `baseline` sets the highest gain that a page may have.
    """
    row_height = float(np.clip(_TRACES_HEIGHT / len(recording.signals), *_ROW_HEIGHT_LIMITS))
    # Half a row is spare above the first channel and below the last.
    traces_height = row_height * (len(recording.signals) + 1)
    page_height = _TITLE_HEIGHT + _STRIP_HEIGHT * len(strips) + traces_height + _AXIS_HEIGHT
    figure = style.new_figure(page_height * len(pages), fitted=False)
    figure.set_dpi(_DPI)
    at_baseline = {}
    if baseline is not None:
        at_baseline = _row_ranges(_filtered_traces(recording, baseline), 0.5, _BASELINE_FILL)
    for i, page in enumerate(pages):
        span = _page_span(recording, page)
        traces = _filtered_traces(recording, span)
        ranges = _row_ranges(traces, 0.8, _LOUD_FILL)
        for unit, size in at_baseline.items():
            ranges[unit] = size if page.at_baseline_gain else max(size, ranges.get(unit, 0))
        gain_note = ", at the baseline's gain" if page.at_baseline_gain and at_baseline else ""

        sheet = _Sheet(figure, span, top=page_height * (len(pages) - i) - _TITLE_HEIGHT)
        sheet.text(LEFT_MARGIN, sheet.top + 0.11, page.title + gain_note)
        for name, states in strips.items():
            sheet.draw_strip(name, states, palette)
        sheet.draw_grid(recording, traces_height, page.moment)
        sheet.draw_traces(traces, ranges, row_height, marked)
        sheet.draw_calibration(ranges, row_height, traces_height)
    return style.styled(figure)


def _page_span(recording: Recording, page: EEGPage) -> Interval:
    """The page's 10 s, from a whole second and as far as possible within the recording."""
    latest_start = ceil(recording.duration - PAGE_SECONDS)
    start = max(min(round(page.moment - page.lead_in), latest_start), 0)
    return float(start), start + PAGE_SECONDS


class _Sheet:
    """The part of a figure that holds one page. `top` is where its next element goes, in inches."""

    def __init__(self, figure: Figure, span: Interval, top: float) -> None:
        self.figure, self.span, self.top = figure, span, top
        self.inches = figure.dpi_scale_trans

    def x(self, seconds: Any) -> Any:
        return LEFT_MARGIN + PANEL_WIDTH * (seconds - self.span[0]) / PAGE_SECONDS

    def text(self, x: float, y: float, text: str, color: str = INK, **options: Any) -> None:
        self.figure.text(x, y, text, color=color, va="center", transform=self.inches, **options)

    def line(self, x: Any, y: Any, **options: Any) -> None:
        self.figure.add_artist(Line2D(x, y, transform=self.inches, **options))

    def draw_strip(self, name: str, states: StateSequence, palette: Palette) -> None:
        """Draw the episodes as bars, each with the name of its state if that fits."""
        self.top -= _STRIP_HEIGHT
        middle = self.top + _STRIP_HEIGHT / 2
        self.text(LEFT_MARGIN - 0.17, middle, name, MUTED, ha="right")
        for start, end, state in states:
            left, right = self.x(max(start, self.span[0])), self.x(min(end, self.span[1]))
            if left < right and state != UNSCORED:
                bar = Rectangle((left, self.top), right - left, 0.94 * _STRIP_HEIGHT, lw=0)
                bar.set(facecolor=style.tint(palette[state]), transform=self.inches)
                self.figure.add_artist(bar)
                if right - left > 1.1:
                    self.text(left + 0.05, middle - 0.01, label(state, MAX_NAME_LENGTH))

    def draw_grid(self, recording: Recording, height: float, moment: float) -> None:
        """Draw a line at each second and at `moment`, and write the time below."""
        bottom, seconds = self.top - height, np.arange(self.span[0], self.span[1] + 0.5)
        lines = [[(x, bottom), (x, self.top)] for x in self.x(seconds)]
        self.figure.add_artist(LineCollection(lines, colors=RULE, lw=0.4, transform=self.inches))
        self.line([self.x(moment)] * 2, [bottom, self.top], color=CONTRAST, lw=1.2, label="moment")
        for second in seconds[::5]:
            from_start = clock(second) if uses_clock(recording) else f"{number(second)} s"
            text = time_of_day(recording, second) if has_time_of_day(recording) else from_start
            self.text(self.x(second), bottom - 0.11, text, MUTED, ha="center")

    def draw_traces(
        self,
        traces: Sequence[_Trace],
        ranges: Mapping[str, float],
        row_height: float,
        marked: Collection[str],
    ) -> None:
        for row, (name, unit, times, samples) in enumerate(traces, start=1):
            middle = self.top - row * row_height
            heights = np.clip(-samples / ranges.get(unit, np.inf), -_MAX_EXCURSION, _MAX_EXCURSION)
            # The outer channels must stay off the strips and the time axis.
            y = middle + row_height * np.clip(heights, row - len(traces) - 1, row)
            self.line(self.x(times), y, color=INK, lw=0.45, label=name, solid_joinstyle="bevel")
            colour = CONTRAST if name in marked else INK
            self.text(LEFT_MARGIN - 0.17, middle, label(name, MAX_NAME_LENGTH), colour, ha="right")
        rows = 1 + np.flatnonzero([trace.name in marked for trace in traces])
        x = np.full(len(rows), LEFT_MARGIN - 0.09)
        self.line(x, self.top - rows * row_height, color=CONTRAST, ls="", marker="o", ms=4)

    def draw_calibration(
        self, ranges: Mapping[str, float], row_height: float, height: float
    ) -> None:
        """Draw a bar of a round size for each unit, in the right margin from the bottom up."""
        x, bottom = LEFT_MARGIN + PANEL_WIDTH + 0.06, self.top - height
        for unit, size in ranges.items():
            value = round_down(0.5 * size / row_height)  # At most half an inch.
            length = row_height * value / size
            self.line([x, x], [bottom, bottom + length], color=INK, lw=1.2, label="calibration")
            text = f"{value:g} {style.unit_label(unit, 'a.u.', 5)}"
            self.text(x + 0.05, bottom + length / 2, text.replace(" ", "\n", len(text) > 9), MUTED)
            bottom += length + 0.2


def _filtered_traces(recording: Recording, span: Interval) -> list[_Trace]:
    """Read and filter each channel.

    The filter runs forwards only, so that a seizure does not seem to start before it does.
    """
    start, traces = max(span[0] - _SETTLING_SECONDS, 0), {}
    for group in alike_signals(recording.signals):
        channels = with_signals(recording, [recording.signals[i] for i in group])
        sfreq, samples = channels.sfreq, channels.get_data(start, span[1])
        times = (round(start * sfreq) + np.arange(samples.shape[1])) / sfreq
        if samples.size:
            filled = np.array([interpolate_nans(row) for row in samples])
            filtered = causal_band_pass(filled - filled[:, :1], sfreq, *PASSBAND)
            samples = np.where(np.isfinite(samples), filtered, np.nan)
        shown = slice(np.searchsorted(times, span[0]), None, max(floor(sfreq / _DRAWN_SFREQ), 1))
        for i, signal, row in zip(group, channels.signals, samples, strict=True):
            traces[i] = _Trace(signal.name, signal.unit, times[shown], row[shown])
    return [traces[i] for i in sorted(traces)]


def _row_ranges(traces: Sequence[_Trace], quantile: float, fill: float) -> dict[str, float]:
    """For each unit that has a live channel, the range of values that one row should span.

    A channel's amplitude is that `quantile` of its peak-to-peak values in each second. The median
    channel's amplitude then takes up the share `fill` of a row.
    """
    amplitudes: dict[str, list[float]] = {}
    for _, unit, times, samples in traces:
        if samples.size:
            firsts = np.flatnonzero(np.diff(np.floor(times), prepend=-1))
            ranges = np.fmax.reduceat(samples, firsts) - np.fmin.reduceat(samples, firsts)
            if (live := np.sort(ranges[ranges > 0])).size:
                # This is `np.quantile`, which takes ten times as long for so few values.
                amplitude = np.interp(quantile * (live.size - 1), np.arange(live.size), live)
                amplitudes.setdefault(unit, []).append(amplitude)
    return {unit: float(np.median(values)) / fill for unit, values in amplitudes.items()}
