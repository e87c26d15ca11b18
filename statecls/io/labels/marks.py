"""Turning the marks in a label file into a sequence with one state at a time.

Start and end markers are paired, implied interictal time is added, and overlaps are resolved.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from statecls._core.annotations import marks_bad_data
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

MIN_SEIZURE_DURATION = 0.05
"""No seizure is shorter than this many seconds."""

_MAX_INSTANT = 0.5
"""Seconds. However slow the sampling, a longer mark is not an instant."""

_MIN_EPOCHS = 3
"""Fewer marks cannot show that they are evenly spaced."""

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
    or the patient that its marks are for. `only_starts` is true if the file has no place for ends
    or durations.
    """

    name: str
    marks: list[Mark] = field(default_factory=list)
    duration: float | None = None
    lists_seizures: bool = False
    by_channel: bool = False
    names_recording: bool = False
    only_starts: bool = False
    sheet: str | None = None

    def report(self, what: str, items: Iterable[object], outcome: str) -> None:
        """Issue one warning that lists all `items`, if there are any."""
        if found := list(items):
            warn(f"{self.name} has {what}: {listed(found, 8)}. {outcome}")


def to_states(
    source: LabelSource, vocabulary: Vocabulary, recording: Recording | None, after_seizure: float
) -> StateSequence:
    """The states that `source` gives. Warns of every mark that cannot be used as it stands."""
    marks = _with_instants(source.marks, vocabulary, recording)
    marks = _as_epochs(marks, vocabulary, recording, source.only_starts) or marks
    spans, instants, unknown = _interpret(source, marks, vocabulary)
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


def _with_instants(
    marks: Sequence[Mark], vocabulary: Vocabulary, recording: Recording | None
) -> list[Mark]:
    """The marks, with a duration of one sample taken as none.

    BrainVision and EEGLAB give every point marker that duration, and tables made from them keep it,
    often rounded. A sliver of interictal or unscored time only fills a hole, and stays.
    """
    longest = min(1.5 / recording.sfreq, _MAX_INSTANT) if recording else 0.0
    # The markers may have been set at another rate, or the rate may be unknown.
    if any(vocabulary(mark.word).edge for mark in marks):
        longest = max(longest, MIN_SEIZURE_DURATION)
    return [
        mark._replace(end=mark.start)
        if mark.end - mark.start < longest
        and vocabulary(mark.word) not in ((INTERICTAL, None), (UNSCORED, None))
        else mark
        for mark in marks
    ]


def _as_epochs(
    marks: Sequence[Mark], vocabulary: Vocabulary, recording: Recording | None, only_starts: bool
) -> list[Mark] | None:
    """If the marks are the starts of scored epochs, the epochs; otherwise None.

    Such marks are evenly spaced, though some may be missing. They label time without seizures too,
    or else, in a file that has `only_starts`, they repeat a word and then change it.
    """
    used = sorted(m for m in marks if vocabulary(m.word).state != IGNORE)
    if len(used) < _MIN_EPOCHS or any(m.end > m.start or vocabulary(m.word).edge for m in used):
        return None
    words = [mark.word for mark in used]
    repeats = only_starts and len(set(words)) > 1 and any(a == b for a, b in pairwise(words))
    if not (repeats or any(vocabulary(word).state in (INTERICTAL, BACKGROUND) for word in words)):
        return None
    steps = [later.start - earlier.start for earlier, later in pairwise(used)]
    epoch, tolerance = sorted(steps)[len(steps) // 2], 2 * _ROUNDING_TOLERANCE
    is_regular = [abs(step - epoch) <= tolerance for step in steps]
    if min(steps) < max(epoch - tolerance, tolerance) or 2 * sum(is_regular) <= len(steps):
        return None
    ends = [
        later.start if follows else earlier.start + epoch
        for (earlier, later), follows in zip(pairwise(used), is_regular, strict=True)
    ]
    ends.append(used[-1].start + epoch)
    # A recording seldom ends with a whole epoch.
    if recording and used[-1].start < recording.duration:
        ends[-1] = min(ends[-1], recording.duration)
    return [mark._replace(end=end) for mark, end in zip(used, ends, strict=True)]


def _interpret(
    source: LabelSource, marks: Iterable[Mark], vocabulary: Vocabulary
) -> tuple[list[Mark], list[Mark], list[Mark]]:
    """Sort the marks into intervals of a state, unpaired seizure markers and unknown words."""
    # At equal times an end comes first, so that it closes the earlier event.
    marks = sorted(marks, key=lambda mark: (mark.start, vocabulary(mark.word).edge != END))
    lasting = (m for m in marks if m.end > m.start and (m.line or not marks_bad_data(m.word)))
    user_states = {m: state for m in lasting if (state := vocabulary.own_state(m.word))}
    marks = [mark for mark in marks if mark not in user_states]
    unknown = [mark for mark in marks if not vocabulary.knows(mark.word)]
    known = [mark for mark in marks if vocabulary(mark.word).state not in (UNKNOWN, IGNORE)]
    spans, unpaired = _pair_markers(known, vocabulary)
    spans += [mark._replace(word=state) for mark, state in user_states.items()]
    unpaired = [mark for mark in unpaired if mark[:3] != NO_IMPLIED_INTERICTAL[:3]]
    _report_unknown(source, unknown)
    source.report(
        "marks of duration 0, which label nothing",
        unpaired,
        "Give each both its start and its end.",
    )
    instants = [
        mark for mark in unpaired if vocabulary(mark.word).state in (ICTAL, ONSET, POSTICTAL)
    ]
    # A seizure whose start is missing may have begun at any time since the mark before it.
    ends = sorted(span.end for span in spans)
    for i, mark in enumerate(instants):
        if vocabulary(mark.word).edge == END:
            n_earlier = bisect_right(ends, mark.end)
            instants[i] = mark._replace(start=ends[n_earlier - 1] if n_earlier else 0.0)
    return spans, instants, unknown


def _report_unknown(source: LabelSource, unknown: Iterable[Mark]) -> None:
    """Warn of unknown words. Free text may name the patient, so reports only count them."""
    # An annotation such as `BAD_muscle` is meant to stay unscored.
    unexpected = (mark for mark in unknown if mark.line or not marks_bad_data(mark.word))
    if words := sorted({repr(mark.word[:40]) for mark in unexpected}):
        what = f"{source.name} has unknown words, which are left unscored"
        advice = "Give a mapping of each to a state, or to 'ignore'."
        warn(
            f"{what}: {listed(words, 8)}. {advice}",
            public=f"{what} ({len(words)} in all; the terminal names them). {advice}",
        )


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

    def is_recorded(span: Mark) -> bool:
        following = bisect_right(segments, span.start, key=lambda segment: segment[1])
        return following < len(segments) and segments[following][0] < span.end

    outside = (
        span
        for span in spans
        if span.start < -tolerance
        or span.end > end + max(tolerance, _ROUNDING_TOLERANCE)
        or (span.word != UNSCORED and not is_recorded(span))
    )
    source.report(
        f"labels outside the recording, which ends at {end:g} s"
        + " and has gaps" * (len(segments) > 1),
        outside,
        "The part outside is not used: check these times.",
    )


def _with_postictal(spans: Sequence[Mark], after_seizure: float) -> list[Mark]:
    """Relabel a suppression as postictal if it starts within `after_seizure` s of a seizure."""
    seizures = sorted(span[:2] for span in spans if span.word == ICTAL)
    latest_ends = list(accumulate((end for _, end in seizures), max, initial=-float("inf")))

    def follows_seizure(span: Mark) -> bool:
        n_earlier = bisect_left(seizures, span.start, key=lambda seizure: seizure[0])
        return span.start <= latest_ends[n_earlier] + after_seizure + _ROUNDING_TOLERANCE

    return [
        span._replace(word=POSTICTAL)
        if span.word == SUPPRESSION and follows_seizure(span)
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
        # Of each state, only the mark that ends last still matters. This keeps the work linear.
        active = list({m.word: m for m in sorted(active, key=lambda mark: mark.end)}.values())
