"""Montages (re-referencing), and the standard positions of scalp electrodes."""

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
    parse_all,
    scalp_electrodes,
)
from statecls._core.grids import fit_grid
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
"""The five front-to-back chains of the longitudinal bipolar ("double banana") montage."""

_DOUBLE_BANANA = [pair for chain in _CHAINS for pair in pairwise(chain.split())]

_MIN_PAIRS = 8
"""Pairs that make a usable double banana, as in the reduced montages of intensive care."""

_MONTAGE = re.compile(r"(bipolar|laplacian)(?:\W+([1-9]\d{0,3}) *[x×] *([1-9]\d{0,3}))?|average")

_Shape = tuple[int, int]
_Position = tuple[float, float, float]


def apply_montage(recording: Recording, montage: str) -> Recording:
    """Re-reference the channels in use. No samples are read until they are needed.

    Parameters
    ----------
    recording
        A recording whose channels share a reference. One that is already bipolar is returned
        unchanged for `"bipolar"`, with a warning, and refused for the other montages.
    montage
        `"bipolar"`: the longitudinal double banana for 10-20 names, and each numbered contact minus
        the next. With a grid's shape, as in `"bipolar:8x8"`, no pair joins two rows.

        `"average"`: each channel minus the mean of all.

        `"laplacian:4x8"`: on a grid of 4 rows with 8 consecutively numbered contacts each, every
        contact minus the mean of its up to four neighbours.

    Returns
    -------
    Recording
        A copy with the new channels, named like `Fp1-F7`, `Fp1-AVG` or `G1-LAP`.

    Examples
    --------
    >>> import numpy as np
    >>> from statecls import Recording
    >>> from statecls.montages import apply_montage
    >>> depth = Recording(np.zeros((3, 256)), 256, channels=["LA1", "LA2", "LA3"])
    >>> apply_montage(depth, "bipolar").channels
    ['LA1-LA2', 'LA2-LA3']
    """
    kind, shape = parse_montage(montage)
    if np.mean(bipolar_flags(parse_all(recording.channels))) > 0.5:
        if kind != "bipolar":
            raise InputError(
                f"{_name(recording)} is bipolar, and the {kind} montage needs a common "
                "reference: leave the montage out."
            )
        warn(f"{_name(recording)} is bipolar already: its channels are kept as they are.")
        return recording
    result = copy(recording)
    if kind == "bipolar":
        result.signals = tuple(_bipolar(recording, shape))
        return result
    rereferenced = _laplacian(recording, shape) if shape else _average(recording)
    result.signals = tuple(rereferenced.values())
    # A name that is picked later must lead to the re-referenced channel, not to its source.
    result.available = tuple(rereferenced.get(signal, signal) for signal in recording.available)
    return result


def longitudinal_pairs(recording: Recording) -> Recording | None:
    """The recording in the double banana, as far as its channels in use allow.

    None if that gives fewer than eight pairs, and also fewer than half as many pairs as there are
    channels.
    """
    finder, pairs = Finder(_name(recording), recording.signals), []
    scalp = scalp_electrodes(parse_all(recording.channels))
    modern = {MODERN_NAMES.get(name, name) for name in scalp}
    for first, second in filter(modern.issuperset, _DOUBLE_BANANA):
        with suppress(InputError):
            pairs.append(finder.pair(first, second))
    result = copy(recording)
    result.signals = tuple(pair for pair in pairs if pair is not None)
    return result if len(result.signals) >= min(_MIN_PAIRS, len(recording.signals) / 2) else None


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
    """Look up where scalp channels lie on MNE's standard head.

    Parameters
    ----------
    names
        Channel names. A bipolar channel is placed midway between its two electrodes.

    Returns
    -------
    dict
        `(x, y, z)` in metres for each scalp channel: x to the right, y to the front and z upwards.
        Other channels are left out, including intracranial contacts that are named like scalp
        electrodes.

    Examples
    --------
    >>> from statecls.montages import electrode_positions
    >>> list(electrode_positions(["Cz", "Fp1-F7", "ECG"]))
    ['Cz', 'Fp1-F7']
    """
    names = [names] if isinstance(names, str) else list(names)
    parsed = dict(zip(names, parse_all(names), strict=True))
    derivations = list(parsed.values())
    contacts = {f"{lead}{n}" for lead, numbers in leads(derivations).items() for n in numbers}
    known, positions = _standard_positions(), {}
    for (name, derivation), is_pair in zip(parsed.items(), bipolar_flags(derivations), strict=True):
        # The electrode, and for a bipolar channel also its reference.
        ends = derivation.modern()[: 1 + is_pair]
        if contacts.isdisjoint(derivation[: 1 + is_pair]) and all(end in known for end in ends):
            x, y, z = np.mean([known[end] for end in ends], axis=0).tolist()
            positions[name] = (x, y, z)
    return positions


@cache
def _standard_positions() -> dict[str, _Position]:
    from mne.channels import get_builtin_montages, make_standard_montage

    # The name of this montage depends on the version of MNE.
    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"
    positions = make_standard_montage(name).get_positions()["ch_pos"]
    return {electrode.upper(): tuple(position) for electrode, position in positions.items()}


def _bipolar(recording: Recording, shape: _Shape | None) -> list[Signal]:
    """The bipolar channels that can be derived. Warns of the pairs that cannot."""
    finder, signals, missing = Finder(_name(recording), recording.signals), [], []
    for first, second in _bipolar_pairs(recording, shape):
        signal = None
        with suppress(InputError):
            signal = finder.pair(first, second)
        if signal is None:
            missing.append(f"{first}-{second}")
        else:
            signals.append(signal)
    if not signals:
        raise InputError(
            f"{_name(recording)} has no neighbouring electrodes with the same reference, rate and "
            f"unit among {listed(recording.channels)}: pick pairs by name, such as 'C3-C4'."
        )
    if missing:
        warn(
            f"{_name(recording)}: the bipolar montage lacks {listed(missing)}, whose electrodes "
            "are not in use or differ in reference, rate or unit."
        )
    return signals


def _bipolar_pairs(recording: Recording, shape: _Shape | None) -> list[tuple[str, str]]:
    """The electrode pairs of the bipolar montage.

    The double banana comes first, if any of its pairs is present. Each lead's pairs follow, in the
    file's order.
    """
    derivations = parse_all(recording.channels)
    scalp = scalp_electrodes(derivations)
    on_scalp = {
        derivation.modern().electrode for derivation in derivations if derivation[0] in scalp
    }
    pairs = [*_DOUBLE_BANANA] if any(map(on_scalp.issuperset, _DOUBLE_BANANA)) else []
    numbered = leads(parse_all(s.name for s in (*recording.signals, *recording.available)))
    grids = _grids(recording, shape) if shape else {}
    # Next to scalp electrodes, one or two numbered channels are spare inputs, not a lead.
    min_contacts = 3 if pairs else 2
    for lead, contacts in _contacts(recording).items():
        if len(numbered.get(lead, ())) < min_contacts:
            continue
        for number in sorted(contacts)[:-1]:
            ends_grid_row = shape and lead in grids and (number + 1 - grids[lead]) % shape[1] == 0
            if not ends_grid_row:
                pairs.append((f"{lead}{number}", f"{lead}{number + 1}"))
    return pairs


def _average(recording: Recording) -> dict[Signal, Signal]:
    """Map each channel in use to itself minus the mean of all."""
    if len(recording.signals) < 2:
        raise InputError(
            f"{_name(recording)} has one channel in use, which is its own average: "
            "leave the montage out, or use more channels."
        )
    _check_compatible(recording, recording.signals)
    mean = mean_signal(recording.signals)
    labels = [derivation.label for derivation in parse_all(recording.channels)]
    stems = labels if len(set(labels)) == len(labels) else recording.channels
    return {
        signal: weighted_sum(f"{stem}-AVG", [(1.0, signal), (-1.0, mean)])
        for stem, signal in zip(stems, recording.signals, strict=True)
    }


def _laplacian(recording: Recording, shape: _Shape) -> dict[Signal, Signal]:
    """Map each grid contact to itself minus the mean of its neighbours in the row and column."""
    rereferenced, contacts = {}, _contacts(recording)
    for lead, first in _grids(recording, shape).items():
        grid = {divmod(n - first, shape[1]): signal for n, signal in contacts[lead].items()}
        _check_compatible(recording, list(grid.values()))
        for (row, column), signal in grid.items():
            adjacent = [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]
            if neighbours := [grid[cell] for cell in adjacent if cell in grid]:
                terms = [(1.0, signal), *((-1 / len(neighbours), other) for other in neighbours)]
                rereferenced[signal] = weighted_sum(f"{parse(signal.name).label}-LAP", terms)
    if not rereferenced:
        raise InputError(
            f"{_name(recording)} has no two neighbouring contacts in use: use more channels."
        )
    if left_out := [signal.name for signal in recording.signals if signal not in rereferenced]:
        warn(f"{_name(recording)}: left out, without a neighbour on the grid: {listed(left_out)}.")
    return rereferenced


def _contacts(recording: Recording) -> dict[str, dict[int, Signal]]:
    """The numbered channels in use, by lead and number."""
    found: dict[str, dict[int, Signal]] = {}
    for signal in recording.signals:
        if numbered := contact(parse(signal.name).electrode):
            found.setdefault(numbered[0], {}).setdefault(numbered[1], signal)
    return found


def _grids(recording: Recording, shape: _Shape) -> dict[str, int]:
    """The leads that are grids of this shape, and the number (0 or 1) of each one's first contact.

    If no lead has exactly that many contacts, a single lead that ends within the last row is
    accepted.
    """
    numbered = leads(parse_all(s.name for s in (*recording.signals, *recording.available)))
    in_use = {lead: numbered[lead] for lead in _contacts(recording) if lead in numbered}
    fit = fit_grid(in_use, *shape)
    if not fit.is_exact and len(fit.first_numbers) != 1:
        raise InputError(
            f"{_name(recording)} has no grid of {shape[0] * shape[1]} numbered contacts: give the "
            f"rows and columns of one that it has. Its leads are: {fit.lead_sizes or 'none'}."
        )
    return fit.first_numbers


def _check_compatible(recording: Recording, signals: Sequence[Signal]) -> None:
    """Refuse signals that differ in reference, sampling rate or unit."""
    parsed = zip(signals, parse_all(signal.name for signal in signals), strict=True)
    properties = [(name.reference, (s.sfreq, s.n_samples), s.unit) for s, name in parsed]
    for signal, own in zip(signals, properties, strict=True):
        for what, a, b in zip(
            ("reference", "sampling rate", "unit"), properties[0], own, strict=True
        ):
            if a != b:
                raise InputError(
                    f"{_name(recording)}: {signals[0].name} and {signal.name} differ in {what}: "
                    "pick channels that share it before the montage."
                )


def _name(recording: Recording) -> str:
    return recording.name or "The recording"
