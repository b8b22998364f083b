"""The real FFT, in place on an array("f") of finite values whose length is a power of two, 8 or more."""

import math
from array import array

from ...hints import Vector
from . import viper

_sines: dict[int, Vector] = {}


def forward(buffer: Vector) -> None:
    """The spectrum is packed as [DC, Nyquist, re 1, im 1, re 2, ...], scaled as numpy's `rfft` scales it."""
    size = len(buffer)
    if size not in _sines:
        sines = _sines[size] = array("f", (math.sin(2 * math.pi * i / size) for i in range(size // 2 + 1)))
        viper.to_fixed(sines, sines, len(sines), 0)
    exponent = viper.top_exponent(buffer, size) + 1
    viper.to_fixed(buffer, buffer, size, exponent)
    viper.transform(buffer, size, _sines[size])
    viper.to_float(buffer, buffer, size, exponent + round(math.log2(size)))
