"""The amplitude of an arm's tip in each cycle of a recording."""

import math

import numpy as np

from polewatch.assessment.pole import Pole
from polewatch.readers import Recording
from polewatch.structure.frame import GRAVITY
from polewatch_node.errors import UserError

FEWEST_CYCLES = 100


def tip_amplitudes(pole: Pole, recording: Recording, frequency: float) -> np.ndarray:
    """Equation 7.7 of the Mast-arm report, on the part of each cycle that is at the first frequency."""
    name = recording.paths[0]
    if "z" not in recording.channels:
        raise UserError(f"{name}: there is no vertical channel. Name its column az_g, or the like.")
    amplitudes = []
    times, values = np.empty(0), np.empty(0)
    for block in recording.blocks():
        known = np.isfinite(block.motion["z"])
        times = np.concatenate([times, (block.second + np.asarray(block.times))[known]])
        values = np.concatenate([values, np.asarray(block.motion["z"])[known]])
        if len(times):
            cycle = np.floor(times * frequency)
            done = cycle < cycle[-1]
            amplitudes.append(
                _of_cycles(times[done] * frequency, values[done], recording.rate_hz / frequency)
            )
            times, values = times[~done], values[~done]
    found = np.concatenate([np.empty(0), *amplitudes])
    if len(found) < FEWEST_CYCLES or np.median(found) < 1e-9:
        raise UserError(
            f"{name}: this shows under {FEWEST_CYCLES} cycles of vertical motion. Give a longer recording."
        )
    return found * GRAVITY / (2 * math.pi * frequency) ** 2 / _share_of_tip(pole)


def _of_cycles(turns: np.ndarray, values: np.ndarray, samples_per_cycle: float) -> np.ndarray:
    _, cycle, counts = np.unique(np.floor(turns), return_inverse=True, return_counts=True)
    moving = values - (np.bincount(cycle, values) / counts)[cycle]
    parts = [np.bincount(cycle, moving * wave(2 * math.pi * turns)) for wave in (np.cos, np.sin)]
    return (2 * np.hypot(*parts) / counts)[counts >= 0.9 * samples_per_cycle - 1]


def _share_of_tip(pole: Pole) -> float:
    """How far the sensor moves when the tip moves by one. With no sensor described, it is at the tip."""
    sensor = next(iter(pole.site.accelerometers), None)
    if sensor is None:
        return 1.0
    if pole.structure.member(sensor.on) != "arm" or sensor.at < pole.arm.length / 4:
        raise pole.site.error(
            "for the tip's motion, the sensor must be well out on the arm", "accelerometers", 0, "at"
        )
    mode = pole.model_modes(pole.arm, "z")[0]
    return abs(float(np.interp(sensor.at, mode.along, mode.shape)))
