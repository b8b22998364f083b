"""One term of a stress filter."""

from array import array


class Taps:
    """An odd number of taps, centred. Each is its count times the scale, in MPa per g."""

    def __init__(self, scale: float, counts: "array[int]") -> None:
        self.scale = scale
        self.counts = counts
        self.reach = len(counts) // 2
