import numpy as np
import pytest

from vitalcase.features import vehicle
from vitalcase.recording import Channel, Kind, Recording, Span
from vitalcase.signals.processed import Signals


def measured(rate_hz=10.0, **signals):
    times_s = np.arange(0, 60, 1 / rate_hz)
    channels = [Channel(k, Kind(k), "", make(times_s), rate_hz) for k, make in signals.items()]
    measure = vehicle.FAMILY.prepare(Signals(Recording("simulated", tuple(channels))))
    return measure and measure(Span(0, 60))


def sine(size, period_s):
    return lambda times_s: size * np.sin(2 * np.pi * times_s / period_s + 0.3)


@pytest.mark.parametrize("rate_hz", [5.0, 60.0])
def test_simulated_weaving_has_its_known_measures_at_any_rate(rate_hz):
    values = measured(rate_hz, lane_offset=sine(1, 20), steering=sine(3, 5), yaw=sine(2, 20)).values
    expected = {
        "lane_sd_m": 0.5**0.5,
        "lane_mean_square_m2": 0.5,
        "lane_exits_per_min": 6,
        "lateral_speed_sd_m_s": 2 * np.pi / 20 * 0.5**0.5,
        "yaw_rate_sd_deg_s": 4 * np.pi / 20 * 0.5**0.5,
        "steering_sd_deg": 3 * 0.5**0.5,
        "reversals_per_min": 24,
        "steering_crossings_per_min": 24,
        "steering_effort_deg_s_m": 12 / 5 / 0.5**0.5,
    }
    assert {n: values[f"vehicle.{n}"] for n in expected} == pytest.approx(expected, rel=0.05)
    assert values["vehicle.steering_fast_pct"] < 1


def test_quick_steering_has_its_power_above_the_edge_and_more_entropy():
    slow, quick = (measured(steering=sine(5, period_s)).values for period_s in (10, 1.1))
    assert quick["vehicle.steering_fast_pct"] > 99
    assert slow["vehicle.steering_entropy"] == 0 < quick["vehicle.steering_entropy"] < 1


def test_a_wobble_under_the_gap_is_no_reversal():
    assert vehicle.reversals(np.array([0, 2, 1.8, 3, 0, 0.2, -1, 1]), 0.5) == 2


def test_which_way_is_positive_does_not_matter():
    one, other = (measured(lane_offset=sine(0.3, 12), steering=sine(s, 12)).values for s in (2, -2))
    assert one == pytest.approx(other)


def test_a_heading_through_north_does_not_jump():
    values = measured(steering=sine(3, 5), yaw=lambda t: sine(2, 20)(t) % 360).values
    assert values["vehicle.yaw_sd_deg"] == pytest.approx(2**0.5, rel=0.02)


@pytest.mark.parametrize("rate_hz", [1.0, 60.0])
def test_a_change_of_lane_is_no_leap_sideways(rate_hz):
    values = measured(rate_hz, lane_offset=lambda t: (0.08 * t + 1.8) % 3.6 - 1.8).values
    assert values["vehicle.lateral_speed_sd_m_s"] < 0.05


@pytest.mark.parametrize("make", [np.zeros_like, lambda t: np.random.default_rng(0).random(t.size)])
def test_a_parked_car_and_noise_give_nothing(make):
    assert not measured(lane_offset=make, steering=make).values


def test_speed_alone_is_not_driving():
    assert measured(speed=sine(5, 30)) is None
