from pathlib import Path

import numpy as np
import pytest

import statecls
from statecls import Recording, StateSequence
from statecls.review.pages import Filters, Viewer, decimated
from statecls.review.spectrogram import spectrogram


def viewer_of(data, sfreq=256, channels=None):
    recording = Recording(data, sfreq, channels=channels)
    return Viewer(recording, StateSequence([(0, recording.duration, "interictal")]))


def test_a_page_across_two_files_holds_their_samples(tab):
    header, values = tab.binary("0/page", start=235, seconds=10, pixels=1000)
    first, second = (statecls.read(f"data/p1/{name}.edf") for name in "ab")
    expected = np.hstack([first.get_data(235), second.get_data(0, 5 + 1 / 128)])
    expected -= np.median(expected, axis=1, keepdims=True)
    np.testing.assert_allclose(values.reshape(2, -1), expected, atol=1e-3)
    assert [(c["name"], c["first"], c["step"]) for c in header["channels"]] == [
        ("C3", 235, 1 / 128),
        ("C4", 235, 1 / 128),
    ]


def test_a_gap_is_blank_and_a_missing_file_hides_no_other(tab):
    values = tab.binary("0/page", start=695, seconds=10, highpass=1)[1].reshape(2, -1)
    assert np.isfinite(values[:, :640]).all()
    assert np.isnan(values[:, 640:]).all()
    Path("data/p1/a.edf").unlink()
    header, values = tab.binary("0/page", start=235, seconds=10, highpass=1)
    assert np.isfinite(values.reshape(2, -1)).mean(axis=0).tolist() == [0] * 640 + [1] * 641
    ((start, end, cause),) = header["problems"]
    assert (start, end) == (0, 240)
    assert cause.startswith("a.edf")
    header, levels = tab.binary("0/spectrogram", "u1", start=0, seconds=850, columns=85)
    blank = np.flatnonzero(~levels.reshape(header["rows"], -1).any(axis=0))
    assert blank.tolist() == [*range(24), *range(70, 75)]


@pytest.mark.parametrize("n_samples", [201, 1000, 7777])
def test_each_pixel_has_its_lowest_and_highest_sample(n_samples):
    samples = np.random.default_rng(0).normal(size=(2, n_samples))
    points, step = decimated(samples, 100)
    bins = [samples[:, i * n_samples // 100 : (i + 1) * n_samples // 100] for i in range(100)]
    expected = np.stack([np.c_[each.min(axis=1), each.max(axis=1)] for each in bins], axis=1)
    np.testing.assert_array_equal(np.sort(points.reshape(2, 100, 2)), expected)
    assert step * 200 == pytest.approx(n_samples)


@pytest.mark.parametrize(
    ("filters", "hertz", "gain"),
    [
        (Filters(highpass=1), 1, 0.5**0.5),
        (Filters(highpass=1), 0.5, 0.2**0.5),  # First order: f / sqrt(f² + 1).
        (Filters(lowpass=30), 30, 0.5**0.5),
        (Filters(notch=50), 50, 0),
        (Filters(lowpass=200, notch=50), 10, 1),
    ],
)
def test_filters_have_their_gain_from_the_start_of_the_page(filters, hertz, gain):
    tone = 5000 + np.sin(2 * np.pi * hertz * np.arange(60 * 256) / 256)
    _, values = viewer_of(tone).page(30, 10, 4000, "", filters)
    assert np.sqrt(2 * np.mean(values**2)) == pytest.approx(gain, abs=0.01)


def test_overlapping_pages_agree():
    viewer = viewer_of(np.random.default_rng(0).normal(size=100 * 256).cumsum())
    early, late = (viewer.page(start, 10, 4000, "", Filters(0.3, 70, 50))[1] for start in (50, 55))
    np.testing.assert_allclose(early[1280:], late[:1281], atol=0.01 * early.std())


def test_montages_are_offered_where_the_channels_allow_them():
    data = np.random.default_rng(0).normal(size=(3, 2560))
    viewer = viewer_of(data, channels=["Fp1", "F7", "T3"])
    header, values = viewer.page(0, 5, 4000, "bipolar", Filters())
    assert [channel["sources"] for channel in header["channels"]] == [["Fp1", "F7"], ["F7", "T3"]]
    assert np.ptp(values[:1281] - (data[0] - data[1])[:1281]) < 1e-5
    assert list(viewer_of(data[:2], channels=["Fp1-F7", "F7-T3"]).montages) == [""]


def test_the_baseline_is_the_interictal_eeg_before_the_event():
    t = np.arange(300 * 256) / 256
    data = np.sin(2 * np.pi * 7 * t) * np.select([t < 100, t < 200, t < 230], [50, 20, 300], 2)
    states = StateSequence([(0, 200, "interictal"), (200, 30, "ictal"), (230, 70, "postictal")])
    baseline = Viewer(Recording(data, 256), states).baseline(200, "")
    assert baseline == {"start": 166, "amplitude": pytest.approx(40, rel=0.03)}


@pytest.mark.parametrize("seconds", [100, 4000])
def test_the_spectrogram_follows_a_tone_and_reads_little_of_a_long_recording(seconds, monkeypatch):
    t = np.arange(seconds * 64) / 64
    recording = Recording(np.sin(2 * np.pi * np.where(t < seconds / 2, 5, 20) * t), 64)
    read, get_data = [], Recording.get_data
    monkeypatch.setattr(
        Recording, "get_data", lambda self, a, b: read.append(b - a) or get_data(self, a, b)
    )
    header, levels = spectrogram(recording, 0, seconds, 20)
    assert (header["top"] - 0.5 * levels.argmax(axis=0)).tolist() == pytest.approx(
        [5] * 10 + [20] * 10, abs=0.5
    )
    assert sum(read) <= 100


@pytest.mark.usefixtures("no_reports")
def test_the_ecg_is_shown_last_and_stays_out_of_the_montage(simulated, open_tab):
    ecg = 900.0 * (np.arange(60 * simulated.sfreq) % simulated.sfreq == 0)
    data = np.vstack([ecg, simulated.eeg(60)])
    simulated.write("data/a.edf", data, names=["EKG", "C3", "C4"])
    statecls.classify_cohort("data", out="out")
    header, values = open_tab().binary("0/page", start=0, montage="average")
    channels = [(channel["name"], channel["isEcg"]) for channel in header["channels"]]
    assert channels == [("C3-AVG", False), ("C4-AVG", False), ("EKG", True)]
    first, second, last = values.reshape(3, -1)
    np.testing.assert_allclose(first, -second, atol=1e-3)
    np.testing.assert_allclose(last, ecg[:1281], atol=0.1)
