"""Samples of the wind, whatever they came from."""

from dataclasses import dataclass, field, replace

import numpy as np

from polewatch.readers.table import STATION_HEIGHT_M, Floats

OPEN_TERRAIN_EXPONENT = 1 / 6.5  # ASCE 7-10, exposure C


@dataclass(frozen=True)
class WindRecord:
    """Valid samples only, calms included. Each array is as long as `speed_mps`, with NaN for "unknown".

    `direction_deg` is where the wind comes from, 0 up to 360. `time_s` is Unix time where `dated`.
    `gust_mps` and `turbulence_intensity` are there where the source gives them with each mean.
    `rms_g` holds the pole's motion by axis, where each sample is one of its minutes.
    """

    source: str
    format: str
    speed_mps: Floats
    direction_deg: Floats
    time_s: Floats
    dated: bool = False
    typical_year: bool = False
    height_m: float | None = None
    missing: int = 0
    gust_mps: Floats | None = None
    turbulence_intensity: Floats | None = None
    rms_g: dict[str, Floats] = field(default_factory=dict)
    x_bearing_deg: float | None = None
    warnings: list[str] = field(default_factory=list)

    def speeds_at(self, height_m: float, exponent: float = OPEN_TERRAIN_EXPONENT) -> Floats:
        """By the power law. An anemometer of unknown height is taken to be at 10 m."""
        return self.speed_mps * (height_m / (self.height_m or STATION_HEIGHT_M)) ** exponent

    def only(self, kept: np.ndarray) -> "WindRecord":
        arrays = {name: value[kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays, rms_g={axis: values[kept] for axis, values in self.rms_g.items()})


def direction_of(east: Floats, north: Floats) -> Floats:
    """The compass bearing of vectors, or NaN for one of no length."""
    return np.where(
        np.hypot(east, north) > 1e-9, np.round(np.degrees(np.arctan2(east, north)), 9) % 360, np.nan
    )


def components(speed_mps: Floats, direction_deg: Floats) -> tuple[Floats, Floats]:
    """East and north parts of the vectors that point into the wind; zero where the direction is unknown."""
    angle = np.radians(direction_deg)
    return np.nan_to_num(speed_mps * np.sin(angle)), np.nan_to_num(speed_mps * np.cos(angle))
