"""Window means of A sin(φ), equation 6 of Grigorovsky et al. 2020, and of related measures."""

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.bank import LowRateMorlet
from statecls.dsp.morlet.quadrature import modulus, rectified_sine, series_means, window_means
from statecls.dsp.morlet.transform import pywt_coefficients, wavelet_cycles

MEASURES = ("rectified", "hilbert", "signed", "amplitude")

# The fast engine samples at the highest of the rates that these three constants ask for. The first
# is a multiple of the widest wavelet's spectral standard deviation, and gives 81 Hz by default. A
# round rate would lock to signal rhythms at round frequencies.
_RATE_PER_SIGMA = 13.0
_POINTS_PER_PHASE_CYCLE = 32.0  # At the highest phase frequency.
_MIN_POINTS_PER_WINDOW = 54  # With fewer, too little of the sampling error averages out.
# The mean over all pairs of frequencies is as accurate at this fraction of the rate.
_POOLED_RATE_FRACTION = 0.6


def fast_means(
    block: Block,
    amp_freqs: tuple[float, ...],
    phase_freqs: tuple[float, ...],
    wavelet: str,
    measure: str,
) -> Array:
    """Windows x amplitude frequencies x phase terms, from coefficients at a reduced rate."""
    layout = block.layout
    # `window_means` needs one more window on either side, and the Hilbert transform needs the whole
    # block.
    needed = _kept_with_neighbours(block)
    windows = range(layout.n_total) if measure == "hilbert" else needed
    bank = _bank(block, amp_freqs, phase_freqs, wavelet, windows)
    real, imag = bank.phasors(phase_freqs)
    if measure == "rectified":
        terms = rectified_sine(real, imag)
    else:
        terms = _phase_terms(real, imag, measure)
    amplitude, points = bank.amplitudes(amp_freqs), bank.points
    if measure != "hilbert":
        return window_means(amplitude, terms, points)
    envelopes = _hilbert_envelope(amplitude.T[:, None] * terms)
    means = series_means(envelopes[..., points * needed.start : points * needed.stop], points)
    return np.moveaxis(means, -1, 0)


def pooled_rectified_mean(
    block: Block, amp_freqs: tuple[float, ...], phase_freqs: tuple[float, ...], wavelet: str
) -> Array:
    """Each window's mean of `|A sin(φ)|` over all pairs of frequencies.

    The mean over pairs is the mean A times the mean `|sin(φ)|`, so only one product is integrated.
    """
    windows = _kept_with_neighbours(block)
    bank = _bank(block, amp_freqs, phase_freqs, wavelet, windows, _POOLED_RATE_FRACTION)
    product = rectified_sine(*bank.phasors(phase_freqs)).sum(axis=-2)
    product *= bank.summed_amplitude(amp_freqs)
    return series_means(product, bank.points) / (len(amp_freqs) * len(phase_freqs))


def _kept_with_neighbours(block: Block) -> range:
    return range(block.layout.kept.start - 1, block.layout.kept.stop + 1)


def _bank(
    block: Block,
    amp_freqs: tuple[float, ...],
    phase_freqs: tuple[float, ...],
    wavelet: str,
    windows: range,
    fraction: float = 1.0,
) -> LowRateMorlet:
    """The wavelets in `windows`, at a `fraction` of the lowest rate that gives accurate means."""
    layout, cycles = block.layout, wavelet_cycles(wavelet)
    rate = max(
        _RATE_PER_SIGMA * max(amp_freqs) / cycles,
        _POINTS_PER_PHASE_CYCLE * max(phase_freqs),
        min(_MIN_POINTS_PER_WINDOW / layout.window, layout.sfreq),
    )
    points = fft.next_fast_len(int(np.ceil(fraction * rate * layout.window - 1e-9)), real=True)
    return LowRateMorlet(block, max(*amp_freqs, *phase_freqs), cycles, points, windows)


def reference_means(
    block: Block,
    amp_freqs: tuple[float, ...],
    phase_freqs: tuple[float, ...],
    wavelet: str,
    measure: str,
) -> Array:
    """The reference for `fast_means`: PyWavelets at the full rate, in double precision."""
    samples, sfreq = block.samples.astype(float), block.layout.sfreq
    amplitude = np.abs(pywt_coefficients(samples, sfreq, amp_freqs, wavelet))
    slow = pywt_coefficients(samples, sfreq, phase_freqs, wavelet)
    slow /= np.abs(slow).max() or 1.0
    terms = _phase_terms(slow.real, slow.imag, measure)
    means = [block.mean(_envelope(a * terms, measure)) for a in amplitude]
    return np.transpose(means, (2, 0, 1))


def _envelope(products: Array, measure: str) -> Array:
    if measure == "hilbert":
        return _hilbert_envelope(products)
    return np.abs(products) if measure == "rectified" else products


def _phase_terms(real: Array, imag: Array, measure: str) -> Array:
    """The factors of the amplitude: 1, or sin(φ), or sin(φ) and cos(φ), for each frequency."""
    if measure == "amplitude":
        return np.ones_like(real[:1])
    magnitude = modulus(real, imag)
    if measure == "signed":
        return np.stack([imag / magnitude, real / magnitude], axis=1).reshape(-1, real.shape[1])
    return imag / magnitude


def _hilbert_envelope(values: Array) -> Array:
    return np.hypot(values, fft.irfft(-1j * fft.rfft(values), values.shape[-1]))
