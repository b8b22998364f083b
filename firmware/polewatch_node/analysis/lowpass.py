"""The low-pass kernel behind every change of rate: a sinc under a Kaiser window."""

import math

from ..hints import Vector
from .kernels import signals

_KAISER_BETA = 5.65  # 60 dB, given a length of 3.6 divided by the width of the transition


def _kernel(offset: float, cutoff: float, reach: float) -> float:
    """The kernel's value, 1 at its centre. `cutoff` is in cycles for each unit of `offset` and `reach`."""
    if abs(offset) >= reach:
        return 0.0
    angle = 2 * math.pi * cutoff * offset
    window = _bessel_i0(_KAISER_BETA * math.sqrt(1 - (offset / reach) ** 2)) / _bessel_i0(_KAISER_BETA)
    return window * (math.sin(angle) / angle if angle else 1.0)


def taps(first: float, count: int, cutoff: float, reach: float) -> Vector:
    """The kernel at whole steps from a first offset, scaled to pass a constant unchanged."""
    values = signals.full(count, 0.0)
    for i in range(count):
        values[i] = _kernel(first + i, cutoff, reach)
    total = sum(values)
    for i in range(count):
        values[i] /= total
    return values


def _bessel_i0(x: float) -> float:
    total = term = 1.0
    for k in range(1, 16):
        term *= (x / (2 * k)) ** 2
        total += term
    return total
