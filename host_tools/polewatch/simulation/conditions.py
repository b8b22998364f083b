"""What a simulation is told: the weather, what happens to the pole, and how good its sensors are."""

from dataclasses import dataclass

from polewatch.structure.gusts import Turbulence

# Conditions change, and samples are made, in steps of this length.
STEP_S = 30


@dataclass(frozen=True)
class LockIn:
    """Vortices drive the `order`th mode across the wind, counting from 1, up to a steady stress range."""

    order: int = 1
    stress_range_mpa: float = 40.0


@dataclass(frozen=True)
class Pluck:
    """The tip is pulled along an axis as the spell begins, and let go 10 s later."""

    axis: str = "x"
    stress_mpa: float = 20.0


@dataclass(frozen=True)
class Spell:
    """Steady conditions. The duration is rounded up to whole steps, and the wind changes over the first."""

    duration_s: float
    speed_mps: float  # the mean at 10 m
    direction_deg: float = 180.0  # where it comes from
    turbulence: Turbulence = Turbulence()  # noqa: RUF009 (frozen)
    lock_in: LockIn | None = None
    pluck: Pluck | None = None
    frequency_drop: float = 0.0  # the share by which a crack has lowered every frequency
    temperature_c: float = 15.0


@dataclass(frozen=True)
class SensorErrors:
    """The defaults suit a low-noise MEMS part, clamped on by eye."""

    noise_g_per_root_hz: float = 25e-6
    tilt_deg: tuple[float, float] = (0.7, -1.1)  # of the mounting, towards x and y
    offset_g: tuple[float, float, float] = (0.004, -0.003, 0.002)
    daily_drift_g: float = 0.002  # the amplitude of a sine with a period of one day
