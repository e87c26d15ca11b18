import numpy as np
import pytest

import statecls
from statecls import InputError
from statecls.analysis import comodulogram
from statecls.errors import DataWarning
from statecls.features import ModulationIndex

NOISE = np.random.default_rng(0).normal(size=300 * 256)


def table(data=NOISE, sfreq=256):
    return statecls.windows(statecls.Recording(data, sfreq))


def test_columns_are_the_windowed_comodulograms_cells():
    features = ModulationIndex((40, 70), (2, 3, 5)).fit_transform(table())
    expected = comodulogram(NOISE, 256, (2, 3, 5), (40, 70), window=2).values
    assert list(features)[2:4] == ["MI40_phi5", "MI70_phi2"]
    np.testing.assert_allclose(features, expected.swapaxes(1, 2).reshape(150, 6), rtol=0.002)


def test_a_nan_affects_only_its_own_window():
    with_nan = NOISE.copy()
    with_nan[5300] = np.nan
    features = ModulationIndex().transform(table(with_nan))
    assert np.flatnonzero(features.isna().any(axis=1)).tolist() == [10]


def test_a_phase_too_slow_for_the_windows_is_nan_with_a_warning():
    with pytest.warns(DataWarning, match="use windows of 4 s"):
        features = ModulationIndex((40, 50), (0.5, 3)).transform(table())
    assert features.isna().mean().tolist() == [1, 0, 1, 0]


def test_an_empty_bin_is_nan_with_a_warning():
    with pytest.warns(DataWarning, match="empty phase bin"):
        features = ModulationIndex((40,), (0.25, 3), min_cycles=0.5).transform(table())
    assert features["MI40_phi0.25"].isna().mean() > 0.9


def test_a_channel_too_slow_is_refused():
    with pytest.raises(InputError, match="needs 137 Hz"):
        ModulationIndex().transform(table(sfreq=100))
