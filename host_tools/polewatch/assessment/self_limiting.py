"""The amplitude at which vortex shedding limits itself: chapter 4 of the Vortex report."""

import math
from typing import Any

from polewatch.assessment import shedding, units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.dynamics import BendingMode
from polewatch.assessment.pole import STANDARD_AIR, Pole

DAMPING = 0.005
_FORMULAS = {
    "griffin": ("Griffin, equation 20b", "1.29 / (1 + 0.43 S_G)^3.35"),
    "williamson": ("Williamson, equation 21", "0.385 / √(0.12 + S_G²)"),
    "blevins": ("Blevins, equation 22", "0.07 √(0.3 + 0.72 / (r St)) / (r St²), r = Sc + 1.9"),
    "csa": ("CSA, equation 24", "1 / (2.86 S_G)"),
}


def mass_damping(mass_ratio: float, damping: float, strouhal: float) -> tuple[float, float]:
    """The Scruton number and the Skop-Griffin parameter."""
    return math.pi**2 * damping * mass_ratio, 2 * math.pi**3 * strouhal**2 * damping * mass_ratio


def amplitude_ratios(mass_ratio: float, damping: float, strouhal: float) -> dict[str, float]:
    scruton, skop_griffin = mass_damping(mass_ratio, damping, strouhal)
    reduced = scruton + 1.9
    return {
        "griffin": 1.29 / (1 + 0.43 * skop_griffin) ** 3.35,
        "williamson": 0.385 / math.sqrt(0.12 + skop_griffin**2),
        "blevins": 0.07 / (reduced * strouhal**2) * math.sqrt(0.3 + 0.72 / (reduced * strouhal)),
        "csa": 1 / (2.86 * skop_griffin),
    }


def _envelope(ratios: dict[str, float]) -> float:
    """Of the three fitted to tests. The CSA line has no limit at low damping."""
    return max(ratios["griffin"], ratios["williamson"], ratios["blevins"])


def assess(pole: Pole, work: Calculation) -> None:
    pole.site.require("structure.post", "structure.detail")
    work.part("Air and tube", "4.2.1")
    air = work.step("Air density", "ρ_air", pole.options.air_density or STANDARD_AIR, units.DENSITY)
    tube = work.step("Tube density", "ρ_tube", pole.site.material.density, units.DENSITY)
    work.step("Strouhal number", "St", shedding.strouhal(pole))
    pole.write_threshold(work)
    work.assume("The mode shape factor γ is 1, and the largest of the three empirical amplitudes governs.")
    places = shedding.critical_places(pole, work)
    shedding.conclude(
        pole, work, [_mode(pole, work, place.mode, place.position, tube / air) for place in places]
    )


def _mode(
    pole: Pole, work: Calculation, mode: BendingMode, position: float, densities: float
) -> dict[str, Any]:
    member, strouhal = pole.shedding, shedding.strouhal(pole)
    work.part(f"Mode {mode.number}", "Table 4.1; 4.4.1 to 4.4.3")
    work.step(f"Frequency ({mode.origin})", "f", mode.frequency, units.HERTZ)
    work.step(f"Critical place on the {member.name}", "x", position, units.LENGTH)
    diameter = work.step("Diameter there", "D", member.diameter_at(position), units.SIZE)
    wall = work.step("Wall there", "t", member.tube_at(position).wall, units.SIZE)
    damping = work.step("Damping", "ζ", pole.damping(work, mode, DAMPING), units.PERCENT)
    mass_ratio = work.step("Mass ratio", "M* = 4 (t / D) (ρ_tube / ρ_air)", 4 * wall / diameter * densities)
    scruton, skop_griffin = mass_damping(mass_ratio, damping, strouhal)
    work.step("Scruton number", "Sc = π² ζ M*", scruton)
    work.step("Skop-Griffin parameter", "S_G = 2π³ St² ζ M*", skop_griffin)
    ratios = amplitude_ratios(mass_ratio, damping, strouhal)
    for key, (name, formula) in _FORMULAS.items():
        work.step(name, f"A* = {formula}", ratios[key])
    amplitude = work.step(
        "Amplitude", "y = D × the largest empirical A*", _envelope(ratios) * diameter, units.SIZE
    )
    per_amplitude = 2 * mode.root_moment / member.root_modulus
    work.step(
        "Range from the inertia loads", "k = 2 (2π f)² Σ(m μ x) / S", per_amplitude, units.STRESS_PER_SIZE
    )
    stress = work.step(
        f"Stress range at the {member.root_name}", "k y", per_amplitude * amplitude, units.STRESS
    )
    amplitudes = [
        _envelope(amplitude_ratios(mass_ratio, each, strouhal)) * diameter for each in shedding.TABLE_DAMPINGS
    ]
    work.table(
        {"If ζ were": units.PERCENT, "Amplitude": units.SIZE, "Stress range": units.STRESS},
        [(ratio, y, per_amplitude * y) for ratio, y in zip(shedding.TABLE_DAMPINGS, amplitudes, strict=True)],
    )
    return {
        "mode": mode.number,
        "frequency_hz": mode.frequency,
        "critical_height_m": position,
        "damping_ratio": damping,
        "mass_ratio": mass_ratio,
        "scruton_number": scruton,
        "skop_griffin": skop_griffin,
        "amplitude_over_diameter": ratios,
        "amplitude_m": amplitude,
        "stress_range_mpa": stress / 1e6,
    }
