"""Mean, scatter and extremes of a signal that comes in pieces."""

import math

from ..hints import Vector
from .kernels import signals


class Moments:
    """NaN is left out. Pieces merge by Chan's formula, which single precision survives."""

    def __init__(self, values: Vector = None) -> None:
        self.count = 0
        self.mean = 0.0
        self.least = math.inf
        self.greatest = -math.inf
        self._squares = 0.0
        if values is not None:
            self.add(values)

    def add(self, values: Vector) -> None:
        count, mean, squares, least, greatest = signals.moments(values)
        if count:
            share = count / (self.count + count)
            self._squares += squares + (mean - self.mean) ** 2 * self.count * share
            self.mean += (mean - self.mean) * share
            self.count += count
            self.least = min(self.least, least)
            self.greatest = max(self.greatest, greatest)

    def rms(self) -> float:
        """About the mean."""
        return math.sqrt(self._squares / self.count) if self.count else 0.0

    def peak(self) -> float:
        """About the mean."""
        return max(self.greatest - self.mean, self.mean - self.least, 0.0)
