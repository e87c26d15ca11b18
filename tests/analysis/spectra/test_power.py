import numpy as np
import pytest

import statecls
from statecls import Recording
from statecls.analysis.spectra.coherence import CHANCE_COHERENCE, mean_coherence
from statecls.analysis.spectra.power import band_power, power_by_state
from statecls.errors import DataWarning, InputError

TIMES = np.arange(60 * 500) / 500
ALPHA = {"alpha": (10, 15)}


def noise(channels=3):
    return np.random.default_rng(0).normal(size=(channels, len(TIMES)))


def means(table, column):
    return table.groupby("band", sort=False)[column].mean()


def test_a_sine_has_half_its_squared_amplitude_in_its_band():
    table = band_power(Recording(1e5 + 4 * np.sin(2 * np.pi * 12.3 * TIMES), 500))
    assert means(table, "power")["alpha"] == pytest.approx(8, rel=1e-3)
    assert means(table, "relative")["alpha"] == pytest.approx(1, rel=1e-3)


def test_white_noise_has_power_in_proportion_to_width_and_chance_coherence():
    recording = Recording(noise(8), 500)
    power = power_by_state(recording).by_channel
    widths = np.array([4.5, 5, 5, 10, 30, 35, 20, 85])
    np.testing.assert_allclose(means(power, "power"), widths / 250, rtol=0.08)
    np.testing.assert_allclose(
        means(mean_coherence(recording), "coherence"), CHANCE_COHERENCE, atol=0.015
    )


@pytest.mark.parametrize("mains", [50, 49.9, 60.1])
def test_neither_mains_nor_slow_waves_pass_for_gamma(mains):
    hum = sum(30 / k * np.sin(2 * np.pi * k * mains * TIMES + k) for k in (1, 2, 3, 4))
    slow = 100 * np.sin(2 * np.pi * 1.3 * TIMES)
    clean, dirty = Recording(noise(), 500), Recording(noise() + hum + slow, 500)
    for measure, column in [(band_power, "power"), (mean_coherence, "coherence")]:
        expected, found = (means(measure(r), column).iloc[4:] for r in (clean, dirty))
        np.testing.assert_allclose(found, expected, rtol=0.05)


def test_bands_above_nyquist_are_cut_or_left_out_and_said_so():
    with pytest.warns(DataWarning, match="medium_gamma .* cut there, high_gamma .* left out"):
        bands = power_by_state(Recording(noise(), 200)).bands
    assert list(bands.items())[-1] == ("medium_gamma", (80, 100))


def test_no_epoch_spans_a_gap_or_two_states():
    events = [(0, 5, "awake"), (5, 10, "asleep")]
    recording = Recording(noise(), 500, events=events, segments=[(0, 9), (100.3, 151.3)])
    table = band_power(recording, bands=ALPHA)
    assert table["onset"][:5].tolist() == [0, 2, 4, 6, 100.3]
    assert table["state"][:5].tolist() == ["awake", "awake", "unscored", "asleep", "unscored"]
    assert table["power"].notna().all()


def test_a_missing_sample_spoils_only_its_own_channel_and_epoch():
    data = noise(2)
    data[0, 1500], data[1, 2500] = np.nan, np.inf
    recording = Recording(data, 500)
    assert band_power(recording)["power"].notna().all()
    assert np.flatnonzero(mean_coherence(recording, bands=ALPHA)["coherence"].isna()).tolist() == [
        1,
        2,
    ]


def test_coherence_refuses_one_channel():
    with pytest.raises(InputError, match="two or more"):
        mean_coherence(Recording(noise(1), 500))


@pytest.mark.filterwarnings("ignore::statecls.errors.DataWarning")
def test_propofol_raises_frontal_alpha(shared_data):
    awake, low = (
        statecls.read(shared_data / "other" / f"propofol_{dose}.mat", sfreq=250, variable="y")
        for dose in ("awake", "low_dose")
    )
    before, after = (band_power(r.pick(r.channels[41]), bands=ALPHA) for r in (awake, low))
    assert after["power"].min() > 10 * before["power"].max()


def test_the_edge_of_a_seizure_does_not_count_towards_the_suppression():
    time = np.arange(60 * 1000) / 1000
    data = np.where(time < 20.5, 20, 1) * np.random.default_rng(0).normal(size=time.size)
    events = [(0, 20, "ictal"), (20, 20, "postictal"), (40, 20, "interictal")]
    table = power_by_state(Recording(data, 1000, events=events)).by_state
    power = table.groupby("state")["power"].sum()
    assert power["postictal"] == pytest.approx(power["interictal"], rel=0.1)


@pytest.mark.parametrize("measure", [band_power, mean_coherence])
def test_a_set_of_bands_is_chosen_by_name(measure):
    recording = Recording(np.random.default_rng(0).normal(size=(2, 2000)), 500)
    bands = measure(recording, bands="clinical")["band"].unique()
    assert list(bands) == ["delta", "theta", "alpha", "beta", "gamma"]
    assert measure(recording, bands="rodent").equals(measure(recording))
