import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statecls
from statecls import DataWarning, InputError, Recording
from statecls._core.signals import ArraySignal
from statecls.features import PACFeatures
from statecls.montages import apply_montage, electrode_positions


def named(*names):
    return Recording(np.random.default_rng(0).normal(size=(len(names), 200)), 100, channels=names)


def lead(name, count, first=1):
    return [f"{name}{number}" for number in range(first, first + count)]


@dataclass(frozen=True, eq=False)
class Counted(ArraySignal):
    reads: list = field(default_factory=list)

    def read(self, start, stop):
        self.reads.append((start, stop))
        return super().read(start, stop)

    peek = read


def test_the_double_banana_is_chb_mits_and_equals_mnes(shared_data):
    path = shared_data / "bursts/neonatal.edf"
    ours = apply_montage(statecls.read(path), "bipolar")
    chb = statecls.read(shared_data / "formats/edf/chb01_01_sample.edf").channels[:18]
    assert ours.pick(chb).channels == ours.channels
    anodes, cathodes = ([f"EEG {n.split('-')[i]}-Ref" for n in ours.channels] for i in (0, 1))
    raw = mne.io.read_raw_edf(path, verbose="error").crop(0, 5, include_tmax=False)
    raw.load_data(verbose="error")
    theirs = mne.set_bipolar_reference(raw, anodes, cathodes, ours.channels, verbose="error")
    assert_allclose(ours.get_data(0, 5), theirs.get_data(ours.channels, units="uV"), atol=1e-6)


def test_contacts_pair_with_the_next_on_their_own_lead():
    recording = named("LA2", "LA1", "LA3", "ECG", *lead("F", 4), "B 09", "B 10")
    bipolar = apply_montage(recording, " Bipolar")
    assert bipolar.channels == ["LA1-LA2", "LA2-LA3", "F1-F2", "F2-F3", "F3-F4", "B 09-B 10"]
    assert_allclose(bipolar.get_data()[0], np.diff(recording.get_data()[:2], axis=0)[0])


def test_a_missing_contact_is_reported_and_not_bridged():
    with pytest.warns(DataWarning, match="lacks H2-H3"):
        assert apply_montage(named("H1", "H2", "H4", "H5"), "bipolar").channels == [
            "H1-H2",
            "H4-H5",
        ]


def test_no_pair_joins_two_rows_of_a_grid():
    bipolar = apply_montage(named(*lead("G", 6)), "bipolar:2x3")
    assert bipolar.channels == ["G1-G2", "G2-G3", "G4-G5", "G5-G6"]


@pytest.mark.parametrize("names", [["FP1-F7", "F7-T7"], ["A1-A2", "A2-A3", "A3-A4"], ["FP1_F3"]])
def test_a_bipolar_recording_is_said_to_be_so_and_kept(names):
    with pytest.warns(DataWarning, match="bipolar already"):
        assert apply_montage(named(*names), "bipolar").channels == names


def test_the_average_is_over_the_channels_in_use_and_stays_when_picking():
    recording = named("C3", "C4", "Cz", "ECG")
    data, average = recording.get_data(), apply_montage(recording, "average")
    assert average.channels == ["C3-AVG", "C4-AVG", "Cz-AVG"]
    assert_allclose(average.get_data(), data - data.mean(axis=0))
    assert_allclose(average.pick("C4").get_data(), average.get_data()[1:2])
    assert_allclose(pickle.loads(pickle.dumps(average)).get_data(), average.get_data())
    assert recording.channels == ["C3", "C4", "Cz"]


def test_a_missing_sample_spoils_only_its_own_channel():
    recording = Recording([[1, 1, np.nan], [3, 3, np.nan], [8, np.nan, np.nan]], 1)
    assert_allclose(apply_montage(recording, "average").get_data()[0], [-3, -1, np.nan])


def test_threads_share_each_mean():
    data = np.random.default_rng(0).normal(size=(16, 4000))
    signals = [Counted(f"G{i}", 100, 4000, "uV", row) for i, row in enumerate(data)]
    average = apply_montage(Recording(signals), "average")
    assert not signals[0].reads
    jobs = [(signal, start) for start in range(0, 4000, 20) for signal in average.signals]
    with ThreadPoolExecutor(4) as pool:
        blocks = list(pool.map(lambda job: job[0].read(job[1], job[1] + 20), jobs))
    assert_allclose(np.concatenate(blocks[::16]), data[0] - data.mean(axis=0))
    assert len(signals[0].reads) <= 2 * 200 + 4


def test_features_read_each_channel_twice_under_the_average():
    data = np.random.default_rng(0).normal(size=(8, 256 * 120))
    signals = [Counted(f"G{i}", 256, data.shape[1], "uV", row) for i, row in enumerate(data)]
    features, counts = PACFeatures(block_duration=20, n_jobs=2), []
    for recording in (Recording(signals), apply_montage(Recording(signals), "average")):
        features.fit_transform(statecls.windows(recording))
        counts.append(len(signals[0].reads))
        signals[0].reads.clear()
    assert counts[1] <= 2 * counts[0]


@given(st.integers(3, 6), st.integers(3, 6), st.sampled_from([0, 1]))
def test_the_laplacian_of_a_paraboloid_is_constant_inside(rows, columns, first):
    y, x = np.mgrid[:rows, :columns]
    data = np.repeat((x**2 + y**2 + 3 * x).reshape(-1, 1), 40, axis=1)
    recording = Recording(data, 10, channels=lead("G", rows * columns, first))
    values = apply_montage(recording, f"laplacian:{rows}x{columns}").get_data()[:, 0]
    assert_allclose(values.reshape(rows, columns)[1:-1, 1:-1], -1)
    assert values[0] == pytest.approx(-(4 + 1) / 2)


def test_the_laplacian_goes_round_a_missing_contact_and_names_what_it_leaves_out():
    recording = named(*lead("G", 6), "S1", "S2").pick([*lead("G", 5), "S1"])
    with pytest.warns(DataWarning, match="left out.*S1"):
        laplacian = apply_montage(recording, "laplacian:2x3")
    assert_allclose(laplacian.pick("G3").get_data(), recording.pick("G3-G2").get_data())


@pytest.mark.parametrize(
    ("names", "montage", "cause"),
    [
        (lead("G", 4), "banana", "unknown"),
        (lead("G", 4), "laplacian:0x4", "unknown"),
        (lead("G", 4), "laplacian", "laplacian:8x8"),
        (lead("G", 4), "laplacian:8x8", r"no grid of 64 .*G \(4\)"),
        (["C3", "C4"], "bipolar", "no neighbouring"),
        (["C3"], "average", "one channel"),
        (["C3-A2", "C4-A1"], "average", "differ in reference"),
        (["FP1-F7", "F7-T7"], "average", "is bipolar"),
    ],
)
def test_what_cannot_be_done_is_refused(names, montage, cause):
    with pytest.raises(InputError, match=cause):
        apply_montage(named(*names), montage)


@pytest.mark.needs("mne", "1.13")
def test_positions_are_mnes_and_a_pair_sits_midway():
    standard = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    positions = electrode_positions(["EEG FP1-LE", "t3", "Cz-Pz", "C3-A2", "ECG", "LA1"])
    expected = [*map(standard.get, ["Fp1", "T7"]), (standard["Cz"] + standard["Pz"]) / 2]
    assert list(positions) == ["EEG FP1-LE", "t3", "Cz-Pz", "C3-A2"]
    assert_allclose(list(positions.values()), [*expected, standard["C3"]])


def test_contacts_named_like_scalp_electrodes_have_no_position():
    assert electrode_positions([*lead("C", 8), *lead("F", 6), "A1", "A2", "A3"]) == {}
