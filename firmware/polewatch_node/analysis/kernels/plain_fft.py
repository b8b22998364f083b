"""The real FFT, in place on an array("f") whose length is a power of two, 8 or more.

A spectrum is packed as [DC, Nyquist, re 1, im 1, re 2, im 2, ...], scaled as numpy's `rfft` scales it.
MicroPython allocates for every float operation, so one complex operation costs a third of its real parts.
Complex numbers are large, though: only one row or column of the transform is held in that form at a time.
"""

import math
from array import array

from ...hints import Vector

_plans: dict[int, tuple[bytes, list[complex]]] = {}


def forward(buffer: Vector) -> None:
    _transform(buffer)
    buffer[0], buffer[1] = buffer[0] + buffer[1], buffer[0] - buffer[1]
    _untangle(buffer, -1, 0.5)


def inverse(buffer: Vector) -> None:
    # The inverse is the forward transform with real and imaginary parts swapped before and after.
    scale = 1 / len(buffer)
    buffer[0], buffer[1] = (buffer[0] + buffer[1]) * scale, (buffer[0] - buffer[1]) * scale
    _untangle(buffer, 1, scale)
    _transform(buffer, 1)


def _turn(share: float) -> complex:
    return complex(math.cos(2 * math.pi * share), math.sin(2 * math.pi * share))


def _untangle(buffer: Vector, sign: int, scale: float) -> None:
    """Convert between the spectrum of real samples and that of the same samples paired as complex ones."""
    size = len(buffer)
    step = _turn(sign / size)
    twiddle = complex(0, sign)
    for low in range(2, size // 2 + 1, 2):
        high = size - low
        twiddle *= step
        ahead = complex(buffer[low], buffer[low + 1])
        behind = complex(buffer[high], -buffer[high + 1])
        even = ahead + behind
        odd = (ahead - behind) * twiddle
        ahead = (even + odd) * scale
        behind = (even - odd) * scale
        buffer[low] = ahead.real
        buffer[low + 1] = ahead.imag
        buffer[high] = behind.real
        buffer[high + 1] = -behind.imag


def _transform(buffer: Vector, real: int = 0) -> None:
    """Bailey's four-step complex FFT; `real` is the place of the real part in each pair."""
    imaginary = 1 - real
    size = len(buffer) // 2
    columns = 2
    while columns * columns < size:
        columns *= 2
    rows = size // columns
    between = array("f", buffer)
    for column in range(columns):
        line = _line(buffer, 2 * column, 2 * columns, rows, real)
        step = _turn(-column / size)
        twiddle = complex(1, 0)
        place = 2 * column
        for value in line:
            value *= twiddle
            between[place] = value.real
            between[place + 1] = value.imag
            twiddle *= step
            place += 2 * columns
    for row in range(rows):
        place = 2 * row
        for value in _line(between, 2 * row * columns, 2, columns, 0):
            buffer[place + real] = value.real
            buffer[place + imaginary] = value.imag
            place += 2 * rows


def _line(source: Vector, first: int, stride: int, size: int, real: int) -> list[complex]:
    """The radix-2 FFT of one row or column."""
    order, twiddles = _plans.get(size) or _plan(size)
    first_real = first + real
    first_imaginary = first + 1 - real
    line = [complex(source[first_real + i * stride], source[first_imaginary + i * stride]) for i in order]
    half = 1
    while half < size:
        span = 2 * half
        for offset in range(half):
            twiddle = twiddles[offset * size // span]
            upper = offset
            while upper < size:
                kept = line[upper]
                turned = line[upper + half] * twiddle if offset else line[upper + half]
                line[upper] = kept + turned
                line[upper + half] = kept - turned
                upper += span
        half = span
    return line


def _plan(size: int) -> tuple[bytes, list[complex]]:
    order = [0]
    while len(order) < size:
        order = [2 * i for i in order] + [2 * i + 1 for i in order]
    _plans[size] = bytes(order), [_turn(-i / size) for i in range(size // 2)]
    return _plans[size]
