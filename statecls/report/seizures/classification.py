"""The report on one decoded recording."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, STATES, TIME_TOLERANCE, UNSCORED
from statecls._core.types import Interval, PathLike
from statecls._runtime.files import refuse_overwrite
from statecls.evaluation.intervals import seconds_in
from statecls.evaluation.scores import predicted_durations
from statecls.models.decoding import Decoding
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.panels import uses_clock
from statecls.report.common.style import Palette
from statecls.report.common.wording import clock, count, listed, number, percent, timespan
from statecls.report.seizures import trace
from statecls.report.seizures.durations import duration_blocks, duration_figure

_MOST_CLOSE_UPS = 12
_MARGIN = 20.0
_LONGEST_AFTERMATH = 180.0


def classification_report(
    decoding: Decoding, path: PathLike, *, model: str, notes: Sequence[str] = ()
) -> None:
    """Write one HTML file: summary, trace, close-ups of the seizures, episodes and durations.

    Parameters
    ----------
    model
        Describes the model to the reader, such as `"default"`.
    notes
        Warnings from the run, shown at the top.
    """
    trace.check_decoding(decoding)
    refuse_overwrite([path], decoding.recording.files)
    states, palette = decoding.states.merge_onset(), trace.palette_of([decoding])
    episodes, durations = states.episodes, predicted_durations([decoding], [states])
    histograms = duration_figure([states], durations, palette, decoding.window)
    sections = [
        Section("Summary", [*_summary(decoding, episodes), _overview(decoding, palette)]),
        Section("Seizures", [*_seizure_table(decoding), *_close_ups(decoding, episodes, palette)]),
        Section("Episodes", _episode_table(decoding.recording, episodes, palette)),
        Section("Durations", duration_blocks(histograms, durations, palette, [states])),
    ]
    Page(
        title=f"Brain states in {decoding.name}",
        sections=[section for section in sections if section.blocks],
        facts=_facts(decoding, model),
        key_figures=_key_figures(decoding, episodes),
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


def _of(episodes: pd.DataFrame, state: str) -> pd.DataFrame:
    return episodes[episodes["state"] == state]


def _looks_for_seizures(decoding: Decoding, episodes: pd.DataFrame) -> bool:
    """False without signal, or if the model knows other states: "no seizure" would mislead."""
    decoded = set(episodes["state"]) - {UNSCORED}
    return bool(decoded and set(STATES) & {*decoded, *decoding.posteriors.columns})


def _key_figures(decoding: Decoding, episodes: pd.DataFrame) -> list[KeyFigure]:
    segments = decoding.recording.segments
    recorded = seconds_in(segments)
    detail = f"in {len(segments):,} segments" if len(segments) > 1 else "without gaps"
    figures = [KeyFigure("Recorded", timespan(recorded), detail)]
    if _looks_for_seizures(decoding, episodes):
        figures.append(KeyFigure("Seizures", number(len(_of(episodes, ICTAL))), "detected"))
        names = {ICTAL: "Time in seizure", POSTICTAL: "Time in suppression"}
    else:
        names = {state: state for state in decoding.states.states}
    for state, name in names.items():
        seconds = _of(episodes, state)["duration"].sum()
        share = f"{percent(seconds / recorded)} of the recording"
        figures.append(KeyFigure(name, timespan(seconds), share))
    return figures


def _summary(decoding: Decoding, episodes: pd.DataFrame) -> list[str]:
    decoded = episodes[episodes["state"] != UNSCORED]
    if decoded.empty:
        return ["No window holds a usable signal, so no state was decoded."]
    if _looks_for_seizures(decoding, episodes):
        kinds = {ICTAL: "seizure", POSTICTAL: "postictal suppression"}
    else:
        kinds = {state: f"{state} episode" for state in decoded["state"].unique()}
    first, *others = (_found(decoding.recording, _of(episodes, s), kinds[s]) for s in kinds)
    sentences = [f"The model found {first}.", *(f"It found {found}." for found in others)]
    if unscored := _of(episodes, UNSCORED)["duration"].sum():
        sentences.append(f"For {timespan(unscored)} there is no usable signal: it is unscored.")
    return [" ".join(sentences)]


def _found(recording: Recording, episodes: pd.DataFrame, noun: str) -> str:
    if episodes.empty:
        return f"no {noun}"
    found = count(len(episodes), noun)
    if len(episodes) == 1:
        only = episodes.iloc[0]
        return f"{found} of {_length(only)}, {_when(recording, only)}"
    shortest, longest = (
        _length(e) for _, e in episodes.sort_values("duration").iloc[[0, -1]].iterrows()
    )
    lengths = f"{shortest} each" if shortest == longest else f"from {shortest} to {longest}"
    return f"{found}, lasting {lengths}"


def _length(episode: pd.Series) -> str:
    return f"{'at least ' if episode['censored'] else ''}{timespan(episode['duration'])}"


def _when(recording: Recording, episode: pd.Series) -> str:
    start, end = episode["onset"], episode["onset"] + episode["duration"]
    if uses_clock(recording):
        return f"from {clock(start)} to {clock(end)}"
    return f"from {number(start)} to {number(end)}\N{NO-BREAK SPACE}s"


def _overview(decoding: Decoding, palette: Palette) -> Picture:
    caption = f"{trace.channels_shown(decoding.recording)} {trace.trace_legend([decoding])}"
    alt = f"The EEG of {decoding.name} over time, shaded by predicted state"
    return Picture(trace.trace_figure(decoding, palette), "The whole recording", caption, alt)


def _close_ups(decoding: Decoding, episodes: pd.DataFrame, palette: Palette) -> list[Block]:
    recording, seizures = decoding.recording, _of(episodes, ICTAL).reset_index(drop=True)
    blocks: list[Block] = []
    if len(seizures) > _MOST_CLOSE_UPS:
        blocks.append(
            f"Shown are the {_MOST_CLOSE_UPS} longest of the {len(seizures):,} seizures, "
            "in order of time."
        )
    for i, seizure in seizures.nlargest(_MOST_CLOSE_UPS, "duration").sort_index().iterrows():
        end = seizure["onset"] + seizure["duration"]
        after = _of(episodes[np.abs(episodes["onset"] - end) <= TIME_TOLERANCE], POSTICTAL)
        title = f"Seizure {i + 1}, {_when(recording, seizure)}"
        caption = f"It lasts {_length(seizure)}"
        if len(after):
            caption += f", and the suppression after it {_length(after.iloc[0])}"
        end += min(after["duration"].sum(), _LONGEST_AFTERMATH)
        span = _with_margins(recording, (seizure["onset"], end))
        if span == (0.0, recording.duration):
            blocks.append(f"{title}, fills most of the figure above. {caption}.")
        else:
            shown = _most_involved(decoding, decoding.seizures["channels"][i])
            if shown is not decoding:
                caption += ". Shown are the channels that are most involved"
            figure = trace.trace_figure(shown, palette, span)
            blocks.append(Picture(figure, title, f"{caption}.", f"Close-up of the EEG. {title}"))
    return blocks


def _most_involved(decoding: Decoding, channels: str) -> Decoding:
    """The decoding with only the first of these channels, if a trace cannot show all it has."""
    recording = decoding.recording
    names = [name for name in channels.split(",") if name in recording.channels]
    if len(recording.signals) <= trace.MOST_CHANNELS or not names:
        return decoding
    return replace(decoding, recording=recording.pick(names[: trace.MOST_CHANNELS]))


def _seizure_table(decoding: Decoding) -> list[Block]:
    seizures = decoding.seizures
    if seizures.empty:
        return []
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
        Column("channels", "Channels", format=_few_channels),
        Column("suppression", "Suppression", "s", 1, at_least="suppression_censored"),
    ]
    frame["suppression_censored"] &= frame["suppression"].notna()
    caption = "Confidence ranks the seizures, and is no calibrated probability."
    if seizures["suppression_share"].notna().any():
        columns += [
            Column("suppression_share", "Channels suppressed", format=percent),
            Column("suppression_amplitude", "Amplitude", "µV", 1),
        ]
        caption += (
            " A channel is suppressed under 55 % of its baseline at 4-13 Hz. The amplitude is "
            "peak to peak, in those channels."
        )
    return [Table(frame, columns, "Detected seizures", caption)]


def _few_channels(channels: str) -> str:
    names = channels.split(",")
    more = len(names) - trace.MOST_CHANNELS
    return ", ".join(names[: trace.MOST_CHANNELS]) + (f" and {more} more" if more > 0 else "")


def _with_margins(recording: Recording, span: Interval) -> Interval:
    margin = max(_MARGIN, 0.2 * (span[1] - span[0]))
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
        Column("censored", "Censored", format=lambda cut: "yes" if cut else ""),
    ]
    caption = (
        "A seizure is timed from its onset. A censored episode meets the start or end of the "
        "recording, a gap or unscored time: it lasted at least that long."
    )
    return [Table(frame, columns, "Predicted episodes", caption)]
