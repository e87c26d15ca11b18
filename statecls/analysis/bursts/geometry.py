"""Whether channels that lie close together burst at the same times (Lewis et al. 2013).

Distances are counted in electrode spacings. One spacing is the median distance from a channel to
its nearest neighbour, so coordinates may have any unit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial.distance import cdist

from statecls._core.checks import MAX_SHUFFLES, check_choice, check_integer
from statecls._core.display import Plotted
from statecls._core.types import Array
from statecls.analysis.bursts.timing import ChannelStates, joint_bursting, onset_lags, time_overlap
from statecls.stats.curves import correlate

ChannelPositions: TypeAlias = Mapping[str, Sequence[float]]

MEASURES = ("lag", "joint")
_MIN_POSITIONS = 4  # For a permutation test. Three positions have only six permutations.
_MIN_PAIRS = 3  # In each group of a rank-sum test.
# Spacings by which a distance may exceed its class. A grid's diagonal, at 1.41, is in class 2.
_CLASS_TOLERANCE = 0.25
_FAR_BEYOND = 4  # Spacings: the paper's 4 cm, on a grid of 1 cm.
_EPSILON = 1e-9  # Allows for rounding error.


class DistanceEffect(NamedTuple):
    """How onset lag or joint bursting depends on distance, from `distance_effect`.

    Attributes
    ----------
    near, far
        The mean of the measure in adjacent pairs and in far pairs of channels.
    p_rank_sum
        The p value of the paper's rank-sum test of adjacent against far pairs. It treats pairs as
        independent, although they share channels.
    r
        Pearson's correlation of the measure with distance.
    p_shuffle
        The two-sided p value of `r`, from shuffling the positions (a Mantel test).
    n
        The number of pairs that have both a distance and a value.
    """

    near: float
    far: float
    p_rank_sum: float
    r: float
    p_shuffle: float
    n: int


@dataclass(frozen=True, repr=False)
class BurstComponents(Plotted):
    """The principal components of the channels' states, from `burst_components`.

    Attributes
    ----------
    loadings
        A row per channel and a column per component. Components are numbered from 1, and each has
        unit length.
    explained
        The fraction of the variance that each component explains.
    p
        The p value of each component in the test of spatial clustering; NaN without positions.
    """

    _shown = ("loadings", "explained")
    _table = "to_frame"

    loadings: pd.DataFrame
    explained: Array
    p: Array

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the components, without their loadings.

        Returns
        -------
        pandas.DataFrame
            A row per component: its number `component`, `explained` and `p`.
        """
        columns = {"component": self.loadings.columns, "explained": self.explained, "p": self.p}
        return pd.DataFrame(columns)


def channel_pairs(
    channels: ChannelStates, positions: ChannelPositions | None = None
) -> pd.DataFrame:
    """Measure the distance, onset lag and joint bursting of each pair of channels.

    Parameters
    ----------
    channels
        The states of each channel by name, such as `Segmentation.channels`.
    positions
        The coordinates of each channel by name, in any one unit. The distances of a channel
        without a position are NaN.

    Returns
    -------
    pandas.DataFrame
        A row per pair, with the columns:

        - `first`, `second`: the names of the channels.
        - `distance`: in the unit of `positions`.
        - `spacings`: that distance over the median distance between nearest neighbours.
        - `lag`: the mean seconds between a burst onset in one channel and the nearest onset in
          the other, over the onsets for which that is at most 1 s.
        - `joint`: the time in which both channels burst, over the time in which either does.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174

    Examples
    --------
    >>> from statecls import StateSequence, analysis
    >>> early = StateSequence([(0, 2, "suppression"), (2, 2, "burst")])
    >>> late = StateSequence([(0, 2.5, "suppression"), (2.5, 1.5, "burst")])
    >>> analysis.channel_pairs({"G1": early, "G2": late}, {"G1": (0, 0), "G2": (10, 0)})
      first second  distance  spacings  lag  joint
    0    G1     G2      10.0       1.0  0.5   0.75
    """
    names = np.array(list(channels), dtype=object)
    distances = _distance_matrix(list(channels), positions or {})
    nearest = _nearest_neighbour_distances(distances)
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
    """Average onset lag and joint bursting within classes of distance.

    Class k holds the pairs that are up to k + 1/4 spacings apart and in no lower class, so class 1
    holds the adjacent pairs.

    Parameters
    ----------
    pairs
        The table from `channel_pairs`. The tables of several recordings may be concatenated.

    Returns
    -------
    pandas.DataFrame
        A row per `measure` (`"lag"` or `"joint"`) and class (`spacings`): the number of `pairs`,
        their `mean`, its standard error `sem`, and the `p` of the rank-sum test against class 1.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    rows = []
    for measure in MEASURES:
        values, classes = _values_and_distance_classes(pairs, measure)
        for spacings, group in values.groupby(classes):
            p = np.nan if spacings == 1 else _rank_sum_p(group, values[classes == 1])
            rows.append((measure, spacings, len(group), group.mean(), group.sem(), p))
    return pd.DataFrame(rows, columns=["measure", "spacings", "pairs", "mean", "sem", "p"])


def distance_effect(
    pairs: pd.DataFrame, measure: str, *, n_shuffles: int = 999, seed: int = 0
) -> DistanceEffect:
    """Test whether onset lag or joint bursting depends on the distance between channels.

    Far pairs are those beyond class 4 of `by_distance`. On a smaller montage, they are the
    farthest classes that together hold a quarter of the pairs.

    Parameters
    ----------
    pairs
        The table from `channel_pairs`. Pairs pooled from several recordings need a `recording`
        column, because positions are shuffled within each recording.
    measure
        `"lag"` or `"joint"`.
    n_shuffles
        The number of times that the positions are shuffled.
    seed
        The seed of the shuffles.

    Returns
    -------
    DistanceEffect
        The means of adjacent and far pairs, the correlation with distance, and a test of each.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    check_choice("measure", measure, MEASURES)
    check_integer("n_shuffles", n_shuffles, 1, MAX_SHUFFLES)
    check_integer("seed", seed, 0)
    pairs = pairs.dropna(subset="spacings")
    values, classes = _values_and_distance_classes(pairs, measure)
    first_far_class = np.clip(classes.quantile(0.75, "higher"), 2, _FAR_BEYOND + 1)
    near, far = values[classes == 1], values[classes >= first_far_class]
    r, p = correlate(pairs["spacings"], pairs[measure]).r, np.nan
    if np.isfinite(r) and len({*pairs["first"], *pairs["second"]}) >= _MIN_POSITIONS:
        p = _mantel_p(pairs, measure, r, n_shuffles, np.random.default_rng(seed))
    return DistanceEffect(near.mean(), far.mean(), _rank_sum_p(near, far), r, p, len(values))


def burst_components(
    channels: ChannelStates,
    positions: ChannelPositions | None = None,
    *,
    n_components: int = 4,
    n_shuffles: int = 999,
    seed: int = 0,
) -> BurstComponents:
    """Find the principal components of the channels' states, and test if they cluster in space.

    A channel's state is 1 in a burst, 0 in a suppression, and its own mean at other times.
    Channels that never change state, and components without variance, are left out.

    The test statistic is the mean absolute difference between the loadings of neighbouring
    channels, and p = (1 + shuffles in which it is as small) / (1 + `n_shuffles`).

    Parameters
    ----------
    channels
        The states of each channel by name, such as `Segmentation.channels`.
    positions
        The coordinates of each channel by name, in any one unit. The test needs four or more.
    n_components
        The largest number of components to return.
    n_shuffles
        The number of times that the positions are shuffled.
    seed
        The seed of the shuffles.

    Returns
    -------
    BurstComponents
        Each component's loadings, explained variance and p value.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    check_integer("n_components", n_components, 1)
    check_integer("n_shuffles", n_shuffles, 1, MAX_SHUFFLES)
    check_integer("seed", seed, 0)
    both_burst, burst_and_scored, both_scored = time_overlap(channels)
    mean = np.diag(both_burst) / np.maximum(np.diag(both_scored), _EPSILON)
    # The integral of (x_i - mean_i)(x_j - mean_j) over the time in which both are scored.
    cross_term = burst_and_scored * mean
    scatter = both_burst - cross_term - cross_term.T + both_scored * np.outer(mean, mean)
    varies = mean * (1 - mean) > _EPSILON
    names = [name for name, kept in zip(channels, varies, strict=True) if kept]
    eigenvalues, eigenvectors = np.linalg.eigh(scatter[np.ix_(varies, varies)])  # Ascending.
    explained = eigenvalues[::-1] / eigenvalues.sum()
    n = min(n_components, int(np.sum(explained > _EPSILON)))
    loadings = eigenvectors[:, ::-1][:, :n]
    # An eigenvector's sign is arbitrary. Choose the one that makes its large loadings positive.
    loadings = loadings * np.where(np.sum(loadings**3, axis=0) < 0, -1, 1)
    p = _clustering_p(loadings, _distance_matrix(names, positions or {}), n_shuffles, seed)
    return BurstComponents(pd.DataFrame(loadings, names, range(1, n + 1)), explained[:n], p)


def _distance_matrix(names: Sequence[str], positions: ChannelPositions) -> Array:
    """The distance between each two channels; NaN if either has no position."""
    distances = np.full((len(names), len(names)), np.nan)
    if located := [i for i, name in enumerate(names) if name in positions]:
        points = np.array([positions[names[i]] for i in located])
        distances[np.ix_(located, located)] = cdist(points, points)
    return distances


def _nearest_neighbour_distances(distances: Array) -> Array:
    """Each channel's distance to its nearest neighbour; infinite if it has none."""
    return np.min(distances, axis=1, where=distances > 0, initial=np.inf)


def _values_and_distance_classes(pairs: pd.DataFrame, measure: str) -> tuple[pd.Series, pd.Series]:
    complete = pairs.dropna(subset=["spacings", measure]).reset_index()
    classes = (complete["spacings"] - _CLASS_TOLERANCE).apply(np.ceil).clip(lower=1).astype(int)
    return complete[measure], classes


def _rank_sum_p(first: pd.Series, second: pd.Series) -> float:
    if min(len(first), len(second)) < _MIN_PAIRS:
        return np.nan
    first, second = first.round(9), second.round(9)  # Rounding error must not break ties.
    if len({*first, *second}) == 1:
        return 1.0
    return float(stats.mannwhitneyu(first, second).pvalue)


def _mantel_p(
    pairs: pd.DataFrame, measure: str, r: float, n_shuffles: int, rng: np.random.Generator
) -> float:
    """The two-sided p value of `r`, from shuffling the positions within each recording."""
    layouts, values = [], []
    for _, group in pairs.groupby(pairs.get("recording", np.zeros(len(pairs)))):
        codes, names = pd.factorize(pd.concat([group["first"], group["second"]]))
        i, j = codes.reshape(2, -1)
        distances = np.zeros((len(names), len(names)))
        distances[i, j] = distances[j, i] = group["spacings"]
        has_value = group[measure].notna().to_numpy()
        layouts.append((distances, i[has_value], j[has_value]))
        values.append(group[measure].to_numpy()[has_value])
    y = np.concatenate(values)
    y = (y - y.mean()) / y.std()

    def shuffled_distances(distances: Array, i: Array, j: Array) -> Array:
        order = rng.permutation(len(distances))
        return distances[order[i], order[j]]

    n_as_extreme = 0
    for _ in range(n_shuffles):
        x = np.concatenate([shuffled_distances(*layout) for layout in layouts])
        # As y is standardised, the correlation is mean(x y) / std(x).
        n_as_extreme += abs(x @ y) / x.size >= (abs(r) - _EPSILON) * x.std()
    return float(1 + n_as_extreme) / (1 + n_shuffles)


def _clustering_p(loadings: Array, distances: Array, n_shuffles: int, seed: int) -> Array:
    """For each component, the p value of neighbours' loadings being as alike as they are."""
    located = np.isfinite(np.diag(distances))
    if located.sum() < _MIN_POSITIONS:
        return np.full(loadings.shape[1], np.nan)
    loadings, distances = loadings[located], distances[np.ix_(located, located)]
    is_neighbour = distances <= (1 + _CLASS_TOLERANCE) * _nearest_neighbour_distances(distances)
    i, j = np.nonzero(np.triu(is_neighbour | is_neighbour.T, 1))

    def neighbour_difference(values: Array) -> Array:
        return np.abs(values[i] - values[j]).mean(axis=0)

    rng = np.random.default_rng(seed)
    null = np.array([neighbour_difference(rng.permutation(loadings)) for _ in range(n_shuffles)])
    n_as_extreme = np.sum(null <= neighbour_difference(loadings) + _EPSILON, axis=0)
    return (1 + n_as_extreme) / (1 + n_shuffles)
