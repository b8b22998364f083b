"""The long-term wind at a pole: how much of the time it blows at each speed, from each sector."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import quote

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from polewatch.forecasting.minutes import FASTEST_WIND
from polewatch_gateway.archive.tables import SECTORS
from polewatch_gateway.security.files import write_file
from polewatch_node.errors import UserError

__all__ = ["SECTORS", "SPEED_STEP", "Climate", "cells_of", "load_climate", "save_climate"]

SPEED_STEP = 0.25
SECTOR_DEG = 360 / SECTORS
_MAX_SAVED_BYTES = 2_000_000


def cells_of(speeds: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each speed's step, and each direction's sector, which is SECTORS where it is unknown."""
    sectors = np.where(
        np.isfinite(directions), np.round(np.nan_to_num(directions) / SECTOR_DEG) % SECTORS, SECTORS
    )
    return np.round(speeds / SPEED_STEP).astype(int), sectors.astype(int)


@dataclass(frozen=True)
class Climate:
    """Winds as the pole's anemometer would read them, each with its share of the time."""

    name: str
    speeds: np.ndarray
    directions: np.ndarray  # NaN where unknown
    shares: np.ndarray
    doubt: float = 0.0  # the standard deviation of ln(damage) that the climate itself brings
    notes: tuple[str, ...] = ()

    @classmethod
    def rayleigh(cls, name: str, mean_speed: float) -> Self:
        edges = np.linspace(0, min(4.5 * mean_speed, FASTEST_WIND), 401)
        shares = -np.diff(np.exp(-math.pi / 4 * (edges / mean_speed) ** 2))
        note = "A mean speed says little of the storms, and nothing of directions. A weather file is better."
        return cls(name, edges[:-1] + edges[1] / 2, np.full(400, np.nan), shares / shares.sum(), 0.4, (note,))

    @property
    def mean_speed(self) -> float:
        return float(self.shares @ self.speeds)

    def table(self, speed_count: int, factor: float = 1.0, scatter: float = 0.0) -> np.ndarray:
        """Shares by speed and sector. `scatter` spreads each speed, as minute means lie about an hour's."""
        shares = np.zeros((speed_count, SECTORS + 1))
        for sigmas, weight in ((-math.sqrt(3), 1 / 6), (0, 2 / 3), (math.sqrt(3), 1 / 6)):
            place = cells_of(self.speeds * factor * (1 + sigmas * scatter), self.directions)
            np.add.at(shares, place, weight * self.shares)
        return shares


class _Saved(BaseModel):
    v: Literal[1]
    name: str
    doubt: float = Field(ge=0, le=5)
    notes: list[str]
    # Speed in m/s, direction in degrees or null, and share.
    winds: list[
        tuple[
            Annotated[float, Field(ge=0, le=5 * FASTEST_WIND)],
            Annotated[float, Field(ge=0, le=360)] | None,
            Annotated[float, Field(gt=0, le=1)],
        ]
    ] = Field(min_length=1)


def _path(data: Path, node: str) -> Path:
    return data / "climates" / f"{quote(node, safe='')}.json"


def save_climate(climate: Climate, data: Path, node: str) -> Path:
    """For the dashboard, and for later forecasts that name no wind."""
    table = climate.table(round(climate.speeds.max() / SPEED_STEP) + 1)
    winds = [
        [
            step * SPEED_STEP,
            None if sector == SECTORS else sector * SECTOR_DEG,
            float(f"{table[step, sector]:.6g}"),
        ]
        for step, sector in np.argwhere(table).tolist()
    ]
    content = {"v": 1, "name": climate.name, "doubt": climate.doubt, "notes": climate.notes, "winds": winds}
    write_file(_path(data, node), json.dumps(content) + "\n")
    return _path(data, node)


def load_climate(data: Path, node: str) -> Climate | None:
    path = _path(data, node)
    if not path.is_file():
        return None
    try:
        with path.open("rb") as stream:
            saved = _Saved.model_validate_json(stream.read(_MAX_SAVED_BYTES))
    except ValidationError:
        raise UserError(
            f"{path}: this climate is damaged, or from a newer polewatch. "
            "Delete it, or save it again with `polewatch forecast --wind FILE --save-climate`."
        ) from None
    speeds, directions, shares = np.array(saved.winds, dtype=float).T
    return Climate(saved.name, speeds, directions, shares / shares.sum(), saved.doubt, tuple(saved.notes))
