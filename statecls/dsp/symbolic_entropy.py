"""Normalised symbolic transfer entropy (NSTE), after Borjigin et al. 2013.

A symbol is the order of three samples, `delay` apart. With Y the target and X the source,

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

MAX_DELAY = 30 / 256
MAX_LAG = 100 / 256

_DELAY_STEP = 1 / 256
_NONE = 6  # Stands where a symbol would reach back before the first sample.
_CODES = 7


class Transfer(NamedTuple):
    """For each pair: the largest NSTE, the delay that gave it, and the prediction lag."""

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
    """The NSTE of each (source, target) pair of rows of `data` (channels x samples).

    The lag is that of the largest absolute cross-correlation up to `max_lag`. Delays go up to
    `max_delay` in steps of 1/256 s, rounded to samples. Taking their maximum puts unrelated
    signals above zero. A pair with a constant row, or with a NaN, gets NaN.
    """
    rows = np.asarray(data, dtype=float)
    if rows.ndim != 2 or not all(0 <= row < len(rows) for pair in pairs for row in pair):
        raise InputError(f"Data has shape {rows.shape}: give channels x samples, and its rows.")
    delays, n_lags = search_grid(rows.shape[1], sfreq, max_delay, max_lag)
    alive = np.isfinite(rows).all(axis=1) & (rows != rows[:, :1]).any(axis=1)
    symbols = {i: _symbols(rows[i], delays) for i in range(len(rows)) if alive[i]}
    swapped = {i: _symbols(np.roll(rows[i], rows.shape[1] // 2), delays) for i in symbols}
    size = fft.next_fast_len(rows.shape[1] + n_lags, real=True)
    spectra = {i: fft.rfft(rows[i] - rows[i].mean(), size) for i in symbols}
    found = np.full((3, len(pairs)), np.nan)
    for k, (source, target) in enumerate(pairs):
        if alive[source] and alive[target]:
            correlation = fft.irfft(spectra[source].conj() * spectra[target], size)
            lag = 1 + int(np.abs(correlation[1 : n_lags + 1]).argmax())
            values = _nste(symbols[source], swapped[source], symbols[target], lag)
            found[:, k] = values.max(), delays[values.argmax()] / sfreq, lag / sfreq
    return Transfer(*found)


def search_grid(
    n_samples: int, sfreq: float, max_delay: float, max_lag: float
) -> tuple[Array, int]:
    """The delays and the longest lag, in samples. They must leave half of `n_samples` to count."""
    for name, value in {"sfreq": sfreq, "max_delay": max_delay, "max_lag": max_lag}.items():
        check_positive(name, value)
    least = 2 * (2 * max_delay + max_lag)
    if n_samples < max(least * sfreq, 8):
        raise InputError(
            f"{n_samples / sfreq:.3g} s is too short for transfer entropy: "
            f"use at least {max(least, 8 / sfreq):.3g} s, or a smaller max_delay and max_lag."
        )
    seconds = np.arange(1, max(round(max_delay / _DELAY_STEP), 1) + 1) * _DELAY_STEP
    delays = np.unique(np.maximum(np.round(seconds * sfreq), 1)).astype(int)
    return delays, max(round(max_lag * sfreq), 1)


def _symbols(row: Array, delays: Array) -> Array:
    """Delays x samples: the order, 0 to 5, of the three samples that end at each. Ties rise."""
    symbols = np.full((len(delays), len(row)), _NONE, np.int16)
    for out, delay in zip(symbols, delays, strict=True):
        falls = (row[:-delay] > row[delay:]).view(np.int8)
        overall = row[: -2 * delay] > row[2 * delay :]
        out[2 * delay :] = 2 * (falls[:-delay] + overall) + falls[delay:]
    return symbols


def _nste(source: Array, swapped: Array, target: Array, lag: int) -> Array:
    """The NSTE at each delay, from symbols."""
    shape = (len(target), _CODES, _CODES, _CODES)  # Delay, future, past, source.
    starts = np.arange(len(target), dtype=np.int32)[:, None] * _CODES**3
    cells = (target[:, lag:] * _CODES + target[:, :-lag]) * _CODES + starts
    true, chance = (
        np.bincount((cells + symbols[:, :-lag]).ravel(), minlength=len(target) * _CODES**3).reshape(
            shape
        )[:, :_NONE, :_NONE, :_NONE]
        for symbols in (source, swapped)
    )
    own = _uncertainty(true.sum(axis=3, keepdims=True))
    return (_uncertainty(chance) - _uncertainty(true)) / np.where(own > 1e-6, own, np.inf)


def _uncertainty(counts: Array) -> Array:
    """The entropy of axis 1 given axes 2 and 3, times the number of samples."""
    given = counts.sum(axis=1)
    return special.xlogy(given, given).sum((1, 2)) - special.xlogy(counts, counts).sum((1, 2, 3))
