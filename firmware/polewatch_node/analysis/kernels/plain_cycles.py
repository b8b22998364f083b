"""The kernels of `numpy_cycles`, on plain arrays."""

import math
from array import array

from ...hints import Iterable, Vector
from ..curve import Curve
from ..histogram import BIN_COUNT, BINS_PER_OCTAVE, LOWEST_OCTAVE
from . import four_point
from .plain_signals import full


def interleaved(phases: list[Vector]) -> Vector:
    count = min(len(phase) for phase in phases)
    result = full(count * len(phases), 0.0)
    for place, phase in enumerate(phases):
        for i in range(count):
            result[place] = phase[i]
            place += len(phases)
    return result


def peaks(first: Vector, second: Vector, directions: list[tuple[float, float]]) -> Iterable[Vector]:
    last = len(first) - 1
    for cosine, sine in directions:
        points = array("f")
        before = first[0] * cosine + second[0] * sine
        here = first[1] * cosine + second[1] * sine
        rising = here > before
        for i in range(2, last + 1):
            after = first[i] * cosine + second[i] * sine
            if (after > here) != rising:
                rising = not rising
                rise = after - before
                points.append(here + rise * rise / (8 * ((here - before) + (here - after))))
            elif i == 2 or i == last:  # noqa: SIM109 (a tuple would be built at every sample)
                points.append(here)
            before = here
            here = after
        yield points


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
