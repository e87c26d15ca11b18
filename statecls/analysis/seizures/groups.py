"""A classified cohort's groups compared, and its suppressions set against seizure length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from statecls._core.types import Array

MEASURES = ("seizures_per_day", "burden", "median_duration", "median_suppression")

_COLUMNS = ["measure", "group", "patients", "median", "q1", "q3", "test", "p"]
_FEWEST_IN_GROUP = 3  # With fewer, the rank tests' p values are too coarse to mean anything.
_FEWEST_FOR_CORRELATION = 6  # Patients. Below that, Spearman's approximate p is too small.


class LengthCorrelation(NamedTuple):
    """Suppression against seizure length, over the `pairs` in which both are complete.

    `rho` is Spearman's over those pairs, and only describes them. `patient_rho` and its `p` are
    over each patient's medians, because one patient's seizures are not independent.
    """

    pairs: pd.DataFrame
    rho: float
    patient_rho: float
    p: float


def compare_patient_groups(patients: pd.DataFrame) -> pd.DataFrame:
    """See `CohortDecoding.group_comparison`."""
    rows = []
    if "group" in patients and patients["group"].nunique() > 1:
        for measure in MEASURES:
            known = patients.dropna(subset=measure).groupby("group", sort=False)[measure]
            samples = {group: values.to_numpy(float) for group, values in known}
            test, p = rank_test(list(samples.values()))
            rows += [
                (measure, group, len(values), *np.percentile(values, [50, 25, 75]), test, p)
                for group, values in samples.items()
            ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def rank_test(samples: Sequence[Array]) -> tuple[str, float]:
    """The name and two-sided p of the test between the groups that have enough patients."""
    samples = [values for values in samples if len(values) >= _FEWEST_IN_GROUP]
    if len(samples) < 2:
        return "", np.nan
    name = "Mann-Whitney" if len(samples) == 2 else "Kruskal-Wallis"
    if np.ptp(np.concatenate(samples)) == 0:
        return name, 1.0
    test = scipy.stats.mannwhitneyu if len(samples) == 2 else scipy.stats.kruskal
    return name, float(test(*samples).pvalue)


def suppression_against_length(seizures: pd.DataFrame) -> LengthCorrelation:
    """From a table like `CohortDecoding.seizures`."""
    is_complete = ~seizures["censored"] & ~seizures["suppression_censored"]
    pairs = seizures[is_complete & (seizures["suppression"] > 0)]
    medians = pairs.groupby("patient")[["duration", "suppression"]].median()
    patient_rho, p = _spearman(medians, _FEWEST_FOR_CORRELATION)
    return LengthCorrelation(pairs, _spearman(pairs, 3)[0], patient_rho, p)


def _spearman(rows: pd.DataFrame, fewest: int) -> tuple[float, float]:
    values = rows[["duration", "suppression"]].round(3)  # Rounding error must not break ties.
    if len(values) < fewest or values.nunique().min() < 2:
        return np.nan, np.nan
    result = scipy.stats.spearmanr(values["duration"], values["suppression"])
    return float(result.statistic), float(result.pvalue)
