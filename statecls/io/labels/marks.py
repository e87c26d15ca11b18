"""Turning the marks in a label file into a sequence with one state at a time.

Start and end markers are paired, implied interictal time is added, and overlaps are resolved.
"""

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

_ROUNDING_TOLERANCE = 0.01 + TIME_TOLERANCE
"""Seconds by which neighbouring marks may overlap because they were rounded to 2 decimals."""

_BLANK = "blank"
"""Marks time that must not be taken as interictal. It is left without a label."""

_PRIORITIES = {BACKGROUND: 0, _BLANK: 1, INTERICTAL: 2, ARTIFACT: 3, UNSCORED: 5}
"""Where marks overlap, the higher priority wins."""

_DEFAULT_PRIORITY = 4
"""The priority of every other state, such as ictal or postictal."""


class Mark(NamedTuple):
    """An interval or an instant in seconds.

    `word` is the file's label at first, and its state once it has been interpreted.
    """

    start: float
    end: float
    word: str
    line: int | None = None

    def __str__(self) -> str:
        times = f"{self.start:g}-{self.end:g}" if self.end > self.start else f"{self.start:g}"
        return f"{self.word!r} ({times} s{f', line {self.line}' if self.line else ''})"


NO_IMPLIED_INTERICTAL = Mark(0.0, 0.0, INTERICTAL)
"""A mark that says that the file lists its interictal time itself, so none is implied."""


@dataclass
class LabelSource:
    """What one label file says about one recording.

    `duration` is the recording's length in seconds, if the file states it. `lists_seizures` is true
    if the file lists every seizure, so that an empty list means there were none. `by_channel` is
    true if it may repeat an event for each channel. `names_recording` is true if it names the file
    or the patient that its marks are for.
    """

    name: str
    marks: list[Mark] = field(default_factory=list)
    duration: float | None = None
    lists_seizures: bool = False
    by_channel: bool = False
    names_recording: bool = False
    sheet: str | None = None

    def report(self, what: str, items: Iterable[object], outcome: str) -> None:
        """Issue one warning that lists all `items`, if there are any."""
        if found := list(items):
            warn(f"{self.name} has {what}: {listed(found, 8)}. {outcome}")


def to_states(
    source: LabelSource, vocabulary: Vocabulary, recording: Recording | None, after_seizure: float
) -> StateSequence:
    """The states that `source` gives. Warns of every mark that cannot be used as it stands."""
    spans, instants, unknown = _interpret(source, vocabulary)
    segments = recording.segments if recording else source.duration and [(0.0, source.duration)]
    if segments:
        _report_outside(
            source, spans, segments, 1 / recording.sfreq if recording else _ROUNDING_TOLERANCE
        )
    other_states = {vocabulary(mark.word).state for mark in source.marks} - {ICTAL}
    is_complete = source.lists_seizures or any(span.word in (ICTAL, BACKGROUND) for span in spans)
    # In a complete list of seizures, all other time is interictal unless there is reason to doubt.
    if is_complete and marks_seizures_only({ICTAL, *other_states}):
        end = segments[-1][1] if segments else max((span.end for span in spans), default=0.0)
        spans = _with_postictal(spans, after_seizure)
        spans += [
            Mark(0.0, end, BACKGROUND),
            *_uncertain_intervals(spans, instants, unknown, after_seizure),
        ]
    return StateSequence(_resolve_overlaps(source, spans), segments or None)


def _interpret(
    source: LabelSource, vocabulary: Vocabulary
) -> tuple[list[Mark], list[Mark], list[Mark]]:
    """Sort the marks into intervals of a state, unpaired seizure markers and unknown words."""
    # At equal times an end comes first, so that it closes the earlier event.
    marks = sorted(source.marks, key=lambda mark: (mark.start, vocabulary(mark.word).edge != END))
    user_states = {
        m: state for m in marks if m.end > m.start and (state := vocabulary.own_state(m.word))
    }
    marks = [mark for mark in marks if mark not in user_states]
    unknown = [mark for mark in marks if not vocabulary.knows(mark.word)]
    known = [mark for mark in marks if vocabulary(mark.word).state not in (UNKNOWN, IGNORE)]
    spans, unpaired = _pair_markers(known, vocabulary)
    spans += [mark._replace(word=state) for mark, state in user_states.items()]
    unpaired = [mark for mark in unpaired if mark[:3] != NO_IMPLIED_INTERICTAL[:3]]
    source.report(
        "unknown words, which are left unscored",
        sorted({repr(mark.word[:40]) for mark in unknown}),
        "Give a mapping of each to a state, or to 'ignore'.",
    )
    source.report(
        "marks of duration 0, which label nothing",
        unpaired,
        "Give each both its start and its end.",
    )
    instants = [
        mark for mark in unpaired if vocabulary(mark.word).state in (ICTAL, ONSET, POSTICTAL)
    ]
    # A seizure whose start is missing may have begun at any time since the mark before it.
    for i, mark in enumerate(instants):
        if vocabulary(mark.word).edge == END:
            since = max((span.end for span in spans if span.end <= mark.end), default=0.0)
            instants[i] = mark._replace(start=since)
    return spans, instants, unknown


def _pair_markers(marks: Iterable[Mark], vocabulary: Vocabulary) -> tuple[list[Mark], list[Mark]]:
    """Join each end marker to the latest start marker of its state.

    Returns the intervals, and the instants that found no partner.
    """
    spans, unpaired = [], []
    open_starts: dict[str, Mark] = {}
    for mark in marks:
        state, edge = vocabulary(mark.word)
        if edge is None and mark.end > mark.start:
            spans.append(mark._replace(word=state))
            continue
        # An instant labelled just `onset` is the start of a seizure.
        state = ICTAL if state == ONSET and edge is None else state
        earlier = open_starts.pop(state, None)
        if edge != END:
            open_starts[state] = mark
            unpaired += [earlier] if earlier else []
        elif earlier:
            spans.append(earlier._replace(end=mark.start, word=state))
        else:
            unpaired.append(mark._replace(end=mark.start))
    unpaired += open_starts.values()
    # A start marker with a duration of its own needs no end marker.
    spans += [m._replace(word=vocabulary(m.word).state) for m in unpaired if m.end > m.start]
    return spans, sorted((m for m in unpaired if m.end <= m.start), key=lambda mark: mark.start)


def _report_outside(
    source: LabelSource, spans: Iterable[Mark], segments: Sequence[Interval], tolerance: float
) -> None:
    """Warn of marks that exceed the recording by over `tolerance` seconds, or lie in a gap."""
    end = segments[-1][1]
    outside = (
        span
        for span in spans
        if span.start < -tolerance
        or span.end > end + max(tolerance, _ROUNDING_TOLERANCE)
        or (span.word != UNSCORED and not any(span.start < b and a < span.end for a, b in segments))
    )
    source.report(
        f"labels outside the recording, which ends at {end:g} s"
        + " and has gaps" * (len(segments) > 1),
        outside,
        "The part outside is not used: check these times.",
    )


def _with_postictal(spans: Sequence[Mark], after_seizure: float) -> list[Mark]:
    """Relabel a suppression as postictal if it starts within `after_seizure` s of a seizure."""
    seizures = [span for span in spans if span.word == ICTAL]
    return [
        span._replace(word=POSTICTAL)
        if span.word == SUPPRESSION
        and any(
            s.start < span.start <= s.end + after_seizure + _ROUNDING_TOLERANCE for s in seizures
        )
        else span
        for span in spans
    ]


def _uncertain_intervals(
    spans: Iterable[Mark], instants: Iterable[Mark], unknown: Iterable[Mark], after_seizure: float
) -> list[Mark]:
    """The time that cannot be assumed to be interictal: after seizures, and under unknown words."""
    seizures = [*(span for span in spans if span.word == ICTAL), *instants]
    return [
        *(Mark(seizure.start, seizure.end + after_seizure, _BLANK) for seizure in seizures),
        *(mark._replace(word=_BLANK) for mark in unknown),
    ]


def _resolve_overlaps(source: LabelSource, spans: Iterable[Mark]) -> list[tuple[float, float, str]]:
    """Rows that do not overlap. At each moment, the mark with the highest priority wins."""
    rows = []
    repeated: dict[str, None] = {}
    conflicts: dict[str, None] = {}
    for start, end, active in _elementary_intervals(spans):
        winner = max(
            active, key=lambda mark: (_PRIORITIES.get(mark.word, _DEFAULT_PRIORITY), mark.start)
        )
        state = INTERICTAL if winner.word == BACKGROUND else winner.word
        for other in active:
            if (
                other is winner
                or other.word in (BACKGROUND, _BLANK)
                or _is_harmless_overlap(winner, other)
            ):
                continue
            pair = " overlaps ".join(map(str, sorted([other, winner], key=lambda mark: mark.start)))
            if other.word == winner.word:
                repeated[pair] = None
            elif {winner.word, other.word} & {ARTIFACT, UNSCORED}:
                conflicts[f"{pair}, where {winner.word!r} holds"] = None
            # A table can be corrected, so a conflict is an error. In annotations it is a warning.
            elif winner.line:
                raise InputError(f"In {source.name}, {pair}: give each moment one state.")
            else:
                conflicts[f"{pair}, where neither holds"], state = None, _BLANK
        if state != _BLANK:
            rows.append((start, end - start, state))
    if not source.by_channel:
        source.report("labels that repeat", repeated, "They count as one episode.")
    source.report("labels that disagree", conflicts, "Check these times.")
    return rows


def _is_harmless_overlap(winner: Mark, other: Mark) -> bool:
    """Whether an overlap is due to rounding, or is an event inside a long interictal row."""
    inside = other.start <= winner.start and winner.end <= other.end and winner[:2] != other[:2]
    overlap = min(winner.end, other.end) - max(winner.start, other.start)
    return overlap <= _ROUNDING_TOLERANCE or (other.word == INTERICTAL != winner.word and inside)


def _elementary_intervals(spans: Iterable[Mark]) -> Iterator[tuple[float, float, list[Mark]]]:
    """Cut time at every start and end, and yield each piece with the marks that cover it."""
    starting: dict[float, list[Mark]] = defaultdict(list)
    for span in spans:
        starting[round(max(span.start, 0.0), 6)].append(span)
        starting.setdefault(round(max(span.end, 0.0), 6), [])
    active: list[Mark] = []
    for start, end in pairwise(sorted(starting)):
        active = [span for span in [*active, *starting[start]] if round(span.end, 6) > start]
        if active:
            yield start, end, active
