"""Units as files spell them, and the conversion of signals to microvolts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from statecls._core.signals import MICROVOLTS, Signal, read_together
from statecls._core.types import Array
from statecls.errors import InputError

GIVE_UNIT = "give unit= (--unit)"

VOLTAGE_UNITS = {"nV": 1e-3, MICROVOLTS: 1.0, "mV": 1e3, "V": 1e6}
"""The microvolts in each unit that a user can give."""

# The spellings of each prefix, by its factor to microvolts; some are Cyrillic. "æ" and "ƒÊ" are the
# micro signs of DOS and Shift JIS, and "Âµ" that of UTF-8, as Windows-1252 shows them.
_PREFIXES = {
    1e-3: ("n", "nano", "н"),
    1.0: ("u", "µ", "micro", "mikro", "mc", "мк", "æ", "ƒÊ", "Âµ"),
    1e3: ("m", "milli", "м"),
    1e6: ("",),
}
_FACTORS = {prefix.casefold(): factor for factor, names in _PREFIXES.items() for prefix in names}
_VOLTS = re.compile(r"(.*?)(?:v|volts?|в)")

_OTHER_QUANTITIES = {
    "fraction": r"%.*|percent|ppm|bool(ean)?",
    "rate": r"k?hz|[bcr]pm|brpm|(1|b|beats|breaths)?/(min|s)",
    "temperature": r"(°|º|deg(rees?)?)?(c|f|celsius|fahrenheit)|k|kelvin",
    "acceleration": r"m?g|m/s(ec)?(\^?2|²|/s)",
    "angle": r"(°|deg(rees?)?|rad)(/s(ec)?)?|m?dps",
    "pressure": r"mmhg|[cm]mh2o|m?bar|[hk]?pa|torr|psi",
    "volume and flow": r"m?l(/(min|m|s|sec))?|lpm",
    "impedance": r"[km]?(ohms?|ω)|[uμm]s(iemens)?|microsiemens|[uμ]mho",
    "magnetic field": r"[fpnuμm]?t(/c?m)?|m?gauss",
    "light and sound": r"lu?x|db[am]?",
    "time and length": r"s|sec|min|[cm]m(/s)?|m/s",
    "concentration": r"mg/dl|[uμm]mol(/l)?",
    "EEG power trend": r"[uμm]v(\^?2|²)(/hz)?",
}
"""Patterns for the units that no EEG has, in lower case and without spaces or brackets."""

_OTHER_QUANTITY = re.compile("|".join(_OTHER_QUANTITIES.values()))


@dataclass(frozen=True, eq=False)
class ScaledSignal(Signal):
    """Another signal times a factor."""

    stored: Signal
    factor: float

    def read(self, start: int, stop: int) -> Array:
        return self.read_several([self], start, stop)[0]

    @classmethod
    def read_several(cls, signals: Sequence[Self], start: int, stop: int) -> Array:
        samples = read_together([signal.stored for signal in signals], start, stop)
        samples *= [[signal.factor] for signal in signals]
        return samples


def to_microvolts(unit: str) -> tuple[float, str]:
    """The factor that turns `unit` into microvolts, and `"uV"`; else 1 and `unit` as it is.

    Letter case is ignored, so `MV` is millivolts: no EEG is stored in megavolts.
    """
    match = _VOLTS.fullmatch(_normalise(unit))
    if match and match[1] in _FACTORS:
        return _FACTORS[match[1]], MICROVOLTS
    return 1.0, unit


def voltage_factor(unit: str) -> float | None:
    """The microvolts in one `unit`, or None if it is not a voltage."""
    factor, converted = to_microvolts(unit)
    return factor if converted == MICROVOLTS else None


def is_other_quantity(unit: str) -> bool:
    """Whether `unit` is that of an acceleration, a pressure, a temperature or the like."""
    return bool(_OTHER_QUANTITY.fullmatch(_normalise(unit)))


def is_unknown_unit(unit: str) -> bool:
    """Whether `unit` is neither a voltage nor a known unit of another quantity."""
    return voltage_factor(unit) is None and not is_other_quantity(unit)


def check_voltage_unit(unit: object) -> None:
    """Refuse a `unit` argument that is neither None nor a voltage."""
    if unit is not None and not (isinstance(unit, str) and voltage_factor(unit)):
        raise InputError(f"unit={unit!r} is no voltage: {GIVE_UNIT} as nV, uV, mV or V.")


def in_microvolts(signals: Sequence[Signal]) -> list[Signal]:
    """The signals, with those that are voltages converted to microvolts as they are read."""
    return [_converted(signal) for signal in signals]


def _converted(signal: Signal) -> Signal:
    factor, unit = to_microvolts(signal.unit)
    if factor == 1:
        return replace(signal, unit=unit)
    scaled = ScaledSignal(signal.name, signal.sfreq, signal.n_samples, unit, signal, factor)
    return replace(scaled, kind=signal.kind, highpass=signal.highpass)


def _normalise(unit: str) -> str:
    return re.sub(r"[\s()\[\].-]", "", unit).casefold()
