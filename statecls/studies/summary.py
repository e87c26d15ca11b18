"""The table that compares each of a paper's findings with the result for this cohort."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd

Row: TypeAlias = tuple[str, str, float, float, int, str]
"""The finding, the paper's result, this cohort's value, its p-value, the sample size, and what
the sample size counts (such as "patients")."""

_COLUMNS = ["finding", "paper", "value", "p", "n", "of"]


def summarise(rows: Mapping[str, Row]) -> tuple[pd.DataFrame, dict[str, float]]:
    """The summary table, and the values that are not NaN as metrics, under their rows' keys."""
    table = pd.DataFrame.from_dict(dict(rows), orient="index", columns=_COLUMNS)
    return table.reset_index(drop=True), table["value"].dropna().to_dict()
