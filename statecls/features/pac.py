"""`PACFeatures`: the A sin(φ) features of Grigorovsky et al. 2020."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from statecls._core.checks import check_choice
from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.pac import MEASURES, fast_means, reference_means
from statecls.dsp.morlet.transform import (
    ENGINES,
    WAVELET,
    checked_frequencies,
    highest_frequency,
    wavelet_cycles,
    wavelet_reach,
)
from statecls.errors import InputError, warn
from statecls.features.blockwise import SignalTransformer

_GAMMA = tuple(range(30, 51))  # Hz: the paper's amplitude frequencies.


class PACFeatures(SignalTransformer):
    """Each window's mean of `|A sin(φ)|`, for every pair of amplitude and phase frequencies.

    A is the modulus of the Morlet coefficient at an amplitude frequency, in the signal's unit: a
    sine of amplitude 1 has A = 1. φ is the angle of the coefficient at a phase frequency. The
    columns, 63 by default, run through the phase frequencies within each amplitude frequency.

    Parameters
    ----------
    amp_freqs
        The centre frequencies for amplitude, in Hz. If the sampling rate is too low for one, its
        columns repeat the highest frequency that fits, with a warning. So a trained model can be
        applied at any rate.
    phase_freqs
        The centre frequencies for phase, in Hz.
    measure
        What is averaged over each window:

        - `"rectified"`: `|A sin(φ)|`. It follows gamma amplitude, and hardly its coupling.
        - `"hilbert"`: the Hilbert envelope of A sin(φ), of which the same is true.
        - `"signed"`: A sin(φ) and A cos(φ), which do follow coupling.
        - `"amplitude"`: A alone.
    pool
        Whether to return one column, `pac`: the geometric mean of all. The columns are so highly
        correlated that a model that assumes independence would count one measurement 63 times.
    wavelet
        A complex Morlet wavelet, by its PyWavelets name.
    channel
        The name of a channel, or several names; by default all channels. With several, the result
        is the median over those that are neither flat nor broken.
    mains
        The mains frequency in Hz, which is removed with its harmonics by a notch filter: 50, 60,
        `"auto"` to detect it in each channel, or None for no notch.
    engine
        `"fast"`, or `"pywt"` for the slow reference at the full sampling rate.
    block_duration
        The maximum number of seconds filtered at once. It affects speed and memory, not the result.
    n_jobs
        The number of threads; -1 for one per core.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. doi:10.1093/braincomms/fcaa182

    Examples
    --------
    >>> import statecls
    >>> from statecls.features import PACFeatures
    >>> from statecls.simulate import seizure_recording
    >>> features = PACFeatures().transform(statecls.windows(seizure_recording(20)))
    >>> features.shape
    (10, 63)
    >>> list(features.columns[:4])
    ['A30_phi0.5', 'A30_phi1', 'A30_phi1.5', 'A31_phi0.5']

    Epochs x channels x times give a row per epoch:

    >>> import numpy as np
    >>> epochs = np.random.default_rng(0).normal(size=(5, 2, 4 * 256))
    >>> PACFeatures(phase_freqs=[4, 6], sfreq=256).fit_transform(epochs).shape
    (5, 42)
    """

    def __init__(
        self,
        amp_freqs: Sequence[float] = _GAMMA,
        phase_freqs: Sequence[float] = (0.5, 1.0, 1.5),
        *,
        measure: str = "rectified",
        pool: bool = False,
        wavelet: str = WAVELET,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        engine: str = "fast",
        block_duration: float = 990.0,
        n_jobs: int | None = -1,
        sfreq: float | None = None,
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
        self.sfreq = sfreq

    def _columns(self) -> list[str]:
        check_choice("measure", self.measure, MEASURES)
        check_choice("engine", self.engine, ENGINES)
        wavelet_cycles(self.wavelet)  # Refuses an unknown wavelet.
        amps = checked_frequencies("amp_freqs", self.amp_freqs)
        phases = checked_frequencies("phase_freqs", self.phase_freqs)
        if self.pool and self.measure == "signed":
            raise InputError("Signed features have no geometric mean: use pool=False.")
        if self.pool:
            return ["pac"]
        terms = ("sin", "cos") if self.measure == "signed" else ("phi",)
        suffixes = [f"_{term}{phase:g}" for phase in phases.tolist() for term in terms]
        names = [f"A{amp:g}" for amp in amps.tolist()]
        return names if self.measure == "amplitude" else [a + b for a in names for b in suffixes]

    def _reach(self) -> float:
        lowest = min(*_as_tuple(self.amp_freqs), *_as_tuple(self.phase_freqs))
        return wavelet_reach(lowest, wavelet_cycles(self.wavelet))

    def _shortest_epoch(self) -> float:
        if self.measure != "amplitude":
            return self._reach()
        return wavelet_reach(min(_as_tuple(self.amp_freqs)), wavelet_cycles(self.wavelet))

    def _epochs_share_blocks(self) -> bool:
        return self.measure != "hilbert"  # The Hilbert transform spans a whole block.

    def _highest_frequency(self) -> float:
        needed = max(min(_as_tuple(self.amp_freqs)), *_as_tuple(self.phase_freqs))
        # At a sampling rate of 2, the limit is a fraction of Nyquist.
        return needed / self._frequency_limit(sfreq=2.0)

    def _check_channels(self, name: str, signals: list[Signal]) -> None:
        super()._check_channels(name, signals)
        sfreq = min(signal.sfreq for signal in signals)
        limit = self._frequency_limit(sfreq)
        if too_high := [amp for amp in _as_tuple(self.amp_freqs) if amp > limit]:
            highest = _frequencies_up_to(_as_tuple(self.amp_freqs), limit)[0][-1]
            warn(
                f"{name} is sampled at {sfreq:g} Hz, so only amplitude frequencies up to "
                f"{highest:g} Hz fit below Nyquist; the columns of the "
                f"{len(too_high)} higher ones repeat that one."
            )

    def _measure(self, block: Block) -> Array:
        amps, rows = _frequencies_up_to(
            _as_tuple(self.amp_freqs), self._frequency_limit(block.layout.sfreq)
        )
        engine = fast_means if self.engine == "fast" else reference_means
        means = engine(block, amps, _as_tuple(self.phase_freqs), self.wavelet, self.measure)
        means = means[:, rows].reshape(len(means), -1)
        if self.pool:
            return np.exp(np.log(np.maximum(means, 1e-30)).mean(axis=1, keepdims=True))
        return means

    def _frequency_limit(self, sfreq: float) -> float:
        """The highest centre frequency in Hz whose wavelet fits below Nyquist."""
        return highest_frequency(sfreq, wavelet_cycles(self.wavelet))


def _as_tuple(freqs: Sequence[float]) -> tuple[float, ...]:
    """Frequencies as a tuple of floats, which can be the key of a cache."""
    return tuple(np.array(freqs, dtype=float, ndmin=1).tolist())


@lru_cache(maxsize=16)
def _frequencies_up_to(freqs: tuple[float, ...], limit: float) -> tuple[tuple[float, ...], Array]:
    """The sorted frequencies up to `limit`, and the index of the one used for each of `freqs`."""
    highest = max(freq for freq in freqs if freq <= limit)
    fitting, rows = np.unique(np.minimum(freqs, highest), return_inverse=True)
    return tuple(fitting.tolist()), rows
