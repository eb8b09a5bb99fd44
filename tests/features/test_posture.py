import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from vitalcase.features import posture
from vitalcase.recording import Channel, Kind, Recording, Span
from vitalcase.signals.processed import Signals

TIMES_S = np.arange(0, 60, 1 / 32)
LEAN = np.radians(10) * np.sin(2 * np.pi * TIMES_S / 20 + 0.1)
ACC = np.array([np.sin(LEAN), 0 * LEAN, np.cos(LEAN)])
GYRO = np.array([0 * LEAN, 20 * (TIMES_S % 10 < 1), 0 * LEAN]) + 0.7


def measured(acc=ACC, gyro=GYRO):
    channels = [
        Channel(f"{kind} {axis}", kind, unit, row, 32.0, site="chair")
        for kind, unit, rows in ((Kind.ACC, "g", acc), (Kind.GYRO, "deg/s", gyro))
        for axis, row in zip("xyz", rows, strict=False)
    ]
    return posture.FAMILY.prepare(Signals(Recording("simulated", tuple(channels))))(Span(0, 60))


def test_a_simulated_lean_has_its_known_statistics():
    found = measured()
    expected = {
        "acc_x_max_g": 0.1736,
        "acc_x_sd_g": 0.123,
        "acc_x_kurtosis": -1.5,
        "acc_x_crossings_per_min": 6,
        "acc_x_fft_3_g": 0.174,
        "gyro_y_uniformity": 0.82,
        "tilt_sd_deg": 7.07,
        "turning_deg_s": 2,
        "fidget_pct": 10,
    }
    assert {n: found.values[f"posture.{n}"] for n in expected} == pytest.approx(expected, rel=0.02)
    assert set(found.values) == {feature.name for feature in posture.FEATURES}
    assert found.source == "chair acc 32 Hz, chair gyro 32 Hz"


def test_matched_features_do_not_depend_on_how_the_sensor_is_mounted():
    turn = Rotation.from_euler("xyz", (40, 70, 10), degrees=True).as_matrix()
    one, other = measured().values, measured(turn @ ACC, turn @ GYRO).values
    names = [feature.name for feature in posture.FEATURES if feature.matched]
    assert [other[name] for name in names] == pytest.approx([one[name] for name in names])


@pytest.mark.parametrize("fill", [0.0, np.nan])
def test_a_dead_sensor_gives_nothing(fill):
    assert not measured(np.full_like(ACC, fill), []).values
