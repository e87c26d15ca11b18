"""Filtering and measuring epochs, each mirrored at its ends like a recording of that length.

A block for each channel of each epoch would spend most of its time in Python. So many of these
traces share one block, each between its own mirror images, which are as long as the filters reach.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from statecls._core.types import Array
from statecls.dsp.blocks import Block, BlockLayout
from statecls.dsp.mains import NOTCH_REACH
from statecls.features.epoch_input import EpochedRecording, mains_of_epoch
from statecls.features.reading import group_rows

_SAMPLES_PER_BATCH = 2**20  # Over all channels. It limits memory, and is the work of one thread.
_SAMPLES_PER_BLOCK = 2**18
# Traces share a block only if their ranges differ by less than this factor. Otherwise the rounding
# errors of a large trace would show in a small one.
_MAX_RANGE_RATIO = 4.0


@dataclass(frozen=True)
class EpochMeasurer:
    """Applies a transformer's measure to every channel of every epoch.

    Attributes
    ----------
    recording
        The epochs, with the channels to measure.
    measure
        Gives windows x features for a block.
    n_features
        The number of those features.
    reach
        Seconds on either side of a window that its features depend on.
    mains
        The mains frequency in Hz, None, or `"auto"` to detect it in each epoch.
    share_blocks
        Whether `measure` may be given several traces in one block.
    """

    recording: EpochedRecording
    measure: Callable[[Block], Array]
    n_features: int
    reach: float
    mains: float | str | None
    share_blocks: bool

    def batches(self) -> list[range]:
        """Divide the epochs into runs that are measured together."""
        count = self.recording.n_epochs
        size = max(_SAMPLES_PER_BATCH // (len(self.recording.signals) * self.recording.n_times), 1)
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    def measure_batch(self, numbers: range) -> tuple[Array, Array]:
        """Return channels x epochs x features, and the mask of the traces without signal.

        A constant trace gets 0, and one with a NaN gets NaN.
        """
        data, sfreq = self.recording.read_epochs(numbers), self.recording.sfreq
        by_epoch = [mains_of_epoch(epoch, sfreq, self.mains) or 0 for epoch in data.swapaxes(0, 1)]
        traces, mains = data.reshape(-1, data.shape[2]), np.tile(by_epoch, len(data))
        with np.errstate(invalid="ignore"):
            ranges = np.ptp(traces, axis=1)
        has_signal = np.isfinite(ranges) & (ranges > 0)
        values = np.full((len(traces), self.n_features), np.nan)
        values[ranges == 0] = 0.0
        for frequency in np.unique(mains).tolist():
            for rows in self._blocks(np.flatnonzero(has_signal & (mains == frequency)), ranges):
                values[rows] = self._measure_traces(traces[rows], frequency or None)
        return values.reshape(*data.shape[:2], -1), ~has_signal.reshape(data.shape[:2])

    def _blocks(self, rows: Array, ranges: Array) -> Iterator[Array]:
        """Divide `rows` into groups of traces that share a block."""
        padded = (2 * self._layout(1).n_margin + 1) * self.recording.n_times
        size = max(_SAMPLES_PER_BLOCK // padded, 1) if self.share_blocks else 1
        for alike in group_rows(np.log(ranges[rows]) // np.log(_MAX_RANGE_RATIO)):
            yield from np.split(rows[alike], range(size, len(alike), size))

    def _measure_traces(self, traces: Array, mains: float | None) -> Array:
        """Traces x features, from one block in which each trace is a window."""
        n_margin = self._layout(1).n_margin
        margin, stride = n_margin * traces.shape[1], 2 * n_margin + 1
        centred = (traces - traces.mean(axis=1, keepdims=True)).astype(np.float32)
        # The block adds the outermost two margins itself.
        samples = np.pad(centred, [(0, 0), (margin, margin)], "reflect").ravel()[margin:-margin]
        layout = self._layout((len(traces) - 1) * stride + 1)
        return self.measure(Block(samples, margin, layout, 0, mains))[::stride]

    def _layout(self, n_windows: int) -> BlockLayout:
        sfreq, window = self.recording.sfreq, self.recording.epoch_duration
        return BlockLayout.plan(sfreq, window, n_windows, max(self.reach, NOTCH_REACH))
