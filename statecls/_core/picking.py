"""Choosing channels: the ones that record the brain, or the one that a typed name means."""

from collections.abc import Sequence
from difflib import get_close_matches

from statecls._core.channel_names import (
    MODERN_NAMES,
    REFERENCES,
    Derivation,
    is_brain_name,
    parse,
    scalp_electrodes,
)
from statecls._core.signals import BRAIN, Signal, weighted_sum
from statecls.errors import InputError, warn

_OTHER_UNITS = ("%", "bpm", "1/min", "degc", "°c", "mmhg", "cmh2o", "l/min", "l/s", "boolean")


def brain_signals(signals: Sequence[Signal]) -> tuple[Signal, ...]:
    """The signals that may record the brain, by kind, else by name and unit; all, if none may."""
    return tuple(filter(_may_be_brain, signals)) or tuple(signals)


def listed(names: Sequence[object], most: int = 30) -> str:
    """Names for a message: the first `most`, and how many more there are."""
    more = len(names) - most
    return ", ".join(map(str, names[:most])) + (f" and {more} more" if more > 0 else "")


class Finder:
    """Finds channels by name. Where two fit equally, one that is in use beats one that is not."""

    def __init__(self, owner: str, in_use: Sequence[Signal], unused: Sequence[Signal] = ()) -> None:
        self._owner = owner
        self._in_use = set(in_use)
        self._parsed = {signal: parse(signal.name) for signal in (*in_use, *unused)}
        present = {name for derivation in self._parsed.values() for name in derivation[:2]}
        scalp = scalp_electrodes(list(self._parsed.values()))
        renamings = [*MODERN_NAMES.items(), *((new, old) for old, new in MODERN_NAMES.items())]
        self._aliases = {a: b for a, b in renamings if a not in present and b in scalp}

    def find(self, name: str) -> Signal:
        """The channel that `name` means, derived from others if need be."""
        found = self._as_written(name) or self._as_meant(name, parse(name))
        if found is None:
            raise InputError(f"{self._owner} has no channel {name!r}: {self._advice(name)}.")
        return found

    def pair(self, first: str, second: str) -> Signal | None:
        """Electrode `first` minus `second`: as stored, negated, or from two referential channels.

        None if an electrode is missing; an error if both are there but cannot be subtracted.
        """
        first, second = (self._aliases.get(name, name) for name in (first, second))
        asked = f"{first}-{second}"
        if stored := self._only(asked, self._recording(first, [second])):
            return stored
        if reverse := self._only(asked, self._recording(second, [first])):
            return weighted_sum(f"{first}-{self._parsed[reverse].label}", [(-1.0, reverse)])
        return None if first == second else self._difference(first, second)

    def _as_written(self, name: str) -> Signal | None:
        exact = [signal for signal in self._parsed if signal.name == name]
        folded = name.strip().casefold()
        loose = [signal for signal in self._parsed if signal.name.strip().casefold() == folded]
        return self._only(name, exact or loose)

    def _as_meant(self, name: str, typed: Derivation) -> Signal | None:
        if typed.reference not in REFERENCES:
            return self.pair(typed.electrode, typed.reference)
        electrode = self._aliases.get(typed.electrode, typed.electrode)
        names_reference = not name.upper().rstrip(". ").endswith(typed.label.upper())
        same = self._recording(electrode, [typed.reference]) if names_reference else []
        found = self._only(name, same or self._recording(electrode, REFERENCES))
        if found and typed.reference and not same:
            warn(f"{self._owner} has no {name!r}: {found.name} is used, with its own reference.")
        return found

    def _difference(self, first: str, second: str) -> Signal | None:
        pairs = [(a, b) for a in self._recording(first) for b in self._recording(second)]
        fitting = [pair for pair in pairs if not self._mismatch(*pair)]
        if not fitting:
            referential = [p for p in pairs if self._parsed[p[0]].reference in REFERENCES]
            for a, b in referential:
                raise InputError(
                    f"{self._owner} cannot give {first}-{second}, as {a.name} and {b.name} differ "
                    f"in {self._mismatch(a, b)}: pick two channels that share it."
                )
            return None
        # Whichever reference the two share, it cancels.
        a, b = max(fitting, key=self._in_use.issuperset)
        name = f"{self._parsed[a].label}-{self._parsed[b].label}"
        return weighted_sum(name, [(1.0, a), (-1.0, b)])

    def _mismatch(self, a: Signal, b: Signal) -> str | None:
        references = {self._parsed[a].reference, self._parsed[b].reference}
        if len(references) > 1 or "LAP" in references:
            return "reference"
        if (a.sfreq, a.n_samples) != (b.sfreq, b.n_samples):
            return "sampling rate"
        return None if a.unit == b.unit else "unit"

    def _recording(self, electrode: str, references: Sequence[str] | None = None) -> list[Signal]:
        return [
            signal
            for signal, derivation in self._parsed.items()
            if derivation.electrode == electrode
            and (references is None or derivation.reference in references)
        ]

    def _only(self, name: str, matches: list[Signal]) -> Signal | None:
        matches = [signal for signal in matches if signal in self._in_use] or matches
        if len(matches) > 1:
            raise InputError(
                f"{self._owner} has several channels that {name!r} could mean: "
                f"choose from {listed([signal.name for signal in matches])}."
            )
        return matches[0] if matches else None

    def _advice(self, name: str) -> str:
        names = [signal.name for signal in self._parsed]
        typed = parse(name).modern()
        wanted = set(typed[:2]).difference(REFERENCES)
        near = [s.name for s, parsed in self._parsed.items() if wanted & set(parsed.modern()[:2])]
        keys = {"-".join(filter(None, parsed[:2])): s.name for s, parsed in self._parsed.items()}
        near += [keys[key] for key in get_close_matches("-".join(filter(None, typed[:2])), keys)]
        nearest = f" (nearest: {', '.join(list(dict.fromkeys(near))[:5])})" if near else ""
        return f"choose from {listed(names)}{nearest}"


def _may_be_brain(signal: Signal) -> bool:
    if signal.kind:
        return signal.kind == BRAIN
    return is_brain_name(signal.name) and signal.unit.casefold() not in _OTHER_UNITS
