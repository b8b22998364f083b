"""The power classes of the Wind Energy Resource Atlas (the Vortex report's Table 2.1)."""

from bisect import bisect_right

import numpy as np

from polewatch.readers.table import STATION_HEIGHT_M
from polewatch.wind.record import WindRecord

CLASS_STARTS_W_M2 = (0, 100, 150, 200, 250, 300, 400)
AIR_DENSITY_KG_M3 = 1.225
_ATLAS_EXPONENT = 1 / 7


def power_density_w_m2(record: WindRecord) -> float:
    """The mean of ½ρv³ at 10 m, in air at sea level."""
    return float(AIR_DENSITY_KG_M3 / 2 * np.mean(record.speeds_at(STATION_HEIGHT_M, _ATLAS_EXPONENT) ** 3))


def power_class(density_w_m2: float) -> int:
    """1 to 7, for a power density at 10 m."""
    return bisect_right(CLASS_STARTS_W_M2, density_w_m2)
