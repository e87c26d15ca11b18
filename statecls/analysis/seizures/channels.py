"""The channels in which an event shows, and the baseline to compare it with."""

from statecls._core.states import ICTAL, INTERICTAL, TIME_TOLERANCE, StateSequence
from statecls._core.types import Interval
from statecls.models.decoding import Decoding
from statecls.models.seizures.details import seizure_table

_BASELINE_SECONDS = 20.0
_BASELINE_MARGIN = 4.0  # Seconds that are left out on each side of an event.
_MIN_BASELINE_SECONDS = 5.0
_MOST_EVENTS = 3  # Labelled seizures or near misses that are measured to rank the channels.


def involved_channels(decoding: Decoding, event: Interval) -> list[str]:
    """The channels whose amplitude rises in `event`, most involved first.

    The rule is that of `Decoding.seizures`, but the event need not be a reported seizure.
    """
    if event in decoding.states.merge_onset().intervals(ICTAL):
        seizures = decoding.seizures
        channels = seizures["channels"][(seizures["onset"] - event[0]).abs() <= TIME_TOLERANCE]
    else:
        rows = [(a, b - a, INTERICTAL) for a, b in _interictal_outside(decoding, event, 0)]
        rows.append((event[0], event[1] - event[0], ICTAL))
        states = StateSequence(rows, decoding.recording.segments)
        channels = seizure_table(decoding.recording, states, decoding.posteriors)["channels"]
    return _channel_names(decoding, next(iter(channels), ""))


def ranked_channels(decoding: Decoding, span: Interval) -> list[str]:
    """The channels that are involved in the seizures within `span`, most involved first.

    Without a reported seizure, the labelled seizures count, and without those the near misses.
    """

    def within_span(events: list[Interval]) -> list[Interval]:
        return [(start, end) for start, end in events if start < span[1] and end > span[0]]

    seizures = decoding.seizures
    inside = (seizures["onset"] < span[1]) & (seizures["onset"] + seizures["duration"] > span[0])
    rankings = [_channel_names(decoding, channels) for channels in seizures["channels"][inside]]
    if not rankings:
        misses = [
            (row.onset, row.onset + row.duration) for row in decoding.near_misses.itertuples()
        ]
        events = within_span(decoding.recording.events.intervals(ICTAL)) or within_span(misses)
        rankings = [involved_channels(decoding, event) for event in events[:_MOST_EVENTS]]
    # An event gives 1 to its first channel, 1/2 to its second, and so on.
    votes: dict[str, float] = {}
    for ranking in rankings:
        for place, name in enumerate(ranking, start=1):
            votes[name] = votes.get(name, 0) + 1 / place
    return sorted(votes, key=lambda name: -votes[name])


def baseline_span(decoding: Decoding, event: Interval) -> Interval | None:
    """Up to 20 s of interictal time: the last before `event`, or else the first after it."""
    spans = _interictal_outside(decoding, event, _BASELINE_MARGIN)
    spans = [(start, end) for start, end in spans if end - start >= _MIN_BASELINE_SECONDS]
    earlier = [span for span in spans if span[1] <= event[0]]
    if not spans:
        return None
    start, end = earlier[-1] if earlier else spans[0]
    return max(start, end - _BASELINE_SECONDS), end


def _interictal_outside(decoding: Decoding, event: Interval, margin: float) -> list[Interval]:
    """The decoded interictal time that is over `margin` seconds away from `event`."""
    return [
        (a, b)
        for start, end in decoding.states.merge_onset().intervals(INTERICTAL)
        for a, b in [(start, min(end, event[0] - margin)), (max(start, event[1] + margin), end)]
        if a < b
    ]


def _channel_names(decoding: Decoding, channels: str) -> list[str]:
    """Split a `channels` cell of `Decoding.seizures`. A channel's own name may hold a comma."""
    cell = f",{channels},"
    positions = {name: cell.find(f",{name},") for name in decoding.recording.channels}
    return sorted((name for name in positions if positions[name] >= 0), key=positions.__getitem__)
