"""The modal analysis's inner loops for MicroPython. numpy_kernels.py is the same, and describes each."""

import cmath
import math
from array import array

from ...hints import Any, Vector
from ..kernels.plain_fft import hann_power
from ..kernels.plain_signals import buffer, fill, full, scratch, spans_outside
from .resonance import expected, prepare


class Segments:
    """Every large buffer is made once, since a board's heap soon has no hole of that size."""

    def __init__(self, channels: int, length: int, bins: int) -> None:
        self.samples = [buffer(length) for _ in range(channels)]
        self.sums = [memoryview(full(bins, 0.0)) for _ in range(channels)]
        scratch(length)

    def store(self, row: int, at: int, source: Vector | None, start: int, count: int) -> None:
        place = self.samples[row][at : at + count]
        if source is None:
            fill(place, math.nan)
        else:
            place[:] = memoryview(source)[start : start + count]

    def periodograms(self, most_missing: int, lowest: int) -> Any:
        for row, samples in enumerate(self.samples):
            holes = spans_outside(samples, math.inf)
            if sum(end - start for start, end in holes) > most_missing:
                continue
            power, sums, scale = scratch(len(samples)), self.sums[row], 16 / 3 / len(samples) ** 2
            power[:] = samples
            for start, end in holes:
                fill(power[start:end], 0.0)
            hann_power(power)
            tallest, highest = lowest, 0.0
            for k in range(len(sums)):
                power[k] = value = power[k] * scale
                sums[k] += value
                if value > highest and k >= lowest:
                    tallest, highest = k, value
            yield row, power, tallest, sum(power[lowest : len(sums)])

    def drop_older_half(self) -> None:
        for samples in self.samples:
            half = len(samples) // 2
            samples[:half] = samples[half:]

    def clear_sums(self) -> None:
        for sums in self.sums:
            fill(sums, 0.0)


def phasors(samples: Vector, first: int, block: int, step: float) -> list[complex]:
    starts = range(first, len(samples) - block + 1, block // 2)
    found = [0j] * len(starts)
    for i in range(block):
        weight = cmath.rect(math.sin(math.pi * i / block) ** 2 * 4 / block, -step * i)
        for index, start in enumerate(starts):
            if math.isfinite(samples[start + i]):
                found[index] += weight * samples[start + i]
    return found


def score(power: Vector, first: int, model: list[float]) -> Any:
    size, prepared = len(model), prepare(model)
    rows = [[0.0] * (size + 1) for _ in model]
    misfit, ratios = 0.0, full(len(power), 0.0)
    for k, value in enumerate(power):
        mean, slopes = expected(first + k, prepared, model[-1])
        if not mean > 0:
            return None
        ratios[k] = ratio = value / mean
        misfit += ratio - 1 - math.log(ratio)
        slopes = [slope / mean for slope in slopes] + [1 / mean, ratio - 1]
        for i in range(size):
            row, slope = rows[i], slopes[i]
            for j in range(i, size + 1):
                row[j] += slope * slopes[j]
    for i in range(size):
        for j in range(i):
            rows[i][j] = rows[j][i]
    return misfit, ratios, rows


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
