"""`TransferEntropy`: each window's information flow between two groups of channels."""

from collections.abc import Sequence
from itertools import product
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from statecls._core.channel_names import bipolar_flags, parse, scalp_electrodes
from statecls._core.checks import Bands, check_choice, checked_bands
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls._core.windowing import by_source, check_window_table, onsets_of
from statecls._runtime.progress import track
from statecls.dsp.arrays import nan_mean
from statecls.dsp.bands import band_pass, band_reach
from statecls.dsp.mains import MAINS_CHOICES
from statecls.dsp.symbolic_entropy import MAX_DELAY, MAX_LAG, search_grid, transfer_entropy
from statecls.errors import InputError
from statecls.features.base import StatelessTransformer
from statecls.features.channels import Channel, usable_channels
from statecls.features.reading import block_jobs, read_block

Names: TypeAlias = str | Sequence[str] | None

DIRECTIONS = ("feedback", "feedforward")

_BANDS = {"theta": (5, 10), "alpha": (10, 15), "beta": (15, 25), "low_gamma": (25, 55)}
_FRONTAL = {"FP1", "FP2", "F7", "F3", "FZ", "F4", "F8"}
_POSTERIOR = {"P7", "P3", "PZ", "P4", "P8", "O1", "O2"}


class TransferEntropy(StatelessTransformer):
    """Each window's normalised symbolic transfer entropy (Borjigin et al. 2013), by band.

    `feedback_<band>` is the mean over all pairs from `front` to `back`, and `feedforward_<band>`
    the reverse. Chance values depend on the windows' length, so train and apply a model at one
    length. A window with a NaN gets NaN, and a constant one 0, unless another pair has signal.
    Values can be negative, so follow with `BaselineScaler(log=False)`.

    Parameters
    ----------
    front, back
        Channels at one rate. By default the frontal and the parieto-occipital ones of the 10-20
        system; without such names, the first and the second half of the channels.
    bands
        Names and edges in Hz. By default theta, alpha, beta and low gamma: 5, 10, 15, 25, 55 Hz.
    max_delay, max_lag
        Seconds up to which the symbols' delay and the prediction lag are searched.
    mains
        As for `PACFeatures`.
    """

    def __init__(
        self,
        front: Names = None,
        back: Names = None,
        *,
        bands: Bands | None = None,
        max_delay: float = MAX_DELAY,
        max_lag: float = MAX_LAG,
        mains: float | str | None = "auto",
    ) -> None:
        self.front = front
        self.back = back
        self.bands = bands
        self.max_delay = max_delay
        self.max_lag = max_lag
        self.mains = mains

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Check the parameters and the table; nothing is learned."""
        self._bands()
        check_window_table(X)
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The features of each window of `X`, under the same index."""
        columns = self.fit(X).get_feature_names_out()
        values = np.empty((len(X), len(columns)))
        onsets, durations = onsets_of(X), X["duration"].to_numpy()
        for recording, rows in by_source(X):
            groups = channel_groups(recording, *self._names(recording), self.mains)
            search = (self.max_delay, self.max_lag)
            flow, flat = group_flow(
                recording, groups, onsets[rows], durations[rows[0]], self._bands(), search
            )
            flow[flat] = 0.0
            values[rows] = flow.reshape(len(rows), -1)
        return pd.DataFrame(values, index=X.index, columns=list(columns))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the output columns."""
        return np.array([f"{way}_{band}" for band in self._bands() for way in DIRECTIONS], object)

    def _bands(self) -> Bands:
        return checked_bands(_BANDS if self.bands is None else self.bands)

    def _names(self, recording: Recording) -> tuple[Names, Names]:
        if self.front is not None or self.back is not None or all(scalp_groups(recording)):
            return self.front, self.back
        names = recording.channels
        return names[: len(names) // 2], names[len(names) // 2 :]


def scalp_groups(recording: Recording) -> tuple[list[str], list[str]]:
    """The frontal and the parieto-occipital 10-20 channels; a bipolar one must lie within one."""
    parsed = [parse(name).modern() for name in recording.channels]
    scalp = scalp_electrodes(parsed)
    used = [set(d[: 1 + both]) for d, both in zip(parsed, bipolar_flags(parsed), strict=True)]
    front, back = (
        [name for name, own in zip(recording.channels, used, strict=True) if own <= region & scalp]
        for region in (_FRONTAL, _POSTERIOR)
    )
    return front, back


def channel_groups(
    recording: Recording, front: Names, back: Names, mains: float | str | None
) -> tuple[list[Channel], list[Channel]]:
    """The usable channels of both groups, which are those of `scalp_groups` if none is named."""
    check_choice("mains", mains, MAINS_CHOICES)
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
    return usable_channels(first, mains), usable_channels(second, mains)


def group_flow(
    recording: Recording,
    groups: tuple[list[Channel], list[Channel]],
    onsets: Array,
    window: float,
    bands: Bands,
    search: tuple[float, float],
) -> tuple[Array, Array]:
    """Mean NSTE, windows x bands x `DIRECTIONS`; and whether a whole group is flat in each window.

    `search` is the longest delay and lag. Pairs without signal in a window are left out.
    """
    channels, n_front = [*groups[0], *groups[1]], len(groups[0])
    sfreq, top = channels[0].signal.sfreq, max(high for _, high in bands.values())
    if top >= sfreq / 2:
        raise InputError(
            f"{recording.name or 'The recording'} is sampled at {sfreq:g} Hz, too slowly for a "
            f"band up to {top:g} Hz: choose lower bands."
        )
    search_grid(int(window * sfreq), sfreq, *search)
    pairs = list(product(range(n_front), range(n_front, len(channels))))
    pairs += [(target, source) for source, target in pairs]
    flow, flat = np.empty((len(onsets), len(bands), 2)), np.zeros(len(onsets), bool)
    reach = max(band_reach(*edges) for edges in bands.values())
    jobs = block_jobs(recording, onsets, window)
    for rows, places, start in track(jobs, "Transfer entropy", len(jobs)):
        blocks = [read_block(recording, channel, start, window, reach) for channel in channels]
        constant = np.array([block.flat for block in blocks])
        front, back = np.split(constant[:, places], [n_front])
        flat[rows] = front.all(axis=0) | back.all(axis=0)
        empty, bounds = constant | np.array([block.missing for block in blocks]), blocks[0].edges
        for k, edges in enumerate(bands.values()):
            passed = np.array([band_pass(block, *edges) for block in blocks])
            for row, at in zip(rows, places, strict=True):
                data = np.where(empty[:, at, None], np.nan, passed[:, bounds[at] : bounds[at + 1]])
                found = transfer_entropy(data, sfreq, pairs, max_delay=search[0], max_lag=search[1])
                flow[row, k] = nan_mean(found.nste.reshape(2, -1), axis=1)
    return flow, flat
