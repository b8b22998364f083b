"""The `[assess]` table of a site file. Every key is an override: docs/assessments.md gives the defaults."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from polewatch.site import Table
from polewatch.site.units import Frequency, Length, quantity


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _ratio(value: object) -> object:
    percent = re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", value) if isinstance(value, str) else None
    return float(percent[1]) / 100 if percent else value


def _plausible_damping(ratio: float) -> float:
    if not 1e-4 <= ratio < 0.1:
        raise ValueError(f'{ratio:g} is outside 0.0001 to 0.1. Write a ratio, such as 0.005, or "0.5 %"')
    return ratio


Damping = Annotated[float, BeforeValidator(_ratio), AfterValidator(_plausible_damping)]
Years = Annotated[float, quantity("year", "a time", "9 years", "0 years", "200 years")]
Displacement = Annotated[float, quantity("m", "a length", "4 mm", "0.001 mm", "1 m")]


class Stopwatch(Table):
    """A pluck test timed by hand."""

    cycles: float = Field(ge=1, le=10_000)
    time: Annotated[float, quantity("s", "a time", "60 s", "0.5 s", "1 h")]
    cycles_to_half: float | None = Field(default=None, ge=1, le=10_000)


class Options(Table):
    # The pole's history and condition.
    age: Years | None = None
    damper: bool = False
    age_at_damper: Years | None = None
    socket_connection: bool | None = None
    baseplate_thickness: Annotated[float, quantity("m", "a length", "3 in", "1 mm", "0.5 m")] | None = None
    loose_nuts: bool | None = None
    anchor_rods: int | None = Field(default=None, ge=1, le=200)
    corrosion: bool | None = None

    # Dynamics, one value for each mode.
    frequencies: Annotated[list[Frequency], BeforeValidator(_as_list)] = Field(default=[], max_length=4)
    damping: Annotated[list[Damping], BeforeValidator(_as_list)] = Field(default=[], max_length=4)
    still_points: dict[int, Annotated[list[Length], Field(max_length=6)]] = Field(default={}, max_length=4)
    stopwatch: Stopwatch | None = None

    # Loads.
    centre_of_pressure: Length | None = None
    importance_factor: float = Field(default=1.0, ge=0.1, le=3)
    air_density: (
        Annotated[float, quantity("kg/m3", "a density", "1.22 kg/m3", "0.5 kg/m3", "2 kg/m3")] | None
    ) = None
    strouhal: float | None = Field(default=None, ge=0.05, le=0.4)
    lift_coefficient: float | None = Field(default=None, gt=0, le=2)
    correlation_length: float | None = Field(default=None, gt=0, le=20)
    wind_exponent: float = Field(default=0.143, ge=0.05, le=0.5)
    shedding_span: Annotated[list[Length], Field(min_length=2, max_length=2)] | None = None

    # The lognormal distribution of an arm's tip amplitude.
    tip_median: Displacement | None = None
    tip_log_deviation: float | None = Field(default=None, ge=0.01, le=2)
