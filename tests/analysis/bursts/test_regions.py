import numpy as np
import pandas as pd
import pytest
from scipy import stats

from statecls import InputError, Recording
from statecls._core.states import StateSequence
from statecls.analysis import Segmentation, regional_spectra
from statecls.analysis.bursts.regions import channel_regions, regional_contrasts

NAMES = ["F3", "P3"]
STATES = StateSequence((t, 4, "burst" if t % 8 else "suppression") for t in range(80, 240, 4))
SEGMENTATION = Segmentation(STATES, dict.fromkeys(NAMES, STATES), {}, 0.1)


def spectra(gains, seed=0, awake=((0, 80),)):
    """White noise of SD 8 at 64 Hz, whose density is 3 dB; `gains` apply after waking."""
    data = np.random.default_rng(seed).normal(0, 8, (2, 240 * 64))
    data[:, 80 * 64 :] *= np.reshape(gains, (2, 1))
    return regional_spectra(Recording(data, 64, channels=NAMES), SEGMENTATION, awake=awake)


def cohort(gains):
    return pd.concat(spectra(gains, i).assign(patient=i, recording=i) for i in range(4))


def test_levels_and_counts_are_those_of_white_noise():
    table = spectra([10, 1]).query("frequency > 2")
    levels = table.groupby(["region", "state"])["db"].mean()
    np.testing.assert_allclose(levels, [3, 23, 3, 3], atol=0.4)
    assert set(table["n"]) == {20}


@pytest.mark.parametrize(("gains", "expected"), [([1, 1], [0, 0, 0]), ([10, 1], [10, 20, 20])])
def test_contrasts_are_the_gains_in_decibels(gains, expected):
    tests = regional_contrasts(cohort(gains)).values()
    np.testing.assert_allclose([test.mean for test in tests], expected, atol=0.6)
    assert [test.p < 0.01 for test in tests] == [value > 0 for value in expected]


def test_a_patient_counts_once():
    table = cohort([1.2, 1])
    alpha = table.query("state == 'burst' and 8 <= frequency <= 14")
    means = alpha.pivot_table("db", "patient", "region")
    again = table.query("patient == 0").assign(recording="again")
    test = regional_contrasts(pd.concat([table, again]))["alpha_frontal"]
    assert test.n == 4
    assert test.p == pytest.approx(stats.ttest_rel(means["frontal"], means["posterior"]).pvalue)


@pytest.mark.parametrize(
    ("names", "frontal", "expected"),
    [
        (["EEG Fp1-Ref", "FC3", "Cz", "T3", "Depth1"], None, "ffppu"),
        (["F3-C3", "C3-P3", "Fz-Cz"], None, "fpf"),
        ([f"F{n}" for n in range(1, 5)], None, "uuuu"),
        (["G1-G2", "G2-G3", "G3-G4"], ["g2"], "ffp"),
        (["G1-G2", "G2-G3", "G3-G4"], ["G2-G3"], "pfp"),
        (["G1-LAP", "G2-LAP"], ["G2"], "pf"),
    ],
)
def test_regions_come_from_names(names, frontal, expected):
    regions = channel_regions(Recording(np.zeros((len(names), 64)), 64, channels=names), frontal)
    assert "".join(region[0] for region in regions.values()) == expected


def test_mistakes_are_named():
    with pytest.raises(InputError, match="within 0-240 s"):
        spectra([1, 1], awake=[(200, 300)])
    with pytest.raises(InputError, match="no channel 'G9'"):
        channel_regions(Recording(np.zeros((2, 64)), 64, channels=NAMES), ["G9"])
