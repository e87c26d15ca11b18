"""Infraslow activity and its coupling to the EEG, epoch by epoch (van Putten et al. 2015)."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from statecls._core.checks import check_choice, check_integer, check_positive
from statecls._core.picking import Finder
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.analysis.infraslow import suitability
from statecls.analysis.infraslow.traces import SHORTEST, Traces, segment_traces
from statecls.dsp.arrays import ratio, true_runs
from statecls.dsp.infraslow import PHASE_FREQS, RATE, autocorrelation_frequency
from statecls.dsp.modulation import N_BINS, modulation_index, preferred_phase, shuffled_sections
from statecls.errors import InputError

PRESENT_ABOVE = 10.0
"""Microvolts from peak to peak."""
PERIODIC_BELOW = 0.25
SURROGATES = ("shift", "shuffle")

_FASTEST = 0.12  # Hz; the top of the band, with room for the error of the estimate.
_FEWEST_SURROGATES = 19  # With fewer, beating them all is not even p = 0.05.
_LEAST_USABLE = 0.8
_LEAST_CYCLES = 2
_SECTION = 30.0  # Seconds, on average, in a shuffled section.
_COLUMNS = (
    *("onset", "duration", "amplitude", "peak_to_peak", "present", "frequency", "frequency_sd"),
    *("periodic", "mi", "phase_freq", "amp_freq", "preferred_phase", "mi_threshold", "p_value"),
    *("significant", "usable"),
)


@dataclass(frozen=True)
class Infraslow:
    """One channel's infraslow activity.

    Attributes
    ----------
    epochs
        One row per epoch. `amplitude` is the mean envelope at 0.01-0.1 Hz, in `unit`, and
        `peak_to_peak` twice that; activity is `present` if that exceeds 10 µV. `frequency` comes
        from the autocorrelation, and is `periodic` if `frequency_sd` is under 25 % of it. `mi` is
        the comodulogram's maximum, at `phase_freq` and `amp_freq`, where the EEG is largest at
        `preferred_phase`. It is `significant` above `mi_threshold`, the largest value in any
        surrogate comodulogram. An epoch whose `usable` share is under 0.8 has no values.
    comodulograms
        Epochs x `phase_freqs` x `amp_freqs`.
    histograms
        Epochs x 18 phase bins: the shares of the amplitude, at each comodulogram's maximum.
    high_passed
        Whether the header or the spectrum shows a high-pass filter inside or above the band.
    times, wave
        The analytic signal at 0.01-0.1 Hz; NaN where it could not be measured.
    """

    epochs: pd.DataFrame = field(repr=False)
    comodulograms: Array = field(repr=False)
    histograms: Array = field(repr=False)
    phase_freqs: Array = field(repr=False)
    amp_freqs: Array = field(repr=False)
    times: Array = field(repr=False)
    wave: Array = field(repr=False)
    channel: str
    unit: str
    high_passed: bool
    n_surrogates: int
    surrogate: str

    def phase_at(self, times: ArrayLike) -> Array:
        """The phase at 0.01-0.1 Hz: 0 at the positive peak, -π/2 on the way up; NaN in gaps."""
        asked = np.asarray(times, dtype=float)
        nearest = np.searchsorted(self.times, asked - 0.5001 / RATE).clip(max=len(self.times) - 1)
        covered = np.abs(self.times[nearest] - asked) <= 0.5001 / RATE
        return np.where(covered, np.angle(np.interp(asked, self.times, self.wave)), np.nan)


def infraslow_channel(recording: Recording) -> Recording:
    """The recording with one channel: its only one, else F3-C3 if it can be had, else the first."""
    if len(recording.signals) == 1:
        return recording
    with suppress(InputError):
        Finder("", recording.signals).find("F3-C3")  # Only channels in use may give it.
        return recording.pick("F3-C3")
    return recording.pick(recording.channels[0])


def infraslow_epochs(
    recording: Recording,
    *,
    epoch: float = 600.0,
    n_surrogates: int = 0,
    surrogate: str = "shift",
    channel: str | None = None,
    seed: int = 0,
) -> Infraslow:
    """Amplitude, frequency and phase-amplitude coupling of activity at 0.01-0.1 Hz.

    The comodulogram holds Tort's index for 37 phase bands, 0.005 Hz wide, and 28 amplitude bands
    at 3-30 Hz, 4 Hz wide. Filters run over the continuous signal, but never across a gap.

    Parameters
    ----------
    epoch
        Seconds. Epochs start with each segment; a shorter remainder is left out.
    n_surrogates
        The paper uses 100. With n, chance alone should pass the threshold once in n + 1 epochs.
    surrogate
        `"shift"` rotates the envelopes in time, and so cannot tell coupling from two steady
        rhythms of one frequency. `"shuffle"` reorders sections of them, and so takes any steady
        rhythm of the envelopes for coupling.
    channel
        By default the only one, else the paper's F3-C3, else the first.
    """
    _check(recording, epoch, n_surrogates, surrogate)
    check_integer("seed", seed, 0)
    recording = infraslow_channel(recording) if channel is None else recording.pick(channel)
    signal = recording.signals[0]
    amp_freqs = suitability.usable_amp_freqs(recording)
    declared = suitability.declares_high_pass(recording)
    suitability.check_length(recording, epoch)
    rng, size = np.random.default_rng(seed), round(epoch * RATE)
    rows, maps, histograms, times, waves, stretches, n_jumps = [], [], [], [], [], [], 0
    for (onset, _), span in zip(recording.segments, recording.sample_spans(signal), strict=True):
        traces = segment_traces(recording, span, amp_freqs)
        starts = range(0, len(traces.wave) - size + 1, size)
        for start in track(starts, "Epochs", len(starts)):
            steps = np.arange(start, start + size)
            steps = steps[np.isfinite(traces.wave[steps])]
            row = {"onset": onset + start / RATE, "usable": len(steps) / size}
            values = np.full((len(PHASE_FREQS), len(amp_freqs)), np.nan)
            shares = np.full(N_BINS, np.nan)
            if row["usable"] >= _LEAST_USABLE:
                row |= _activity(traces.wave[start : start + size])
                orders = _orders(rng, len(steps), n_surrogates, surrogate)
                coupling, values, shares = _coupling(traces, steps, amp_freqs, orders)
                row |= coupling
            rows.append(row)
            maps.append(values)
            histograms.append(shares)
        times.append(onset + (np.arange(len(traces.wave)) + 0.5) / RATE)
        waves.append(traces.wave)
        stretches += traces.stretches
        n_jumps += len(true_runs(traces.jumps))
    table = _table(rows, size / RATE, signal.unit)
    suitability.report_losses(recording, table, n_jumps)
    return Infraslow(
        epochs=table,
        comodulograms=np.array(maps),
        histograms=np.array(histograms),
        phase_freqs=PHASE_FREQS.copy(),
        amp_freqs=amp_freqs,
        times=np.concatenate(times),
        wave=np.concatenate(waves),
        channel=signal.name,
        unit=signal.unit,
        high_passed=declared or suitability.looks_high_passed(recording, stretches),
        n_surrogates=n_surrogates,
        surrogate=surrogate,
    )


def _activity(wave: Array) -> dict[str, float]:
    frequency, spread = autocorrelation_frequency(np.nan_to_num(wave.real).astype(float))
    amplitude = float(np.nanmean(np.abs(wave)))
    return {"amplitude": amplitude, "frequency": frequency, "frequency_sd": spread * frequency}


def _orders(rng: np.random.Generator, size: int, count: int, surrogate: str) -> list[Array]:
    """For each surrogate, the order of the envelopes' steps.

    Shifts are drawn from the whole ring. Leaving out small ones would let chance pass too often.
    """
    if surrogate == "shift":
        return [np.roll(np.arange(size), shift) for shift in rng.integers(size, size=count)]
    return [shuffled_sections(rng, size, round(size / RATE / _SECTION)) for _ in range(count)]


def _coupling(
    traces: Traces, steps: Array, amp_freqs: Array, orders: list[Array]
) -> tuple[dict[str, float], Array, Array]:
    """An epoch's columns, its comodulogram, and the histogram at the maximum."""
    n_phases, envelopes = len(PHASE_FREQS), traces.envelopes[steps]
    cells = (traces.bins[:, steps].T + N_BINS * np.arange(n_phases)).ravel()
    layout = (np.ones(len(cells), np.float32), cells, n_phases * np.arange(len(steps) + 1))
    members = sparse.csc_array(layout, (n_phases * N_BINS, len(steps)))
    counts = np.bincount(cells, minlength=n_phases * N_BINS).reshape(n_phases, 1, N_BINS)
    counts[PHASE_FREQS * len(steps) / RATE < _LEAST_CYCLES] = 0

    def bin_means(amplitudes: Array) -> Array:
        return ratio((members @ amplitudes).reshape(n_phases, N_BINS, -1).swapaxes(1, 2), counts)

    means = bin_means(envelopes)
    values = modulation_index(means)
    if np.isnan(values).all():
        return {}, values, np.full(N_BINS, np.nan)
    phase, amp = np.unravel_index(np.nanargmax(values), values.shape)
    row = {
        "mi": values[phase, amp],
        "phase_freq": PHASE_FREQS[phase],
        "amp_freq": amp_freqs[amp],
        "preferred_phase": float(preferred_phase(means[phase, amp])),
    }
    if chance := [np.nanmax(modulation_index(bin_means(envelopes[order]))) for order in orders]:
        row["mi_threshold"] = max(chance)
        row["p_value"] = (1 + np.sum(np.array(chance) >= row["mi"])) / (1 + len(chance))
    return row, values, means[phase, amp] / means[phase, amp].sum()


def _table(rows: list[dict[str, Any]], epoch: float, unit: str) -> pd.DataFrame:
    def above(high: pd.Series, low: Any) -> pd.Series:
        return (high > low).astype("boolean").mask((high - low).isna())

    table = pd.DataFrame(rows, columns=list(_COLUMNS), dtype=float)
    # A strong faster rhythm, such as a ventilator's, leaks through the first-order filter.
    in_band = table["amplitude"].mask(table["frequency"] > _FASTEST, 0.0)
    return table.assign(
        duration=epoch,
        peak_to_peak=2 * table["amplitude"],
        present=above(2 * in_band, PRESENT_ABOVE if unit == MICROVOLTS else np.nan),
        periodic=above(PERIODIC_BELOW * table["frequency"], table["frequency_sd"]),
        significant=above(table["mi"], table["mi_threshold"]),
    )


def _check(recording: Recording, epoch: float, n_surrogates: int, surrogate: str) -> None:
    if not isinstance(recording, Recording):
        raise InputError("Give a Recording: use statecls.read(path) or Recording(data, sfreq).")
    check_positive("epoch", epoch)
    check_choice("surrogate", surrogate, SURROGATES)
    if epoch < SHORTEST:
        raise InputError(f"{epoch:g} s hold no cycle of 0.01 Hz: use epochs of 100 s or more.")
    check_integer("n_surrogates", n_surrogates, 0)
    if 0 < n_surrogates < _FEWEST_SURROGATES:
        raise InputError(
            f"{n_surrogates} surrogates can show nothing at p = 0.05: "
            f"take {_FEWEST_SURROGATES} or more, or 0 for no test."
        )
