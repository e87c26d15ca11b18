import numpy as np
import pytest

from statecls import Recording
from statecls.analysis.connectivity.flow import information_flow
from statecls.errors import DataWarning, InputError
from statecls.features.flow import scalp_groups

GAMMA = {"gamma": (25, 55)}


def driven(seconds=30, sfreq=256):
    data = np.random.default_rng(0).normal(size=(2, seconds * sfreq))
    data[1] += 2 * np.roll(data[0], sfreq // 16)
    return data


def test_a_frontal_driver_is_feedback_and_swapping_the_groups_makes_it_feedforward():
    recording = Recording(driven(), 256, channels=["F3", "O1"])
    flow, swapped = information_flow(recording), information_flow(recording, "O1", "F3")
    assert (flow.summary["difference"] > 0).all()
    np.testing.assert_array_equal(flow.epochs["feedback"], swapped.epochs["feedforward"])


def test_epochs_restart_after_a_gap_and_one_with_a_nan_is_nan():
    data = driven(45)
    data[0, 11 * 256] = np.nan
    recording = Recording(data, 256, segments=[(0, 25), (103, 123)])
    epochs = information_flow(recording, "ch1", "ch2", bands=GAMMA).epochs
    assert epochs["onset"].tolist() == [0, 10, 103, 113]
    assert epochs["feedback"].isna().tolist() == [False, True, False, False]


def test_a_span_measures_its_own_samples():
    data = np.random.default_rng(1).normal(size=(2, 200 * 256))
    data[:, 133 * 256 : 143 * 256] = driven(10)
    flow = information_flow(Recording(data, 256), "ch1", "ch2", (113, 160), bands=GAMMA)
    assert (flow.epochs["feedback"] > 0.03).tolist() == [False, False, True, False]


def test_bands_above_nyquist_are_left_out_aloud():
    with pytest.warns(DataWarning, match="medium_gamma"):
        assert len(information_flow(Recording(driven(10, 128), 128), "ch1", "ch2").bands) == 5


def test_a_bipolar_channel_belongs_to_a_group_only_with_both_electrodes():
    names = ["Fp1-F3", "F3-C3", "C3-P3", "P3-O1", "T6-O2"]
    recording = Recording(np.zeros((5, 9)), 256, channels=names)
    assert scalp_groups(recording) == (["Fp1-F3"], ["P3-O1", "T6-O2"])


@pytest.mark.parametrize(
    ("args", "message"),
    [((), "name both"), (("ch1", "ch1"), "one group"), (("ch1", "ch2", (0, 5)), "whole epoch")],
)
def test_mistakes_are_named(args, message):
    with pytest.raises(InputError, match=message):
        information_flow(Recording(driven(), 256), *args)
