"""Fit distributions to wind speeds above calm (the Mast-arm report, 5.3.4)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from polewatch.readers.table import Floats

FEWEST_SAMPLES = 10
_MOST_SAMPLES = 50_000  # more are thinned to this many quantiles
_SHAPES = (0.1, 100.0)


class Fit(NamedTuple):
    """P(V > v) = exp(-(v / c)^k). `best` is the distribution whose inverse CDF lies nearest the speeds."""

    c_mps: float
    k: float
    best: str


def fit(speeds: Floats) -> Fit | None:
    """By maximum likelihood. None for speeds that are too few or too alike."""
    if len(speeds) < FEWEST_SAMPLES:
        return None
    count = min(len(speeds), _MOST_SAMPLES)
    below = (np.arange(count) + 0.5) / count
    speeds = np.sort(speeds)[(below * len(speeds)).astype(int)]
    logs = np.log(speeds) - np.log(speeds[-1])

    def slope(k: float) -> float:
        return float(np.average(logs, weights=np.exp(k * logs)) - 1 / k - logs.mean())

    if not slope(_SHAPES[0]) < 0 < slope(_SHAPES[1]):
        return None
    k = brentq(slope, *_SHAPES)
    c = float(speeds[-1] * np.mean(np.exp(k * logs)) ** (1 / k))
    with np.errstate(over="ignore"):
        inverse_cdfs = {
            "weibull": c * (-np.log1p(-below)) ** (1 / k),
            "lognormal": speeds[-1] * np.exp(logs.mean() + logs.std() * ndtri(below)),
            "type-1": _gumbel(speeds, below),
        }
        return Fit(c, k, min(inverse_cdfs, key=lambda name: np.sum((inverse_cdfs[name] - speeds) ** 2)))


def _gumbel(rising: Floats, below: Floats) -> Floats:
    excess = rising - rising[0]

    def slope(scale: float) -> float:
        return float(scale - excess.mean() + np.average(excess, weights=np.exp(-excess / scale)))

    scale = brentq(slope, 1e-6 * excess.mean(), 2 * excess.mean())
    return rising[0] - scale * np.log(np.mean(np.exp(-excess / scale))) - scale * np.log(-np.log(below))
