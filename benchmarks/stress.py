"""Whether the default's answer depends on how a recording is cut, wired, scaled or sampled.

Run `python benchmarks/stress.py COHORT.csv`. Each labelled seizure is classified in a clip with up
to a minute on either side, and then in altered clips. Only changes from the first answer matter
here: the shipped network was fitted to many of the development recordings.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pandas as pd
from scipy import signal

import statecls
from statecls.simulate.artifacts import LASTING_ARTIFACTS, lasting_artifact
from statecls.simulate.waveforms import interictal

Case = tuple[str, np.ndarray, float, float]
"""What was altered, the samples, their rate, and the seconds by which the seizure has moved."""


def altered(
    recording: statecls.Recording, start: float, onset: float, end: float
) -> Iterator[Case]:
    rng, sfreq = np.random.default_rng(0), recording.sfreq
    data, lead_in = recording.get_data(start, end + 60), recording.get_data(start, onset - 4)
    n, size = data.shape[1], np.median(lead_in.std(axis=1))
    yield "unaltered", data, sfreq, 0
    for before, after in product((61, 90, 200), (15, 35, 200)):
        first = max(onset - before, 1)
        yield "other crops", recording.get_data(first, end + after), sfreq, start - first
    yield "baseline appended", np.hstack([data, lead_in, lead_in[:, ::-1]]), sfreq, 0
    long = np.tile(np.hstack([lead_in, lead_in[:, ::-1]]), round(600 * sfreq / lead_in.shape[1]))
    yield (
        "20 min of baseline each side",
        np.hstack([long, data, long]),
        sfreq,
        long.shape[1] / sfreq,
    )
    loud = lasting_artifact(rng, 10 * lead_in[:, : round(15 * sfreq)], sfreq, "restless")
    yield "a loud opening", np.hstack([loud, data]), sfreq, loud.shape[1] / sfreq
    yield "channels reversed", data[::-1], sfreq, 0
    yield "each channel's own gain", data * 10 ** rng.uniform(-6, 3, (len(data), 1)), sfreq, 0
    for count in (2, 18):
        quiet = size * interictal(rng, count, n, sfreq)
        yield f"{count} quiet channels added", np.vstack([data, quiet]), sfreq, 0
    broken = [np.zeros(n), np.full(n, np.nan), 100 * size * rng.standard_normal(n)]
    yield "3 broken channels added", np.vstack([data, *broken]), sfreq, 0
    for rate in (100, 256, 1000):
        up, down = Fraction(rate / sfreq).limit_denominator(1000).as_integer_ratio()
        yield "resampled", signal.resample_poly(data, up, down, 1, padtype="mean"), rate, 0


def answer(data: np.ndarray, sfreq: float, onset: float, end: float) -> dict[str, float]:
    seizures = statecls.classify(statecls.Recording(data, sfreq)).seizures
    hits = seizures[(seizures["onset"] < end) & (seizures["onset"] + seizures["duration"] > onset)]
    return {
        "found": len(hits) > 0,
        "onset": hits["onset"].min() - onset,
        "suppression": hits["suppression"].sum() > 0,
    }


def seizure_clips(cohort: list[statecls.Recording]) -> None:
    rows = []
    for recording in cohort:
        for onset, end in recording.events.intervals("ictal"):
            start, first = max(onset - 60, 0), None
            for name, data, sfreq, moved in altered(recording, start, onset, end):
                now = answer(data, sfreq, onset - start + moved, end - start + moved)
                first = first or now
                rows.append(
                    {
                        "alteration": name,
                        "clips": 1,
                        "found": now["found"],
                        "lost": first["found"] and not now["found"],
                        "onset moved over 4 s": abs(now["onset"] - first["onset"]) > 4,
                        "suppression lost": first["suppression"] and not now["suppression"],
                    }
                )
    print(pd.DataFrame(rows).groupby("alteration", sort=False).sum().to_string())


def seizure_free_clips(cohort: list[statecls.Recording]) -> None:
    """The baselines before seizures: spliced within a patient, and under simulated artifact."""
    rng, baselines, alarms = np.random.default_rng(1), defaultdict(list), defaultdict(list)
    for recording in cohort:
        for onset, _ in recording.events.intervals("ictal")[:1]:
            key = (recording.patient, recording.sfreq, len(recording.signals))
            baselines[key].append(recording.get_data(max(onset - 60, 0), onset - 2))
    for (_, sfreq, _), clips in baselines.items():
        cases = [("spliced baselines", pair) for pair in list(permutations(clips, 2))[:12]]
        for kind, clip in product(LASTING_ARTIFACTS, clips[:2]):
            cases.append((kind, [clip, lasting_artifact(rng, clip[:, ::-1], sfreq, kind), clip]))
        for name, parts in cases:
            decoding = statecls.classify(statecls.Recording(np.hstack(parts), sfreq))
            alarms[name].append("ictal" in decoding.states.states)
    for name, found in alarms.items():
        print(f"{name:18} a false seizure in {sum(found)} of {len(found)} clips")


if __name__ == "__main__":
    warnings.simplefilter("ignore", statecls.DataWarning)
    recordings = statecls.read_cohort(sys.argv[1])
    seizure_clips(recordings)
    seizure_free_clips(recordings)
