"""The wind climate of a site, from a weather file, an anemometer's log or the gateway's archive.

The methods are those of the Mast-arm report, chapters 4 and 5, and of the Vortex report, chapter 2.
"""

from polewatch.wind.climate import describe
from polewatch.wind.power import power_class, power_density_w_m2
from polewatch.wind.record import OPEN_TERRAIN_EXPONENT, WindRecord
from polewatch.wind.sources import read_wind

__all__ = [
    "OPEN_TERRAIN_EXPONENT",
    "WindRecord",
    "describe",
    "power_class",
    "power_density_w_m2",
    "read_wind",
]
