"""Re-referencing that reads nothing until asked, and where scalp electrodes sit."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import copy
from functools import cache
from itertools import pairwise

import numpy as np

from statecls._core.channel_names import (
    MODERN_NAMES,
    bipolar_flags,
    contact,
    leads,
    parse,
    scalp_electrodes,
)
from statecls._core.picking import Finder, listed
from statecls._core.recording import Recording
from statecls._core.signals import Signal, mean_signal, weighted_sum
from statecls.errors import InputError, warn

__all__ = ["apply_montage", "electrode_positions"]

_CHAINS = (
    "FP1 F7 T7 P7 O1",
    "FP1 F3 C3 P3 O1",
    "FP2 F4 C4 P4 O2",
    "FP2 F8 T8 P8 O2",
    "FZ CZ PZ",
)
_DOUBLE_BANANA = [pair for chain in _CHAINS for pair in pairwise(chain.split())]
_ENOUGH_PAIRS = 8  # As in the reduced montages of intensive care.
_MONTAGE = re.compile(r"(bipolar|laplacian)(?:\W+([1-9]\d{0,3}) *[x×] *([1-9]\d{0,3}))?|average")

_Shape = tuple[int, int]
_Position = tuple[float, float, float]


def apply_montage(recording: Recording, montage: str) -> Recording:
    """The recording with its channels in use re-referenced. No sample is read yet.

    Parameters
    ----------
    montage
        `"bipolar"`: the longitudinal double banana for 10-20 names, and each numbered contact
        minus the next. With a grid's shape, as in `"bipolar:8x8"`, no pair joins two rows.
        `"average"`: each channel minus the mean of all.
        `"laplacian:4x8"`: on a grid of 4 rows with 8 consecutive numbers each, every contact
        minus the mean of the up to four next to it.
    """
    kind, shape = parse_montage(montage)
    if np.mean(bipolar_flags([parse(name) for name in recording.channels])) > 0.5:
        if kind != "bipolar":
            raise InputError(
                f"{_title(recording)} is bipolar, and the {kind} montage needs a common "
                "reference: leave the montage out."
            )
        warn(f"{_title(recording)} is bipolar already: its channels are kept as they are.")
        return recording
    result = copy(recording)
    if kind == "bipolar":
        result.signals = tuple(_bipolar(recording, shape))
        return result
    replaced = _laplacian(recording, shape) if shape else _average(recording)
    result.signals = tuple(replaced.values())
    # A name that is picked later must lead to the re-referenced channel, not to its source.
    result.available = tuple(replaced.get(signal, signal) for signal in recording.available)
    return result


def longitudinal_pairs(recording: Recording) -> Recording | None:
    """The recording as those pairs of the double banana that its channels in use give.

    None unless they are eight or more, or at least half as many as the channels.
    """
    finder, pairs = Finder(_title(recording), recording.signals), []
    scalp = scalp_electrodes([parse(name) for name in recording.channels])
    modern = {MODERN_NAMES.get(name, name) for name in scalp}
    for first, second in filter(modern.issuperset, _DOUBLE_BANANA):
        with suppress(InputError):
            pairs.append(finder.pair(first, second))
    result = copy(recording)
    result.signals = tuple(pair for pair in pairs if pair is not None)
    return result if len(result.signals) >= min(_ENOUGH_PAIRS, len(recording.signals) / 2) else None


def parse_montage(montage: str) -> tuple[str, _Shape | None]:
    """A montage's kind and, if given, the rows and columns of its grid."""
    match = _MONTAGE.fullmatch(str(montage).strip().lower())
    if not match:
        raise InputError(
            f"The montage {montage!r} is unknown: use 'bipolar', 'average', or 'laplacian:8x8' "
            "with your grid's rows and columns."
        )
    if match[0] == "laplacian":
        raise InputError(
            "The Laplacian montage needs the grid's rows and columns: write it as 'laplacian:8x8'."
        )
    return match[1] or match[0], (int(match[2]), int(match[3])) if match[2] else None


def electrode_positions(names: Iterable[str]) -> dict[str, _Position]:
    """Where each scalp channel sits on MNE's standard head; a bipolar one, midway between its two.

    Positions are metres to the right, front and top. Other channels are left out, among them
    intracranial contacts that are named like scalp electrodes.
    """
    parsed = {name: parse(name) for name in ([names] if isinstance(names, str) else names)}
    derivations = list(parsed.values())
    contacts = {f"{lead}{n}" for lead, numbers in leads(derivations).items() for n in numbers}
    known, positions = _standard_positions(), {}
    for (name, derivation), is_pair in zip(parsed.items(), bipolar_flags(derivations), strict=True):
        ends = derivation.modern()[: 1 + is_pair]
        if contacts.isdisjoint(derivation[: 1 + is_pair]) and all(end in known for end in ends):
            x, y, z = np.mean([known[end] for end in ends], axis=0).tolist()
            positions[name] = (x, y, z)
    return positions


@cache
def _standard_positions() -> dict[str, _Position]:
    from mne.channels import get_builtin_montages, make_standard_montage

    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"
    positions = make_standard_montage(name).get_positions()["ch_pos"]
    return {electrode.upper(): tuple(position) for electrode, position in positions.items()}


def _bipolar(recording: Recording, shape: _Shape | None) -> list[Signal]:
    finder, signals, missing = Finder(_title(recording), recording.signals), [], []
    for first, second in _neighbours(recording, shape):
        signal = None
        with suppress(InputError):
            signal = finder.pair(first, second)
        if signal is None:
            missing.append(f"{first}-{second}")
        else:
            signals.append(signal)
    if not signals:
        raise InputError(
            f"{_title(recording)} has no neighbouring electrodes with the same reference, rate and "
            f"unit among {listed(recording.channels)}: pick pairs by name, such as 'C3-C4'."
        )
    if missing:
        warn(
            f"{_title(recording)}: the bipolar montage lacks {listed(missing)}, whose electrodes "
            "are not in use or differ in reference, rate or unit."
        )
    return signals


def _neighbours(recording: Recording, shape: _Shape | None) -> list[tuple[str, str]]:
    """The double banana if there is any of it, then each lead's pairs, in the file's order."""
    derivations = [parse(name) for name in recording.channels]
    scalp = scalp_electrodes(derivations)
    on_scalp = {
        derivation.modern().electrode for derivation in derivations if derivation[0] in scalp
    }
    pairs = [*_DOUBLE_BANANA] if any(map(on_scalp.issuperset, _DOUBLE_BANANA)) else []
    numbered = leads([parse(signal.name) for signal in (*recording.signals, *recording.available)])
    grids = _grids(recording, shape) if shape else {}
    # Beside a cap, one or two numbered inputs are spare ones.
    fewest = 3 if pairs else 2
    for lead, contacts in _contacts(recording).items():
        if len(numbered.get(lead, ())) >= fewest:
            pairs += [
                (f"{lead}{n}", f"{lead}{n + 1}")
                for n in sorted(contacts)[:-1]
                if not (shape and lead in grids and (n + 1 - grids[lead]) % shape[1] == 0)
            ]
    return pairs


def _average(recording: Recording) -> dict[Signal, Signal]:
    if len(recording.signals) < 2:
        raise InputError(
            f"{_title(recording)} has one channel in use, which is its own average: "
            "leave the montage out, or use more channels."
        )
    _check_alike(recording, recording.signals)
    mean = mean_signal(recording.signals)
    labels = [parse(name).label for name in recording.channels]
    stems = labels if len(set(labels)) == len(labels) else recording.channels
    return {
        signal: weighted_sum(f"{stem}-AVG", [(1.0, signal), (-1.0, mean)])
        for stem, signal in zip(stems, recording.signals, strict=True)
    }


def _laplacian(recording: Recording, shape: _Shape) -> dict[Signal, Signal]:
    replaced, contacts = {}, _contacts(recording)
    for lead, first in _grids(recording, shape).items():
        grid = {divmod(n - first, shape[1]): signal for n, signal in contacts[lead].items()}
        _check_alike(recording, list(grid.values()))
        for (row, column), signal in grid.items():
            beside = [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]
            if around := [grid[place] for place in beside if place in grid]:
                terms = [(1.0, signal), *((-1 / len(around), other) for other in around)]
                replaced[signal] = weighted_sum(f"{parse(signal.name).label}-LAP", terms)
    if not replaced:
        raise InputError(
            f"{_title(recording)} has no two neighbouring contacts in use: use more channels."
        )
    if left := [signal.name for signal in recording.signals if signal not in replaced]:
        warn(f"{_title(recording)}: left out, without a neighbour on the grid: {listed(left)}.")
    return replaced


def _contacts(recording: Recording) -> dict[str, dict[int, Signal]]:
    """The numbered channels in use, by lead and number."""
    found: dict[str, dict[int, Signal]] = {}
    for signal in recording.signals:
        if numbered := contact(parse(signal.name).electrode):
            found.setdefault(numbered[0], {}).setdefault(numbered[1], signal)
    return found


def _grids(recording: Recording, shape: _Shape) -> dict[str, int]:
    """The leads of this shape, and the number (0 or 1) at which each starts.

    Failing a lead that ends on the last contact, a single one that ends in the last row counts.
    """
    numbered = leads([parse(signal.name) for signal in (*recording.signals, *recording.available)])
    firsts = {lead: min(1, *numbered[lead]) for lead in _contacts(recording) if lead in numbered}
    sizes = {lead: max(numbered[lead]) + 1 - first for lead, first in firsts.items()}
    rows, columns = shape
    whole = [lead for lead, size in sizes.items() if size == rows * columns]
    nearly = [lead for lead, size in sizes.items() if 0 < rows * columns - size < columns]
    if not whole and len(nearly) != 1:
        found = listed([f"{lead or 'unnamed'} ({size})" for lead, size in sizes.items()])
        raise InputError(
            f"{_title(recording)} has no grid of {rows * columns} numbered contacts: give the rows "
            f"and columns of one that it has. Its leads are: {found or 'none'}."
        )
    return {lead: firsts[lead] for lead in whole or nearly}


def _check_alike(recording: Recording, signals: Sequence[Signal]) -> None:
    traits = [(parse(s.name).reference, (s.sfreq, s.n_samples), s.unit) for s in signals]
    for signal, own in zip(signals, traits, strict=True):
        for what, a, b in zip(("reference", "sampling rate", "unit"), traits[0], own, strict=True):
            if a != b:
                raise InputError(
                    f"{_title(recording)}: {signals[0].name} and {signal.name} differ in {what}: "
                    "pick channels that share it before the montage."
                )


def _title(recording: Recording) -> str:
    return recording.name or "The recording"
