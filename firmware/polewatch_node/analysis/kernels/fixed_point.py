"""Sums of products on array("f"), done in the fixed point of `viper` at a scale that cannot overflow."""

import math
import struct
from array import array

from ...hints import Vector
from . import viper

NOT_FINITE = 129
_BIAS = 1 << 29


def is_finite(values: Vector) -> bool:
    return viper.top_exponent(values, len(values)) != NOT_FINITE


def fixed(values: Vector, exponent: int) -> Vector:
    result = values[:]
    viper.to_fixed(result, result, len(result), exponent)
    return result


def ramp(count: int) -> Vector:
    """0, 1, 2 and so on."""
    values = array("f", bytes(4 * count))
    viper.ramp(values, count)
    viper.to_float(values, values, count, 28)
    return values


def weighted_sums(terms: list[tuple[Vector, Vector]], count: int, stride: int, offset: float = 0.0) -> Vector:
    """The sum of `signals.convolved` over pairs of finite values and taps, as exact as single precision."""
    gains, scale, sums = _prepare(terms, count, offset)
    for (values, taps), gain in zip(terms, gains):
        viper.add_weighted_sums(
            fixed(values, scale - gain), fixed(taps, gain), len(taps), stride, sums, count
        )
    viper.to_float(sums, sums, count, scale)
    return sums


def convolutions(terms: list[tuple[Vector, Vector]], count: int) -> Vector:
    """The sum of true convolutions, with the values rounded as a 15-bit converter would round them."""
    _, scale, sums = _prepare(terms, count, 0.0)
    for values, taps in terms:
        value_exponent = viper.top_exponent(values, len(values))
        tallest = max(abs(taps[viper.extreme_place(taps, len(taps), sign) & 65535]) for sign in (-1, 1))
        tap_exponent = math.frexp(1.001 * tallest)[1]  # so that no tap rounds up to 2^17
        shift = scale + 3 - value_exponent - tap_exponent
        if tallest and shift < 31:
            coarse_values, coarse_taps = fixed(values, value_exponent + 14), fixed(taps, tap_exponent + 11)
            viper.add_convolution(0, 0, coarse_values, coarse_taps, len(taps), shift, sums, count)
    viper.to_float(sums, sums, count, scale)
    return sums


def _prepare(terms: list[tuple[Vector, Vector]], count: int, offset: float) -> tuple[list[int], int, Vector]:
    """The exponents that bound each term's gain and the result; and the result, holding the offset."""
    gains = []
    bound = abs(offset)
    for values, taps in terms:
        gain = viper.top_exponent(taps, len(taps))
        if len(taps) > 1:
            gain += math.frexp(viper.magnitude(fixed(taps, gain), len(taps)) / 4096)[1]
        gains.append(gain)
        bound += 2.0 ** (gain + viper.top_exponent(values, len(values)))
    scale = math.frexp(bound)[1]
    return gains, scale, array("f", struct.pack("i", _BIAS + int(math.ldexp(offset, 28 - scale))) * count)
