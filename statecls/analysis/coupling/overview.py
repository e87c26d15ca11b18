"""`analyse_coupling`: every number that `statecls coupling` gives for one recording."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.display import PlottedOnAxes
from statecls._core.recording import Recording
from statecls._core.types import Interval, PathLike
from statecls.analysis.coupling.global_coupling import GlobalCoupling, global_coupling, wide_grid
from statecls.analysis.coupling.seizure_coupling import (
    SeizureCoupling,
    comodulogram_options,
    seizure_coupling,
    seizure_tables,
)
from statecls.analysis.inputs import as_model, as_recording, seizure_source
from statecls.analysis.periods import states_of
from statecls.errors import InputError, collect_warnings, warn

# These limits bound the running time on a long recording.
_MAX_SEIZURES = 20
_MAX_CHANNEL_SECONDS = 7200.0  # Seconds in the overall comodulogram, summed over the channels.
_SURROGATES_PER_PASS = 5  # This many surrogates are budgeted like one more pass over the signal.
_MIN_SAMPLED_DURATION = 60.0  # Seconds that are measured however many channels there are.


@dataclass(frozen=True, eq=False, repr=False)
class CouplingAnalysis(PlottedOnAxes):
    """Phase-amplitude coupling in one recording, overall and around each seizure.

    Attributes
    ----------
    recording
        The recording that was analysed.
    overall
        The comodulograms of the whole span.
    seizures
        The coupling around each seizure; None if seizures were not looked for.
    seizure_source
        Where the seizures come from: `"labels"`, `"default classifier"`, `"given model"`, or the
        name of the model file.
    method
        The filters that were used: `"morlet"` or `"butterworth"`.
    model_file
        The file that the model was loaded from, if any.
    warnings
        The warnings that the analysis gave.
    """

    _shown = ("recording.name", "overall.median.peak", "peak_index", "seizures")

    recording: Recording
    overall: GlobalCoupling
    seizures: tuple[SeizureCoupling, ...] | None
    seizure_source: str
    method: str
    model_file: Path | None = None
    warnings: tuple[str, ...] = ()

    @property
    def peak_index(self) -> float:
        """The largest modulation index in the median of the channels' comodulograms."""
        return _maximum(self.overall.median.values)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the tables that `statecls coupling` writes.

        Returns
        -------
        dict of pandas.DataFrame
            By file name, without `.tsv`. `peaks` has each channel's strongest cell, and
            `comodulogram` every cell of the median over channels. If there are seizures,
            `seizures` has a row for each, and `dynamics`, `bins` and `areas` have the details of
            those that could be measured.
        """
        rows = [
            (channel, *result.peak, _maximum(result.values))
            for channel, result in self.overall.channels.items()
        ]
        peaks = pd.DataFrame(rows, columns=["channel", "phase_freq", "amp_freq", "mi"])
        tables = {
            "peaks": peaks.sort_values("mi", ascending=False, ignore_index=True),
            "comodulogram": self.overall.median.to_frame(),
        }
        return tables | (seizure_tables(self.seizures) if self.seizures else {})


def analyse_coupling(
    recording: Recording | PathLike,
    *,
    phase_freqs: ArrayLike | None = None,
    amp_freqs: ArrayLike | None = None,
    method: str = "morlet",
    surrogates: int = 0,
    seed: int = 0,
    start: float | None = None,
    end: float | None = None,
    model: Any = None,
    seizures: bool = True,
    **reading: Any,
) -> CouplingAnalysis:
    """Measure phase-amplitude coupling in a recording, and its change around each seizure.

    This computes everything that `statecls coupling` reports for one recording, and draws nothing.

    Parameters
    ----------
    recording
        A recording, or the path of its file.
    phase_freqs, amp_freqs
        Centre frequencies in Hz. By default the overall comodulogram covers 0.5-12 x 30-200 Hz, and
        those around seizures the paper's 0.5-5 x 30-100 Hz, as far as the sampling rate allows.
    method
        `"morlet"` for wavelets, or `"butterworth"` for band-pass filters.
    surrogates
        The number of surrogates to test each cell against; the paper uses 200. 0 skips the test.
    seed
        The seed of the surrogates.
    start, end
        The part to analyse, in seconds. Unless both are given, a long recording is sampled in
        evenly spaced minutes, with a warning.
    model
        A fitted pipeline or a model file, to find the seizures. By default the labels are used, or
        the default classifier if there are none.
    seizures
        Whether to analyse the first 20 seizures between `start` and `end`.
    **reading
        Passed to `statecls.read` if `recording` is a path, for example `channel` or `events`.

    Returns
    -------
    CouplingAnalysis
        The overall comodulograms, and the results for each seizure.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182

    Examples
    --------
    >>> from statecls.analysis import analyse_coupling
    >>> from statecls.simulate import arousal_recording
    >>> grid = {"phase_freqs": [4, 7], "amp_freqs": [40, 80]}
    >>> list(analyse_coupling(arousal_recording(5), seizures=False, **grid).tables())
    ['peaks', 'comodulogram']
    """
    options = comodulogram_options(phase_freqs, amp_freqs, method, surrogates, seed)
    with collect_warnings() as warnings:
        recording = as_recording(recording, reading)
        model, model_file = as_model(model)
        span = (start or 0.0, recording.duration if end is None else end)
        longest = _affordable_duration(recording, surrogates) if None in (start, end) else None
        overall = _overall_coupling(recording, span, longest, options)
        by_seizure = _coupling_by_seizure(recording, model, span, options) if seizures else None
    source = seizure_source(recording, model, model_file)
    return CouplingAnalysis(
        recording, overall, by_seizure, source, method, model_file, tuple(warnings)
    )


def _affordable_duration(recording: Recording, surrogates: int) -> float:
    """How many seconds of each channel the overall comodulogram measures by default."""
    passes = 1 + surrogates / _SURROGATES_PER_PASS
    return max(_MAX_CHANNEL_SECONDS / len(recording.signals) / passes, _MIN_SAMPLED_DURATION)


def _overall_coupling(
    recording: Recording, span: Interval, longest: float | None, options: dict[str, Any]
) -> GlobalCoupling:
    settings: dict[str, Any] = wide_grid(recording.sfreq) | options
    overall = global_coupling(recording, span, longest=longest, **settings)
    if np.isnan(overall.values).all():
        raise InputError(
            "No cell could be measured: choose a longer stretch with signal in it, or an "
            f"--amplitude well below {recording.sfreq / 2:g} Hz."
        )
    return overall


def _coupling_by_seizure(
    recording: Recording, model: Any, span: Interval, options: dict[str, Any]
) -> tuple[SeizureCoupling, ...] | None:
    try:
        states = states_of(recording, model)
    except InputError as error:
        warn(f"The classifier could not look for seizures. {error}")
        return None
    return tuple(
        seizure_coupling(recording, states, span=span, max_seizures=_MAX_SEIZURES, **options)
    )


def _maximum(values: ArrayLike) -> float:
    """The maximum, ignoring NaN. Unlike `np.nanmax`, it does not warn if all values are NaN."""
    return float(np.fmax.reduce(values, axis=None))
