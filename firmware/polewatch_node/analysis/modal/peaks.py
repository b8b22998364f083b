"""Peaks of a Hann-windowed power spectrum, and first estimates of their shape."""

import math

from ...hints import Vector

LOWEST_BIN = 4  # the bins below hold what is left of gravity, and drift
_SAMPLED = 120
_LOBE = 2  # a Hann window spreads a tone over this many bins each way


class Peak:
    """The peak at bin `tallest`: its `centre`, the `power` of its main lobe, and the valleys either side."""

    def __init__(self, power: Vector, tallest: int, first: int, stop: int) -> None:
        self.tallest, self.first, self.stop = tallest, first, stop
        self.power = moment = 0.0
        for k in range(tallest - _LOBE, min(stop, tallest + _LOBE + 1)):
            self.power += power[k]
            moment += power[k] * (k - tallest)
        # The window is symmetric, so it leaves the centroid where it was.
        self.centre = tallest + moment / self.power

    def skirt(self, power: Vector, near: int, far: int) -> float:
        """Half-width × power of the resonance whose skirts would pass through the bins `near` to `far` away.

        The skirts show how hard the mode is driven, even where its half-width is a small part of a bin.
        """
        total, count = 0.0, 0
        for distance in range(near, far):
            for k in (self.tallest - distance, self.tallest + distance):
                if self.first <= k < self.stop:
                    total += power[k] * (k - self.centre) ** 2
                    count += 1
        return math.pi * total / count if count else self.power


def roughness(power: Vector) -> float:
    """The relative variance of a bin, from the median step between bins too far apart to share noise."""
    steps = sorted(
        abs(power[k + 2] - power[k]) / (power[k + 2] + power[k] + 1e-30)
        for k in range(LOWEST_BIN, len(power) - 2, 1 + len(power) // _SAMPLED)
    )
    return 2 * (steps[len(steps) // 2] / 0.675) ** 2


def find_peaks(power: Vector, prominence: float) -> list[Peak]:
    """The peaks that stand `prominence` times above the valleys on both sides."""
    tops, valleys = [], []
    rising = False
    at, extreme = LOWEST_BIN - _LOBE, power[LOWEST_BIN - _LOBE]
    for k in range(at, len(power)):
        value = power[k]
        if rising:
            if value > extreme:
                at, extreme = k, value
            elif value * prominence < extreme:
                tops.append(at)
                rising, at, extreme = False, k, value
        elif value < extreme:
            at, extreme = k, value
        elif value > extreme * prominence:
            valleys.append(at)
            rising, at, extreme = True, k, value
    valleys = [LOWEST_BIN - _LOBE] + valleys[1:] + [len(power) - 1]
    return [
        Peak(power, top, valleys[i], valleys[i + 1] + 1) for i, top in enumerate(tops) if top >= LOWEST_BIN
    ]
