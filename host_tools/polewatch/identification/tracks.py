"""Each mode followed over hours, through the summaries' `modes`."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from polewatch_node.analysis.rounding import significant
from polewatch_node.hints import Json

_DRIFT = 0.03  # of the frequency; how far a mode may have moved since it was last seen
_MEMORY = 0.3  # the weight of the newest window in where a track expects its mode
_RARE = 0.1  # of the windows of the best-seen track on the same axis
_MOSTLY = 0.7  # where fewer windows give a damping, those that do are the ones that err high
_WIND_STEP_MPS = 2
_HOUR_S = 3600


class _Track:
    def __init__(self, frequency_hz: float) -> None:
        self.expected_hz = frequency_hz
        self.sightings: list[Json] = []

    def add(self, mode: Json, start: float) -> None:
        self.expected_hz += _MEMORY * (mode["frequency_hz"] - self.expected_hz)
        self.sightings.append({**mode, "start": start})


def follow(summaries: Iterable[Json]) -> list[Json]:
    """One entry for each mode, by axis and frequency. docs/modal-analysis.md lists its keys."""
    by_axis: dict[str, list[_Track]] = defaultdict(list)
    for summary in summaries:
        modes = summary.get("modes") or []
        for axis in {mode["axis"] for mode in modes}:
            _assign([mode for mode in modes if mode["axis"] == axis], by_axis[axis], summary["start"])
    followed = []
    for axis, tracks in by_axis.items():
        most = max(len(track.sightings) for track in tracks)
        fewest = max(_RARE * most, min(2, most - 1))
        followed += [_describe(axis, track.sightings) for track in tracks if len(track.sightings) >= fewest]
    return sorted(followed, key=lambda track: (track["axis"], track["frequency_hz"]))


def _assign(modes: list[Json], tracks: list[_Track], start: float) -> None:
    """Nearest pairs first, and one mode to a track, so that close modes keep their own."""
    pairs = []
    for index, mode in enumerate(modes):
        reach = _DRIFT * mode["frequency_hz"] + 3 * mode["frequency_sd_hz"]
        for track in tracks:
            distance = abs(mode["frequency_hz"] - track.expected_hz)
            if distance < reach:
                # Within its uncertainty, a mode goes to the better established track.
                handicap = 3 * mode["frequency_sd_hz"] / len(track.sightings)
                pairs.append((distance + handicap, index, track))
    chosen: dict[int, _Track] = {}
    for _, index, track in sorted(pairs, key=lambda pair: pair[0]):
        if index not in chosen and track not in chosen.values():
            chosen[index] = track
    for index, mode in enumerate(modes):
        if index not in chosen:
            chosen[index] = _Track(mode["frequency_hz"])
            tracks.append(chosen[index])
        chosen[index].add(mode, start)


def _describe(axis: str, sightings: list[Json]) -> Json:
    hours, octaves, winds = defaultdict(list), defaultdict(list), defaultdict(list)
    for mode in sightings:
        hours[int((mode["start"] - sightings[0]["start"]) // _HOUR_S)].append(mode)
        if mode["damping_ratio"] is not None:
            octaves[math.floor(math.log2(mode["rms_g"]))].append(mode)
            if mode.get("wind_speed_mps") is not None:
                winds[mode["wind_speed_mps"] // _WIND_STEP_MPS].append(mode)
    return {
        "axis": axis,
        **combine(sightings),
        "by_hour": [{"start": group[0]["start"], **combine(group)} for _, group in sorted(hours.items())],
        "by_amplitude": [combine(group) for _, group in sorted(octaves.items())],
        "by_wind_speed": [combine(group) for _, group in sorted(winds.items())],
    }


def combine(windows: list[Json]) -> Json:
    """One estimate from several windows' estimates of the same mode."""
    frequency, frequency_sd = _weighted_mean([(m["frequency_hz"], m["frequency_sd_hz"]) for m in windows])
    damped = [(m["damping_ratio"], m["damping_sd"]) for m in windows if m["damping_ratio"] is not None]
    damping, damping_sd = _weighted_mean(damped) if len(damped) >= _MOSTLY * len(windows) else (None, None)
    speeds = [m["wind_speed_mps"] for m in windows if m.get("wind_speed_mps") is not None]
    return {
        "frequency_hz": significant(frequency, 6),
        "frequency_sd_hz": significant(frequency_sd, 2),
        "damping_ratio": damping and significant(damping, 3),
        "damping_sd": damping_sd and significant(damping_sd, 2),
        "rms_g": significant(math.sqrt(sum(m["rms_g"] ** 2 for m in windows) / len(windows)), 3),
        "wind_speed_mps": significant(sum(speeds) / len(speeds), 3) if speeds else None,
        "windows": len(windows),
    }


def _weighted_mean(estimates: list[tuple[float, float]]) -> tuple[float, float]:
    """The mean by inverse variance, and its uncertainty, widened where the values scatter by more.

    A window's damping has a variance in proportion to itself, so this is the unbiased, harmonic mean.
    """
    values, sds = np.array(estimates).T
    weights = sds**-2.0
    mean = weights @ values / weights.sum()
    scatter = weights @ (values - mean) ** 2 / max(1, len(values) - 1)
    return float(mean), math.sqrt(max(1.0, scatter) / weights.sum())
