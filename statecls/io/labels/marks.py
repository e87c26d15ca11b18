"""From what a source marks to one state at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.states import (
    ARTIFACT,
    ICTAL,
    INTERICTAL,
    ONSET,
    POSTICTAL,
    SUPPRESSION,
    TIME_TOLERANCE,
    UNSCORED,
    StateSequence,
    marks_seizures_only,
)
from statecls._core.types import Interval
from statecls.errors import InputError, warn
from statecls.io.labels.label_words import BACKGROUND, END, IGNORE, UNKNOWN, Vocabulary

_ROUNDING = 0.01 + TIME_TOLERANCE
"""Seconds by which neighbours can overlap only because their times were rounded to 2 decimals."""

_BLANK = "blank"
_RANKS = {BACKGROUND: 0, _BLANK: 1, INTERICTAL: 2, ARTIFACT: 3, UNSCORED: 5}
_RANK_OF_OTHERS = 4


class Mark(NamedTuple):
    """A stretch or an instant, with the source's word for it or, later, its state."""

    start: float
    end: float
    word: str
    line: int | None = None

    def __str__(self) -> str:
        times = f"{self.start:g}-{self.end:g}" if self.end > self.start else f"{self.start:g}"
        return f"{self.word!r} ({times} s{f', line {self.line}' if self.line else ''})"


NOTHING_IMPLIED = Mark(0.0, 0.0, INTERICTAL)
"""Says that a source lists its interictal time itself, so that none is implied."""


@dataclass
class Source:
    """What one file says about one recording.

    `lists_seizures`: it names every seizure, so that naming none means there was none.
    `by_channel`: it may mark one event once for each channel.
    `says_whose`: it names the file or the patient that its marks are for.
    """

    name: str
    marks: list[Mark] = field(default_factory=list)
    duration: float | None = None
    lists_seizures: bool = False
    by_channel: bool = False
    says_whose: bool = False
    sheet: str | None = None

    def report(self, what: str, items: Iterable[object], outcome: str) -> None:
        """One warning for all `items`, if there are any."""
        if found := list(items):
            warn(f"{self.name} has {what}: {listed(found, 8)}. {outcome}")


def to_states(
    source: Source, words: Vocabulary, recording: Recording | None, after_seizure: float
) -> StateSequence:
    """The states that `source` gives, with a warning for all that cannot be used as it stands."""
    spans, instants, unknown = _interpret(source, words)
    segments = recording.segments if recording else source.duration and [(0.0, source.duration)]
    if segments:
        _report_outside(source, spans, segments, 1 / recording.sfreq if recording else _ROUNDING)
    named = {words(mark.word).state for mark in source.marks} - {ICTAL}
    is_complete = source.lists_seizures or any(span.word in (ICTAL, BACKGROUND) for span in spans)
    if is_complete and marks_seizures_only({ICTAL, *named}):
        end = segments[-1][1] if segments else max((span.end for span in spans), default=0.0)
        spans = _with_postictal(spans, after_seizure)
        spans += [Mark(0.0, end, BACKGROUND), *_doubts(spans, instants, unknown, after_seizure)]
    return StateSequence(_one_at_a_time(source, spans), segments or None)


def _interpret(source: Source, words: Vocabulary) -> tuple[list[Mark], list[Mark], list[Mark]]:
    """Stretches of a state, markers that found no partner, and marks in unknown words."""
    marks = sorted(source.marks, key=lambda mark: (mark.start, words(mark.word).edge != END))
    own = {m: state for m in marks if m.end > m.start and (state := words.own_state(m.word))}
    marks = [mark for mark in marks if mark not in own]
    unknown = [mark for mark in marks if not words.knows(mark.word)]
    known = [mark for mark in marks if words(mark.word).state not in (UNKNOWN, IGNORE)]
    spans, lone = _pair(known, words)
    spans += [mark._replace(word=state) for mark, state in own.items()]
    lone = [mark for mark in lone if mark[:3] != NOTHING_IMPLIED[:3]]
    source.report(
        "unknown words, which are left unscored",
        sorted({repr(mark.word[:40]) for mark in unknown}),
        "Give a mapping of each to a state, or to 'ignore'.",
    )
    source.report(
        "marks of duration 0, which label nothing", lone, "Give each both its start and its end."
    )
    instants = [mark for mark in lone if words(mark.word).state in (ICTAL, ONSET, POSTICTAL)]
    # A seizure whose start is missing may have begun at any time since the mark before it.
    for i, mark in enumerate(instants):
        if words(mark.word).edge == END:
            since = max((span.end for span in spans if span.end <= mark.end), default=0.0)
            instants[i] = mark._replace(start=since)
    return spans, instants, unknown


def _pair(marks: Iterable[Mark], words: Vocabulary) -> tuple[list[Mark], list[Mark]]:
    """Join each end marker to the latest start marker of its state."""
    spans, single = [], []
    waiting: dict[str, Mark] = {}
    for mark in marks:
        state, edge = words(mark.word)
        if edge is None and mark.end > mark.start:
            spans.append(mark._replace(word=state))
            continue
        state = ICTAL if state == ONSET and edge is None else state
        earlier = waiting.pop(state, None)
        if edge != END:
            waiting[state] = mark
            single += [earlier] if earlier else []
        elif earlier:
            spans.append(earlier._replace(end=mark.start, word=state))
        else:
            single.append(mark._replace(end=mark.start))
    single += waiting.values()
    spans += [m._replace(word=words(m.word).state) for m in single if m.end > m.start]
    return spans, sorted((m for m in single if m.end <= m.start), key=lambda mark: mark.start)


def _report_outside(
    source: Source, spans: Iterable[Mark], segments: Sequence[Interval], slack: float
) -> None:
    end = segments[-1][1]
    outside = (
        span
        for span in spans
        if span.start < -slack
        or span.end > end + max(slack, _ROUNDING)
        or (span.word != UNSCORED and not any(span.start < b and a < span.end for a, b in segments))
    )
    source.report(
        f"labels outside the recording, which ends at {end:g} s"
        + " and has gaps" * (len(segments) > 1),
        outside,
        "The part outside is not used: check these times.",
    )


def _with_postictal(spans: Sequence[Mark], after: float) -> list[Mark]:
    """In a list of seizures, suppression that follows one is postictal."""
    seizures = [span for span in spans if span.word == ICTAL]
    return [
        span._replace(word=POSTICTAL)
        if span.word == SUPPRESSION
        and any(s.start < span.start <= s.end + after + _ROUNDING for s in seizures)
        else span
        for span in spans
    ]


def _doubts(
    spans: Iterable[Mark], instants: Iterable[Mark], unknown: Iterable[Mark], after: float
) -> list[Mark]:
    """The stretches that cannot be taken for interictal merely because nothing is marked."""
    seizures = [*(span for span in spans if span.word == ICTAL), *instants]
    return [
        *(Mark(seizure.start, seizure.end + after, _BLANK) for seizure in seizures),
        *(mark._replace(word=_BLANK) for mark in unknown),
    ]


def _one_at_a_time(source: Source, spans: Iterable[Mark]) -> list[tuple[float, float, str]]:
    """Rows that do not overlap: at each moment, the mark of the highest rank holds."""
    rows = []
    repeated: dict[str, None] = {}
    outranked: dict[str, None] = {}
    for start, end, active in _stretches(spans):
        top = max(active, key=lambda mark: (_RANKS.get(mark.word, _RANK_OF_OTHERS), mark.start))
        state = INTERICTAL if top.word == BACKGROUND else top.word
        for other in active:
            if other is top or other.word in (BACKGROUND, _BLANK) or _is_harmless(top, other):
                continue
            pair = " overlaps ".join(map(str, sorted([other, top], key=lambda mark: mark.start)))
            if other.word == top.word:
                repeated[pair] = None
            elif {top.word, other.word} & {ARTIFACT, UNSCORED}:
                outranked[f"{pair}, where {top.word!r} holds"] = None
            elif top.line:
                raise InputError(f"In {source.name}, {pair}: give each moment one state.")
            else:
                outranked[f"{pair}, where neither holds"], state = None, _BLANK
        if state != _BLANK:
            rows.append((start, end - start, state))
    if not source.by_channel:
        source.report("labels that repeat", repeated, "They count as one episode.")
    source.report("labels that disagree", outranked, "Check these times.")
    return rows


def _is_harmless(top: Mark, other: Mark) -> bool:
    """An overlap that rounding explains, or an event inside a long interictal row."""
    inside = other.start <= top.start and top.end <= other.end and top[:2] != other[:2]
    shared = min(top.end, other.end) - max(top.start, other.start)
    return shared <= _ROUNDING or (other.word == INTERICTAL != top.word and inside)


def _stretches(spans: Iterable[Mark]) -> Iterator[tuple[float, float, list[Mark]]]:
    """The marks that hold between each start or end and the next, from time 0."""
    starting: dict[float, list[Mark]] = defaultdict(list)
    for span in spans:
        starting[round(max(span.start, 0.0), 6)].append(span)
        starting.setdefault(round(max(span.end, 0.0), 6), [])
    active: list[Mark] = []
    for start, end in pairwise(sorted(starting)):
        active = [span for span in [*active, *starting[start]] if round(span.end, 6) > start]
        if active:
            yield start, end, active
