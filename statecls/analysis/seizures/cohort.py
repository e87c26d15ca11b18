"""`CohortDecoding`: the seizures of many files, and the tables that sum them up."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from statecls._core.display import PlottedOverTime
from statecls._core.states import ICTAL, POSTICTAL, UNSCORED, StateSequence
from statecls._core.timeline import clock_time, part_at, parts_of, states_in
from statecls.analysis.seizures.durations import decoded_durations
from statecls.analysis.seizures.groups import compare_patient_groups
from statecls.analysis.seizures.time_of_day import seizures_by_hour
from statecls.models.decoding import Decoding, seizure_statistics

UNREVIEWED, ACCEPTED, CORRECTED = "unreviewed", "accepted", "corrected"
ADDED, REJECTED = "added", "rejected"

_HOUR = 3600.0


@dataclass(frozen=True, eq=False, repr=False)
class CohortDecoding(PlottedOverTime):
    """What a model found in a cohort.

    Attributes
    ----------
    decodings
        One `Decoding` per timeline: a run of a patient's consecutive files, or a single file. Its
        times count from the start of the first file, after which it is named.
    problems
        Why each file that was left out could not be used, by its name.
    groups
        Each patient's group, if the cohort table has a `group` column.
    model
        The name of the model, for the report.
    notes
        The warnings of the run, for the report.
    rejected
        The detections that were rejected in `statecls review`, which no other table counts.
        `detected` says whether the present model still reports one.
    absent_decisions
        The number of decisions from `statecls review` on files that this result lacks.
    """

    _shown = ("decodings", "seizures")
    _table = "patients"

    decodings: Sequence[Decoding]
    problems: Mapping[str, str] = field(default_factory=dict)
    groups: Mapping[str, str] = field(default_factory=dict)
    model: str = "default"
    notes: Sequence[str] = ()
    rejected: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["patient"]))
    absent_decisions: int = 0

    def __repr__(self) -> str:
        patients = self.patients
        return (
            f"<CohortDecoding: {len(self.seizures)} seizures in {patients['hours'].sum():.1f} h "
            f"of {len(patients)} patients>"
        )

    @cached_property
    def seizures(self) -> pd.DataFrame:
        """One row per seizure: `patient`, `recording`, `clock_time` and `Decoding.seizures`.

        `recording` is the file in which the seizure starts, and `onset` counts from the start of
        that file. The seizure and its suppression may run on into the next.

        `review` is `unreviewed`, `accepted`, `corrected` or `added`, and `note` is the reviewer's.
        """
        tables = (located_events(d, _with_review_columns(d.seizures)) for d in self.decodings)
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def recordings(self) -> pd.DataFrame:
        """One row per file: `patient`, `recording`, `timeline`, `hours`, `seizures`, `problem`.

        `hours` counts the time with signal. A file that was left out has only its `problem`.
        """
        counts = self.seizures["recording"].value_counts()
        rows = [
            {
                "patient": decoding.patient,
                "recording": (name := part.recording.name or decoding.name),
                "timeline": decoding.name,
                "hours": _scored_seconds(states_in(part, decoding.states)) / _HOUR,
                "seizures": counts.get(name, 0),
                "problem": "",
            }
            for decoding in self.decodings
            for part in parts_of(decoding.recording)
        ]
        rows += [{"recording": name, "problem": cause} for name, cause in self.problems.items()]
        return pd.DataFrame(rows).astype({"seizures": "Int64"})

    @cached_property
    def patients(self) -> pd.DataFrame:
        """One row per patient.

        ========================  ==========================================================
        `patient`, `group`        `group` only if the cohort has groups
        `hours`                   Time with signal; gaps and unscored time do not count
        `seizures`                Their number, and that over 24 h as `seizures_per_day`
        `seizure_seconds`         Time in seizure; `burden` is that in seconds per hour
        `median_duration`         Of the seizures, in seconds (Kaplan-Meier)
        `suppressions`            The seizures that a suppression follows
        `median_suppression`      Of those suppressions, in seconds (Kaplan-Meier)
        `recordings`              The number of files
        `unscored_hours`          Recorded time without usable signal
        `reviewed`, `unreviewed`  The seizures that a reviewer has confirmed, and the rest
        `added`                   Those of the reviewed seizures that the model had missed
        `rejected`                Detections that the reviewer rejected; they are no seizures
        ========================  ==========================================================
        """
        by_patient = defaultdict(list)
        for decoding in self.decodings:
            by_patient[decoding.patient].append(decoding)
        table = pd.DataFrame([_patient_row(*item) for item in by_patient.items()])
        rejected = self.rejected["patient"].tolist()
        table[REJECTED] = [rejected.count(patient) for patient in by_patient]
        if self.groups:
            table.insert(1, "group", table["patient"].map(self.groups))
        return table

    @cached_property
    def sequences(self) -> list[StateSequence]:
        """Each timeline's episodes, with every seizure timed from its onset."""
        return [decoding.states.merge_onset() for decoding in self.decodings]

    @cached_property
    def durations(self) -> pd.DataFrame:
        """For seizures and suppressions, the row of `stats.duration_table` with the gamma fit."""
        table = decoded_durations(self.decodings, self.sequences)
        seizure_states = table.index.isin([ICTAL, POSTICTAL])
        return table[seizure_states] if seizure_states.any() else table

    @cached_property
    def time_of_day(self) -> pd.DataFrame:
        """For each `hour` of the clock: the `hours` with signal, `seizures`, `seizures_per_hour`.

        Files whose header gives no time of day, or midnight without a date, are left out.
        """
        return seizures_by_hour([d.recording for d in self.decodings], self.sequences)

    @cached_property
    def group_comparison(self) -> pd.DataFrame:
        """For each `measure` and `group`: `patients`, `median`, `q1`, `q3`, and the test's `p`.

        Each patient gives one value. Two groups get the Mann-Whitney test, and more the
        Kruskal-Wallis test. It is empty with fewer than two groups.
        """
        return compare_patient_groups(self.patients)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that `statecls classify` writes for a cohort.

        Returns
        -------
        dict
            Each table by the name of its TSV file. Those with nothing to say are left out.
        """
        tables = {
            "seizures": self.seizures.round(3),
            "patients": self.patients,
            "recordings": self.recordings,
            "durations": self.durations.reset_index(),
        }
        if self.time_of_day["hours"].any():
            tables["time_of_day"] = self.time_of_day
        if len(self.group_comparison):
            tables["groups"] = self.group_comparison
        if len(self.rejected):
            tables["rejected"] = self.rejected.round(3)
        return tables


def located_events(decoding: Decoding, events: pd.DataFrame) -> pd.DataFrame:
    """A timeline's `events` with patient, file and clock time, each timed from its own file."""
    table, timeline = events.copy(), decoding.recording
    parts = [part_at(timeline, onset) for onset in table["onset"]]
    times = [clock_time(timeline, onset) for onset in table["onset"]]
    table["onset"] -= np.array([part.offset for part in parts])
    table.insert(2, "clock_time", [time and f"{time:%H:%M:%S}" for time in times])
    table.insert(0, "recording", [part.recording.name or decoding.name for part in parts])
    table.insert(0, "patient", decoding.patient)
    return table.astype({"patient": object, "recording": object, "clock_time": object})


def _with_review_columns(seizures: pd.DataFrame) -> pd.DataFrame:
    if "review" not in seizures:
        seizures = seizures.assign(review=UNREVIEWED, note="")
    return seizures.astype({"review": object, "note": object})


def _scored_seconds(states: StateSequence) -> float:
    return sum(end - start for start, end, state in states if state != UNSCORED)


def _patient_row(patient: str, decodings: Sequence[Decoding]) -> dict[str, object]:
    seizures = pd.concat([_with_review_columns(decoding.seizures) for decoding in decodings])
    statistics = seizure_statistics(decodings)
    recorded = sum(end - start for d in decodings for start, end in d.recording.segments) / _HOUR
    return {
        "patient": patient,
        **statistics,
        "recordings": sum(len(parts_of(decoding.recording)) for decoding in decodings),
        "unscored_hours": max(round(recorded - statistics["hours"], 9), 0.0),
        "reviewed": int((seizures["review"] != UNREVIEWED).sum()),
        UNREVIEWED: int((seizures["review"] == UNREVIEWED).sum()),
        ADDED: int((seizures["review"] == ADDED).sum()),
    }
