"""The log decrement of one mode's free decay, and how it changes with amplitude."""

import math
from dataclasses import dataclass

import numpy as np

from polewatch.identification.ringing import Ringing
from polewatch_node.hints import Vector

_FEWEST_BLOCKS = 4
_FEWEST_SAMPLES = 5  # in a block
_FOLLOWED_TO = 0.02  # of the first amplitude; below, the background soon outweighs the decay
_ABOVE_NOISE = 4
_MODEL_ERROR = 0.03  # in the log of the amplitude; stops the largest cycles from taking all the weight
_CERTAINTY = 120
_MOST_WANDER = 0.04  # of the whole fall


@dataclass
class Decay:
    """Straight lines through the log amplitude and the phase of short blocks."""

    ringing: Ringing
    times: Vector
    amplitudes: Vector
    pole: complex
    pole_sd: float
    amplitude_g: float  # of the line, at the release
    by_amplitude: list[tuple[float, complex]]  # from the largest down, the pole while the amplitude halves
    free: bool  # whether it falls clearly and smoothly, as nothing that is still driven does

    @property
    def energy(self) -> float:
        return float(np.sum(self.amplitudes**2) * np.diff(self.times).mean())


def measure(ringing: Ringing, rate_hz: float) -> Decay | None:
    """None where the mode is lost in the noise within a few blocks."""
    times, phasors, noise = _block_phasors(ringing, rate_hz)
    if len(times) < _FEWEST_BLOCKS:
        return None
    count = _decaying_blocks(np.abs(phasors), noise)
    if count < _FEWEST_BLOCKS:
        return None
    elapsed, phasors, noise = times[:count] - ringing.times[0], phasors[:count], noise[:count]
    amplitudes = np.abs(phasors)
    logs = np.log(amplitudes) + 1j * np.unwrap(np.angle(phasors))
    errors = noise / amplitudes
    weights = 1 / np.hypot(errors, _MODEL_ERROR)
    slope, level = np.polyfit(elapsed, logs, 1, w=weights)

    leverage = weights**2 * (elapsed - np.average(elapsed, weights=weights**2))
    misses = np.abs(logs - level - slope * elapsed) * math.sqrt(count / (count - 2) / 2)
    slope_sd = float(np.linalg.norm(leverage * np.maximum(misses, errors)) / (leverage @ elapsed))
    # A bend is the structure's own; wander beyond it, and beyond the noise, is the wind's or a hand's.
    wander = np.abs(logs - np.polyval(np.polyfit(elapsed, logs, 2, w=weights), elapsed)) ** 2 / 2
    excess = np.average(wander - 2 * errors**2, weights=weights**2)
    fall = -slope.real * (elapsed[-1] - elapsed[0])
    # A few cycles of anything can look like a decay, so they must fit it far better.
    cycles = ringing.pole.imag * elapsed[-1] / (2 * math.pi)
    free = (
        -slope.real > max(4, _CERTAINTY / cycles**1.5) * slope_sd
        and fall > 1e-3
        and excess < (_MOST_WANDER * fall) ** 2
    )

    turn = 1j * ringing.pole.imag
    stages = []
    for stage in np.array_split(np.arange(count), max(1, min(round(fall / math.log(2)), count // 3))):
        local = np.polyfit(elapsed[stage], logs[stage], 1, w=weights[stage])[0]
        stages.append((float(np.exp(logs[stage].real.mean())), complex(local + turn)))
    # The phase is surest where the amplitude is large, and so is the frequency that a spectrum would show.
    omega = ringing.pole.imag + np.polyfit(elapsed, logs.imag, 1, w=weights * np.sqrt(amplitudes))[0]
    pole, amplitude_g = complex(slope.real, omega), math.exp(level.real)
    return Decay(ringing, times[:count], amplitudes, pole, slope_sd, amplitude_g, stages, bool(free))


def _block_phasors(ringing: Ringing, rate_hz: float) -> tuple[Vector, Vector, Vector]:
    """Each block's middle, its complex amplitude there less the steady turning, and the noise in that."""
    pole, elapsed = ringing.pole, ringing.times - ringing.times[0]
    period_s = 2 * math.pi / pole.imag
    # Near half the rate, a block must span a beat between the mode and its mirror image.
    shortest_s = max(_FEWEST_SAMPLES / rate_hz, period_s / 3, 1 / max(rate_hz - 2 / period_s, rate_hz / 25))
    lifetime_s = min(elapsed[-1], 3 / max(-pole.real, 1e-9))
    block_s = max(shortest_s, lifetime_s / 24, min(period_s, lifetime_s / 6))
    blocks = (elapsed / block_s).astype(int)
    middles = (np.arange(blocks[-1] + 1) + 0.5) * block_s
    wave = np.exp(pole.real * (elapsed - middles[blocks]) + 1j * pole.imag * elapsed)
    cosine, sine = wave.real, -wave.imag
    cc, cs, ss, cy, sy = (
        np.bincount(blocks, product)
        for product in (cosine**2, cosine * sine, sine**2, cosine * ringing.motion, sine * ringing.motion)
    )
    determinant = cc * ss - cs**2
    sound = determinant > 0.03 * (block_s * rate_hz / 2) ** 2
    phasors = (ss * cy - cs * sy + 1j * (cc * sy - cs * cy))[sound] / determinant[sound]
    noise = ringing.noise_g * np.sqrt((cc + ss)[sound] / 2 / determinant[sound])
    return ringing.times[0] + middles[sound], phasors, noise


def _decaying_blocks(amplitudes: Vector, noise: Vector) -> int:
    """How many blocks pass before the decay sinks into the noise, or into motion that is kept up."""
    floor = np.maximum(_ABOVE_NOISE * noise, _FOLLOWED_TO * amplitudes[0])
    risen = np.flatnonzero(amplitudes > 1.25 * np.minimum.accumulate(amplitudes) + _ABOVE_NOISE * noise)
    count = int(risen[0]) if len(risen) else len(amplitudes)
    if len(risen):
        floor = np.maximum(floor, min(_ABOVE_NOISE * np.median(amplitudes[count:]), amplitudes[0] / 3))
    sunk = np.flatnonzero(amplitudes[:count] <= floor[:count])
    return int(sunk[0]) if len(sunk) else count
