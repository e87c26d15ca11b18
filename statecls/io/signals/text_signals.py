"""CSV, TSV and other text with a column per channel, including OpenBCI's and Muse's."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import MICROVOLTS, OTHER, ArraySignal
from statecls._core.types import Array
from statecls._core.units import is_unknown_unit, to_microvolts
from statecls.errors import InputError, warn
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.source import GIVE_SFREQ, FileContents, ReadOptions, is_counter
from statecls.io.signals.text_cells import Cells
from statecls.io.signals.text_rates import stated_rates
from statecls.io.signals.timestamps import Timing, fit_timing, is_time_name, seconds_per_unit
from statecls.io.tables.dates import DAY
from statecls.io.tables.text import report_guessed_encoding

_UNIT = re.compile(r"(?i)\bunits?\"?\s*[=:,;\t]\s*\"?([^\s,;\"]+)")
"""A line of the preamble that gives the unit of all channels, such as `units: uV`."""

_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]+)[)\]]|[ _/]([uµμmn]V))")
# The names of columns that are not EEG channels.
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
"""Names of columns that may hold class labels. Their values decide whether they do."""

_FOREIGN_LETTERS = re.compile(r"[^\x00-\x7f]{2}")
"""What another alphabet looks like in Windows-1252. A lone µ or é is no cause for doubt."""

_MAX_CATEGORIES = 20
_MUSE_CHANNELS = ("TP9", "AF7", "AF8", "TP10")

_MIN_ROWS = 10
"""A file with fewer rows is some other kind of table."""


@dataclass
class _Column:
    position: int
    name: str
    unit: str = ""


def read_text_signals(path: Path, options: ReadOptions) -> FileContents:
    """Read all samples. The rate comes from the preamble, a time column, or `options`."""
    cells = Cells(path)
    preamble = "\n".join(cells.layout.preamble)
    columns = _columns(cells, preamble)
    time_columns = [c for c in columns if is_time_name(c.name) or cells.holds_clock(c.position)]
    markers = [c for c in columns if _MARKER.fullmatch(c.name)]
    if {"onset", "duration"} <= {column.name.casefold() for column in columns}:
        raise InputError(f"{path} lists events, not samples: give it as events= (--events).")
    text_markers = [column for column in markers if not cells.is_numeric(column.position)]
    channels = [
        c
        for c in columns
        if c not in time_columns + text_markers and cells.holds_values(c.position)
    ]
    values = [cells.numbers(column.position, column.name) for column in channels]
    # An empty kind means that the column may be a brain channel.
    kinds = [_kind(c, v, len(columns)) for c, v in zip(channels, values, strict=True)]
    if all(kinds) or cells.n_rows < _MIN_ROWS:
        raise InputError(
            f"{path} has no channel of {_MIN_ROWS} or more samples: name a file of samples."
        )

    stamps, unit_seconds, start_time = _row_times(cells, time_columns)
    eeg = [samples for samples, kind in zip(values, kinds, strict=True) if not kind]
    kept = _sample_rows(cells, eeg, stamps, text_markers)
    sfreq = options.resolve_sfreq(path, stated_rates(path, preamble))
    if stamps is not None and kept.any():
        timing = fit_timing(path, stamps if kept.all() else stamps[kept], unit_seconds, sfreq)
    elif sfreq is not None:
        timing = Timing(sfreq, None)
    else:
        raise InputError(f"{path} has no time column and states no sampling rate: {GIVE_SFREQ}.")

    _report_unused(path, [c for c in columns if c not in time_columns + markers], channels, values)
    annotations = [
        annotation
        for column in markers
        for annotation in _marker_annotations(cells, column, kept, timing)
    ]
    names, n_samples = distinct_names([column.name for column in channels]), int(kept.sum())
    report_guessed_encoding(path, cells.encoding, filter(_FOREIGN_LETTERS.search, names))
    if n_samples < cells.n_rows:
        for samples in values:  # In place, so that the samples are never held twice.
            samples[:n_samples] = samples[kept]
    signals = [
        ArraySignal(name, timing.sfreq, n_samples, column.unit, samples[:n_samples], kind=kind)
        for name, column, samples, kind in zip(names, channels, values, kinds, strict=True)
    ]
    return FileContents(signals, timing.segments, sorted(annotations), start_time)


def describe_column(
    heading: str, unit: str, values: Array, position: int, n_columns: int
) -> tuple[str, str, str]:
    """The name, unit and kind of a column of numbers in any table. `unit` is the default."""
    column = _parse_heading(position, heading, unit)
    return column.name, column.unit, _kind(column, values, n_columns)


def is_marker_name(heading: str) -> bool:
    """Whether a column with this heading holds markers."""
    return bool(_MARKER.fullmatch(heading))


def _columns(cells: Cells, preamble: str) -> list[_Column]:
    """The columns that have a name or a value, each with its unit."""
    width = cells.layout.width
    names = cells.layout.names or _openbci_names(preamble, width) or [""] * width
    stated = _UNIT.search(preamble)
    columns = [
        _parse_heading(position, name, stated[1] if stated else "")
        for position, name in enumerate(names)
        if name or cells.filled(position).any()
    ]
    # Muse and OpenBCI files are in microvolts, but do not say so.
    is_muse = set(_MUSE_CHANNELS) <= {name.removeprefix("RAW_") for name in names}
    is_muse &= names[0] in ("timestamps", "TimeStamp")
    for column in columns:
        by_openbci = "OpenBCI" in preamble and column.name.startswith("EXG")
        if by_openbci or (is_muse and column.name.removeprefix("RAW_") in _MUSE_CHANNELS):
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
        if len(steps) >= _MIN_ROWS and np.all(steps > 0):
            columns[0].name = "time"
    for number, column in enumerate((c for c in columns if not c.name), start=1):
        column.name = f"ch{number}"


def _parse_heading(position: int, heading: str, unit: str) -> _Column:
    """A column with its name and unit, from a heading such as `Fp1 (uV)`. `unit` is the default."""
    match = _NAME_AND_UNIT.fullmatch(heading)
    if match and not is_time_name(heading) and not is_unknown_unit(match[2] or match[3]):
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


def _sample_rows(
    cells: Cells, eeg: list[Array], stamps: Array | None, text_markers: list[_Column]
) -> Array:
    """Mask of the rows that are samples.

    In a file with times, a row without any value is not a sample if it has no time either, or if it
    holds a text marker.
    """
    kept = np.ones(cells.n_rows, dtype=bool)
    n_missing = np.zeros(cells.n_rows, dtype=np.int16)
    for samples in eeg:
        n_missing += np.isnan(samples)
    if stamps is not None:
        has_marker = [cells.filled(column.position) for column in text_markers]
        kept = ~((n_missing == len(eeg)) & np.any([np.isnan(stamps), *has_marker], axis=0))
    if count := int(n_missing[kept].sum()):
        warn(f"{cells.path} lacks {count} of its values: they are read as NaN.")
    return kept


def _report_unused(
    path: Path, columns: list[_Column], channels: list[_Column], values: list[Array]
) -> None:
    """Warn of the columns that are left out because they hold words or are empty."""
    if words := [column.name for column in columns if column not in channels]:
        warn(f"{path} has words, not samples, under {', '.join(words)}: left out.")
    if empty := [c.name for c, v in zip(channels, values, strict=True) if _is_empty(c, v)]:
        warn(f"{path} has nothing under {', '.join(empty)}: left out.")


def _is_auxiliary(column: _Column) -> bool:
    return any(kind.fullmatch(column.name) for kind in (_INDEX, _IDENTIFIER, _MARKER, _AUXILIARY))


def _is_empty(column: _Column, values: Array) -> bool:
    return not _is_auxiliary(column) and bool(np.isnan(values).all())


def _kind(column: _Column, values: Array, n_columns: int) -> str:
    """`OTHER` for a column that is not EEG, and otherwise the empty kind."""
    is_index = column.position == 0 and n_columns > 1 and is_counter(values)
    is_other = is_index or (n_columns > 1 and _holds_class_labels(column, values))
    return OTHER if _is_auxiliary(column) or is_other or _is_empty(column, values) else ""


def _holds_class_labels(column: _Column, values: Array) -> bool:
    """Whether a column named like `seizure` or `class` holds labels instead of samples.

    Labels are whole numbers that take few values, or that change in under a tenth of the rows.
    """
    if not _CATEGORY.fullmatch(column.name):
        return False
    codes = values[~np.isnan(values)]
    rarely_changes = 10 * int(np.count_nonzero(np.diff(codes))) < len(codes)
    return not np.any(codes % 1) and (rarely_changes or len(np.unique(codes)) <= _MAX_CATEGORIES)


def _row_times(
    cells: Cells, time_columns: list[_Column]
) -> tuple[Array | None, float | None, time | None]:
    """Each row's time, the seconds per unit of those times, and the first row's time of day.

    Any of them may be None. A numeric time column is preferred; a clock column then gives only the
    time of day.
    """
    clock_columns = [column for column in time_columns if cells.holds_clock(column.position)]
    numeric_columns = [
        c for c in time_columns if c not in clock_columns and cells.filled(c.position).any()
    ]
    start_time = None
    if clock_columns:
        first = cells.first_string(clock_columns[0].position)
        of_day = cells.clock_seconds(
            clock_columns[0].position, rows=slice(0, 1) if numeric_columns else slice(None)
        )
        if first.count(":") > 1 and 0 < of_day[0] < DAY:
            midnight = datetime.combine(date.min, time())
            start_time = (midnight + timedelta(seconds=of_day[0])).time()
        if not numeric_columns:
            return of_day, 1.0, start_time
    if not numeric_columns:
        return None, None, None
    return (
        cells.numbers(numeric_columns[0].position, numeric_columns[0].name),
        seconds_per_unit(numeric_columns[0].name),
        start_time,
    )


def _marker_annotations(
    cells: Cells, column: _Column, kept: Array, timing: Timing
) -> list[Annotation]:
    """One annotation for each run of a marker other than 0. A run of one row has no duration."""
    if cells.is_numeric(column.position):
        codes = np.nan_to_num(cells.numbers(column.position, column.name))
    else:
        codes = cells.strings(column.position).fillna("").replace("0", "").to_numpy()
    starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    stops = np.r_[starts[1:], len(codes)]
    # The time of each sample is its index over the rate, plus the gaps before its segment.
    segments = np.array(timing.segments or [(0.0, kept.sum() / timing.sfreq)])
    counts = np.round(np.diff(segments).ravel() * timing.sfreq).astype(int)
    shifts = segments[:, 0] - (np.cumsum(counts) - counts) / timing.sfreq
    times = np.repeat(shifts, counts) + np.arange(counts.sum()) / timing.sfreq
    # A row that is not a sample gets the time of the sample before it.
    times = times[np.maximum(np.cumsum(kept) - 1, 0)]
    return [
        Annotation(
            float(times[start]),
            float(times[stop - 1] - times[start] + 1 / timing.sfreq) if stop - start > 1 else 0.0,
            codes[start] if isinstance(codes[start], str) else f"{codes[start]:.15g}",
        )
        for start, stop in zip(starts, stops, strict=True)
        if codes[start]
    ]
