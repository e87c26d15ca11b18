"""The periods that the postictal analyses compare: baseline, seizure and suppression."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from statecls._core.checks import check_at_least, check_positive
from statecls._core.display import Described
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, StateSequence
from statecls._core.types import Interval
from statecls._core.windowing import windows
from statecls.dsp.arrays import interpolate_nans
from statecls.errors import InputError, warn
from statecls.models import seizure_pipeline
from statecls.models.decoding import Decoding, decode
from statecls.models.pipelines import window_of

GUARD = 1.5
"""Seconds left out at each end of a period, where leftover seizure activity looks like coupling."""

_MAX_AMPLITUDE_STEP = 3.0  # An `amplitude_step` of this size or more gives a warning.
_STEP_BAND = (20.0, 45.0)  # Hz: fast activity, below the mains frequency.
# Seconds. One cycle of the slowest phase frequency, so that true coupling is not taken for a step.
_STEP_WINDOW = 2.0
_BASELINE_LEAD = 60.0  # Seconds from the baseline's end to the onset (Grigorovsky et al. 2020).
_MAX_SUPPRESSION_DELAY = 30.0  # Seconds after a seizure within which its suppression must start.


@dataclass(frozen=True, repr=False)
class SeizurePeriods(Described):
    """The periods around one seizure, each as its start and end in seconds.

    Attributes
    ----------
    baseline
        Interictal time before the seizure; None if there is none.
    ictal
        The seizure itself.
    postictal
        The suppression after the seizure; None if there is none.
    """

    _shown = ("baseline", "ictal", "postictal")

    baseline: Interval | None
    ictal: Interval
    postictal: Interval | None


def states_of(recording: Recording, model: Any = None) -> StateSequence:
    """The recording's labels. If it has none, or `model` is given, the classifier's states."""
    if model is None and len(recording.events):
        return recording.events.merge_onset()
    model = seizure_pipeline() if model is None else model
    (decoding,) = decode(model, windows(recording, window_of(model)))
    return decoding.states.merge_onset()


def shortest_episodes(decoding: Decoding, states: StateSequence) -> dict[str, float]:
    """The model's minimum duration of each state, in seconds.

    `states` are those of `decoding`, with or without the `onset` state merged into `ictal`.
    """
    seconds = dict(decoding.min_durations)
    if ONSET in decoding.states.states and ONSET not in states.states:
        # A seizure then includes its onset, and each of the two lasts at least a window.
        seconds[ICTAL] = sum(max(seconds.get(s, 0), decoding.window) for s in (ONSET, ICTAL))
    return seconds


def seizure_periods(
    source: Recording | StateSequence, *, baseline: float = 60.0
) -> list[SeizurePeriods]:
    """Find the baseline before each seizure, and the suppression after it.

    The baseline is interictal time after the previous seizure that ends at least a minute before
    the onset. If there is none so early, a later one is used, with a warning. The suppression is
    the first postictal episode that starts within 30 s of the seizure's end.

    Parameters
    ----------
    source
        A sequence of states, or a recording. A recording gives its labels; if it has none, the
        default classifier is run on it.
    baseline
        The maximum duration of a baseline, in seconds.

    Returns
    -------
    list of SeizurePeriods
        One for each seizure, in time order.

    Examples
    --------
    >>> from statecls import StateSequence
    >>> from statecls.analysis import seizure_periods
    >>> episodes = [(0, 200, "interictal"), (200, 40, "ictal"), (240, 20, "postictal")]
    >>> (periods,) = seizure_periods(StateSequence(episodes))
    >>> periods.baseline, periods.ictal, periods.postictal
    ((80.0, 140.0), (200.0, 240.0), (240.0, 260.0))
    """
    check_positive("baseline", baseline)
    states = states_of(source) if isinstance(source, Recording) else source.merge_onset()
    of_recording = f" of {source.name}" if isinstance(source, Recording) and source.name else ""
    seizures, periods = states.intervals(ICTAL), []
    for i, (onset, end) in enumerate(seizures):
        previous_end = seizures[i - 1][1] if i else 0.0
        next_onset = seizures[i + 1][0] if i + 1 < len(seizures) else np.inf
        latest_start = min(end + _MAX_SUPPRESSION_DELAY, next_onset)
        interictal = [s for s in states.intervals(INTERICTAL) if previous_end <= s[0] < onset]
        suppressions = [s for s in states.intervals(POSTICTAL) if onset < s[0] <= latest_start]
        description = f"The seizure{of_recording} at {onset:g} s"
        before = _choose_baseline(interictal, onset, baseline, description)
        periods.append(SeizurePeriods(before, (onset, end), next(iter(suppressions), None)))
    return periods


def matched_spans(periods: SeizurePeriods, longest: float, guard: float = GUARD) -> list[Interval]:
    """The end of the baseline and the start of the suppression, cut to the same duration.

    That duration is at most `longest` seconds. Both spans stay `guard` seconds away from each end
    of their period.
    """
    check_positive("longest", longest)
    check_at_least("guard", guard, 0, "s")
    if periods.baseline is None or periods.postictal is None:
        missing = "baseline before it" if periods.baseline is None else "suppression after it"
        raise InputError(
            f"The seizure at {periods.ictal[0]:g} s has no {missing}: label one, or choose another."
        )
    (first, last), (start, end) = (
        (a + guard, b - guard) for a, b in (periods.baseline, periods.postictal)
    )
    if (length := min(last - first, end - start, longest)) <= 0:
        raise InputError(
            f"The seizure at {periods.ictal[0]:g} s has nothing to compare once {guard:g} s are "
            "left out at each end of its baseline and suppression: choose another."
        )
    return [(max(first, last - length), last), (start, start + length)]


def amplitude_step(recording: Recording, span: Interval) -> float:
    """How much the amplitude at 20-45 Hz varies within `span`, as the median over channels.

    This is the largest RMS of any 2 s window, divided by the lower quartile of all windows' RMS. It
    is about 1.2 for a steady signal, and NaN if no channel has enough samples.
    """
    steps, single = [], copy(recording)
    for signal in recording.signals:
        single.signals = (signal,)
        (samples,), size = single.get_data(*span), round(_STEP_WINDOW * signal.sfreq)
        if (finite := np.isfinite(samples)).sum() <= max(size, 30):  # The filter needs 30.
            continue
        # Below 100 Hz, the band is scaled down to stay under the Nyquist frequency.
        band = np.multiply(_STEP_BAND, min(1, signal.sfreq / 100))
        sos = scipy.signal.butter(4, band, "bandpass", fs=signal.sfreq, output="sos")
        filtered = scipy.signal.sosfiltfilt(sos, interpolate_nans(samples))
        energy = np.cumsum(filtered[finite] ** 2)
        lower_quartile, maximum = np.percentile(energy[size:] - energy[:-size], [25, 100])
        if np.ptp(samples[finite]) > 0 and lower_quartile > 0:
            steps.append(np.sqrt(maximum / lower_quartile))
    return float(np.median(steps)) if steps else np.nan


def warn_of_amplitude_steps(
    recording: Recording, periods: SeizurePeriods, spans: Sequence[Interval]
) -> None:
    """Warn if the amplitude changes sharply within either of the two `matched_spans`."""
    of_recording = f" of {recording.name}" if recording.name else ""
    for name, (start, end) in zip(("baseline", "suppression"), spans, strict=True):
        if (step := amplitude_step(recording, (start, end))) >= _MAX_AMPLITUDE_STEP:
            warn(
                f"The amplitude steps {step:.1f}-fold within the {name} of the "
                f"seizure{of_recording} at {periods.ictal[0]:g} s, which can pass for coupling or "
                f"a change of network: check {start:g}-{end:g} s for artifact or a misplaced label."
            )


def _choose_baseline(
    interictal: list[Interval], onset: float, length: float, seizure: str
) -> Interval | None:
    """The longest stretch of `interictal` time that ends early enough; the latest, in a tie.

    It lasts at most `length` seconds, and at least a quarter of that. `seizure` opens the warning.
    """
    early = [(start, min(end, onset - _BASELINE_LEAD)) for start, end in interictal]
    early = [(max(start, end - length), end) for start, end in early if end - start >= length / 4]
    if early:
        return max(reversed(early), key=lambda span: round(span[1] - span[0], 3))
    if not interictal:
        return None
    start, end = max(interictal, key=lambda span: span[1] - span[0])
    warn(f"{seizure} has no baseline a minute before it, so a later one is used.")
    return start, min(end, start + length)
