"""The body's movement and the shape of its breathing, as a radar sees them.

Breathing rate and heart rate from a radar are in `resp` and `hrv`, like any other sensor's.
"""

import numpy as np

from vitalcase.features.family import Family, Feature, Measure, Measurement, trend
from vitalcase.recording import Span, Trace
from vitalcase.signals import filters, radar
from vitalcase.signals.processed import Signals


def _raw(name: str, title: str) -> Feature:
    meaning = f"The {title} of the unwrapped phase, which depends on where the person sits."
    return Feature(f"radar.phase_{name}_rad", "rad", f"Phase, {title}", meaning, False, False)


FEATURES = (
    _raw("mean", "mean"),
    _raw("median", "median"),
    _raw("sd", "standard deviation"),
    _raw("rms", "root mean square"),
    Feature("radar.movement_rad_s", "rad/s", "Body movement", "Mean speed.", False, relative=True),
)


def prepare(signals: Signals) -> Measure | None:
    channel = radar.phase_channel(signals.recording)
    if channel is None:
        return None
    runs = radar.chest(signals.recording)

    def measure(window: Span) -> Measurement:
        phase = max((run.cut(window) for run in runs), key=lambda p: p.values.size, default=None)
        seen_s = phase.end_s - phase.start_s if phase else 0.0
        if phase is None or seen_s < max(radar.SHORTEST_S, window.duration_s / 2):
            return Measurement.missing(radar.why_no_chest(channel))
        speed = np.abs(np.gradient(filters.band_pass(phase, 0, 3.0))) * phase.rate_hz
        values = _levels(phase) | {"radar.movement_rad_s": float(speed.mean())}
        trends = {"Body movement [rad/s]": trend(phase.times_s, speed, window)}
        return Measurement(values, min(1.0, seen_s / window.duration_s), "radar", trends=trends)

    return measure


def _levels(phase: Trace) -> dict[str, float]:
    return {
        "radar.phase_mean_rad": float(phase.values.mean()),
        "radar.phase_median_rad": float(np.median(phase.values)),
        "radar.phase_sd_rad": float(phase.values.std(ddof=1)),
        "radar.phase_rms_rad": float(np.sqrt(np.mean(phase.values**2))),
    }


FAMILY = Family("radar", "Radar", FEATURES, prepare)
