"""The table that sets each of a paper's findings beside what was found here."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd

Row: TypeAlias = tuple[str, str, float, float, int, str]
"""A finding, the paper's figure, the value here, its p, and how many of what it rests on."""

_COLUMNS = ["finding", "paper", "value", "p", "n", "of"]


def summarise(rows: Mapping[str, Row]) -> tuple[pd.DataFrame, dict[str, float]]:
    """The table, and as metrics the values that are defined, under the keys of their rows."""
    table = pd.DataFrame.from_dict(dict(rows), orient="index", columns=_COLUMNS)
    return table.reset_index(drop=True), table["value"].dropna().to_dict()
