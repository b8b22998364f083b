"""The limits of each rule, in SI numbers. The host reads them from the settings file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from polewatch_gateway.words import DAY_S, YEAR_S


@dataclass(frozen=True)
class Rule:
    enabled: bool = True


@dataclass(frozen=True)
class Damage(Rule):
    thresholds: tuple[float, ...] = (0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class DamageRate(Rule):
    life_within: float = 5 * YEAR_S
    judged_after: float = 7 * DAY_S


@dataclass(frozen=True)
class Stress(Rule):
    range: float | None = None  # in Pa; None means the detail's own fatigue threshold
    clear_after: float = 7 * DAY_S


@dataclass(frozen=True)
class LockIn(Rule):
    lasting: float = 300
    clear_after: float = 7 * DAY_S


@dataclass(frozen=True)
class Tilt(Rule):
    angle: float = 2.0
    lasting: float = 180
    clear_after: float = 3600


@dataclass(frozen=True)
class KnockDown(Rule):
    angle: float = 45.0
    clear_after: float = 3600


@dataclass(frozen=True)
class FrequencyDrop(Rule):
    least_percent: float = 2.0


@dataclass(frozen=True)
class Silent(Rule):
    lasting: float = 3600


@dataclass(frozen=True)
class SensorFault(Rule):
    lasting: float = 600
    clear_after: float = 6 * 3600


@dataclass(frozen=True)
class Certificate(Rule):
    expires_within: float = 30 * DAY_S


@dataclass(frozen=True)
class Rules:
    damage: Damage = Damage()
    damage_rate: DamageRate = DamageRate()
    stress: Stress = Stress()
    lock_in: LockIn = LockIn()
    tilt: Tilt = Tilt()
    knock_down: KnockDown = KnockDown()
    frequency_drop: FrequencyDrop = FrequencyDrop()
    silent: Silent = Silent()
    sensor_fault: SensorFault = SensorFault()
    certificate: Certificate = Certificate()


@dataclass(frozen=True)
class FleetRules:
    fleet: Rules = Rules()
    poles: Mapping[str, Rules] = field(default_factory=dict)

    def of(self, node: str) -> Rules:
        return self.poles.get(node, self.fleet)
