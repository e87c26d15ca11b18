"""Tests for repeated measures: several conditions, each measured in the same subjects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from statecls._core.types import Array
from statecls.errors import InputError


@dataclass(frozen=True, eq=False)
class RepeatedTest:
    """The result of a test of whether several conditions differ.

    Attributes
    ----------
    statistic
        F for the ANOVA, or chi-squared for Friedman's test.
    df
        The degrees of freedom of that statistic.
    p
        Its p value.
    n
        The number of subjects that have a value in every condition.
    pairs
        One row per pair of conditions: `first`, `second`, the mean `difference` (second minus
        first), its `statistic`, and `p` with Bonferroni's correction. The ANOVA adds `p_paired`,
        the corrected p value of a paired t test, which does not assume sphericity.
    p_corrected
        The ANOVA's p value with the Greenhouse-Geisser correction, which does not assume
        sphericity. It is NaN for Friedman's test.
    """

    statistic: float
    df: tuple[int, ...]
    p: float
    n: int
    pairs: pd.DataFrame
    p_corrected: float = np.nan


def repeated_anova(table: pd.DataFrame) -> RepeatedTest:
    """Run a one-way repeated-measures ANOVA, with Bonferroni's pairwise comparisons.

    With MS for mean square, F = MS(conditions) / MS(residual). For each pair of conditions,
    t = difference / sqrt(2 MS(residual) / n).

    Parameters
    ----------
    table
        One row per subject, and one column per condition. Subjects with a NaN are left out.

    Returns
    -------
    RepeatedTest
        The overall test, and the comparison of each pair of conditions.

    Examples
    --------
    >>> import pandas as pd
    >>> from statecls.stats import repeated_anova
    >>> result = repeated_anova(pd.DataFrame({"before": [1, 2, 3], "after": [2, 4, 6]}))
    >>> round(result.statistic, 1), result.df
    (12.0, (1, 2))
    """
    values = _complete_subjects(table)
    n, k = values.shape
    within = values - values.mean(axis=1, keepdims=True)
    effects = within.mean(axis=0)
    residuals, df = within - effects, (k - 1, (k - 1) * (n - 1))
    scatter = residuals.T @ residuals
    error = np.trace(scatter) / df[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        f = n * (effects**2).sum() / df[0] / error
        # Greenhouse and Geisser's estimate of sphericity.
        epsilon = np.trace(scatter) ** 2 / (df[0] * (scatter**2).sum()) if error else 1.0
        pairs = _pairwise_table(table, values, effects / np.sqrt(2 * error / n), stats.t(df[1]))
        first, second = np.triu_indices(k, 1)
        changes = values[:, second] - values[:, first]
        t = np.abs(changes.mean(axis=0)) * np.sqrt(n) / changes.std(axis=0, ddof=1)
    pairs["p_paired"] = np.minimum(2 * stats.t.sf(t, n - 1) * len(pairs), 1)
    corrected = stats.f.sf(f, epsilon * df[0], epsilon * df[1])
    return RepeatedTest(float(f), df, float(stats.f.sf(f, *df)), n, pairs, float(corrected))


def friedman(table: pd.DataFrame) -> RepeatedTest:
    """Run Friedman's test, corrected for ties, with Dunn's pairwise comparisons.

    For k conditions and n subjects, z = difference of mean ranks / sqrt(k (k + 1) / 6n). All p
    values are large-sample approximations.

    Parameters
    ----------
    table
        One row per subject, and one column per condition. Subjects with a NaN are left out.

    Returns
    -------
    RepeatedTest
        The overall test, and the comparison of each pair of conditions.
    """
    values = _complete_subjects(table)
    n, k = values.shape
    ranks = stats.rankdata(values, axis=1) - (k + 1) / 2
    rank_squares = (ranks**2).sum()
    chi2 = (k - 1) * (ranks.sum(axis=0) ** 2).sum() / rank_squares if rank_squares else 0.0
    scores = ranks.mean(axis=0) / np.sqrt(k * (k + 1) / (6 * n))
    pairs = _pairwise_table(table, values, scores, stats.norm())
    return RepeatedTest(float(chi2), (k - 1,), float(stats.chi2.sf(chi2, k - 1)), n, pairs)


def _complete_subjects(table: pd.DataFrame) -> Array:
    values = table.to_numpy(dtype=float)
    values = values[np.isfinite(values).all(axis=1)]
    if min(values.shape) < 2:
        raise InputError(
            f"{len(values)} of the subjects have all {values.shape[1]} conditions: "
            "a comparison needs two or more of each."
        )
    return values


def _pairwise_table(
    table: pd.DataFrame, values: Array, scores: Array, null: stats.rv_continuous
) -> pd.DataFrame:
    """Compare all pairs. The difference of two `scores` follows `null` if they do not differ."""
    first, second = np.triu_indices(len(scores), 1)
    means, statistic = values.mean(axis=0), scores[second] - scores[first]
    return pd.DataFrame(
        {
            "first": table.columns[first],
            "second": table.columns[second],
            "difference": means[second] - means[first],
            "statistic": statistic,
            "p": np.minimum(2 * null.sf(np.abs(statistic)) * len(first), 1),
        }
    )
