"""The expected Hann-windowed spectrum of resonances on a level background.

A model is a flat list: for each resonance its centre, the log of its half-width, the log of its height and
its skew; then the background. The window's blur is part of the model, so a half-width far under a bin can be
measured.
"""

import cmath
import math

from ...hints import Any

TERMS = 4
_TWO_PI = 2 * math.pi


def prepare(model: list[float]) -> list[Any]:
    """For each resonance, what is the same at every bin."""
    prepared = []
    for at in range(0, len(model) - 1, TERMS):
        centre, log_width, log_height, skew = model[at : at + TERMS]
        width, height = math.exp(log_width), math.exp(log_height)
        cut = cmath.exp(complex(-width, centre % 1) * _TWO_PI)
        residue = complex(height, height * skew * width)
        prepared.append((complex(width, -centre), residue, (1 - cut) / (3 * math.pi), cut * 2 / 3))
    return prepared


def expected(bins: Any, prepared: list[Any], background: float) -> tuple[Any, list[Any]]:
    """The power at one whole bin, or an array of them, and its slope against each term but the background.

    `shape` is the Laplace transform of the Hann window's autocorrelation. Far from the centre it is 1 / p.
    """
    power: Any = background
    slopes = []
    imaginary = bins * 1j
    for pole, residue, blur, blur_slope in prepared:
        p = imaginary + pole
        square = p * p
        r = 1 / (p * (square + 1))
        bend = (3 * square + 1) * r
        blurred = blur * r
        shape = (square + 2 / 3 - blurred) * r
        slope = ((2 * p - (blur_slope - blur * bend) * r) * r - shape * bend) * residue
        term = (shape * residue).real
        odd = shape.imag * -pole.real
        power = power + term
        slopes += [
            slope.imag,
            slope.real * pole.real + odd * (residue.imag / pole.real),
            term,
            odd * residue.real,
        ]
    return power, slopes
