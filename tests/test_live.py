import numpy as np
import pandas as pd
import pytest

import statecls
from statecls import DataWarning, InputError, StateSequence
from statecls.live import LiveBSP, LiveClassifier
from statecls.models import default_pipeline, published_pipeline
from statecls.simulate import burst_recording, seizure_recording
from statecls.stats import BSPFilter


def streamed(live, data, sizes):
    """The results, and how many samples had been fed when each row came."""
    ends = np.cumsum(np.resize(sizes, data.shape[-1]))
    tables = [
        live.feed(chunk).assign(fed=end)
        for end, chunk in zip(ends, np.split(data, ends[ends < data.shape[-1]], -1), strict=False)
    ]
    table = pd.concat([*tables, live.finish()], ignore_index=True)
    return table.drop(columns="fed"), table["fed"]


@pytest.fixture(scope="module")
def clip():
    recording = seizure_recording(400, sfreq=200)
    (onset, end), *_ = recording.events.intervals("ictal")
    return recording.get_data(onset - 30, end + 20)


def test_chunk_size_changes_nothing_even_when_windows_are_no_whole_samples():
    data = np.random.default_rng(0).normal(size=(2, 7000))
    whole, ragged = (
        streamed(LiveClassifier(173.61), data, s)[0] for s in ([7000], [1, 0, 333, 58])
    )
    pd.testing.assert_frame_equal(whole, ragged, check_exact=True)
    assert list(whole["onset"]) == list(range(0, 40, 2))


def test_every_state_comes_within_the_stated_delay_and_agrees_with_offline(clip):
    live = LiveClassifier(200, hop=6)
    table, fed = streamed(live, clip, [200])
    assert (fed / 200 - table["onset"] - 2).max() == live.delay == 22
    offline = statecls.classify(statecls.Recording(clip, 200)).states.merge_onset()
    online = StateSequence.from_windows(table["onset"], table["state"]).merge_onset()
    assert "ictal" in online.states
    assert np.mean(online.at(table["onset"] + 1) == offline.at(table["onset"] + 1)) > 0.9


def test_memory_is_bounded_by_the_history():
    live = LiveClassifier(200, hop=10, history=40)
    for chunk in np.random.default_rng(0).normal(size=(12, 2000)):
        live.feed(chunk)
    assert len(live._features) == 20
    assert sum(chunk.shape[1] for chunk in live._chunks) <= 50 * 200


def test_lost_signal_is_unscored_and_a_low_sampling_rate_warns_once():
    data = np.random.default_rng(0).normal(size=128 * 60)
    data[128 * 20 : 128 * 30] = np.nan
    with pytest.warns(DataWarning, match="Nyquist") as said:
        table, _ = streamed(LiveClassifier(128, default_pipeline(), hop=10), data, [1000])
    assert len(said) == 1
    assert list(table.loc[table["state"] == "unscored", "onset"]) == [20, 22, 24, 26, 28]


@pytest.mark.parametrize("sizes", [[12_000], [777, 1]])
def test_losses_of_signal_get_the_states_and_missing_probabilities_of_offline(sizes):
    data = np.random.default_rng(0).normal(size=200 * 60)
    for second in (0, 20, 59):
        data[200 * second + 50] = np.nan
    table, _ = streamed(LiveClassifier(200, hop=10), data, sizes)
    with pytest.warns(DataWarning, match="no signal for 4 s"):
        offline = statecls.classify(statecls.Recording(data, 200)).to_frame()
    for result in (table, offline):
        assert list(result.loc[result["state"] == "unscored", "onset"]) == [0, 58]
        assert list(result.loc[result["p_ictal"].isna(), "onset"]) == [0, 20, 58]
    pd.testing.assert_frame_equal(table.isna(), offline.isna())


def test_a_trained_model_runs_live(small_cohort, clip):
    model = statecls.train(default_pipeline(), small_cohort, tracking=False)
    table, _ = streamed(LiveClassifier(200, model, hop=20), clip, [5000])
    assert {"interictal", "ictal"} <= set(table["state"])
    np.testing.assert_allclose(table.filter(like="p_").sum(axis=1), 1)


def test_live_bsp_follows_the_true_states_whatever_the_chunks():
    recording = burst_recording(60, sfreq=128, bsp=0.7)
    live = LiveBSP(128)
    table, fed = streamed(live, recording.get_data(), [128])
    other, _ = streamed(LiveBSP(128), recording.get_data(), [1001, 3])
    pd.testing.assert_frame_equal(table, other, check_exact=True)
    assert (fed / 128 - table["onset"] - 1).max() == live.delay
    true = (recording.events.at(np.arange(0.05, 60, 0.1)) == "suppression").reshape(60, 10).mean(1)
    expected = BSPFilter(0.005).update(true / 2, np.full(60, 0.5)).probability
    np.testing.assert_allclose(table["bsp"][40:], expected[40:], atol=0.15)


def test_mistakes_are_refused_with_a_cure():
    live = LiveClassifier(256)
    assert live.feed(np.zeros((2, 10))).empty
    with pytest.raises(InputError, match="2 channels x samples"):
        live.feed(np.zeros((10, 2)))
    assert live.finish().empty
    with pytest.raises(InputError, match="has finished"):
        live.feed(np.zeros((2, 10)))
    with pytest.raises(InputError, match="not trained"):
        LiveClassifier(256, published_pipeline())
    with pytest.raises(InputError, match="above zero"):
        LiveClassifier(256, lag=-1)
