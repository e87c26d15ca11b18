"""Tests of conditions that were each measured in the same subjects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from statecls._core.types import Array
from statecls.errors import InputError


@dataclass(frozen=True, eq=False)
class RepeatedTest:
    """Whether the conditions differ, over the `n` subjects that have them all.

    Attributes
    ----------
    pairs
        `first`, `second`, the mean `difference` (second less first), its `statistic`, and `p`
        times the number of pairs, at most 1. The ANOVA's `p_paired` is the same from paired t
        tests, which do not assume sphericity.
    p_corrected
        The ANOVA's p with the Greenhouse-Geisser correction, which does not assume sphericity.
    """

    statistic: float
    df: tuple[int, ...]
    p: float
    n: int
    pairs: pd.DataFrame
    p_corrected: float = np.nan


def repeated_anova(table: pd.DataFrame) -> RepeatedTest:
    """One-way repeated-measures ANOVA of subjects x conditions, with Bonferroni's comparisons.

    F = MS(conditions) / MS(residual), and t = difference / sqrt(2 MS(residual) / n).
    """
    values = _complete(table)
    n, k = values.shape
    within = values - values.mean(axis=1, keepdims=True)
    effects = within.mean(axis=0)
    residuals, df = within - effects, (k - 1, (k - 1) * (n - 1))
    scatter = residuals.T @ residuals
    error = np.trace(scatter) / df[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        f = n * (effects**2).sum() / df[0] / error
        epsilon = np.trace(scatter) ** 2 / (df[0] * (scatter**2).sum()) if error else 1.0
        pairs = _pairs(table, values, effects / np.sqrt(2 * error / n), stats.t(df[1]))
        first, second = np.triu_indices(k, 1)
        changes = values[:, second] - values[:, first]
        t = np.abs(changes.mean(axis=0)) * np.sqrt(n) / changes.std(axis=0, ddof=1)
    pairs["p_paired"] = np.minimum(2 * stats.t.sf(t, n - 1) * len(pairs), 1)
    corrected = stats.f.sf(f, epsilon * df[0], epsilon * df[1])
    return RepeatedTest(float(f), df, float(stats.f.sf(f, *df)), n, pairs, float(corrected))


def friedman(table: pd.DataFrame) -> RepeatedTest:
    """Friedman's test of subjects x conditions, corrected for ties, with Dunn's comparisons.

    z = difference of mean ranks / sqrt(k (k + 1) / 6n). Both p are large-sample approximations.
    """
    values = _complete(table)
    n, k = values.shape
    ranks = stats.rankdata(values, axis=1) - (k + 1) / 2
    spread = (ranks**2).sum()
    chi2 = (k - 1) * (ranks.sum(axis=0) ** 2).sum() / spread if spread else 0.0
    pairs = _pairs(table, values, ranks.mean(axis=0) / np.sqrt(k * (k + 1) / (6 * n)), stats.norm())
    return RepeatedTest(float(chi2), (k - 1,), float(stats.chi2.sf(chi2, k - 1)), n, pairs)


def _complete(table: pd.DataFrame) -> Array:
    values = table.to_numpy(dtype=float)
    values = values[np.isfinite(values).all(axis=1)]
    if min(values.shape) < 2:
        raise InputError(
            f"{len(values)} of the subjects have all {values.shape[1]} conditions: "
            "a comparison needs two or more of each."
        )
    return values


def _pairs(
    table: pd.DataFrame, values: Array, scores: Array, null: stats.rv_continuous
) -> pd.DataFrame:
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
