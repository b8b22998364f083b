"""The site's wind power class, a screen for signal arms: chapter 2 of the Vortex report."""

import math

import numpy as np

from polewatch.assessment import units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.pole import STANDARD_AIR, Pole
from polewatch.wind.power import CLASS_STARTS_W_M2, power_class


def assess(pole: Pole, work: Calculation) -> None:
    if pole.mean_speed is None:
        problem = 'wind-power needs the wind. Add mean_speed = "5 m/s" under [wind], or give --wind FILE'
        raise pole.site.error(problem, "wind", "mean_speed")
    work.part("Wind power at 10 m", "2.1, Table 2.1")
    speed = work.step("Yearly mean wind speed", "V", pole.mean_speed, units.SPEED)
    air = work.step("Air density", "ρ", pole.options.air_density or STANDARD_AIR, units.DENSITY)
    if pole.wind_speeds is None:
        work.assume("mean_speed is at 10 m, and speeds follow a Rayleigh distribution.")
        density = work.step(
            "Power density", "½ ρ (6 / π) V³", 3 / math.pi * air * speed**3, units.POWER_DENSITY
        )
    else:
        density = work.step(
            "Power density", "½ ρ mean(v³)", air / 2 * np.mean(pole.wind_speeds**3), units.POWER_DENSITY
        )
    starts = ", ".join(map(str, CLASS_STARTS_W_M2))
    rank = int(work.step("Class", f"1 to 7 start at {starts} W/m²", power_class(density)))
    work.results |= {"mean_speed_mps": speed, "power_density_w_m2": density, "power_class": rank}
    meaning = (
        "Signal arms were found cracked more often the higher the class."
        if pole.structure.arm
        else "The class predicted cracks in signal arms, not in masts: a low one does not clear this pole."
    )
    work.verdict = f"The site is in class {rank} of 7. {meaning}"
