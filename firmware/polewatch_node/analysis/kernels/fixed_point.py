"""Sums of products on array("f"), done in the fixed point of `viper` at a scale that cannot overflow."""

import math
from array import array

from ...hints import Vector
from . import viper

NOT_FINITE = 129
_BIAS = 1 << 29
_scratches = [array("f"), array("f")]  # kept, because a board soon has no large hole left in its heap


def zeros(count: int) -> Vector:
    return array("f", bytes(4 * count))


def is_finite(values: Vector) -> bool:
    return viper.top_exponent(values, len(values)) != NOT_FINITE


def in_scratch(values: Vector, exponent: int, which: int = 0) -> Vector:
    """The values in fixed form, at the front of one of two buffers, and good until that is used again."""
    if len(_scratches[which]) < len(values):
        _scratches[which] = zeros(len(values))
    viper.to_fixed(values, _scratches[which], len(values), exponent)
    return _scratches[which]


def ramp(count: int) -> Vector:
    """0, 1, 2 and so on."""
    values = zeros(count)
    viper.ramp(values, count)
    viper.to_float(values, values, count, 28)
    return values


def weigh_into(sums: Vector, terms: list[tuple[Vector, Vector]], stride: int, offset: float) -> None:
    """The sum of `signals.convolved` over pairs of finite values and taps, as exact as single precision."""
    gains = [_gain(taps) for _, taps in terms]
    bound = abs(offset)
    for (values, _), gain in zip(terms, gains):
        bound += 2.0 ** (gain + viper.top_exponent(values, len(values)))
    scale = math.frexp(bound)[1]
    viper.spread(array("i", [_BIAS + int(math.ldexp(offset, 28 - scale))]), 0, sums, 0, 1, len(sums))
    for (values, taps), gain in zip(terms, gains):
        fixed_values, fixed_taps = in_scratch(values, scale - gain), in_scratch(taps, gain, 1)
        viper.add_weighted_sums(fixed_values, fixed_taps, len(taps), stride, sums, len(sums))
    viper.to_float(sums, sums, len(sums), scale)


def convolution(values: Vector, taps: Vector) -> Vector:
    """A true convolution, with the values rounded as a 15-bit converter would round them."""
    sums = zeros(len(values) - len(taps) + 1)
    tallest = max(abs(taps[viper.extreme_place(taps, len(taps), sign) & 65535]) for sign in (-1, 1))
    tap_exponent = math.frexp(1.001 * tallest)[1]  # so that no tap rounds up to 2^17
    value_exponent = viper.top_exponent(values, len(values))
    gain = max(_gain(taps), tap_exponent)
    coarse_values, coarse_taps = (
        in_scratch(values, value_exponent + 14),
        in_scratch(taps, tap_exponent + 11, 1),
    )
    viper.convolve(0, 0, coarse_values, coarse_taps, len(taps), gain + 3 - tap_exponent, sums, len(sums))
    viper.to_float(sums, sums, len(sums), gain + value_exponent)
    return sums


def _gain(taps: Vector) -> int:
    """An exponent that bounds the sum of the taps' sizes."""
    gain = viper.top_exponent(taps, len(taps))
    if len(taps) > 1:
        gain += math.frexp(viper.magnitude(in_scratch(taps, gain, 1), len(taps)) / 4096)[1]
    return gain
