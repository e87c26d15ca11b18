"""95 % confidence intervals for the main scores, from resampling patients."""

import numpy as np
import pandas as pd

from statecls._core.types import Interval
from statecls.stats.patients import (
    mean_interval,
    median_interval,
    proportion_interval,
    rate_interval,
)

_SECONDS_PER_DAY = 86400.0
_COUNT_COLUMNS = ["seizures", "seizures_found", "false_alarms", "scored_seconds"]


def score_intervals(recordings: pd.DataFrame, seizures: pd.DataFrame) -> dict[str, float]:
    """The confidence limits of the main scores, as `<metric>_low` and `<metric>_high`.

    The arguments are the tables of `Scores`. A limit that cannot be estimated is NaN.
    """
    intervals = (
        kappa_interval(recordings) | detection_intervals(recordings) | _timing_intervals(seizures)
    )
    return {
        f"{name}_{side}": float(limit)
        for name, limits in intervals.items()
        for side, limit in zip(("low", "high"), limits, strict=True)
    }


def kappa_interval(recordings: pd.DataFrame) -> dict[str, Interval]:
    """The confidence interval of `mean_kappa`, from `Scores.recordings`."""
    # Good kappas cluster just below 1. Their distance from 1 is non-negative and right-skewed,
    # which is the kind of value that `mean_interval` is made for.
    shortfall = 1 - recordings["kappa"].to_numpy()
    low, high = mean_interval(shortfall, pd.factorize(recordings["patient"])[0])
    return {"mean_kappa": (np.maximum(1 - high, -1), 1 - low)}


def detection_intervals(recordings: pd.DataFrame) -> dict[str, Interval]:
    """The confidence intervals of the seizure event scores, from `Scores.recordings`."""
    totals = recordings.dropna(subset="seizures").groupby("patient")[_COUNT_COLUMNS].sum()
    seizures, found, false_alarms, seconds = totals.to_numpy(dtype=float).T
    # F1 = 2J / (1 + J), where J = found / (seizures + false alarms) is the Jaccard index.
    # J is a proportion and F1 rises with it, so the limits of J give those of F1.
    low, high = (2 * j / (1 + j) for j in proportion_interval(found, seizures + false_alarms))
    return {
        "sensitivity": proportion_interval(found, seizures),
        "precision": proportion_interval(found, found + false_alarms),
        "f1": (low, high),
        "false_alarms_per_day": rate_interval(false_alarms, seconds / _SECONDS_PER_DAY),
    }


def _timing_intervals(seizures: pd.DataFrame) -> dict[str, Interval]:
    """The confidence intervals of the absolute timing errors, from `Scores.seizures`."""
    patients = pd.factorize(seizures["patient"])[0]
    intervals = {
        name: mean_interval(seizures[name].abs().to_numpy(), patients)
        for name in ("onset_error", "offset_error", "suppression_end_error")
    }
    onset_errors = seizures["onset_error"].abs().where(seizures["found"]).to_numpy()
    return intervals | {"median_onset_error": median_interval(onset_errors, patients)}
