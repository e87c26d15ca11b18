"""Numbers in tables, with a decimal point or comma and with or without thousands marks."""

import re
from collections.abc import Iterable

from statecls.errors import InputError

_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234, in which the mark may separate decimals or thousands."""

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,2})?")
"""A number without thousands marks."""

_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'\u2019\s])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?"
)
"""A number with thousands marks, such as 1,234.5 or 1 234,5."""


class NumberStyle:
    """The decimal and thousands marks of one table, learnt from its unambiguous `cells`.

    If none of them has a decimal mark, it follows from the `delimiter`: a comma if that is a
    semicolon, and otherwise a point.
    """

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._decimal_marks: set[str] = set()
        self._thousands_marks: set[str] = set()
        for cell in cells:
            if _AMBIGUOUS.fullmatch(cell):
                continue
            if grouped := _GROUPED.fullmatch(cell):
                self._thousands_marks.add(grouped["group"])
                cell = cell.replace(grouped["group"], "")
            if _PLAIN.fullmatch(cell):
                self._decimal_marks |= set(cell) & set(".,")
        self._decimal_marks = self._decimal_marks or {"," if delimiter == ";" else "."}

    def parse(self, cell: str, name: str, advice: str = "give it in seconds") -> float:
        """The value of `cell`. An error calls the cell `name`, and ends with `advice`."""
        if _AMBIGUOUS.fullmatch(cell):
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
            raise InputError(f"The {name} {cell!r} is not a number: {advice}.")
        return float(cell.replace(",", "."))
