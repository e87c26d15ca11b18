"""Transformers on `mne.Epochs`, and on arrays of epochs x channels x times."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import statecls
from statecls import DataWarning, InputError, features
from statecls.features import BandAmplitude, BandPower, LineLength, PACFeatures, PeakToPeak
from statecls.features.base import TableTransformer

SFREQ = 160.0
KINDS = [getattr(features, name) for name in features.__all__]
KINDS = [kind for kind in KINDS if not issubclass(kind, TableTransformer)]
VARIANTS = [kind() for kind in KINDS] + [
    PACFeatures(measure="hilbert"),
    PACFeatures(measure="signed", mains=60),
    features.BurstEnvelope("hilbert", log=True),
]

each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
each_variant = pytest.mark.parametrize("transformer", VARIANTS, ids=repr)
quiet = pytest.mark.filterwarnings("ignore::statecls.DataWarning")


def noise(n_epochs=4, n_channels=2, n_times=481):
    white = np.random.default_rng(0).normal(size=(n_epochs, n_channels, n_times))
    return 10 * white + white.cumsum(axis=2)


def sine(frequency, n_times):
    return np.sin(2 * np.pi * frequency * np.arange(n_times) / SFREQ)


def as_mne(microvolts, names=None, types="eeg"):
    names = names or [f"ch{i + 1}" for i in range(microvolts.shape[1])]
    return mne.EpochsArray(microvolts * 1e-6, mne.create_info(names, SFREQ, types), verbose="error")


def assert_close(actual, expected):
    """Equal to a thousandth of each value, or of its column's largest."""
    scale = np.nan_to_num(np.abs(np.asarray(expected))).max(axis=0) + 1e-6
    np.testing.assert_allclose(actual / scale, expected / scale, atol=1e-3)


@quiet
@each_variant
def test_an_epoch_gives_what_a_recording_of_its_length_gives(transformer):
    data = noise()
    alone = [statecls.Recording(epoch, SFREQ) for epoch in data]
    expected = transformer.transform(statecls.windows(alone, data.shape[2] / SFREQ))
    table = clone(transformer).set_params(sfreq=SFREQ).fit_transform(data)
    assert list(table.columns) == list(expected.columns)
    pd.testing.assert_index_equal(table.index, pd.RangeIndex(len(data), name="epoch"))
    assert_close(table, expected)
    assert_close(transformer.fit_transform(as_mne(data)), expected)


@quiet
@each_variant
def test_other_epochs_do_not_change_an_epoch(transformer):
    transformer, data = clone(transformer).set_params(sfreq=SFREQ), noise(6)
    expected = transformer.transform(data)
    data[0] *= 1e5
    data[2, :, 7] = np.nan
    data[3] = 5.0
    data[5] += 300 * sine(50, data.shape[2]) + 1e4
    assert_close(transformer.transform(data).iloc[[1, 4]], expected.iloc[[1, 4]])


def test_many_batches_keep_their_order_and_a_sine_its_amplitude():
    amplitudes = np.random.default_rng(0).uniform(1, 500, 2500)
    data = amplitudes[:, None, None] * np.cos(2 * np.pi * 8 * np.arange(481) / SFREQ)
    table = BandAmplitude(sfreq=SFREQ, mains=None, n_jobs=2).transform(data)
    np.testing.assert_allclose(table["theta_alpha"], amplitudes, rtol=2e-3)


def test_a_channel_without_signal_is_left_out_of_that_epoch():
    data, transformer = noise(), BandAmplitude(sfreq=SFREQ)
    second = transformer.transform(data[:, 1:])
    data[0, 0], data[1, 0, 3], data[2], data[3, :, 9] = 1.0, np.inf, 1.0, np.nan
    table = transformer.transform(data)
    assert_close(table[:2], second[:2])
    assert table.iloc[2].eq(0).all()
    assert table.iloc[3].isna().all()


def test_mains_is_detected_in_each_epoch():
    data = noise(3, n_times=1600)
    data[0] += 200 * sine(50, 1600)
    data[1] += 200 * sine(60, 1600)
    transformer = BandAmplitude({"gamma": (40, 70)}, sfreq=SFREQ)
    table = transformer.transform(data)
    for row, mains in enumerate([50, 60, None]):
        assert_close(
            table[row : row + 1], transformer.set_params(mains=mains).transform(data[[row]])
        )


def test_mne_channels_are_chosen_as_in_a_raw_and_the_epochs_stay_as_they_were():
    data = noise(n_channels=4, n_times=960)
    epochs = as_mne(data, ["Fp1", "F7", "Cz", "heart"], ["eeg", "eeg", "eeg", "ecg"])
    epochs.info["bads"] = ["Cz"]
    on_array = PeakToPeak(sfreq=SFREQ).transform
    assert_close(PeakToPeak().transform(epochs), on_array(data[:, :2]))
    assert_close(PeakToPeak(channel="Cz").transform(epochs), on_array(data[:, [2]]))
    bipolar = data[:, [0]] - data[:, [1]]
    assert_close(PeakToPeak(channel="Fp1-F7").transform(epochs), on_array(bipolar))
    np.testing.assert_array_equal(epochs.get_data(), data * 1e-6)


def test_epochs_that_are_not_loaded_yet_are_read():
    data = noise(1, n_times=3200)[0]
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(2, SFREQ, "eeg"), verbose="error")
    epochs = mne.make_fixed_length_epochs(raw, 4, verbose="error")
    expected = BandAmplitude(sfreq=SFREQ).transform(data.reshape(2, 5, -1).swapaxes(0, 1))
    assert_close(BandAmplitude().fit_transform(epochs), expected)


@pytest.mark.parametrize("convert", [np.asarray, list, as_mne])
def test_a_stock_pipeline_is_cross_validated_on_epoch_labels(convert):
    data, y = noise(24), np.tile([1, 2], 12)
    data[y == 2] += 20 * sine(35, data.shape[2])
    union = make_union(PACFeatures([35], [6], sfreq=SFREQ), BandPower(sfreq=SFREQ))
    pipeline = make_pipeline(union, StandardScaler(), LogisticRegression())
    assert cross_val_score(pipeline, convert(data), y, cv=2, error_score="raise").min() == 1
    pipeline.set_output(transform="pandas").fit(convert(data), y)
    assert pipeline[-1].feature_names_in_[0] == "pacfeatures__A35_phi6"


@pytest.mark.parametrize(
    ("transformer", "seconds"),
    [(PACFeatures(), 12.9), (LineLength(), 5.8), (BandAmplitude(), 1.5)],
    ids=repr,
)
def test_a_short_epoch_gets_a_warning_that_names_a_sufficient_length(transformer, seconds):
    transformer = clone(transformer).set_params(sfreq=SFREQ)
    with pytest.warns(
        DataWarning, match=f"Epochs of 1 s are too short.* needs {seconds} s"
    ) as seen:
        transformer.fit_transform(noise(2, n_times=160))
    assert len(seen) == 1
    assert transformer.transform(noise(1, n_times=round(seconds * SFREQ))).notna().all(axis=None)


def test_amplitude_alone_needs_no_slow_wavelet():
    table = PACFeatures(measure="amplitude", sfreq=SFREQ).transform(noise(n_times=80))
    assert table.shape == (4, 21)


@pytest.mark.parametrize(
    ("X", "sfreq", "message"),
    [
        (noise(), None, "give the transformer sfreq="),
        (noise(), -1, "sfreq"),
        (noise()[0], SFREQ, "epochs x channels x times"),
        (noise()[:0], SFREQ, "epochs x channels x times"),
        (noise() * 1j, SFREQ, "real numbers"),
        (noise(n_times=1), SFREQ, "put the times last"),
        ([noise()[0], noise()[0, :, 1:]], SFREQ, "crop them"),
        (as_mne(noise()), 256, "sampled at 160 Hz: leave sfreq out"),
        ([as_mne(noise()), as_mne(noise(), ["a", "b"])], None, "differ in their rate"),
        (as_mne(noise())[:0], None, "are empty"),
        (noise(), 40, "needs 60 Hz"),
        ([statecls.Recording(noise()[0], SFREQ)], SFREQ, "statecls.windows"),
    ],
)
def test_bad_epochs_are_refused_in_one_line(X, sfreq, message):
    with pytest.raises(InputError, match=message):
        BandAmplitude(sfreq=sfreq).fit_transform(X)


@each_kind
def test_a_pickle_without_sfreq_clones_and_prints(kind):
    old = kind()
    del old.sfreq
    loaded = pickle.loads(pickle.dumps(old))
    assert clone(loaded).sfreq is None
    assert repr(loaded) == f"{kind.__name__}()"


def test_transfer_entropy_warns_of_a_slow_band():
    with pytest.warns(DataWarning, match="too short .* TransferEntropy, which needs 5.8 s"):
        features.TransferEntropy(bands={"delta": (1, 4)}, sfreq=SFREQ).transform(noise(1))
