"""Cross-patient validation: fit on some patients, decode the others, score what was held out."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut

from statecls._core.states import UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import by_source, labels, patients
from statecls._runtime.workers import parallel_map
from statecls.errors import InputError, warn
from statecls.evaluation.scores import Scores, predicted_durations, score_decodings
from statecls.models.decoding import Decoding, gather
from statecls.models.pipelines import FeatureTable, final_step, fit_rest, predict
from statecls.models.seizures.network import recording_key, shipped
from statecls.models.seizures.seizure_hmm import SeizureHMM


@dataclass(frozen=True)
class Fold:
    """One split: the `model` fitted without the `held_out` patients, and how it did on them."""

    held_out: tuple[str, ...]
    trained_on: tuple[str, ...]
    model: Any
    decodings: list[Decoding]
    scores: Scores


@dataclass(frozen=True)
class Evaluation:
    """The result of validating a model across patients.

    Attributes
    ----------
    scores
        Over all held-out predictions; `scores.recordings` has a row for each recording.
    decodings
        Each recording's held-out prediction, from the first fold that held it out.
    durations
        Per state, the statistics and gamma fit of the predicted durations.
    model
        The pipeline fitted to all patients.
    run_id
        The parent MLflow run, if the evaluation was tracked.
    """

    scores: Scores
    decodings: list[Decoding]
    durations: pd.DataFrame
    folds: list[Fold]
    model: Any
    run_id: str | None = None

    @property
    def metrics(self) -> dict[str, float]:
        """The summary scores; `mean_kappa` is the headline."""
        return self.scores.metrics

    def __repr__(self) -> str:
        return (
            f"<Evaluation: mean kappa {self.metrics['mean_kappa']:.2f} over "
            f"{len(self.decodings)} recordings in {len(self.folds)} folds>"
        )


def patient_splits(X: pd.DataFrame, cv: Any = None) -> list[tuple[Array, Array]]:
    """Training and test rows of each fold, checked to keep patients apart.

    `cv` is a scikit-learn group splitter, a number of folds, or None to leave one patient out.
    """
    groups, y = patients(X), labels(X)
    count = len(set(groups))
    if count < 2:
        raise InputError("Validation across patients needs two or more: add one to the cohort.")
    if np.all(y == UNSCORED):
        raise InputError("No window is labelled: give the cohort table an 'events' column.")
    splitter = _splitter(cv, count)
    splits = list(splitter.split(X, y, groups) if hasattr(splitter, "split") else splitter)
    for train, test in splits:
        if shared := set(groups[train]) & set(groups[test]):
            raise InputError(
                f"cv puts patient {min(shared)} on both sides of a split: "
                "use a group splitter, such as LeaveOneGroupOut or GroupKFold."
            )
    return splits


def cross_validate(
    table: FeatureTable, rest: Any, splits: list[tuple[Array, Array]], n_jobs: int | None = None
) -> Evaluation:
    """Fit `rest` to each split of the table's features, and at last to all of them."""
    _warn_of_known_recordings(rest, table.windows)
    everything = (np.arange(len(table.windows)), np.arange(0))
    features, y = table.features, labels(table.windows)
    jobs = (
        (rest, features.iloc[train], y.iloc[train], table.silent[train], features.iloc[test])
        for train, test in [*splits, everything]
    )
    *fitted, (final, _) = parallel_map(_fit_and_predict, jobs, "Folds", len(splits) + 1, n_jobs)
    groups, folds = patients(table.windows), []
    for (train, test), (model, (states, posteriors)) in zip(splits, fitted, strict=True):
        decodings = gather(table.take(test), states, posteriors, model)
        held_out, trained_on = (tuple(pd.unique(groups[rows])) for rows in (test, train))
        scores = score_decodings(decodings)
        folds.append(Fold(held_out, trained_on, table.then(model), decodings, scores))
    first = {(d.patient, d.name): d for fold in reversed(folds) for d in fold.decodings}
    in_order = table.windows.index.droplevel("onset").unique()
    decodings = [first[key] for key in in_order if key in first]
    durations = predicted_durations(decodings)
    return Evaluation(score_decodings(decodings), decodings, durations, folds, table.then(final))


def _warn_of_known_recordings(model: Any, X: pd.DataFrame) -> None:
    """Holding a patient out means nothing if the shipped network was fitted to them."""
    last = final_step(model)
    if isinstance(last, SeizureHMM) and last.estimator is None:
        fitted_to = set(shipped()["fitted_to"])
        if count := sum(recording_key(recording) in fitted_to for recording, _ in by_source(X)):
            warn(
                f"The shipped seizure network was fitted to {count} of these recordings, so their "
                "scores are too high: experiments/detector.toml refits it in every fold."
            )


def _splitter(cv: Any, n_patients: int) -> Any:
    """A splitter, or the user's own pairs of training and test rows."""
    if isinstance(cv, Integral):
        if not 2 <= int(cv) <= n_patients:
            raise InputError(
                f"Cannot make {cv} folds of {n_patients} patients: choose 2 to {n_patients}."
            )
        return GroupKFold(int(cv))
    splitter = cv or LeaveOneGroupOut()
    if isinstance(cv, str) or not (hasattr(splitter, "split") or isinstance(splitter, Iterable)):
        raise InputError(f"cv={cv!r} makes no folds: give a whole number of folds, or a splitter.")
    return splitter


def _fit_and_predict(
    rest: Any, train: pd.DataFrame, y: pd.Series, silent: Array, test: pd.DataFrame
) -> tuple[Any, Any]:
    model = fit_rest(rest, train, y, silent)
    return model, predict(model, test) if len(test) else None
