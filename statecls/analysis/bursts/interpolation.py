"""The value of a covariate, such as temperature or dose, between the rows of its table."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_choice
from statecls._core.types import Array
from statecls.errors import InputError

INTERPOLATIONS = ("auto", "linear", "step")

# Names of a dose or an infusion rate, such as "propofol dose" or "mg/kg/h".
_DOSE_NAME = re.compile(
    r"dos(e|age|is)|infusion|pump|target|([mµμu]g|mcg|ml)[ /_]+(kg|h|min)", re.I
)


def resolve_interpolation(covariate: pd.Series, interpolation: str = "auto") -> str:
    """Replace `"auto"` by `"step"` if the covariate is named like a dose, and else `"linear"`."""
    check_choice("interpolation", interpolation, INTERPOLATIONS)
    if interpolation != "auto":
        return interpolation
    return "step" if _DOSE_NAME.search(str(covariate.name)) else "linear"


def covariate_at(covariate: pd.Series, times: ArrayLike, interpolation: str = "auto") -> Array:
    """Interpolate a covariate. Nothing is extrapolated.

    Parameters
    ----------
    covariate
        Values indexed by seconds.
    times
        The times at which values are wanted, in seconds.
    interpolation
        `"linear"` joins the rows by straight lines, and `"step"` holds each value until the next
        row. `"auto"` chooses by the covariate's name.

    Returns
    -------
    numpy.ndarray
        A value for each time; NaN before the first row and after the last.
    """
    if not isinstance(covariate, pd.Series) or covariate.index.dtype.kind not in "iuf":
        raise InputError("A covariate must be a Series indexed by seconds: see read_covariate.")
    times = np.asarray(times, dtype=float)
    rows = covariate.dropna().sort_index(kind="stable")
    if rows.empty:
        return np.full(times.shape, np.nan)
    row_times, row_values = rows.index.to_numpy(float), rows.to_numpy(float)
    if resolve_interpolation(covariate, interpolation) == "step":
        values = row_values[np.searchsorted(row_times, times, side="right") - 1]
    else:
        values = np.interp(times, row_times, row_values)
    return np.where((times >= row_times[0]) & (times <= row_times[-1]), values, np.nan)
