"""The kernels of `numpy_cycles`, on plain arrays."""

import math
from array import array

from ...hints import Iterable, Vector
from ..curve import Curve
from ..histogram import BIN_COUNT, LOWEST_OCTAVE
from . import viper, viper_cycles
from .plain_signals import convolved, extremes, full, scratch, vector


def peaks(
    first: list[Vector], second: list[Vector], directions: list[tuple[float, float]]
) -> Iterable[Vector]:
    count = len(first[0])
    exponent = max(viper.top_exponent(phase, len(phase)) for phase in first + second) + 1
    for phase in first + second:
        viper.to_fixed(phase, phase, len(phase), exponent)
    points = scratch(3 * count)
    for cosine, sine in directions:
        found = viper_cycles.find_peaks(
            first[0], first[1], first[2], second[0], second[1], second[2],
            count, round(cosine * 16384), round(sine * 16384), points,
        )  # fmt: skip
        viper.to_float(points, points, found, exponent)
        yield points[:found]


def close_cycles(residues: list[Vector], rows: Iterable[Vector]) -> list[Vector]:
    closed = []
    for row, new in enumerate(rows):
        points = residues[row]
        points.extend(new)
        ranges = full(len(points) // 2, 0.0)
        exponent = viper.top_exponent(points, len(points))
        viper.to_fixed(points, points, len(points), exponent)
        held, count = divmod(viper_cycles.close_cycles(points, len(points), ranges), 65536)
        viper.to_float(points, points, held, exponent)
        viper.to_float(ranges, ranges, count, exponent)
        residues[row] = points[:held]
        closed.append(ranges[:count])
    return closed


def open_ranges(residues: list[Vector]) -> list[Vector]:
    rows = [convolved(residue, vector([-1.0, 1.0])) for residue in residues]
    for ranges in rows:
        viper.drop_signs(ranges, len(ranges))
    return rows


def tally(rows: list[Vector], curve: Curve) -> tuple[list[float], list[int]]:
    threshold = math.inf if curve.threshold_mpa is None else curve.threshold_mpa
    lowest, slope, constant = curve.segments[0]
    damages, above = [], []
    for ranges in rows:
        largest = extremes(ranges)[1] if len(ranges) else 0.0
        above.append(sum(1 for size in ranges if size > threshold) if largest > threshold else 0)
        if not largest or largest < curve.segments[-1][0]:
            damages.append(0.0)
        elif slope == 3 and not lowest:
            damages.append(convolved(_squares(ranges), ranges)[0] / constant)
        else:
            damages.append(sum(curve.damage(size) for size in ranges))
    return damages, above


def _squares(values: Vector) -> Vector:
    exponent = viper.top_exponent(values, len(values))
    squares = vector(values)
    viper.to_fixed(squares, squares, len(squares), exponent)
    viper.multiply(squares, squares, len(squares))
    viper.to_float(squares, squares, len(squares), 2 * exponent)
    return squares


def add_to_histograms(rows: list[Vector], counts: "array[int]") -> None:
    for row, ranges in enumerate(rows):
        viper_cycles.count_in_bins(ranges, len(ranges), counts, row * BIN_COUNT, LOWEST_OCTAVE, BIN_COUNT)
