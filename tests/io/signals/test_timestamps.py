from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statecls import InputError
from statecls.errors import DataWarning
from statecls.io.signals.timestamps import fit_timing

PATH = Path("night.csv")
RATES = st.sampled_from([102.4, 128, 173.61, 250, 256, 512, 800, 1000, 1024, 2048])


@given(sfreq=RATES, digits=st.sampled_from([3, 4, 6, 12]), start=st.sampled_from([0, 180, 1.7e9]))
def test_rounded_times_give_the_rate_and_no_gaps(sfreq, digits, start):
    stamps = np.round(start + np.arange(round(60 * sfreq)) / sfreq, digits)
    assert fit_timing(PATH, stamps, None, None) == (sfreq, None)


@given(sfreq=RATES, lost=st.sets(st.integers(1, 998), min_size=1, max_size=30))
def test_with_exact_times_every_lost_sample_is_a_gap(sfreq, lost):
    kept = np.delete(np.arange(1000), list(lost))
    found = fit_timing(PATH, kept / sfreq, 1.0, None)
    assert found.sfreq == sfreq
    placed = [np.arange(round(start * sfreq), round(end * sfreq)) for start, end in found.segments]
    assert np.concatenate(placed).tolist() == kept.tolist()


@given(
    seed=st.integers(0, 99), packet=st.sampled_from([1, 4, 12, 32]), gap=st.sampled_from([0, 1, 60])
)
def test_late_packets_are_not_gaps_but_pauses_are(seed, packet, gap):
    true = np.arange(15_360) / 256 + gap * (np.arange(15_360) >= 7680)
    delays = np.random.default_rng(seed).exponential(0.005, len(true) // packet)
    found = fit_timing(PATH, np.repeat(true[packet - 1 :: packet] + delays, packet), 1.0, None)
    assert found.sfreq == 256
    expected = [(0, 30), (30 + gap, 60 + gap)] if gap else [(0, 60)]
    assert_allclose(found.segments or [(0, 60)], expected, atol=0.01)


def test_times_in_whole_seconds_agree_with_a_stated_rate():
    stamps = np.floor(0.3 + np.arange(9000) / 250)
    with pytest.warns(DataWarning, match="stray by up to 0.5 s"):
        assert fit_timing(PATH, stamps, 1.0, 250) == (250, None)


def test_a_rate_from_a_few_jittery_times_is_reported_as_rough():
    with pytest.warns(DataWarning, match=r"only to within .*sfreq="):
        fit_timing(PATH, np.repeat(np.arange(10) * 12 / 256, 12), 1.0, None)


def test_times_that_may_be_seconds_or_milliseconds_need_the_rate():
    stamps = 4.0 * np.arange(100)
    with pytest.raises(InputError, match=r"250 Hz in milliseconds: give sfreq= \(--sfreq\)"):
        fit_timing(PATH, stamps, None, None)
    assert fit_timing(PATH, stamps, None, 250).sfreq == 250
    assert fit_timing(PATH, stamps + 1.7e12, None, None).sfreq == 250


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (np.arange(500) / 250, "give 250 Hz, not 256"),
        (np.tile(np.arange(512) / 256, 2), "goes back by 1.99.* at sample 513"),
        (np.zeros(50), "do not rise"),
        (np.r_[0, np.nan, 2], "no time for sample 2"),
    ],
)
def test_impossible_times_are_refused(stamps, cause):
    with pytest.raises(InputError, match=cause):
        fit_timing(PATH, stamps, 1.0, 256)


def test_a_rate_that_changes_is_reported():
    stamps = np.cumsum(np.repeat([1 / 250, 1 / 200], 5000))
    with pytest.warns(DataWarning, match="stray|only to within"):
        fit_timing(PATH, stamps, 1.0, None)
