"""S-N curves."""

from ..hints import Json


class Curve:
    """Cycles to failure N = constant / range ** slope, in pieces, with the range in MPa.

    `segments` holds (lowest range, slope, constant), highest first. Ranges below the last do no damage.
    """

    def __init__(self, description: Json) -> None:
        self.name: str = description["name"]
        self.threshold_mpa: float | None = description["threshold_mpa"]
        self.segments = [(float(low), float(slope), float(a)) for low, slope, a in description["segments"]]

    def damage(self, range_mpa: float) -> float:
        """Miner damage of one whole cycle."""
        for lowest, slope, constant in self.segments:
            if range_mpa >= lowest:
                return range_mpa**slope / constant
        return 0.0
