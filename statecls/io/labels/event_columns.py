"""Recognising the columns of a label table by their names."""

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
"""The hints that a column's name can give about the format of its times."""

UNITS = {
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 0.001),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
}
"""The seconds in each unit of time."""

_PLAIN_TIME = "time"
"""The role of a column named just `time`. It is the start, unless another column is."""

_ROLES = {
    **dict.fromkeys(["start", "onset", "begin", "beginning", "from", "tmin"], START),
    **dict.fromkeys(["end", "stop", "offset", "finish", "to", "until", "tmax"], END),
    **dict.fromkeys(["duration", "dur", "length"], DURATION),
}
_TIME_WORDS = {"time", "timestamp", "clock", "elapsed"}

_FILLER_WORDS = {
    *_TIME_WORDS,
    "t",
    "in",
    "of",
    "at",
    "event",
    "eeg",
    "electrographic",
    "date",
    "datetime",
}
"""Words in a heading that do not say what is timed."""

_HINTS = {
    CLOCK: r"\b(wall )?clock\b|\btime of day\b|\b24 ?h\b|\bam pm\b",
    ELAPSED: r"\belapsed\b|\brel(ative)?\b|\b(from|since|after|into)( the)?"
    r"( (recording|file|start|beginning|of))+\b",
    "": r"\b(hh? mm? ss?|h min s(ec)?|hms)( (ms|f+|s+))?\b",
    MM_SS: r"\b(mm? ss?|min s(ec)?)\b",
    HH_MM: r"\b(hh? mm?|h min)\b",
    SAMPLES: r"\bsamples?\b",
}
"""The words in a heading that give each hint.

The patterns are applied in this order. `hh:mm:ss` has the empty hint: it says that times have
colons, but not whether they are clock times.
"""

_COMPOUND = re.compile(r"\b(seizure|sz|event|t)?(start|onset|end|stop|duration)(time|sec|ms)?\b")
"""Headings written as one word, such as `seizurestarttime`."""

_LABEL_HEADINGS = (
    "trial type|event ?type|label|state|event|type|annotation|description|class|category|marker"
    "|(seizure|sz) type|text|notes?|comments?"
)
"""Headings of a column of labels, in order of preference."""

_FILE_HEADINGS = r"(edf|eeg|file|record|recording|path)( ?(file|name|path|id))*"

_YES_NO_CELLS = {"", "0", "1", "y", "n", "yes", "no", "true", "false", "n/a", "none", "-", "+", "x"}
"""The cells of a yes/no column."""


class Column(NamedTuple):
    """A column of times, as its name describes it.

    `role` is start, end or duration. `subject` is what it times, such as `seizure` in `Seizure
    start`; it is empty if the row's label says that. `unit` is in seconds, or None if the name
    gives none. `unclear` is true if the name has conflicting units or an unknown remark in
    brackets.
    """

    name: str
    role: str
    subject: str
    unit: float | None
    hints: frozenset[str]
    unclear: bool


@dataclass(frozen=True)
class Layout:
    """The columns of a label table that are used.

    `times` holds the time columns by subject and then by role. `label`, `file` and `date` are the
    names of those columns, if there are any.
    """

    times: dict[str, dict[str, Column]]
    label: str | None
    file: str | None
    date: str | None
    is_bids: bool

    @property
    def names(self) -> list[str]:
        """The names of all columns that are used."""
        timed = [column.name for group in self.times.values() for column in group.values()]
        return [*timed, *filter(None, [self.label, self.file, self.date])]


def is_event_header(names: list[str], vocabulary: Vocabulary) -> bool:
    """Whether a row has a start column, and also an end, a duration or a label column."""
    roles = {column.role for name in names if (column := _time_column(name, vocabulary))}
    labelled = any(re.fullmatch(_LABEL_HEADINGS, _spaced(name)) for name in names)
    return bool(roles & {START, _PLAIN_TIME}) and (labelled or bool(roles & {END, DURATION}))


def with_units_row(table: Table, vocabulary: Vocabulary) -> Table:
    """If the first row holds the units of the times, move them into the columns' names."""
    first = table.rows[0].cells if table.rows else {}
    notes = {
        name: _spaced(first[name].casefold()) for name in first if _time_column(name, vocabulary)
    }
    units = {name: note for name, note in notes.items() if note}
    if not units or not all(
        note in UNITS or any(re.fullmatch(hint, note) for hint in _HINTS.values())
        for note in units.values()
    ):
        return table
    names = {name: f"{name}_({units[name]})" if name in units else name for name in table.header}
    rows = [row._replace(cells={names[n]: row.cells[n] for n in names}) for row in table.rows[1:]]
    return replace(table, header=[names[name] for name in table.header], rows=rows)


def layout_of(table: Table, vocabulary: Vocabulary) -> Layout:
    """Choose the columns to read. Two columns that compete for one role are refused."""
    found: dict[str, dict[str, list[Column]]] = defaultdict(lambda: defaultdict(list))
    is_bids = {"onset", "duration"} <= set(table.header) and bool(
        {"trial_type", "eventtype"} & set(table.header)
    )
    for name in ["onset", "duration"] if is_bids else table.header:
        if column := _time_column(name, vocabulary):
            found[column.subject][column.role].append(column)
    # In `Seizure start, End`, the plain `End` belongs to the seizure too.
    first_subject = next((subject for subject in found if subject), "")
    if first_subject and START not in found.get("", {START: []}) and len(found) > 1:
        for role, columns in found.pop("").items():
            found[first_subject].setdefault(role, columns)
    times = {subject: _one_column_per_role(table, columns) for subject, columns in found.items()}
    for column in _suppression_columns(table, vocabulary):
        state = vocabulary(column.subject).state
        if not any(subject and vocabulary(subject).state == state for subject in times):
            times |= _suppression_durations(table, column)
    file, date = (
        next(iter(columns_named(table, p)), None) for p in (_FILE_HEADINGS, "(start )?date|day")
    )
    return Layout(times, _label_column(table, vocabulary), file, date, is_bids)


def columns_named(table: Table, pattern: str) -> list[str]:
    """The columns whose name, with spaces between its words, matches `pattern`."""
    return [name for name in table.header if re.fullmatch(pattern, _spaced(name))]


def _spaced(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name))


def _suppression_columns(table: Table, vocabulary: Vocabulary) -> list[Column]:
    """Columns such as `PGES (s)`, which can only hold a duration."""
    columns = (
        column._replace(name=name)
        for name in table.header
        if (column := _time_column(f"{DURATION}_{name}", vocabulary)) and "%" not in name
    )
    return [c for c in columns if vocabulary(c.subject).state in (POSTICTAL, SUPPRESSION)]


def _suppression_durations(table: Table, column: Column) -> dict[str, dict[str, Column]]:
    """Use a suppression column as durations, unless it holds yes/no or its unit is unclear."""
    cells = {row.cells[column.name].casefold() for row in table.rows}
    if not column.unclear and (column.unit or column.hints or not cells <= _YES_NO_CELLS):
        return {column.subject: {DURATION: column}}
    if cells & {"1", "y", "yes", "true", "+", "x"} or column.unclear:
        warn(
            f"The column {column.name!r} of {table.path} does not say how long the suppression "
            "lasts, and is not used: give seconds under 'PGES duration (s)'."
        )
    return {}


def _time_column(name: str, vocabulary: Vocabulary) -> Column | None:
    """Parse a heading such as `Seizure onset (min)`. None if it is not a column of times."""
    head, *bracketed = re.split(r"[(\[]", name[:200], maxsplit=1)
    head = _COMPOUND.sub(lambda parts: " ".join(filter(None, parts.groups())), _spaced(head))
    # A bar separates the main words from those in brackets. Hints are removed as they are found.
    text, hints = f"{head} | {_spaced(''.join(bracketed))}", set()
    is_plain_time = bool(_TIME_WORDS & set(head.split()))
    for hint, pattern in _HINTS.items():
        text, count = re.subn(pattern, " ", text)
        hints |= {hint} if count else set()
    units = [UNITS[word] for word in text.split() if word in UNITS]
    main, remark = (
        [word for word in part.split() if word not in UNITS and word not in _FILLER_WORDS]
        for part in text.split("|")
    )
    # Of the remaining words, one must give the role. Any others must name a state.
    roles = {_ROLES[word] for word in main if word in _ROLES} or (
        {_PLAIN_TIME} if is_plain_time else set()
    )
    subject = " ".join(word for word in main if word not in _ROLES)
    if (
        len(roles) != 1
        or (subject and not vocabulary.knows(subject))
        or _spaced(name) == "start date"
    ):
        return None
    if subject and vocabulary(subject).state == IGNORE:
        return None
    unclear = len(set(units)) > 1 or bool(remark and not units and not hints)
    return Column(name, roles.pop(), subject, next(iter(units), None), frozenset(hints), unclear)


def _one_column_per_role(table: Table, found: dict[str, list[Column]]) -> dict[str, Column]:
    """Choose one column for each role. A non-empty column with a stated unit is preferred."""
    moments = found.pop(_PLAIN_TIME, [])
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


def _label_column(table: Table, vocabulary: Vocabulary) -> str | None:
    """The column of labels.

    First choice is a column that is headed like one and holds a known word, then any column that
    holds a known word, then one that is only headed like one.
    """
    named = [
        name
        # Split into the alternatives, but not inside `(seizure|sz)`.
        for pattern in re.split(r"\|(?!sz)", _LABEL_HEADINGS)
        for name in table.header
        if re.fullmatch(pattern, _spaced(name))
    ]
    for name in [*named, *table.header]:
        cells = (row.cells[name] for row in table.rows)
        if any(vocabulary.knows(cell) for cell in cells if name in named or not cell[:1].isdigit()):
            return name
    return next((name for name in named if not name.startswith(("note", "comment"))), None)
