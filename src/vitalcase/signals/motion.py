"""How much the body moves, from an accelerometer."""

from dataclasses import dataclass

import numpy as np

from vitalcase.recording import Channel, Trace
from vitalcase.signals import filters

GRID_HZ = 8.0
LOWEST_RATE_HZ = 4.0


@dataclass(frozen=True, eq=False)
class Motion:
    axes_g: list[Trace]  # at GRID_HZ
    level_g: Trace  # each second's spread about its own mean, so without gravity
    source: str  # site and rate: a noise floor belongs to one kind of device


def motion(axes: list[Channel]) -> Motion | None:
    """None where the axes are too slow, or their scale cannot be told from gravity."""
    axes = [axis for axis in axes if axis.site == axes[0].site][:3]
    if not axes or min(axis.rate_hz or 0 for axis in axes) < LOWEST_RATE_HZ:
        return None
    end_s = np.ceil(max(axis.end_s for axis in axes))
    values = np.array([filters.on_grid(axis.runs(0.3), GRID_HZ, end_s).values for axis in axes])
    if not axes[0].unit:
        size = np.linalg.norm(values, axis=0)
        size = size[size > 0]
        if len(axes) < 3 or not size.size:
            return None
        values /= np.median(size)
    level_g = np.sqrt(values.reshape(len(axes), -1, int(GRID_HZ)).var(axis=2).sum(axis=0))
    source = f"{axes[0].site or 'body'} {axes[0].rate_hz:.0f} Hz"
    return Motion([Trace(axis, GRID_HZ) for axis in values], Trace(level_g, 1.0), source)
