"""Joins estimates of frequency into one track for each mode."""

from collections import defaultdict
from statistics import median
from typing import NamedTuple

from .shapes import View, ratio

MOST_TRACKS = 8
# Wider than the drop that a crack brings, so that a drop shows as a step in one line.
TRACK_WIDTH = 0.08
LEAST_SHARE = 0.05


class Estimate(NamedTuple):
    """Sums over one or more estimates, as in a row of `mode_rollups`."""

    start: int
    axis: str
    estimates: float
    frequency_hz_sum: float
    damping_estimates: float
    damping_ratio_sum: float


class TrackPoint(View):
    start: int
    frequency_hz: float
    damping_ratio: float | None


class Track(View):
    axis: str
    frequency_hz: float
    """The median over the period, as is the damping."""
    damping_ratio: float | None
    points: list[TrackPoint]


def tracks(estimates: list[Estimate]) -> list[Track]:
    """The modes that were found most often, by axis and frequency. Stray estimates are left out."""
    left = [(each.frequency_hz_sum / each.estimates, each) for each in estimates if each.frequency_hz_sum > 0]
    found: list[Track] = []
    enough = 0.0
    while left and len(found) < MOST_TRACKS:
        axis, centre = _most_common(left)
        members, others = [], []
        for hz, each in left:
            if each.axis == axis and abs(hz - centre) <= TRACK_WIDTH * centre:
                members.append(each)
            else:
                others.append((hz, each))
        left = others
        count = sum(each.estimates for each in members)
        if count < enough:
            break
        enough = max(enough, LEAST_SHARE * count)
        found.append(_track(axis, members))
    return sorted(found, key=lambda track: (track.axis, track.frequency_hz))


def _most_common(estimates: list[tuple[float, Estimate]]) -> tuple[str, float]:
    counts: dict[tuple[str, float], float] = defaultdict(float)
    for hz, each in estimates:
        counts[each.axis, float(f"{hz:.1e}")] += each.estimates
    return max(counts, key=counts.__getitem__)


def _track(axis: str, members: list[Estimate]) -> Track:
    by_start: dict[int, list[Estimate]] = defaultdict(list)
    for each in members:
        by_start[each.start].append(each)
    points = []
    for start, group in sorted(by_start.items()):
        count, hz, damped, damping = (sum(column) for column in list(zip(*group, strict=True))[2:])
        points.append(TrackPoint(start=start, frequency_hz=hz / count, damping_ratio=ratio(damping, damped)))
    dampings = [point.damping_ratio for point in points if point.damping_ratio is not None]
    return Track(
        axis=axis,
        frequency_hz=median(point.frequency_hz for point in points),
        damping_ratio=median(dampings) if dampings else None,
        points=points,
    )
