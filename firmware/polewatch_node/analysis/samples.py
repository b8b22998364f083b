"""Raw samples that wait to be analysed."""

import math

from ..hints import Vector
from .kernels import signals


class Samples:
    """Columns of equal length, in buffers that are kept: remaking them would shred a board's heap.

    Times count from `origin`, a whole second that follows the analysis, so that single precision holds them.
    """

    def __init__(self) -> None:
        self.origin = 0
        self._count = 0
        self._times = signals.buffer(0)
        self._columns: dict[str, Vector] = {}

    def times(self) -> Vector:
        return self._times[: self._count]

    def columns(self) -> dict[str, Vector]:
        """Views, which may be mended in place."""
        return {name: held[: self._count] for name, held in self._columns.items()}

    def add(self, second: int, times: Vector, columns: dict[str, Vector], start: int, end: int) -> None:
        """Take a part of a block. A column that the block lacks gets NaN."""
        if not columns or start == end:
            return
        first, last = self._count, self._count + end - start
        if last > len(self._times):
            self._times = self._grown(self._times, last + last // 8 + 8)
            for name in self._columns:
                self._columns[name] = self._grown(self._columns[name], len(self._times))
        for name in columns:
            if name not in self._columns:
                self._columns[name] = signals.buffer(len(self._times))
        for name, held in self._columns.items():
            new = columns[name][start:end] if name in columns else signals.full(end - start, math.nan)
            held[first:last] = signals.vector(new)
        self._times[first:last] = signals.shifted(times[start:end], second - self.origin)
        self._count = last

    def drop_before(self, second: int) -> None:
        first = signals.count_below(self.times(), second - self.origin)
        kept = self._count - first
        self._times[:kept] = signals.shifted(self._times[first : self._count], self.origin - second)
        for held in self._columns.values():
            held[:kept] = held[first : self._count]
        self.origin = second
        self._count = kept

    def _grown(self, held: Vector, capacity: int) -> Vector:
        larger = signals.buffer(capacity)
        larger[: self._count] = held[: self._count]
        return larger
