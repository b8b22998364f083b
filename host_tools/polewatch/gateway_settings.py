"""The gateway's settings file: where notifications go, and the alert limits of the fleet and of each pole."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool

from polewatch.site.tables import Table
from polewatch.site.toml import read_toml
from polewatch.site.units import Duration, Stress, quantity
from polewatch_gateway.alerts.settings import FleetRules, Rules
from polewatch_node.errors import UserError
from polewatch_node.topics import name_problem

FILE_NAME = "settings.toml"
MAX_BYTES = 5_000_000

_Lasting = Annotated[float, quantity("s", "a time", "10 min", "1 s", "100 years")]
_Angle = Annotated[float, quantity("deg", "an angle", "3 deg", "0.1 deg", "180 deg")]
_Threshold = Annotated[float, Field(gt=0, le=1000, strict=True)]


class _Rule(Table):
    enabled: StrictBool | None = None


class _Clearing(_Rule):
    clear_after: _Lasting | None = None


class _Damage(_Rule):
    thresholds: Annotated[list[_Threshold], Field(max_length=50), AfterValidator(sorted)] | None = None


class _DamageRate(_Rule):
    life_within: _Lasting | None = None
    judged_after: Duration | None = None


class _Stress(_Clearing):
    range: Stress | None = None


class _Persistent(_Clearing):
    lasting: _Lasting | None = None


class _Tilt(_Persistent):
    angle: _Angle | None = None


class _KnockDown(_Clearing):
    angle: _Angle | None = None


class _FrequencyDrop(_Rule):
    least_percent: Annotated[float, Field(ge=0.5, le=25, strict=True)] | None = None


class _Silent(_Rule):
    lasting: _Lasting | None = None


class _Certificate(_Rule):
    expires_within: _Lasting | None = None


class _PoleRules(Table):
    damage: _Damage | None = None
    damage_rate: _DamageRate | None = None
    stress: _Stress | None = None
    lock_in: _Persistent | None = None
    tilt: _Tilt | None = None
    knock_down: _KnockDown | None = None
    frequency_drop: _FrequencyDrop | None = None
    silent: _Silent | None = None
    sensor_fault: _Persistent | None = None

    def over(self, rules: Rules) -> Rules:
        """The same rules, but for the keys that this table gives."""
        for kind, table in self:
            if table is not None:
                given = {key: tuple(value) if isinstance(value, list) else value for key, value in table}
                changes = {key: value for key, value in given.items() if value is not None}
                rules = replace(rules, **{kind: replace(getattr(rules, kind), **changes)})
        return rules


class _FleetRules(_PoleRules):
    certificate: _Certificate | None = None


class _File(Table):
    version: Literal[1] = 1
    notify: list[str] = Field(default_factory=list)
    fleet: _FleetRules = Field(default_factory=_FleetRules)
    poles: dict[str, _PoleRules] = Field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    notify: list[str] = field(default_factory=list, repr=False)
    rules: FleetRules = field(default_factory=FleetRules)


def load_settings(file: Path | None, data: Path | None) -> Settings:
    """Read `file`, or else the data folder's own where it has one."""
    if file is None:
        if data is None or not (data / FILE_NAME).exists():
            return Settings()
        file = data / FILE_NAME
    content, origin = read_toml(file, "settings file", MAX_BYTES)
    checked = origin.check(_File, content)
    for node in checked.poles:
        if problem := name_problem(node):
            raise UserError(origin.message(f"{problem}. Use the id in the pole's site file", ("poles", node)))
    fleet = checked.fleet.over(Rules())
    return Settings(
        checked.notify, FleetRules(fleet, {node: own.over(fleet) for node, own in checked.poles.items()})
    )
