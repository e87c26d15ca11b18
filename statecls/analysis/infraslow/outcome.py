"""Each patient's largest infraslow values, compared by outcome (van Putten et al. 2015)."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from statecls.errors import InputError
from statecls.stats.curves import correlate

GOOD, POOR = "good", "poor"
MEASURES = ("amplitude", "frequency", "mi")

_MIN_GROUP_SIZE = 3  # Patients in each group, for a test.
_NO_OUTCOME = ("", "n/a", "na", "<na>", "nan", "none", "unknown", "-")
_CPC = re.compile(r"(?:cpc)?[\s_-]*([1-5])(?:\.0*)?")  # Cerebral Performance Category: "cpc 2".


def patient_maxima(epochs: pd.DataFrame) -> pd.DataFrame:
    """Reduce the epochs of a cohort to one row per patient.

    Parameters
    ----------
    epochs
        The `epochs` tables from `infraslow_epochs`, concatenated, with a `patient` column added.

    Returns
    -------
    pandas.DataFrame
        Indexed by `patient`: the number of `epochs` with values, the largest `amplitude`, the mean
        `frequency` in Hz, and the largest modulation index, `mi`. The mean leaves out the epochs
        in which infraslow activity is known to be absent.

    References
    ----------
    van Putten et al. (2015), Fig. 3. https://doi.org/10.1152/jn.00714.2014
    """
    if missing := {"patient", "present", *MEASURES} - set(epochs):
        raise InputError(f"The table of epochs has no {min(missing)!r} column: add it.")
    may_be_present = epochs["present"].astype("boolean").fillna(True).astype(bool)
    epochs = epochs.assign(frequency=epochs["frequency"].where(may_be_present))
    return epochs.groupby("patient").agg(
        epochs=("mi", "count"),
        amplitude=("amplitude", "max"),
        frequency=("frequency", "mean"),
        mi=("mi", "max"),
    )


def outcome_groups(patients: Sequence[str], outcomes: Sequence[object]) -> pd.Series:
    """Read each outcome as `"good"` (also CPC 1 or 2) or `"poor"` (also CPC 3 to 5).

    The result is indexed by patient, and leaves out the patients without an outcome.
    """
    groups: dict[str, str] = {}
    for patient, outcome in zip(patients, outcomes, strict=True):
        text = str(outcome).strip().casefold()
        if text in _NO_OUTCOME:
            continue
        if cpc := _CPC.fullmatch(text):
            text = GOOD if int(cpc[1]) <= 2 else POOR
        if text not in (GOOD, POOR):
            raise InputError(f"The outcome of {patient} is unclear: give good, poor or CPC 1-5.")
        if groups.setdefault(patient, text) != text:
            raise InputError(f"{patient} has both a good and a poor outcome: give one.")
    return pd.Series(groups, dtype=object, name="outcome")


def compare_outcomes(maxima: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Compare patients with a good and a poor outcome by Wilcoxon's rank-sum test.

    The test is two-sided, and is not corrected for the three measures.

    Parameters
    ----------
    maxima
        The table from `patient_maxima`.
    groups
        `"good"` or `"poor"`, indexed by patient.

    Returns
    -------
    pandas.DataFrame
        A row per `measure` (`"amplitude"`, `"frequency"`, `"mi"`): `good_n`, `good_median`,
        `good_max`, `poor_n`, `poor_median`, `poor_max`, and `p`, which is NaN unless each group
        has three patients or more.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014
    """
    rows = []
    for measure in MEASURES:
        row: dict[str, object] = {"measure": measure}
        samples = []
        for group in (GOOD, POOR):
            values = maxima[measure].reindex(groups.index[groups == group]).dropna()
            samples.append(values)
            row[f"{group}_n"] = len(values)
            row[f"{group}_median"] = values.median()
            row[f"{group}_max"] = values.max()
        can_test = min(map(len, samples)) >= _MIN_GROUP_SIZE
        row["p"] = stats.mannwhitneyu(*samples).pvalue if can_test else np.nan
        rows.append(row)
    return pd.DataFrame(rows)


def amplitude_correlations(maxima: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Correlate the patients' largest amplitude with their largest modulation index.

    The result has a row per `outcome`: the number of patients `n`, Pearson's `r`, and its `p`.
    """
    rows = []
    for group in (GOOD, POOR):
        patients = maxima[["amplitude", "mi"]].reindex(groups.index[groups == group]).dropna()
        r, p, n = correlate(patients["amplitude"], patients["mi"])
        rows.append((group, n, r, p))
    return pd.DataFrame(rows, columns=["outcome", "n", "r", "p"])
