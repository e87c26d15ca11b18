"""95 % intervals for the headline scores, from resampling patients."""

import numpy as np
import pandas as pd

from statecls._core.types import Interval
from statecls.stats.patients import (
    mean_interval,
    median_interval,
    proportion_interval,
    rate_interval,
)

_DAY = 86400.0
_COUNTS = ["seizures", "seizures_found", "false_alarms", "scored_seconds"]


def score_intervals(recordings: pd.DataFrame, seizures: pd.DataFrame) -> dict[str, float]:
    """`<metric>_low` and `<metric>_high`, from the two tables of `Scores`; NaN if unknown."""
    intervals = kappa_interval(recordings) | detection_intervals(recordings) | _timing(seizures)
    return {
        f"{name}_{side}": float(limit)
        for name, limits in intervals.items()
        for side, limit in zip(("low", "high"), limits, strict=True)
    }


def kappa_interval(recordings: pd.DataFrame) -> dict[str, Interval]:
    """The limits of `mean_kappa`, from `Scores.recordings`."""
    # Kappa piles up below 1, so its shortfall is skewed as an error is.
    shortfall = 1 - recordings["kappa"].to_numpy()
    low, high = mean_interval(shortfall, pd.factorize(recordings["patient"])[0])
    return {"mean_kappa": (np.maximum(1 - high, -1), 1 - low)}


def detection_intervals(recordings: pd.DataFrame) -> dict[str, Interval]:
    """The limits of the event scores, from `Scores.recordings`."""
    totals = recordings.dropna(subset="seizures").groupby("patient")[_COUNTS].sum()
    seizures, found, false_alarms, seconds = totals.to_numpy(dtype=float).T
    # F1 = 2J / (1 + J), where J is the share of all labelled or false events that were found.
    low, high = (2 * j / (1 + j) for j in proportion_interval(found, seizures + false_alarms))
    return {
        "sensitivity": proportion_interval(found, seizures),
        "precision": proportion_interval(found, found + false_alarms),
        "f1": (low, high),
        "false_alarms_per_day": rate_interval(false_alarms, seconds / _DAY),
    }


def _timing(seizures: pd.DataFrame) -> dict[str, Interval]:
    patients = pd.factorize(seizures["patient"])[0]
    intervals = {
        name: mean_interval(seizures[name].abs().to_numpy(), patients)
        for name in ("onset_error", "offset_error", "suppression_end_error")
    }
    of_found = seizures["onset_error"].abs().where(seizures["found"]).to_numpy()
    return intervals | {"median_onset_error": median_interval(of_found, patients)}
