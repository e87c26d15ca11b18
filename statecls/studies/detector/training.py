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

_DIGITS = 4  # Decimals that are stored.
_ARRAYS = ("centre", "scale", "hidden_weights", "hidden_bias", "output_weights", "output_bias")
_RAISED = 0.5  # Log ratio. Seizure-free windows under it are many and alike.
_QUIET_SHARE = 0.1  # So only this share of them is trained on, with more weight each.


class NetworkTrainer(ClassifierMixin, BaseEstimator):
    """Fits several scikit-learn perceptrons, and averages their log odds in one `network_`.

    It reads the named `columns`. `alpha` is each perceptron's weight decay.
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
        """Fit to windows, where `y` is True in a seizure."""
        columns = list(self.columns)
        quiet = ~y & (X["highest_rise"] < _RAISED).to_numpy()
        varied = X.loc[~quiet, columns]
        network = {
            "columns": np.array(columns),
            "centre": varied.mean().to_numpy(),
            "scale": np.maximum(varied.std().to_numpy(), 1e-3),
        }
        inputs = standardised(network, X).astype(np.float32)
        weights = np.where(quiet, sample_weight / _QUIET_SHARE, sample_weight)
        members = []
        for seed in range(self.n_networks):
            rows = ~quiet | (np.random.default_rng(seed).random(len(y)) < _QUIET_SHARE)
            member = MLPClassifier(
                (self.n_hidden,),
                alpha=self.alpha,
                batch_size=min(512, int(rows.sum())),
                learning_rate_init=0.003,
                random_state=np.random.RandomState(seed),  # A plain seed would repeat each epoch.
            )
            sample = (inputs[rows], y[rows], weights[rows] / weights[rows].mean())
            for _ in range(self.n_epochs):
                member.partial_fit(*sample, classes=[False, True])
            members.append(member)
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
        """Each window's probability of being outside a seizure, and inside one."""
        odds = log_odds(self.network_, standardised(self.network_, X))
        return np.column_stack([expit(-odds), expit(odds)])


def fit_model(features: pd.DataFrame, y: pd.Series, trainer: NetworkTrainer) -> SeizureHMM:
    """The default's decoder, with a network that has seen only these windows."""
    return SeizureHMM(trainer, min_durations=MIN_DURATIONS).fit(features, y)


def may_fit(recordings: Sequence[Recording]) -> list[Recording]:
    """The recordings whose `may_fit` column says `yes`; all, if the cohort has no such column."""
    allowed = [r for r in recordings if r.notes.get("may_fit", "yes").strip().lower() == "yes"]
    if not allowed:
        raise InputError("No row of the cohort has may_fit = yes: mark those to be fitted to.")
    return allowed


def training_table(
    recordings: list[Recording], poolings: Sequence[ChannelPooling], n_jobs: int | None
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """The windows of `recordings` and of their variants.

    Returns
    -------
    features
        One table for each of `poolings`.
    rows
        Under the same index: `state`, `source`, and whether the row is of a `variant`.
    """
    originals = [(recording, False) for recording in recordings]
    # The variants are drawn twice, to count them without holding them all.
    total = len(recordings) + sum(1 for _ in training_variants(recordings))
    cases = chain(originals, ((variant, True) for variant in training_variants(recordings)))
    jobs = ((*case, f"{number:05d}", poolings) for number, case in enumerate(cases))
    *features, rows = map(
        pd.concat, zip(*parallel_map(_measured, jobs, "Variants", total, n_jobs), strict=True)
    )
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


def _measured(
    recording: Recording, variant: bool, name: str, poolings: Sequence[ChannelPooling]
) -> list[pd.DataFrame]:
    X = windows(recording)
    channels = ChannelFeatures().transform(X)
    tables = [MovingAverage().transform(pooling.transform(channels)) for pooling in poolings]
    rows = labels(X).to_frame().assign(source=recording.notes.get("source", ""), variant=variant)
    index = pd.MultiIndex.from_product([[X.index[0][0]], [name], onsets_of(X)], names=INDEX)
    return [table.set_axis(index) for table in (*tables, rows)]
