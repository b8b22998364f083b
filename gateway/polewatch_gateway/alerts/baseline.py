"""What a pole's frequencies usually are, how they scatter, and how they follow the temperature."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# All widths are in ln(frequency), so 0.01 is 1 %.
CLUSTER = 0.015  # half the width of one mode's estimates
APART = 0.03  # closer than this, two clusters are one mode
REACH = 0.05  # how far a mode may wander with the seasons
LEAST_DAYS = 4
LEAST_SHARE_OF_DAYS = 0.3
LEAST_ESTIMATES_A_DAY = 3
LEAST_WEIGHT = 0.05  # of the strongest mode's on the axis
MAX_MODES = 16
LIKELY_SLOPE = 0.001  # for each kelvin; steel alone gives 0.00015, and soil and guys add to it

Floats = NDArray[np.float64]


class Estimates(NamedTuple):
    """Rows of `mode_rollups` on one axis, as arrays."""

    start: Floats
    log_hz: Floats
    weight: Floats
    temperature_c: Floats  # NaN where unknown

    def where(self, chosen: NDArray[np.bool_]) -> "Estimates":
        return Estimates(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Usual:
    """One mode over the baseline."""

    log_hz: float
    scatter: float  # of the daily values, after allowing for temperature
    days: int
    well_tracked: bool
    temperature_c: float = np.nan
    slope: float = 0.0
    slope_sd: float = 0.0

    def expected(self, temperature_c: Floats) -> Floats:
        return self.log_hz + self.slope * self._warmer(temperature_c)

    def uncertainty(self, temperature_c: Floats) -> float:
        """The standard deviation of one day's value. It is wider with few days, and in unseen weather."""
        from_slope = self.slope_sd * float(np.mean(self._warmer(temperature_c)))
        return float(np.hypot(self.scatter * np.sqrt(1 + 2 / self.days), from_slope))

    def _warmer(self, temperature_c: Floats) -> Floats:
        return np.nan_to_num(temperature_c - self.temperature_c)


def densest(log_hz: Floats, weight: Floats) -> float:
    """The centre of the heaviest cluster."""
    order = np.argsort(log_hz)
    places, running = log_hz[order], np.concatenate([[0], np.cumsum(weight[order])])
    above, below = (
        np.searchsorted(places, places + CLUSTER, "right"),
        np.searchsorted(places, places - CLUSTER),
    )
    centre = places[np.argmax(running[above] - running[below])]
    for _ in range(2):
        near = np.abs(log_hz - centre) <= CLUSTER * 1.2
        centre = np.average(log_hz[near], weights=weight[near])
    return float(centre)


def usual_modes(daily: Estimates) -> list[Usual]:
    centres = _centres(daily)
    nearest = np.argmin(np.abs(daily.log_hz[:, None] - centres), axis=1)
    days = len(np.unique(daily.start))
    own = [
        (nearest == index) & (np.abs(daily.log_hz - centre) <= REACH) for index, centre in enumerate(centres)
    ]
    return [_describe(daily.where(chosen), days) for chosen in own if chosen.any()]


def _centres(daily: Estimates) -> Floats:
    centres: list[float] = []
    weights: list[float] = []
    while len(daily.start) and len(centres) < MAX_MODES:
        centre = densest(daily.log_hz, daily.weight)
        distance = np.abs(daily.log_hz - centre)
        weights.append(daily.weight[distance <= CLUSTER * 1.2].sum())
        if weights[-1] < LEAST_WEIGHT * weights[0]:
            break
        centres.append(centre)
        daily = daily.where(distance > APART)
    return np.array(centres)


def _describe(rows: Estimates, all_days: int) -> Usual:
    _, first, day = np.unique(rows.start, return_index=True, return_inverse=True)
    counts = np.bincount(day, rows.weight)
    values = np.bincount(day, rows.weight * rows.log_hz) / counts
    temperatures = rows.temperature_c[first]
    enough = counts >= LEAST_ESTIMATES_A_DAY
    if enough.sum() < max(LEAST_DAYS, LEAST_SHARE_OF_DAYS * all_days):
        return Usual(float(np.median(values)), 0.0, len(values), well_tracked=False)
    values, temperatures = values[enough], temperatures[enough]
    known = np.isfinite(temperatures)
    mean_c, slope, slope_sd = np.nan, 0.0, 0.0
    if known.sum() >= LEAST_DAYS:
        mean_c = float(np.mean(temperatures[known]))
        slope, slope_sd = _slope(temperatures[known] - mean_c, values[known] - np.mean(values[known]))
    levelled = values - slope * np.nan_to_num(temperatures - mean_c)
    return Usual(float(np.median(levelled)), _spread(levelled), len(values), True, mean_c, slope, slope_sd)


def _slope(warmer: Floats, higher: Floats) -> Sequence[float]:
    """Least squares, drawn towards zero while the temperatures seen are too alike to tell."""
    plain = float(warmer @ higher) / max(float(warmer @ warmer), 1e-9)
    variance = max(float(np.sum((higher - plain * warmer) ** 2)) / (len(warmer) - 2), 1e-8)
    precision = float(warmer @ warmer) / variance + LIKELY_SLOPE**-2
    return float(warmer @ higher / variance / precision), float(precision**-0.5)


def _spread(values: Floats) -> float:
    """A standard deviation that a few odd days do not move."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))
