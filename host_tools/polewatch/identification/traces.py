"""A pluck test's recording, held in memory as unbroken traces at a rate that suits it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from polewatch.readers import Recording
from polewatch_node.analysis.orientation import is_gravity, structure_axes
from polewatch_node.errors import UserError
from polewatch_node.hints import Vector
from polewatch_node.profile import AXES, MAX_SENSORS, channel_name

MOST_VALUES = 30_000_000
SHORTEST = 16  # samples
_GAP_STEPS = 50
_GAP_S = 1.0
_SLOWEST_RATE_HZ = 100
_SAMPLES_A_CYCLE = 8
_POWER_KEPT = 0.995
_PILED = 6  # samples at one extreme


@dataclass
class Trace:
    """Acceleration in g by channel, at `times` that may jitter. A missing or clipped sample is NaN."""

    times: Vector
    channels: dict[str, Vector]
    rate_hz: float

    def between(self, start: int, stop: int) -> "Trace":
        return Trace(
            self.times[start:stop], {n: v[start:stop] for n, v in self.channels.items()}, self.rate_hz
        )


def evenly(times: Vector, values: Vector, rate_hz: float) -> Vector:
    """The values on an even grid from the first time, with lines across what is missing."""
    grid = times[0] + np.arange(round((times[-1] - times[0]) * rate_hz) + 1) / rate_hz
    known = np.isfinite(values)
    return np.interp(grid, times[known], values[known]) if known.any() else np.zeros(len(grid))


def power_spectrum(trace: Trace) -> tuple[Vector, Vector]:
    """Frequencies, and the power of all channels. No window: a decay begins with its best part."""
    power = 0
    for values in trace.channels.values():
        even = evenly(trace.times, values, trace.rate_hz)
        ramp = np.linspace(-1, 1, len(even))
        even = even - even.mean() - ramp * (even @ ramp) / (ramp @ ramp)
        size = 2 ** len(even).bit_length()
        power = power + np.abs(np.fft.rfft(even, size)) ** 2
    return np.fft.rfftfreq(size, 1 / trace.rate_hz), power


def read_traces(recording: Recording, headings_deg: list[float] | None) -> tuple[list[Trace], list[str]]:
    """The stretches between gaps, and the flags. With the sensors' headings, the axes are the structure's."""
    whole = _read(recording)
    flags = []
    if any(np.isnan(values).any() for values in whole.channels.values()):
        flags.append("missing-values")
    if sum(_blank_clipped(values) for values in whole.channels.values()):
        flags.append("clipping")
    for sensor, heading_deg in enumerate((headings_deg or [])[:MAX_SENSORS]):
        _turn(whole.channels, [channel_name(sensor, axis) for axis in AXES], heading_deg)
    breaks = np.flatnonzero(np.diff(whole.times) > max(_GAP_S, _GAP_STEPS / whole.rate_hz)) + 1
    if len(breaks):
        flags.append("gap")
    edges = [0, *breaks.tolist(), len(whole.times)]
    pieces = [whole.between(a, b) for a, b in pairwise(edges) if b - a >= SHORTEST]
    return [_slowed(piece) for piece in pieces], flags


def _read(recording: Recording) -> Trace:
    times, columns, count = [], [], 0
    for block in recording.blocks():
        times.append(block.second + block.times)
        columns.append(block.motion)
        count += len(block.times) * len(block.motion)
        if count > MOST_VALUES:
            raise UserError(
                f"{recording.paths[0]}: it has over {MOST_VALUES:,} values, too many for a pluck test. "
                "Cut it to the plucks, or use `polewatch replay`."
            )
    channels = {name: np.concatenate([motion[name] for motion in columns]) for name in recording.channels}
    return Trace(np.concatenate(times), channels, recording.rate_hz)


def _blank_clipped(values: Vector) -> bool:
    """Blank samples piled up at an extreme, where a smooth signal or its noise would spread them out."""
    known = values[np.isfinite(values)]
    levels = np.unique(known)
    if len(levels) < 4 * _PILED:
        return False
    clipped = False
    for extreme, inner in ((levels[0], levels[3]), (levels[-1], levels[-4])):
        margin = max(0.02 * (levels[-1] - levels[0]), abs(extreme - inner))
        piled = values == extreme
        if piled.sum() >= max(_PILED, (np.abs(known - extreme) < margin).sum() / 2):
            values[piled] = np.nan
            clipped = True
    return clipped


def _turn(channels: dict[str, Vector], names: list[str], heading_deg: float) -> None:
    """Turn one sensor's channels into the structure's axes, as the node does."""
    live = [name for name in names if name in channels and np.isfinite(channels[name]).any()]
    resting = [float(np.nanmedian(channels[name])) for name in live]
    gravity = resting if len(live) == 3 and is_gravity(resting) else None
    if (gravity or heading_deg) and live[:2] == names[:2]:
        readings = np.array([channels[name] for name in live])
        axes = np.array(structure_axes(gravity, heading_deg))[: len(live), : len(live)]
        channels.update(zip(live, axes @ readings, strict=True))


def _slowed(trace: Trace) -> Trace:
    """Bring a fast trace down to a rate that still holds all its motion, behind an anti-alias filter."""
    if trace.rate_hz < 2 * _SLOWEST_RATE_HZ:
        return trace
    frequencies, power = power_spectrum(trace)
    # White noise is not motion, however much of the power it holds.
    held = np.cumsum(np.maximum(0, power - 20 * np.median(power)))
    highest_hz = frequencies[np.searchsorted(held, _POWER_KEPT * held[-1])]
    factor = int(trace.rate_hz / max(_SLOWEST_RATE_HZ, _SAMPLES_A_CYCLE * highest_hz))
    reach = 4 * factor
    if factor < 2 or len(trace.times) < 4 * reach + SHORTEST * factor:
        return trace
    taps = np.sinc(np.arange(-reach, reach + 1) * 0.8 / factor) * np.kaiser(2 * reach + 1, 7)
    channels = {}
    for name, values in trace.channels.items():
        stretches = np.lib.stride_tricks.sliding_window_view(
            evenly(trace.times, values, trace.rate_hz), len(taps)
        )
        channels[name] = np.einsum("ij,j->i", stretches[::factor], taps / taps.sum())
        spoilt = (trace.times[np.isnan(values)] - trace.times[0]) * trace.rate_hz - reach
        nearest = np.rint(spoilt / factor).astype(int)
        channels[name][np.clip([nearest - 1, nearest, nearest + 1], 0, len(channels[name]) - 1)] = np.nan
    times = trace.times[0] + (reach + factor * np.arange(len(channels[name]))) / trace.rate_hz
    return Trace(times, channels, trace.rate_hz / factor)
