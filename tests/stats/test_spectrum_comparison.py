import numpy as np
import pytest

from statecls.dsp.multitaper_spectrum import multitaper
from statecls.errors import InputError
from statecls.stats.spectra import keep_wide_bands, two_group_test


def group(rng, n, gain=1.0, spread=0.0, tone=0.0):
    x = rng.normal(size=(n, 128)) + tone * np.sin(2 * np.pi * 10 * np.arange(128) / 64)
    return multitaper(gain * x * np.exp(spread * rng.normal(size=(n, 1))), 64, fmax=30)


def null_tests(sizes, spread=0.0, **options):
    rng = np.random.default_rng(0)
    return [
        two_group_test(*(group(rng, n, spread=spread) for n in sizes), **options)
        for _ in range(200)
    ]


def rejected(tests):
    return np.mean([test.p < 0.05 for test in tests])


@pytest.mark.parametrize("sizes", [(20, 20), (5, 60), (1, 30)])
def test_equal_spectra_are_rejected_at_the_stated_rate(sizes):
    tests = null_tests(sizes)
    assert 0.035 < rejected(tests) < 0.075
    assert np.mean([test.significant.any() for test in tests]) < 0.06
    assert abs(np.mean([test.difference[4:] for test in tests])) < 0.1


def test_leaving_out_trials_withstands_varying_amplitude_and_tapers_do_not():
    assert rejected(null_tests((30, 30), 0.5)) < 0.09
    assert rejected(null_tests((30, 30), 0.5, jackknife="tapers")) > 0.2


def test_normalising_removes_a_gain_and_keeps_the_stronger_groups_level():
    rng = np.random.default_rng(1)
    weak, strong = group(rng, 30), group(rng, 40, gain=10)
    raw, shape = two_group_test(weak, strong), two_group_test(weak, strong, normalise=True)
    assert raw.bands == [(0, 30)]
    assert raw.difference.mean() == pytest.approx(-20, abs=0.3)
    assert shape.bands == []
    total = np.median(strong.power, axis=0).sum()
    assert [shape.first.power.sum(), shape.second.power.sum()] == pytest.approx([total] * 2)


def test_an_added_rhythm_is_found_where_it_is():
    rng = np.random.default_rng(2)
    [band] = two_group_test(group(rng, 40, tone=2), group(rng, 20)).bands
    assert band == pytest.approx((8.5, 11.5), abs=1)


@pytest.mark.parametrize(
    ("low", "high", "kept"), [(5, 8, True), (5, 7.5, False), (0, 1.5, True), (0, 1, False)]
)
def test_a_run_counts_if_it_spans_the_resolution_or_half_of_it_from_zero(low, high, kept):
    freqs = np.arange(0, 20, 0.5)
    run = (freqs >= low) & (freqs <= high)
    assert np.array_equal(keep_wide_bands(run, freqs, 3), run & kept)


def test_spectra_estimated_differently_are_refused():
    x = np.random.default_rng(0).normal(size=(5, 64))
    with pytest.raises(InputError, match="estimate both alike"):
        two_group_test(multitaper(x, 64), multitaper(x, 64, time_bandwidth=2))
