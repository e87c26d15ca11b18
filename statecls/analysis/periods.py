"""The stretches that the postictal analyses compare: baseline, seizure and suppression."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt

from statecls._core.checks import check_at_least, check_positive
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
"""Seconds left out at each end of a period: a loud edge inside it passes for coupling."""
LARGEST_STEP = 3.0
"""The `amplitude_step` from which a period is warned of."""

_STEP_BAND = (20.0, 45.0)  # Hz: fast activity, below the mains.
_STEP_WINDOW = 2.0  # Seconds: a cycle of the slowest phase, so that coupling is no step.
_LEAD = 60.0  # Seconds before the onset by which the baseline ends, as in the paper.
_DELAY = 30.0  # Seconds after the seizure within which its suppression starts.


@dataclass(frozen=True)
class SeizurePeriods:
    """Start and end of one seizure, of a baseline before it, and of the suppression after it."""

    baseline: Interval | None
    ictal: Interval
    postictal: Interval | None


def states_of(recording: Recording, model: Any = None) -> StateSequence:
    """The recording's labels; or, given a fitted model or no labels, the classifier's states."""
    if model is None and len(recording.events):
        return recording.events.merge_onset()
    model = seizure_pipeline() if model is None else model
    (decoding,) = decode(model, windows(recording, window_of(model)))
    return decoding.states.merge_onset()


def shortest_episodes(decoding: Decoding, states: StateSequence) -> dict[str, float]:
    """The model's minimum durations for `states`, which are `decoding`'s, merged or not."""
    seconds = dict(decoding.min_durations)
    if ONSET in decoding.states.states and ONSET not in states.states:
        # A seizure then includes its onset, and each of the two lasts a window at least.
        seconds[ICTAL] = sum(max(seconds.get(s, 0), decoding.window) for s in (ONSET, ICTAL))
    return seconds


def seizure_periods(
    source: Recording | StateSequence, *, baseline: float = 60.0
) -> list[SeizurePeriods]:
    """The periods of each seizure, from states, a recording's labels, or else the classifier.

    The baseline is up to `baseline` seconds of interictal time since the last seizure, ending a
    minute before the onset. Where there is none that early, the earliest is taken, with a warning.
    """
    check_positive("baseline", baseline)
    states = states_of(source) if isinstance(source, Recording) else source.merge_onset()
    whose = f" of {source.name}" if isinstance(source, Recording) and source.name else ""
    seizures, periods = states.intervals(ICTAL), []
    for i, (onset, end) in enumerate(seizures):
        since = seizures[i - 1][1] if i else 0.0
        until = min(end + _DELAY, seizures[i + 1][0] if i + 1 < len(seizures) else float("inf"))
        calm = [span for span in states.intervals(INTERICTAL) if since <= span[0] < onset]
        after = [span for span in states.intervals(POSTICTAL) if onset < span[0] <= until]
        before = _baseline(calm, onset, baseline, f"The seizure{whose} at {onset:g} s")
        periods.append(SeizurePeriods(before, (onset, end), next(iter(after), None)))
    return periods


def matched_spans(periods: SeizurePeriods, longest: float, guard: float = GUARD) -> list[Interval]:
    """The end of the baseline and the start of the suppression, at one length up to `longest`.

    Both keep `guard` seconds away from either end of their period.
    """
    check_positive("longest", longest)
    check_at_least("guard", guard, 0, "s")
    if periods.baseline is None or periods.postictal is None:
        lacking = "baseline before it" if periods.baseline is None else "suppression after it"
        raise InputError(
            f"The seizure at {periods.ictal[0]:g} s has no {lacking}: label one, or choose another."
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
    """The RMS at 20-45 Hz of the loudest 2 s of `span`, over the lower quartile of all its 2 s.

    It is the median over channels: about 1.2 for a steady signal, and NaN if too little is known.
    """
    steps, single = [], copy(recording)
    for signal in recording.signals:
        single.signals = (signal,)
        (samples,), size = single.get_data(*span), round(_STEP_WINDOW * signal.sfreq)
        if (known := np.isfinite(samples)).sum() <= max(size, 30):
            continue
        band = np.multiply(_STEP_BAND, min(1, signal.sfreq / 100))
        sos = butter(4, band, "bandpass", fs=signal.sfreq, output="sos")
        energy = np.cumsum(sosfiltfilt(sos, interpolate_nans(samples))[known] ** 2)
        quiet, loudest = np.percentile(energy[size:] - energy[:-size], [25, 100])
        if np.ptp(samples[known]) > 0 and quiet > 0:
            steps.append(np.sqrt(loudest / quiet))
    return float(np.median(steps)) if steps else np.nan


def warn_of_steps(recording: Recording, periods: SeizurePeriods, spans: Sequence[Interval]) -> None:
    """Warn if the amplitude steps within either of the `matched_spans`."""
    whose = f" of {recording.name}" if recording.name else ""
    for name, (start, end) in zip(("baseline", "suppression"), spans, strict=True):
        if (step := amplitude_step(recording, (start, end))) >= LARGEST_STEP:
            warn(
                f"The amplitude steps {step:.1f}-fold within the {name} of the seizure{whose} at "
                f"{periods.ictal[0]:g} s, which can pass for coupling or a change of network: "
                f"check {start:g}-{end:g} s for artifact or a misplaced label."
            )


def _baseline(calm: list[Interval], onset: float, length: float, seizure: str) -> Interval | None:
    early = [(start, min(end, onset - _LEAD)) for start, end in calm]
    early = [(max(start, end - length), end) for start, end in early if end - start >= length / 4]
    if early:
        return max(reversed(early), key=lambda span: round(span[1] - span[0], 3))
    if not calm:
        return None
    start, end = max(calm, key=lambda span: span[1] - span[0])
    warn(f"{seizure} has no baseline a minute before it, so a later one is used.")
    return start, min(end, start + length)
