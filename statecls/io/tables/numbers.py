"""Numbers in tables, with a decimal point or comma and with or without thousands marks."""

import re
from collections.abc import Iterable

from statecls.errors import InputError

_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""Such as 1,234: a little over one, or over a thousand."""

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,2})?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'\u2019\s])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?"
)


class NumberStyle:
    """How one table writes its numbers, learnt from the `cells` that can be read only one way.

    Where none of them has a decimal mark, the mark that goes with the `delimiter` is assumed:
    a comma with semicolons, else a point.
    """

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._decimal_marks: set[str] = set()
        self._thousands_marks: set[str] = set()
        for cell in cells:
            if _TWO_WAYS.fullmatch(cell):
                continue
            if grouped := _GROUPED.fullmatch(cell):
                self._thousands_marks.add(grouped["group"])
                cell = cell.replace(grouped["group"], "")
            if _PLAIN.fullmatch(cell):
                self._decimal_marks |= set(cell) & set(".,")
        self._decimal_marks = self._decimal_marks or {"," if delimiter == ";" else "."}

    def parse(self, cell: str, name: str, cure: str = "give it in seconds") -> float:
        """The value of `cell`, which an error calls `name`. `cure` is for what is no number."""
        if _TWO_WAYS.fullmatch(cell):
            mark = cell[-4]
            if mark in self._thousands_marks and mark not in self._decimal_marks:
                return float(cell.replace(mark, ""))
            if self._decimal_marks != {mark} or mark in self._thousands_marks:
                raise InputError(
                    f"In the {name} {cell!r}, {mark!r} may mark decimals or thousands: "
                    f"write {cell.replace(mark, '.')}0 or {cell.replace(mark, '')}."
                )
        elif grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped["group"], "")
        if not _PLAIN.fullmatch(cell):
            raise InputError(f"The {name} {cell!r} is not a number: {cure}.")
        return float(cell.replace(",", "."))
