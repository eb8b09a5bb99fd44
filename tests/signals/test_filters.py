import numpy as np
import pytest
from scipy import interpolate, signal

from vitalcase.recording import Trace
from vitalcase.signals import filters

WALK = 50 + np.random.default_rng(0).normal(size=6001).cumsum()


@pytest.mark.parametrize(("low_hz", "high_hz", "order"), [(0.5, 7, 2), (0, 0.7, 1), (8, 12, 4)])
def test_the_filter_is_scipys_butterworth_run_both_ways(low_hz, high_hz, order):
    edges, kind = ((low_hz, high_hz), "bandpass") if low_hz else (high_hz, "lowpass")
    theirs = signal.sosfiltfilt(
        signal.butter(order, edges, kind, fs=64, output="sos"), WALK, padlen=2000
    )
    ours = filters.band_pass(Trace(WALK, 64), low_hz, high_hz, order)
    np.testing.assert_allclose(ours, theirs, atol=1e-3 * theirs.std())


@pytest.mark.parametrize("size", [1, 2, 9])
def test_a_low_pass_keeps_a_very_short_constant(size):
    assert filters.band_pass(Trace(np.full(size, 3.0), 4), 0, 0.7) == pytest.approx([3] * size)


def test_the_spline_and_the_peaks_are_scipys():
    times_s = np.random.default_rng(0).uniform(0.4, 1.5, 50).cumsum()
    at_s = np.linspace(times_s[0], times_s[-1], 333)
    theirs = interpolate.CubicSpline(times_s, WALK[:50], bc_type="natural")(at_s)
    np.testing.assert_allclose(filters.spline(times_s, WALK[:50], at_s), theirs)
    np.testing.assert_array_equal(filters.peaks(WALK), signal.find_peaks(WALK)[0])
