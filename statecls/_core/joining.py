"""Which of a patient's files follow each other, going by the dates and times in their headers."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from datetime import datetime

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.timeline import Part, Timeline, signal_format
from statecls._core.windowing import identities
from statecls.errors import warn

LONGEST_GAP = 900.0
"""Seconds. After a longer pause the electrodes may have been redone, so a new timeline starts."""

_HEADER_RESOLUTION = 1.0  # Seconds. Headers round the start, so a smaller gap or overlap is none.
_UNDATED = "their headers give no date and time"
_OVERLAPPING = "their header times overlap, so any EEG that they share counts twice"
_UNLIKE = "their channels, sampling rates or units differ from those of the file before"


def with_identities(cohort: Sequence[Recording]) -> list[Recording]:
    """Copies that each have a patient, and a name that no other has."""
    named = []
    for recording, identity in zip(cohort, identities(list(cohort)), strict=True):
        named.append(copy(recording))
        named[-1].patient, named[-1].name = identity
    return named


def join_timelines(cohort: Sequence[Recording]) -> list[Recording]:
    """The cohort with each run of a patient's consecutive files as one `Timeline`.

    The other recordings are returned as they are, and a warning says why files were kept apart.
    The order is that of the cohort, each timeline standing at the place of its first file.
    """
    named, by_patient = with_identities(cohort), defaultdict(list)
    for recording in named:
        by_patient[recording.patient].append(recording)
    kept_apart: dict[str, list[str]] = defaultdict(list)
    runs = {
        run[0].recording.name: run
        for files in by_patient.values()
        for run in _consecutive_runs(files, kept_apart)
    }
    for cause, names in kept_apart.items():
        warn(f"Not joined to their patient's other files, because {cause}: {listed(names)}.")
    if len(runs) == len(cohort):
        return list(cohort)
    in_order = (runs[recording.name] for recording in named if recording.name in runs)
    return [Timeline(run) if len(run) > 1 else run[0].recording for run in in_order]


def header_start(recording: Recording) -> datetime | None:
    """When it starts, if both date and time are known."""
    if recording.start_date is None or recording.start_time is None:
        return None
    return datetime.combine(recording.start_date, recording.start_time)


def gap_between(earlier: Recording, later: Recording) -> float:
    """Seconds from the end of one dated file to the start of the next; negative for an overlap."""
    first, second = header_start(earlier), header_start(later)
    if first is None or second is None:
        return float("nan")
    gap = (second - first).total_seconds() - earlier.duration
    return 0.0 if abs(gap) < _HEADER_RESOLUTION else gap


def same_channels(first: Recording, second: Recording) -> bool:
    """Whether both use the same channels, in any order, at the same rates and in the same units."""
    return set(map(signal_format, first.signals)) == set(map(signal_format, second.signals))


def _consecutive_runs(
    files: Sequence[Recording], kept_apart: dict[str, list[str]]
) -> list[list[Part]]:
    """One patient's files in runs. Each that cannot join is added to `kept_apart`, by cause."""
    starts = Counter(map(header_start, files))
    runs: list[list[Part]] = []
    dated = []
    for file in files:
        if (start := header_start(file)) is not None and starts[start] == 1:
            dated.append((start, file))
            continue
        runs.append([Part(0.0, file)])
        if len(files) > 1 and file.read_options is not None:  # Arrays have no header to lack.
            kept_apart[_UNDATED if start is None else _OVERLAPPING].append(str(file.name))
    run: list[Part] = []
    for _, file in sorted(dated, key=lambda pair: pair[0]):
        if run and (gap := gap_between(run[-1].recording, file)) <= LONGEST_GAP:
            if gap >= 0 and same_channels(run[-1].recording, file):
                run.append(Part(run[-1].span[1] + gap, file))
                continue
            kept_apart[_OVERLAPPING if gap < 0 else _UNLIKE].append(str(file.name))
        run = [Part(0.0, file)]
        runs.append(run)
    return runs
