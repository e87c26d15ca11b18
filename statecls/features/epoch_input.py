"""Epochs as the input of a transformer: `mne.Epochs`, or an array of epochs x channels x times.

The epochs are laid end to end in an `EpochedRecording`, whose window table has one window for each.
So channels are picked and features are named exactly as for any other recording.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS, ArraySignal, Signal, raw_signals
from statecls._core.types import Array
from statecls._core.windowing import check_window_table, windows
from statecls.dsp.mains import detect_mains
from statecls.errors import InputError, warn

Transform = TypeVar("Transform", bound=Callable[..., pd.DataFrame])


class EpochedRecording(Recording):
    """Epochs of `n_times` samples, laid end to end. No filter may run from one into the next."""

    def __init__(self, signals: list[Signal], n_times: int) -> None:
        super().__init__(signals, name="Each epoch")
        self.n_times, self.n_epochs = n_times, signals[0].n_samples // n_times

    @property
    def epoch_duration(self) -> float:
        """The length of an epoch in seconds."""
        return self.n_times / self.sfreq

    def read_epochs(self, numbers: range) -> Array:
        """These consecutive epochs of the channels in use, as channels x epochs x times."""
        start, stop = numbers.start * self.n_times, numbers.stop * self.n_times
        samples = np.array([signal.peek(start, stop) for signal in self.signals])
        return samples.reshape(len(samples), len(numbers), self.n_times)

    def warn_if_shorter_than(self, seconds: float, transformer: object) -> None:
        """Warn if the epochs are shorter than the `seconds` that the transformer's filters need."""
        if self.epoch_duration < seconds:
            warn(
                f"Epochs of {self.epoch_duration:.3g} s are too short for the slowest wavelet or "
                f"filter of {type(transformer).__name__}, which needs "
                f"{np.ceil(10 * seconds) / 10:g} s and partly measures their mirror images: use "
                "longer epochs, or features of higher frequencies."
            )


def accepts_epochs(transform: Transform) -> Transform:
    """Let a `transform` method that takes the window table take epochs too.

    The result for epochs is indexed by their position. It has no window index, so that no later
    step mistakes the epochs for consecutive windows.
    """

    @wraps(transform)
    def wrapper(self: Any, X: Any) -> pd.DataFrame:
        if not _is_epochs(X):
            return transform(self, X)
        recording = _as_recording(X, self.sfreq).brain_channels()
        table = transform(self, windows(recording, recording.epoch_duration))
        return table.set_axis(pd.RangeIndex(len(table), name="epoch"))

    return cast(Transform, wrapper)


def check_windows_or_epochs(X: Any, sfreq: float | None) -> None:
    """Refuse an `X` that is neither the window table nor epochs with a known sampling rate."""
    if not _is_epochs(X):
        check_window_table(X)
    elif parts := _mne_parts(X):
        _check_mne_epochs(parts, sfreq)
    else:
        _checked_array(X, sfreq)


def mains_of_epoch(epoch: Array, sfreq: float, mains: float | str | None) -> float | None:
    """The frequency to remove from an epoch (channels x times). `"auto"` looks at it alone."""
    return detect_mains(epoch, sfreq) if isinstance(mains, str) else mains


def _is_epochs(X: Any) -> bool:
    """Whether `X` is meant as epochs. It may still have the wrong shape."""
    if isinstance(X, list | tuple) and X and isinstance(X[0], Recording):
        return False
    return isinstance(X, np.ndarray | list | tuple) or bool(_mne_parts(X))


def _mne_parts(X: Any) -> list[Any]:
    """The `mne.Epochs` in `X`, if any. scikit-learn splits one into a list of single epochs."""
    parts = list(X) if isinstance(X, list | tuple) else [X]
    return parts if all(hasattr(type(part), "drop_bad") for part in parts) else []


def _as_recording(X: Any, sfreq: float | None) -> EpochedRecording:
    if parts := _mne_parts(X):
        return _from_mne(parts, sfreq)
    data = _checked_array(X, sfreq)
    rows = data.swapaxes(0, 1).reshape(data.shape[1], -1)
    signals: list[Signal] = [
        ArraySignal(f"ch{i + 1}", float(sfreq or 0), len(row), MICROVOLTS, row)
        for i, row in enumerate(rows)
    ]
    return EpochedRecording(signals, data.shape[2])


def _from_mne(parts: list[Any], sfreq: float | None) -> EpochedRecording:
    from mne.io import RawArray

    _check_mne_epochs(parts, sfreq)
    arrays = [part.get_data(copy=False, verbose="error") for part in parts]
    if not sum(map(len, arrays)):
        raise InputError("The mne Epochs are empty: see their drop_log for the reason.")
    by_channel = np.concatenate([array.swapaxes(0, 1) for array in arrays], axis=1)
    # A Raw with the same info gives each channel's unit and kind, and marks the bad channels.
    channels = raw_signals(RawArray(by_channel[:, 0], parts[0].info, verbose="error"))
    signals: list[Signal] = []
    for channel, row in zip(channels, by_channel.reshape(len(channels), -1), strict=True):
        if channel.unit == MICROVOLTS:
            row *= 1e6
        signals.append(
            ArraySignal(
                channel.name,
                channel.sfreq,
                len(row),
                channel.unit,
                row,
                kind=channel.kind,
                highpass=channel.highpass,
            )
        )
    return EpochedRecording(signals, by_channel.shape[2])


def _check_mne_epochs(parts: list[Any], sfreq: float | None) -> None:
    layouts = {(part.info["sfreq"], len(part.times), *part.ch_names) for part in parts}
    if len(layouts) > 1:
        raise InputError(
            "The mne Epochs differ in their rate, length or channels: transform each on its own."
        )
    own = parts[0].info["sfreq"]
    if sfreq is not None:
        check_positive("sfreq", sfreq)
        if not np.isclose(sfreq, own):
            raise InputError(
                f"sfreq={sfreq:g}, but the mne Epochs are sampled at {own:g} Hz: leave sfreq out."
            )


def _checked_array(X: Any, sfreq: float | None) -> Array:
    """`X` as epochs x channels x times, with NaN for masked samples."""
    try:
        data = np.asanyarray(X)
    except ValueError:
        raise InputError("The epochs differ in shape: crop them to one length.") from None
    if data.ndim != 3 or data.dtype.kind not in "iuf" or not data.size:
        raise InputError(
            f"Got an array of {data.dtype} with shape {data.shape}: pass real numbers as epochs x "
            "channels x times, or the window table, statecls.windows(recording)."
        )
    if data.shape[2] < 2:
        raise InputError(f"Epochs of shape {data.shape} hold one sample: put the times last.")
    if sfreq is None:
        raise InputError("An array of epochs has no sampling rate: give the transformer sfreq=.")
    check_positive("sfreq", sfreq)
    return np.ma.filled(data.astype(float), np.nan) if np.ma.is_masked(data) else np.asarray(data)
