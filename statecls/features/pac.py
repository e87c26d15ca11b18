"""`PACFeatures`: the A sin(φ) features of Grigorovsky et al. 2020."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from statecls._core.checks import check_choice
from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet import pac
from statecls.dsp.morlet import transform as morlet
from statecls.errors import InputError, warn
from statecls.features.blockwise import SignalTransformer

_GAMMA = tuple(range(30, 51))


class PACFeatures(SignalTransformer):
    """Each window's mean of |A sin(φ)|, for every amplitude and phase frequency.

    A is the modulus of the Morlet coefficient at an amplitude frequency, in the signal's unit
    (a unit sine has A = 1), and φ its angle at a phase frequency. Columns run through the phase
    frequencies within each amplitude frequency: 63 by default.

    Parameters
    ----------
    amp_freqs, phase_freqs
        Centre frequencies in Hz. Where the sampling rate is too low for an amplitude frequency,
        its columns repeat the highest one that fits, with a warning, so any trained model applies.
    measure
        `"rectified"`: |A sin(φ)|. `"hilbert"`: the Hilbert envelope of A sin(φ). Both follow
        gamma amplitude and hardly its coupling. `"signed"`: A sin(φ) and A cos(φ), which do
        follow coupling. `"amplitude"`: A alone.
    pool
        Give one column, `pac`: the geometric mean of all. They are nearly one measurement, which
        a model with independent features would otherwise count 63 times.
    wavelet
        A complex Morlet wavelet, by its PyWavelets name.
    channel
        One name or several; by default all. Several give the median over those that are neither
        flat nor broken.
    mains
        The frequency to notch out with its harmonics: 50, 60, `"auto"` to detect it, or None.
    engine
        `"fast"`, or `"pywt"` for the slow full-rate reference.
    block_duration
        The most seconds filtered at once. It changes speed and memory, not the result.
    n_jobs
        Threads; -1 for one per core.
    """

    def __init__(
        self,
        amp_freqs: Sequence[float] = _GAMMA,
        phase_freqs: Sequence[float] = (0.5, 1.0, 1.5),
        *,
        measure: str = "rectified",
        pool: bool = False,
        wavelet: str = morlet.WAVELET,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        engine: str = "fast",
        block_duration: float = 990.0,
        n_jobs: int | None = -1,
    ) -> None:
        self.amp_freqs = amp_freqs
        self.phase_freqs = phase_freqs
        self.measure = measure
        self.pool = pool
        self.wavelet = wavelet
        self.channel = channel
        self.mains = mains
        self.engine = engine
        self.block_duration = block_duration
        self.n_jobs = n_jobs

    def _columns(self) -> list[str]:
        check_choice("measure", self.measure, pac.MEASURES)
        check_choice("engine", self.engine, morlet.ENGINES)
        morlet.wavelet_cycles(self.wavelet)
        amps = morlet.checked_frequencies("amp_freqs", self.amp_freqs)
        phases = morlet.checked_frequencies("phase_freqs", self.phase_freqs)
        if self.pool and self.measure == "signed":
            raise InputError("Signed features have no geometric mean: use pool=False.")
        if self.pool:
            return ["pac"]
        terms = ("sin", "cos") if self.measure == "signed" else ("phi",)
        endings = [f"_{term}{phase:g}" for phase in phases.tolist() for term in terms]
        names = [f"A{amp:g}" for amp in amps.tolist()]
        return names if self.measure == "amplitude" else [a + b for a in names for b in endings]

    def _reach(self) -> float:
        lowest = min(*_as_key(self.amp_freqs), *_as_key(self.phase_freqs))
        return morlet.reach(lowest, morlet.wavelet_cycles(self.wavelet))

    def _highest_frequency(self) -> float:
        needed = max(min(_as_key(self.amp_freqs)), *_as_key(self.phase_freqs))
        return needed / self._limit(sfreq=2.0)

    def _check_channels(self, name: str, signals: list[Signal]) -> None:
        super()._check_channels(name, signals)
        sfreq = min(signal.sfreq for signal in signals)
        limit = self._limit(sfreq)
        if too_high := [amp for amp in _as_key(self.amp_freqs) if amp > limit]:
            highest = _fitting(_as_key(self.amp_freqs), limit)[0][-1]
            warn(
                f"{name} is sampled at {sfreq:g} Hz, so only amplitude frequencies up to "
                f"{highest:g} Hz fit below Nyquist; the columns of the "
                f"{len(too_high)} higher ones repeat that one."
            )

    def _measure(self, block: Block) -> Array:
        amps, rows = _fitting(_as_key(self.amp_freqs), self._limit(block.layout.sfreq))
        engine = pac.fast_means if self.engine == "fast" else pac.reference_means
        means = engine(block, amps, _as_key(self.phase_freqs), self.wavelet, self.measure)
        means = means[:, rows].reshape(len(means), -1)
        if self.pool:
            return np.exp(np.log(np.maximum(means, 1e-30)).mean(axis=1, keepdims=True))
        return means

    def _limit(self, sfreq: float) -> float:
        return morlet.highest_frequency(sfreq, morlet.wavelet_cycles(self.wavelet))


def _as_key(freqs: Sequence[float]) -> tuple[float, ...]:
    return tuple(np.array(freqs, dtype=float, ndmin=1).tolist())


@lru_cache(maxsize=16)
def _fitting(freqs: tuple[float, ...], limit: float) -> tuple[tuple[float, ...], Array]:
    """The frequencies up to `limit`, rising, and which of them stands for each of `freqs`."""
    highest = max(freq for freq in freqs if freq <= limit)
    fitting, rows = np.unique(np.minimum(freqs, highest), return_inverse=True)
    return tuple(fitting.tolist()), rows
