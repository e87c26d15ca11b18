"""The `key: value` seizure lists of CHB-MIT (in seconds) and Siena (in clock times)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from statecls._core.recording import Recording
from statecls.errors import InputError, warn
from statecls.io.labels.event_times import clock_offset
from statecls.io.labels.listed_names import entries_for
from statecls.io.labels.marks import NO_IMPLIED_INTERICTAL, LabelSource, Mark
from statecls.io.tables.dates import DAY, seconds_of_day

_FILE = re.compile(r"^[^\S\r\n]*file\s+name\s*:(.*)", re.IGNORECASE | re.MULTILINE)
_TIME = re.compile(r"(file|registration|seizure)?[\s\d]*(start|end)\s+time\s*:(.*)")
_COUNT = re.compile(r"number\s+of\s+seizures[^:]*:\s*(\d{1,6})")

_CLOCK = re.compile(r"(?<![\d.:])([012]?\d)[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)(\(electr)?")
"""A clock time. Its last group matches if the list marks it as the electrical onset."""

_SECONDS = re.compile(r"(\d{1,9}(?:\.\d+)?)(?:s|secs?|seconds?)?")

_HOUR = 3600.0
_MAX_CORRECTED_SEIZURE = 600.0
"""Seconds. An end's hour is taken for a typo only if the seizure is then no longer than this."""


class _Line(NamedTuple):
    """A line that gives a seizure's start or end: its number, which of the two, and its text."""

    number: int
    edge: str
    value: str


@dataclass
class _Entry:
    """All that the list says about one file, which may be spread over several blocks.

    `clocks` holds the file's start and end in seconds since midnight, and `count` its stated number
    of seizures.
    """

    clocks: dict[str, float] = field(default_factory=dict)
    seizures: list[_Line] = field(default_factory=list)
    count: int | None = None


def is_seizure_list(text: str) -> bool:
    """Whether `text` has a `File name:` line, and a time or a count of seizures."""
    lines = (line.strip() for line in text.casefold().splitlines())
    return bool(_FILE.search(text.replace("\r", "\n"))) and any(
        _TIME.match(line) or _COUNT.match(line) for line in lines
    )


def has_seizures(text: str) -> dict[str, bool]:
    """The files that a list names, in lower case, and whether each has a seizure time."""
    return {name.casefold(): bool(entry.seizures) for name, entry in _parse_entries(text).items()}


def read_seizure_list(
    path: Path, text: str, recording: Recording | None, cohort: Sequence[Recording] = ()
) -> LabelSource:
    """The seizures that the list gives for `recording`.

    These lists are published with their typos, so a flaw is not an error. The affected labels are
    dropped, with a warning.
    """
    entries = _parse_entries(text)
    names = entries_for(recording, entries, path, cohort)
    if not names:
        return LabelSource(str(path))
    entry, source = entries[names[0]], LabelSource(f"{path} ({names[0]})", names_recording=True)
    if len(entry.clocks) == 2:
        source.duration = (entry.clocks["end"] - entry.clocks["start"]) % DAY
    duration = recording.duration if recording else source.duration or DAY
    times = _seizure_times(entry, source, recording, duration)
    edges = [line.edge for line in entry.seizures]
    if edges == ["start", "end"] * (len(edges) // 2):
        source.marks = [
            Mark(start, end, "seizure", line.number)
            for start, end, line in zip(times[::2], times[1::2], entry.seizures[::2], strict=True)
            if start is not None and end is not None and start < end
        ]
    if any(_CLOCK.search(line.value) for line in entry.seizures):
        source.marks = [_with_end_corrected(mark, source, duration) for mark in source.marks]
    found = len(source.marks)
    source.lists_seizures = len(edges) == 2 * found and entry.count in (None, found)
    if not source.lists_seizures:
        source.marks.append(NO_IMPLIED_INTERICTAL)
        warn(
            f"{source.name} has seizure times that are missing, unreadable or out of order. "
            f"Those that are whole ({found}) are used, and all other time is unscored."
        )
    return source


def _with_end_corrected(seizure: Mark, source: LabelSource, duration: float) -> Mark:
    """The seizure, ending an hour earlier if its end is after the recording's and that mends it."""
    end = seizure.end - _HOUR
    if not (end <= duration < seizure.end and 0 < end - seizure.start <= _MAX_CORRECTED_SEIZURE):
        return seizure
    warn(
        f"{source.name} has a seizure on line {seizure.line} that lasts over an hour and ends "
        f"after the recording. The hour of its end is taken for a typo, which gives "
        f"{seizure.start:g}-{end:g} s: if that is wrong, correct the list."
    )
    return seizure._replace(end=end)


def _parse_entries(text: str) -> dict[str, _Entry]:
    """Parse the list into one entry per file name."""
    entries: dict[str, _Entry] = {}
    spellings: dict[str, str] = {}
    entry = _Entry()
    for number, written in enumerate(text.splitlines(), 1):
        line = written.strip().casefold()
        if named := _FILE.match(written):
            name = spellings.setdefault(named[1].strip().casefold(), named[1].strip())
            entry = entries.setdefault(name, _Entry())
        elif counted := _COUNT.match(line):
            entry.count = int(counted[1])
        elif timed := _TIME.match(line):
            owner, edge, value = timed[1], timed[2], "".join(timed[3].split())
            if owner not in ("file", "registration"):
                entry.seizures.append(_Line(number, edge, value))
            elif clock := _CLOCK.search(value):
                entry.clocks.setdefault(edge, _seconds_since_midnight(clock))
    return entries


def _seizure_times(
    entry: _Entry, source: LabelSource, recording: Recording | None, duration: float
) -> list[float | None]:
    """Seconds into the recording for each seizure line; None for one that cannot be read."""
    by_clock = any(_CLOCK.search(line.value) for line in entry.seizures)
    start = _start_clock(entry, source, recording, duration) if by_clock else None
    times: list[float | None] = []
    for line in entry.seizures:
        clocks = list(_CLOCK.finditer(line.value))
        if start is None or not clocks:
            plain = None if by_clock else _SECONDS.fullmatch(line.value)
            times.append(float(plain[1]) if plain else None)
            continue
        chosen = next((clock for clock in clocks if clock[4]), clocks[0])
        if len(clocks) > 1:
            warn(
                f"{source.name} gives {len(clocks)} times on line {line.number}: "
                f"the {'electrical' if chosen[4] else 'first'} one is used."
            )
        times.append(clock_offset(_seconds_since_midnight(chosen), start, duration))
    return times


def _start_clock(
    entry: _Entry, source: LabelSource, recording: Recording | None, duration: float
) -> float | None:
    """The time of day of the first sample, in seconds since midnight.

    If the recording's header and the list disagree, the header is used, unless it is exactly
    midnight or puts a seizure outside the recording.
    """
    listed = entry.clocks.get("start")
    if recording is None and listed is None:
        raise InputError(
            f"{source.name} has clock times but no start: "
            "read it with its recording, as in statecls.read(its_file, events=this_file)."
        )
    if recording is None or recording.start_time is None:
        return listed
    header = seconds_of_day(recording.start_time)
    if listed is None or abs(listed - header) < 1:
        return header
    onsets = [_CLOCK.search(line.value) for line in entry.seizures if line.edge == "start"]
    # Anonymisers often set the start time to exactly midnight.
    trusted = header > 0 and all(
        (_seconds_since_midnight(c) - header) % DAY < duration for c in onsets if c
    )
    warn(
        f"{source.name} starts the recording {abs(clock_offset(listed, header, 0)):g} s away from "
        f"its header's {recording.start_time}: the {'header' if trusted else 'list'}'s is used."
    )
    return header if trusted else listed


def _seconds_since_midnight(clock: re.Match[str]) -> float:
    return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
