"""Sums of products on array("f"), done in the fixed point of `viper` at a scale that cannot overflow."""

import math
from array import array

from ...hints import Vector
from . import viper

NOT_FINITE = 129
_BIAS = 1 << 29
_scratches = [
    array("f"),
    array("f"),
    array("f"),
]  # kept, because a board soon has no large hole left in its heap


def zeros(count: int) -> Vector:
    return array("f", bytes(4 * count))


def is_finite(values: Vector) -> bool:
    return viper.top_exponent(values, len(values)) != NOT_FINITE


def scratch(count: int, which: int) -> Vector:
    if len(_scratches[which]) < count:
        _scratches[which] = zeros(count)
    return _scratches[which]


def in_scratch(values: Vector, exponent: int, which: int = 0) -> Vector:
    """The values in fixed form, at the front of a scratch buffer."""
    fixed = scratch(len(values), which)
    viper.to_fixed(values, fixed, len(values), exponent)
    return fixed


def ramp(count: int) -> Vector:
    """0, 1, 2 and so on."""
    values = zeros(count)
    viper.ramp(values, count)
    viper.to_float(values, values, count, 28)
    return values


def mix_into(sums: Vector, columns: list[Vector], weights: list[float], offset: float) -> None:
    gains = [math.frexp(weight)[1] for weight in weights]
    bound = abs(offset)
    for column, gain in zip(columns, gains):
        bound += 2.0 ** (gain + viper.top_exponent(column, len(column)))
    scale = math.frexp(bound)[1]
    _start(sums, math.ldexp(offset, 28 - scale))
    for column, weight, gain in zip(columns, weights, gains):
        viper.add_scaled(column, len(sums), scale - gain, int(math.ldexp(weight, 28 - gain)), sums, 1)
    viper.to_float(sums, sums, len(sums), scale)


def mean_of(values: Vector) -> float:
    exponent = viper.top_exponent(values, len(values))
    if exponent == NOT_FINITE:
        return math.nan
    shrink = math.frexp(len(values))[1]
    total = array("i", [_BIAS])
    viper.add_scaled(values, len(values), exponent, 1 << (28 - shrink), total, 0)
    return math.ldexp(total[0] - _BIAS, exponent + shrink - 28) / len(values)


def weigh_into(sums: Vector, values: Vector, taps: Vector, stride: int) -> None:
    """`signals.convolved` for finite values, as exact as single precision."""
    gain = viper.top_exponent(taps, len(taps))
    gain += math.frexp(viper.magnitude(in_scratch(taps, gain, 1), len(taps)) / 4096)[1]
    exponent = viper.top_exponent(values, len(values))
    count = len(sums)
    _start(sums, 0)
    viper.add_weighted_sums(
        in_scratch(values, exponent), in_scratch(taps, gain, 1), len(taps), stride, sums, count
    )
    viper.to_float(sums, sums, count, gain + exponent)


def _start(sums: Vector, value: float) -> None:
    viper.fill(array("i", [_BIAS + int(value)]), sums, len(sums))
