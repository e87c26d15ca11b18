"""The intervals of an evaluation, in cohorts whose patients differ."""

from functools import cache, partial

import numpy as np
import pandas as pd
from case import Case, Outcomes, covered, excluding_zero

from statecls.evaluation.score_intervals import score_intervals
from statecls.stats import paired_difference

NAMES = {
    "mean_kappa": "Mean kappa",
    "sensitivity": "Sensitivity",
    "precision": "Precision",
    "f1": "F1",
    "false_alarms_per_day": "False alarms per day",
    "onset_error": "Mean timing error",
    "median_onset_error": "Median onset error",
}


def cohort(rng: np.random.Generator, n: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two tables of `Scores`. Each patient has their own kappa, sensitivity, rate and error."""
    counts, days = 1 + rng.poisson(3, n), rng.uniform(0.2, 1, n)
    patients = np.repeat(np.arange(n), counts)
    found = rng.random(patients.size) < rng.beta(2.4, 0.6, n)[patients]
    errors = rng.normal(0, 5, patients.size) * rng.lognormal(0, 0.6, n)[patients]
    recordings = {
        "patient": np.arange(n),
        "kappa": rng.beta(3, 1, n),
        "seizures": counts,
        "seizures_found": np.bincount(patients, found),
        "false_alarms": rng.poisson(days * rng.exponential(4, n)),
        "scored_seconds": 86400 * days,
    }
    timing = ["onset_error", "offset_error", "suppression_end_error"]
    seizures = {"patient": patients, "found": found}
    seizures |= dict.fromkeys(timing, np.where(found, errors, np.nan))
    return pd.DataFrame(recordings), pd.DataFrame(seizures)


@cache
def population() -> dict[str, float]:
    recordings, seizures = cohort(np.random.default_rng(0), 500_000)
    labelled, found, false = recordings[["seizures", "seizures_found", "false_alarms"]].sum()
    return {
        "mean_kappa": recordings["kappa"].mean(),
        "sensitivity": found / labelled,
        "precision": found / (found + false),
        "f1": 2 * found / (labelled + found + false),
        "false_alarms_per_day": 86400 * false / recordings["scored_seconds"].sum(),
        "onset_error": seizures["onset_error"].abs().mean(),
        "median_onset_error": seizures["onset_error"].abs().median(),
    }


def headline(n: int, rng: np.random.Generator, planted: bool) -> Outcomes:
    limits = score_intervals(*cohort(rng, n))
    return {
        name: covered([limits[f"{key}_low"], limits[f"{key}_high"]], population()[key])
        for key, name in NAMES.items()
    }


def two_models(rng: np.random.Generator, planted: bool) -> Outcomes:
    first, second = rng.beta(3, 1, 7) * rng.beta(8, 1, (2, 7))
    change = paired_difference(first + 0.1 * planted, second)
    return {"Paired change in kappa": excluding_zero(change.ci)}


CASES = [
    Case("7 patients who differ in every score", "", 1000, partial(headline, 7)),
    Case("25 such patients", "", 1000, partial(headline, 25)),
    Case("Two equal models on 7 patients", "kappa +0.1", 1000, two_models),
]
