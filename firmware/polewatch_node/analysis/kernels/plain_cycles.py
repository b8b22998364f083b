"""The kernels of `numpy_cycles`, on plain arrays."""

import math
from array import array

from ...hints import Iterable, Vector
from ..curve import Curve
from ..histogram import BIN_COUNT, BINS_PER_OCTAVE, LOWEST_OCTAVE
from . import four_point, viper
from .plain_signals import full


def interleaved(phases: list[Vector]) -> Vector:
    count = min(len(phase) for phase in phases)
    result = full(count * len(phases), 0.0)
    for place, phase in enumerate(phases):
        viper.spread(phase, count, result, place, len(phases))
    return result


def peaks(first: Vector, second: Vector, directions: list[tuple[float, float]]) -> Iterable[Vector]:
    count = len(first)
    exponent = max(viper.top_exponent(first, count), viper.top_exponent(second, count)) + 1
    viper.to_fixed(first, first, count, exponent)
    viper.to_fixed(second, second, count, exponent)
    points = full(count, 0.0)
    for cosine, sine in directions:
        found = viper.find_peaks(first, second, count, round(cosine * 16384), round(sine * 16384), points)
        viper.to_float(points, points, found, exponent)
        yield points[:found]


def close_cycles(residues: list[Vector], rows: Iterable[Vector]) -> tuple[Vector, Vector]:
    ranges, owners = array("f"), bytearray()
    for row, points in enumerate(rows):
        residue = list(residues[row])
        closed = array("f", four_point.close_cycles(residue, points))
        residues[row] = array("f", residue)
        ranges.extend(closed)
        owners.extend(one_row(row, len(closed)))
    return ranges, owners


def open_ranges(residues: list[Vector]) -> tuple[Vector, Vector]:
    ranges, owners = array("f"), bytearray()
    for row, residue in enumerate(residues):
        for i in range(1, len(residue)):
            ranges.append(abs(residue[i] - residue[i - 1]))
            owners.append(row)
    return ranges, owners


def one_row(row: int, count: int) -> Vector:
    return bytes([row]) * count


def tally(ranges: Vector, rows: Vector, row_count: int, curve: Curve) -> tuple[list[float], list[int]]:
    damages, above = [0.0] * row_count, [0] * row_count
    threshold = math.inf if curve.threshold_mpa is None else curve.threshold_mpa
    for i, row in enumerate(rows):
        size = ranges[i]
        damages[row] += curve.damage(size)
        if size > threshold:
            above[row] += 1
    return damages, above


def add_to_histograms(ranges: Vector, rows: Vector, counts: Vector) -> None:
    lowest = 2.0**LOWEST_OCTAVE
    for i, row in enumerate(rows):
        size = ranges[i]
        place = int(math.log2(size / lowest) * BINS_PER_OCTAVE) if size > lowest else 0
        counts[row * BIN_COUNT + min(place, BIN_COUNT - 1)] += 1
