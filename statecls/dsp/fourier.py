"""Power and coherence of short epochs, in bands, without mains (Borjigin et al. 2013)."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, signal

from statecls._core.types import Array
from statecls.dsp.mains import clear_of
from statecls.errors import InputError

_N_SEGMENTS = 8


def periodogram(epochs: Array, sfreq: float) -> tuple[Array, Array]:
    """Frequencies, and the one-sided density (..., freqs) under a Hann window, per Hz."""
    n = epochs.shape[-1]
    spectra = _transform(epochs, "hann")
    density = (spectra.real**2 + spectra.imag**2) * (2 / (0.375 * n * sfreq))
    density[..., [0] if n % 2 else [0, -1]] /= 2
    return fft.rfftfreq(n, 1 / sfreq), density


def coherence(trials: ArrayLike, sfreq: float, *, taper: str = "hann") -> tuple[Array, Array]:
    """Frequencies, and the magnitude-squared coherence (..., freqs), as the mean over pairs.

    C = |<X Y*>|² / (<|X|²> <|Y|²>), with <> the mean over trials. `trials` is (..., channels,
    trials, samples), and `taper` a SciPy window; `"boxcar"` is none. Constant channels join no
    pair, and the result is NaN without a pair.

    With U the channels x trials matrix of spectra, each row of length 1, the sum over all pairs
    is |U U^H|², which equals |U^H U|². The smaller is used, so time is linear in channels.
    """
    trials = np.asarray(trials)
    if trials.ndim < 3 or min(trials.shape[-3:]) < 2:
        raise InputError(
            f"The trials have shape {trials.shape}: give channels x trials x samples, "
            "two or more of each."
        )
    spectra = np.ascontiguousarray(np.moveaxis(_transform(trials, taper), -1, -3))
    energy = _sum_of_squares(spectra)
    spectra *= (np.where(energy == 0, np.inf, energy) ** -0.5)[..., None]
    adjoint = spectra.conj().swapaxes(-1, -2)
    gram = spectra @ adjoint if trials.shape[-3] < trials.shape[-2] else adjoint @ spectra
    n = (energy != 0).sum(axis=-1)
    mean = (_sum_of_squares(gram).sum(axis=-1) - n) / np.where(n > 1, n * (n - 1), np.nan)
    return fft.rfftfreq(trials.shape[-1], 1 / sfreq), mean.clip(0, 1)


def welch_segments(epochs: Array) -> Array:
    """(..., 8, samples): the half-overlapping segments into which MATLAB's mscohere cuts."""
    size = 2 * epochs.shape[-1] // (_N_SEGMENTS + 1)
    return sliding_window_view(epochs, size, axis=-1)[..., :: size // 2, :][..., :_N_SEGMENTS, :]


def band_weights(
    freqs: Array, bands: Iterable[tuple[float, float]], lines: tuple[float, ...], *, total: bool
) -> Array:
    """(freqs, bands): gives the mean from each lower edge to below the upper, or the integral.

    Bins at `lines` take no part; in the integral, a straight line between their neighbours does.
    """
    columns, clear = [], np.flatnonzero(clear_of(freqs, lines))
    for low, high in bands:
        inside = (freqs >= low - 1e-9) & (freqs < high - 1e-9)
        used = inside & clear_of(freqs, lines)
        if not used.any():
            raise InputError(
                f"The band {low:g}-{high:g} Hz holds no frequency that is resolved and clear of "
                "mains: widen it, lengthen the epoch, or say which mains there is."
            )
        place = np.interp(np.flatnonzero(inside), clear, np.arange(len(clear)))
        bridged = np.zeros(len(freqs))
        np.add.at(bridged, clear[np.floor(place).astype(int)], 1 - place % 1)
        np.add.at(bridged, clear[np.ceil(place).astype(int)], place % 1)
        columns.append(bridged * freqs[1] if total else used / used.sum())
    return np.transpose(columns)


def _transform(samples: Array, taper: str) -> Array:
    centred = samples - samples.mean(axis=-1, keepdims=True)
    centred *= signal.get_window(taper, samples.shape[-1]).astype(centred.dtype)
    return fft.rfft(centred)


def _sum_of_squares(values: Array) -> Array:
    parts = values.view(values.real.dtype)
    return np.einsum("...i,...i->...", parts, parts)
