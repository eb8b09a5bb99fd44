"""How much the body moves, which tells exercise from stress."""

import numpy as np

from vitalcase.features.family import Family, Feature, Measure, Measurement, known_part, trend
from vitalcase.recording import Span
from vitalcase.signals.motion import GRID_HZ, Motion
from vitalcase.signals.processed import Signals

ACTIVE_G = 0.03
WALKING_G = 0.15  # a median above this is locomotion, not fidgeting

FEATURES = (
    Feature("move.level_g", "g", "Movement", "Mean spread of acceleration within each second."),
    Feature("move.sustained_g", "g", "Sustained movement", "Its median: high only if it goes on."),
    Feature("move.active_pct", "%", "Time moving", f"Seconds with more than {ACTIVE_G} g."),
    Feature(
        "move.rhythm_g",
        "g",
        "Rhythmic movement",
        "Size of the steadiest swing at 0.7 to 3.5 Hz, as in walking or pedalling.",
    ),
)


def _rhythm_g(motion: Motion, window: Span) -> float:
    """How far the peak of the typical 5 s spectrum stands above the rest of it."""
    axes = np.array([axis.cut(window).values for axis in motion.axes_g])
    width = int(5 * GRID_HZ)
    frames = axes[:, : axes.shape[1] // width * width].reshape(len(axes), -1, width)
    frames = frames[:, np.isfinite(frames).all(axis=(0, 2))]
    if frames.shape[1] < 3:
        return np.nan
    spectra = np.fft.rfft((frames - frames.mean(2, keepdims=True)) * np.hanning(width))
    sizes_g = np.median(np.linalg.norm(spectra, axis=0), axis=0) * 4 / width
    return float(max(0.0, np.max(sizes_g[4:18] - np.maximum(sizes_g[2:16], sizes_g[6:20]))))


def _prepare(signals: Signals) -> Measure | None:
    motion = signals.motion
    if motion is None:
        return None

    def measure(window: Span) -> Measurement:
        times_s, level_g, cover = known_part(motion.level_g, window)
        if cover < 0.5:
            return Measurement.missing("the acceleration is missing")
        values = {
            "move.level_g": float(level_g.mean()),
            "move.sustained_g": float(np.median(level_g)),
            "move.active_pct": 100 * float(np.mean(level_g > ACTIVE_G)),
            "move.rhythm_g": _rhythm_g(motion, window),
        }
        trends = {"Movement [g]": trend(times_s, level_g, window)}
        return Measurement(values, cover, motion.site or "body", trends=trends)

    return measure


FAMILY = Family("move", "Movement", FEATURES, _prepare)
