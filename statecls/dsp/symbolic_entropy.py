"""Normalised symbolic transfer entropy (NSTE), after Borjigin et al. 2013.

A symbol is the rank order of three samples, `delay` apart. With Y the target and X the source,

    STE  = H(Y future | Y past) - H(Y future | X past, Y past)
    NSTE = (STE - STE with the halves of X swapped) / H(Y future | Y past)

The future lies one prediction lag ahead. Delays and lags are in seconds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from statecls._core.checks import check_positive
from statecls._core.types import Array
from statecls.errors import InputError

# The default limits of the search, in seconds.
MAX_DELAY = 30 / 256
MAX_LAG = 100 / 256

_DELAY_STEP = 1 / 256  # Seconds between the delays that are tried.
# Symbols are coded 0 to 5. This code marks one that would need samples before the first.
_NO_SYMBOL = 6
_N_CODES = 7


class Transfer(NamedTuple):
    """The result of `transfer_entropy`, with one value for each pair of channels.

    Attributes
    ----------
    nste
        The normalised symbolic transfer entropy, at the delay that maximises it.
    delay
        That delay between the three samples of a symbol, in seconds.
    lag
        The prediction lag in seconds.
    """

    nste: Array
    delay: Array
    lag: Array


def transfer_entropy(
    data: ArrayLike,
    sfreq: float,
    pairs: Sequence[tuple[int, int]],
    *,
    max_delay: float = MAX_DELAY,
    max_lag: float = MAX_LAG,
) -> Transfer:
    """Compute the normalised symbolic transfer entropy (NSTE) between pairs of channels.

    The NSTE is the fraction of the uncertainty about the target's future that the source's past
    removes, beyond the target's own past and beyond chance. It is maximised over the delay, so even
    unrelated signals give values above zero.

    Parameters
    ----------
    data
        Channels x samples.
    sfreq
        The sampling rate in Hz.
    pairs
        The (source, target) pairs, as row numbers of `data`.
    max_delay
        The longest delay between the three samples of a symbol, in seconds. Delays are tried in
        steps of 1/256 s, rounded to whole samples.
    max_lag
        The longest prediction lag in seconds. The lag of the largest absolute cross-correlation is
        used.

    Returns
    -------
    Transfer
        The NSTE, delay and lag of each pair; NaN if either channel is constant or has a NaN.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. doi:10.1073/pnas.1308285110

    Examples
    --------
    Channel 1 repeats channel 0 after 50 ms:

    >>> import numpy as np
    >>> from statecls.dsp import transfer_entropy
    >>> source = np.random.default_rng(0).normal(size=1000)
    >>> result = transfer_entropy([source, np.roll(source, 5)], 100, [(0, 1), (1, 0)])
    >>> print(result.lag[0], result.nste > 0.5)
    0.05 [ True False]
    """
    rows = np.asarray(data, dtype=float)
    if rows.ndim != 2 or not all(0 <= row < len(rows) for pair in pairs for row in pair):
        raise InputError(f"Data has shape {rows.shape}: give channels x samples, and its rows.")
    delays, n_lags = search_grid(rows.shape[1], sfreq, max_delay, max_lag)
    has_signal = np.isfinite(rows).all(axis=1) & (rows != rows[:, :1]).any(axis=1)
    symbols = {i: _symbols(rows[i], delays) for i in range(len(rows)) if has_signal[i]}
    # Swapping the halves of the source destroys its relation to the target, which gives the chance
    # level.
    swapped = {i: _symbols(np.roll(rows[i], rows.shape[1] // 2), delays) for i in symbols}
    size = fft.next_fast_len(rows.shape[1] + n_lags, real=True)
    spectra = {i: fft.rfft(rows[i] - rows[i].mean(), size) for i in symbols}
    results = np.full((3, len(pairs)), np.nan)
    for k, (source, target) in enumerate(pairs):
        if has_signal[source] and has_signal[target]:
            correlation = fft.irfft(spectra[source].conj() * spectra[target], size)
            lag = 1 + int(np.abs(correlation[1 : n_lags + 1]).argmax())
            values = _nste(symbols[source], swapped[source], symbols[target], lag)
            results[:, k] = values.max(), delays[values.argmax()] / sfreq, lag / sfreq
    return Transfer(*results)


def search_grid(
    n_samples: int, sfreq: float, max_delay: float, max_lag: float
) -> tuple[Array, int]:
    """The delays to try and the longest lag, in samples.

    The longest of them may use up at most half of `n_samples`.
    """
    for name, value in {"sfreq": sfreq, "max_delay": max_delay, "max_lag": max_lag}.items():
        check_positive(name, value)
    min_seconds = 2 * (2 * max_delay + max_lag)
    if n_samples < max(min_seconds * sfreq, 8):
        raise InputError(
            f"{n_samples / sfreq:.3g} s is too short for transfer entropy: "
            f"use at least {max(min_seconds, 8 / sfreq):.3g} s, or a smaller max_delay and max_lag."
        )
    seconds = np.arange(1, max(round(max_delay / _DELAY_STEP), 1) + 1) * _DELAY_STEP
    delays = np.unique(np.maximum(np.round(seconds * sfreq), 1)).astype(int)
    return delays, max(round(max_lag * sfreq), 1)


def _symbols(row: Array, delays: Array) -> Array:
    """Delays x samples: the rank order, 0 to 5, of the three samples that end at each sample.

    Equal values count as rising.
    """
    symbols = np.full((len(delays), len(row)), _NO_SYMBOL, np.int16)
    for out, delay in zip(symbols, delays, strict=True):
        falls = (row[:-delay] > row[delay:]).view(np.int8)
        falls_overall = row[: -2 * delay] > row[2 * delay :]
        out[2 * delay :] = 2 * (falls[:-delay] + falls_overall) + falls[delay:]
    return symbols


def _nste(source: Array, swapped: Array, target: Array, lag: int) -> Array:
    """The NSTE at each delay, from symbols."""
    shape = (len(target), _N_CODES, _N_CODES, _N_CODES)  # Delay, future, past, source.
    # Each combination of the four gets one flat index, so that one bincount counts them all.
    starts = np.arange(len(target), dtype=np.int32)[:, None] * _N_CODES**3
    cells = (target[:, lag:] * _N_CODES + target[:, :-lag]) * _N_CODES + starts

    def joint_counts(symbols: Array) -> Array:
        codes = (cells + symbols[:, :-lag]).ravel()
        counts = np.bincount(codes, minlength=len(target) * _N_CODES**3).reshape(shape)
        return counts[:, :_NO_SYMBOL, :_NO_SYMBOL, :_NO_SYMBOL]

    observed, chance = joint_counts(source), joint_counts(swapped)
    transfer = _conditional_entropy(chance) - _conditional_entropy(observed)
    given_own_past = _conditional_entropy(observed.sum(axis=3, keepdims=True))
    return transfer / np.where(given_own_past > 1e-6, given_own_past, np.inf)


def _conditional_entropy(counts: Array) -> Array:
    """The conditional entropy of axis 1 given axes 2 and 3, times the number of samples."""
    given = counts.sum(axis=1)
    return special.xlogy(given, given).sum((1, 2)) - special.xlogy(counts, counts).sum((1, 2, 3))
