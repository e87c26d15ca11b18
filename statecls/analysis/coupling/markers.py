"""One patient against a cohort, by the two markers of the case study in Grigorovsky et al. 2020.

These are research markers from a single case. Neither says anything about a person's risk.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import asdict, dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.display import Plotted
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, UNSCORED, StateSequence
from statecls._core.windowing import (
    DEFAULT_WINDOW,
    as_cohort,
    identities,
    labels,
    patients,
    windows,
)
from statecls._runtime.progress import track
from statecls.analysis.periods import shortest_episodes
from statecls.errors import InputError
from statecls.models import SeizureHMM, StateHMM, published_pipeline, seizure_pipeline
from statecls.models.decoding import decodings_from_windows
from statecls.models.pipelines import extract_features, final_step, fit_rest, predict, window_of
from statecls.stats.bounds import TailBounds, tail_bounds

MARGIN_BEFORE, MARGIN_AFTER = 60.0, 300.0
"""Seconds before and after a seizure that do not count as time away from it."""
MIN_TIME_AWAY = 60.0
"""Seconds away from seizures that a patient needs to be given a postictal share."""


@dataclass(frozen=True, repr=False)
class PatientMarkers(Plotted):
    """The two markers of each patient of a cohort.

    Attributes
    ----------
    table
        A row per `patient`. `seizures` is their number. `ictal_duration` is the mean time per
        seizure that the classifier calls ictal, in seconds; a missed seizure counts as 0.
        `time_away` is the time away from seizures, in seconds. `postictal_share` is the fraction of
        that time classified as postictal; it is NaN if there is under a minute of such time, or if
        the model has no postictal state.
    states
        The classifier's states for each recording, with the `onset` state merged into `ictal`.
    min_durations
        The classifier's minimum duration of each state, in seconds.
    window
        The duration of the classifier's windows, in seconds.
    """

    _shown = ("table",)
    _table = "table"

    table: pd.DataFrame
    states: tuple[StateSequence, ...]
    min_durations: Mapping[str, float] = field(default_factory=dict)
    window: float = DEFAULT_WINDOW

    def against_rest(self, patient: str, marker: str = "ictal_duration") -> TailBounds:
        """Measure how far one patient's marker lies from those of the other patients.

        Parameters
        ----------
        patient
            The patient's name.
        marker
            The column of `table` to compare: `"ictal_duration"` or `"postictal_share"`.

        Returns
        -------
        TailBounds
            The distance from the others' mean in standard deviations, and upper bounds on the
            probability of so large a distance.
        """
        check_patient(patient, self.table.index)
        return tail_bounds(self.table.loc[patient, marker], self.table[marker].drop(patient))

    def to_frame(self) -> pd.DataFrame:
        """List the markers, and compare each patient's ictal duration with all the others'.

        Returns
        -------
        pandas.DataFrame
            `patient` and the columns of `table`; the number of `others`, with `others_mean` and
            `others_sd` in seconds; and the distance and bounds that `against_rest` gives.
        """
        bounds = pd.DataFrame([asdict(self.against_rest(name)) for name in self.table.index])
        names = {"mean": "others_mean", "sd": "others_sd", "n": "others"}
        return self.table.reset_index().join(bounds.drop(columns="value").rename(columns=names))


def patient_markers(cohort: Iterable[Recording], model: Any = None) -> PatientMarkers:
    """Measure each patient's ictal duration, and postictal-like time away from seizures.

    Seizures are the labelled ones, or the classifier's if a recording has no labels. The postictal
    share is decoded with free transitions, so that a suppression needs no seizure before it. It
    leaves out the time from 60 s before to 300 s after any labelled or detected seizure.

    Parameters
    ----------
    cohort
        The recordings, of one or more patients.
    model
        A fitted pipeline; by default `seizure_pipeline()`.

    Returns
    -------
    PatientMarkers
        Both markers for each patient, and the classifier's states for each recording.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182
    """
    recordings = as_cohort(cohort)
    model = seizure_pipeline() if model is None else getattr(model, "best_estimator_", model)
    rows, predicted, min_durations = [], [], dict[str, float]()
    for recording in track(recordings, "Classifying", len(recordings)):
        # The features are computed once, and decoded with and without free transitions.
        table, rest = extract_features(model, windows(recording, window_of(model)), fit=False)
        decoding, free_decoding = (
            decodings_from_windows(table, *predict(decoder, table.features), decoder)[0]
            for decoder in (rest, _with_free_transitions(rest))
        )
        states, free = decoding.states.merge_onset(), free_decoding.states.merge_onset()
        rows.append(_recording_totals(recording.events.merge_onset() or states, states, free, rest))
        predicted.append(states)
        own = shortest_episodes(decoding, states)
        min_durations |= {state: max(own[state], min_durations.get(state, 0)) for state in own}
    return PatientMarkers(
        _marker_table(recordings, rows), tuple(predicted), min_durations, window_of(model)
    )


def published_markers(
    cohort: Iterable[Recording],
    states: Sequence[StateSequence] | None = None,
    *,
    n_jobs: int | None = None,
) -> PatientMarkers:
    """Measure the markers of `patient_markers` with the paper's own classifier.

    Each patient is classified by a model trained on the other patients. That model scales a
    recording between its extremes and not by its baseline, so it can find the postictal-like state
    throughout a recording, as the paper did.

    Parameters
    ----------
    cohort
        The recordings. At least two patients must have a seizure.
    states
        The known states of each recording, used for training and to locate its seizures. By default
        its labels.
    n_jobs
        The number of processes that compute the features.

    Returns
    -------
    PatientMarkers
        Both markers for each patient. `postictal_share` is NaN if the fitted model has no state of
        lower amplitude than interictal.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182
    """
    recordings = [copy(recording) for recording in as_cohort(cohort)]
    if states is not None and len(states) != len(recordings):
        raise InputError(
            f"Got {len(states)} states for {len(recordings)} recordings: give one each."
        )
    for recording, reference in zip(recordings, states or (), strict=False):
        recording.events = reference
    keys = identities(recordings)
    with_seizures = [ICTAL in recording.events.states for recording in recordings]
    if len({patient for patient, _ in compress(keys, with_seizures)}) < 2:
        raise InputError(
            "The published protocol needs seizures of two patients: add or label some."
        )
    X = windows(recordings)
    table, rest = extract_features(published_pipeline(), X, fit=True, n_jobs=n_jobs)
    y, groups, decoded = labels(X), patients(X), {}
    for patient in track(pd.unique(groups), "Published protocol", len(set(groups))):
        train = np.flatnonzero(groups != patient)
        test = table.take(np.flatnonzero(groups == patient))
        model = fit_rest(rest, table.features.iloc[train], y.iloc[train], table.no_signal[train])
        for decoding in decodings_from_windows(test, *predict(model, test.features)):
            decoded[decoding.patient, decoding.name] = decoding.states.merge_onset(), model
    rows = []
    for recording, key in zip(recordings, keys, strict=True):
        predicted, model = decoded[key]
        rows.append(
            _recording_totals(
                recording.events.merge_onset() or predicted, predicted, predicted, model
            )
        )
    return PatientMarkers(_marker_table(recordings, rows), tuple(decoded[key][0] for key in keys))


def check_patient(patient: str, patients: Iterable[str]) -> None:
    """Refuse a patient who is not in the cohort."""
    if patient not in (known := list(dict.fromkeys(patients))):
        raise InputError(f"The cohort has no patient {patient!r}: choose from {listed(known)}.")


def _recording_totals(
    reference: StateSequence, predicted: StateSequence, free: StateSequence, model: Any
) -> dict[str, float]:
    """One recording's seizure count and durations. `free` was decoded with free transitions."""
    row = _ictal_totals(reference, predicted) | _totals_away_from_seizures(
        free, [reference, predicted]
    )
    if POSTICTAL not in getattr(model, "classes_", [POSTICTAL]):
        row["postictal"] = np.nan
    return row


def _marker_table(recordings: list[Recording], rows: list[dict[str, float]]) -> pd.DataFrame:
    """Add up the totals of each patient's recordings, and derive the markers from them."""
    index = pd.Index([patient for patient, _ in identities(recordings)], name="patient")
    sums = pd.DataFrame(rows, index=index).groupby("patient", sort=False).sum(min_count=1)
    markers = {
        "seizures": sums["seizures"].astype(int),
        "ictal_duration": sums["ictal"] / sums["seizures"],
        "time_away": sums["away"],
        "postictal_share": (sums["postictal"] / sums["away"]).where(sums["away"] >= MIN_TIME_AWAY),
    }
    return pd.DataFrame(markers)


def _with_free_transitions(model: Any) -> Any:
    """A copy of the model in which any state may follow any other. Mean durations are kept."""
    model = deepcopy(model)
    hmm = final_step(model)
    if isinstance(hmm, StateHMM | SeizureHMM) and hmm.transitions != "free":
        hmm.transitions = "free"
        if hasattr(hmm, "transmat_"):
            stay, same = np.diag(hmm.transmat_)[:, None], np.eye(len(hmm.transmat_), dtype=bool)
            hmm.transmat_ = np.where(same, stay, (1 - stay) / max(len(stay) - 1, 1))
    return model


def _ictal_totals(reference: StateSequence, predicted: StateSequence) -> dict[str, float]:
    """The number of reference seizures, and the seconds of predicted seizures that overlap one."""
    seizures = reference.intervals(ICTAL)
    seconds = sum(
        end - start
        for start, end in predicted.intervals(ICTAL)
        if any(start < last and first < end for first, last in seizures)
    )
    return {"seizures": len(seizures), "ictal": float(seconds)}


def _totals_away_from_seizures(
    free: StateSequence, sources: list[StateSequence]
) -> dict[str, float]:
    """Seconds away from the seizures of `sources`, and those that `free` calls postictal."""
    # The middle of each recorded second.
    times = np.concatenate([np.arange(np.ceil(a - 0.5) + 0.5, b) for a, b in free.segments])
    states = free.at(times)
    away = states != UNSCORED
    for source in sources:
        seizures = source.intervals(ICTAL)
        for onset, end in seizures:
            # A suppression that outlasts the margin still belongs to its seizure.
            ends = [b for a, b in source.intervals(POSTICTAL) if onset < a <= end + MARGIN_AFTER]
            excluded = [onset - MARGIN_BEFORE, max([end + MARGIN_AFTER, *ends])]
            first, last = np.searchsorted(times, excluded)
            away[first:last] = False
    return {"away": float(away.sum()), "postictal": float(np.sum(states[away] == POSTICTAL))}
