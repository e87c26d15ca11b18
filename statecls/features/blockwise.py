"""`SignalTransformer`: the base of the transformers that filter and measure each channel."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from statecls._core.checks import check_choice, check_positive
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array
from statecls._core.windowing import by_source, onsets_of
from statecls._runtime.progress import track
from statecls._runtime.threads import single_threaded_blas, threaded_map
from statecls.dsp.arrays import nan_median
from statecls.dsp.blocks import Block
from statecls.dsp.mains import MAINS_CHOICES
from statecls.errors import InputError
from statecls.features.base import StatelessTransformer
from statecls.features.channels import Channel, usable_channels
from statecls.features.epoch_blocks import EpochMeasurer
from statecls.features.epoch_input import EpochedRecording, accepts_epochs, check_windows_or_epochs
from statecls.features.reading import BlockJob, BlockReader, block_jobs, channel_stacks, segment_at

# A segment up to this long is not split for the sake of threads: the extra margins would cost more
# time than a second thread saves.
_MIN_SPLIT_SECONDS = 240.0
# Longer blocks hold the interpreter lock for less of the time, but beyond this memory is the limit.
_MAX_BLOCK_SAMPLES = 2**20
# Values. With its default of 8192, numpy copies the rows of a broadcast operation into a buffer.
_UFUNC_BUFFER = 1024


class SignalTransformer(StatelessTransformer, ABC):
    """Turns the window table into features by filtering the continuous signal, block by block.

    A subclass names its columns and measures one `Block`. Blocks lie at fixed places in a segment,
    so a window's value does not depend on which other windows were asked for. A window with a NaN
    gets NaN, and a constant one gets 0. With several channels, the result is the median of those
    that have signal in that window.
    """

    channel: str | Sequence[str] | None
    mains: float | str | None
    n_jobs: int | None
    sfreq: float | None = None  # For stored models that lack the parameter.
    block_duration: float = 990.0

    @abstractmethod
    def _columns(self) -> list[str]:
        """Check the parameters, and name the features."""

    @abstractmethod
    def _reach(self) -> float:
        """Seconds on either side of a window that its features depend on."""

    @abstractmethod
    def _measure(self, block: Block) -> Array:
        """The features of one channel's block, as measured windows x features."""

    @abstractmethod
    def _highest_frequency(self) -> float:
        """The highest frequency in Hz that the features need. It must lie below Nyquist."""

    def _shortest_epoch(self) -> float:
        """The length in seconds below which epochs get a warning."""
        return self._reach()

    def _epochs_share_blocks(self) -> bool:
        """Whether to put many epochs into a block. `_measure` must then see only `_reach` far."""
        return True

    def _stacks_channels(self) -> bool:
        """Whether `_measure` also takes a block of several channels, which is faster."""
        return False

    def _channels(self, recording: Recording) -> list[Channel]:
        """The channels to measure."""
        return usable_channels(recording, self.mains)

    def _combine(self, values: Array, empty: Array) -> Array:
        """Combine channels x windows x features into one result for each window.

        `empty` (channels x windows) marks where a channel is constant or has a NaN.
        """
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

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the input; nothing is learned.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as for `transform`.
        y
            Ignored; present for scikit-learn.

        Returns
        -------
        self
            This transformer.
        """
        self._checked_columns(X)
        return self

    @accepts_epochs
    def transform(self, X: Any) -> pd.DataFrame:
        """Compute the features of each window.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as `mne.Epochs` or as an array of
            epochs x channels x times in microvolts. Epochs give a row each.

        Returns
        -------
        DataFrame
            A column for each feature, with the index of `X`. A window without signal in any channel
            gets 0 if it is constant, and NaN if it contains a NaN.
        """
        columns = self._checked_columns(X)
        values = np.empty((len(X), len(columns)))
        onsets, durations = onsets_of(X), X["duration"].to_numpy()
        for source, rows in by_source(X):
            recording = source if self.channel is None else source.pick(self.channel)
            with single_threaded_blas():
                for block_rows, measured in self._walk(recording, onsets[rows], durations[rows]):
                    values[rows[block_rows]] = measured
        return pd.DataFrame(values, X.index, _column_index(tuple(columns)).copy(), copy=False)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the output columns.

        Parameters
        ----------
        input_features
            Ignored; present for scikit-learn.

        Returns
        -------
        ndarray
            The column names, in order.
        """
        return np.array(self._columns(), dtype=object)

    def _checked_columns(self, X: pd.DataFrame) -> list[str]:
        columns = self._columns()
        check_windows_or_epochs(X, self.sfreq)
        check_choice("mains", self.mains, MAINS_CHOICES)
        check_positive("block_duration", self.block_duration)
        return columns

    def _walk(
        self, recording: Recording, onsets: Array, durations: Array
    ) -> Iterable[tuple[Array, Array]]:
        """Measure one recording. For each block, yield indices into `onsets` and their features."""
        if isinstance(recording, EpochedRecording):
            return self._walk_epochs(recording)
        channels = self._channels(recording)
        _check_on_grid(recording, onsets, durations)
        return self._walk_channels(recording, channels, onsets, float(durations[0]), self._combine)

    def _walk_channels(
        self,
        recording: Recording,
        channels: list[Channel],
        onsets: Array,
        window: float,
        combine: Callable[[Array, Array], Array],
    ) -> Iterable[tuple[Array, Array]]:
        """`_walk` for the given channels, with a function in place of `_combine`."""
        self._check_channels(recording.name or "Recording", [c.signal for c in channels])
        if any(window * channel.signal.sfreq < 2 for channel in channels):
            raise InputError(f"Windows of {window:g} s hold under two samples: use longer ones.")
        n_windows = _windows_per_block(recording, channels, window, self.block_duration)
        jobs = block_jobs(recording, onsets, window, n_windows, on_grid=True)
        reach = self._reach()
        # Each reader, and the index of its channel or the indices of its stack.
        readers: list[tuple[BlockReader, int | list[int]]]
        if self._stacks_channels() and len(channels) > 1:
            stacks = channel_stacks(channels, n_windows * window + 2 * reach)
            readers = [
                (BlockReader(recording, [channels[i] for i in stack], window, reach), stack)
                for stack in stacks
            ]
        else:
            readers = [
                (BlockReader(recording, c, window, reach), i) for i, c in enumerate(channels)
            ]

        @np.errstate()  # Restores the buffer size.
        def run(job: BlockJob) -> tuple[Array, Array]:
            np.setbufsize(_UFUNC_BUFFER)
            values, empty = np.empty(0), np.empty((len(channels), len(job.rows)), bool)
            for reader, indices in readers:
                block = reader.read(job.position)
                measured = self._measure(block)
                measured[block.flat], measured[block.missing] = 0.0, np.nan
                if not values.size:
                    values = np.empty((*empty.shape, measured.shape[-1]), measured.dtype)
                values[indices] = measured.take(job.windows, axis=-2)
                empty[indices] = (block.flat | block.missing)[..., job.windows]
            return job.rows, combine(values, empty)

        title = f"{type(self).__name__}: {recording.name or 'recording'}"
        return track(threaded_map(run, jobs, self.n_jobs), title, len(jobs))

    def _walk_epochs(self, recording: EpochedRecording) -> Iterable[tuple[Array, Array]]:
        """Measure each epoch alone. For each batch, yield the epochs' numbers and features."""
        self._check_channels(str(recording.name), list(recording.signals))
        recording.warn_if_shorter_than(self._shortest_epoch(), self)
        n_features, share = len(self._columns()), self._epochs_share_blocks()
        measurer = EpochMeasurer(
            recording, self._measure, n_features, self._reach(), self.mains, share
        )

        def run(numbers: range) -> tuple[Array, Array]:
            return np.array(numbers), self._combine(*measurer.measure_batch(numbers))

        batches, title = measurer.batches(), f"{type(self).__name__}: epochs"
        return track(threaded_map(run, batches, self.n_jobs), title, len(batches))


@lru_cache(maxsize=16)
def _column_index(columns: tuple[str, ...]) -> pd.Index:
    return pd.Index(columns)


def _windows_per_block(
    recording: Recording, channels: list[Channel], window: float, max_seconds: float
) -> int:
    """The number of windows that divides the longest segment into equal blocks."""
    longest = max(end - start for start, end in recording.segments)
    fastest = max(channel.signal.sfreq for channel in channels)
    n_blocks = np.ceil(longest / min(max_seconds, _MAX_BLOCK_SAMPLES / fastest))
    if longest > _MIN_SPLIT_SECONDS:
        n_blocks += n_blocks % 2  # An even number of blocks keeps two threads busy to the end.
    return max(int(np.ceil(longest // window / n_blocks)), 1)


def _check_on_grid(recording: Recording, onsets: Array, durations: Array) -> None:
    """Refuse windows that do not follow each other from the start of a segment, within it."""
    starts, ends = np.array(recording.segments)[segment_at(recording, onsets)].T
    numbers = np.round((onsets - starts) / durations)
    on_grid = np.abs(starts + numbers * durations[0] - onsets) <= TIME_TOLERANCE
    if not np.all(on_grid & (numbers >= 0) & (onsets + durations <= ends + 1e-3)):
        raise InputError(
            "Some onsets or durations are not as statecls.windows() made them: "
            "select rows of its table, without changing them."
        )


def _median_over_channels(values: Array, empty: Array) -> Array:
    """The median of `values` (channels x windows x features) over channels that are not `empty`."""
    if len(values) == 1:
        return values[0]
    # Where no channel has signal, the result is 0 if any is flat, else NaN.
    left_out = empty & ~empty.all(axis=0)
    return nan_median(np.where(left_out[..., None], np.nan, values))
