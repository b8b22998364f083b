"""Damage a second against wind speed and direction, learnt from a record and carried to winds it lacks."""

from dataclasses import dataclass

import numpy as np

from polewatch.forecasting.climate import SECTORS, SPEED_STEP, cells_of
from polewatch.forecasting.record import WINDOW_S, Windows

# Gust stress goes with the speed to the 2 to 2.5, and damage with the cube of that.
USUAL_EXPONENT, EXPONENT_SD = 6.5, 1.0
LEAST_EXPONENT_SD = 0.5
# Drag alone gives this. Light winds are gustier, so a record can show less, but storms will not.
LEAST_EXPONENT = 6.0
_DILUTION = 12  # the curvature of ln(density) against ln(speed) in a Rayleigh climate's top twentieth
_MOST_LIFT = 1.4  # more than this is no error of the top band, but a lock-in that was not marked
_BLOCKS = 30
_REACH_MPS = 0.5  # how near a recorded speed counts as seen
_SECTOR_SEEN_S = 60
# By the number of sectors apart. Wind from the opposite side bends the same fibres.
_LIKENESS = np.array([1, 0.4, 0.05, 0, 0, 0, 0.03, 0.2, 0.5, 0.2, 0.03, 0, 0, 0, 0.05, 0.4])
_SECTOR_KERNEL = np.array([np.roll(_LIKENESS, turn) for turn in range(SECTORS)])


@dataclass(frozen=True)
class Sums:
    """By block of time, speed and sector. The last sector is for no direction."""

    seconds: np.ndarray
    damage: np.ndarray  # and by direction round the section


class Response:
    """Each speed band keeps its own level, so a lock-in band stands as it was measured."""

    def __init__(self, windows: Windows, speed_count: int, scatter: float) -> None:
        self.speeds = np.arange(speed_count) * SPEED_STEP
        self.blocks = min(_BLOCKS, len(windows.start))
        block = np.arange(len(windows.start)) * self.blocks // len(windows.start)
        self._all = _Bands(self._sums(windows, block), self.speeds)
        # Lock-in belongs to its own speeds, so only the gusts are carried to others.
        gusty = ~windows.locked
        enough = windows.seconds[gusty].sum() > 0.2 * windows.seconds.sum()
        split = enough and not gusty.all()
        self._gusts = (
            _Bands(self._sums(windows.where(gusty), block[gusty]), self.speeds) if split else self._all
        )

        self.seconds = self._all.sums.seconds.sum(axis=0)
        near = (
            np.abs(self.speeds[:, None] - self.speeds) <= np.maximum(_REACH_MPS, 0.05 * self.speeds)[:, None]
        )
        nearby = near @ self.seconds
        self.top_speed = float(windows.speed.max())
        self.seen_speeds = (nearby.sum(axis=1) > 0) & (self.speeds <= self.top_speed + SPEED_STEP / 2)
        self.has_directions = bool(self.seconds[:, :SECTORS].any())
        self.seen = self.seen_speeds[:, None] & np.ones(SECTORS + 1, bool)
        if self.has_directions:
            self.seen[:, :SECTORS] &= nearby[:, :SECTORS] >= _SECTOR_SEEN_S
        self._fitted, self._exponent_sd = self._gusts.exponent(scatter)
        self.exponent = max(self._fitted, LEAST_EXPONENT)
        self._steepening = np.maximum(self.speeds / self.top_speed, 1) ** (self.exponent - self._fitted)

    def _sums(self, windows: Windows, block: np.ndarray) -> Sums:
        place = (block, *cells_of(windows.speed, windows.direction))
        seconds = np.zeros((self.blocks, len(self.speeds), SECTORS + 1))
        damage = np.zeros((*seconds.shape, windows.damage.shape[1]))
        np.add.at(seconds, place, windows.seconds)
        np.add.at(damage, place, windows.damage)
        return Sums(seconds, damage)

    def rates(self, random: np.random.Generator | None = None) -> np.ndarray:
        """By speed, sector and direction round the section. `random` draws what might have been."""
        weights, exponent = np.ones(self.blocks), self._fitted
        if random:
            weights = random.exponential(size=self.blocks)
            exponent += self._exponent_sd * random.normal()
        measured = self._all.rates(weights, exponent)
        carried = measured if self._gusts is self._all else self._gusts.rates(weights, exponent)
        return np.where(self.seen_speeds[:, None, None], measured, carried * self._steepening[:, None, None])


class _Bands:
    """Speeds in bands that each hold enough of the record. Within a band, damage follows a power of speed."""

    def __init__(self, sums: Sums, speeds: np.ndarray) -> None:
        self.sums = sums
        self._scale = np.hypot(1, speeds)  # a power law alone would give the calm no damage at all
        seconds = sums.seconds.sum(axis=(0, 2))
        self._band = _band_numbers(seconds, speeds)
        self._members = (self._band == np.arange(self._band.max() + 1)[:, None]).astype(float)
        self._levels = self._members @ (seconds * np.log(self._scale)) / (self._members @ seconds)
        self._upper = self._levels >= self._levels[0] - np.log(2)
        self._beyond = speeds > speeds[seconds > 0].max()
        self._band_kernel = np.exp(-np.abs(self._levels[:, None] - self._levels) / 0.3)
        self._damage = np.einsum("bs,ks...->kb...", self._members, sums.damage, optimize=True)

    def exponent(self, scatter: float) -> tuple[float, float]:
        """The slope of the upper speeds' damage, drawn to the usual one as far as it is unsure."""
        seconds, damage = self.sums.seconds.sum(axis=(0, 2)), self.sums.damage.sum(axis=(0, 2))
        usual = self._members @ (seconds * self._scale**USUAL_EXPONENT)
        ratios = self._members @ damage.sum(axis=1) / usual
        upper = self._upper & (ratios > 0)
        if upper.sum() < 3:
            return USUAL_EXPONENT, EXPONENT_SD
        x, y = self._levels[upper] - self._levels[upper].mean(), np.log(ratios[upper])
        slope = x @ y / (x @ x)
        variance = max(np.sum((y - y.mean() - slope * x) ** 2) / (len(x) - 2), 0.1**2) / (x @ x)
        # A record's top speeds are partly gusts in lesser winds, which flattens its slope.
        slope += (USUAL_EXPONENT + slope) * _DILUTION * scatter**2
        trust = EXPONENT_SD**2 / (EXPONENT_SD**2 + variance)
        # The slope beyond the record need not be that within it.
        spread = max(EXPONENT_SD * np.sqrt(1 - trust), LEAST_EXPONENT_SD)
        return float(np.clip(USUAL_EXPONENT + trust * slope, 3, 12)), float(spread)

    def rates(self, weights: np.ndarray, exponent: float) -> np.ndarray:
        power = self._scale**exponent
        by_speed = np.tensordot(weights, self.sums.seconds, 1)
        windows = self._members @ by_speed / WINDOW_S
        exposure = self._members @ (by_speed * power[:, None])
        damage = np.tensordot(weights, self._damage, 1)
        level = _ratio(damage.sum(axis=1), exposure.sum(axis=1)[:, None], 0.0)

        # A sector's damage over its band's. With little data of its own it borrows from its likes.
        own = _ratio(damage, exposure[..., None] * level[:, None], 1.0)[:, :SECTORS]
        count = windows[:, :SECTORS, None]
        say = count / (1 + count / 6)
        likes = (self._smoothed(say * own) + 0.1) / (self._smoothed(say) + 0.1)
        factor = np.concatenate(
            [(count * own + 2 * likes) / (count + 2), np.ones_like(level)[:, None]], axis=1
        )
        # So that the record's own winds give back the record's own damage.
        factor[:, :SECTORS] *= _ratio(
            exposure[:, :SECTORS].sum(axis=1)[:, None],
            (exposure[..., None] * factor)[:, :SECTORS].sum(axis=1),
            1.0,
        )[:, None]
        rates = (level[:, None] * factor)[self._band] * power[:, None, None]
        # The top band has the least data, and reads low, so those below it have a say.
        totals = level.sum(axis=1)
        rates[self._beyond] *= (
            np.clip(np.median(totals[self._upper]) / totals[0], 1, _MOST_LIFT) if totals[0] else 1
        )
        return rates

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        return _SECTOR_KERNEL @ np.tensordot(self._band_kernel, values, 1)


def _ratio(above: np.ndarray, below: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(above, below, out=np.full(np.broadcast(above, below).shape, otherwise), where=below > 0)


def _band_numbers(seconds: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """Counted from the top down. A speed that the record lacks joins the nearest that it has."""
    total = seconds.sum()
    least = min(7200, max(1800, total / 100), total / 8)
    held = np.flatnonzero(seconds)
    numbers = np.zeros(len(held), int)
    band, gathered, top = 0, 0.0, speeds[held[-1]]
    for position in reversed(range(len(held))):
        speed = speeds[held[position]]
        if gathered >= least and top - speed >= max(0.5, 0.05 * top):
            band, gathered, top = band + 1, 0.0, speed
        numbers[position] = band
        gathered += seconds[held[position]]
    return numbers[np.abs(speeds[:, None] - speeds[held]).argmin(axis=1)]
