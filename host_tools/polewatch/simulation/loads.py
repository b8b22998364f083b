"""The forces on the modes, one step at a time."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from polewatch.simulation.conditions import STEP_S, LockIn, Pluck, Spell
from polewatch.structure.filters import Array
from polewatch.structure.frame import Mode
from polewatch.structure.gusts import REFERENCE_HEIGHT_M, Patches, Turbulence
from polewatch.structure.model import Model
from polewatch_node.profile import AXES

_PULL_S = 10.0


def x_bearing_deg(model: Model) -> float:
    """Where the site file does not say, x points east."""
    bearing = model.site.structure.x_bearing
    return 90.0 if bearing is None else bearing


def wind_axes(model: Model, direction_deg: float) -> Array:
    """Unit vectors along the wind, across it to the left, and up, in the structure's axes."""
    angle = np.radians(x_bearing_deg(model) - direction_deg - 180)
    return np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])


def cross_wind_modes(model: Model, order: int) -> list[Mode]:
    """The modes that vortices can drive: a post's pair of that order, or an arm's vertical one."""
    families = ["z"] if model.stations.arm else ["x", "y"]
    return [
        mode for axis in families for mode in [m for m in model.modes if m.axis == axis][order - 1 : order]
    ]


class WindLoad:
    """Gusts without end: random stretches of two steps, each fading in as the one before fades out."""

    def __init__(self, model: Model, modes: list[Mode], rate: int, random: np.random.Generator) -> None:
        self._model, self._modes, self._random = model, modes, random
        self._count = 2 * STEP_S * rate
        # The upper half of the band, far above the sensor's, is left empty to halve the work.
        self._frequencies = np.arange(self._count // 4) / (2 * STEP_S)
        self._window = np.sin(np.pi * (np.arange(self._count) + 0.5) / self._count)
        self._fading: Array | float = 0.0
        self._patches: tuple[Turbulence, Patches] | None = None
        anemometer = model.site.anemometer
        self._anemometer_height = (anemometer and anemometer.height) or REFERENCE_HEIGHT_M

    def step(self, spell: Spell) -> tuple[Array, Array]:
        """The force on each mode, and the wind's x and y velocity at the anemometer."""
        axes = wind_axes(self._model, spell.direction_deg)
        patches, speed = self._patches_for(spell.turbulence), spell.speed_mps
        # By component of the gust, mode and patch.
        forces = speed * np.tensordot(axes * [[2], [1], [1]], patches.forces, axes=1)
        at_anemometer = np.zeros((3, 2, len(patches.heights)))
        at_anemometer[:, :, np.abs(patches.heights - self._anemometer_height).argmin()] = axes[:, :2]
        weights = np.concatenate([forces, at_anemometer], axis=1).astype(np.float32)

        mean_force = speed / 2 * forces[0] @ spell.turbulence.profile(patches.heights)
        mean_wind = speed * spell.turbulence.profile(np.array(self._anemometer_height)) * axes[0, :2]
        stretch = np.outer([*mean_force, *mean_wind], self._window**2)
        if speed > 0:
            components = 3 if self._model.stations.arm else 2
            gusts = self._gusts(spell, patches, components)
            spectrum = np.hstack(list(weights[:components])) @ gusts.reshape(-1, gusts.shape[-1]).view(
                np.float32
            )
            stretch += fft.irfft(spectrum.view(np.complex64), self._count) * self._window
        rising, falling = np.hsplit(stretch, 2)
        whole, self._fading = rising + self._fading, falling
        return whole[:-2], whole[-2:]

    def air_damping(self, spell: Spell) -> Array:
        """For each mode, the force per unit of velocity. Drag resists motion along the wind twice as much."""
        along = wind_axes(self._model, spell.direction_deg)[0]
        return spell.speed_mps * self._patches_for(spell.turbulence).resistances @ (1 + along**2)

    def _patches_for(self, turbulence: Turbulence) -> Patches:
        if not self._patches or self._patches[0] != turbulence:
            self._patches = turbulence, Patches(self._model.stations, self._modes, turbulence)
        return self._patches[1]

    def _gusts(self, spell: Spell, patches: Patches, components: int) -> NDArray[np.complex64]:
        """Fourier terms by component, patch and frequency. Exponential coherence chains the patches."""
        shape = components, len(patches.heights), 2 * len(self._frequencies)
        terms = self._random.standard_normal(shape, dtype=np.float32).view(np.complex64)
        gaps = np.diagonal(patches.distances, 1)
        kept = spell.turbulence.coherence(self._frequencies, spell.speed_mps, gaps).T
        kept = np.where(kept > 1e-6, kept, 0).astype(np.float32)  # subnormal numbers are slow
        terms[:, 1:] *= np.sqrt(1 - kept**2)
        for patch, share in enumerate(kept):
            terms[:, patch + 1] += share * terms[:, patch]
        density = spell.turbulence.spectra(self._frequencies, spell.speed_mps).T[:components]
        amplitudes = self._count / 2 * np.sqrt(density / (2 * STEP_S))
        amplitudes[:, 0] *= np.sqrt(2)  # the constant term is real, and stands for half a bin
        return terms * amplitudes[:, None].astype(np.float32)


def lock_in_amplitudes(model: Model, modes: list[Mode], lock_in: LockIn, direction_deg: float) -> Array:
    """The steady amplitude of each mode."""
    across = wind_axes(model, direction_deg)[1]
    driven = cross_wind_modes(model, lock_in.order)
    shares = [1.0] if model.stations.arm else across[:2]
    # Vortices have one frequency, so of a post's two unlike modes only the one more across the wind answers.
    if len(driven) == 2 and abs(driven[0].frequency_hz / driven[1].frequency_hz - 1) > 1e-5:
        shares = np.eye(2)[np.abs(shares).argmax()]
    amplitudes = np.zeros(len(modes))
    for target, share in zip(driven, shares, strict=True):
        index = next(index for index, mode in enumerate(modes) if mode is target)
        amplitudes[index] = share * lock_in.stress_range_mpa / 2 / target.stresses[model.sections[0]]
    return amplitudes


def pluck_forces(model: Model, modes: list[Mode], pluck: Pluck, rate: int) -> Array:
    at_tip = np.array([mode.displacement[-1, AXES.index(pluck.axis)] for mode in modes])
    per_force = [mode.stresses[model.sections[0]] / (2 * np.pi * mode.frequency_hz) ** 2 for mode in modes]
    time = np.arange(STEP_S * rate) / rate
    pull = np.sin(np.pi / 2 * time / _PULL_S) ** 2 * (time < _PULL_S)
    return np.outer(at_tip * pluck.stress_mpa / (at_tip @ per_force), pull)
