"""The report on one decoded recording."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL, UNSCORED
from statecls._core.types import Interval, PathLike
from statecls._runtime.files import refuse_overwrite
from statecls.analysis.seizures.episodes import EpisodeSummary, summarise_episodes
from statecls.evaluation.scores import predicted_durations
from statecls.models.decoding import Decoding
from statecls.models.seizures.near_misses import MIN_CONFIDENCE
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.panels import has_time_of_day, uses_clock
from statecls.report.common.style import Palette
from statecls.report.common.wording import (
    clock,
    count,
    first_channels,
    listed,
    number,
    percent,
    time_of_day,
    timespan,
)
from statecls.report.seizures import pages, trace
from statecls.report.seizures.durations import duration_blocks, duration_figure

_MAX_SHOWN_SEIZURES = 6
_MAX_NEAR_MISSES = 3
_MIN_FITTED_EPISODES = 3
_MAX_CLOSE_UP_SHARE = 0.6  # A close-up of more of the recording would only repeat the overview.
_MIN_MARGIN = 20.0  # Seconds of EEG on each side of a close-up.
_MARGIN_SHARE = 0.2  # The margin of a long close-up, as a share of its duration.
_MAX_SUPPRESSION_SHOWN = 180.0  # Seconds, so that a long suppression does not dwarf its seizure.


def classification_report(
    decoding: Decoding,
    path: PathLike,
    *,
    model: str,
    notes: Sequence[str] = (),
    figures: bool = False,
) -> None:
    """Write the report on one recording, as a single HTML file.

    It has a summary, the whole trace, a close-up and EEG pages of the seizures, and the table of
    episodes. With enough episodes, it adds the distribution of each state's durations. If no
    seizure was found, it shows the near misses.

    Parameters
    ----------
    decoding
        The prediction for the recording, as `statecls.classify` returns it.
    path
        The HTML file to write. It may not be one of the recording's own files.
    model
        A description of the model for the reader, such as `"default"`.
    notes
        Warnings from the run, which are shown at the top.
    figures
        Whether to also write each figure as a PNG file, in the folder `figures` beside `path`.
    """
    trace.check_decoding(decoding)
    refuse_overwrite([path], decoding.recording.files)
    summary = summarise_episodes(decoding)
    recording, palette = decoding.recording, trace.palette_of([decoding])
    sections = [
        Section("Summary", [_summary_text(decoding, summary), _overview(decoding, palette)]),
        Section("Seizures", _seizure_blocks(decoding, summary, palette)),
        Section("Near misses", _near_miss_blocks(decoding, summary, palette)),
        Section("Episodes", _episode_table(recording, summary.episodes, palette)),
        Section("Durations", _duration_blocks(decoding, palette)),
    ]
    facts = _facts(decoding, model)
    if summary.looked_for_seizures:
        facts["After"] = "Grigorovsky et al. 2020 (the four states, and their durations)"
    Page(
        title=f"Brain states in {decoding.name}",
        sections=sections,
        facts=facts,
        key_figures=_key_figures(decoding, summary),
        notices=notes,
    ).write(path, figures=figures)


def _facts(decoding: Decoding, model: str) -> dict[str, str]:
    recording = decoding.recording
    rates = sorted({signal.sfreq for signal in recording.signals})
    facts = {} if decoding.patient == decoding.name else {"Patient": decoding.patient}
    if recording.start_time is not None:
        facts["Starts at"] = time_of_day(recording, 0)
    return facts | {
        "Model": model,
        "Channels": trace.channels_fact(recording),
        "Sampling": f"{listed(f'{rate:g}' for rate in rates)} Hz",
        "Windows": f"{decoding.window:g} s",
    }


def _key_figures(decoding: Decoding, summary: EpisodeSummary) -> list[KeyFigure]:
    segments = decoding.recording.segments
    detail = f"in {len(segments):,} segments" if len(segments) > 1 else "without gaps"
    figures = [KeyFigure("Recorded", timespan(summary.recorded_seconds), detail)]
    if summary.looked_for_seizures:
        figures.append(KeyFigure("Seizures", number(len(summary.of_state(ICTAL))), "detected"))
        names = {ICTAL: "Time in seizure", POSTICTAL: "Time in suppression"}
    else:
        names = {state: state for state in decoding.states.states}
    for state, name in names.items():
        share = f"{percent(summary.share_in(state))} of the recording"
        figures.append(KeyFigure(name, timespan(summary.seconds_in(state)), share))
    return figures


def _summary_text(decoding: Decoding, summary: EpisodeSummary) -> str:
    recording = decoding.recording
    decoded_states = [state for state in summary.episodes["state"].unique() if state != UNSCORED]
    if not decoded_states:
        return "No window holds a usable signal, so no state was decoded."
    if summary.looked_for_seizures:
        nouns = {ICTAL: "seizure", POSTICTAL: "postictal suppression"}
    else:
        nouns = {state: f"{state} episode" for state in decoded_states}
    first, *others = (
        _describe_episodes(recording, summary.of_state(state), noun)
        for state, noun in nouns.items()
    )
    sentences = [f"The model found {first}.", *(f"It found {found}." for found in others)]
    has_confidence = {INTERICTAL, ICTAL} <= set(decoding.posteriors.columns)
    if has_confidence and summary.of_state(ICTAL).empty and decoding.near_misses.empty:
        sentences.append(f"No stretch came close: none reached a confidence of {MIN_CONFIDENCE:g}.")
    if unscored := summary.seconds_in(UNSCORED):
        sentences.append(f"For {timespan(unscored)} there is no usable signal: it is unscored.")
    return " ".join(sentences)


def _describe_episodes(recording: Recording, episodes: pd.DataFrame, noun: str) -> str:
    """A phrase such as "3 seizures, lasting from 12 s to 40 s"."""
    if episodes.empty:
        return f"no {noun}"
    found = count(len(episodes), noun)
    if len(episodes) == 1:
        only = episodes.iloc[0]
        return f"{found} of {_duration_text(only)}, {_time_range_text(recording, only)}"
    by_duration = episodes.sort_values("duration")
    shortest, longest = _duration_text(by_duration.iloc[0]), _duration_text(by_duration.iloc[-1])
    lengths = f"{shortest} each" if shortest == longest else f"from {shortest} to {longest}"
    return f"{found}, lasting {lengths}"


def _duration_text(episode: pd.Series) -> str:
    return f"{'at least ' if episode['censored'] else ''}{timespan(episode['duration'])}"


def _time_range_text(recording: Recording, episode: pd.Series) -> str:
    start, end = episode["onset"], episode["onset"] + episode["duration"]
    text = f"from {number(start)} to {number(end)}\N{NO-BREAK SPACE}s"
    if uses_clock(recording):
        text = f"from {clock(start)} to {clock(end)}"
    if has_time_of_day(recording):
        text += f" ({time_of_day(recording, start)} to {time_of_day(recording, end)} by the clock)"
    return text


def _overview(decoding: Decoding, palette: Palette) -> Picture:
    figure, caption = trace.trace_figure(decoding, palette), trace.trace_legend([decoding])
    alt = f"The EEG of {decoding.name} over time, shaded by predicted state"
    return Picture(figure, "The whole recording", caption, alt, "overview")


def _seizure_blocks(decoding: Decoding, summary: EpisodeSummary, palette: Palette) -> list[Block]:
    """The table of all seizures, and a close-up and EEG pages of the longest ones."""
    states = decoding.states.merge_onset()
    spans = states.intervals(ICTAL)
    if not spans:
        return []
    blocks: list[Block] = [_seizure_table(decoding), pages.HOW_TO_READ]
    if len(spans) > _MAX_SHOWN_SEIZURES:
        blocks.append(
            f"Shown are the {_MAX_SHOWN_SEIZURES} longest of the {len(spans):,} seizures, in order "
            "of time. To page through all of them, use statecls review."
        )
    for i, seizure in summary.longest_seizures(_MAX_SHOWN_SEIZURES).iterrows():
        title, name = f"Seizure {i + 1}, page by page", f"seizure_{i + 1}_pages"
        blocks += [
            _close_up(decoding, summary, seizure, i + 1, palette),
            pages.seizure_pages(decoding, states, spans[i], palette, title=title, name=name),
        ]
    return blocks


def _close_up(
    decoding: Decoding, summary: EpisodeSummary, seizure: pd.Series, place: int, palette: Palette
) -> Block:
    """A trace of a seizure and the start of its suppression, unless the overview shows as much."""
    recording, end = decoding.recording, seizure["onset"] + seizure["duration"]
    title = f"Seizure {place}, {_time_range_text(recording, seizure)}"
    caption = f"It lasts {_duration_text(seizure)}"
    if (suppression := summary.suppression_after(seizure)) is not None:
        caption += f", and the suppression after it {_duration_text(suppression)}"
        end += min(suppression["duration"], _MAX_SUPPRESSION_SHOWN)
    span = _with_margins(recording, (seizure["onset"], end))
    if span[1] - span[0] >= _MAX_CLOSE_UP_SHARE * recording.duration:
        return f"{title}, is shown in the figure of the whole recording. {caption}."
    figure, alt = trace.trace_figure(decoding, palette, span), f"Close-up of the EEG. {title}"
    return Picture(figure, title, f"{caption}.", alt, f"seizure_{place}")


def _near_miss_blocks(decoding: Decoding, summary: EpisodeSummary, palette: Palette) -> list[Block]:
    """If no seizure was found, a table of the strongest stretches and a page of each."""
    misses = decoding.near_misses.head(_MAX_NEAR_MISSES)
    if misses.empty or len(summary.of_state(ICTAL)):
        return []
    columns = [
        Column("number", "No."),
        *_start_columns(decoding.recording),
        Column("duration", "Duration", "s", 1),
        Column("confidence", "Confidence", digits=2),
    ]
    caption = (
        "These stretches came closest to being reported as seizures. With the default model, a "
        "higher --sensitivity reports weaker candidates."
    )
    frame = misses.assign(number=misses.index + 1)
    blocks: list[Block] = [Table(frame, columns, "Near misses", caption), pages.HOW_TO_READ]
    for i, miss in misses.iterrows():
        title, name = f"Near miss {i + 1}", f"near_miss_{i + 1}"
        blocks.append(pages.near_miss_page(decoding, miss, palette, title=title, name=name))
    return blocks


def _duration_blocks(decoding: Decoding, palette: Palette) -> list[Block]:
    """Nothing unless a state has a gamma fit: a few durations are best read from the episodes."""
    states = decoding.states.merge_onset()
    if states.episodes["state"].value_counts().max() < _MIN_FITTED_EPISODES:
        return []
    durations = predicted_durations([decoding], [states])
    if durations["shape"].isna().all():
        return []
    histograms = duration_figure([states], durations, palette, decoding.window)
    return duration_blocks(histograms, durations, palette, [states])


def _start_columns(recording: Recording) -> list[Column]:
    """The `onset` of a table's rows, from the start of the recording and by the clock."""
    columns = [Column("onset", "Start", "s", 1)]
    if uses_clock(recording):
        columns = [Column("onset", "Start", "h:mm:ss", format=clock)]
    if recording.start_time is not None:
        columns.append(Column("onset", "Clock", format=partial(time_of_day, recording)))
    return columns


def _seizure_table(decoding: Decoding) -> Table:
    seizures = decoding.seizures
    # A censored suppression of 0 s says nothing, so it is shown as a dash and not as "≥ 0".
    frame = seizures.assign(
        number=np.arange(len(seizures)) + 1,
        suppression=seizures["suppression"].mask(
            seizures["suppression_censored"] & (seizures["suppression"] == 0)
        ),
    )
    columns = [
        Column("number", "No."),
        *_start_columns(decoding.recording),
        Column("duration", "Duration", "s", 1, at_least="censored"),
        Column("confidence", "Confidence", digits=2),
        Column("channels", "Channels", format=partial(first_channels, most=trace.MOST_CHANNELS)),
        Column("suppression", "Suppression", "s", 1, at_least="suppression_censored"),
    ]
    frame["suppression_censored"] &= frame["suppression"].notna()
    caption = "Confidence ranks the seizures, and is not a calibrated probability."
    if seizures["suppression_share"].notna().any():
        columns += [
            Column("suppression_share", "Channels suppressed", format=percent),
            Column("suppression_amplitude", "Amplitude", "µV", 1),
        ]
        caption += (
            " A channel counts as suppressed if its amplitude at 4-13 Hz is under 55 % of its "
            "baseline. The amplitude shown is peak to peak, in those channels."
        )
    return Table(frame, columns, "Detected seizures", caption)


def _with_margins(recording: Recording, span: Interval) -> Interval:
    margin = max(_MIN_MARGIN, _MARGIN_SHARE * (span[1] - span[0]))
    return max(0.0, span[0] - margin), min(recording.duration, span[1] + margin)


def _episode_table(recording: Recording, episodes: pd.DataFrame, palette: Palette) -> list[Block]:
    if len(episodes) < 2:
        return []
    frame = episodes.assign(
        number=np.arange(len(episodes)) + 1, end=episodes["onset"] + episodes["duration"]
    )
    columns = [
        Column("number", "No."),
        Column("state", "State", colours=palette),
        *_start_columns(recording),
        *([Column("onset", "Start", "s", 1)] if uses_clock(recording) else []),
        Column("end", "End", "s", 1),
        Column("duration", "Duration", "s", 1),
        Column("censored", "Censored", format=lambda censored: "yes" if censored else ""),
    ]
    caption = (
        "A seizure is timed from its onset. A censored episode meets the start or end of the "
        "recording, a gap or unscored time: it lasted at least that long."
    )
    return [Table(frame, columns, "Predicted episodes", caption)]
