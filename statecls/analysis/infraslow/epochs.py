"""Infraslow activity and its coupling to the EEG, epoch by epoch (van Putten et al. 2015)."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from statecls._core.checks import MAX_SURROGATES, check_choice, check_integer, check_positive
from statecls._core.display import Plotted
from statecls._core.picking import Finder
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.analysis.infraslow import suitability
from statecls.analysis.infraslow.traces import MIN_SECONDS, Traces, segment_traces
from statecls.dsp.arrays import ratio, true_runs
from statecls.dsp.infraslow import PHASE_FREQS, RATE, autocorrelation_frequency
from statecls.dsp.modulation import N_BINS, modulation_index, preferred_phase, shuffled_sections
from statecls.errors import InputError

PRESENT_ABOVE = 10.0  # Microvolts peak to peak: the paper's limit for infraslow activity.
SURROGATES = ("shift", "shuffle")

_PERIODIC_BELOW = 0.25  # The paper's limit on the SD of the frequency, relative to its mean.
_MAX_FREQUENCY = 0.12  # Hz: the top of the band, with room for the error of the estimate.
_MIN_SURROGATES = 19  # With fewer, p cannot reach 0.05.
_MIN_USABLE_FRACTION = 0.8  # Of an epoch.
_MIN_CYCLES = 2  # Of a phase frequency within an epoch, for it to have a modulation index.
_MEAN_SECTION_SECONDS = 30.0  # Of the sections that the surrogate "shuffle" reorders.
_COLUMNS = (
    *("onset", "duration", "amplitude", "peak_to_peak", "present", "frequency", "frequency_sd"),
    *("periodic", "mi", "phase_freq", "amp_freq", "preferred_phase", "mi_threshold", "p_value"),
    *("significant", "usable"),
)


@dataclass(frozen=True, repr=False)
class Infraslow(Plotted):
    """One channel's infraslow activity, from `infraslow_epochs`.

    Attributes
    ----------
    epochs
        A row per epoch, with the columns:

        - `onset`, `duration`: in seconds.
        - `amplitude`: the mean envelope at 0.01-0.1 Hz, in `unit`.
        - `peak_to_peak`: twice that.
        - `present`: whether `peak_to_peak` exceeds 10 µV; missing if the unit is unknown.
        - `frequency`, `frequency_sd`: in Hz, from the zero crossings of the autocorrelation.
        - `periodic`: whether `frequency_sd` is under 25 % of `frequency`.
        - `mi`: the largest modulation index in the comodulogram.
        - `phase_freq`, `amp_freq`: the frequencies of that maximum, in Hz.
        - `preferred_phase`: the phase at which the EEG is largest there, in radians.
        - `mi_threshold`: the largest index in any surrogate comodulogram.
        - `p_value`: that of `mi`, against the maxima of the surrogate comodulograms.
        - `significant`: whether `mi` exceeds `mi_threshold`.
        - `usable`: the fraction of the epoch that is not flat, missing or at a jump. Under 0.8,
          the epoch has no values.
    comodulograms
        The modulation indices, with shape (epochs, phase frequencies, amplitude frequencies).
    histograms
        The distribution of amplitude over 18 phase bins at each comodulogram's maximum, with shape
        (epochs, 18). Each row sums to 1.
    phase_freqs, amp_freqs
        The centre frequencies of the comodulograms' bands, in Hz.
    times
        The time of each sample of `wave`, in seconds.
    wave
        The analytic signal at 0.01-0.1 Hz; NaN where it could not be measured.
    channel
        The name of the channel.
    unit
        The unit of the channel.
    high_passed
        Whether the header or the spectrum shows a high-pass filter inside or above the band.
    n_surrogates
        The number of surrogates per epoch.
    surrogate
        Their kind, `"shift"` or `"shuffle"`.
    """

    _shown = ("channel", "epochs", "n_surrogates")
    _table = "epochs"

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
        """Look up the phase of the wave at 0.01-0.1 Hz.

        Parameters
        ----------
        times
            Seconds from the start of the recording.

        Returns
        -------
        numpy.ndarray
            The phase in radians: 0 at the positive peak, and -π/2 on the upslope. NaN in gaps, and
            wherever the wave could not be measured.
        """
        times = np.asarray(times, dtype=float)
        half_step = 0.5001 / RATE  # With room for rounding error.
        nearest = np.searchsorted(self.times, times - half_step).clip(max=len(self.times) - 1)
        recorded = np.abs(self.times[nearest] - times) <= half_step
        return np.where(recorded, np.angle(np.interp(times, self.times, self.wave)), np.nan)


def infraslow_channel(recording: Recording) -> Recording:
    """Pick one channel: the only one, else the paper's F3-C3, stored or derived, else the first."""
    if len(recording.signals) == 1:
        return recording
    with suppress(InputError):
        # `pick` also searches the channels that are not in use, which must not supply F3-C3 here.
        Finder("", recording.signals).find("F3-C3")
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
    """Measure the amplitude and frequency of activity at 0.01-0.1 Hz, and its coupling to the EEG.

    The comodulogram holds Tort's modulation index for 37 phase bands, 0.005 Hz wide, and 28
    amplitude bands at 3-30 Hz, 4 Hz wide. Filters run over the continuous signal, but never across
    a gap.

    Parameters
    ----------
    recording
        A DC-coupled recording.
    epoch
        The length of an epoch in seconds, at least 100. Epochs start with each recorded segment,
        and a shorter remainder is left out.
    n_surrogates
        The number of surrogates per epoch: 19 or more, or 0 for no test. The paper uses 100. With
        n of them, chance alone should exceed the threshold once in n + 1 epochs.
    surrogate
        `"shift"` rotates the envelopes in time, so it cannot tell coupling from two steady rhythms
        of the same frequency. `"shuffle"` reorders sections of them, so it mistakes any steady
        rhythm of the envelopes for coupling.
    channel
        The name of the channel to use. By default it is the only one, else the paper's F3-C3, else
        the first.
    seed
        The seed of the surrogates.

    Returns
    -------
    Infraslow
        The table of epochs, their comodulograms, and the infraslow wave.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014

    Examples
    --------
    >>> from statecls import analysis, simulate
    >>> recording = simulate.postanoxic_recording(600, sfreq=128)
    >>> analysis.infraslow_epochs(recording).epochs["present"].tolist()
    [True]
    """
    _check_arguments(recording, epoch, n_surrogates, surrogate)
    check_integer("seed", seed, 0)
    recording = infraslow_channel(recording) if channel is None else recording.pick(channel)
    signal = recording.signals[0]
    amp_freqs = suitability.usable_amp_freqs(recording)
    high_pass_declared = suitability.header_shows_high_pass(recording)
    suitability.check_length(recording, epoch)

    rng, steps_per_epoch = np.random.default_rng(seed), round(epoch * RATE)
    rows, comodulograms, histograms = [], [], []  # An entry per epoch.
    times, waves, stretches, n_jumps = [], [], [], 0
    for (onset, _), span in zip(recording.segments, recording.sample_spans(signal), strict=True):
        traces = segment_traces(recording, span, amp_freqs)
        starts = range(0, len(traces.wave) - steps_per_epoch + 1, steps_per_epoch)
        for start in track(starts, "Epochs", len(starts)):
            wave = traces.wave[start : start + steps_per_epoch]
            usable_steps = start + np.flatnonzero(np.isfinite(wave))
            row = {"onset": onset + start / RATE, "usable": len(usable_steps) / steps_per_epoch}
            comodulogram = np.full((len(PHASE_FREQS), len(amp_freqs)), np.nan)
            histogram = np.full(N_BINS, np.nan)
            if row["usable"] >= _MIN_USABLE_FRACTION:
                orders = _surrogate_orders(rng, len(usable_steps), n_surrogates, surrogate)
                coupling, comodulogram, histogram = _measure_coupling(
                    traces, usable_steps, amp_freqs, orders
                )
                row |= _amplitude_and_frequency(wave) | coupling
            rows.append(row)
            comodulograms.append(comodulogram)
            histograms.append(histogram)
        times.append(onset + (np.arange(len(traces.wave)) + 0.5) / RATE)
        waves.append(traces.wave)
        stretches += traces.stretches
        n_jumps += len(true_runs(traces.jumps))

    table = _epoch_table(rows, steps_per_epoch / RATE, signal.unit)
    suitability.check_usable_epochs(recording, table, n_jumps)
    high_passed = high_pass_declared or suitability.spectrum_shows_high_pass(recording, stretches)
    return Infraslow(
        epochs=table,
        comodulograms=np.array(comodulograms),
        histograms=np.array(histograms),
        phase_freqs=PHASE_FREQS.copy(),
        amp_freqs=amp_freqs,
        times=np.concatenate(times),
        wave=np.concatenate(waves),
        channel=signal.name,
        unit=signal.unit,
        high_passed=high_passed,
        n_surrogates=n_surrogates,
        surrogate=surrogate,
    )


def _amplitude_and_frequency(wave: Array) -> dict[str, float]:
    frequency, relative_sd = autocorrelation_frequency(np.nan_to_num(wave.real).astype(float))
    amplitude = float(np.nanmean(np.abs(wave)))
    return {"amplitude": amplitude, "frequency": frequency, "frequency_sd": relative_sd * frequency}


def _surrogate_orders(
    rng: np.random.Generator, n_steps: int, n_surrogates: int, surrogate: str
) -> list[Array]:
    """For each surrogate, the order in which it takes the steps of the envelopes."""
    if surrogate == "shift":
        # Every circular shift may be drawn. Leaving out the small ones would give too many
        # false positives.
        shifts = rng.integers(n_steps, size=n_surrogates)
        return [np.roll(np.arange(n_steps), shift) for shift in shifts]
    n_sections = round(n_steps / RATE / _MEAN_SECTION_SECONDS)
    return [shuffled_sections(rng, n_steps, n_sections) for _ in range(n_surrogates)]


def _measure_coupling(
    traces: Traces, steps: Array, amp_freqs: Array, surrogate_orders: list[Array]
) -> tuple[dict[str, float], Array, Array]:
    """One epoch's coupling columns, its comodulogram, and the phase histogram at its maximum."""
    n_phases, n_steps, envelopes = len(PHASE_FREQS), len(steps), traces.envelopes[steps]
    # A sparse matrix with a row per phase frequency and bin, and a 1 at each step in that bin.
    # One product with it then sums every envelope in every bin, for the data or for a surrogate.
    bin_rows = (traces.phase_bins[:, steps].T + N_BINS * np.arange(n_phases)).ravel()
    ones, column_starts = np.ones(len(bin_rows), np.float32), n_phases * np.arange(n_steps + 1)
    in_bin = sparse.csc_array((ones, bin_rows, column_starts), (n_phases * N_BINS, n_steps))
    counts = np.bincount(bin_rows, minlength=n_phases * N_BINS).reshape(n_phases, 1, N_BINS)
    counts[PHASE_FREQS * n_steps / RATE < _MIN_CYCLES] = 0  # Their means become NaN.

    def bin_means(amplitudes: Array) -> Array:
        """The mean amplitudes, with shape (phase frequencies, amplitude frequencies, bins)."""
        sums = (in_bin @ amplitudes).reshape(n_phases, N_BINS, -1)
        return ratio(sums.swapaxes(1, 2), counts)

    means = bin_means(envelopes)
    comodulogram = modulation_index(means)
    if np.isnan(comodulogram).all():
        return {}, comodulogram, np.full(N_BINS, np.nan)
    phase, amp = np.unravel_index(np.nanargmax(comodulogram), comodulogram.shape)
    row = {
        "mi": comodulogram[phase, amp],
        "phase_freq": PHASE_FREQS[phase],
        "amp_freq": amp_freqs[amp],
        "preferred_phase": float(preferred_phase(means[phase, amp])),
    }
    if surrogate_orders:
        # Taking each surrogate's maximum corrects for the search over the whole comodulogram.
        null = np.array(
            [np.nanmax(modulation_index(bin_means(envelopes[order]))) for order in surrogate_orders]
        )
        row["mi_threshold"] = max(null)
        row["p_value"] = (1 + np.sum(null >= row["mi"])) / (1 + len(null))
    return row, comodulogram, means[phase, amp] / means[phase, amp].sum()


def _epoch_table(rows: list[dict[str, Any]], epoch: float, unit: str) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(_COLUMNS), dtype=float)
    # A strong faster rhythm, such as a ventilator's, leaks through the first-order filter.
    amplitude_in_band = table["amplitude"].mask(table["frequency"] > _MAX_FREQUENCY, 0.0)
    return table.assign(
        duration=epoch,
        peak_to_peak=2 * table["amplitude"],
        present=_exceeds(2 * amplitude_in_band, PRESENT_ABOVE if unit == MICROVOLTS else np.nan),
        periodic=_exceeds(_PERIODIC_BELOW * table["frequency"], table["frequency_sd"]),
        significant=_exceeds(table["mi"], table["mi_threshold"]),
    )


def _exceeds(values: pd.Series, limit: pd.Series | float) -> pd.Series:
    """Whether each value is above the limit; missing where either is NaN."""
    return (values > limit).astype("boolean").mask((values - limit).isna())


def _check_arguments(recording: Recording, epoch: float, n_surrogates: int, surrogate: str) -> None:
    if not isinstance(recording, Recording):
        raise InputError("Give a Recording: use statecls.read(path) or Recording(data, sfreq).")
    check_positive("epoch", epoch)
    check_choice("surrogate", surrogate, SURROGATES)
    if epoch < MIN_SECONDS:
        raise InputError(
            f"An epoch of {epoch:g} s is shorter than one cycle of 0.01 Hz: use 100 s or more."
        )
    check_integer("n_surrogates", n_surrogates, 0, MAX_SURROGATES)
    if 0 < n_surrogates < _MIN_SURROGATES:
        raise InputError(
            f"With {n_surrogates} surrogates, p cannot reach 0.05: "
            f"use {_MIN_SURROGATES} or more, or 0 for no test."
        )
