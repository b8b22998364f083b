"""The damage of a typical year, with draws that show how sure it is."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polewatch.forecasting.climate import SECTORS, SPEED_STEP, Climate, cells_of
from polewatch.forecasting.record import Windows
from polewatch.forecasting.response import Response
from polewatch_gateway.words import DAY_S, YEAR_S

DRAWS = 300
WINDIER = 1.1
_LEAST_TOP_SPEED = 2.0  # under which the anemometer may be stuck, and a power law means nothing
# Standard deviations of ln(damage), for what resampling one record cannot show.
_UNSEEN_DOUBT = 0.6  # on the damage in winds not yet seen
_SEASON_DOUBT = 0.15  # the same wind in other seasons: air density, leaves, damping
_MONTH_DOUBT = 0.7  # one month's weather taken for the year's
_YEAR_DOUBT = 0.2  # one year's weather taken for the decades'


@dataclass(frozen=True)
class Yearly:
    damage: float
    draws: np.ndarray
    weighted: bool  # by a climate, and not just the record's own rate
    facts: dict[str, Any] = field(default_factory=dict)


def season_doubt(days: float) -> float:
    """For weather of this many days that stands for a climate."""
    seasons = min(_MONTH_DOUBT * (30 / max(days, 0.01)) ** 0.25, 2) * math.sqrt(max(1 - days / 365, 0))
    return math.hypot(seasons, _YEAR_DOUBT / math.sqrt(max(days / 365, 1)))


def yearly_damage(windows: Windows, climate: Climate | None, scatter: float, seed: int = 0) -> Yearly:
    """By the record's own rate where there is no climate, or no wind to weigh with it."""
    random = np.random.default_rng(seed)
    windy = windows.where(np.isfinite(windows.speed))
    days = min(len(np.unique(windows.start // DAY_S)), float(np.ptp(windows.start)) / DAY_S + 0.01)
    if climate and len(windy.start) and windy.speed.max() >= _LEAST_TOP_SPEED:
        return _weighted(windy, climate, scatter, days, random)
    rate = float(windows.damage.sum(axis=0).max() / windows.seconds.sum() * YEAR_S)
    facts = {"by_speed": _own_by_speed(windy, windows)} if len(windy.start) else {}
    return Yearly(rate, rate * np.exp(season_doubt(days) * _normal(random)), False, facts)


def _normal(random: np.random.Generator) -> np.ndarray:
    """In mirrored pairs, so that few draws give a centred interval."""
    half = random.normal(size=DRAWS // 2)
    return np.concatenate([half, -half])


def _weighted(
    windows: Windows, climate: Climate, scatter: float, days: float, random: np.random.Generator
) -> Yearly:
    top = max(climate.speeds.max() * WINDIER * (1 + 2 * scatter), windows.speed.max())
    response = Response(windows, math.ceil(top / SPEED_STEP) + 1, scatter)
    shares = climate.table(len(response.speeds), scatter=scatter)
    rates = response.rates()
    worst = int(np.tensordot(shares, rates, 2).argmax())
    by_cell = shares * rates[..., worst] * YEAR_S
    damage = float(by_cell.sum())
    unseen = float(by_cell[~response.seen].sum() / damage) if damage else 0.0

    seasons = _SEASON_DOUBT * math.sqrt(max(1 - days / 365, 0))
    # A handful of windows cannot show their own scatter.
    few = 1 / math.sqrt(len(windows.start))
    doubt = math.hypot(_UNSEEN_DOUBT * unseen, seasons, few, climate.doubt)
    draws = np.array([np.tensordot(shares, response.rates(random), 2).max() * YEAR_S for _ in range(DRAWS)])
    windier = np.tensordot(climate.table(len(response.speeds), WINDIER, scatter), rates, 2).max() * YEAR_S
    recorded = np.bincount(
        cells_of(windows.speed, windows.direction)[0], windows.damage[:, worst], len(shares)
    )
    facts = {
        "unseen_climate_share": float(shares[~response.seen].sum()),
        "unseen_damage_share": unseen,
        "unseen_speed_share": float(shares[~response.seen_speeds].sum()),
        "top_speed_seen_mps": response.top_speed,
        "speed_exponent": response.exponent,
        "directions_seen": response.has_directions,
        "damage_per_year_if_windier": float(windier),
        "by_speed": _by_speed(
            response.seconds.sum(axis=1), recorded, shares.sum(axis=1), by_cell.sum(axis=1)
        ),
        "by_sector": [
            {
                "direction_deg": sector * 360 / SECTORS,
                "climate_share": float(shares[:, sector].sum()),
                "record_share": float(response.seconds[:, sector].sum() / response.seconds.sum()),
                "damage_per_year": float(by_cell[:, sector].sum()),
            }
            for sector in range(SECTORS)
        ],
    }
    return Yearly(damage, draws * np.exp(doubt * _normal(random)), True, facts)


def _own_by_speed(windy: Windows, windows: Windows) -> list[dict[str, Any]]:
    steps = cells_of(windy.speed, windy.direction)[0]
    seconds = np.bincount(steps, windy.seconds)
    damage = np.bincount(steps, windy.damage[:, windows.damage.sum(axis=0).argmax()])
    return _by_speed(seconds, damage, seconds / seconds.sum(), damage / seconds.sum() * YEAR_S)


def _by_speed(*by_step: np.ndarray) -> list[dict[str, Any]]:
    """From the record's seconds and damage, and the climate's shares and damage. A row is 1 m/s wide."""
    whole = np.floor(np.arange(len(by_step[0])) * SPEED_STEP).astype(int)
    seconds, recorded, shares, yearly = (np.bincount(whole, values) for values in by_step)
    return [
        {
            "speed_mps": int(speed) + 0.5,
            "climate_share": float(shares[speed]),
            "record_share": float(seconds[speed] / seconds.sum()),
            "measured_damage_per_hour": float(3600 * recorded[speed] / seconds[speed])
            if seconds[speed]
            else None,
            "damage_per_hour": float(3600 * yearly[speed] / (YEAR_S * shares[speed]))
            if shares[speed]
            else None,
            "damage_per_year": float(yearly[speed]),
        }
        for speed in np.flatnonzero(seconds + shares)
    ]
