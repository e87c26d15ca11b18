"""`comodulogram`: how strongly each fast amplitude follows each slow phase."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import MAX_SURROGATES, check_choice, check_integer, check_positive
from statecls._core.display import PlottedOnAxes
from statecls._core.types import Array, Interval
from statecls._runtime.progress import track
from statecls.dsp import modulation
from statecls.dsp.arrays import nan_mean, ratio
from statecls.dsp.comodulogram import (
    MIN_CYCLES,
    Grid,
    Shuffles,
    Totals,
    blank_flat_runs,
    enough_cycles,
    sum_by_phase,
)
from statecls.dsp.filter_banks import ButterworthBank, FilterBank, MorletBank
from statecls.dsp.morlet.transform import WAVELET, checked_frequencies, wavelet_cycles
from statecls.errors import InputError, warn

METHODS = ("morlet", "butterworth")
# The grid of Grigorovsky et al. 2020, in Hz.
PHASE_FREQS = np.arange(5, 51) / 10
AMP_FREQS = np.arange(30.0, 101.0)
_MAX_BINS = 3600  # A tenth of a degree each.

_DEFAULT_AMP_WIDTH = 20.0  # Hz, the width of a Butterworth amplitude band.


@dataclass(frozen=True, eq=False, repr=False)
class Comodulogram(PlottedOnAxes):
    """Coupling measures for each pair of a phase frequency and an amplitude frequency.

    Each map has the shape (phase, amplitude), or (windows, phase, amplitude) if windows were asked
    for. A cell that could not be measured is NaN in every map.

    Attributes
    ----------
    values
        Tort's modulation index, from 0 to 1.
    phase_freqs, amp_freqs
        The centre frequencies of the phase axis and of the amplitude axis, in Hz.
    vector_length
        Canolty's mean vector length, ``abs(mean(A * exp(1j * phase)))``, in the signal's unit.
    preferred_phase
        The phase at which the amplitude is largest, in radians: 0 at the slow wave's crest, ±π
        in its trough. It is the circular mean of the amplitude's distribution over the phase bins.
    onsets
        The start of each window in seconds; None without windows.
    p_values
        Corrected for all cells of a map, in each window separately; None without surrogates.
    alpha
        The significance level.
    too_narrow
        Mask (phase, amplitude) of the cells whose amplitude filter is too narrow to pass the side
        bands of the phase frequency. These cells keep their values, which understate any coupling.
    """

    _shown = ("values", "peak")

    values: Array
    phase_freqs: Array
    amp_freqs: Array
    vector_length: Array
    preferred_phase: Array
    onsets: Array | None = None
    p_values: Array | None = None
    alpha: float = 0.05
    too_narrow: Array | None = None

    @property
    def significant(self) -> Array | None:
        """Mask of the cells whose corrected p-value is at most `alpha`; None without surrogates."""
        return None if self.p_values is None else self.p_values <= self.alpha

    @property
    def mean(self) -> Array:
        """The modulation index averaged over the windows, ignoring NaN: (phase, amplitude)."""
        return nan_mean(self.values.reshape(-1, *self.values.shape[-2:]))

    @property
    def peak(self) -> tuple[float, float]:
        """The phase and amplitude frequency at which `mean` is largest; NaN for an empty map."""
        mean = self.mean
        if np.isnan(mean).all():
            return np.nan, np.nan
        row, column = np.unravel_index(np.nanargmax(mean), mean.shape)
        return float(self.phase_freqs[row]), float(self.amp_freqs[column])

    def to_frame(self) -> pd.DataFrame:
        """List the cells in a table.

        Returns
        -------
        pandas.DataFrame
            A row per cell and window: `phase_freq` and `amp_freq` in Hz, `mi`, `vector_length`
            and `preferred_phase`. Windows add `onset`, and surrogates `p_value` and `significant`.
        """
        axes = {"onset": self.onsets, "phase_freq": self.phase_freqs, "amp_freq": self.amp_freqs}
        maps = {
            "mi": self.values,
            "vector_length": self.vector_length,
            "preferred_phase": self.preferred_phase,
            "p_value": self.p_values,
            "significant": self.significant,
        }
        given = {name: axis for name, axis in axes.items() if axis is not None}
        columns = dict(zip(given, np.meshgrid(*given.values(), indexing="ij"), strict=True)) | maps
        return pd.DataFrame({name: v.ravel() for name, v in columns.items() if v is not None})


def comodulogram(
    signal: ArrayLike,
    sfreq: float,
    phase_freqs: ArrayLike | None = None,
    amp_freqs: ArrayLike | None = None,
    *,
    method: str = "morlet",
    n_bins: int = modulation.N_BINS,
    interval: Interval | None = None,
    window: float | None = None,
    n_surrogates: int = 0,
    alpha: float = 0.05,
    seed: int = 0,
    mains: float | None = None,
    min_cycles: float = MIN_CYCLES,
    section: float = 1.0,
    wavelet: str = WAVELET,
    phase_width: float | None = None,
    amp_width: float | None = None,
) -> Comodulogram:
    """Compute Tort's modulation index for each pair of a phase and an amplitude frequency.

    This follows equations 1-5 of Grigorovsky et al. 2020. The index is biased upward in short
    signals, so compare states at equal length.

    Parameters
    ----------
    signal
        The samples of one channel. NaN samples are left out, as are constant runs that last at
        least 0.1 s and 20 samples.
    sfreq
        The sampling rate in Hz.
    phase_freqs, amp_freqs
        Centre frequencies in Hz. By default 0.5-5 in steps of 0.1, and 30-100 in steps of 1, as far
        as they fit below the Nyquist frequency.
    method
        `"morlet"` for wavelets, or `"butterworth"` for band-pass filters and the Hilbert transform.
    n_bins
        The number of phase bins.
    interval
        The start and end of the part to measure, in seconds. The whole signal is filtered first, so
        the interval has no edge effects of its own.
    window
        If given, compute one map for each whole window of this many seconds.
    n_surrogates
        The number of surrogates to test each cell against; the paper uses 200. 0 skips the test.
    alpha
        The significance level: the probability that a map has any falsely significant cell.
    seed
        The seed of the surrogates.
    mains
        The mains frequency to notch out with its harmonics: 50, 60 or None.
    min_cycles
        A phase frequency with fewer cycles than this in the interval or window gives NaN.
    section
        The mean length, in seconds, of the sections of the amplitude that a surrogate shuffles.
    wavelet
        The Morlet wavelet, by its PyWavelets name.
    phase_width, amp_width
        The widths of the Butterworth bands in Hz. By default half the phase frequency, and 20.

    Returns
    -------
    Comodulogram
        The modulation index, vector length, preferred phase and p-value of each cell.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.analysis import comodulogram
    >>> time = np.arange(0, 20, 1 / 500)
    >>> slow = np.sin(2 * np.pi * 4 * time)
    >>> fast = (1 + slow) * np.sin(2 * np.pi * 80 * time)
    >>> noise = np.random.default_rng(0).normal(size=time.size)
    >>> comodulogram(slow + fast + noise, 500, [2, 4], [40, 80]).peak
    (4.0, 80.0)
    """
    for name, value in {"sfreq": sfreq, "min_cycles": min_cycles, "section": section}.items():
        check_positive(name, value)
    samples = blank_flat_runs(_checked_signal(signal), sfreq)
    check_integer("n_bins", n_bins, 2, _MAX_BINS)
    _check_surrogate_test(n_surrogates, alpha, seed)
    check_choice("mains", mains, (50, 60, None))
    phase_bank, amp_bank = _filter_banks(method, sfreq, wavelet, phase_width, amp_width)
    phases = _grid_frequencies("phase_freqs", phase_freqs, PHASE_FREQS, phase_bank)
    amps = _grid_frequencies("amp_freqs", amp_freqs, AMP_FREQS, amp_bank)
    onsets, edges = _window_edges(len(samples), sfreq, interval, window)
    usable = _has_enough_cycles(samples, sfreq, edges, phases, min_cycles) & phase_bank.fits(phases)
    rows, columns = usable.any(axis=0), amp_bank.fits(amps)

    # The first axis holds the results of `_coupling_measures`.
    maps = np.full((4 if n_surrogates else 3, len(onsets), len(phases), len(amps)), np.nan)
    too_narrow = np.zeros((len(phases), len(amps)), dtype=bool)
    if rows.any() and columns.any():
        grid = Grid(phases[rows], amps[columns], phase_bank, amp_bank, n_bins)
        too_narrow[np.ix_(rows, columns)] = grid.too_narrow()
        grid.warn_if_narrow()
        sums = sum_by_phase(samples, grid, edges, mains, Shuffles(n_surrogates, section, seed))
        if window is not None:
            sums = iter(track(sums, "Comodulogram", len(onsets)))
        for i, totals in enumerate(sums):
            measures = np.array(_coupling_measures(totals, usable[i, rows]))
            maps[:, i, np.outer(rows, columns)] = measures.reshape(len(maps), -1)
        _warn_of_empty_bins(np.isnan(maps[0][usable][:, columns]))
    values, lengths, angles, *p_values = maps[:, 0] if window is None else maps
    return Comodulogram(
        values=values,
        phase_freqs=phases,
        amp_freqs=amps,
        vector_length=lengths,
        preferred_phase=angles,
        onsets=None if window is None else onsets,
        p_values=p_values[0] if p_values else None,
        alpha=alpha,
        too_narrow=too_narrow,
    )


def _coupling_measures(totals: Totals, usable: Array) -> list[Array]:
    """One window's modulation index, vector length, preferred phase and, if tested, p-values."""
    means = np.where(usable[:, None, None], totals.means(), np.nan)
    values = modulation.modulation_index(means)
    maps = [values, totals.vector_length(), modulation.preferred_phase(means)]
    if len(totals.shuffled):
        shuffled = (ratio(sums, totals.steps) for sums in totals.shuffled)
        surrogates = np.array([modulation.modulation_index(each) for each in shuffled])
        maps.append(modulation.corrected_p_values(values, surrogates))
    return [np.where(np.isnan(values), np.nan, each) for each in maps]


def _has_enough_cycles(
    samples: Array, sfreq: float, edges: Array, phases: Array, min_cycles: float
) -> Array:
    """Mask (windows, phase frequencies) of where the signal lasts `min_cycles` cycles."""
    seconds = np.zeros(len(edges) - 1)
    for i, (start, stop) in enumerate(pairwise(edges)):
        finite = samples[start:stop][np.isfinite(samples[start:stop])]
        is_flat = np.all(finite == finite[:1])
        seconds[i] = 0 if is_flat else len(finite) / sfreq
    usable = enough_cycles(seconds, phases, min_cycles)
    if not seconds.all():
        where = f" in {np.sum(seconds == 0)} of {len(seconds)} windows" if len(seconds) > 1 else ""
        warn(f"The signal is flat or missing{where}, so its coupling is NaN.")
    if not usable[seconds > 0].all():
        short = phases[~usable[seconds > 0].all(axis=0)]
        warn(
            f"{seconds[seconds > 0].min():.3g} s of signal hold fewer than {min_cycles:g} cycles "
            f"of phase frequencies up to {short.max():g} Hz, which are NaN there: measure at least "
            f"{min_cycles / short.min():.3g} s."
        )
    return usable


def _warn_of_empty_bins(empty: Array) -> None:
    if empty.any():
        warn(
            f"{empty.sum()} of {empty.size} cells have an empty phase bin and are NaN: "
            "measure longer stretches, or use fewer bins."
        )


def _filter_banks(
    method: str, sfreq: float, wavelet: str, phase_width: float | None, amp_width: float | None
) -> tuple[FilterBank, FilterBank]:
    """The filters for the phase, and those for the amplitude."""
    check_choice("method", method, METHODS)
    for name, width in {"phase_width": phase_width, "amp_width": amp_width}.items():
        if width is not None:
            check_positive(name, width)
            if method == "morlet":
                raise InputError(f"{name} sets a Butterworth band: add method='butterworth'.")
    if method == "butterworth":
        return ButterworthBank(sfreq, phase_width), ButterworthBank(
            sfreq, amp_width or _DEFAULT_AMP_WIDTH
        )
    bank = MorletBank(sfreq, wavelet_cycles(wavelet))
    return bank, bank


def _grid_frequencies(
    name: str, given: ArrayLike | None, default: Array, bank: FilterBank
) -> Array:
    """The `given` frequencies after checking them, or else the defaults that `bank` can measure."""
    limits = f"between 0 Hz and Nyquist, {bank.sfreq / 2:g} Hz"
    if given is None:
        if not bank.fits(default).any():
            raise InputError(f"No band of the default {name} fits {limits}: give your own {name}.")
        return default[bank.fits(default)]
    freqs = checked_frequencies(name, given)
    if (outside := freqs[~bank.fits(freqs)]).size:
        span = f"{outside.min():g}" + (f" to {outside.max():g}" if len(outside) > 1 else "")
        warn(f"The bands of {len(outside)} {name} ({span} Hz) do not fit {limits}, and are NaN.")
    return freqs


def _window_edges(
    n_samples: int, sfreq: float, interval: Interval | None, window: float | None
) -> tuple[Array, Array]:
    """The onset of each window in seconds, and the sample indices of the windows' edges.

    Without `window`, the whole interval is one window.
    """
    duration = n_samples / sfreq
    times = np.asarray((0, duration) if interval is None else interval)
    is_pair = times.shape == (2,) and times.dtype.kind in "iuf"
    # The interval must hold two samples, and may end up to one sample after the signal.
    if not (is_pair and 0 <= times[0] <= times[1] - 1.5 / sfreq <= duration - 0.5 / sfreq):
        raise InputError(
            f"interval={interval!r} must be a start and a later end within the signal, "
            f"which lasts {duration:g} s."
        )
    if window is not None:
        check_positive("window", window)
        length = times[1] - times[0]
        if not 2 / sfreq <= window <= length + 1e-6:
            raise InputError(
                f"window={window:g} s must hold two samples, and fit into the {length:g} s to "
                "measure: choose another length."
            )
        times = times[0] + window * np.arange(int((length + 1e-6) / window) + 1)
    edges = np.minimum(np.ceil(times * sfreq - 1e-6).astype(int), n_samples)
    return times[:-1].astype(float), edges


def _checked_signal(signal: ArrayLike) -> Array:
    samples = np.atleast_1d(np.squeeze(signal))
    if samples.ndim != 1 or len(samples) < 2 or samples.dtype.kind not in "iuf":
        raise InputError(
            f"The signal has shape {np.shape(signal)} and type {samples.dtype}: "
            "pass one channel, as an array of real numbers."
        )
    return samples


def _check_surrogate_test(n_surrogates: int, alpha: float, seed: int) -> None:
    check_integer("n_surrogates", n_surrogates, 0, MAX_SURROGATES)
    check_integer("seed", seed, 0)
    check_positive("alpha", alpha)
    if alpha >= 1:
        raise InputError(f"alpha={alpha!r} must be a probability below 1, such as 0.05.")
    # The smallest possible p-value is 1 / (n_surrogates + 1).
    if n_surrogates and 1 / (n_surrogates + 1) > alpha:
        warn(
            f"No cell can reach alpha={alpha:g} with {n_surrogates} surrogates: "
            f"use at least {np.ceil(1 / alpha) - 1:.0f}."
        )
