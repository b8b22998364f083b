"""The modal analysis's inner loops for MicroPython. numpy_kernels.py is the same, and says what each gives."""

import cmath
import math
from array import array

from ...hints import Any, Vector
from ..kernels.plain_fft import forward
from .resonance import expected, prepare


def _zeros(count: int) -> Vector:
    return array("f", bytes(4 * count))


class Segments:
    def __init__(self, channels: int, length: int, bins: int) -> None:
        self.samples = [_zeros(length) for _ in range(channels)]
        self._sums = [_zeros(bins) for _ in range(channels)]
        self._work = _zeros(length)
        # Half a window is enough: its two halves add up to a constant.
        self._top = 4 / 3**0.5 / length
        self._rise = array("f", (self._top * math.sin(math.pi * i / length) ** 2 for i in range(length // 2)))

    def store(self, row: int, at: int, source: Vector | None, start: int, count: int) -> None:
        samples = self.samples[row]
        for i in range(count):
            samples[at + i] = math.nan if source is None else source[start + i]

    def periodograms(self, most_missing: int, lowest: int) -> Any:
        work, half, top = self._work, len(self._rise), self._top
        for row, samples in enumerate(self.samples):
            i = 0
            for weight in self._rise:
                work[i] = samples[i] * weight
                work[i + half] = samples[i + half] * (top - weight)
                i += 1
            if not math.isfinite(sum(work)) and _zero_missing(work) > most_missing:
                continue
            forward(work)
            sums = self._sums[row]
            work[1] = total = highest = 0.0
            tallest = lowest
            for k in range(len(sums)):
                real, imaginary = work[2 * k], work[2 * k + 1]
                work[k] = power = real * real + imaginary * imaginary
                sums[k] += power
                if k >= lowest:
                    total += power
                    if power > highest:
                        highest, tallest = power, k
            yield row, work, tallest, total

    def drop_older_half(self) -> None:
        half = len(self._rise)
        for samples in self.samples:
            view = memoryview(samples)
            view[:half] = view[half:]

    def take_sum(self, row: int) -> Vector:
        total = self._sums[row]
        self._sums[row] = _zeros(len(total))
        return total


def _zero_missing(samples: Vector) -> int:
    missing = 0
    for i, value in enumerate(samples):
        if not math.isfinite(value):
            samples[i] = 0
            missing += 1
    return missing


def phasor(samples: Vector, start: int, count: int, step: float) -> complex:
    total = 0j
    for i in range(count):
        if math.isfinite(samples[start + i]):
            total += cmath.rect(samples[start + i] * math.sin(math.pi * i / count) ** 2, -step * i)
    return total * 4 / count


def score(power: Vector, first: int, model: list[float]) -> Any:
    size, prepared = len(model), prepare(model)
    rows = [[0.0] * (size + 1) for _ in model]
    misfit, largest, worst = 0.0, -1.0, first
    for k, value in enumerate(power):
        mean, slopes = expected(first + k, prepared, model[-1])
        if not mean > 0:
            return None
        ratio = value / mean
        misfit += ratio - 1 - math.log(ratio)
        if ratio > largest:
            largest, worst = ratio, first + k
        slopes = [slope / mean for slope in slopes] + [1 / mean, ratio - 1]
        for i in range(size):
            row, slope = rows[i], slopes[i]
            for j in range(i, size + 1):
                row[j] += slope * slopes[j]
    for i in range(size):
        for j in range(i):
            rows[i][j] = rows[j][i]
    return misfit, worst, rows


def solve(equations: Any) -> tuple[list[float], list[float], float] | None:
    """Gauss-Jordan inversion in place. The equations are positive definite, so no pivot need be sought."""
    rows = [list(row) for row in equations]
    for i, pivot_row in enumerate(rows):
        pivot, pivot_row[i] = pivot_row[i], 1.0
        if not pivot > 0:
            return None
        rows[i] = pivot_row = [value / pivot for value in pivot_row]
        for j, row in enumerate(rows):
            if j != i:
                factor, row[i] = row[i], 0.0
                rows[j] = [value - factor * other for value, other in zip(row, pivot_row)]
    step = [row[-1] for row in rows]
    promise = sum(change * row[-1] for change, row in zip(step, equations)) / 2
    return step, [row[i] for i, row in enumerate(rows)], promise


def scaled(power: Vector, first: int, stop: int, factor: float, floor: float) -> Vector:
    return array("f", (power[k] * factor + floor for k in range(first, stop)))
