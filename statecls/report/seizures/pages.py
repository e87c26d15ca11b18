"""The EEG pages on which a reader checks a seizure or a near miss."""

from collections.abc import Sequence

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import POSTICTAL, TIME_TOLERANCE, StateSequence, blind_edges
from statecls._core.types import Interval
from statecls.analysis.seizures.channels import baseline_span, involved_channels
from statecls.models.decoding import Decoding
from statecls.report.common.eeg_pages import (
    MOST_PAGE_CHANNELS,
    PAGE_SECONDS,
    PASSBAND,
    EEGPage,
    eeg_pages_figure,
)
from statecls.report.common.page import Picture
from statecls.report.common.panels import moment_text
from statecls.report.common.signals import choose_channels
from statecls.report.common.style import Palette
from statecls.report.common.wording import listed, number
from statecls.report.seizures.trace import state_strips

HOW_TO_READ = (
    f"An EEG page shows {PAGE_SECONDS:g} s in the file's montage, filtered to "
    f"{PASSBAND[0]:g}–{PASSBAND[1]:g} Hz, with negative up. Its channels share one gain, which the "
    "bar on the right gives, and large waves are clipped. ● marks the channels whose amplitude "
    "rises most in the event."
)


def seizure_pages(
    decoding: Decoding,
    states: StateSequence,
    seizure: Interval,
    palette: Palette,
    *,
    title: str,
    name: str,
) -> Picture:
    """Pages at the onset and offset of a `seizure` in `states`, and at its suppression's end."""
    recording, (onset, offset) = decoding.recording, seizure
    suppression_end = next(
        (b for a, b in states.intervals(POSTICTAL) if abs(a - offset) <= TIME_TOLERANCE), None
    )
    edges = {"onset": onset, "offset": offset}
    if suppression_end is not None:
        edges["end of the suppression"] = suppression_end
    pages = [
        EEGPage(
            _edge_title(recording, states, edge, moment),
            moment,
            at_baseline_gain=suppression_end is not None and edge != "onset",
        )
        for edge, moment in edges.items()
    ]
    caption = f"The {listed(edges)}."
    return _picture(decoding, seizure, pages, palette, title=title, caption=caption, name=name)


def near_miss_page(
    decoding: Decoding, miss: pd.Series, palette: Palette, *, title: str, name: str
) -> Picture:
    """A page of a row of `Decoding.near_misses`, that starts 2 s before it."""
    span = (miss["onset"], miss["onset"] + miss["duration"])
    page = EEGPage(f"From {moment_text(decoding.recording, span[0])}", span[0], lead_in=2.0)
    caption = f"Its confidence is {number(miss['confidence'], 2)}."
    return _picture(decoding, span, [page], palette, title=title, caption=caption, name=name)


def _edge_title(recording: Recording, states: StateSequence, edge: str, moment: float) -> str:
    when = moment_text(recording, moment)
    if not any(abs(blind_edges(states) - moment) <= TIME_TOLERANCE):
        return f"{edge.capitalize()} at {when}"
    return f"{edge.capitalize()} not seen: cut off at {when}"


def _picture(
    decoding: Decoding,
    event: Interval,
    pages: Sequence[EEGPage],
    palette: Palette,
    *,
    title: str,
    caption: str,
    name: str,
) -> Picture:
    involved, n_channels = involved_channels(decoding, event), len(decoding.recording.signals)
    figure = eeg_pages_figure(
        choose_channels(decoding.recording, MOST_PAGE_CHANNELS, involved),
        pages,
        state_strips(decoding),
        palette,
        marked=involved if n_channels > 1 else (),
        baseline=baseline_span(decoding, event),
    )
    if n_channels > MOST_PAGE_CHANNELS:
        caption += (
            f" Shown are {MOST_PAGE_CHANNELS} of the {n_channels} channels, among them the most "
            "involved."
        )
    return Picture(figure, title, caption, f"Pages of EEG. {title}", name)
