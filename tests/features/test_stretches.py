import numpy as np
import pytest
from scipy import signal

from statecls import Recording
from statecls.features.stretches import Stretch

BANDS = [(1.0, 4.0), (8.0, 13.0), (13.0, 28.0)]


@pytest.mark.parametrize("sfreq", [173.61, 250, 256, 2048])
def test_levels_are_those_of_scipys_filter_at_the_full_rate(sfreq):
    data = np.random.default_rng(0).normal(0, 20, (5, round(40 * sfreq)))
    levels = Stretch(Recording(data, sfreq), (10.0, 30.0)).levels(BANDS)
    # Upsampling leaves a digital filter as good as the analogue one that it stands for.
    fine = signal.resample(data, 8 * data.shape[1], axis=1)
    starts = [8 * round(second * sfreq) - 4 for second in range(10, 30)]
    for i, band in enumerate(BANDS):
        sos = signal.butter(2, band, "bandpass", fs=8 * sfreq, output="sos")
        squares = signal.sosfiltfilt(sos, fine) ** 2
        expected = [squares[:, start : start + 8 * int(sfreq)].mean(axis=1) for start in starts]
        np.testing.assert_allclose(levels[..., i], np.log(expected) / 2, atol=0.01)
