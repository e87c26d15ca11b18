"""Every test and interval of the reports, under its null and under a planted effect.

Run `python benchmarks/calibration [PART ...]`; the parts are those of `PARTS`. It prints the tables
of docs/statistics.md. A name in brackets is a method that the reports do not use, for comparison.
"""

import sys
import warnings
from collections import defaultdict

import burst_cases
import cohort_cases
import coma_cases
import coupling_cases
import duration_cases
import numpy as np
import score_cases
import study_cases
from case import Case, Outcome

PARTS = {
    "durations": duration_cases.CASES,
    "cohorts": cohort_cases.CASES,
    "scores": score_cases.CASES,
    "coupling": coupling_cases.CASES,
    "bursts": burst_cases.CASES,
    "coma": coma_cases.CASES,
    "studies": study_cases.CASES,
}


def repeat(case: Case, planted: bool) -> dict[str, list[Outcome]]:
    """Each method's outcomes. A power needs less precision, so it gets a quarter of the runs."""
    outcomes = defaultdict(list)
    for seed in range(case.runs // 4 if planted else case.runs):
        for name, outcome in case.run(np.random.default_rng([seed, planted]), planted).items():
            outcomes[name].append(outcome)
    return outcomes


def percent(outcomes: list[Outcome], field: str) -> str:
    values = [getattr(each, field) for each in outcomes if getattr(each, field) is not None]
    return f"{100 * np.mean(values):.0f}" if values else ""


def show(case: Case) -> None:
    null, planted = repeat(case, False), repeat(case, True) if case.effect else {}
    data = f"{case.data}. Effect: {case.effect}" if case.effect else case.data
    shared = [data, str(case.runs)]
    for name, outcomes in null.items():
        rates = [percent(outcomes, "rejects"), percent(outcomes, "covers")]
        rates.append(percent(planted.get(name, []), "rejects"))
        print("| " + " | ".join([*shared, name, *rates]) + " |", flush=True)
        shared = ["", ""]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)!r}: choose from {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        print(f"\n### {part.capitalize()}\n")
        print("| Data | Runs | Test or interval | False positives (%) | Coverage (%) | Power (%) |")
        print("| --- | --- | --- | --- | --- | --- |")
        for each in PARTS[part]:
            show(each)
