"""Fitting the seizure network from scratch, and writing the file that the package ships."""

import json
from collections.abc import Sequence
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.neural_network import MLPClassifier

from statecls._core.recording import Recording
from statecls._core.types import Array, PathLike
from statecls._core.windowing import INDEX, labels, onsets_of, windows
from statecls._runtime.files import write_text
from statecls._runtime.workers import parallel_map
from statecls.errors import InputError
from statecls.features import ChannelFeatures, ChannelPooling, MovingAverage
from statecls.features.pooling import INVOLVED
from statecls.models import SeizureHMM
from statecls.models.seizures.network import log_odds, recording_key, standardised
from statecls.models.seizures.seizure_hmm import MIN_DURATIONS
from statecls.studies.detector.variants import training_variants

INPUTS = tuple(MovingAverage().get_feature_names_out(INVOLVED))  # type: ignore[arg-type]

_DIGITS = 4  # The weights are rounded to this many decimals, to keep the file small.
_ARRAYS = ("centre", "scale", "hidden_weights", "hidden_bias", "output_weights", "output_bias")
# Seizure-free windows whose highest rise (a log ratio) is under this level are many and alike. So
# only a fraction of them is trained on, each with a correspondingly larger weight.
_QUIET_LEVEL = 0.5
_QUIET_FRACTION = 0.1


class NetworkTrainer(ClassifierMixin, BaseEstimator):
    """Fit an ensemble of multilayer perceptrons, and merge it into one network.

    Parameters
    ----------
    columns
        The names of the input features.
    n_networks
        The number of perceptrons. Their log odds are averaged.
    n_hidden
        The number of units in each perceptron's hidden layer.
    alpha
        The weight decay (L2 penalty).
    n_epochs
        The number of passes through the training data.

    Attributes
    ----------
    network_
        The arrays that `statecls.models.seizures.network` evaluates.
    """

    def __init__(
        self,
        columns: Sequence[str] = INPUTS,
        n_networks: int = 6,
        n_hidden: int = 32,
        alpha: float = 1.0,
        n_epochs: int = 25,
    ) -> None:
        self.columns = columns
        self.n_networks = n_networks
        self.n_hidden = n_hidden
        self.alpha = alpha
        self.n_epochs = n_epochs

    def fit(self, X: pd.DataFrame, y: Array, sample_weight: Array) -> Self:
        """Fit the ensemble to the windows `X`. `y` is True for the windows in a seizure."""
        columns = list(self.columns)
        quiet = ~y & (X["highest_rise"] < _QUIET_LEVEL).to_numpy()
        active = X.loc[~quiet, columns]
        network = {
            "columns": np.array(columns),
            "centre": active.mean().to_numpy(),
            "scale": np.maximum(active.std().to_numpy(), 1e-3),
        }
        inputs = standardised(network, X).astype(np.float32)
        weights = np.where(quiet, sample_weight / _QUIET_FRACTION, sample_weight)
        members = []
        for seed in range(self.n_networks):
            rows = ~quiet | (np.random.default_rng(seed).random(len(y)) < _QUIET_FRACTION)
            member = MLPClassifier(
                (self.n_hidden,),
                alpha=self.alpha,
                batch_size=min(512, int(rows.sum())),
                learning_rate_init=0.003,
                # With an integer seed, every epoch would shuffle the rows in the same way.
                random_state=np.random.RandomState(seed),
            )
            sample = (inputs[rows], y[rows], weights[rows] / weights[rows].mean())
            for _ in range(self.n_epochs):
                member.partial_fit(*sample, classes=[False, True])
            members.append(member)
        # Side by side, the hidden layers form one network whose output is the members' mean.
        network |= {
            "hidden_weights": np.hstack([m.coefs_[0] for m in members]),
            "hidden_bias": np.hstack([m.intercepts_[0] for m in members]),
            "output_weights": np.vstack([m.coefs_[1] for m in members])[:, 0] / len(members),
            "output_bias": np.array(np.mean([m.intercepts_[1] for m in members])),
        }
        self.network_ = network | {k: network[k].astype(float).round(_DIGITS) for k in _ARRAYS}
        self.classes_ = np.array([False, True])
        return self

    def predict_proba(self, X: pd.DataFrame) -> Array:
        """Return each window's probabilities of lying outside and inside a seizure."""
        odds = log_odds(self.network_, standardised(self.network_, X))
        return np.column_stack([expit(-odds), expit(odds)])


def fit_model(features: pd.DataFrame, y: pd.Series, trainer: NetworkTrainer) -> SeizureHMM:
    """Fit a `SeizureHMM` whose network is trained from scratch on these windows only."""
    return SeizureHMM(trainer, min_durations=MIN_DURATIONS).fit(features, y)


def may_fit(recordings: Sequence[Recording]) -> list[Recording]:
    """Return the recordings whose `may_fit` column says `yes`; all, without such a column."""
    allowed = [r for r in recordings if r.notes.get("may_fit", "yes").strip().lower() == "yes"]
    if not allowed:
        raise InputError("No row of the cohort has may_fit = yes: mark those to be fitted to.")
    return allowed


def training_table(
    recordings: list[Recording], poolings: Sequence[ChannelPooling], n_jobs: int | None
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Compute the features and labels of `recordings` and of their augmented copies.

    Returns
    -------
    features
        One table for each of `poolings`.
    rows
        A table with the same index: each window's `state` and `source`, and `variant`, which is
        True in the augmented copies.
    """
    originals = [(recording, False) for recording in recordings]
    # The variants are generated twice, to count them without holding them all in memory.
    total = len(recordings) + sum(1 for _ in training_variants(recordings))
    cases = chain(originals, ((variant, True) for variant in training_variants(recordings)))
    jobs = ((*case, f"{number:05d}", poolings) for number, case in enumerate(cases))
    results = parallel_map(_features_and_labels, jobs, "Variants", total, n_jobs)
    *features, rows = map(pd.concat, zip(*results, strict=True))
    return features, rows


def write_network(recordings: list[Recording], path: PathLike, n_jobs: int | None = None) -> None:
    """Fit the network to the recordings that `may_fit`, and write it as JSON."""
    allowed = may_fit(recordings)
    (features,), rows = training_table(allowed, [ChannelPooling()], n_jobs)
    network = fit_model(features, rows["state"], NetworkTrainer()).estimator_.network_
    content = {
        "network": {name: values.tolist() for name, values in network.items()},
        "fitted_to": sorted(map(recording_key, allowed)),
    }
    write_text(path, json.dumps(content, separators=(",", ":")) + "\n")


def _features_and_labels(
    recording: Recording, is_variant: bool, name: str, poolings: Sequence[ChannelPooling]
) -> list[pd.DataFrame]:
    """One recording's feature tables and then its labels, indexed under the unique `name`."""
    X = windows(recording)
    channels = ChannelFeatures().transform(X)
    tables = [MovingAverage().transform(pooling.transform(channels)) for pooling in poolings]
    rows = labels(X).to_frame().assign(source=recording.notes.get("source", ""), variant=is_variant)
    index = pd.MultiIndex.from_product([[X.index[0][0]], [name], onsets_of(X)], names=INDEX)
    return [table.set_axis(index) for table in (*tables, rows)]
