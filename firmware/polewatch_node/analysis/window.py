"""The sliding window of motion that the stress filter needs, in the structure's axes and free of holes."""

import math

from ..hints import Span, Vector
from ..profile import Profile
from . import orientation
from .baseline import Baseline
from .kernels import signals
from .moments import Moments
from .resampling import blank

_MAIN_SHARE = 0.3  # a sensor axis with more weight than this in a channel takes it along when it fails
_NEGLIGIBLE_SHARE = 1e-4


class Channel:
    """One direction of motion about its rest. In `holes` the values are only the window's mean."""

    def __init__(self, values: Vector, holes: list[Span]) -> None:
        self.values = values
        self.holes = holes

    def measured(self, start: int, end: int) -> Vector:
        """A part, with NaN in its holes."""
        part = signals.vector(self.values[start:end])
        for first, last in self.holes:
            blank(part, first - start, last - start)
        return part

    def faded(self, length: int) -> Vector:
        """Ease the motion in and out: an abrupt edge has slow content, which the filter would magnify."""
        values = self.values
        level = Moments(self.measured(0, len(values))).mean if self.holes else 0.0
        for start, end in self.holes:
            blank(values, start, end, level)
            for distance in range(length):
                weight = math.sin(0.5 * math.pi * (distance + 0.5) / length) ** 2
                for place in start - 1 - distance, end + distance:
                    if 0 <= place < len(values):
                        values[place] = level + (values[place] - level) * weight
        return values


class Window:
    """Holds a stretch of time and `margin_s` on either side of it, in the sensors' own axes."""

    def __init__(self, profile: Profile, margin_s: int) -> None:
        self.first_second = -margin_s
        self._profile = profile
        self._length = margin_s * profile.rate_hz
        self._columns: dict[str, Vector] = {}
        self._baselines: dict[str, Baseline] = {}

    def extend(self, motion: dict[str, Vector], seconds: int) -> None:
        for name, values in motion.items():
            if name not in self._columns:
                self._columns[name] = signals.full(self._length, math.nan)
                self._baselines[name] = Baseline(self._profile.rate_hz)
            self._columns[name] = signals.joined(self._columns[name], values)
        self._length += seconds * self._profile.rate_hz

    def slide(self, seconds: int) -> None:
        count = seconds * self._profile.rate_hz
        self._columns = {name: values[count:] for name, values in self._columns.items()}
        self._length -= count
        self.first_second += seconds

    def channels(self) -> dict[str, Channel]:
        channels = {}
        for sensor, heading_deg in enumerate(self._profile.headings_deg):
            names = self._profile.channels[3 * sensor : 3 * sensor + 3]
            readings = [self._reading(name) for name in names]
            rest = [self._baselines[name].rest_g if name in self._columns else math.nan for name in names]
            gravity = rest if self._profile.level and orientation.is_gravity(rest) else None
            for name, weights in zip(names, orientation.structure_axes(gravity, heading_deg)):
                channel = _turned(readings, rest, weights)
                if channel:
                    channels[name] = channel
        return channels

    def gravity(self) -> list[float] | None:
        """What the first sensor reads on average over the window, where that can be gravity."""
        baselines = [self._baselines[name] for name in "xyz" if name in self._baselines]
        means = [each.recent_g for each in baselines if each.known >= self._length // 4]
        return means if len(means) == 3 and orientation.is_gravity(means) else None

    def shifted_before(self, second: int) -> bool:
        """Whether a mounting has shifted since the last call, and before this second."""
        found = False
        for baseline in self._baselines.values():
            found = found or any(moment < second for moment in baseline.shifts)
            baseline.shifts = [moment for moment in baseline.shifts if moment >= second]
        return found

    def _reading(self, name: str) -> Channel | None:
        if name not in self._columns:
            return None
        baseline = self._baselines[name]
        values = baseline.settle(self._columns[name], self.first_second)
        holes = signals.spans_outside(values, math.inf) if baseline.known < len(values) else []
        level = baseline.recent_g if baseline.known else _known(baseline.rest_g)
        for start, end in holes:
            blank(values, start, end, level)
        return Channel(values, holes)


def _turned(readings: list[Channel | None], rest: list[float], weights: list[float]) -> Channel | None:
    columns, shares, holes, offset = [], [], [], 0.0
    for reading, rest_g, weight in zip(readings, rest, weights):
        if reading and abs(weight) > _NEGLIGIBLE_SHARE:
            columns.append(reading.values)
            shares.append(weight)
            offset -= weight * _known(rest_g)
            if abs(weight) > _MAIN_SHARE:
                holes += reading.holes
    if not any(abs(share) > _MAIN_SHARE for share in shares):
        return None
    return Channel(signals.mixed(columns, shares, offset), merged(holes))


def _known(rest_g: float) -> float:
    return rest_g if rest_g == rest_g else 0.0


def merged(spans: list[Span]) -> list[Span]:
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            start, earlier_end = result.pop()
            end = max(end, earlier_end)
        result.append((start, end))
    return result
