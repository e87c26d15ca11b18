"""CSV, TSV and other text with a column per channel, including OpenBCI's and Muse's."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import MICROVOLTS, OTHER, ArraySignal
from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.channels import distinct_names, to_microvolts
from statecls.io.signals.source import GIVE_SFREQ, Given, Source, is_counter
from statecls.io.signals.text_cells import Cells
from statecls.io.signals.text_rates import stated_rates
from statecls.io.signals.timestamps import Timing, names_time, seconds_in, timing
from statecls.io.signals.units import is_unknown
from statecls.io.tables.dates import DAY

_UNIT = re.compile(r"(?i)\bunits?\"?\s*[=:,;\t]\s*\"?([^\s,;\"]+)")
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]+)[)\]]|[ _/]([uµμmn]V))")
_INDEX = re.compile(r"(?i)(?:sample[ _]?)?(?:index|idx|number|no\.?|counter|#)|samples?|unnamed: 0")
_MARKER = re.compile(
    r"(?i)(?:markers?|triggers?|events?|annotations?|labels?|elements)(?: channel)?[ _]?\d*"
)
_AUXILIARY = re.compile(
    r"(?i)(?:accel|gyro|ppg|battery|hsi_|headband|not used|other|digital ch|analog ch).*"
    r"|acc[ _]?[xyz]|(?:left |right )?aux(?:_left|_right)?|(?:delta|theta|alpha|beta|gamma)_\w+"
)
_IDENTIFIER = re.compile(
    r"(?i)(?:(?:patient|subject|participant|session|record|recording|file|epoch|segment|trial)"
    r"[ _-]?(?:id|no|number)|id|mrn)"
)
_CATEGORY = re.compile(
    r"(?i)(?:.*[ _-])?(?:seizures?|sz|(?:pre|post|inter)?ictal|class|stage|state|target|label|y"
    r"|outcome|group|condition|art[ie]fact|patient|subject|session|epoch|trial|age|sex)(?:[ _-].*)?"
)
_MOST_CATEGORIES = 20
_MUSE = ("TP9", "AF7", "AF8", "TP10")
_SHORTEST = 10
"""Rows. Fewer are some other table."""


@dataclass
class _Column:
    position: int
    name: str
    unit: str = ""


def read_text_signals(path: Path, given: Given) -> Source:
    """Read all samples. The rate is from the lines above them, a time column, or `given`."""
    cells = Cells(path)
    preamble = "\n".join(cells.layout.preamble)
    columns = _columns(cells, preamble)
    clocks = [c for c in columns if names_time(c.name) or cells.holds_clock(c.position)]
    markers = [c for c in columns if _MARKER.fullmatch(c.name)]
    if {"onset", "duration"} <= {column.name.casefold() for column in columns}:
        raise InputError(f"{path} lists events, not samples: give it as events= (--events).")
    worded = [column for column in markers if not cells.is_numeric(column.position)]
    channels = [c for c in columns if c not in clocks + worded and cells.holds_values(c.position)]
    values = [cells.numbers(column.position, column.name) for column in channels]
    kinds = [_kind(c, v, len(columns)) for c, v in zip(channels, values, strict=True)]
    if all(kinds) or len(cells.frame) < _SHORTEST:
        raise InputError(
            f"{path} has no channel of {_SHORTEST} or more samples: name a file of samples."
        )

    stamps, tick, start_time = _stamps(cells, clocks)
    missing = np.isnan([v for v, kind in zip(values, kinds, strict=True) if not kind])
    kept = _sample_rows(cells, missing, stamps, worded)
    sfreq = given.rate(path, stated_rates(path, preamble))
    if stamps is not None and kept.any():
        found = timing(path, stamps[kept], tick, sfreq)
    elif sfreq is not None:
        found = Timing(sfreq, None)
    else:
        raise InputError(f"{path} has no time column and states no sampling rate: {GIVE_SFREQ}.")

    _report_unused(path, [c for c in columns if c not in clocks + markers], channels, values)
    names = distinct_names([column.name for column in channels])
    signals = [
        ArraySignal(name, found.sfreq, int(kept.sum()), column.unit, samples[kept], kind=kind)
        for name, column, samples, kind in zip(names, channels, values, kinds, strict=True)
    ]
    notes = [note for column in markers for note in _notes(cells, column, kept, found)]
    return Source(signals, found.segments, sorted(notes), start_time)


def _columns(cells: Cells, preamble: str) -> list[_Column]:
    """The columns that have a name or a value, each with its unit."""
    width = cells.layout.width
    names = cells.layout.names or _openbci_names(preamble, width) or [""] * width
    stated = _UNIT.search(preamble)
    columns = [
        _column(position, name, stated[1] if stated else "")
        for position, name in enumerate(names)
        if name or cells.frame[position].notna().any()
    ]
    is_muse = set(_MUSE) <= {name.removeprefix("RAW_") for name in names}
    is_muse &= names[0] in ("timestamps", "TimeStamp")
    for column in columns:
        by_openbci = "OpenBCI" in preamble and column.name.startswith("EXG")
        if by_openbci or (is_muse and column.name.removeprefix("RAW_") in _MUSE):
            column.unit = column.unit or MICROVOLTS
    if not any(names):
        _number_columns(cells, columns)
    return columns


def _number_columns(cells: Cells, columns: list[_Column]) -> None:
    """Name the columns of a file without a header. A first one that only rises is the time."""
    first = columns[0].position if len(columns) > 1 else None
    if first is not None and cells.holds_clock(first):
        columns[0].name = "time"
    elif first is not None and cells.is_numeric(first):
        steps = np.diff(cells.numbers(first, "the first column"))
        if len(steps) >= _SHORTEST and np.all(steps > 0):
            columns[0].name = "time"
    for number, column in enumerate((c for c in columns if not c.name), start=1):
        column.name = f"ch{number}"


def _column(position: int, heading: str, unit: str) -> _Column:
    match = _NAME_AND_UNIT.fullmatch(heading)
    if match and not names_time(heading) and not is_unknown(match[2] or match[3]):
        return _Column(position, match[1], match[2] or match[3])
    if to_microvolts(heading)[1] == MICROVOLTS and len(heading) > 1:
        return _Column(position, heading, heading)
    return _Column(position, heading, unit)


def _openbci_names(preamble: str, width: int) -> list[str]:
    """Older OpenBCI files have no header: an index, the channels, and then other things."""
    count = re.search(r"Number of channels = (\d{1,3})", preamble)
    if "OpenBCI" not in preamble or not count or int(count[1]) >= width:
        return []
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(int(count[1])))]
    return names + ["Other"] * (width - len(names))


def _sample_rows(cells: Cells, missing: Array, stamps: Array | None, notes: list[_Column]) -> Array:
    """Which rows are samples. Among timed rows, one without values may be blank, or a note."""
    kept = np.ones(len(cells.frame), dtype=bool)
    if stamps is not None:
        noted = [cells.frame[column.position].notna() for column in notes]
        kept = ~(missing.all(axis=0) & np.any([np.isnan(stamps), *noted], axis=0))
    if count := int(missing[:, kept].sum()):
        warn(f"{cells.path} lacks {count} of its values: they are read as NaN.")
    return kept


def _report_unused(
    path: Path, columns: list[_Column], channels: list[_Column], values: list[Array]
) -> None:
    if words := [column.name for column in columns if column not in channels]:
        warn(f"{path} has words, not samples, under {', '.join(words)}: left out.")
    if empty := [c.name for c, v in zip(channels, values, strict=True) if _is_empty(c, v)]:
        warn(f"{path} has nothing under {', '.join(empty)}: left out.")


def _is_auxiliary(column: _Column) -> bool:
    return any(kind.fullmatch(column.name) for kind in (_INDEX, _IDENTIFIER, _MARKER, _AUXILIARY))


def _is_empty(column: _Column, values: Array) -> bool:
    return not _is_auxiliary(column) and bool(np.isnan(values).all())


def _kind(column: _Column, values: Array, n_columns: int) -> str:
    counts = column.position == 0 and n_columns > 1 and is_counter(values)
    is_other = counts or (n_columns > 1 and _holds_codes(column, values))
    return OTHER if _is_auxiliary(column) or is_other or _is_empty(column, values) else ""


def _holds_codes(column: _Column, values: Array) -> bool:
    """Whether a column named like `seizure` or `class` has whole numbers that are few or stay."""
    if not _CATEGORY.fullmatch(column.name):
        return False
    codes = values[~np.isnan(values)]
    stay = 10 * int(np.count_nonzero(np.diff(codes))) < len(codes)
    return not np.any(codes % 1) and (stay or len(np.unique(codes)) <= _MOST_CATEGORIES)


def _stamps(cells: Cells, clocks: list[_Column]) -> tuple[Array | None, float | None, time | None]:
    """Each row's time, the seconds in its unit if known, and the first row's time of day."""
    written = [column for column in clocks if cells.holds_clock(column.position)]
    counted = [c for c in clocks if c not in written and cells.frame[c.position].notna().any()]
    start_time = None
    if written:
        first = cells.words(written[0].position).dropna().iloc[0]
        of_day = cells.clock(written[0].position, rows=slice(0, 1) if counted else slice(None))
        if first.count(":") > 1 and 0 < of_day[0] < DAY:
            midnight = datetime.combine(date.min, time())
            start_time = (midnight + timedelta(seconds=of_day[0])).time()
        if not counted:
            return of_day, 1.0, start_time
    if not counted:
        return None, None, None
    return (
        cells.numbers(counted[0].position, counted[0].name),
        seconds_in(counted[0].name),
        start_time,
    )


def _notes(cells: Cells, column: _Column, kept: Array, found: Timing) -> list[Annotation]:
    """One note for each run of a marker other than 0. A single row has no duration."""
    if cells.is_numeric(column.position):
        codes = np.nan_to_num(cells.numbers(column.position, column.name))
    else:
        codes = cells.words(column.position).fillna("").replace("0", "").to_numpy()
    starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    stops = np.r_[starts[1:], len(codes)]
    segments = np.array(found.segments or [(0.0, kept.sum() / found.sfreq)])
    counts = np.round(np.diff(segments).ravel() * found.sfreq).astype(int)
    shifts = segments[:, 0] - (np.cumsum(counts) - counts) / found.sfreq
    times = np.repeat(shifts, counts) + np.arange(counts.sum()) / found.sfreq
    times = times[np.maximum(np.cumsum(kept) - 1, 0)]
    return [
        Annotation(
            float(times[start]),
            float(times[stop - 1] - times[start] + 1 / found.sfreq) if stop - start > 1 else 0.0,
            codes[start] if isinstance(codes[start], str) else f"{codes[start]:.15g}",
        )
        for start, stop in zip(starts, stops, strict=True)
        if codes[start]
    ]
