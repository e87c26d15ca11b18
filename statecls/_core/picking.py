"""Choosing channels: those that record the brain, or the one that a user names."""

from collections.abc import Sequence
from difflib import get_close_matches

from statecls._core.channel_names import (
    MODERN_NAMES,
    REFERENCES,
    Derivation,
    is_brain_name,
    parse,
    parse_all,
    scalp_electrodes,
)
from statecls._core.signals import BRAIN, Signal, weighted_sum
from statecls._core.units import is_other_quantity
from statecls.errors import InputError, warn


def brain_signals(signals: Sequence[Signal]) -> tuple[Signal, ...]:
    """The signals that may record the brain, or all of them if none does.

    A signal's `kind` decides if it has one. Otherwise its name and unit do.
    """
    return tuple(filter(_may_be_brain, signals)) or tuple(signals)


def listed(names: Sequence[object], limit: int = 30) -> str:
    """Join names for a message: the first `limit` of them, and how many more there are."""
    more = len(names) - limit
    return ", ".join(map(str, names[:limit])) + (f" and {more} more" if more > 0 else "")


class Finder:
    """Finds channels by name.

    Of two equal matches, the channel that is in use is chosen. `recording_name` is for messages.
    """

    def __init__(
        self, recording_name: str, in_use: Sequence[Signal], unused: Sequence[Signal] = ()
    ) -> None:
        self._name = recording_name
        self._in_use = set(in_use)
        signals = (*in_use, *unused)
        self._parsed = dict(zip(signals, parse_all(s.name for s in signals), strict=True))
        present = {name for derivation in self._parsed.values() for name in derivation[:2]}
        scalp = scalp_electrodes(list(self._parsed.values()))
        # T3 stands for T7 and the reverse, but only if the recording lacks the name asked for.
        renamings = [*MODERN_NAMES.items(), *((new, old) for old, new in MODERN_NAMES.items())]
        self._aliases = {a: b for a, b in renamings if a not in present and b in scalp}

    def find(self, name: str) -> Signal:
        """The channel that `name` refers to, derived from two others if necessary."""
        found = self._match_name(name) or self._match_derivation(name, parse(name))
        if found is None:
            raise InputError(f"{self._name} has no channel {name!r}: {self._suggestions(name)}.")
        return found

    def pair(self, first: str, second: str) -> Signal | None:
        """Electrode `first` minus `second`: as stored, negated, or from two referential channels.

        None if an electrode is missing; an error if both are there but cannot be subtracted.
        """
        first, second = (self._aliases.get(name, name) for name in (first, second))
        asked = f"{first}-{second}"
        if stored := self._single_match(asked, self._channels_of(first, [second])):
            return stored
        if reverse := self._single_match(asked, self._channels_of(second, [first])):
            return weighted_sum(f"{first}-{self._parsed[reverse].label}", [(-1.0, reverse)])
        return None if first == second else self._difference(first, second)

    def _match_name(self, name: str) -> Signal | None:
        """The channel with exactly this name, or else with this name in another letter case."""
        exact = [signal for signal in self._parsed if signal.name == name]
        folded = name.strip().casefold()
        loose = [signal for signal in self._parsed if signal.name.strip().casefold() == folded]
        return self._single_match(name, exact or loose)

    def _match_derivation(self, name: str, requested: Derivation) -> Signal | None:
        """The channel with the same electrode and reference, however its name is spelled."""
        if requested.reference not in REFERENCES:
            return self.pair(requested.electrode, requested.reference)
        electrode = self._aliases.get(requested.electrode, requested.electrode)
        has_explicit_reference = not name.upper().rstrip(". ").endswith(requested.label.upper())
        same_reference = (
            self._channels_of(electrode, [requested.reference]) if has_explicit_reference else []
        )
        found = self._single_match(name, same_reference or self._channels_of(electrode, REFERENCES))
        if found and requested.reference and not same_reference:
            warn(f"{self._name} has no {name!r}: {found.name} is used, with its own reference.")
        return found

    def _difference(self, first: str, second: str) -> Signal | None:
        """Derive a bipolar channel from two channels with the same reference, rate and unit."""
        pairs = [(a, b) for a in self._channels_of(first) for b in self._channels_of(second)]
        compatible = [pair for pair in pairs if not self._mismatch(*pair)]
        if not compatible:
            referential = [p for p in pairs if self._parsed[p[0]].reference in REFERENCES]
            for a, b in referential:
                raise InputError(
                    f"{self._name} cannot give {first}-{second}, as {a.name} and {b.name} differ "
                    f"in {self._mismatch(a, b)}: pick two channels that share it."
                )
            return None
        # Whichever reference the two share, it cancels.
        a, b = max(compatible, key=self._in_use.issuperset)
        name = f"{self._parsed[a].label}-{self._parsed[b].label}"
        return weighted_sum(name, [(1.0, a), (-1.0, b)])

    def _mismatch(self, a: Signal, b: Signal) -> str | None:
        """The property that prevents subtracting `b` from `a`, or None if there is none."""
        references = {self._parsed[a].reference, self._parsed[b].reference}
        # Each Laplacian channel has a reference of its own, which would not cancel.
        if len(references) > 1 or "LAP" in references:
            return "reference"
        if (a.sfreq, a.n_samples) != (b.sfreq, b.n_samples):
            return "sampling rate"
        return None if a.unit == b.unit else "unit"

    def _channels_of(self, electrode: str, references: Sequence[str] | None = None) -> list[Signal]:
        """The channels that record `electrode` against one of `references`; by default, any."""
        return [
            signal
            for signal, derivation in self._parsed.items()
            if derivation.electrode == electrode
            and (references is None or derivation.reference in references)
        ]

    def _single_match(self, name: str, matches: list[Signal]) -> Signal | None:
        """The one match, preferring channels in use. None if there is none; an error if several."""
        matches = [signal for signal in matches if signal in self._in_use] or matches
        if len(matches) > 1:
            raise InputError(
                f"{self._name} has several channels that {name!r} could mean: "
                f"choose from {listed([signal.name for signal in matches])}."
            )
        return matches[0] if matches else None

    def _suggestions(self, name: str) -> str:
        """The end of the message for an unknown name: all channels, and the most similar ones."""
        names = [signal.name for signal in self._parsed]
        requested = parse(name).modern()
        wanted = set(requested[:2]).difference(REFERENCES)
        similar = [
            s.name for s, parsed in self._parsed.items() if wanted & set(parsed.modern()[:2])
        ]
        keys = {"-".join(filter(None, parsed[:2])): s.name for s, parsed in self._parsed.items()}
        similar += [
            keys[key] for key in get_close_matches("-".join(filter(None, requested[:2])), keys)
        ]
        nearest = f" (nearest: {', '.join(list(dict.fromkeys(similar))[:5])})" if similar else ""
        return f"choose from {listed(names)}{nearest}"


def _may_be_brain(signal: Signal) -> bool:
    if signal.kind:
        return signal.kind == BRAIN
    return is_brain_name(signal.name) and not is_other_quantity(signal.unit)
