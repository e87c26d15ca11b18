"""Cross-patient validation: fit on some patients, decode the others, score what was held out."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut

from statecls._core.display import PlottedOnAxes
from statecls._core.states import UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import by_source, labels, patients
from statecls._runtime.workers import parallel_map
from statecls.errors import InputError, warn
from statecls.evaluation.scores import Scores, predicted_durations, score_decodings
from statecls.models.decoding import Decoding, decodings_from_windows
from statecls.models.pipelines import FeatureTable, final_step, fit_rest, predict
from statecls.models.seizures.network import load_shipped_network, recording_key
from statecls.models.seizures.seizure_hmm import SeizureHMM


@dataclass(frozen=True)
class Fold:
    """One split of a cross-validation.

    Attributes
    ----------
    held_out, trained_on
        The names of the test patients and of the training patients.
    model
        The pipeline fitted to the training patients.
    decodings
        Its prediction for each recording of the test patients.
    scores
        The scores of those predictions.
    """

    held_out: tuple[str, ...]
    trained_on: tuple[str, ...]
    model: Any
    decodings: list[Decoding]
    scores: Scores


@dataclass(frozen=True, repr=False)
class Evaluation(PlottedOnAxes):
    """The result of validating a model across patients.

    Attributes
    ----------
    scores
        The scores of all held-out predictions; `scores.recordings` has a row for each recording.
    decodings
        Each recording's held-out prediction, from the first fold that held it out.
    durations
        For each state, the statistics and gamma fit of the predicted durations.
    folds
        One item per split, with the patients that were `held_out` and `trained_on`, the fitted
        `model`, and its `decodings` and `scores` on the held-out patients.
    model
        The pipeline fitted to all patients.
    run_id
        The ID of the parent MLflow run, if the evaluation was tracked.
    """

    _table = "_main_scores"

    scores: Scores
    decodings: list[Decoding]
    durations: pd.DataFrame
    folds: list[Fold]
    model: Any
    run_id: str | None = None

    @property
    def metrics(self) -> dict[str, float]:
        """The scores of all recordings together, by name. The main one is `mean_kappa`."""
        return self.scores.metrics

    def _main_scores(self) -> pd.DataFrame:
        columns = ["patient", "recording", "kappa", "seizures", "seizures_found", "false_alarms"]
        return self.scores.recordings[columns]

    def _facts(self) -> dict[str, str]:
        counts = {"recordings": len(self.decodings), "folds": len(self.folds)}
        scores = {"mean kappa": f"{self.metrics['mean_kappa']:.2f}"}
        return scores | {name: str(n) for name, n in counts.items()}

    def __repr__(self) -> str:
        return (
            f"<Evaluation: mean kappa {self.metrics['mean_kappa']:.2f} over "
            f"{len(self.decodings)} recordings in {len(self.folds)} folds>"
        )


def patient_splits(X: pd.DataFrame, cv: Any = None) -> list[tuple[Array, Array]]:
    """The training and test rows of each fold. No patient may be in both.

    `cv` is a scikit-learn group splitter, a number of folds, or None to leave one patient out.
    """
    groups, y = patients(X), labels(X)
    n_patients = len(set(groups))
    if n_patients < 2:
        raise InputError("Cross-validation needs two or more patients: add one to the cohort.")
    if np.all(y == UNSCORED):
        raise InputError("No window is labelled: give the cohort table an 'events' column.")
    splitter = _splitter(cv, n_patients)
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
    """Fit and score each split, and fit a final model to all patients.

    `table` holds the features, which are computed once for all folds. `rest` is the part of the
    pipeline that follows the feature extraction, and is fitted anew in each fold.
    """
    _warn_if_network_saw_recordings(rest, table.windows)
    # The final model is one more job, which trains on every row and has no test rows.
    final_split = (np.arange(len(table.windows)), np.arange(0))
    features, y = table.features, labels(table.windows)
    jobs = (
        (rest, features.iloc[train], y.iloc[train], table.no_signal[train], features.iloc[test])
        for train, test in [*splits, final_split]
    )
    *fitted, (final, _) = parallel_map(_fit_and_predict, jobs, "Folds", len(splits) + 1, n_jobs)

    groups, folds = patients(table.windows), []
    for (train, test), (model, (states, posteriors)) in zip(splits, fitted, strict=True):
        decodings = decodings_from_windows(table.take(test), states, posteriors, model)
        held_out, trained_on = (tuple(pd.unique(groups[rows])) for rows in (test, train))
        scores = score_decodings(decodings)
        folds.append(Fold(held_out, trained_on, table.full_model(model), decodings, scores))

    decodings = _first_decoding_of_each_recording(folds, table.windows)
    durations = predicted_durations(decodings)
    return Evaluation(
        score_decodings(decodings), decodings, durations, folds, table.full_model(final)
    )


def _first_decoding_of_each_recording(folds: list[Fold], X: pd.DataFrame) -> list[Decoding]:
    """A splitter may hold a recording out several times, but it must be scored only once."""
    first: dict[tuple[str, str], Decoding] = {}
    for fold in folds:
        for decoding in fold.decodings:
            first.setdefault((decoding.patient, decoding.name), decoding)
    cohort_order = X.index.droplevel("onset").unique()
    return [first[key] for key in cohort_order if key in first]


def _warn_if_network_saw_recordings(model: Any, X: pd.DataFrame) -> None:
    """Warn of leakage: a recording is not held out if the shipped network was fitted to it."""
    last = final_step(model)
    if isinstance(last, SeizureHMM) and last.estimator is None:
        fitted_to = set(load_shipped_network()["fitted_to"])
        if count := sum(recording_key(recording) in fitted_to for recording, _ in by_source(X)):
            warn(
                f"The shipped seizure network was fitted to {count} of these recordings, so their "
                "scores are too high: experiments/detector.toml refits it in every fold."
            )


def _splitter(cv: Any, n_patients: int) -> Any:
    """Turn `cv` into a splitter. A list of (training rows, test rows) is returned as it is."""
    if isinstance(cv, Integral):
        if not 2 <= int(cv) <= n_patients:
            raise InputError(
                f"Cannot make {cv} folds of {n_patients} patients: choose 2 to {n_patients}."
            )
        return GroupKFold(int(cv))
    splitter = cv or LeaveOneGroupOut()
    if isinstance(cv, str) or not (hasattr(splitter, "split") or isinstance(splitter, Iterable)):
        raise InputError(f"cv={cv!r} is not valid: give a whole number of folds, or a splitter.")
    return splitter


def _fit_and_predict(
    rest: Any, train: pd.DataFrame, y: pd.Series, no_signal: Array, test: pd.DataFrame
) -> tuple[Any, Any]:
    model = fit_rest(rest, train, y, no_signal)
    return model, predict(model, test) if len(test) else None
