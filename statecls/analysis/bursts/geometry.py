"""Whether channels that lie close together burst alike (Lewis et al. 2013).

`positions` maps channel names to coordinates in any one unit. A spacing is the median distance
from a channel to its nearest neighbour.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial.distance import cdist

from statecls._core.checks import check_choice, check_integer
from statecls._core.types import Array
from statecls.analysis.bursts.timing import Channels, joint_bursting, onset_lags, shared_time
from statecls.stats.curves import correlate

Places: TypeAlias = Mapping[str, Sequence[float]]

MEASURES = ("lag", "joint")
_FEWEST_PLACES = 4  # With three, no order is rarer than one in six.
_FEWEST_PAIRS = 3
_SLACK = 0.25  # Spacings. A grid's diagonal is 0.41 further than its neighbours.
_FAR = 4  # Spacings: the paper's 4 cm.
_ROUNDING = 1e-9


class DistanceEffect(NamedTuple):
    """A measure in adjacent and in far pairs, and Pearson's r with distance over `n` pairs.

    `p_rank_sum` is the paper's test of `near` against `far`. It takes pairs for independent,
    though they share channels. `p_shuffle` tests r, two-sided, by shuffling the positions.
    """

    near: float
    far: float
    p_rank_sum: float
    r: float
    p_shuffle: float
    n: int


@dataclass(frozen=True)
class BurstComponents:
    """`loadings` is channels x components, numbered from 1, each of length 1.

    `explained` is each one's share of the variance, and `p` that of its spatial shuffle test.
    """

    loadings: pd.DataFrame
    explained: Array
    p: Array

    def to_frame(self) -> pd.DataFrame:
        """A row per component: `component`, `explained`, `p`."""
        columns = {"component": self.loadings.columns, "explained": self.explained, "p": self.p}
        return pd.DataFrame(columns)


def channel_pairs(channels: Channels, positions: Places | None = None) -> pd.DataFrame:
    """A row per pair: `first`, `second`, `distance`, `spacings`, `lag` and `joint`.

    The last two are `onset_lags` and `joint_bursting`. Distances are NaN without a position.
    """
    names = np.array(list(channels), dtype=object)
    distances = _distances(list(channels), positions or {})
    nearest = _nearest(distances)
    spacing = np.median(nearest[np.isfinite(nearest)]) if np.isfinite(nearest).any() else np.nan
    i, j = np.triu_indices(len(names), 1)
    columns = {
        "first": names[i],
        "second": names[j],
        "distance": distances[i, j],
        "spacings": distances[i, j] / spacing,
        "lag": onset_lags(channels).to_numpy()[i, j],
        "joint": joint_bursting(channels).to_numpy()[i, j],
    }
    return pd.DataFrame(columns)


def by_distance(pairs: pd.DataFrame) -> pd.DataFrame:
    """`channel_pairs` by `measure` and whole `spacings`: `pairs`, `mean`, `sem` and `p`.

    Class k holds the pairs up to k + 1/4 spacings apart. `p` is of the rank-sum test against
    class 1. The pairs of several recordings may be pooled.
    """
    rows = []
    for measure in MEASURES:
        values, classes = _classed(pairs, measure)
        for k, own in values.groupby(classes):
            p = np.nan if k == 1 else _rank_sum(own, values[classes == 1])
            rows.append((measure, k, len(own), own.mean(), own.sem(), p))
    return pd.DataFrame(rows, columns=["measure", "spacings", "pairs", "mean", "sem", "p"])


def distance_effect(
    pairs: pd.DataFrame, measure: str, *, n_shuffles: int = 999, seed: int = 0
) -> DistanceEffect:
    """How `"lag"` or `"joint"` of `channel_pairs` depends on distance.

    Far pairs are those beyond class 4 of `by_distance`; on a smaller montage, the farthest
    classes that hold a quarter of the pairs. Pooled pairs need a `recording` column: positions
    are shuffled within each.
    """
    check_choice("measure", measure, MEASURES)
    check_integer("n_shuffles", n_shuffles, 1)
    check_integer("seed", seed, 0)
    pairs = pairs.dropna(subset="spacings")
    values, classes = _classed(pairs, measure)
    first_far = np.clip(classes.quantile(0.75, "higher"), 2, _FAR + 1)
    near, far = values[classes == 1], values[classes >= first_far]
    r, p = correlate(pairs["spacings"], pairs[measure]).r, np.nan
    if np.isfinite(r) and len({*pairs["first"], *pairs["second"]}) >= _FEWEST_PLACES:
        p = _mantel(pairs, measure, r, n_shuffles, np.random.default_rng(seed))
    return DistanceEffect(near.mean(), far.mean(), _rank_sum(near, far), r, p, len(values))


def burst_components(
    channels: Channels,
    positions: Places | None = None,
    *,
    n_components: int = 4,
    n_shuffles: int = 999,
    seed: int = 0,
) -> BurstComponents:
    """Principal components of the channels' states, with 1 for burst and 0 for suppression.

    Where a channel is unreadable it stands at its mean; one that never changes state is left out,
    and so are components without variance. The test takes the mean absolute difference of the
    loadings of neighbours, and p = (1 + shuffles that are as smooth) / (1 + `n_shuffles`). It
    needs four channels with a position.
    """
    check_integer("n_components", n_components, 1)
    check_integer("n_shuffles", n_shuffles, 1)
    check_integer("seed", seed, 0)
    both, one, readable = shared_time(channels)
    mean = np.diag(both) / np.maximum(np.diag(readable), _ROUNDING)
    scatter = both - one * mean - (one * mean).T + readable * np.outer(mean, mean)
    varies = mean * (1 - mean) > _ROUNDING
    names = [name for name, kept in zip(channels, varies, strict=True) if kept]
    variances, vectors = np.linalg.eigh(scatter[np.ix_(varies, varies)])
    shares = variances[::-1] / variances.sum()
    n = min(n_components, int(np.sum(shares > _ROUNDING)))
    loadings = vectors[:, ::-1][:, :n]
    loadings = loadings * np.where(np.sum(loadings**3, axis=0) < 0, -1, 1)
    p = _smoothness(loadings, _distances(names, positions or {}), n_shuffles, seed)
    return BurstComponents(pd.DataFrame(loadings, names, range(1, n + 1)), shares[:n], p)


def _distances(names: Sequence[str], positions: Places) -> Array:
    distances = np.full((len(names), len(names)), np.nan)
    if placed := [i for i, name in enumerate(names) if name in positions]:
        points = np.array([positions[names[i]] for i in placed])
        distances[np.ix_(placed, placed)] = cdist(points, points)
    return distances


def _nearest(distances: Array) -> Array:
    return np.min(distances, axis=1, where=distances > 0, initial=np.inf)


def _classed(pairs: pd.DataFrame, measure: str) -> tuple[pd.Series, pd.Series]:
    known = pairs.dropna(subset=["spacings", measure]).reset_index()
    return known[measure], (known["spacings"] - _SLACK).apply(np.ceil).clip(lower=1).astype(int)


def _rank_sum(a: pd.Series, b: pd.Series) -> float:
    if min(len(a), len(b)) < _FEWEST_PAIRS:
        return np.nan
    a, b = a.round(9), b.round(9)  # Rounding error must not break ties.
    return 1.0 if len({*a, *b}) == 1 else float(stats.mannwhitneyu(a, b).pvalue)


def _mantel(
    pairs: pd.DataFrame, measure: str, r: float, n_shuffles: int, rng: np.random.Generator
) -> float:
    parts, values = [], []
    for _, own in pairs.groupby(pairs.get("recording", np.zeros(len(pairs)))):
        codes, names = pd.factorize(pd.concat([own["first"], own["second"]]))
        i, j = codes.reshape(2, -1)
        distances = np.zeros((len(names), len(names)))
        distances[i, j] = distances[j, i] = own["spacings"]
        known = own[measure].notna().to_numpy()
        parts.append((distances, i[known], j[known]))
        values.append(own[measure].to_numpy()[known])
    y = np.concatenate(values)
    y = (y - y.mean()) / y.std()

    def shuffled(distances: Array, i: Array, j: Array) -> Array:
        order = rng.permutation(len(distances))
        return distances[order[i], order[j]]

    as_strong = 0
    for _ in range(n_shuffles):
        x = np.concatenate([shuffled(*part) for part in parts])
        as_strong += abs(x @ y) / x.size >= (abs(r) - _ROUNDING) * x.std()
    return float(1 + as_strong) / (1 + n_shuffles)


def _smoothness(loadings: Array, distances: Array, n_shuffles: int, seed: int) -> Array:
    placed = np.isfinite(np.diag(distances))
    if placed.sum() < _FEWEST_PLACES:
        return np.full(loadings.shape[1], np.nan)
    values, distances = loadings[placed], distances[np.ix_(placed, placed)]
    close = distances <= (1 + _SLACK) * _nearest(distances)
    i, j = np.nonzero(np.triu(close | close.T, 1))

    def roughness(arranged: Array) -> Array:
        return np.abs(arranged[i] - arranged[j]).mean(axis=0)

    rng = np.random.default_rng(seed)
    shuffled = np.array([roughness(rng.permutation(values)) for _ in range(n_shuffles)])
    return (1 + np.sum(shuffled <= roughness(values) + _ROUNDING, axis=0)) / (1 + n_shuffles)
