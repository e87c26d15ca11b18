"""Channel positions, from a table of electrodes, a grid's shape or standard scalp names."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from statecls._core.channel_names import (
    MODERN_NAMES,
    bipolar_flags,
    leads,
    parse,
    parse_all,
    scalp_electrodes,
)
from statecls._core.grids import fit_grid
from statecls._core.picking import listed
from statecls._core.types import PathLike
from statecls.errors import InputError, warn
from statecls.io.paths import input_file
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import find_table, keep_columns
from statecls.montages import electrode_positions

Positions: TypeAlias = dict[str, tuple[float, ...]]
PositionSource: TypeAlias = Mapping[str, Sequence[float]] | PathLike | None

_AXES = ("x", "y", "z")
_UNIT_SUFFIXES = [
    form.format(unit)
    for unit in ("mm", "cm", "m")
    for form in ("_{}", "_({})", "({})", "_[{}]", "[{}]")
]
_SYNONYMS = {
    "name": ["channel", "electrode", "contact", "label", "channel_name", "electrode_name"],
    **{axis: [axis + unit for unit in _UNIT_SUFFIXES] for axis in _AXES},
}
_MISSING = ("", "n/a", "#n/a", "na", "nan", "null", "-")
_SHAPE = re.compile(r"\s*([1-9]\d{0,2})\s*[x×]\s*([1-9]\d{0,2})\s*", re.IGNORECASE)

_GRID_PITCH_MM = 10.0
"""The distance assumed between neighbouring contacts of a grid."""

_ALIASES = MODERN_NAMES | {new: old for old, new in MODERN_NAMES.items()}


def read_positions(path: PathLike) -> Positions:
    """Read electrode coordinates from a table, such as a BIDS `electrodes.tsv`.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx table with the columns `name`, `x`, `y` and optionally `z`, all in the
        same unit of length.

    Returns
    -------
    dict
        `(x, y)` or `(x, y, z)` for each electrode, in the table's unit. Rows without any coordinate
        are left out.
    """
    found = find_table(input_file(path), ["name", "x", "y"], _SYNONYMS)
    table = keep_columns(found, ["name", *_AXES])
    known = {a for row in table.rows for a in _AXES if row.cells[a].casefold() not in _MISSING}
    axes = _AXES if "z" in known else _AXES[:2]
    style = NumberStyle((row.cells[a] for row in table.rows for a in axes), table.delimiter)
    positions: Positions = {}
    problems = []
    for line, cells, fault in table.rows:
        name = cells["name"]
        if not fault and all(cells[axis].casefold() in _MISSING for axis in axes):
            continue
        try:
            if fault or not name:
                raise InputError(fault or "It has no name: give the electrode's.")
            point = tuple(_coordinate(style, cells[axis], axis) for axis in axes)
            if positions.setdefault(name, point) != point:
                raise InputError(f"{name!r} has a second position: keep one.")
        except InputError as error:
            problems.append((line, str(error)))
    table.raise_problems(problems)
    if not positions:
        raise InputError(f"{path} holds no coordinates: give x and y for each electrode.")
    return positions


def channel_positions(channels: Sequence[str], source: PositionSource = None) -> Positions:
    """The position of each channel that has one. A bipolar channel lies midway between its two.

    Parameters
    ----------
    channels
        The names of the channels.
    source
        A table for `read_positions`, or its result; names are matched as by `Recording.pick`. Or a
        grid's rows and columns, such as `"8x8"`, for contacts that are numbered row by row and
        taken to lie 10 mm apart. By default, scalp names on a standard head, in millimetres.
    """
    if source is None:
        standard = electrode_positions(channels)
        return {name: tuple(1000 * value for value in place) for name, place in standard.items()}
    if isinstance(source, Mapping):
        given = _checked_positions(source)
    elif shape := _SHAPE.fullmatch(str(source)):
        given = _grid_positions(channels, int(shape[1]), int(shape[2]))
    else:
        given = read_positions(source)
    matched = _match_channels(channels, given)
    if given and not matched:
        raise InputError(
            f"The positions are of {listed(list(given))}, but the channels are "
            f"{listed(channels)}: name them alike."
        )
    if given and (missing := [name for name in channels if name not in matched]):
        warn(f"Left out of distances and maps, without a position: {listed(missing)}.")
    return matched


def is_grid_shape(text: str) -> bool:
    """Whether `text` is a grid's shape, such as `8x8`, rather than the name of a file."""
    return bool(_SHAPE.fullmatch(text))


def _coordinate(style: NumberStyle, cell: str, axis: str) -> float:
    return style.parse(cell.replace("\N{MINUS SIGN}", "-"), axis, "give it without a unit")


def _checked_positions(positions: Mapping[str, Sequence[float]]) -> Positions:
    try:
        points = np.array(list(positions.values()), dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if positions and not (points.shape[1:] in ((2,), (3,)) and np.isfinite(points).all()):
        raise InputError("These positions cannot be used: give every name (x, y), or (x, y, z).")
    return dict(zip(map(str, positions), map(tuple, points.tolist()), strict=True))


def _grid_positions(channels: Sequence[str], rows: int, columns: int) -> Positions:
    """Positions for the one lead that fills the grid, or ends in its last row. Row 1 is on top."""
    fit = fit_grid(leads(map(parse, channels)), rows, columns)
    if len(fit.first_numbers) != 1:
        raise InputError(
            f"{rows}x{columns} fits {'several' if fit.first_numbers else 'none'} of the numbered "
            f"leads ({fit.lead_sizes or 'there is none'}): give the shape of one, or a table of "
            "positions."
        )
    ((lead, first),) = fit.first_numbers.items()
    return {
        f"{lead}{first + i}": (
            _GRID_PITCH_MM * (i % columns),
            _GRID_PITCH_MM * -(i // columns),
        )
        for i in range(rows * columns)
    }


def _match_channels(channels: Sequence[str], given: Positions) -> Positions:
    """Find each channel in `given`, however the two spell its name."""
    derivations = parse_all(channels)
    scalp = scalp_electrodes(derivations)
    by_key: dict[tuple[str, ...], list[str]] = {}
    rows = [parse(name) for name in given]
    for name, row, is_pair in zip(given, rows, bipolar_flags(rows), strict=True):
        # The key is the electrode, and for a bipolar name also its reference.
        by_key.setdefault(row[: 1 + is_pair], []).append(name)

    def find(*key: str) -> tuple[float, ...] | None:
        renamed = tuple(_ALIASES.get(end, end) if end in scalp else end for end in key)
        names = by_key.get(key) or by_key.get(renamed, [])
        if len({given[name] for name in names}) > 1:
            raise InputError(f"The positions {listed(names)} are of one electrode: keep one.")
        return given[names[0]] if names else None

    matched = {}
    for name, channel, is_pair in zip(
        channels, derivations, bipolar_flags(derivations), strict=True
    ):
        ends = channel[: 1 + is_pair]
        if position := given.get(name) or find(*ends):
            matched[name] = position
        elif len(points := [point for end in ends if (point := find(end))]) == 2:
            matched[name] = tuple(np.mean(points, axis=0).tolist())
    return matched
