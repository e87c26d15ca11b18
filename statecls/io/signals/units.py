"""Converting signals to microvolts, from the unit that the file or the user states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS, OTHER, Signal
from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.channels import to_microvolts
from statecls.io.signals.source import GIVE_UNIT

_OTHER_QUANTITIES = {"%", "bpm", "mmhg", "cmh2o", "degc", "°c", "g", "hz", "ohm", "kohm", "l/min"}
_MAX_LISTED = 3


@dataclass(frozen=True, eq=False)
class ScaledSignal(Signal):
    """Another signal times a factor."""

    stored: Signal
    factor: float

    def read(self, start: int, stop: int) -> Array:
        samples = self.stored.read(start, stop)
        samples *= self.factor
        return samples


def is_unknown_unit(unit: str) -> bool:
    """Whether `unit` is neither a voltage nor a known unit of another quantity."""
    return to_microvolts(unit)[1] != MICROVOLTS and unit.casefold() not in _OTHER_QUANTITIES


def in_microvolts(signal: Signal, assumed: str | None) -> Signal:
    """`signal` in microvolts, if it is a voltage. An unknown unit is taken to be `assumed`."""
    factor, unit = to_microvolts(
        assumed if assumed and is_unknown_unit(signal.unit) else signal.unit
    )
    if factor == 1:
        return replace(signal, unit=unit)
    scaled = ScaledSignal(signal.name, signal.sfreq, signal.n_samples, unit, signal, factor)
    return replace(scaled, kind=signal.kind, highpass=signal.highpass)


def check_unit(name: str, stated: Sequence[str], given: str) -> None:
    """Refuse a `given` unit if all `stated` units are known and none agrees with it."""
    if not any(
        is_unknown_unit(unit) or to_microvolts(unit) == to_microvolts(given) for unit in stated
    ):
        raise InputError(
            f"{name} says that it is in {', '.join(dict.fromkeys(stated))}, not {given}: "
            "leave out unit= (--unit)."
        )


def report_unknown_units(recording: Recording) -> None:
    """Warn once for all channels in use whose unit is unknown."""
    unknown = [s for s in recording.signals if is_unknown_unit(s.unit) and s.kind != OTHER]
    if not unknown:
        return
    names = listed([signal.name for signal in unknown], _MAX_LISTED)
    written = ", ".join(dict.fromkeys(repr(signal.unit) for signal in unknown if signal.unit))
    warn(
        f"{recording.name or 'The recording'} has an unknown unit{f' ({written})' * bool(written)} "
        f"for {names}: values are read as stored. For analyses that need microvolts, {GIVE_UNIT}."
    )
