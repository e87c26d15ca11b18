"""`TransferEntropy`: each window's information flow between two groups of channels."""

from collections.abc import Sequence
from itertools import product
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from statecls._core.channel_names import bipolar_flags, parse_all, scalp_electrodes
from statecls._core.checks import Bands, check_choice, checked_bands
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.signals import ArraySignal
from statecls._core.types import Array
from statecls._core.windowing import by_source, onsets_of
from statecls._runtime.progress import track
from statecls.dsp.arrays import nan_mean
from statecls.dsp.bands import band_pass, band_reach
from statecls.dsp.mains import MAINS_CHOICES
from statecls.dsp.symbolic_entropy import MAX_DELAY, MAX_LAG, search_grid, transfer_entropy
from statecls.errors import InputError
from statecls.features.base import StatelessTransformer
from statecls.features.channels import Channel, usable_channels
from statecls.features.epoch_input import (
    EpochedRecording,
    accepts_epochs,
    check_windows_or_epochs,
    mains_of_epoch,
)
from statecls.features.reading import BlockReader, block_jobs

Names: TypeAlias = str | Sequence[str] | None
AnyRecording = TypeVar("AnyRecording", bound=Recording)

DIRECTIONS = ("feedback", "feedforward")

_BANDS = {"theta": (5, 10), "alpha": (10, 15), "beta": (15, 25), "low_gamma": (25, 55)}
_FRONTAL = {"FP1", "FP2", "F7", "F3", "FZ", "F4", "F8"}
_POSTERIOR = {"P7", "P3", "PZ", "P4", "P8", "O1", "O2"}


class TransferEntropy(StatelessTransformer):
    """The normalised symbolic transfer entropy of each window, between two groups of channels.

    The column `feedback_<band>` is the mean over all pairs from `front` to `back`, and
    `feedforward_<band>` is the reverse. The chance level depends on the window length, so train and
    apply a model at one length. Values can be negative, so scale them with
    `BaselineScaler(log=False)`.

    Parameters
    ----------
    front, back
        The names of the channels in each group, all of one sampling rate. By default the frontal
        and the parieto-occipital channels of the 10-20 system. If the recording has no such names,
        the first and the second half of its channels.
    bands
        Names, each with its lower and upper edge in Hz. By default `theta` (5-10), `alpha` (10-15),
        `beta` (15-25) and `low_gamma` (25-55).
    max_delay
        The longest delay between the three samples of a symbol, in seconds.
    max_lag
        The longest prediction lag in seconds.
    mains
        The mains frequency in Hz, which is removed with its harmonics by a notch filter: 50, 60,
        `"auto"` to detect it in each channel, or None for no notch.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. doi:10.1073/pnas.1308285110
    """

    sfreq: float | None = None  # For stored models that lack the parameter.

    def __init__(
        self,
        front: Names = None,
        back: Names = None,
        *,
        bands: Bands | None = None,
        max_delay: float = MAX_DELAY,
        max_lag: float = MAX_LAG,
        mains: float | str | None = "auto",
        sfreq: float | None = None,
    ) -> None:
        self.front = front
        self.back = back
        self.bands = bands
        self.max_delay = max_delay
        self.max_lag = max_lag
        self.mains = mains
        self.sfreq = sfreq

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the bands and the input; nothing is learned.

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
        self._bands()
        check_windows_or_epochs(X, self.sfreq)
        return self

    @accepts_epochs
    def transform(self, X: Any) -> pd.DataFrame:
        """Compute the transfer entropy of each window.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as `mne.Epochs` or as an array of
            epochs x channels x times in microvolts. Epochs give a row each.

        Returns
        -------
        DataFrame
            The columns `feedback_<band>` and `feedforward_<band>`, with the index of `X`. Pairs
            without signal are left out. A window gets 0 if a whole group is constant, and otherwise
            NaN if no pair has signal.
        """
        columns = self.fit(X).get_feature_names_out()
        values = np.empty((len(X), len(columns)))
        onsets, durations = onsets_of(X), X["duration"].to_numpy()
        for recording, rows in by_source(X):
            if isinstance(recording, EpochedRecording):
                values[rows] = self._measure_epochs(recording)
                continue
            groups = channel_groups(recording, *self._group_names(recording), self.mains)
            search = (self.max_delay, self.max_lag)
            flow, flat = group_flow(
                recording, groups, onsets[rows], durations[rows[0]], self._bands(), search
            )
            flow[flat] = 0.0
            values[rows] = flow.reshape(len(rows), -1)
        return pd.DataFrame(values, index=X.index, columns=list(columns))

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
        return np.array(
            [f"{direction}_{band}" for band in self._bands() for direction in DIRECTIONS], object
        )

    def _bands(self) -> Bands:
        return checked_bands(_BANDS if self.bands is None else self.bands)

    def _measure_epochs(self, epochs: EpochedRecording) -> Array:
        """Epochs x features, with each epoch as a recording of its own."""
        check_choice("mains", self.mains, MAINS_CHOICES)
        bands, search = self._bands(), (self.max_delay, self.max_lag)
        epochs.warn_if_shorter_than(max(band_reach(*edges) for edges in bands.values()), self)
        groups = _pick_groups(epochs, *self._group_names(epochs))
        n_front, rows = len(groups[0].signals), []
        for number in range(epochs.n_epochs):
            data = np.vstack(
                [group.read_epochs(range(number, number + 1))[:, 0] for group in groups]
            )
            signals = [
                ArraySignal(str(i), epochs.sfreq, len(row), "", row) for i, row in enumerate(data)
            ]
            mains = mains_of_epoch(data, epochs.sfreq, self.mains)
            channels = [Channel(signal, mains) for signal in signals]
            flow, flat = group_flow(
                Recording(signals, name=epochs.name),
                (channels[:n_front], channels[n_front:]),
                np.zeros(1),
                epochs.epoch_duration,
                bands,
                search,
            )
            rows.append(np.where(flat, 0.0, flow.ravel()))
        return np.array(rows)

    def _group_names(self, recording: Recording) -> tuple[Names, Names]:
        """The channels of both groups. Two Nones stand for the 10-20 defaults."""
        if self.front is not None or self.back is not None or all(scalp_groups(recording)):
            return self.front, self.back
        names = recording.channels
        return names[: len(names) // 2], names[len(names) // 2 :]


def scalp_groups(recording: Recording) -> tuple[list[str], list[str]]:
    """The frontal and the parieto-occipital channels of the 10-20 system.

    A bipolar channel belongs to a group only if both its electrodes do.
    """
    parsed = [derivation.modern() for derivation in parse_all(recording.channels)]
    scalp = scalp_electrodes(parsed)
    bipolar = bipolar_flags(parsed)
    electrodes = {
        name: set(derivation[: 2 if is_bipolar else 1])
        for name, derivation, is_bipolar in zip(recording.channels, parsed, bipolar, strict=True)
    }
    front = [name for name, used in electrodes.items() if used <= _FRONTAL & scalp]
    back = [name for name, used in electrodes.items() if used <= _POSTERIOR & scalp]
    return front, back


def channel_groups(
    recording: Recording, front: Names, back: Names, mains: float | str | None
) -> tuple[list[Channel], list[Channel]]:
    """The usable channels of both groups, which are those of `scalp_groups` if none is named."""
    check_choice("mains", mains, MAINS_CHOICES)
    first, second = _pick_groups(recording, front, back)
    return usable_channels(first, mains), usable_channels(second, mains)


def _pick_groups(
    recording: AnyRecording, front: Names, back: Names
) -> tuple[AnyRecording, AnyRecording]:
    """The recording with only the front channels, and with only the back channels."""
    name = recording.name or "The recording"
    if front is None and back is None:
        front, back = scalp_groups(recording)
    if not front or not back:
        cure = "use two or more" if len(recording.signals) < 2 else "name both front and back"
        raise InputError(f"{name}: information flow needs a channel in each of two groups: {cure}.")
    first, second = recording.pick(front), recording.pick(back)
    if shared := [channel for channel in first.channels if channel in second.channels]:
        raise InputError(f"Both front and back hold {listed(shared)}: put a channel in one group.")
    if len({signal.sfreq for signal in (*first.signals, *second.signals)}) > 1:
        raise InputError(f"{name}: front and back mix sampling rates: name channels of one rate.")
    return first, second


def group_flow(
    recording: Recording,
    groups: tuple[list[Channel], list[Channel]],
    onsets: Array,
    window: float,
    bands: Bands,
    search: tuple[float, float],
) -> tuple[Array, Array]:
    """Return the mean NSTE as windows x bands x `DIRECTIONS`, and a mask of the flat windows.

    A window is flat if all channels of either group are constant. `search` is the longest delay and
    the longest lag, in seconds. Pairs without signal in a window are left out.
    """
    channels, n_front = [*groups[0], *groups[1]], len(groups[0])
    sfreq, highest = channels[0].signal.sfreq, max(high for _, high in bands.values())
    if highest >= sfreq / 2:
        raise InputError(
            f"{recording.name or 'The recording'} is sampled at {sfreq:g} Hz, too slowly for a "
            f"band up to {highest:g} Hz: choose lower bands."
        )
    search_grid(int(window * sfreq), sfreq, *search)  # Refuses windows that are too short.
    pairs = list(product(range(n_front), range(n_front, len(channels))))
    pairs += [(target, source) for source, target in pairs]
    flow, flat = np.empty((len(onsets), len(bands), 2)), np.zeros(len(onsets), bool)
    reach = max(band_reach(*edges) for edges in bands.values())
    readers = [BlockReader(recording, channel, window, reach) for channel in channels]
    jobs = block_jobs(recording, onsets, window)
    max_delay, max_lag = search
    for job in track(jobs, "Transfer entropy", len(jobs)):
        blocks = [reader.read(job.position) for reader in readers]
        constant = np.array([block.flat for block in blocks])
        empty = constant | np.array([block.missing for block in blocks])
        front, back = np.split(constant[:, job.windows], [n_front])
        flat[job.rows] = front.all(axis=0) | back.all(axis=0)
        edges = blocks[0].edges
        for column, band in enumerate(bands.values()):
            filtered = np.array([band_pass(block, *band) for block in blocks])
            for row, i in zip(job.rows, job.windows, strict=True):
                data = np.where(empty[:, i, None], np.nan, filtered[:, edges[i] : edges[i + 1]])
                result = transfer_entropy(data, sfreq, pairs, max_delay=max_delay, max_lag=max_lag)
                flow[row, column] = nan_mean(result.nste.reshape(2, -1), axis=1)
    return flow, flat
