"""The kernels of `numpy_signals`, on plain arrays. Where there is a NaN, some take a slower way."""

import cmath
import math
from array import array

from ...hints import Sequence, Span, Vector
from ..taps import Taps
from . import fixed_point, viper
from .fixed_point import NOT_FINITE, is_finite
from .fixed_point import mean_of as mean_of
from .fixed_point import mix_into as mix_into
from .lagrange import GREATEST_NOISE_GAIN, polynomial_weights

_FEW = 32  # values, for which setting up fixed point does not pay
_SAMPLED = 36
_TIME_EXPONENT = 20  # makes a unit read as 2^8


def vector(values: Sequence[float] = ()) -> Vector:
    if not isinstance(values, (array, memoryview)):
        return array("f", values)
    result = full(len(values), 0.0)  # copying value by value would allocate a float for each
    memoryview(result)[:] = values
    return result


def listed(values: Vector) -> list[float]:
    return list(values)


def full(count: int, value: float) -> Vector:
    values = fixed_point.zeros(count)
    if value:
        fill(values, value)
    return values


def view(values: Vector) -> Vector:
    return memoryview(values)


def buffer(count: int) -> Vector:
    return memoryview(full(count, math.nan))


def scratch(count: int) -> Vector:
    return memoryview(fixed_point.scratch(count, 2))[:count]


def fill(values: Vector, level: float) -> None:
    viper.fill(array("f", [level]), values, len(values))


def joined(first: Vector, second: Vector) -> Vector:
    first.extend(second if isinstance(second, array) else vector(second))
    return first


def shifted(values: Vector, offset: float) -> Vector:
    if offset and len(values) > _FEW and isinstance(values, (array, memoryview)) and is_finite(values):
        return mixed([values], [1.0], offset)
    values = vector(values)
    for i in range(len(values) if offset else 0):
        values[i] += offset
    return values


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
    total = full(len(columns[0]), 0.0)
    mix_into(total, columns, weights, offset)
    return total


def moments(values: Vector) -> tuple[int, float, float, float, float]:
    if not is_finite(values):
        values = array("f", (value for value in values if value == value))
    count = len(values)
    if not count:
        return 0, 0.0, 0.0, 0.0, 0.0
    least, greatest = extremes(values)
    mean = mean_of(values)
    deviations = shifted(values, -mean)
    return count, mean, convolved(deviations, deviations)[0], least, greatest


def extremes(values: Vector) -> tuple[float, float]:
    count = len(values)
    return values[viper.extreme_place(values, count, -1) & 65535], values[
        viper.extreme_place(values, count, 1) & 65535
    ]


def piece_means(values: Vector, size: int) -> list[float]:
    return [mean_of(values[start : start + size]) for start in range(0, len(values), size)]


def less_lines(values: Vector, levels: list[float], size: int) -> Vector:
    result = full(len(values), 0.0)
    ramp = view(fixed_point.ramp(size))
    for i, start in enumerate(range(0, len(values), size)):
        piece = view(values)[start : start + size]
        slope = (levels[i] - levels[i + 1]) / size
        mix_into(view(result)[start : start + size], [piece, ramp[: len(piece)]], [1.0, slope], -levels[i])
    return result


def convolved(values: Vector, taps: Vector, stride: int = 1) -> Vector:
    return _convolve_into(full(max(0, (len(values) - len(taps)) // stride + 1), 0.0), values, taps, stride)


def _convolve_into(results: Vector, values: Vector, taps: Vector, stride: int) -> Vector:
    count = len(results)
    holes = spans_outside(values, math.inf)
    if holes:
        values = _without(values, holes)
    fixed_point.weigh_into(results, values, taps, stride)
    for start, end in holes:
        for i in range(max(0, (start - len(taps)) // stride + 1), min(count, (end - 1) // stride + 1)):
            results[i] = math.nan
    return results


def _without(values: Vector, holes: list[Span]) -> Vector:
    values = view(vector(values))
    for start, end in holes:
        fill(values[start:end], 0.0)
    return values


def spans_outside(values: Vector, limit: float) -> list[Span]:
    exponent = viper.top_exponent(values, len(values))
    if exponent != NOT_FINITE and (2.0**exponent <= limit or max(map(abs, extremes(values))) < limit):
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
        group = values[start : start + size]
        for sign in -1, 1:
            repeats, place = divmod(viper.extreme_place(group, len(group), sign), 65536)
            if repeats + 1 >= fewest:
                found.append((start, group[place]))
    return found


def kinks(values: Vector) -> Vector:
    results = _convolve_into(scratch(max(0, len(values) - 2)), values, vector([-0.5, 1.0, -0.5]), 1)
    viper.drop_signs(results, len(results))
    return results


def places_above(values: Vector, limit: float) -> list[int]:
    if not len(values) or (is_finite(values) and extremes(values)[1] <= limit):
        return []
    return [i for i, value in enumerate(values) if value > limit]


def median(values: Vector) -> float:
    if len(values) > _SAMPLED:
        # Unevenly, or a tone could be caught at the same phase each time.
        values = [values[(i * (i + 15) // 2) % len(values)] for i in range(_SAMPLED)]
    ordered = sorted(value for value in values if value == value)
    return ordered[len(ordered) // 2] if ordered else 0.0


def steps(times: Vector) -> Vector:
    return _convolve_into(scratch(max(0, len(times) - 1)), times, vector([-1.0, 1.0]), 1)


def is_on_grid(times: Vector, first: int, rate: int, tolerance: float) -> bool:
    least, greatest = extremes(mixed([times, fixed_point.ramp(len(times))], [1.0, -1 / rate], -first / rate))
    return -tolerance <= least and greatest <= tolerance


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
        for column, result in zip(columns, results):
            result[i] = sum(
                weight * value for weight, value in zip(weights, column[after - side : after + side])
            )
    return results


def smoothed(
    times: Vector, columns: list[Vector], grid: Span, rate: int, kernel: Vector, reach_s: float
) -> list[Vector]:
    count, entries_per_s = grid[1] - grid[0], (len(kernel) - 1) / reach_s
    wanted = mixed([fixed_point.ramp(count)], [entries_per_s / rate], grid[0] * entries_per_s / rate)
    places = scratch(len(times))
    mix_into(places, [times], [entries_per_s], 0.0)
    for each in wanted, places:
        viper.to_fixed(each, each, len(each), _TIME_EXPONENT)
    table = fixed_point.in_scratch(kernel, viper.top_exponent(kernel, len(kernel)), 1)
    results = []
    for column in columns:
        holes = spans_outside(column, math.inf)
        if holes:
            column = _without(column, holes)
        exponent = viper.top_exponent(column, len(column)) + 1
        column = fixed_point.in_scratch(column, exponent)
        result = full(count, 0.0)
        viper.smooth(places, column, len(times), table, (len(kernel) - 1) << 8, wanted, result, count)
        viper.to_float(result, result, count, exponent)
        for start, end in holes:
            first, last = math.ceil((times[start] - reach_s) * rate), int((times[end - 1] + reach_s) * rate)
            for i in range(max(grid[0], first), min(grid[1], last + 1)):
                result[i - grid[0]] = math.nan
        results.append(result)
    return results


def add_by_second(times: Vector, values: Vector, first: int, sums: Vector, counts: Vector) -> None:
    start = 0
    while start < len(times):
        second = int(times[start] - first)
        end = max(start + 1, count_below(times, first + second + 1))
        known = values[start:end]
        if not is_finite(known):
            known = [value for value in known if value == value]
        second = min(max(second, 0), len(sums) - 1)
        sums[second] += sum(known)
        counts[second] += len(known)
        start = end


def resultant(lengths: Vector, bearings_deg: Vector) -> tuple[float, float]:
    total = 0j
    for length, bearing in zip(lengths, bearings_deg):
        if length == length and bearing == bearing:
            total += cmath.rect(length, math.radians(bearing))
    return total.imag, total.real


class Filters:
    """The direct sum, which in machine code is quick enough and needs no memory beside the taps."""

    def __init__(self, filters: list[dict[str, Taps]], reach: int, longest: int) -> None:
        self._filters = filters
        self._reach = reach
        self._totals: list[Vector] = [None] * len(filters)
        # The exponents that bound the sum of each term's counts, so that no sum of products overflows.
        self._gains = [
            {name: max(15, math.frexp(sum(map(abs, taps.counts)))[1]) for name, taps in terms.items()}
            for terms in filters
        ]

    def add(self, name: str, values: Vector) -> None:
        """The values are rounded as a 16-bit converter would round them."""
        exponent = viper.top_exponent(values, len(values))
        viper.to_fixed(values, values, len(values), exponent + 13)
        count = len(values) - 2 * self._reach
        for i, terms in enumerate(self._filters):
            if name in terms:
                taps, gain, part = terms[name], self._gains[i][name], full(count, 0.0)
                first = values[self._reach - taps.reach :]
                viper.convolve(0, 0, first, taps.counts, len(taps.counts), gain - 13, part, count)
                viper.to_float(part, part, count, gain + exponent)
                earlier = self._totals[i]
                columns = [part] if earlier is None else [part, earlier]
                self._totals[i] = mixed(columns, [taps.scale, 1.0], 0.0)

    def take(self, count: int) -> list[Vector]:
        totals, self._totals = self._totals, [None] * len(self._totals)
        return [full(count, 0.0) if total is None else total for total in totals]
