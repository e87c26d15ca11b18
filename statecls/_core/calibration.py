"""Settling the unit of a recording's channels, from the header, the user and the amplitude.

Every analysis in microvolts checks that a signal's `unit` is `"uV"`. So a channel whose amplitude
is impossible loses its unit here, and no analysis needs a check of its own.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from statecls._core.picking import brain_signals
from statecls._core.signals import Signal
from statecls._core.units import (
    GIVE_UNIT,
    VOLTAGE_UNITS,
    in_microvolts,
    is_unknown_unit,
    voltage_factor,
)
from statecls.errors import warn

# Amplitudes are standard deviations over one second, in microvolts. An amplifier's own noise is
# above the lower limit, and an intracranial seizure is well below the upper one.
_POSSIBLE_AMPLITUDES = (0.1, 10_000.0)
_USUAL_AMPLITUDES = (0.8, 1000.0)
_TYPICAL_AMPLITUDE = 30.0

_MAX_CHANNELS = 5
_MAX_EXCERPTS = 24
_MIN_SECONDS = 4
_MIN_SFREQ = 32.0  # Hz. A slower channel is a trend or a sensor.
_MIN_LEVELS = 8  # An excerpt with fewer distinct values is a dead input or a marker.


class ImpossibleAmplitude(NamedTuple):
    """An `amplitude` in microvolts that no EEG has, and the microvolts per unit that gave it."""

    amplitude: float
    factor: float

    @property
    def is_too_large(self) -> bool:
        return self.amplitude > _TYPICAL_AMPLITUDE

    def likely_unit(self) -> str | None:
        """The unit in which the stored values would be nearest to typical EEG, if any fits."""
        amplitudes = {u: self.amplitude * f / self.factor for u, f in VOLTAGE_UNITS.items()}
        unit = min(amplitudes, key=lambda u: abs(math.log(amplitudes[u] / _TYPICAL_AMPLITUDE)))
        return unit if _is_within(amplitudes[unit], _POSSIBLE_AMPLITUDES) else None


class Calibrated(NamedTuple):
    """Signals in microvolts where that is possible, and whether their amplitude was plausible."""

    signals: list[Signal]
    is_plausible: bool


def calibrate(name: str, signals: Sequence[Signal]) -> Calibrated:
    """Convert the voltages to microvolts, and check the amplitude of the brain channels.

    If it is impossible, a warning names the likely unit, and the unit becomes unknown.
    """
    converted = in_microvolts(signals)
    if (fault := impossible_amplitude(signals)) is None:
        return Calibrated(converted, True)
    likely = fault.likely_unit()
    cure = (
        f"The values are probably in {likely}: if so, give unit={likely!r} (--unit {likely})."
        if likely
        else "No usual unit fits: check the gain with which it was saved."
    )
    warn(
        f"{name} has an amplitude of about {fault.amplitude:.2g} uV, which is impossible for EEG, "
        f"so its unit counts as unknown and nothing is measured in microvolts. {cure}"
    )
    doubted = [
        replace(signal, unit="") if voltage_factor(stated.unit) == fault.factor else signal
        for stated, signal in zip(signals, converted, strict=True)
    ]
    return Calibrated(doubted, False)


def with_given_unit(
    name: str, signals: Sequence[Signal], unit: str | None, used: Sequence[Signal] = ()
) -> list[Signal]:
    """The signals, with the user's `unit` stated for those to which it applies.

    It applies to every channel whose unit is unknown. It also overrides the voltage units of the
    channels in use (`used`, by default the brain channels) if their amplitude is impossible, or
    if it could mean nothing else because each states another unit.
    """
    if unit is None:
        return list(signals)
    used = used or brain_signals(signals)
    others = {voltage_factor(s.unit) for s in used} - {None, voltage_factor(unit)}
    overridden: set[float | None] = set()
    if others and (fault := impossible_amplitude(used)):
        overridden = {fault.factor}
    elif others and all(
        voltage_factor(s.unit) != voltage_factor(unit) and not is_unknown_unit(s.unit) for s in used
    ):
        overridden = others
        stated = ", ".join(dict.fromkeys(s.unit for s in used if voltage_factor(s.unit)))
        warn(
            f"{name} says that it is in {stated}, but is read in {unit} as asked: "
            f"{GIVE_UNIT} only if the file's unit is missing or wrong."
        )
    return [
        replace(s, unit=unit)
        if is_unknown_unit(s.unit) or voltage_factor(s.unit) in overridden
        else s
        for s in signals
    ]


def impossible_amplitude(signals: Sequence[Signal]) -> ImpossibleAmplitude | None:
    """Judge the brain channels that have the commonest voltage unit. None if they may be EEG.

    Seconds that are spread over the recording are read from a few channels. The first one with a
    usual amplitude ends the search, so a sound recording costs only a few short reads.
    """
    brain = brain_signals(signals)
    counts = Counter(filter(None, (voltage_factor(signal.unit) for signal in brain)))
    if not counts:
        return None
    factor = max(counts, key=lambda f: (counts[f], f == 1))
    judged = [s for s in brain if voltage_factor(s.unit) == factor and s.sfreq >= _MIN_SFREQ]
    judged = judged[:: math.ceil(len(judged) / _MAX_CHANNELS) or 1]
    seconds = int(min((s.n_samples / s.sfreq for s in judged), default=0))
    if seconds < _MIN_SECONDS:
        return None
    n_excerpts, amplitudes = min(seconds, _MAX_EXCERPTS), []
    for onset in (np.arange(n_excerpts) + 0.5) * seconds // n_excerpts:
        if measured := [a for signal in judged if (a := _amplitude_at(signal, onset))]:
            amplitudes.append(factor * float(np.median(measured)))
            if _is_within(amplitudes[-1], _USUAL_AMPLITUDES):
                return None
    if not amplitudes or _is_within(median := float(np.median(amplitudes)), _POSSIBLE_AMPLITUDES):
        return None
    return ImpossibleAmplitude(median, factor)


def _amplitude_at(signal: Signal, onset: float) -> float | None:
    """The standard deviation over the second from `onset`; None if there is no signal in it."""
    start = int(onset * signal.sfreq)
    samples = signal.peek(start, start + int(signal.sfreq))
    # Comparing with a limit also drops NaN, and values whose square would overflow.
    samples = samples[np.abs(samples) < 1e100]
    return float(samples.std()) if len(np.unique(samples)) >= _MIN_LEVELS else None


def _is_within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]
