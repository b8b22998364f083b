"""Raw samples that wait to be analysed."""

import math

from ..hints import Vector
from .kernels import signals


class Samples:
    """Columns of equal length. Their times count from `origin`, a whole second that follows the analysis,
    so that they stay small enough for single precision.
    """

    def __init__(self) -> None:
        self.origin = 0
        self.times = signals.vector()
        self.columns: dict[str, Vector] = {}

    def add(self, second: int, times: Vector, columns: dict[str, Vector], start: int, end: int) -> None:
        """Take a part of a block. A column that the block lacks gets NaN."""
        if not columns or start == end:
            return
        for name in columns:
            if name not in self.columns:
                self.columns[name] = signals.full(len(self.times), math.nan)
        for name, held in self.columns.items():
            new = columns[name][start:end] if name in columns else signals.full(end - start, math.nan)
            self.columns[name] = signals.joined(held, new)
        self.times = signals.joined(self.times, signals.shifted(times[start:end], second - self.origin))

    def drop_before(self, second: int) -> None:
        first = signals.count_below(self.times, second - self.origin)
        self.times = signals.shifted(self.times[first:], self.origin - second)
        self.origin = second
        for name, held in self.columns.items():
            self.columns[name] = held[first:]
