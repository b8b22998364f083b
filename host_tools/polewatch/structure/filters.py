"""What the two ways of making stress filters have in common."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Spectra = NDArray[np.complex128]
Terms = dict[str, Array]

# With the node's other delays, its results then lag by under 15 s.
REACH_S = 12
# The node's resampler is flat up to this share of the rate.
PASSBAND = 0.4
# At its own rate a recording holds modes up to this share of the rate, and peaks can still be found.
HIGHEST_USABLE = 0.45


@dataclass(frozen=True)
class StressFilters:
    """For each section, the governing one first: two bending stresses, each from channel to taps in MPa/g."""

    sections: dict[str, tuple[Terms, Terms]]
    frequencies_hz: dict[str, list[float]]
    warnings: list[str]


def rate_for(frequency_hz: float) -> int:
    """The lowest of the usual rates whose band holds a frequency."""
    rate = 23
    while frequency_hz > PASSBAND * rate:
        rate *= 2
    return rate
