import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as sk

from statecls import Recording, StateSequence
from statecls.evaluation.scores import exported_states, predicted_durations, score_decodings
from statecls.models.decoding import Decoding

NAMES = {".": "interictal", "o": "onset", "S": "ictal", "p": "postictal", "?": "unscored"}
WINDOW_METRICS = ["mean_kappa", "min_kappa", "pooled_kappa", "balanced_accuracy"]


def sequence(drawing, window):
    """One character per window; a blank is time that no row covers."""
    rows = [(i * window, window, NAMES.get(c, c)) for i, c in enumerate(drawing) if c != " "]
    return StateSequence(rows, [(0, len(drawing) * window)])


def decoding(labelled, predicted, window=10, name="a"):
    assert len(labelled) == len(predicted)
    recording = Recording(np.zeros(len(labelled) * window), 1, events=sequence(labelled, window))
    posteriors = pd.DataFrame(index=window * np.arange(len(labelled), dtype=float))
    return Decoding(recording, f"p-{name}", name, sequence(predicted, window), posteriors, window)


def score(*pairs, window=10):
    return score_decodings([decoding(*pair, window, str(i)) for i, pair in enumerate(pairs)])


def only_seizure(labelled, predicted):
    (row,) = score((labelled, predicted)).seizures.to_dict("records")
    return row


def defined(scores):
    return {name: value for name, value in scores.metrics.items() if not np.isnan(value)}


def test_a_worked_example_gives_every_metric():
    quiet = "." * 20
    scores = score(
        ("..SSSSppp." + quiet, "...SSSSppp" + quiet),
        ("..SSpp...." + quiet, "..SSpp...." + "..........S....p...."),
        ("..SSSSSSp." + quiet, "SSSSSSSppp" + "p" + quiet[1:]),
        ("..SSpppp.." + quiet, ".........." + quiet),
    )
    assert {k: v for k, v in scores.metrics.items() if k not in WINDOW_METRICS} == pytest.approx(
        {
            "seizures": 4,
            "seizures_found": 3,
            "false_alarms": 1,
            "sensitivity": 3 / 4,
            "precision": 3 / 4,
            "f1": 3 / 4,
            "false_alarms_per_day": 86400 / 1200,
            "onset_error": (10 + 0 + 20) / 3,
            "median_onset_error": 10,
            "offset_error": (10 + 0 + 10) / 3,
            "suppression_end_error": (10 + 0 + 20 + 40) / 4,
            "suppression_end_within_5s": 1 / 4,
            "suppression_end_within_10s": 2 / 4,
            "false_suppression_seconds": 20,
            "ictal_duration_r": np.corrcoef([40, 20, 60], [40, 20, 70])[0, 1],
            "postictal_duration_r": np.corrcoef([30, 20, 10, 40], [30, 20, 40, 0])[0, 1],
        }
    )
    assert scores.seizures["found"].tolist() == [True, True, True, False]
    assert scores.seizures["onset_error"].tolist()[:3] == [10, 0, -20]
    assert scores.recordings["onset_error"].tolist()[:3] == [10, 0, 20]
    assert scores.recordings["false_alarms_per_day"].tolist() == [0, 288, 0, 0]
    assert scores.recordings["patient"].tolist() == ["p-0", "p-1", "p-2", "p-3"]
    assert all(re.fullmatch(r"\w+", k) and type(v) is float for k, v in scores.metrics.items())


windows = st.lists(st.tuples(st.sampled_from(".Sp? "), st.sampled_from(".Sp?")), max_size=30)


@pytest.mark.filterwarnings("ignore:y_pred contains classes not in y_true")
@given(st.lists(windows, min_size=1, max_size=3))
def test_window_scores_equal_scikit_learns(cohort):
    cohort = [[(".", "."), ("S", "."), *pairs] for pairs in cohort]
    scored = [np.array([pair for pair in pairs if pair[0] not in "? "]).T for pairs in cohort]
    kappas, pooled = [sk.cohen_kappa_score(*labels) for labels in scored], np.hstack(scored)

    scores = score(*(list(zip(*pairs, strict=True)) for pairs in cohort))

    assert [scores.metrics[name] for name in WINDOW_METRICS] == pytest.approx(
        [
            np.mean(kappas),
            min(kappas),
            sk.cohen_kappa_score(*pooled),
            sk.balanced_accuracy_score(*pooled),
        ]
    )
    assert scores.recordings["scored_seconds"].tolist() == [10 * s.shape[1] for s in scored]
    order = list(NAMES.values())
    confusion = scores.confusion.reindex(index=order, columns=order, fill_value=0)
    assert np.array_equal(confusion, sk.confusion_matrix(*pooled, labels=list(NAMES)))


@given(st.text(".oSp? ", min_size=1, max_size=40))
def test_labels_scored_against_themselves_have_no_error(drawing):
    for name, value in defined(score((drawing, drawing))).items():
        if re.search("error|false", name):
            assert value == 0, name
        elif not name.startswith("seizures"):
            assert value == pytest.approx(1), name


def test_a_window_takes_the_label_at_its_middle():
    case = decoding("....", "..SS")
    case.recording.events = [(0, 24, "interictal"), (24, 16, "ictal")]
    assert score_decodings([case]).metrics["mean_kappa"] == 1
    case.recording.events = [(0, 26, "interictal"), (26, 14, "ictal")]
    assert score_decodings([case]).metrics["mean_kappa"] == 0.5


def test_onset_joins_its_seizure_and_is_otherwise_interictal():
    case = decoding("....SSSp.", ".o..oSSp.")
    scores = score_decodings([case])
    assert exported_states(case) == case.recording.events
    assert (scores.metrics["mean_kappa"], scores.metrics["onset_error"]) == (1, 0)
    assert list(scores.confusion) == ["interictal", "ictal", "postictal"]


def test_labelled_onset_is_merged_for_kappa_but_kept_in_confusion_and_export():
    case = decoding("..ooSS..", "..oSSS..")
    scores = score_decodings([case])
    assert exported_states(case) == case.states
    assert (scores.metrics["mean_kappa"], scores.seizures.loc[0, "duration"]) == (1, 40)
    assert scores.confusion.loc["onset"].to_dict() == {"interictal": 0, "onset": 1, "ictal": 1}


def test_other_states_get_window_scores_only():
    scores = score(("xxzz", "xxz?"))
    assert list(defined(scores)) == WINDOW_METRICS
    assert list(scores.confusion) == ["x", "z", "unscored"]
    assert scores.metrics["balanced_accuracy"] == 0.75
    assert scores.seizures.empty


def test_one_labelled_state_counts_for_false_alarms_but_not_for_mean_kappa():
    scores = score(("..SS..", "..SS.."), ("....  ", ".S...."))
    assert np.isnan(scores.recordings.loc[1, "kappa"])
    assert (scores.metrics["mean_kappa"], scores.metrics["false_alarms_per_day"]) == (1, 864)


def test_recordings_without_labels_are_skipped():
    labelled = ("..SSp.", "..Spp.")
    scores = score(labelled, ("    ", ".Sp."), ("????", ".Sp."))
    assert defined(scores) == defined(score(labelled))
    assert len(scores.recordings) == 1


@pytest.mark.parametrize("pairs", [[], [("  ", ".S")]])
def test_with_nothing_to_score_all_is_nan_and_the_tables_keep_their_columns(pairs):
    scores, usual = score(*pairs), score((".S.", ".S."))
    assert not defined(scores)
    assert list(scores.metrics) == list(usual.metrics)
    assert scores.recordings.dtypes.equals(usual.recordings.dtypes)
    assert scores.seizures.dtypes.equals(usual.seizures.dtypes)
    assert scores.confusion.empty


def test_a_label_that_misses_every_window_middle_has_no_window_scores():
    case = decoding("..", "SS")
    case.recording.events = [(0, 1, "ictal")]
    scores = score_decodings([case])
    assert not set(WINDOW_METRICS) & set(defined(scores))
    assert scores.metrics["sensitivity"] == 1


def test_timing_spans_the_overlapping_episodes_and_ignores_their_neighbours():
    row = only_seizure("....SSSSS....", ".S...S.SSS.S.")
    assert (row["onset_error"], row["offset_error"], row["predicted_duration"]) == (10, 10, 50)


def test_a_seizure_found_only_within_the_tolerance_is_not_timed():
    row = only_seizure("..SS....", ".....S..")
    assert row["found"]
    assert np.isnan([row["onset_error"], row["offset_error"], row["predicted_duration"]]).all()


def test_close_seizures_are_one_event_but_each_has_its_own_row_and_suppression():
    scores = score((".S.Spp.", ".S.Sp.."))
    assert scores.metrics["seizures"] == 1
    assert scores.seizures["suppression_duration"].tolist() == [0, 20]
    assert scores.seizures["predicted_suppression_duration"].tolist() == [0, 10]


@pytest.mark.parametrize(
    ("labelled", "predicted", "expected"),
    [
        pytest.param(".Sppp...", ".Spppp..", (30, 40, 10, False), id="late"),
        pytest.param(".Sppp...", ".Sp.p.p.", (30, 30, 0, False), id="interrupted"),
        pytest.param(".Sppp...", ".S......", (30, 0, -30, False), id="missed"),
        pytest.param(".S pp...", ".Sppp...", (20, 30, 0, False), id="labelled after a pause"),
        pytest.param(".Spp    ", ".Spppp..", (20, 40, 20, False), id="ends where labels end"),
        pytest.param(".Spppppp", ".Spppppp", (60, 60, 0, True), id="censored, held"),
        pytest.param(".Spppppp", ".Sppp...", (60, 30, -30, True), id="censored, left early"),
        pytest.param(".Spp????", ".Spppp..", (20, 20, 0, True), id="censored by unscored"),
        pytest.param(".S......", ".SSpp...", (0, 20, np.nan, False), id="none labelled"),
        pytest.param(".S      ", ".Spp....", (np.nan, 20, np.nan, False), id="unknown"),
    ],
)
def test_suppression_is_timed(labelled, predicted, expected):
    row = only_seizure(labelled, predicted)
    np.testing.assert_equal(tuple(v for k, v in row.items() if "suppression" in k), expected)


def test_a_gap_in_the_recording_censors_a_suppression():
    segments = [(0, 40), (100, 120)]
    rows = [(0, 10, "interictal"), (10, 10, "ictal"), (20, 20, "postictal")]
    recording = Recording(np.zeros(60), 1, events=rows, segments=segments)
    predicted = StateSequence([*rows, (100, 20, "postictal")], segments)
    posteriors = pd.DataFrame(index=[0.0, 10, 20, 30, 100, 110])
    row = score_decodings([Decoding(recording, "p", "a", predicted, posteriors, 10)]).seizures.loc[
        0
    ]
    assert (row["suppression_censored"], row["suppression_end_error"]) == (True, 0)


def test_censored_episodes_stay_out_of_the_correlations():
    whole = [(d, d) for d in (".Sp.", ".SSpp.", ".SSSppp.")]
    metrics = score(*whole, ("SSSSSSpppppp", ".....Sp.....")).metrics
    assert [metrics["ictal_duration_r"], metrics["postictal_duration_r"]] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    "pairs",
    [
        [(".Sp.", ".Sp."), (".SSpp.", ".SSpp.")],
        [(".Sp.", ".S.."), (".SSpp.", ".S...."), (".SSSppp.", ".S......")],
    ],
    ids=["two seizures", "constant predictions"],
)
def test_correlation_needs_three_durations_that_vary(pairs):
    assert not {"ictal_duration_r", "postictal_duration_r"} & set(defined(score(*pairs)))


@pytest.mark.parametrize(
    ("labelled", "predicted", "seconds"),
    [
        pytest.param(".SSpp...", ".SSpppp.", 0, id="overshoot"),
        pytest.param(".SSp ...", ".SSpppp.", 0, id="overshoot through unscored time"),
        pytest.param(".SSpp...", ".Sppp...", 10, id="early start"),
        pytest.param(".SSpp...", ".SSpp.pp", 20, id="a second episode"),
        pytest.param(".SS.....", ".SSppp..", 30, id="none labelled"),
        pytest.param(".SS  ?..", ".SSpppp.", 10, id="mostly unscored"),
        pytest.param(".Sp.SS..", ".Spppppp", 40, id="through the next seizure"),
    ],
)
def test_false_suppression_leaves_out_only_overshoot(labelled, predicted, seconds):
    assert score((labelled, predicted)).metrics["false_suppression_seconds"] == seconds


def test_intervals_are_binomial_and_poisson_where_patients_are_alike():
    gap = "." * 20
    scores = score(*[(f"..SS{gap}SS{gap}..", f"..SS{gap}..{gap}S.")] * 4)
    limits, exact = scores.intervals, stats.binomtest(4, 8).proportion_ci()
    assert (limits["sensitivity_low"], limits["sensitivity_high"]) == pytest.approx(exact)
    rates = [limits[f"false_alarms_per_day_{side}"] for side in ("low", "high")]
    assert np.multiply(rates, 4 * 480 / 86400) == pytest.approx(
        [1.090, 10.242], abs=1e-3
    )  # Garwood.
    assert limits["mean_kappa_low"] == pytest.approx(scores.metrics["mean_kappa"])


def test_many_recordings_of_one_patient_give_no_interval_for_kappa():
    cases = [decoding("..SS..", p, name=p) for p in ("..SS..", "..S...", ".SSS..")]
    assert score_decodings(cases).intervals["mean_kappa_low"] < 0.6
    assert np.isnan(
        score_decodings([replace(c, patient="a") for c in cases]).intervals["mean_kappa_low"]
    )


def test_predicted_seizures_are_fitted_from_the_minimum_and_its_onset():
    drawn = "".join(f"..o{'S' * n}" for n in (5, 6, 8, 13)) + "."
    case = replace(decoding("." * len(drawn), drawn, 2), min_durations={"ictal": 10})
    row = predicted_durations([case]).loc["ictal"]
    assert row[["min_duration", "step", "n_fitted"]].tolist() == [12, 2, 4]
