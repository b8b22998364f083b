"""The spells of each scenario that `polewatch simulate` offers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from polewatch.simulation.conditions import STEP_S, LockIn, Pluck, Spell
from polewatch.simulation.loads import cross_wind_modes, x_bearing_deg
from polewatch.simulation.motion import HIGHEST_RESONANT
from polewatch.simulation.sensors import OVERSAMPLING
from polewatch.structure.advice import critical_speed
from polewatch.structure.gusts import Turbulence
from polewatch.structure.model import Model
from polewatch_node.errors import UserError

GUSTY_SPEED_MPS = 12.0
# Lock-in needs smooth wind. It holds for this long, and then dies away for as long.
_SMOOTH = Turbulence(intensity=0.06)
_LOCK_IN_S = 300
_BETWEEN_PLUCKS_S = 300


@dataclass(frozen=True)
class Scenario:
    kind: str  # "gusts", "lock-in", "plucks" or "crack"
    duration_s: float
    speed_mps: float | None = None  # None: what suits the kind
    direction_deg: float | None = None  # None: square on to x, and so to an arm
    order: int = 1
    stress_range_mpa: float = 40.0
    frequency_drop: float = 0.05

    @property
    def steps(self) -> int:
        return math.ceil(self.duration_s / STEP_S)

    def spells(self, model: Model) -> Iterator[Spell]:
        """One for each step. A scenario that the model cannot play is refused at once."""
        usual_speed = self._lock_in_speed(model) if self.kind == "lock-in" else GUSTY_SPEED_MPS
        usual_speed = 0.0 if self.kind == "plucks" else usual_speed
        speed = usual_speed if self.speed_mps is None else self.speed_mps
        direction = x_bearing_deg(model) + 90 if self.direction_deg is None else self.direction_deg
        return (self._spell(model, step, speed, direction) for step in range(self.steps))

    def _spell(self, model: Model, step: int, speed: float, direction: float) -> Spell:
        if self.kind == "lock-in":
            locked = (step - 1) * STEP_S // _LOCK_IN_S % 2 == 0
            lock_in = LockIn(self.order, self.stress_range_mpa) if locked else None
            return Spell(STEP_S, speed, direction, _SMOOTH, lock_in=lock_in)
        if self.kind == "plucks":
            number, since = divmod(step * STEP_S, _BETWEEN_PLUCKS_S)
            axis = ("zy" if model.stations.arm else "xy")[number % 2]
            pluck = None if since else Pluck(axis, self.stress_range_mpa / 2)
            return Spell(STEP_S, speed, direction, pluck=pluck)
        # A crack grows the faster the longer it is.
        drop = self.frequency_drop * ((step + 1) / self.steps) ** 2 if self.kind == "crack" else 0.0
        return Spell(STEP_S, speed, direction, frequency_drop=drop)

    def _lock_in_speed(self, model: Model) -> float:
        modes = cross_wind_modes(model, self.order)
        highest = HIGHEST_RESONANT * OVERSAMPLING * model.site.sampling.rate
        if not modes or max(mode.frequency_hz for mode in modes) >= highest:
            raise UserError(
                f"{model.site.source}: mode {self.order} is above the {highest:.0f} Hz that can be simulated "
                "at this site's rate. Choose a lower --mode, or raise [sampling] rate."
            )
        return critical_speed(model, modes[0])
