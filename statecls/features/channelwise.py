"""`ChannelFeatures`: amplitude, rhythm and signs of artifact, for each channel on its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls._core.windowing import by_source, onsets_of
from statecls._runtime.threads import single_threaded_blas
from statecls.dsp import rhythm
from statecls.dsp.bands import mean_envelope
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.pac import pooled_rectified_mean
from statecls.dsp.morlet.transform import WAVELET, highest_frequency, wavelet_cycles, wavelet_reach
from statecls.errors import InputError, warn
from statecls.features.blockwise import SignalTransformer
from statecls.features.channels import Channel
from statecls.features.epoch_input import accepts_epochs

BANDS = {"delta": (1.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 28.0)}
AMPLITUDES = (*BANDS, "pac")
FEATURES = (*AMPLITUDES, *rhythm.MEASURES, "clipped", "flat")

# Grigorovsky et al. 2020 take the amplitude at 30-50 Hz. Only the part that fits a sampling rate of
# 100 Hz is used here, so that the feature is the same at every rate from there up.
_AMP_FREQS, _PHASE_FREQS = (30.0, 36.0), (0.5, 1.0, 1.5)
_CYCLES = wavelet_cycles(WAVELET)
# A sample counts as clipped within this fraction of the window's range from either extreme.
_CLIP_TOLERANCE = 0.002
_FLAT_SECONDS = 0.25  # Real EEG never stays constant for this long.
_MIN_WINDOW_SECONDS = 0.25


class ChannelFeatures(SignalTransformer):
    """Fifteen features of each channel, in columns named `<channel>:<feature>`.

    The columns depend on the recordings, so `ChannelPooling` usually follows. A channel has NaN
    in a window that is constant or holds a NaN, and in the rows of a recording that lacks it.

    ======================  ===============================================================
    `delta` to `beta`       Log of the mean envelope at 1-4, 4-8, 8-13 and 13-28 Hz
    `pac`                   Log of the mean `|A sin(φ)|`, for A at 30 and 36 Hz
    `periodicity`           The peak of the autocorrelation at 1.5-22 Hz; 1 for a steady rhythm
    `whitened_periodicity`  The same, once the spectrum's own trend is divided out
    `peakedness`            Log of how concentrated that whitened spectrum is; 0 if it is flat
    `stability`             The correlation of spectral peaks with those 4 s earlier and later
    `frequency`             Log of the dominant frequency in Hz
    `kurtosis`              Log of the waveform's kurtosis, which isolated transients raise
    `burstiness`            The standard deviation of the log envelope at 8-40 Hz
    `spike_periodicity`     The periodicity of that envelope, which a train of spikes raises
    `clipped`               The fraction of samples at the window's minimum or maximum
    `flat`                  The fraction of quarter seconds in which the signal is constant
    ======================  ===============================================================

    The eight measures of rhythm come from the 4 s around the window.

    Parameters
    ----------
    channel
        The name of a channel, or several names; by default all channels. Those sampled below
        83 Hz are left out, with a warning.
    n_jobs
        The number of threads; -1 for one per core.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.

    Examples
    --------
    >>> import statecls
    >>> from statecls.features import ChannelFeatures
    >>> from statecls.simulate import seizure_recording
    >>> features = ChannelFeatures().transform(statecls.windows(seizure_recording(20)))
    >>> features.shape
    (10, 30)
    >>> list(features.columns[:2])
    ['ch1:delta', 'ch1:theta']
    """

    # Nothing above 46 Hz is measured. So 60 Hz mains needs no notch, and a notch at 50 Hz does no
    # harm where there is no mains.
    mains = 50.0

    def __init__(
        self,
        *,
        channel: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
        sfreq: float | None = None,
    ) -> None:
        self.channel = channel
        self.n_jobs = n_jobs
        self.sfreq = sfreq

    @accepts_epochs
    def transform(self, X: Any) -> pd.DataFrame:
        """Measure every channel in each window.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as `mne.Epochs` or as an array of
            epochs x channels x times in microvolts. Epochs give a row each.

        Returns
        -------
        DataFrame
            The columns `<channel>:<feature>` in single precision, with the index of `X`.
        """
        self._checked_columns(X)
        onsets, durations = onsets_of(X), X["duration"].to_numpy()
        if np.any(durations < _MIN_WINDOW_SECONDS):
            raise InputError(
                f"ChannelFeatures needs windows of {_MIN_WINDOW_SECONDS:g} s or longer."
            )
        sources = [(self._pick_channels(source), rows) for source, rows in by_source(X)]
        names = pd.Index(dict.fromkeys(n for source, _ in sources for n in source.channels))
        values = np.full((len(X), len(names), len(FEATURES)), np.nan, np.float32)
        with single_threaded_blas():
            for recording, rows in sources:
                channels = names.get_indexer(recording.channels)
                for block_rows, measured in self._walk(recording, onsets[rows], durations[rows]):
                    values[rows[block_rows, None], channels] = measured
        columns = [f"{name}:{feature}" for name in names for feature in FEATURES]
        return pd.DataFrame(values.reshape(len(X), -1), X.index, columns, copy=False)

    def get_feature_names_out(self, input_features: Any = None) -> None:  # type: ignore[override]
        """Return None: the columns depend on the recordings, so `transform` names them.

        Parameters
        ----------
        input_features
            Ignored; present for scikit-learn.
        """

    def _pick_channels(self, source: Recording) -> Recording:
        """The recording with only the chosen channels that are sampled fast enough."""
        recording = source if self.channel is None else source.pick(self.channel)
        fast = [s.name for s in recording.signals if s.sfreq >= 2 * self._highest_frequency()]
        if not 0 < len(fast) < len(recording.signals):
            return recording  # If all are too slow, `_check_channels` says so.
        slow = [name for name in recording.channels if name not in fast]
        warn(f"{recording.name or 'Recording'}: sampled too slowly, so left out: {listed(slow)}.")
        return recording.pick(fast)

    def _stacks_channels(self) -> bool:
        return True

    def _channels(self, recording: Recording) -> list[Channel]:
        return [Channel(signal, self.mains) for signal in recording.signals]

    def _combine(self, values: Array, empty: Array) -> Array:
        values[empty] = np.nan
        return values.swapaxes(0, 1)

    def _columns(self) -> list[str]:
        return list(FEATURES)

    def _reach(self) -> float:
        return max(wavelet_reach(min(_PHASE_FREQS), _CYCLES), rhythm.REACH)

    def _highest_frequency(self) -> float:
        # At a sampling rate of 2, `highest_frequency` is a fraction of Nyquist.
        return min(_AMP_FREQS) / highest_frequency(2.0, _CYCLES)

    def _measure(self, block: Block) -> Array:
        limit = highest_frequency(block.layout.sfreq, _CYCLES)
        amp_freqs = tuple(freq for freq in _AMP_FREQS if freq <= limit)
        coupling = pooled_rectified_mean(block, amp_freqs, _PHASE_FREQS, WAVELET)
        bands = [mean_envelope(block, *band) for band in BANDS.values()]
        log_amplitudes = np.log(np.maximum([*bands, coupling], 1e-30))
        features = [*log_amplitudes, *rhythm.rhythm_measures(block), *_clipped_and_flat(block)]
        return np.stack(features, axis=-1, dtype=np.float32)


def _clipped_and_flat(block: Block) -> tuple[Array, Array]:
    """The features `clipped` and `flat` of each window."""
    size, (start, stop) = int(np.diff(block.edges).min()), block.edges[[0, -1]]
    if size * block.layout.n_kept == stop - start:
        rows = block.unnotched[..., start:stop].reshape(*block.flat.shape, size)
    else:  # The windows differ in length by a sample.
        rows = sliding_window_view(block.unnotched, size, axis=-1)[..., block.edges[:-1], :]
    low, high = rows.min(axis=-1, keepdims=True), rows.max(axis=-1, keepdims=True)
    margin = _CLIP_TOLERANCE * (high - low)
    at_limit = rows <= low + margin
    at_limit |= rows >= high - margin
    counts = np.bincount(np.flatnonzero(at_limit) // size, minlength=low.size)
    n_pieces = max(round(block.layout.window / _FLAT_SECONDS), 1)
    pieces = rows[..., : size - size % n_pieces].reshape(*rows.shape[:-1], n_pieces, -1)
    is_flat = pieces[..., 0] == pieces[..., -1]  # Few pieces pass this, so few are read whole.
    is_flat[is_flat] = np.ptp(pieces[is_flat], axis=1) == 0
    return counts.reshape(rows.shape[:-1]) / size, is_flat.mean(axis=-1)


def by_channel(table: pd.DataFrame) -> Array:
    """Reshape a table from `ChannelFeatures` to windows x channels x `FEATURES`."""
    names = [str(column).rpartition(":")[2] for column in getattr(table, "columns", ())]
    if not names or names != list(FEATURES) * (len(names) // len(FEATURES)):
        raise InputError(
            "Expected whole channels of the table from ChannelFeatures: put that step just before."
        )
    return table.to_numpy(np.float32).reshape(len(table), -1, len(FEATURES))
