"""The tests in the report on a classified cohort."""

import numpy as np
import pandas as pd
from case import Case, Outcomes, tested
from scipy.stats import spearmanr

from statecls.analysis.seizures.groups import rank_test, suppression_against_length

PATIENTS = 16


def cohort(rng: np.random.Generator, planted: bool) -> Outcomes:
    """Patients differ in their rates (log SD 1) and in their durations (log SD 0.5)."""
    group, days = np.arange(PATIENTS) % 2, rng.uniform(1, 10, PATIENTS)
    counts = rng.poisson(days * rng.lognormal(1 + np.log(4) * planted * group, 1))
    patient = np.repeat(np.arange(PATIENTS), counts)
    length, other = rng.normal(size=(2, PATIENTS))
    own = np.array([length, 0.8 * length + 0.6 * other if planted else other])[:, patient]
    duration, suppression = 40 * np.exp(0.5 * own + rng.normal(0, 0.3, own.shape))
    seizures = pd.DataFrame({"patient": patient, "duration": duration, "suppression": suppression})
    seizures = seizures.assign(censored=False, suppression_censored=False)
    rates = counts / days
    return {
        "Seizures per day, two groups": tested(rank_test([rates[::2], rates[1::2]])[1]),
        "Suppression against seizure length": tested(suppression_against_length(seizures).p),
        "(The same, seizures pooled)": tested(spearmanr(duration, suppression).pvalue),
    }


CASES = [Case("16 patients, recorded for 1-10 days", "4 times the rate; r = 0.8", 600, cohort)]
