"""The low-pass kernel behind every change of rate: a sinc under a Kaiser window."""

import math

from ..hints import Iterable, Vector
from .kernels import signals

_KAISER_BETA = 5.65  # 60 dB, given a length of 3.6 divided by the width of the transition


def kernel(offset: float, cutoff: float, reach: float) -> float:
    """The kernel's value, 1 at its centre. `cutoff` is in cycles for each unit of `offset` and `reach`."""
    if abs(offset) >= reach:
        return 0.0
    angle = 2 * math.pi * cutoff * offset
    window = _bessel_i0(_KAISER_BETA * math.sqrt(1 - (offset / reach) ** 2)) / _bessel_i0(_KAISER_BETA)
    return window * (math.sin(angle) / angle if angle else 1.0)


def taps(offsets: Iterable[float], cutoff: float, reach: float) -> Vector:
    """The kernel at these offsets, scaled to pass a constant unchanged."""
    values = [kernel(offset, cutoff, reach) for offset in offsets]
    total = sum(values)
    return signals.vector([value / total for value in values])


def _bessel_i0(x: float) -> float:
    total = term = 1.0
    for k in range(1, 16):
        term *= (x / (2 * k)) ** 2
        total += term
    return total
