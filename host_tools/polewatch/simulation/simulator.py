"""The simulation's loop: wind, then the modes, then the sensors."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from polewatch.simulation.conditions import STEP_S, SensorErrors, Spell
from polewatch.simulation.loads import WindLoad, lock_in_amplitudes, pluck_forces, wind_axes
from polewatch.simulation.motion import HIGHEST_RESONANT, Oscillators
from polewatch.simulation.sensors import MARGIN, OVERSAMPLING, Accelerometers
from polewatch.structure.filters import Array
from polewatch.structure.frame import stress_gains
from polewatch.structure.model import Model
from polewatch_node.analysis.block import Block

DEFAULT_DAMPING = 0.004
# Enough modes for the static shape, however stiff the structure.
_FEWEST_MODES = 10
# Steps that are run and thrown away, so that the pole is already moving when the record starts.
_LEAD_IN_STEPS = 2


@dataclass(frozen=True)
class Step:
    """STEP_S seconds of a simulation."""

    block: Block
    # By section, the two true bending stresses in MPa, at OVERSAMPLING times the block's rate.
    stresses: dict[str, Array]


def simulate(
    model: Model,
    spells: Iterable[Spell],
    seed: int = 0,
    damping: float | Sequence[float] = DEFAULT_DAMPING,
    errors: SensorErrors | None = None,
) -> Iterator[Step]:
    """Run the spells one after another, in bounded memory.

    `damping` is the structure's own, for all modes or for each order in turn; the air's is added to it.
    """
    model.site.require("accelerometers", "accelerometers.at")
    pole = _Pole(model, np.random.default_rng(seed), np.atleast_1d(damping), errors or SensorErrors())
    second = 0
    for spell in spells:
        for _ in range(0 if second else _LEAD_IN_STEPS):
            pole.step(replace(spell, pluck=None, lock_in=None), 0)
        for index in range(math.ceil(spell.duration_s / STEP_S)):
            yield pole.step(replace(spell, pluck=None) if index else spell, second)
            second += STEP_S


class _Pole:
    def __init__(
        self, model: Model, random: np.random.Generator, damping: Array, errors: SensorErrors
    ) -> None:
        self._model = model
        rate = int(model.site.sampling.rate)
        self._fast_rate = OVERSAMPLING * rate
        self._times = np.arange(STEP_S * rate) / rate
        resonant = sum(mode.frequency_hz < HIGHEST_RESONANT * self._fast_rate for mode in model.modes)
        self._modes = modes = model.modes[: max(resonant, _FEWEST_MODES)]
        self._omegas = 2 * np.pi * np.array([mode.frequency_hz for mode in modes])
        self._damping = damping[[min(mode.order, len(damping) - 1) for mode in modes]]
        self._stresses = {section: stress_gains(modes, section) for section in model.sections}
        self._wind = WindLoad(model, modes, self._fast_rate, random)
        self._oscillators = Oscillators(len(modes), self._fast_rate)
        self._accelerometers = Accelerometers(model, modes, errors, random)
        self._vortex_phases = np.zeros(len(modes))
        self._recent = np.zeros((len(modes), 2 * MARGIN))

    def step(self, spell: Spell, second: int) -> Step:
        softened = 1 - spell.frequency_drop
        omegas = self._omegas * softened
        damping = np.minimum(self._damping + self._wind.air_damping(spell) / (2 * omegas), 0.9)
        forces, wind = self._wind.step(spell)
        if spell.lock_in:
            amplitudes = lock_in_amplitudes(self._model, self._modes, spell.lock_in, spell.direction_deg)
            forces += self._vortex_forces(amplitudes, omegas, damping)
        if spell.pluck:
            forces += pluck_forces(self._model, self._modes, spell.pluck, self._fast_rate)

        # The record runs one margin behind the forces, since the sensor's filter looks ahead.
        displacements = np.hstack([self._recent, self._oscillators.step(forces, omegas, damping)])
        self._recent = displacements[:, -2 * MARGIN :]
        motion = self._accelerometers.record(displacements, second + self._times)
        current = displacements[:, MARGIN:-MARGIN] * softened**2
        block = Block(second, self._times, motion, self._weather(spell, wind[:, ::OVERSAMPLING]))
        return Step(block, {name: per_mode @ current for name, per_mode in self._stresses.items()})

    def _vortex_forces(self, amplitudes: Array, omegas: Array, damping: Array) -> Array:
        """A force at resonance, of the size that holds each amplitude against the damping."""
        time = np.arange(STEP_S * self._fast_rate) / self._fast_rate
        forces = np.zeros((len(omegas), len(time)))
        for index in np.flatnonzero(amplitudes):
            size = 2 * damping[index] * omegas[index] ** 2 * amplitudes[index]
            forces[index] = size * np.sin(self._vortex_phases[index] + omegas[index] * time)
        self._vortex_phases = (self._vortex_phases + omegas * STEP_S) % (2 * np.pi)
        return forces

    def _weather(self, spell: Spell, wind: Array) -> dict[str, Array]:
        weather = {"temperature_c": np.full(len(self._times), spell.temperature_c)}
        if self._model.site.anemometer:
            along, across = wind_axes(self._model, spell.direction_deg)[:2, :2] @ wind
            weather["wind_speed_mps"] = np.hypot(along, across)
            weather["wind_dir_deg"] = (spell.direction_deg - np.degrees(np.arctan2(across, along))) % 360
        return weather
