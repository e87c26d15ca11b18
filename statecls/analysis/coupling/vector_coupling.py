"""Phase-amplitude coupling as the mean vector length, after Borjigin et al. 2013."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from numbers import Integral

import numpy as np
import pandas as pd

from statecls._core.checks import Bands, check_choice, check_integer, checked_bands
from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls._runtime.progress import track
from statecls.analysis.spans import epoch_onsets
from statecls.dsp.arrays import ratio
from statecls.dsp.filter_banks import MorletBank, analytic
from statecls.dsp.mains import MAINS_CHOICES
from statecls.dsp.modulation import shuffled_sections
from statecls.errors import InputError, warn
from statecls.features.channels import Channel, usable_channels
from statecls.features.reading import block_jobs, read_block

PHASE_BANDS = {"delta": (0.5, 5), "theta": (5, 10), "alpha": (10, 15)}
AMP_BANDS = {
    "low_gamma": (25, 55),
    "medium_gamma": (65, 115),
    "high_gamma": (125, 145),
    "ultra_gamma": (145, 250),
}
MEASURES = ("vector_length", "normalised", "significant")

_KEYS = ["phase_band", "amp_band"]
_CYCLES = 7.0
_STEP = 2.0  # Hz between wavelets.
_LEVEL = 0.05
_LEAST_SECTIONS = 5  # Fewer have too few orders for the surrogates to differ.


@dataclass(frozen=True)
class VectorCoupling:
    """Coupling within each channel, averaged over the frequency pairs of each pair of bands.

    Attributes
    ----------
    epochs
        A row for each `channel`, `onset`, `phase_band` and `amp_band`. `vector_length` is
        |mean of A exp(iφ)| in the signal's unit, with 0 for what is not significant, as in the
        paper. `normalised` is the same over the mean of A, and `significant` the share of
        frequency pairs that are. All are NaN for an epoch that is flat or has a NaN.
    chance
        The share that would be significant without coupling, if the surrogates were exact.
    """

    epochs: pd.DataFrame
    n_surrogates: int
    chance: float

    @property
    def summary(self) -> pd.DataFrame:
        """Each pair of bands: the means over channels and epochs."""
        pairs = self.epochs.groupby(_KEYS, sort=False)
        return pairs[list(MEASURES)].mean().reset_index()


def vector_coupling(
    recording: Recording,
    span: Interval | None = None,
    *,
    epoch: float = 10.0,
    phase_bands: Bands = PHASE_BANDS,
    amp_bands: Bands = AMP_BANDS,
    n_surrogates: int = 50,
    cuts: str = "even",
    seed: int = 0,
    mains: float | str | None = "auto",
) -> VectorCoupling:
    """Canolty et al. 2006's index in each `epoch` seconds of `span`, or of the recording.

    Seven-cycle Morlet wavelets lie at the even frequencies from each band's lower edge to below
    its upper one, as far as they fit under Nyquist. A surrogate reorders 1 s sections of the
    amplitude. Those stay in step with a strictly regular rhythm of a whole number of hertz, and
    hide its coupling; `cuts="random"` makes as many sections, of uneven length.
    """
    check_choice("mains", mains, MAINS_CHOICES)
    onsets = epoch_onsets(recording, span, epoch)
    _check_surrogates(n_surrogates, cuts, epoch)
    check_integer("seed", seed, 0)
    channels = usable_channels(recording, mains)
    slow, fast = (_centres(bands, recording.sfreq) for bands in (phase_bands, amp_bands))
    tables = []
    for channel in track(channels, "Vector coupling", len(channels)):
        own = [_centres(bands, channel.signal.sfreq) for bands in (phase_bands, amp_bands)]
        values = np.full((len(onsets), len(own[0]) * len(own[1]), len(MEASURES)), np.nan)
        for row, phase, amplitude in _epochs(recording, channel, onsets, epoch, *own):
            rng = np.random.default_rng([seed, round(1000 * onsets[row])])
            orders = [_order(rng, phase.shape[1], round(epoch), cuts) for _ in range(n_surrogates)]
            values[row] = _band_means(_tested(phase, amplitude, orders), *own)
        keys = product([channel.signal.name], onsets, [epoch], *own)
        table = pd.DataFrame(keys, columns=["channel", "onset", "duration", *_KEYS])
        tables.append(
            table.assign(**dict(zip(MEASURES, values.reshape(-1, len(MEASURES)).T, strict=True)))
        )
    if lost := [name for name in (*phase_bands, *amp_bands) if name not in {*slow, *fast}]:
        warn(f"At {recording.sfreq:g} Hz, vector coupling leaves out {', '.join(lost)}.")
    chance = int(_LEVEL * (n_surrogates + 1)) / (n_surrogates + 1)
    return VectorCoupling(pd.concat(tables, ignore_index=True), n_surrogates, chance)


def _check_surrogates(n_surrogates: int, cuts: str, epoch: float) -> None:
    check_choice("cuts", cuts, ("even", "random"))
    if not isinstance(n_surrogates, Integral) or n_surrogates < 19:
        raise InputError(f"n_surrogates={n_surrogates!r} cannot test at 5 %: use 19 or more.")
    if epoch < _LEAST_SECTIONS:
        raise InputError(
            f"Epochs of {epoch:g} s have too few 1 s sections to shuffle: "
            f"use {_LEAST_SECTIONS} s or more."
        )


def _centres(bands: Bands, sfreq: float) -> dict[str, Array]:
    """The wavelets' frequencies in each band that has any."""
    bank, centres = MorletBank(sfreq, _CYCLES), {}
    for name, (low, high) in checked_bands(bands).items():
        freqs = _STEP * np.arange(np.ceil(low / _STEP), high / _STEP)
        if bank.fits(freqs).any():
            centres[name] = freqs[bank.fits(freqs)]
    if not centres:
        raise InputError(
            f"At {sfreq:g} Hz, no wavelet at an even frequency fits {', '.join(bands)}: "
            "choose faster channels, or other bands."
        )
    return centres


def _epochs(
    recording: Recording,
    channel: Channel,
    onsets: Array,
    epoch: float,
    slow: dict[str, Array],
    fast: dict[str, Array],
) -> Iterator[tuple[int, Array, Array]]:
    """Each epoch with signal: its row, and its phases and amplitudes as frequencies x points."""
    bank = MorletBank(channel.signal.sfreq, _CYCLES)
    phases, amps = (np.concatenate(list(centres.values())) for centres in (slow, fast))
    # A whole number of points in each section, at the rate that envelope and phase need.
    rate = max(bank.envelope_rate(amps).max(), 4 * phases.max())
    n_points = round(epoch) * int(np.ceil(rate))
    for rows, places, start in block_jobs(recording, onsets, epoch):
        block = read_block(recording, channel, start, epoch, bank.reach(phases))
        spectrum, layout = block.spectrum, block.layout
        low, high = (
            block.by_window(
                analytic(bank, spectrum, layout.resolution, freqs, n_points * layout.n_total)
            )
            for freqs in (phases, amps)
        )
        for row, at in zip(rows, places, strict=True):
            if not (block.flat[at] or block.missing[at]):
                yield row, np.angle(low[:, at]), np.abs(high[:, at])


def _order(rng: np.random.Generator, n_points: int, n_sections: int, cuts: str) -> Array:
    if cuts == "random":
        return shuffled_sections(rng, n_points, n_sections)
    return rng.permutation(np.arange(n_points).reshape(n_sections, -1)).ravel()


def _tested(phase: Array, amplitude: Array, orders: list[Array]) -> Array:
    """`MEASURES` x phase frequencies x amplitude frequencies."""
    turns, sizes = np.vstack([np.cos(phase), np.sin(phase)]), np.ascontiguousarray(amplitude.T)
    sums = np.array([turns @ sizes, *(turns @ sizes[order] for order in orders)])
    lengths = np.hypot(*np.split(sums, 2, axis=1)) / len(sizes)
    significant = (lengths >= lengths[0]).mean(axis=0) <= _LEVEL
    kept = lengths[0] * significant
    return np.array([kept, ratio(kept, amplitude.mean(axis=1)), significant])


def _band_means(maps: Array, slow: dict[str, Array], fast: dict[str, Array]) -> Array:
    """Pairs of bands x `MEASURES`."""
    rows, columns = (np.cumsum([len(f) for f in bands.values()])[:-1] for bands in (slow, fast))
    cells = (cell for row in np.split(maps, rows, axis=1) for cell in np.split(row, columns, 2))
    return np.array([cell.mean(axis=(1, 2)) for cell in cells])
