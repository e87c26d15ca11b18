import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statecls import DataWarning, InputError, read, windows
from statecls._core.signals import read_together, read_variation

RAMP = np.arange(50)


def whole(signal):
    return signal.read(0, signal.n_samples)


@given(
    counts=st.lists(st.integers(1, 9), min_size=1, max_size=4),
    n_records=st.integers(1, 6),
    bdf=st.booleans(),
    start=st.integers(0, 60),
    stop=st.integers(0, 60),
)
def test_any_slice_equals_the_stored_integers(edf, counts, n_records, bdf, start, stop):
    rng, limit = np.random.default_rng(0), 2 ** (23 if bdf else 15)
    stored = [rng.integers(-limit, limit, (n_records, count)) for count in counts]
    stored[0][0, 0], stored[-1][-1, -1] = -limit, limit - 1
    recording = read(edf(*({"stored": s} for s in stored), bdf=bdf, duration=0.5))
    assert [signal.sfreq for signal in recording.signals] == [2 * count for count in counts]
    for signal, expected in zip(recording.signals, stored, strict=True):
        assert_array_equal(signal.read(start, stop), expected.ravel()[start:stop])
        assert_array_equal(whole(signal), expected.ravel())


@pytest.mark.parametrize("bdf", [False, True])
def test_a_read_in_many_pieces_equals_one_in_a_single_piece(edf, monkeypatch, bdf):
    stored = np.random.default_rng(0).integers(-999, 999, (40, 300))
    signal = read(edf({"stored": -stored}, {"stored": stored}, bdf=bdf)).signals[1]
    monkeypatch.setattr("statecls.io.signals.edf_records._READ_AT_ONCE", 5000)
    assert_array_equal(signal.read(17, 11_901), stored.ravel()[17:11_901])


def test_an_inverted_and_shifted_scale_agrees_with_edfio_and_mne(edf):
    path = edf({"low": 250.5, "high": -80, "digital_low": -2048, "digital_high": 2047})
    samples = read(path).get_data()
    assert_allclose(samples[0], edfio.read_edf(path).signals[0].data)
    assert_allclose(samples, mne.io.read_raw_edf(path, verbose="error").get_data(units="uV"))


@pytest.mark.filterwarnings("ignore:.*unknown unit")
def test_real_files_agree_with_edfio_in_every_sample(shared_data):
    paths = [p for p in shared_data.glob("formats/*/*.[eEb][dD][fF]") if "Hypnogram" not in p.name]
    assert len(paths) >= 14
    for path in paths:
        peer = edfio.read_bdf(path) if path.suffix == ".bdf" else edfio.read_edf(path)
        for ours, theirs in zip(read(path).available, peer.signals, strict=True):
            factor = {"V": 1e6, "mV": 1e3}.get(theirs.physical_dimension, 1)
            assert ours.name.removesuffix("#2") == theirs.label
            assert ours.sfreq == pytest.approx(theirs.sampling_frequency)
            assert_allclose(whole(ours), factor * theirs.data, rtol=1e-9, atol=1e-7 * factor)


@pytest.mark.parametrize("name", ["edf/test.edf", "edf/chb01_01_sample.edf", "bdf/test.bdf"])
def test_real_files_agree_with_mne(shared_data, name):
    expected = json.loads((shared_data / "formats/expected.json").read_text())["expected"][name]
    recording = read(shared_data / "formats" / name)
    assert len(recording.available) == expected["n_channels"]
    assert (recording.sfreq, recording.duration) == (expected["sfreq"], expected["duration_s"])
    assert_allclose(recording.signals[0].read(0, 5) / 1e6, expected["first5_ch0_SI"])


def test_real_gaps_become_segments(shared_data):
    gapped = read(shared_data / "formats/edf/edfPlusD.edf")
    assert gapped.segments == ((0, 1), (2, 3), (4, 10), (12, 13), (15, 16), (19, 20))
    assert read(shared_data / "formats/nihon_kohden/MB0400FU.EDF").segments == ((0, 29),)


@given(gaps=st.lists(st.sampled_from([0, 0, 0.5, 3]), min_size=4, max_size=4), bdf=st.booleans())
def test_samples_lie_at_their_records_time_stamps(edf, gaps, bdf):
    starts = np.cumsum([0, *gaps]) + np.arange(5)
    recording = read(edf(stamps=starts + 0.25, bdf=bdf, kind="BDF+D" if bdf else "EDF+D"))
    expected = np.full(round(10 * (starts[-1] + 1)), np.nan)
    for start, record in zip(starts, RAMP.reshape(5, 10), strict=True):
        expected[round(10 * start) :][:10] = record
    assert len(recording.segments) == 1 + np.count_nonzero(gaps)
    assert_array_equal(recording.get_data()[0], expected)


def test_no_window_spans_a_gap(edf):
    X = windows(read(edf(stamps=[0, 1, 2, 7, 8], kind="EDF+D")))
    assert list(X.index.get_level_values("onset")) == [0, 7]


def test_rounded_time_stamps_make_no_gaps(edf):
    path = edf(stamps=[0, 0.333, 0.667, 1, 1.333], duration=0.333333, kind="EDF+D")
    assert len(read(path).segments) == 1


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [([0, 1, 1.5, 3, 4], "3 overlaps"), ([0, "?", 2, 3, 4], "2 has no time"), (None, "1 has no")],
)
def test_gaps_that_cannot_be_placed_are_refused(edf, stamps, cause):
    with pytest.raises(InputError, match=cause):
        read(edf(stamps=stamps, kind="EDF+D"))


def test_a_continuous_file_whose_stamps_skip_is_reported(edf):
    with pytest.warns(DataWarning, match="skip 60 s"):
        assert read(edf(stamps=[0, 1, 2, 63, 64], kind="EDF+C")).duration == 5


def test_latin_1_annotations_are_neither_a_signal_nor_an_error(edf):
    path = edf(stamps=range(5), note="+1\x14crise généralisée\x14".encode("latin-1"), kind="EDF+D")
    assert read(path).channels == ["Cz"]


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *((unit, 1) for unit in ["uV", "uv", "UV", "µV", "μV", "microV", "(uV)", "u V", "мкВ"]),
        *((unit, 1) for unit in [b"\xb5V", b"\x83\xcaV", b"\xe6V", b"uV\0\0\0\0\0\0", "uVolts"]),
        *[("mV", 1e3), ("MV", 1e3), ("nV", 1e-3), ("V", 1e6), ("Volt", 1e6)],
    ],
)
def test_volts_in_any_spelling_become_microvolts(edf, unit, factor):
    (signal,) = read(edf({"unit": unit, "low": 0, "high": 200})).signals
    assert signal.unit == "uV"
    assert_allclose(whole(signal), factor * (RAMP + 100))


@pytest.mark.parametrize("unit", ["", "?V", "uV/cm", "a.u."])
def test_an_unknown_unit_is_kept_and_reported(edf, unit):
    with pytest.warns(DataWarning, match="unknown unit.* for Cz"):
        (signal,) = read(edf({"unit": unit})).signals
    assert signal.unit == unit
    assert_array_equal(whole(signal), RAMP)


@pytest.mark.parametrize("fields", [{"low": 100}, {"digital_low": 100}])
def test_a_channel_without_a_scale_is_read_as_stored(edf, fields):
    with pytest.warns(DataWarning, match="no scale for Cz|unknown unit"):
        (signal,) = read(edf(fields)).signals
    assert signal.unit == ""
    assert_array_equal(whole(signal), RAMP)


def test_repeated_and_blank_names_stay_addressable(edf):
    labels = ["T8-P8", "", "T8-P8", "T8-P8#2", "ch2", b"R\xe9f"]
    path = edf(*({"label": label, "stored": [[i, i]]} for i, label in enumerate(labels)))
    names = read(path).channels
    assert names == ["T8-P8", "ch2#2", "T8-P8#3", "T8-P8#2", "ch2", "Réf"]
    assert [read(path, channel=name).get_data()[0, 0] for name in names] == [0, 1, 2, 3, 4, 5]


def test_decimal_commas_in_the_header_are_read(edf):
    recording = read(edf({"low": "-0,5", "high": "0,5", "stored": [[100] * 7]}, duration="0,07"))
    assert recording.sfreq == 100
    assert_allclose(recording.get_data(), 0.5)


@pytest.mark.parametrize("count", [-1, 0])
def test_an_unknown_record_count_comes_from_the_file_size(edf, count):
    assert_array_equal(read(edf(n_records=count)).get_data()[0], RAMP)


@pytest.mark.parametrize(("count", "lost"), [(5, 1), (5, 20), (-1, 7)])
def test_a_cut_off_last_record_leaves_the_whole_ones(edf, count, lost):
    path = edf(n_records=count)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.warns(DataWarning, match="cut off"):
        assert_array_equal(read(path).get_data()[0], RAMP[:40])


def test_records_beyond_the_headers_count_are_reported(edf):
    with pytest.warns(DataWarning, match="room for 5"):
        assert read(edf(n_records=3)).duration == 3


@pytest.mark.parametrize(
    ("channel", "header", "cause"),
    [
        ({}, {"n_records": 99999999}, "claims 99999999 data records, but it holds 5"),
        ({}, {"n_records": -2}, "number of records"),
        ({}, {"n_channels": 9999}, "does not fit 9999 channels"),
        ({}, {"n_channels": 9999, "header_bytes": 2560000}, "ends inside its header"),
        ({}, {"n_channels": 0}, "number of channels"),
        ({}, {"duration": 0}, "records last 0 s"),
        ({}, {"duration": "nan"}, "record duration"),
        ({}, {"version": "%PDF-1.7"}, "not an EDF or BDF file"),
        ({"count": 99999999}, {}, "no whole data record"),
        ({"count": 2.5}, {}, "samples per record"),
        ({"high": "high"}, {}, "physical maximum is 'high'"),
        ({"label": "EDF Annotations"}, {}, "no signals"),
    ],
)
def test_an_inconsistent_header_is_refused_in_one_line(edf, channel, header, cause):
    with pytest.raises(InputError, match=rf"^.*night\.edf .*{cause}.*\Z"):
        read(edf(channel, **header))


@given(
    edits=st.dictionaries(st.integers(184, 900), st.sampled_from(b"\0\n -.,019e\xff"), max_size=30),
    size=st.one_of(st.none(), st.integers(0, 1200)),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(edf, edits, size):
    path = edf(stamps=[0, 1, 2, 7, 8], kind="EDF+D")
    path.write_bytes(bytes(edits.get(i, b) for i, b in enumerate(path.read_bytes()))[:size])
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            signals = read(path).signals
        except InputError:
            return
    for signal in signals:
        assert np.isfinite(whole(signal)).sum() == signal.n_samples


def test_a_pickle_holds_neither_samples_nor_the_patient(edf):
    recording = read(edf({"stored": np.ones((100, 100))}))
    pickled = pickle.dumps(recording)
    assert len(pickled) < 1500
    assert not any(secret in pickled for secret in (b"Roe", b"1951", b"MRN"))
    assert_array_equal(pickle.loads(pickled).get_data(), recording.get_data())


def test_threads_share_a_signal(edf):
    (signal,) = read(edf()).signals
    with ThreadPoolExecutor(4) as pool:
        pieces = list(pool.map(lambda i: signal.read(i % 40, i % 40 + 10), range(400)))
    assert_array_equal(pieces, [RAMP[i % 40 :][:10] for i in range(400)])


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
def test_nothing_stays_mapped_after_a_read(edf):
    path = edf()
    samples = whole(read(path).signals[0])
    assert str(path) not in Path("/proc/self/maps").read_text()
    assert samples.flags.writeable


def test_a_file_that_shrinks_changes_or_vanishes_is_noticed(edf):
    path = edf()
    recording = read(path)
    for content in (path.read_bytes()[:-20], edf({"unit": "mV"}).read_bytes()):
        path.write_bytes(content)
        with pytest.raises(InputError, match="has changed"):
            recording.get_data()
    path.unlink()
    with pytest.raises(InputError, match="is gone"):
        recording.get_data()


def test_a_file_that_is_still_growing_stays_readable(edf):
    path = edf(n_records=-1)
    recording = read(path)
    path.write_bytes(edf({"stored": np.arange(60).reshape(6, 10)}).read_bytes())
    assert_array_equal(recording.get_data()[0], RAMP)


def test_a_recorder_that_stopped_early_leaves_what_it_wrote(edf):
    with pytest.warns(DataWarning, match="after 5 s of the 86400 s"):
        assert_array_equal(read(edf(n_records=86400)).get_data()[0], RAMP)


def test_reserved_records_without_time_stamps_are_left_out(edf):
    with pytest.warns(DataWarning, match="ends with 2 data records"):
        recording = read(edf(stamps=[0, 1, 5, "", ""], kind="EDF+D"))
    assert recording.segments == ((0, 2), (5, 6))
    assert_array_equal(whole(recording.signals[0]), RAMP[:30])


@pytest.mark.parametrize("limit", ["", "nan", "n/a"])
def test_a_spare_channel_without_a_range_does_not_spoil_the_file(edf, limit):
    with pytest.warns(DataWarning, match="no scale for SpO2"):
        recording = read(edf({}, {"label": "SpO2", "low": limit, "high": limit}))
    assert_array_equal(recording.get_data(), [RAMP])


@pytest.mark.parametrize("header", [{"header_bytes": 256}, {"header_bytes": ""}, {"n_records": ""}])
def test_a_field_that_the_file_size_settles_may_be_wrong(edf, header):
    assert_array_equal(read(edf(**header)).get_data()[0], RAMP)


def biosemi(edf, status):
    """A BDF file of 5 s at 10 Hz with these Status bits, beside those of an ActiveTwo MK2."""
    stored = (status | 0x180000).reshape(5, 10) - 2**23
    return edf({"label": "A1"}, {"label": "Status", "stored": stored}, bdf=True)


@pytest.mark.parametrize("at_once", [20, 1000])
def test_a_biosemi_pause_starts_a_segment(edf, monkeypatch, at_once):
    monkeypatch.setattr("statecls.io.signals.biosemi._SAMPLES_AT_ONCE", at_once)
    new_epoch = (RAMP < 10) | ((RAMP >= 15) & (RAMP < 25)) | (RAMP == 40)
    with pytest.warns(DataWarning, match="joins 3 stretches"):
        recording = read(biosemi(edf, RAMP + new_epoch * 2**16))
    assert recording.segments == ((0, 1.5), (1.5, 4), (4, 5))


def test_a_status_channel_that_is_not_biosemis_makes_no_pause(edf):
    status = {"label": "Status", "stored": -(RAMP % 2).reshape(5, 10)}
    assert read(edf({}, status, bdf=True)).segments == ((0, 5),)


def test_samples_without_biosemis_reference_are_missing(edf):
    stored = np.where((RAMP >= 20) & (RAMP < 30), 0, 2**20).reshape(5, 10)
    with pytest.warns(DataWarning, match="1 s as bad .BAD_CMS"):
        data = read(edf({}, {"label": "Status", "stored": stored}, bdf=True)).get_data()
    assert_array_equal(data[0], np.where(stored.ravel(), RAMP, np.nan))


def test_a_bad_stretch_is_found_across_a_gap(edf):
    path = edf(stamps=[0, 1, 2, 7, 8], note=b"+2.5\x155\x14BAD_move\x14", kind="EDF+D")
    with pytest.warns(DataWarning, match="1 s as bad"):
        (signal,) = read(path).signals
    assert np.flatnonzero(np.isnan(whole(signal))).tolist() == list(range(25, 35))


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("chosen", [[0], [4], [3, 1], [2, 3, 4]])
def test_skipping_the_other_channels_of_long_records_gives_the_same_samples(
    edf, monkeypatch, bdf, chosen
):
    stored = np.random.default_rng(0).integers(-999, 999, (5, 40, 300))
    signals = read(edf(*({"stored": each} for each in stored), bdf=bdf)).signals
    monkeypatch.setattr("statecls.io.signals.edf_records._READ_AT_ONCE", 5000)
    monkeypatch.setattr("statecls.io.signals.edf_records._MIN_SKIP", 1)
    samples = read_together([signals[i] for i in chosen], 17, 12_000)
    assert_array_equal(samples, stored[chosen].reshape(len(chosen), -1)[:, 17:])


@pytest.mark.parametrize("bdf", [False, True])
def test_the_variation_keeps_every_step_of_a_signal_with_a_large_offset(edf, bdf):
    limit = 2 ** (23 if bdf else 15)
    stored = limit - 1 - np.random.default_rng(0).integers(0, 3, (2, 5, 10))
    scales = [{"low": 90_000, "high": 91_000}, {"low": 300, "high": -20}]
    channels = [{"stored": each, **scale} for each, scale in zip(stored, scales, strict=True)]
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # Of the amplitude.
        signals = read(edf(*channels, bdf=bdf)).signals
    steps = np.diff(read_variation(signals, 3, 47))
    assert_allclose(steps, np.diff([signal.read(3, 47) for signal in signals]), rtol=0.01)
