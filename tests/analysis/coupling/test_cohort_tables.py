import numpy as np
import pytest

from statecls import StateSequence
from statecls.analysis.coupling.cohort_tables import suppression_durations
from statecls.evaluation.timing import time_seizures


def random_states(rng, states):
    edges = np.sort(rng.choice(np.arange(1, 400), 14, replace=False))
    edges = [0, *edges, 400]
    episodes = zip(edges[:-1], np.diff(edges), rng.choice(states, 15), strict=True)
    return StateSequence([(float(a), float(b), str(state)) for a, b, state in episodes])


def test_suppressions_are_timed_as_the_scores_time_them():
    rng, states, n_compared = np.random.default_rng(0), ["interictal", "ictal", "postictal"], 0
    keys = ["onset", "suppression_duration", "predicted_suppression_duration"]
    for _ in range(40):
        labels, predicted = random_states(rng, [*states, "unscored"]), random_states(rng, states)
        scored = [row for row in time_seizures(labels, predicted) if row[keys[1]] > 0]
        table = suppression_durations(["night"], [labels], [predicted])
        for column, key in zip(["onset", "labelled", "predicted"], keys, strict=True):
            assert table[column].tolist() == pytest.approx([row[key] for row in scored])
        assert table["censored"].tolist() == [row["suppression_censored"] for row in scored]
        n_compared += len(scored)
    assert n_compared > 20
