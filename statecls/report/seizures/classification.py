"""The report on one decoded recording."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, UNSCORED
from statecls._core.types import Interval, PathLike
from statecls._runtime.files import refuse_overwrite
from statecls.analysis.seizures.episodes import EpisodeSummary, summarise_episodes
from statecls.evaluation.scores import predicted_durations
from statecls.models.decoding import Decoding
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.panels import uses_clock
from statecls.report.common.style import Palette
from statecls.report.common.wording import clock, count, listed, number, percent, timespan
from statecls.report.seizures import trace
from statecls.report.seizures.durations import duration_blocks, duration_figure

_MAX_CLOSE_UPS = 12
_MIN_MARGIN = 20.0  # Seconds of EEG on each side of a close-up.
_MARGIN_SHARE = 0.2  # The margin of a long close-up, as a share of its duration.
_MAX_SUPPRESSION_SHOWN = 180.0  # Seconds, so that a long suppression does not dwarf its seizure.


def classification_report(
    decoding: Decoding, path: PathLike, *, model: str, notes: Sequence[str] = ()
) -> None:
    """Write the report on one recording, as a single HTML file.

    It has a summary, the whole trace, close-ups of the seizures, the table of episodes, and the
    distribution of each state's durations.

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
    """
    trace.check_decoding(decoding)
    refuse_overwrite([path], decoding.recording.files)
    states, summary = decoding.states.merge_onset(), summarise_episodes(decoding)
    durations = predicted_durations([decoding], [states])
    recording, palette = decoding.recording, trace.palette_of([decoding])
    histograms = duration_figure([states], durations, palette, decoding.window)
    sections = [
        Section("Summary", [_summary_text(recording, summary), _overview(decoding, palette)]),
        Section("Seizures", [*_seizure_table(decoding), *_close_ups(decoding, summary, palette)]),
        Section("Episodes", _episode_table(recording, summary.episodes, palette)),
        Section("Durations", duration_blocks(histograms, durations, palette, [states])),
    ]
    Page(
        title=f"Brain states in {decoding.name}",
        sections=[section for section in sections if section.blocks],
        facts=_facts(decoding, model),
        key_figures=_key_figures(decoding, summary),
        notices=notes,
    ).write(path)


def _facts(decoding: Decoding, model: str) -> dict[str, str]:
    recording = decoding.recording
    rates = sorted({signal.sfreq for signal in recording.signals})
    facts = {} if decoding.patient == decoding.name else {"Patient": decoding.patient}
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


def _summary_text(recording: Recording, summary: EpisodeSummary) -> str:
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
    if uses_clock(recording):
        return f"from {clock(start)} to {clock(end)}"
    return f"from {number(start)} to {number(end)}\N{NO-BREAK SPACE}s"


def _overview(decoding: Decoding, palette: Palette) -> Picture:
    caption = f"{trace.channels_shown(decoding.recording)} {trace.trace_legend([decoding])}"
    alt = f"The EEG of {decoding.name} over time, shaded by predicted state"
    return Picture(trace.trace_figure(decoding, palette), "The whole recording", caption, alt)


def _close_ups(decoding: Decoding, summary: EpisodeSummary, palette: Palette) -> list[Block]:
    """A trace of each of the longest seizures, with the start of the suppression after it."""
    recording, n_seizures = decoding.recording, len(summary.of_state(ICTAL))
    blocks: list[Block] = []
    if n_seizures > _MAX_CLOSE_UPS:
        blocks.append(
            f"Shown are the {_MAX_CLOSE_UPS} longest of the {n_seizures:,} seizures, "
            "in order of time."
        )
    for i, seizure in summary.longest_seizures(_MAX_CLOSE_UPS).iterrows():
        end = seizure["onset"] + seizure["duration"]
        title = f"Seizure {i + 1}, {_time_range_text(recording, seizure)}"
        caption = f"It lasts {_duration_text(seizure)}"
        if (suppression := summary.suppression_after(seizure)) is not None:
            caption += f", and the suppression after it {_duration_text(suppression)}"
            end += min(suppression["duration"], _MAX_SUPPRESSION_SHOWN)
        span = _with_margins(recording, (seizure["onset"], end))
        if span == (0.0, recording.duration):
            blocks.append(f"{title}, fills most of the figure above. {caption}.")
        else:
            shown = _with_involved_channels(decoding, decoding.seizures["channels"][i])
            if shown is not decoding:
                caption += ". Shown are the channels that are most involved"
            figure = trace.trace_figure(shown, palette, span)
            blocks.append(Picture(figure, title, f"{caption}.", f"Close-up of the EEG. {title}"))
    return blocks


def _with_involved_channels(decoding: Decoding, channels: str) -> Decoding:
    """If a trace cannot show every channel, keep the first of `channels`, the most involved."""
    recording = decoding.recording
    names = [name for name in channels.split(",") if name in recording.channels]
    if len(recording.signals) <= trace.MOST_CHANNELS or not names:
        return decoding
    return replace(decoding, recording=recording.pick(names[: trace.MOST_CHANNELS]))


def _seizure_table(decoding: Decoding) -> list[Block]:
    seizures = decoding.seizures
    if seizures.empty:
        return []
    # A censored suppression of 0 s says nothing, so it is shown as a dash and not as "≥ 0".
    frame = seizures.assign(
        number=np.arange(len(seizures)) + 1,
        suppression=seizures["suppression"].mask(
            seizures["suppression_censored"] & (seizures["suppression"] == 0)
        ),
    )
    columns = [
        Column("number", "No."),
        Column("onset", "Start", "h:mm:ss", format=clock)
        if uses_clock(decoding.recording)
        else Column("onset", "Start", "s", 1),
        Column("duration", "Duration", "s", 1, at_least="censored"),
        Column("confidence", "Confidence", digits=2),
        Column("channels", "Channels", format=_abbreviate_channels),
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
    return [Table(frame, columns, "Detected seizures", caption)]


def _abbreviate_channels(channels: str) -> str:
    names = channels.split(",")
    more = len(names) - trace.MOST_CHANNELS
    return ", ".join(names[: trace.MOST_CHANNELS]) + (f" and {more} more" if more > 0 else "")


def _with_margins(recording: Recording, span: Interval) -> Interval:
    margin = max(_MIN_MARGIN, _MARGIN_SHARE * (span[1] - span[0]))
    return max(0.0, span[0] - margin), min(recording.duration, span[1] + margin)


def _episode_table(recording: Recording, episodes: pd.DataFrame, palette: Palette) -> list[Block]:
    if episodes.empty:
        return []
    frame = episodes.assign(
        number=np.arange(len(episodes)) + 1, end=episodes["onset"] + episodes["duration"]
    )
    columns = [
        Column("number", "No."),
        Column("state", "State", colours=palette),
        *([Column("onset", "Start", "h:mm:ss", format=clock)] if uses_clock(recording) else []),
        Column("onset", "Start", "s", 1),
        Column("end", "End", "s", 1),
        Column("duration", "Duration", "s", 1),
        Column("censored", "Censored", format=lambda censored: "yes" if censored else ""),
    ]
    caption = (
        "A seizure is timed from its onset. A censored episode meets the start or end of the "
        "recording, a gap or unscored time: it lasted at least that long."
    )
    return [Table(frame, columns, "Predicted episodes", caption)]
