"""Which leads of numbered contacts form an electrode grid of a given shape."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from statecls._core.picking import listed


class GridFit(NamedTuple):
    """The leads that fit a grid.

    Attributes
    ----------
    first_numbers
        For each of them, the number of its first contact: 0 or 1.
    is_exact
        Whether they fill the grid. If not, they end within its last row.
    lead_sizes
        Every lead with its number of contacts, as text for a message.
    """

    first_numbers: dict[str, int]
    is_exact: bool
    lead_sizes: str


def fit_grid(numbers: Mapping[str, Collection[int]], rows: int, columns: int) -> GridFit:
    """From each lead's contact numbers, the leads that fill the grid, or else nearly do."""
    firsts = {lead: min(1, *own) for lead, own in numbers.items()}
    sizes = {lead: max(numbers[lead]) + 1 - first for lead, first in firsts.items()}
    exact = [lead for lead, size in sizes.items() if size == rows * columns]
    nearly = [lead for lead, size in sizes.items() if 0 < rows * columns - size < columns]
    described = listed([f"{lead or 'unnamed'} ({size})" for lead, size in sorted(sizes.items())])
    return GridFit({lead: firsts[lead] for lead in exact or nearly}, bool(exact), described)
