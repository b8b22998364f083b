"""The whole site file. Numbers are SI, but angles are degrees and accelerations g.

Nearly every key is optional here, because a command asks only for those that it uses: see `Site.require`.
"""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PrivateAttr, model_validator

from polewatch.site.geometry import MATERIALS, Material, Member, Structure
from polewatch.site.tables import Model, Origin, Place, Table, mistake
from polewatch.site.units import Degrees, Frequency, Gravities, Length, Speed, quantity
from polewatch_node.errors import UserError
from polewatch_node.profile import MAX_RATE_HZ, MAX_SENSORS, MIN_RATE_HZ
from polewatch_node.topics import MAX_NAME_LENGTH, name_problem

VERSION = 1
RawTable = dict[str, Any]

_EXAMPLES = {
    "id": 'id = "pole-17"',
    "material": 'material = "steel"',
    "detail": 'detail = "aashto-steel:E"',
    "x_bearing": 'x_bearing = "90 deg"',
    "post": "[[structure.post]] with length, base_diameter, tip_diameter and wall",
    "arm": "[[structure.arm]] with length, base_diameter, tip_diameter and wall",
    "mass": 'mass = "34 kg"',
    "drag_area": 'drag_area = "0.6 m2"',
    "accelerometers": '[[accelerometers]] with at = "8 m"',
    "at": 'at = "8 m"',
    "height": 'height = "10 m"',
    "mean_speed": 'mean_speed = "5 m/s"',
}


def _node_name(name: str) -> str:
    if problem := name_problem(name):
        raise ValueError(f'{problem}. Choose a name such as "pole-17"')
    return name


def _whole_rate(rate: float) -> float:
    if rate != round(rate):
        raise ValueError('the rate must be a whole number of hertz, such as "23 Hz"')
    return rate


def _without_per_g(value: object) -> object:
    return re.sub(r"\s?(/\s?|per )g\s*$", "", value) if isinstance(value, str) else value


class Accelerometer(Table):
    at: Length = 0.0
    on: Member | None = None
    heading: Degrees = 0.0
    range: Gravities | None = None
    wiring: RawTable | None = None


class Anemometer(Table):
    height: Length | None = None
    wiring: RawTable | None = None


class Sampling(Table):
    rate: Annotated[
        float,
        quantity("Hz", "a frequency", "23 Hz", f"{MIN_RATE_HZ} Hz", f"{MAX_RATE_HZ} Hz"),
        AfterValidator(_whole_rate),
    ] = 23.0
    modal_window: Annotated[float, quantity("s", "a time", "10 min", "1 min", "24 h")] = 600.0


class Fatigue(Table):
    prior_damage: float = Field(default=0.0, ge=0, le=1000, strict=True)


class Wind(Table):
    mean_speed: Speed | None = None


class CalibratedMode(Table):
    axis: Annotated[Literal["x", "y", "z"], BeforeValidator(lambda axis: str(axis).lower())]
    frequency: Frequency
    stress_per_g: Annotated[
        float, quantity("Pa", "a stress", "150 MPa", "-100 GPa", "100 GPa"), BeforeValidator(_without_per_g)
    ]


class Site(Table):
    """A checked site file."""

    version: int = VERSION
    given_id: Annotated[str, AfterValidator(_node_name)] | None = Field(default=None, alias="id")
    asset_number: str | None = Field(default=None, max_length=200)
    location: str | None = Field(default=None, max_length=200)
    structure: Structure = Field(default_factory=Structure)
    modes: list[CalibratedMode] = Field(default=[], max_length=24)
    accelerometers: list[Accelerometer] = Field(default=[], max_length=MAX_SENSORS)
    anemometer: Anemometer | None = None
    sampling: Sampling = Field(default_factory=Sampling)
    fatigue: Fatigue = Field(default_factory=Fatigue)
    wind: Wind = Field(default_factory=Wind)
    network: RawTable | None = Field(default=None, repr=False)
    assess: RawTable | None = None

    _origin: Origin = PrivateAttr(default=Origin("the site"))

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        for index, sensor in enumerate(self.accelerometers):
            if self.structure.post:
                self.structure.check_position(sensor.at, sensor.on, "accelerometers", index)
        if self.structure.arm and not self.structure.post:
            raise mistake("an arm needs a post. Add [[structure.post]]", "structure", "arm")
        return self

    @property
    def source(self) -> str:
        """The file's path, as the user gave it."""
        return self._origin.name

    @property
    def id(self) -> str:
        """The `id` key, or the file's name. Whatever publishes under it must `require("id")`."""
        return self.given_id or re.sub(r"[^\w.-]", "-", Path(self.source).stem)[:MAX_NAME_LENGTH] or "site"

    @property
    def material(self) -> Material:
        """The named material, with the file's own modulus and density where it gives them."""
        self.require("structure.material")
        named = MATERIALS[str(self.structure.material)]
        return named._replace(
            youngs_modulus=self.structure.youngs_modulus or named.youngs_modulus,
            density=self.structure.density or named.density,
        )

    @property
    def curve(self) -> dict[str, Any]:
        """The detail's S-N curve, in the form that a profile holds."""
        self.require("structure.detail")
        return dict(self.structure.detail or {})

    def require(self, *keys: str) -> None:
        """Refuse a site that lacks a key. "structure.attachments.mass" asks it of every attachment."""
        for key in keys:
            if place := _first_missing(self, key.split("."), ()):
                example = _EXAMPLES.get(str(place[-1]))
                cure = f"Add {example}" if example else "Add it"
                raise self.error(f"this is missing, and this command needs it. {cure}", *place)

    def check(self, model: type[Model], table: RawTable | None, *place: str | int) -> Model:
        """Check a raw table, such as `site.check(Network, site.network, "network")`. None counts as empty."""
        return self._origin.check(model, table or {}, place)

    def error(self, problem_and_cure: str, *place: str | int) -> UserError:
        """An error to raise, which names the file, the line and the key."""
        return UserError(self._origin.message(problem_and_cure, place))


def _first_missing(table: BaseModel, keys: list[str], place: Place) -> Place | None:
    key, *below = keys
    name = "given_id" if key == "id" else key
    value = getattr(table, name)
    if not below:
        return None if name in table.model_fields_set and value not in (None, []) else (*place, key)
    if value is None:
        return (*place, *keys)
    if isinstance(value, list):
        found = (_first_missing(item, below, (*place, key, index)) for index, item in enumerate(value))
        return next(filter(None, found), None)
    return _first_missing(value, below, (*place, key))
