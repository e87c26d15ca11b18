import numpy as np
import pytest

from statecls.dsp.morlet.quadrature import rectified_sine, window_means

POINTS = 80


def middles(points):
    """Three windows of one second; the one from 0 to 1 is measured."""
    return (np.arange(3 * points) + 0.5) / points - 1


def mean_and_truth(phasor, peak):
    def amplitude(t):
        return np.exp(-0.5 * ((t - peak) / 0.026) ** 2)  # A spike, seen at 50 Hz.

    t, fine = middles(POINTS), middles(100_000)[100_000:200_000]
    z = phasor(t)[None].astype(np.complex64)
    mean = window_means(amplitude(t)[:, None], rectified_sine(z.real, z.imag), POINTS).item()
    return mean, np.mean(amplitude(fine) * abs(np.sin(np.angle(phasor(fine)))))


@pytest.mark.parametrize("at", 0.5 + np.linspace(0, 1 / POINTS, 5))
def test_a_corner_under_a_spike_is_integrated_wherever_it_falls(at):
    mean, truth = mean_and_truth(lambda t: np.exp(2j * np.pi * (t - at)), peak=at)
    assert mean == pytest.approx(truth, rel=0.003)


@pytest.mark.parametrize("at", 0.5 + np.linspace(0, 1 / POINTS, 5))
@pytest.mark.parametrize("heading", [0.0, 0.7, np.pi / 2])
def test_a_slip_of_phase_between_two_points_is_integrated(at, heading):
    mean, truth = mean_and_truth(lambda t: (t - at + 0.001j) * np.exp(1j * heading), peak=at)
    assert mean == pytest.approx(truth, abs=0.25 / POINTS)  # A plain sum misses up to a point.


@pytest.mark.parametrize("peak", [-0.03, 0.0, 0.02, 1.03])
def test_a_spike_on_the_edge_gives_the_window_its_share(peak):
    mean, truth = mean_and_truth(lambda t: 1j + 0 * t, peak)
    assert mean == pytest.approx(truth, rel=0.002)


def test_no_phasor_gives_no_weight():
    zeros = np.zeros((2, 50), np.float32)
    assert not rectified_sine(zeros, zeros).any()
