"""`SignalTransformer`: the walk from rows of the window table to blocks of signal and back."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from statecls._core.checks import check_choice, check_positive
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array
from statecls._core.windowing import by_source, check_window_table, onsets_of
from statecls._runtime.progress import track
from statecls._runtime.threads import threaded_map
from statecls.dsp.arrays import nan_median
from statecls.dsp.blocks import Block, BlockLayout
from statecls.dsp.mains import MAINS_CHOICES, NOTCH_REACH
from statecls.errors import InputError
from statecls.features.base import StatelessTransformer
from statecls.features.channels import Channel, usable_channels
from statecls.features.reading import block_in_span, segment_at

_SHORT = 240.0  # Seconds that are not worth a second block, with its margins.
_MOST_SAMPLES = 2**20  # In a block. Long ones hold the interpreter lock less, until memory slows.


class _Job(NamedTuple):
    """The rows of the table that one block serves, and their places among its windows."""

    segment: int
    first_window: int
    rows: Array
    places: Array


class SignalTransformer(StatelessTransformer, ABC):
    """Turns the window table into features by filtering the continuous signal, block by block.

    A subclass names its columns and measures one `Block`. Blocks lie at fixed places in a
    segment, so a window's value does not depend on which other windows were asked for.
    A window with a NaN gets NaN, and a constant one 0. Over several channels the result is the
    median of those that have signal in that window.
    """

    channel: str | Sequence[str] | None
    mains: float | str | None
    n_jobs: int | None
    block_duration: float = 990.0

    @abstractmethod
    def _columns(self) -> list[str]:
        """Check the parameters, and name the features."""

    @abstractmethod
    def _reach(self) -> float:
        """Seconds on either side of a window that its features depend on."""

    @abstractmethod
    def _measure(self, block: Block) -> Array:
        """Windows x features."""

    @abstractmethod
    def _highest_frequency(self) -> float:
        """The frequency that must lie below Nyquist."""

    def _channels(self, recording: Recording) -> list[Channel]:
        """The channels to measure."""
        return usable_channels(recording, self.mains)

    def _combine(self, values: Array, empty: Array) -> Array:
        """One result per window from channels x windows x features; see `_median_over_channels`."""
        return _median_over_channels(values, empty)

    def _check_channels(self, name: str, signals: list[Signal]) -> None:
        """Warn of, or refuse, channels that cannot give every feature."""
        slowest = min(signals, key=lambda signal: signal.sfreq)
        if slowest.sfreq < 2 * self._highest_frequency():
            raise InputError(
                f"{name}: channel {slowest.name} is sampled at {slowest.sfreq:g} Hz, and "
                f"{type(self).__name__} needs {2 * self._highest_frequency():.0f} Hz: "
                "choose a faster channel, or lower frequencies."
            )

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Check the parameters and the table; nothing is learned."""
        self._checked_columns(X)
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The features of each window of `X`, under the same index."""
        columns = self._checked_columns(X)
        values = np.empty((len(X), len(columns)))
        onsets, durations = onsets_of(X), X["duration"].to_numpy()
        for source, rows in by_source(X):
            recording = source if self.channel is None else source.pick(self.channel)
            for where, measured in self._walk(recording, onsets[rows], durations[rows]):
                values[rows[where]] = measured
        return pd.DataFrame(values, X.index, _as_index(tuple(columns)).copy(), copy=False)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the output columns."""
        return np.array(self._columns(), dtype=object)

    def _checked_columns(self, X: pd.DataFrame) -> list[str]:
        columns = self._columns()
        check_window_table(X)
        check_choice("mains", self.mains, MAINS_CHOICES)
        check_positive("block_duration", self.block_duration)
        return columns

    def _walk(
        self, recording: Recording, onsets: Array, durations: Array
    ) -> Iterable[tuple[Array, Array]]:
        window = float(durations[0])
        channels = self._channels(recording)
        self._check_channels(recording.name or "Recording", [c.signal for c in channels])
        if any(window * channel.signal.sfreq < 2 for channel in channels):
            raise InputError(f"Windows of {window:g} s hold under two samples: use longer ones.")
        longest = max(end - start for start, end in recording.segments)
        fastest = max(channel.signal.sfreq for channel in channels)
        n_blocks = np.ceil(longest / min(self.block_duration, _MOST_SAMPLES / fastest))
        if longest > _SHORT:
            n_blocks += n_blocks % 2  # Equal blocks in pairs leave no thread idle.
        n_kept = max(int(np.ceil(longest // window / n_blocks)), 1)
        reach = max(self._reach(), NOTCH_REACH)
        layouts = [BlockLayout.plan(c.signal.sfreq, window, n_kept, reach) for c in channels]
        all_spans = [recording.sample_spans(channel.signal) for channel in channels]

        def run(job: _Job) -> tuple[Array, Array]:
            results = []
            for channel, layout, spans in zip(channels, layouts, all_spans, strict=True):
                span = spans[job.segment]
                block = block_in_span(channel, span, span[0], layout, job.first_window)
                values = self._measure(block)
                values[block.flat], values[block.missing] = 0.0, np.nan
                results.append((values[job.places], (block.flat | block.missing)[job.places]))
            return job.rows, self._combine(*map(np.array, zip(*results, strict=True)))

        jobs = list(_jobs(recording, onsets, durations, n_kept))
        title = f"{type(self).__name__}: {recording.name or 'recording'}"
        return track(threaded_map(run, jobs, self.n_jobs), title, len(jobs))


@lru_cache(maxsize=16)
def _as_index(columns: tuple[str, ...]) -> pd.Index:
    return pd.Index(columns)


def _jobs(recording: Recording, onsets: Array, durations: Array, n_kept: int) -> Iterator[_Job]:
    starts, ends = np.transpose(recording.segments)
    segments = segment_at(recording, onsets)
    numbers = np.round((onsets - starts[segments]) / durations).astype(int)
    on_grid = np.abs(starts[segments] + numbers * durations[0] - onsets) <= TIME_TOLERANCE
    if not np.all(on_grid & (numbers >= 0) & (onsets + durations <= ends[segments] + 1e-3)):
        raise InputError(
            "Some onsets or durations are not as statecls.windows() made them: "
            "select rows of its table, without changing them."
        )
    blocks, places = np.divmod(numbers, n_kept)
    changes = np.flatnonzero(np.diff(segments) | np.diff(blocks)) + 1
    for rows in np.split(np.arange(len(onsets)), changes):
        yield _Job(int(segments[rows[0]]), int(blocks[rows[0]]) * n_kept, rows, places[rows])


def _median_over_channels(values: Array, empty: Array) -> Array:
    """The median of `values` (channels x windows x features) where not `empty` (first two)."""
    if len(values) == 1:
        return values[0]
    # Where no channel has signal, the result is 0 if any is flat, else NaN.
    left_out = empty & ~empty.all(axis=0)
    return nan_median(np.where(left_out[..., None], np.nan, values))
