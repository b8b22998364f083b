"""The kernels of `numpy_signals`, on plain arrays. Built-ins such as `sum` and `max` do what they can."""

import math
import struct
from array import array

from ...hints import Sequence, Span, Vector
from . import plain_fft
from .lagrange import GREATEST_NOISE_GAIN, polynomial_weights


def vector(values: Sequence[float] = ()) -> Vector:
    return array("f", values)


def listed(values: Vector) -> list[float]:
    return list(values)


def full(count: int, value: float) -> Vector:
    return array("f", struct.pack("f", value) * count)


def joined(first: Vector, second: Vector) -> Vector:
    # A new array each time would shred the heap, since samples come a few at a time.
    first.extend(second if isinstance(second, array) else array("f", second))
    return first


def shifted(values: Vector, offset: float) -> Vector:
    return mixed([values], [1.0], offset) if offset else array("f", values)


def count_below(times: Vector, limit: float) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


def mixed(columns: list[Vector], weights: list[float], offset: float) -> Vector:
    total = full(len(columns[0]), offset)
    for column, weight in zip(columns, weights):
        for i in range(len(total)):
            total[i] += column[i] * weight
    return total


def moments(values: Vector) -> tuple[int, float, float, float, float]:
    total = sum(values)
    if total != total:
        values = array("f", (value for value in values if value == value))
        total = sum(values)
    if not len(values):
        return 0, 0.0, 0.0, 0.0, 0.0
    mean = total / len(values)
    squares = 0.0
    for value in values:
        value -= mean
        squares += value * value
    return len(values), mean, squares, min(values), max(values)


def extremes(values: Vector) -> tuple[float, float]:
    return min(values), max(values)


def group_means(values: Vector, size: int) -> Vector:
    return array("f", [sum(values[i : i + size]) / size for i in range(0, len(values) - size + 1, size)])


def convolved(values: Vector, taps: Vector, stride: int = 1) -> Vector:
    results = full(max(0, (len(values) - len(taps)) // stride + 1), 0.0)
    weights = list(taps)  # reading a float from an array allocates; from a list it does not
    window = list(values[: len(taps)])
    following = len(taps)
    for i in range(len(results)):
        total = 0.0
        place = 0
        for weight in weights:
            total += weight * window[place]
            place += 1
        results[i] = total
        del window[:stride]
        window.extend(values[following : following + stride])
        following += stride
    return results


def spans_outside(values: Vector, limit: float) -> list[Span]:
    if not len(values) or (math.isfinite(sum(values)) and -limit < min(values) and max(values) < limit):
        return []
    spans: list[Span] = []
    for i, value in enumerate(values):
        if not -limit < value < limit:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == i else i, i + 1))
    return spans


def still_spans(values: Vector, shortest: int) -> list[Span]:
    spans = []
    end = 0
    for probe in range(0, len(values), shortest):  # every run that is long enough holds a probe
        if probe >= end:
            start, end, value = probe, probe + 1, values[probe]
            while start and values[start - 1] == value:
                start -= 1
            while end < len(values) and values[end] == value:
                end += 1
            if end - start >= shortest:
                spans.append((start, end))
    return spans


def piled_extremes(values: Vector, size: int, fewest: int) -> list[tuple[int, float]]:
    found = []
    for start in range(0, len(values), size):
        group = [value for value in values[start : start + size] if value == value]
        if group:
            found += [(start, level) for level in (min(group), max(group)) if group.count(level) >= fewest]
    return found


def kinks(values: Vector) -> Vector:
    results = values[2:]
    if len(results):
        before, here = values[0], values[1]
        for i in range(len(results)):
            after = results[i]
            results[i] = abs(here - 0.5 * (before + after))
            before = here
            here = after
    return results


def places_above(values: Vector, limit: float) -> list[int]:
    if not len(values) or max(values) <= limit:
        return []
    return [i for i, value in enumerate(values) if value > limit]


def median(values: Vector, stride: int = 1) -> float:
    ordered = sorted(values[i] for i in range(0, len(values), stride) if values[i] == values[i])
    return ordered[len(ordered) // 2] if ordered else 0.0


def steps(times: Vector) -> Vector:
    results = times[1:]
    for i in range(len(results)):
        results[i] -= times[i]
    return results


def is_on_grid(times: Vector, first: int, rate: int, tolerance: float) -> bool:
    tolerance *= rate
    for time in times:
        if abs(time * rate - first) > tolerance:
            return False
        first += 1
    return True


def interpolated(times: Vector, columns: list[Vector], grid: Span, rate: int, reach: int) -> list[Vector]:
    results = [full(grid[1] - grid[0], 0.0) for _ in columns]
    after = 1
    for i in range(grid[1] - grid[0]):
        wanted = (grid[0] + i) / rate
        while after < len(times) - 1 and times[after] <= wanted:
            after += 1
        side = min(after, len(times) - after, reach)
        while True:
            weights = polynomial_weights([time - wanted for time in times[after - side : after + side]])
            if side == 1 or sum(map(abs, weights)) <= GREATEST_NOISE_GAIN:
                break
            side //= 2
        _weigh(columns, after - side, weights, 1.0, results, i)
    return results


def smoothed(
    times: Vector, columns: list[Vector], grid: Span, rate: int, kernel: Vector, reach_s: float
) -> list[Vector]:
    results = [full(grid[1] - grid[0], math.nan) for _ in columns]
    count = len(times)
    shares = times[:]
    for i in range(1, count - 1):
        shares[i] = 0.5 * (times[i + 1] - times[i - 1])
    shares[0], shares[-1] = times[1] - times[0], times[-1] - times[-2]
    scale = (len(kernel) - 1) / reach_s
    first = end = 0
    for i in range(grid[1] - grid[0]):
        wanted = (grid[0] + i) / rate
        while first < count and times[first] < wanted - reach_s:
            first += 1
        while end < count and times[end] < wanted + reach_s:
            end += 1
        weights = [kernel[round(abs(times[j] - wanted) * scale)] * shares[j] for j in range(first, end)]
        total = sum(weights)
        if total > 0:
            _weigh(columns, first, weights, total, results, i)
    return results


def _weigh(
    columns: list[Vector], first: int, weights: list[float], divisor: float, results: list[Vector], i: int
) -> None:
    for column, result in zip(columns, results):
        total = 0.0
        place = first
        for weight in weights:
            total += weight * column[place]
            place += 1
        result[i] = total / divisor


def add_by_second(times: Vector, values: Vector, first: int, sums: Vector, counts: Vector) -> None:
    start = 0
    while start < len(times):
        second = int(times[start] - first)
        end = max(start + 1, count_below(times, first + second + 1))
        count, mean, _, _, _ = moments(values[start:end])
        second = min(max(second, 0), len(sums) - 1)
        sums[second] += count * mean
        counts[second] += count
        start = end


def resultant(lengths: Vector, bearings_deg: Vector) -> tuple[float, float]:
    east = north = 0.0
    for i in range(len(lengths)):
        length, angle = lengths[i], math.radians(bearings_deg[i])
        if length == length and angle == angle:
            east += length * math.sin(angle)
            north += length * math.cos(angle)
    return east, north


def spectrum(values: Vector, size: int) -> Vector:
    buffer = full(size, 0.0)
    buffer[: len(values)] = values
    plain_fft.forward(buffer)
    return buffer


def filtered(terms: list[tuple[Vector, Vector]], kept: Span) -> Vector:
    total = full(len(terms[0][0]), 0.0)
    for first, second in terms:
        total[0] += first[0] * second[0]
        total[1] += first[1] * second[1]
        for i in range(2, len(total), 2):
            product = complex(first[i], first[i + 1]) * complex(second[i], second[i + 1])
            total[i] += product.real
            total[i + 1] += product.imag
    plain_fft.inverse(total)
    return total[kept[0] : kept[1]]
