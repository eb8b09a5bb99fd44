"""How the car is driven: lane keeping, steering and speed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vitalcase.features.family import Family, Feature, Measure, Measurement, trend
from vitalcase.recording import Channel, Floats, Kind, Span, Trace
from vitalcase.signals import filters
from vitalcase.signals.processed import Signals

RATE_HZ = 5.0  # faster channels are brought down to this
SHORTEST_S = 10.0
LANE_EDGE_M = 0.9  # a car 1.8 m wide touches the line of a 3.6 m lane
LANE_CHANGE_M = 2.0  # a step this large is the offset being measured from the next lane
REVERSAL_DEG = 0.5
REACTION_S = 2.0
# Steering entropy bins the errors by multiples of the driver's own baseline error. A window has no
# baseline, so one fixed error stands for it, and the change from baseline does the rest.
ENTROPY_EDGES_DEG = 1.0 * np.array([-5, -2.5, -1, -0.5, 0.5, 1, 2.5, 5])


def _size(name: str, unit: str, title: str, meaning: str, matched: bool = False) -> Feature:
    """Every one depends on the car and on how often it was sampled."""
    return Feature(f"vehicle.{name}", unit, title, meaning, False, matched, relative=True)


def _count(name: str, unit: str, title: str, meaning: str, matched: bool = False) -> Feature:
    return replace(_size(name, unit, title, meaning, matched), relative=False)


FEATURES = (
    _size("lane_sd_m", "m", "Weaving", "The standard deviation of the position in the lane.", True),
    _size("lane_mean_square_m2", "m²", "Distance from the lane's centre", "Its mean square."),
    _count("lane_exits_per_min", "/min", "Lane exceedances", "How often a wheel leaves it.", True),
    _size("lateral_speed_sd_m_s", "m/s", "Sideways speed", "The spread of the speed sideways."),
    _size("yaw_sd_deg", "deg", "Heading spread", "The standard deviation of the heading."),
    _size("yaw_rate_sd_deg_s", "deg/s", "Yaw rate spread", "How unevenly the car turns.", True),
    _size("steering_sd_deg", "deg", "Steering spread", "The spread of the wheel's angle."),
    _count("steering_entropy", "", "Steering entropy", "How abrupt steering is, from 0 to 1."),
    _count("reversals_per_min", "/min", "Steering reversals", "Turns back of 0.5° or more.", True),
    _count("steering_crossings_per_min", "/min", "Steering crossings", "Passes of the mean angle."),
    _count("steering_fast_pct", "%", "Quick steering", "The share of its power above 0.3 Hz."),
    _count("steering_held_pct", "%", "Wheel held still", "Time with hardly any steering.", True),
    _size("steering_pace_per_s", "/s", "Busy steering", "The wheel's speed over its spread.", True),
    _size(
        "steering_effort_deg_s_m",
        "deg/s/m",
        "Steering effort",
        "The wheel's speed for each metre of weaving. A busy mind steers more and weaves less.",
        True,
    ),
    _size(
        "steering_travel_deg_m",
        "deg/m",
        "Steering for the sideways travel",
        "How far the wheel turns for each metre that the car moves sideways.",
        True,
    ),
    _count(
        "late_correction",
        "",
        "Late correction",
        "From −1 to 1: how far steering answers where the car was 2 s before.",
        True,
    ),
    _count("speed_mean_km_h", "km/h", "Speed", "The mean speed."),
    _count("speed_max_km_h", "km/h", "Top speed", "A busy mind lets the speed run up.", True),
    _size("speed_sd_km_h", "km/h", "Speed spread", "The standard deviation of the speed.", True),
)


def _lane(offset: Trace) -> dict[str, float]:
    out = np.abs(offset.values) > LANE_EDGE_M
    return {
        "lane_sd_m": float(offset.values.std(ddof=1)),
        "lane_mean_square_m2": float(np.mean(offset.values**2)),
        "lane_exits_per_min": _per_min(int(np.sum(out[1:] & ~out[:-1])), offset),
        "lateral_speed_sd_m_s": float(_lateral_speed_m_s(offset).std(ddof=1)),
    }


def _lateral_speed_m_s(offset: Trace) -> Floats:
    steps_m = np.diff(offset.values)
    return np.where(np.abs(steps_m) < LANE_CHANGE_M, steps_m, 0.0) * offset.rate_hz


def _steering(wheel: Trace) -> dict[str, float]:
    angle_deg = wheel.values - wheel.values.mean()
    power = np.abs(np.fft.rfft(angle_deg * np.hanning(angle_deg.size))) ** 2
    fast = np.fft.rfftfreq(angle_deg.size, 1 / wheel.rate_hz) > 0.3
    speed_deg_s = np.abs(np.diff(angle_deg)) * wheel.rate_hz
    return {
        "steering_held_pct": 100 * float(np.mean(speed_deg_s < 0.1 * speed_deg_s.mean())),
        "steering_pace_per_s": float(speed_deg_s.mean() / angle_deg.std()),
        "steering_sd_deg": float(angle_deg.std(ddof=1)),
        "steering_entropy": steering_entropy(angle_deg),
        "reversals_per_min": _per_min(reversals(angle_deg, REVERSAL_DEG), wheel),
        "steering_crossings_per_min": _per_min(int(np.diff(angle_deg > 0).sum()), wheel),
        "steering_fast_pct": 100 * power[fast].sum() / power.sum() if fast.any() else np.nan,
    }


def _control(wheel: Trace, offset: Trace) -> dict[str, float]:
    """What it costs to keep the lane."""
    speed_deg_s = float(np.abs(np.diff(wheel.values)).mean()) * wheel.rate_hz
    sideways_m_s = float(np.abs(_lateral_speed_m_s(offset)).mean())
    earlier_m = np.interp(wheel.times_s - REACTION_S, offset.times_s, offset.values)
    follows = filters.unit_rows(wheel.values) @ filters.unit_rows(earlier_m)
    # Cars differ in which way is positive; steering speeds the car up towards its own side.
    push = np.interp(wheel.times_s, offset.times_s[1:-1], np.diff(_lateral_speed_m_s(offset)))
    towards = np.sign(filters.unit_rows(wheel.values) @ push)
    return {
        "steering_effort_deg_s_m": speed_deg_s / float(offset.values.std()),
        "steering_travel_deg_m": speed_deg_s / sideways_m_s if sideways_m_s else np.nan,
        "late_correction": float(-towards * follows),
    }


def _yaw(heading: Trace) -> dict[str, float]:
    return {
        "yaw_sd_deg": float(heading.values.std(ddof=1)),
        "yaw_rate_sd_deg_s": float(np.diff(heading.values).std(ddof=1) * heading.rate_hz),
    }


def _yaw_rate(turning: Trace) -> dict[str, float]:
    return {"yaw_rate_sd_deg_s": float(turning.values.std(ddof=1))}


def _speed(speed: Trace) -> dict[str, float]:
    return {
        "speed_mean_km_h": float(speed.values.mean()),
        "speed_max_km_h": float(speed.values.max()),
        "speed_sd_km_h": float(speed.values.std(ddof=1)),
    }


_MEASURES: dict[Kind, Callable[[Trace], dict[str, float]]] = {
    Kind.LANE_OFFSET: _lane,
    Kind.STEERING: _steering,
    Kind.YAW: _yaw,
    Kind.YAW_RATE: _yaw_rate,
    Kind.SPEED: _speed,
}
_TRENDS = {Kind.LANE_OFFSET: "Lane position [m]", Kind.STEERING: "Steering [deg]"}


def steering_entropy(angle_deg: Floats) -> float:
    """Of the errors of a second-order prediction, in nine bins (Nakayama et al. 1999)."""
    errors_deg = angle_deg[3:] - 2.5 * angle_deg[2:-1] + 2 * angle_deg[1:-2] - 0.5 * angle_deg[:-3]
    shares = np.bincount(np.searchsorted(ENTROPY_EDGES_DEG, errors_deg)) / errors_deg.size
    return float(shares[shares > 0] @ np.log(1 / shares[shares > 0]) / np.log(9))


def reversals(angle_deg: Floats, gap_deg: float) -> int:
    """How often the wheel turns back by at least `gap_deg`."""
    count, direction = 0, 0
    low = high = float(angle_deg[0])
    for angle in angle_deg.tolist():
        low, high = min(low, angle), max(high, angle)
        turn = 1 if direction <= 0 and angle - low >= gap_deg else 0
        turn = -1 if direction >= 0 and high - angle >= gap_deg else turn
        if turn:
            count += direction != 0
            direction, low, high = turn, angle, angle
    return count


def prepare(signals: Signals) -> Measure | None:
    channels = {k: found[0] for k in _MEASURES if (found := signals.recording.of_kind(k))}
    # Runners and cyclists record speed too, and headsets their heading.
    if not channels.keys() & _TRENDS.keys():
        return None
    runs = {kind: _runs(channel) for kind, channel in channels.items()}
    rate_hz = min(RATE_HZ, *(c.rate_hz or 0 for k, c in channels.items() if k in _TRENDS))

    def measure(window: Span) -> Measurement:
        parts = {k: part for k in runs if (part := _longest(runs[k], window)) is not None}
        if not parts.keys() & _TRENDS.keys():
            return Measurement.missing("steering and lane position are missing, flat or noise")
        found = [_MEASURES[kind](part) for kind, part in parts.items()]
        if _TRENDS.keys() <= parts.keys():
            found.append(_control(parts[Kind.STEERING], parts[Kind.LANE_OFFSET]))
        values = {f"vehicle.{name}": value for some in found for name, value in some.items()}
        covered_s = np.mean([part.end_s - part.start_s for part in parts.values()])
        trends = {
            title: trend(parts[kind].times_s, parts[kind].values, window)
            for kind, title in _TRENDS.items()
            if kind in parts
        }
        quality = min(1.0, float(covered_s) / window.duration_s)
        return Measurement(values, quality, f"vehicle at {rate_hz:.2g} Hz", trends=trends)

    return measure


def _runs(channel: Channel) -> list[Trace]:
    if channel.kind is Kind.YAW:
        values, known = channel.values.astype(float), np.isfinite(channel.values)
        values[known] = np.unwrap(values[known], period=360)
        channel = replace(channel, values=values)
    runs = [run for run in channel.runs(bridge_s=2.0) if run.values.size > 3]
    return [_slowed(run, channel.kind) for run in runs if not _is_noise(run, channel.kind)]


def _is_noise(run: Trace, kind: Kind) -> bool:
    """A car is near where it was a sample ago. So is its wheel, if it is sampled often enough."""
    if kind in (Kind.STEERING, Kind.YAW_RATE) and run.rate_hz < 4:
        return False
    centred = filters.unit_rows(run.values)
    return bool(centred[1:] @ centred[:-1] < 0.35)


def _slowed(run: Trace, kind: Kind) -> Trace:
    if run.rate_hz <= 1.02 * RATE_HZ:
        return run
    times_s = np.arange(run.start_s, run.end_s, 1 / RATE_HZ)
    # A change of lane must stay one step, or it would pass for a swerve.
    steps = np.diff(run.values, prepend=run.values[0])
    lanes = np.cumsum(steps * (np.abs(steps) >= LANE_CHANGE_M) * (kind is Kind.LANE_OFFSET))
    smooth = filters.band_pass(replace(run, values=run.values - lanes), 0, 0.4 * RATE_HZ)
    nearest = np.searchsorted(run.times_s, times_s).clip(max=lanes.size - 1)
    return Trace(np.interp(times_s, run.times_s, smooth) + lanes[nearest], RATE_HZ, run.start_s)


def _longest(runs: list[Trace], window: Span) -> Trace | None:
    """The longest unbroken part in the window, if it is half of it and not flat."""
    part = max((run.cut(window) for run in runs), key=lambda p: p.values.size, default=None)
    if part is None or part.values.size < 8 or np.ptp(part.values) < 1e-6:
        return None
    return part if part.end_s - part.start_s >= max(SHORTEST_S, window.duration_s / 2) else None


def _per_min(count: int, trace: Trace) -> float:
    return 60 * count * trace.rate_hz / trace.values.size


FAMILY = Family("vehicle", "Driving", FEATURES, prepare)
