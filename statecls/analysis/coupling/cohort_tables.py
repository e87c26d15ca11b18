"""The tables that pool a cohort's seizures, and compare them with Grigorovsky et al. 2020."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from statecls._core.states import ICTAL, POSTICTAL, TIME_TOLERANCE, StateSequence, blind_edges
from statecls._core.types import Interval
from statecls.analysis.coupling.markers import PatientMarkers
from statecls.stats import duration_table
from statecls.stats.curves import correlate
from statecls.stats.groups import compare_groups

# Seconds after a seizure within which a labelled suppression must start, as in the timing scores.
_MAX_SUPPRESSION_DELAY = 60.0
_MIN_PATIENTS_TO_TEST = 3

# For each metric: its description, what the paper reports, and what the sample size counts.
_FINDINGS = {
    "area_baseline": ("3 dB area in baseline (cells)", "smaller", "patients"),
    "area_postictal": ("3 dB area in suppression (cells)", "larger, p < 0.005", "patients"),
    "band_ratio": ("Delta-gamma coupling over baseline", "above 1", "patients"),
    "closeness_ratio": ("Closeness over baseline", "above 1, p < 0.0005", "patients"),
    "beta_r": ("r of 1/beta and suppression", "0.98", "valid fits"),
    "suppression_r": ("r of predicted and labelled suppression", "0.77", "suppressions"),
    "ictal_shape": ("Gamma shape, classified seizures", "3.54", "episodes"),
    "postictal_shape": ("Gamma shape, classified suppression", "2.21", "episodes"),
    "labelled_shape": ("Gamma shape, labelled suppression", "1.83", "episodes"),
}


def duration_fits(
    labels: Sequence[StateSequence], classified: PatientMarkers, patients: Sequence[str]
) -> pd.DataFrame:
    """Gamma fits to the durations of seizures and of suppressions, by `source` and `state`."""
    predicted = duration_table(
        classified.states,
        min_durations=classified.min_durations,
        window=classified.window,
        patients=patients,
    )
    tables = {"classifier": predicted, "labels": duration_table(labels, patients=patients)}
    rows = pd.concat(tables, names=["source"]).reset_index()
    return rows[rows["state"].isin([ICTAL, POSTICTAL])].reset_index(drop=True)


def suppression_durations(
    names: Sequence[str], labels: Sequence[StateSequence], predicted: Sequence[StateSequence]
) -> pd.DataFrame:
    """The `labelled` and `predicted` seconds of each labelled suppression; 0 for a missed one."""
    rows = [
        (name, *row)
        for name, labelled, prediction in zip(names, labels, predicted, strict=True)
        for row in _time_suppressions(labelled, prediction)
    ]
    return pd.DataFrame(rows, columns=["recording", "onset", "labelled", "predicted", "censored"])


def patient_medians(seizures: pd.DataFrame) -> pd.DataFrame:
    """Each patient's median areas and ratios, so that a patient counts once in a test."""
    measures = ["area_baseline", "area_postictal", "band_ratio", "closeness_ratio"]
    return seizures.groupby("patient")[measures].median().astype(float)


def paper_comparison(
    seizures: pd.DataFrame,
    durations: pd.DataFrame,
    suppressions: pd.DataFrame,
    patient_of: Mapping[str, str],
) -> pd.DataFrame:
    """Each of the paper's findings beside the cohort's `value`, `p` and `n`, by metric name."""
    medians = patient_medians(seizures)
    before, after = medians["area_baseline"].dropna(), medians["area_postictal"].dropna()
    valid = seizures[seizures["valid"]]
    estimates = {
        "area_baseline": (before.median(), np.nan, len(before)),
        "area_postictal": (after.median(), compare_groups(before, after).p, len(after)),
        "band_ratio": _test_ratios(medians["band_ratio"].dropna()),
        "closeness_ratio": _test_ratios(medians["closeness_ratio"].dropna()),
        "beta_r": correlate(valid["inverse_beta"], valid["suppression"], valid["patient"]),
        "suppression_r": correlate(
            suppressions["labelled"],
            suppressions["predicted"],
            suppressions["recording"].map(patient_of),
        ),
        "ictal_shape": _gamma_shape(durations, "classifier", ICTAL),
        "postictal_shape": _gamma_shape(durations, "classifier", POSTICTAL),
        "labelled_shape": _gamma_shape(durations, "labels", POSTICTAL),
    }
    rows = [
        (finding, paper, *estimates[metric], counted)
        for metric, (finding, paper, counted) in _FINDINGS.items()
    ]
    return pd.DataFrame(rows, list(_FINDINGS), ["finding", "paper", "value", "p", "n", "of"])


def _test_ratios(ratios: pd.Series) -> tuple[float, float, int]:
    """The median ratio, the signed-rank p-value of the ratios' logarithms, and their number."""
    can_test = len(ratios) >= _MIN_PATIENTS_TO_TEST
    p = stats.wilcoxon(np.log(ratios)).pvalue if can_test else np.nan
    return ratios.median(), p, len(ratios)


def _gamma_shape(durations: pd.DataFrame, source: str, state: str) -> tuple[float, float, int]:
    """The fitted shape, its p-value against a shape of 1, and the number of episodes."""
    fits = durations.set_index(["source", "state"])
    fit = fits.reindex([(source, state)]).fillna({"n_fitted": 0}).iloc[0]
    return fit["shape"], fit["p_exponential"], int(fit["n_fitted"])


def _time_suppressions(
    labels: StateSequence, predicted: StateSequence
) -> Iterator[tuple[float, float, float, bool]]:
    """Yield the seizure's onset, both durations, and whether the label is censored."""
    seizures, censored_at = labels.intervals(ICTAL), blind_edges(labels)
    for i, (onset, offset) in enumerate(seizures):
        next_onset = seizures[i + 1][0] if i + 1 < len(seizures) else np.inf
        search = (offset, min(offset + _MAX_SUPPRESSION_DELAY, next_onset))
        if not (labelled := _suppressions_within(labels, search)):
            continue
        start, end = labelled[0]
        start_censored, end_censored = (
            bool(np.any(np.abs(censored_at - time) <= TIME_TOLERANCE)) for time in (start, end)
        )
        duration = 0.0
        if matches := _suppressions_within(predicted, (start, end)):
            # Where the label is censored, the prediction is cut at the same place.
            first = max(matches[0][0], start) if start_censored else matches[0][0]
            last = min(matches[-1][1], end) if end_censored else matches[-1][1]
            duration = last - first
        yield onset, end - start, duration, start_censored or end_censored


def _suppressions_within(states: StateSequence, span: Interval) -> list[Interval]:
    """The suppressions that overlap `span`. Touching it is not enough."""
    return [
        (start, end)
        for start, end in states.intervals(POSTICTAL)
        if end > span[0] + TIME_TOLERANCE and start < span[1] - TIME_TOLERANCE
    ]
