"""The real FFT, in place on an array("f") of finite values whose length is a power of two, 8 or more."""

import math
from array import array

from ...hints import Vector
from . import viper, viper_spectra

_sines: dict[int, Vector] = {}


def forward(buffer: Vector, hann: bool = False) -> None:
    """The spectrum is packed as [DC, Nyquist, re 1, im 1, re 2, ...], scaled as numpy's `rfft` scales it."""
    size = len(buffer)
    if size not in _sines:
        sines = _sines[size] = array("f", bytes(2 * size + 4))
        for i in range(len(sines)):
            sines[i] = math.sin(2 * math.pi * i / size)
        viper.to_fixed(sines, sines, len(sines), 0)
    exponent = viper.top_exponent(buffer, size) + 1
    viper.to_fixed(buffer, buffer, size, exponent)
    if hann:
        viper_spectra.hann(buffer, size, _sines[size])
    viper_spectra.transform(buffer, size, _sines[size])
    viper.to_float(buffer, buffer, size, exponent + round(math.log2(size)))


def hann_power(buffer: Vector) -> None:
    """Leave in the first half the squared size of each bin, under a Hann window that rises to 1."""
    forward(buffer, hann=True)
    buffer[1] = 0
    viper_spectra.square_sums(buffer, len(buffer) // 2)
