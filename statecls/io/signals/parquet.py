"""Parquet files with a column per channel, whose samples are read on demand.

Columns are understood as in a text file. The rate and the unit may also be in the metadata.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import OTHER, Signal
from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.arrays import RATE_NAMES, UNIT_NAMES
from statecls.io.signals.libraries import Handle, decode_text
from statecls.io.signals.source import GIVE_SFREQ, FileContents, FileState, ReadOptions, is_rate
from statecls.io.signals.text_signals import describe_column, is_marker_name
from statecls.io.signals.timestamps import Timing, fit_timing, is_time_name, seconds_per_unit
from statecls.io.signals.tracks import Stretch, Track, align

_PANDAS_INDEX = "__index_level_0__"
"""The name under which pandas stores an index that has none."""

_ROWS_INSPECTED = 10_000
_MIN_ROWS = 10


@dataclass(frozen=True, eq=False)
class ColumnSignal(Signal):
    """A column of a Parquet file. Missing values are NaN."""

    handle: Handle
    column: str

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        samples = np.empty(max(stop - start, 0))
        with self.handle.reader() as file:
            sizes = (file.metadata.row_group(i).num_rows for i in range(file.num_row_groups))
            for group, (first, last) in enumerate(pairwise(accumulate(sizes, initial=0))):
                low, high = max(start, first), min(stop, last)
                if low < high:
                    cells = file.read_row_group(group, [self.column], use_threads=False)[0]
                    samples[low - start : high - start] = _floats(cells[low - first : high - first])
        return samples


def read_parquet(path: Path, options: ReadOptions) -> FileContents:
    """The columns of numbers as channels, and those of markers as annotations."""
    import pyarrow as pa

    handle = Handle(_open, path, "Parquet", (FileState.of(path),))
    with handle.reader() as file:
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
        if {"onset", "duration"} <= {name.casefold() for name in schema.names}:
            raise InputError(f"{path} lists events, not samples: save it as CSV, for events=.")
        is_number = {f.name: _is_number(f.type) for f in schema}
        time_names = [
            f.name
            for f in schema
            if pa.types.is_timestamp(f.type)
            or pa.types.is_duration(f.type)
            or (is_number[f.name] and is_time_name(f.name))
        ]
        names = [n for n in schema.names if is_number[n] and n not in (*time_names, _PANDAS_INDEX)]
        if not names or n_rows < _MIN_ROWS:
            raise InputError(
                f"{path} has no column of {_MIN_ROWS} or more numbers: save a column per channel."
            )
        if not time_names and is_number.get(_PANDAS_INDEX):
            index_type = schema.field(_PANDAS_INDEX).type
            time_names = [_PANDAS_INDEX] if pa.types.is_floating(index_type) else []
        settings = _settings(schema.metadata or {})
        timing, start = _timing(path, file, time_names, _stated_rate(path, settings, options))
        segments = timing.segments or [(0.0, n_rows / timing.sfreq)]
        stretches = [Stretch(a, round((b - a) * timing.sfreq)) for a, b in segments]

        unit = next((str(v) for k, v in settings.items() if UNIT_NAMES.fullmatch(k)), "")
        head = next(file.iter_batches(_ROWS_INSPECTED, columns=names, use_threads=False))
        tracks = []
        for column in names:
            own_unit = _settings(schema.field(column).metadata or {}).get("unit", unit)
            place = schema.names.index(column), len(schema.names)
            name, stated, kind = describe_column(column, own_unit, _floats(head[column]), *place)
            # A channel that is only missing at first is not an empty column.
            if kind == OTHER and np.isnan(_floats(head[column])).all():
                whole = _floats(file.read([column], use_threads=False)[0])
                name, stated, kind = describe_column(column, own_unit, whole, *place)
            signal = ColumnSignal(name, timing.sfreq, n_rows, stated, handle, column, kind=kind)
            tracks.append(Track(signal, stretches))
        markers = [name for name in schema.names if is_marker_name(name)]
        known = {*names, *time_names, *markers, _PANDAS_INDEX}
        if unused := [name for name in schema.names if name not in known]:
            warn(f"{path} has no plain numbers under {', '.join(unused)}: left out.")
        notes = [note for name in markers for note in _markers(file, name, stretches, timing.sfreq)]
    return align(path, tracks, notes, clock_zero=start)


def _open(path: Path) -> Any:
    from pyarrow.parquet import ParquetFile

    return ParquetFile(path)


def _is_number(data_type: Any) -> bool:
    import pyarrow as pa

    return pa.types.is_integer(data_type) or pa.types.is_floating(data_type)


def _floats(cells: Any) -> Array:
    values = np.array(cells.to_numpy(zero_copy_only=False), dtype=float)
    values[np.isinf(values)] = np.nan
    return values


def _settings(metadata: dict[bytes, bytes]) -> dict[str, Any]:
    """The metadata by their keys in lower case, with the `attrs` of a pandas DataFrame."""
    settings: dict[str, Any] = {decode_text(k): decode_text(v) for k, v in metadata.items()}
    with suppress(ValueError, TypeError):
        settings |= json.loads(settings.get("PANDAS_ATTRS", "{}"))
    return {key.casefold(): value for key, value in settings.items()}


def _stated_rate(path: Path, settings: dict[str, Any], options: ReadOptions) -> float | None:
    rates = []
    for key in filter(RATE_NAMES.fullmatch, settings):
        with suppress(ValueError, TypeError):
            rates.append(float(settings[key]))
    return options.resolve_sfreq(path, [rate for rate in rates if is_rate(rate)])


def _timing(
    path: Path, file: Any, time_names: list[str], sfreq: float | None
) -> tuple[Timing, datetime | None]:
    """The rate and segments from the first time column, and the start if it holds dates."""
    if not time_names:
        if sfreq is None:
            raise InputError(
                f"{path} has no time column and states no sampling rate: {GIVE_SFREQ}."
            )
        return Timing(sfreq, None), None
    cells = file.read(time_names[:1], use_threads=False)[0]
    if _is_number(cells.type):
        return fit_timing(path, _floats(cells), seconds_per_unit(time_names[0]), sfreq), None
    times = cells.to_pandas()
    timing = fit_timing(path, (times - times[0]).dt.total_seconds().to_numpy(), 1.0, sfreq)
    if not isinstance(times[0], datetime):
        return timing, None
    return timing, times[0].tz_localize(None).to_pydatetime(warn=False)  # type: ignore[attr-defined]


def _markers(file: Any, name: str, stretches: list[Stretch], sfreq: float) -> Iterator[Annotation]:
    """One annotation for each run of a marker other than 0. A run of one row has no duration."""
    codes, values = file.read([name], use_threads=False)[0].to_pandas().factorize()
    texts = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    firsts = np.cumsum([0, *(stretch.n_samples for stretch in stretches)])

    def seconds(row: int) -> float:
        index = int(np.searchsorted(firsts, row, "right")) - 1
        return stretches[index].onset + (row - firsts[index]) / sfreq

    for start, stop in pairwise([*starts.tolist(), len(codes)]):
        if codes[start] >= 0 and (text := texts[codes[start]].strip()) not in ("", "0", "False"):
            duration = seconds(stop - 1) - seconds(start) + 1 / sfreq if stop - start > 1 else 0.0
            yield Annotation(seconds(start), duration, text)
