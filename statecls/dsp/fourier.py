"""Power and coherence of short epochs, and their values in bands (Borjigin et al. 2013)."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, signal

from statecls._core.types import Array
from statecls.dsp.mains import clear_of
from statecls.errors import InputError

_N_SEGMENTS = 8  # The default of MATLAB's mscohere.
_HANN_MEAN_SQUARE = 0.375


def periodogram(epochs: Array, sfreq: float) -> tuple[Array, Array]:
    """Return the frequencies, and the one-sided power density (..., freqs) with a Hann taper."""
    n = epochs.shape[-1]
    spectra = _tapered_fft(epochs, "hann")
    density = (spectra.real**2 + spectra.imag**2) * (2 / (_HANN_MEAN_SQUARE * n * sfreq))
    # The bins at 0 Hz and at Nyquist have no negative-frequency counterpart.
    density[..., [0] if n % 2 else [0, -1]] /= 2
    return fft.rfftfreq(n, 1 / sfreq), density


def coherence(trials: ArrayLike, sfreq: float, *, taper: str = "hann") -> tuple[Array, Array]:
    """Compute the magnitude-squared coherence, averaged over all pairs of channels.

    For two channels with spectra X and Y it is `|<X Y*>|² / (<|X|²> <|Y|²>)`, where `<>` is the
    mean over trials. Constant channels are left out.

    Parameters
    ----------
    trials
        An array of shape (..., channels, trials, samples), with two or more of each.
    sfreq
        The sampling rate in Hz.
    taper
        The name of a SciPy window function; `"boxcar"` for no taper.

    Returns
    -------
    freqs
        The frequencies in Hz.
    coherence
        Values from 0 to 1, of shape (..., freqs); NaN if fewer than two channels have signal.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. doi:10.1073/pnas.1308285110

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.dsp import coherence
    >>> trials = np.random.default_rng(0).normal(size=(20, 100))
    >>> freqs, values = coherence([trials, 3 * trials], 100)
    >>> print(freqs[10], values[10].round(3))
    10.0 1.0
    """
    trials = np.asarray(trials)
    if trials.ndim < 3 or min(trials.shape[-3:]) < 2:
        raise InputError(
            f"The trials have shape {trials.shape}: give channels x trials x samples, "
            "two or more of each."
        )
    spectra = np.ascontiguousarray(np.moveaxis(_tapered_fft(trials, taper), -1, -3))
    energy = _sum_of_squares(spectra)
    # Let U be the channels x trials matrix of spectra at one frequency, with rows scaled to unit
    # length. The coherences of all pairs sum to the squared norm of U U^H, minus its diagonal of
    # ones. U^H U has the same norm, so the smaller of the two is computed.
    spectra *= (np.where(energy == 0, np.inf, energy) ** -0.5)[..., None]
    adjoint = spectra.conj().swapaxes(-1, -2)
    gram = spectra @ adjoint if trials.shape[-3] < trials.shape[-2] else adjoint @ spectra
    n_channels = (energy != 0).sum(axis=-1)
    mean = (_sum_of_squares(gram).sum(axis=-1) - n_channels) / np.where(
        n_channels > 1, n_channels * (n_channels - 1), np.nan
    )
    return fft.rfftfreq(trials.shape[-1], 1 / sfreq), mean.clip(0, 1)


def welch_segments(epochs: Array) -> Array:
    """Cut each epoch into eight half-overlapping segments, as MATLAB's mscohere does."""
    size = 2 * epochs.shape[-1] // (_N_SEGMENTS + 1)
    return sliding_window_view(epochs, size, axis=-1)[..., :: size // 2, :][..., :_N_SEGMENTS, :]


def band_weights(
    freqs: Array, bands: Iterable[tuple[float, float]], lines: tuple[float, ...], *, total: bool
) -> Array:
    """The matrix (freqs x bands) that turns a spectrum into each band's mean or integral.

    A band includes its lower edge but not its upper one. Bins near the mains `lines` are left out
    of the mean. For the integral (`total=True`), they are interpolated linearly from the nearest
    bins that are clear of mains.
    """
    columns, clear = [], np.flatnonzero(clear_of(freqs, lines))
    for low, high in bands:
        inside = (freqs >= low - 1e-9) & (freqs < high - 1e-9)
        used = inside & clear_of(freqs, lines)
        if not used.any():
            raise InputError(
                f"The band {low:g}-{high:g} Hz holds no frequency bin that is clear of "
                "mains: widen it, lengthen the epoch, or say which mains there is."
            )
        # Each bin's fractional position among the clear bins splits its weight between two.
        position = np.interp(np.flatnonzero(inside), clear, np.arange(len(clear)))
        integral_weights = np.zeros(len(freqs))
        np.add.at(integral_weights, clear[np.floor(position).astype(int)], 1 - position % 1)
        np.add.at(integral_weights, clear[np.ceil(position).astype(int)], position % 1)
        columns.append(integral_weights * freqs[1] if total else used / used.sum())
    return np.transpose(columns)


def _tapered_fft(samples: Array, taper: str) -> Array:
    """The FFT along the last axis, after removing the mean and applying the taper."""
    centred = samples - samples.mean(axis=-1, keepdims=True)
    centred *= signal.get_window(taper, samples.shape[-1]).astype(centred.dtype)
    return fft.rfft(centred)


def _sum_of_squares(values: Array) -> Array:
    """The sum of squared moduli along the last axis, without a temporary array."""
    parts = values.view(values.real.dtype)
    return np.einsum("...i,...i->...", parts, parts)
