"""The signal, its states and their probabilities, on one time axis."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls._core.states import ONSET, StateSequence
from statecls._core.types import Interval
from statecls.analysis.seizures.channels import ranked_channels
from statecls.errors import InputError
from statecls.evaluation.scores import exported_states
from statecls.models.decoding import Decoding
from statecls.report.common import style
from statecls.report.common.envelope import window_peaks
from statecls.report.common.panels import (
    MAX_NAME_LENGTH,
    PIXEL_COLUMNS,
    STRIP_HEIGHT,
    draw_gaps,
    draw_legend,
    draw_states,
    draw_strips,
    draw_time_axis,
    gaps_within,
    has_time_of_day,
    name_rows,
    stacked_panels,
    uses_clock,
)
from statecls.report.common.signals import choose_channels, draw_signals, signals_height
from statecls.report.common.style import MUTED, Palette, label
from statecls.report.common.wording import number

MOST_CHANNELS = 4
"""The number of channels that a trace shows, unless others are asked for."""

_PROBABILITY_HEIGHT = 0.23  # Inches, for the probability of one state.


def plot_decoding(decoding: Decoding) -> Figure:
    """Plot the EEG shaded by predicted state, with the probability of each state below it.

    Strips above the EEG show the predicted states and, if the recording has any, its labels.
    The four channels that are most involved in the seizures are drawn, each on its own scale, as
    the minimum and maximum in each pixel column. `decoding.plot` draws the same figure for any
    channels and span of time.

    Parameters
    ----------
    decoding
        The prediction for one recording, as `statecls.classify` returns it.

    Returns
    -------
    Figure
        A matplotlib figure, which can be saved with its `savefig` method.
    """
    check_decoding(decoding)
    return trace_figure(decoding, palette_of([decoding]))


def check_decoding(decoding: object) -> None:
    """Refuse anything but one `Decoding`. The usual mistake is to pass a list of them."""
    if not isinstance(decoding, Decoding):
        raise InputError(
            f"Expected one Decoding and got a {type(decoding).__name__}: "
            "pass one item of a list of them, such as evaluation.decodings[0]."
        )


def palette_of(decodings: Iterable[Decoding]) -> Palette:
    """Colours for every state that is predicted, possible or labelled."""
    return style.state_colours(
        state
        for decoding in decodings
        for state in (
            *decoding.states.states,
            *decoding.posteriors.columns,
            *decoding.recording.events.states,
        )
    )


def state_strips(decoding: Decoding) -> dict[str, StateSequence]:
    """The labels, if there are any, and the predicted states, by the name of their strip."""
    labels = decoding.recording.events
    return ({"Labelled": labels} if len(labels) else {}) | {"Predicted": exported_states(decoding)}


def trace_channels(decoding: Decoding, span: Interval | None = None) -> tuple[Recording, str]:
    """The channels that matter within `span`, and a phrase that says how they were chosen."""
    recording, total = decoding.recording, len(decoding.recording.signals)
    if total <= MOST_CHANNELS:
        return recording, ""
    ranked = ranked_channels(decoding, span or (0.0, recording.duration))
    how = "spread over the montage"
    if ranked:
        how = "the most involved" if len(ranked) >= MOST_CHANNELS else "with all involved ones"
    shown = choose_channels(recording, MOST_CHANNELS, ranked)
    return shown, f"{MOST_CHANNELS} of {total} channels, {how}"


def trace_figure(
    decoding: Decoding,
    palette: Palette,
    span: Interval | None = None,
    shown: Recording | None = None,
    ax: Axes | None = None,
) -> Figure:
    """What `plot_decoding` draws, for any `span` and for the channels of `shown`."""
    shown, note = trace_channels(decoding, span) if shown is None else (shown, "")
    span, strips = span or (0.0, shown.duration), state_strips(decoding)
    n_states = decoding.posteriors.shape[1]
    heights = [STRIP_HEIGHT * len(strips), signals_height(shown)]
    if n_states:
        heights.append(_PROBABILITY_HEIGHT * n_states)
    figure, panels = stacked_panels(heights, span, ax, axis_lines=1 + has_time_of_day(shown))

    draw_strips(panels[0], strips, palette, span)
    rows = (0, len(shown.signals))
    draw_states(panels[1], strips["Predicted"], palette, span, rows, shading=True)
    draw_signals(panels[1], shown, span)
    if n_states:
        _draw_posteriors(panels[2], decoding, palette, span)
    draw_gaps(panels, gaps := gaps_within(shown, span))
    draw_time_axis(panels[-1], span, as_clock=uses_clock(shown), clock_of=shown)
    draw_legend(figure, strips.values(), palette, span, gaps=bool(gaps), ax=ax)
    if note and ax is None:
        figure.text(0.01, 0.07 / figure.get_figheight(), note, color=MUTED)
    return style.styled(figure, ax)


def trace_legend(decodings: Sequence[Decoding]) -> str:
    """How to read the traces of `decodings`, for a caption."""
    text = (
        "The signal is unfiltered and shaded by the predicted state. Each channel has its own "
        "scale bar, and rare extreme peaks are clipped."
    )
    if any(not signal.unit for decoding in decodings for signal in decoding.recording.signals):
        text += " A scale in a.u. means that the unit is unknown."
    if any(_merges_onset(decoding) for decoding in decodings):
        text += " Onset counts as ictal where it leads into a seizure, and otherwise as interictal."
    if all(decoding.posteriors.columns.empty for decoding in decodings):
        return f"{text} The model gives no probabilities."
    return (
        f"{text} The bottom rows show each state's probability from 0 to 1; "
        "where windows share a pixel, the highest."
    )


def channels_fact(recording: Recording) -> str:
    """For a page's header: the channels' names if a trace shows them all, else their number."""
    names = recording.channels
    return ", ".join(names) if len(names) <= MOST_CHANNELS else number(len(names))


def _merges_onset(decoding: Decoding) -> bool:
    return ONSET in decoding.states.states and ONSET not in decoding.recording.events.states


def _draw_posteriors(axes: Axes, decoding: Decoding, palette: Palette, span: Interval) -> None:
    """Draw each state's probability as a filled step curve in a row of its own."""
    table = decoding.posteriors
    onsets, values = table.index.to_numpy(dtype=float), table.to_numpy(dtype=float)
    edges, peaks = window_peaks(onsets, decoding.window, values, span, PIXEL_COLUMNS)
    for row, state in enumerate(table.columns):
        # Equal columns are drawn as one step. Most of a long recording then takes few vertices.
        levels = peaks[:, row].round(2)
        firsts = np.flatnonzero(np.diff(levels, prepend=np.inf))
        times = np.repeat(np.r_[edges[firsts], edges[-1]], 2)[1:-1]
        tops = row + 0.95 - 0.8 * np.repeat(levels[firsts], 2)
        axes.fill_between(times, row + 0.95, tops, color=palette[state], linewidth=0.4)
    name_rows(axes, [f"P({label(state, MAX_NAME_LENGTH - 2)})" for state in table.columns])
