"""Kernels on sampled signals, in numpy."""

import numpy as np

from ...hints import Sequence, Span, Vector
from ..taps import Taps
from .lagrange import GREATEST_NOISE_GAIN

_SHORT_TAPS = 8  # numpy has a far quicker loop for so few
_BATCH = 1 << 17  # elements in a temporary matrix


def vector(values: Sequence[float] = ()) -> Vector:
    """A copy of the values, in this form's kind of vector."""
    return np.array(values, dtype=float)


def listed(values: Vector) -> list[float]:
    return values.tolist()


def full(count: int, value: float) -> Vector:
    return np.full(count, value, dtype=float)


def view(values: Vector) -> Vector:
    """The same values, as a vector whose slices are views too. Only such a one may be filled."""
    return values


def buffer(count: int) -> Vector:
    """A view of new NaN."""
    return full(count, np.nan)


def scratch(count: int) -> Vector:
    """A view to work in, with any content, that is good until the next scratch is made."""
    return np.empty(count)


def fill(values: Vector, level: float) -> None:
    values.fill(level)


def joined(first: Vector, second: Vector) -> Vector:
    """The two in one vector. The first is used up."""
    return np.concatenate((first, second))


def shifted(values: Vector, offset: float) -> Vector:
    return np.add(values, offset, dtype=float)


def count_below(times: Vector, limit: float) -> int:
    return int(np.searchsorted(times, limit))


def mix_into(target: Vector, columns: list[Vector], weights: list[float], offset: float) -> None:
    """The weighted sum of columns without NaN, plus an offset."""
    target.fill(offset)
    for column, weight in zip(columns, weights):
        target += column * weight


def moments(values: Vector) -> tuple[int, float, float, float, float]:
    """Count, mean, sum of squared deviations, least and greatest of the values that are numbers."""
    total = float(values.sum())
    if total != total:
        values = values[values == values]
        total = float(values.sum())
    if not len(values):
        return 0, 0.0, 0.0, 0.0, 0.0
    mean = total / len(values)
    deviations = values - mean
    return len(values), mean, float(deviations @ deviations), float(values.min()), float(values.max())


def mean_of(values: Vector) -> float:
    """NaN where a value is."""
    return float(np.add.reduce(values)) / len(values)


def extremes(values: Vector) -> tuple[float, float]:
    """Of values without NaN."""
    return float(np.minimum.reduce(values)), float(np.maximum.reduce(values))


def piece_means(values: Vector, size: int) -> list[float]:
    """The mean of each piece of `size` values; the last may be shorter."""
    starts = range(0, len(values), size)
    sums = np.add.reduceat(values, starts).tolist()
    return [total / min(size, len(values) - start) for total, start in zip(sums, starts)]


def less_lines(values: Vector, levels: list[float], size: int) -> Vector:
    """The values less straight lines that pass through the levels, one level every `size` values."""
    return values - np.interp(np.arange(len(values)), range(0, size * len(levels), size), levels)


def convolved(values: Vector, taps: Vector, stride: int = 1) -> Vector:
    """Every `stride`-th weighted sum, for the places where all the taps lie on values."""
    count = (len(values) - len(taps)) // stride + 1
    if count <= 0:
        return vector()
    if stride > 1:
        values = np.ascontiguousarray(values)
        return np.ndarray((count, len(taps)), float, values, 0, (8 * stride, 8)) @ taps
    if _SHORT_TAPS < len(taps) <= 2 * _SHORT_TAPS:
        head = np.correlate(values[: count + _SHORT_TAPS - 1], taps[:_SHORT_TAPS])
        return head + np.correlate(values[_SHORT_TAPS:], taps[_SHORT_TAPS:])
    return np.correlate(values, taps)


def spans_outside(values: Vector, limit: float) -> list[Span]:
    """The runs of values that are NaN, or as large as the limit."""
    inside = np.abs(values) < limit
    return [] if inside.all() else _runs(~inside)


def still_spans(values: Vector, shortest: int) -> list[Span]:
    """The runs of at least `shortest` identical values."""
    same = values[1:] == values[:-1]
    if np.count_nonzero(same) < shortest - 1:
        return []
    return [(start, end + 1) for start, end in _runs(same, shortest - 1)]


def _runs(mask: Vector, shortest: int = 1) -> list[Span]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(start, end) for start, end in edges[edges[:, 1] - edges[:, 0] >= shortest].tolist()]


def piled_extremes(values: Vector, size: int, fewest: int) -> list[tuple[int, float]]:
    """The start and the value, for each group of `size` whose least or greatest comes `fewest` times."""
    padded = np.full(-(-len(values) // size) * size, np.nan)
    padded[: len(values)] = values
    groups = padded.reshape(-1, size)
    found = []
    for extreme in np.fmin, np.fmax:
        levels = extreme.reduce(groups, axis=1)
        piled = groups == levels[:, None]
        if np.count_nonzero(piled) >= len(levels) + fewest - 1:
            found += [(int(i) * size, float(levels[i])) for i in np.flatnonzero(piled.sum(axis=1) >= fewest)]
    return sorted(found)


def kinks(values: Vector) -> Vector:
    """How far each value but the first and last lies from the mean of its neighbours. Scratch."""
    return np.abs(values[1:-1] - 0.5 * (values[2:] + values[:-2]))


def places_above(values: Vector, limit: float) -> list[int]:
    return (values > limit).nonzero()[0].tolist()


def median(values: Vector) -> float:
    """The upper median without NaN, or 0. Of many values, the plain form takes a sample."""
    ordered = values.copy()
    ordered.sort()
    count = int(ordered.searchsorted(np.nan))
    return float(ordered[count // 2]) if count else 0.0


def steps(times: Vector) -> Vector:
    """Scratch."""
    return times[1:] - times[:-1]


def is_on_grid(times: Vector, first: int, rate: int, tolerance: float) -> bool:
    """Whether the times are first / rate, (first + 1) / rate and so on."""
    return bool(np.abs(times - np.arange(first, first + len(times)) / rate).max() <= tolerance)


def interpolated(times: Vector, columns: list[Vector], grid: Span, rate: int, reach: int) -> list[Vector]:
    """The columns at the grid's times, by a polynomial through up to `reach` samples on each side."""
    wanted = np.arange(*grid) / rate
    after = np.searchsorted(times, wanted, "right").clip(1, len(times) - 1)
    sides = np.minimum(np.minimum(after, len(times) - after), reach)
    results = [np.empty(len(wanted)) for _ in columns]
    for side in range(reach, 0, -1):
        chosen = np.flatnonzero(sides == side)
        if not len(chosen):
            continue
        places = after[chosen] + np.arange(-side, side)[:, None]
        distances = times[places] - wanted[chosen]
        distances[distances == 0] = 1e-30
        weights = np.empty_like(distances)
        for node, distance in enumerate(distances):
            apart = distances - distance
            apart[node] = distance
            weights[node] = (distances / apart).prod(axis=0)
        sides[chosen[np.abs(weights).sum(axis=0) > GREATEST_NOISE_GAIN]] = side // 2
        for result, column in zip(results, columns):
            result[chosen] = (weights * column[places]).sum(axis=0)
    return results


def smoothed(
    times: Vector, columns: list[Vector], grid: Span, rate: int, kernel: Vector, reach_s: float
) -> list[Vector]:
    """The columns at the grid's times, as means weighted by a kernel and by the time each sample stands for.

    `kernel` tabulates one side, from its centre out to `reach_s`, and ends in a zero.
    """
    shares = np.append(np.gradient(times), 0.0)
    padded = [np.append(column, 0.0) for column in columns]
    wanted = np.arange(*grid) / rate
    firsts, ends = np.searchsorted(times, wanted - reach_s), np.searchsorted(times, wanted + reach_s)
    width = max(1, int((ends - firsts).max()))
    results = [np.empty(len(wanted)) for _ in columns]
    for batch in np.array_split(np.arange(len(wanted)), len(wanted) * width // _BATCH + 1):
        places = firsts[batch, None] + np.arange(width)
        places[places >= ends[batch, None]] = len(times)
        distances = np.abs(times.take(places, mode="clip") - wanted[batch, None])
        entries = (distances * ((len(kernel) - 1) / reach_s) + 0.5).astype(int)
        weights = kernel.take(entries, mode="clip") * shares[places]
        totals = weights.sum(axis=1)
        totals[totals <= 0] = np.nan
        for result, column in zip(results, padded):
            result[batch] = np.einsum("ij,ij->i", weights, column[places]) / totals
    return results


def add_by_second(times: Vector, values: Vector, first: int, sums: Vector, counts: Vector) -> None:
    """Add the values that are numbers to the sums and counts of their seconds, counted from `first`."""
    known = values == values
    seconds = (times[known] - first).astype(int).clip(0, len(sums) - 1)
    sums += np.bincount(seconds, values[known], len(sums))
    counts += np.bincount(seconds, minlength=len(sums))


def resultant(lengths: Vector, bearings_deg: Vector) -> tuple[float, float]:
    """The sums of the east and north parts of the vectors that are known."""
    angles = np.radians(bearings_deg, dtype=np.float32)  # several times quicker, and ample
    east, north = lengths * np.sin(angles), lengths * np.cos(angles)
    known = east == east
    return float(east[known].sum()), float(north[known].sum())


class Filters:
    """Each filter convolves named inputs with centred taps, and sums them. This form does so by FFT."""

    def __init__(self, filters: list[dict[str, Taps]], reach: int, longest: int) -> None:
        self._reach = reach
        self._size = 1 << (longest + 2 * reach - 1).bit_length()
        self._spectra = [
            {
                name: np.fft.rfft(np.pad(vector(taps.counts) * taps.scale, reach - taps.reach), self._size)
                for name, taps in each.items()
            }
            for each in filters
        ]
        self._totals = np.zeros((len(filters), self._size // 2 + 1), complex)

    def add(self, name: str, values: Vector) -> None:
        """An input holds `reach` more samples at either end than the outputs, and is used up."""
        spectrum = np.fft.rfft(values, self._size)
        for total, terms in zip(self._totals, self._spectra):
            if name in terms:
                total += terms[name] * spectrum

    def take(self, count: int) -> list[Vector]:
        """The outputs for the inputs that were added since the last call."""
        outputs = np.fft.irfft(self._totals)[:, 2 * self._reach : 2 * self._reach + count]
        self._totals.fill(0)
        return list(outputs)
