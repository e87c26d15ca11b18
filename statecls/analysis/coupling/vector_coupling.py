"""Phase-amplitude coupling as the mean vector length, after Borjigin et al. 2013."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from numbers import Integral

import numpy as np
import pandas as pd

from statecls._core.checks import MAX_SURROGATES, Bands, check_choice, check_integer, checked_bands
from statecls._core.display import Plotted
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

# The bands of Borjigin et al. 2013, in Hz.
PHASE_BANDS = {"delta": (0.5, 5), "theta": (5, 10), "alpha": (10, 15)}
AMP_BANDS = {
    "low_gamma": (25, 55),
    "medium_gamma": (65, 115),
    "high_gamma": (125, 145),
    "ultra_gamma": (145, 250),
}
MEASURES = ("vector_length", "normalised", "significant")

_BAND_COLUMNS = ["phase_band", "amp_band"]
_WAVELET_CYCLES = 7.0
_FREQUENCY_STEP = 2.0  # Hz between neighbouring wavelets.
_ALPHA = 0.05  # The significance level: the paper keeps the top 5 % of the surrogate distribution.
_MIN_SURROGATES = 19  # With fewer, no p-value can be as small as _ALPHA.
_MIN_SECTIONS = 5  # Fewer sections have too few permutations for the surrogates to differ.


@dataclass(frozen=True, repr=False)
class VectorCoupling(Plotted):
    """Coupling within each channel, averaged over the frequency pairs of each pair of bands.

    Attributes
    ----------
    epochs
        A row per `channel`, epoch (`onset` and `duration` in seconds), `phase_band` and `amp_band`.
        `vector_length` is the length of the mean of A exp(iφ), in the signal's unit; as in the
        paper, a frequency pair that is not significant counts as 0. `normalised` is that length
        divided by the mean of A. `significant` is the fraction of frequency pairs that are
        significant. All three are NaN for an epoch that is flat or has a missing sample.
    n_surrogates
        The number of surrogates that each frequency pair was tested against.
    chance
        The fraction of frequency pairs that is expected to be significant without any coupling.
    """

    _shown = ("epochs", "n_surrogates")
    _table = "summary"

    epochs: pd.DataFrame
    n_surrogates: int
    chance: float

    @property
    def summary(self) -> pd.DataFrame:
        """The means over channels and epochs, with a row per `phase_band` and `amp_band`."""
        pairs = self.epochs.groupby(_BAND_COLUMNS, sort=False)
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
    """Measure phase-amplitude coupling in each epoch by the mean vector length.

    This is the index of Canolty et al. 2006, as Borjigin et al. 2013 use it. Each band is covered
    by seven-cycle Morlet wavelets at the even frequencies from its lower edge to below its upper
    edge. Wavelets that do not fit below the Nyquist frequency are left out.

    Parameters
    ----------
    recording
        The EEG. Each channel is measured separately.
    span
        The start and end of the part to measure, in seconds. By default the whole recording.
    epoch
        The duration of each epoch in seconds, at least 5.
    phase_bands, amp_bands
        The name of each band, with its lower and upper edge in Hz.
    n_surrogates
        The number of surrogates, at least 19. Each shuffles sections of the amplitude.
    cuts
        `"even"` for the paper's sections of 1 s. These stay in step with a strictly regular rhythm
        of a whole number of hertz, and so hide its coupling. `"random"` makes the same number of
        sections, of uneven length.
    seed
        The seed of the surrogates.
    mains
        The mains frequency to notch out: 50, 60, None, or `"auto"` to detect it.

    Returns
    -------
    VectorCoupling
        The coupling of each channel, epoch and pair of bands.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110
    """
    check_choice("mains", mains, MAINS_CHOICES)
    onsets = epoch_onsets(recording, span, epoch)
    _check_surrogates(n_surrogates, cuts, epoch)
    check_integer("seed", seed, 0)
    channels = usable_channels(recording, mains)
    phase_freqs, amp_freqs = (
        _wavelet_frequencies(bands, recording.sfreq) for bands in (phase_bands, amp_bands)
    )
    tables = []
    for channel in track(channels, "Vector coupling", len(channels)):
        channel_freqs = [
            _wavelet_frequencies(bands, channel.signal.sfreq) for bands in (phase_bands, amp_bands)
        ]
        values = np.full(
            (len(onsets), len(channel_freqs[0]) * len(channel_freqs[1]), len(MEASURES)), np.nan
        )
        for row, phase, amplitude in _phase_and_amplitude(
            recording, channel, onsets, epoch, *channel_freqs
        ):
            # Seeded by the onset, so that an epoch has the same surrogates in any span.
            rng = np.random.default_rng([seed, round(1000 * onsets[row])])
            shuffles = [
                _shuffled_indices(rng, phase.shape[1], round(epoch), cuts)
                for _ in range(n_surrogates)
            ]
            values[row] = _band_means(
                _test_vector_lengths(phase, amplitude, shuffles), *channel_freqs
            )
        keys = product([channel.signal.name], onsets, [epoch], *channel_freqs)
        table = pd.DataFrame(keys, columns=["channel", "onset", "duration", *_BAND_COLUMNS])
        tables.append(
            table.assign(**dict(zip(MEASURES, values.reshape(-1, len(MEASURES)).T, strict=True)))
        )
    if left_out := [
        name for name in (*phase_bands, *amp_bands) if name not in {*phase_freqs, *amp_freqs}
    ]:
        warn(f"At {recording.sfreq:g} Hz, vector coupling leaves out {', '.join(left_out)}.")
    chance = int(_ALPHA * (n_surrogates + 1)) / (n_surrogates + 1)
    return VectorCoupling(pd.concat(tables, ignore_index=True), n_surrogates, chance)


def _check_surrogates(n_surrogates: int, cuts: str, epoch: float) -> None:
    check_choice("cuts", cuts, ("even", "random"))
    if not isinstance(n_surrogates, Integral) or n_surrogates < _MIN_SURROGATES:
        raise InputError(
            f"n_surrogates={n_surrogates!r} cannot test at 5 %: use {_MIN_SURROGATES} or more."
        )
    check_integer("n_surrogates", n_surrogates, _MIN_SURROGATES, MAX_SURROGATES)
    if epoch < _MIN_SECTIONS:
        raise InputError(
            f"Epochs of {epoch:g} s have too few 1 s sections to shuffle: "
            f"use {_MIN_SECTIONS} s or more."
        )


def _wavelet_frequencies(bands: Bands, sfreq: float) -> dict[str, Array]:
    """The wavelets' frequencies in each band that has any."""
    bank, centres = MorletBank(sfreq, _WAVELET_CYCLES), {}
    for name, (low, high) in checked_bands(bands).items():
        freqs = _FREQUENCY_STEP * np.arange(np.ceil(low / _FREQUENCY_STEP), high / _FREQUENCY_STEP)
        if bank.fits(freqs).any():
            centres[name] = freqs[bank.fits(freqs)]
    if not centres:
        raise InputError(
            f"At {sfreq:g} Hz, no wavelet at an even frequency fits {', '.join(bands)}: "
            "choose faster channels, or other bands."
        )
    return centres


def _phase_and_amplitude(
    recording: Recording,
    channel: Channel,
    onsets: Array,
    epoch: float,
    phase_freqs: dict[str, Array],
    amp_freqs: dict[str, Array],
) -> Iterator[tuple[int, Array, Array]]:
    """Yield the index, phases and amplitudes (frequencies, points) of each epoch with signal."""
    bank = MorletBank(channel.signal.sfreq, _WAVELET_CYCLES)
    phases, amps = (np.concatenate(list(centres.values())) for centres in (phase_freqs, amp_freqs))
    # Sample fast enough for envelope and phase, with a whole number of points in each section.
    rate = max(bank.envelope_rate(amps).max(), 4 * phases.max())
    n_points = round(epoch) * int(np.ceil(rate))
    for rows, positions, start in block_jobs(recording, onsets, epoch):
        block = read_block(recording, channel, start, epoch, bank.reach(phases))
        spectrum, layout = block.spectrum, block.layout
        low, high = (
            block.by_window(
                analytic(bank, spectrum, layout.resolution, freqs, n_points * layout.n_total)
            )
            for freqs in (phases, amps)
        )
        for row, position in zip(rows, positions, strict=True):
            if not (block.flat[position] or block.missing[position]):
                yield row, np.angle(low[:, position]), np.abs(high[:, position])


def _shuffled_indices(rng: np.random.Generator, n_points: int, n_sections: int, cuts: str) -> Array:
    """The indices of `n_points` points, cut into sections that are put in random order."""
    if cuts == "random":
        return shuffled_sections(rng, n_points, n_sections)
    return rng.permutation(np.arange(n_points).reshape(n_sections, -1)).ravel()


def _test_vector_lengths(phase: Array, amplitude: Array, shuffles: list[Array]) -> Array:
    """The three `MEASURES`, with the shape (measures, phase frequencies, amplitude frequencies)."""
    unit_vectors = np.vstack([np.cos(phase), np.sin(phase)])
    amplitudes = np.ascontiguousarray(amplitude.T)
    # The observed sum comes first, followed by that of each surrogate.
    sums = np.array(
        [unit_vectors @ amplitudes, *(unit_vectors @ amplitudes[shuffle] for shuffle in shuffles)]
    )
    lengths = np.hypot(*np.split(sums, 2, axis=1)) / len(amplitudes)
    significant = (lengths >= lengths[0]).mean(axis=0) <= _ALPHA
    kept = lengths[0] * significant
    return np.array([kept, ratio(kept, amplitude.mean(axis=1)), significant])


def _band_means(maps: Array, phase_freqs: dict[str, Array], amp_freqs: dict[str, Array]) -> Array:
    """Average `maps` within each pair of bands. The result has the shape (pairs, measures)."""
    rows, columns = (
        np.cumsum([len(f) for f in bands.values()])[:-1] for bands in (phase_freqs, amp_freqs)
    )
    cells = (cell for row in np.split(maps, rows, axis=1) for cell in np.split(row, columns, 2))
    return np.array([cell.mean(axis=(1, 2)) for cell in cells])
