"""What the columns of a table of labels hold, going by their names."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from statecls._core.states import POSTICTAL, SUPPRESSION
from statecls.errors import InputError, warn
from statecls.io.labels.label_words import END, IGNORE, START, Vocabulary
from statecls.io.tables.table import Table

DURATION = "duration"
CLOCK, ELAPSED, MM_SS, HH_MM, SAMPLES = "clock", "elapsed", "mm:ss", "hh:mm", "samples"
UNITS = {
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 0.001),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
}

_MOMENT = "time"
_ROLES = {
    **dict.fromkeys(["start", "onset", "begin", "beginning", "from", "tmin"], START),
    **dict.fromkeys(["end", "stop", "offset", "finish", "to", "until", "tmax"], END),
    **dict.fromkeys(["duration", "dur", "length"], DURATION),
}
_MOMENTS = {"time", "timestamp", "clock", "elapsed"}
_FILLERS = {*_MOMENTS, "t", "in", "of", "at", "event", "eeg", "electrographic", "date", "datetime"}
_HINTS = {
    CLOCK: r"\b(wall )?clock\b|\btime of day\b|\b24 ?h\b|\bam pm\b",
    ELAPSED: r"\belapsed\b|\brel(ative)?\b|\b(from|since|after|into)( the)?"
    r"( (recording|file|start|beginning|of))+\b",
    "": r"\b(hh? mm? ss?|h min s(ec)?|hms)( (ms|f+|s+))?\b",
    MM_SS: r"\b(mm? ss?|min s(ec)?)\b",
    HH_MM: r"\b(hh? mm?|h min)\b",
    SAMPLES: r"\bsamples?\b",
}
_COMPOUND = re.compile(r"\b(seizure|sz|event|t)?(start|onset|end|stop|duration)(time|sec|ms)?\b")

_LABELS = (
    "trial type|event ?type|label|state|event|type|annotation|description|class|category|marker"
    "|(seizure|sz) type|text|notes?|comments?"
)
_FILES = r"(edf|eeg|file|record|recording|path)( ?(file|name|path|id))*"
_FLAGS = {"", "0", "1", "y", "n", "yes", "no", "true", "false", "n/a", "none", "-", "+", "x"}


class Column(NamedTuple):
    """A column of times: seconds per `unit` if its name says, and its other `hints`."""

    name: str
    role: str
    subject: str
    unit: float | None
    hints: frozenset[str]
    unclear: bool


@dataclass(frozen=True)
class Layout:
    """The columns in use. `times` has them by what they time (`""`: the row's label) and role."""

    times: dict[str, dict[str, Column]]
    label: str | None
    file: str | None
    date: str | None
    is_bids: bool

    @property
    def names(self) -> list[str]:
        """The names of all of them."""
        timed = [column.name for group in self.times.values() for column in group.values()]
        return [*timed, *filter(None, [self.label, self.file, self.date])]


def is_event_header(names: list[str], words: Vocabulary) -> bool:
    """Whether the row names a start, and an end, a duration or a label."""
    roles = {column.role for name in names if (column := _time_column(name, words))}
    labelled = any(re.fullmatch(_LABELS, _spaced(name)) for name in names)
    return bool(roles & {START, _MOMENT}) and (labelled or bool(roles & {END, DURATION}))


def with_units_row(table: Table, words: Vocabulary) -> Table:
    """If the first row holds the units of the times, move them into the columns' names."""
    first = table.rows[0].cells if table.rows else {}
    notes = {name: _spaced(first[name].casefold()) for name in first if _time_column(name, words)}
    units = {name: note for name, note in notes.items() if note}
    if not units or not all(
        note in UNITS or any(re.fullmatch(hint, note) for hint in _HINTS.values())
        for note in units.values()
    ):
        return table
    names = {name: f"{name}_({units[name]})" if name in units else name for name in table.header}
    rows = [row._replace(cells={names[n]: row.cells[n] for n in names}) for row in table.rows[1:]]
    return replace(table, header=[names[name] for name in table.header], rows=rows)


def layout_of(table: Table, words: Vocabulary) -> Layout:
    """Pick the columns to read. Two that could be the same one are refused."""
    found: dict[str, dict[str, list[Column]]] = defaultdict(lambda: defaultdict(list))
    is_bids = {"onset", "duration"} <= set(table.header) and bool(
        {"trial_type", "eventtype"} & set(table.header)
    )
    for name in ["onset", "duration"] if is_bids else table.header:
        if column := _time_column(name, words):
            found[column.subject][column.role].append(column)
    seizures = next((subject for subject in found if subject), "")
    if seizures and START not in found.get("", {START: []}) and len(found) > 1:
        for role, columns in found.pop("").items():
            found[seizures].setdefault(role, columns)
    times = {subject: _group(table, columns) for subject, columns in found.items()}
    for column in _suppression_columns(table, words):
        state = words(column.subject).state
        if not any(subject and words(subject).state == state for subject in times):
            times |= _suppression_lengths(table, column)
    file, date = (next(iter(columns_named(table, p)), None) for p in (_FILES, "(start )?date|day"))
    return Layout(times, _label_column(table, words), file, date, is_bids)


def columns_named(table: Table, pattern: str) -> list[str]:
    """The columns whose name, with spaces between its words, is `pattern`."""
    return [name for name in table.header if re.fullmatch(pattern, _spaced(name))]


def _spaced(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name))


def _suppression_columns(table: Table, words: Vocabulary) -> list[Column]:
    """Columns such as `PGES (s)`, which can only hold a duration."""
    columns = (
        column._replace(name=name)
        for name in table.header
        if (column := _time_column(f"{DURATION}_{name}", words)) and "%" not in name
    )
    return [c for c in columns if words(c.subject).state in (POSTICTAL, SUPPRESSION)]


def _suppression_lengths(table: Table, column: Column) -> dict[str, dict[str, Column]]:
    cells = {row.cells[column.name].casefold() for row in table.rows}
    if not column.unclear and (column.unit or column.hints or not cells <= _FLAGS):
        return {column.subject: {DURATION: column}}
    if cells & {"1", "y", "yes", "true", "+", "x"} or column.unclear:
        warn(
            f"The column {column.name!r} of {table.path} does not say how long the suppression "
            "lasts, and is not used: give seconds under 'PGES duration (s)'."
        )
    return {}


def _time_column(name: str, words: Vocabulary) -> Column | None:
    head, *bracketed = re.split(r"[(\[]", name[:200], maxsplit=1)
    head = _COMPOUND.sub(lambda parts: " ".join(filter(None, parts.groups())), _spaced(head))
    text, hints = f"{head} | {_spaced(''.join(bracketed))}", set()
    is_moment = bool(_MOMENTS & set(head.split()))
    for hint, pattern in _HINTS.items():
        text, count = re.subn(pattern, " ", text)
        hints |= {hint} if count else set()
    units = [UNITS[word] for word in text.split() if word in UNITS]
    main, note = (
        [word for word in part.split() if word not in UNITS and word not in _FILLERS]
        for part in text.split("|")
    )
    roles = {_ROLES[word] for word in main if word in _ROLES} or ({_MOMENT} if is_moment else set())
    subject = " ".join(word for word in main if word not in _ROLES)
    if len(roles) != 1 or (subject and not words.knows(subject)) or _spaced(name) == "start date":
        return None
    if subject and words(subject).state == IGNORE:
        return None
    unclear = len(set(units)) > 1 or bool(note and not units and not hints)
    return Column(name, roles.pop(), subject, next(iter(units), None), frozenset(hints), unclear)


def _group(table: Table, found: dict[str, list[Column]]) -> dict[str, Column]:
    """One column for each role. Of several, that in plain units is the surest."""
    moments = found.pop(_MOMENT, [])
    group: dict[str, Column] = {}
    for role, columns in ({START: moments} | found).items():
        filled = [c for c in columns if any(row.cells[c.name] for row in table.rows)] or columns[:1]
        best = [column for column in filled if column.unit] or filled
        if len({column.name for column in best}) > 1:
            raise InputError(
                f"In {table.path}, both {best[0].name!r} and {best[1].name!r} may be the {role}: "
                "keep one, or rename the other."
            )
        if best and best[0].unclear:
            raise InputError(
                f"In {table.path}, the unit of the column {best[0].name!r} is unknown: "
                "use (s), (ms), (min), (h), (samples), (mm:ss), (elapsed) or (clock)."
            )
        group |= {role: best[0]} if best else {}
    return group


def _label_column(table: Table, words: Vocabulary) -> str | None:
    """The first column named like labels that has a known word; else any column that has one."""
    named = [
        name
        for pattern in re.split(r"\|(?!sz)", _LABELS)
        for name in table.header
        if re.fullmatch(pattern, _spaced(name))
    ]
    for name in [*named, *table.header]:
        cells = (row.cells[name] for row in table.rows)
        if any(words.knows(cell) for cell in cells if name in named or not cell[:1].isdigit()):
            return name
    return next((name for name in named if not name.startswith(("note", "comment"))), None)
