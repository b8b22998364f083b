"""A signal arm's first frequency without a finite-element program: chapter 6 of the Mast-arm report."""

import math

import numpy as np

from polewatch.assessment import units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.pole import Pole

STROUHAL = 0.2
DAMPING = 0.002


def damping_from_halving(cycles: float) -> float:
    """Equation 6.1."""
    return math.log(2) / (2 * math.pi * cycles)


def rayleigh(pole: Pole) -> float:
    """Equation 6.5, for an arm with a fixed root that bends as a uniform beam does under a uniform load."""
    arm, material = pole.arm, pole.site.material

    def shape(position: np.ndarray) -> np.ndarray:
        from_tip = 1 - position / arm.length
        return from_tip**4 - 4 * from_tip + 3

    curvature = 12 * (1 - arm.along / arm.length) ** 2 / arm.length**2
    stiffness = arm.integral(material.youngs_modulus * arm.sections.inertia * curvature**2)
    mass = arm.integral(material.density * arm.sections.area * shape(arm.along) ** 2)
    mass += sum(each.mass * float(shape(np.array(each.at))) ** 2 for each in arm.attachments)
    return math.sqrt(stiffness / mass) / (2 * math.pi)


def vertical_frequency(pole: Pole, work: Calculation) -> float:
    """Write each estimate down, and give the best."""
    work.part("Natural frequency", "6.2 to 6.4")
    mode = pole.modes(work, 1, pole.arm)[0]
    estimates = {
        "rayleigh": work.step("Rayleigh, arm fixed at its root", "equation 6.5", rayleigh(pole), units.HERTZ)
    }
    for axis, name in (("z", "vertical"), ("y", "horizontal")):
        modelled = pole.model_modes(pole.arm, axis)[0].frequency
        estimates[f"eigenvalue_{name}"] = work.step(
            f"Eigenvalue with the post, {name}", "frame model", modelled, units.HERTZ
        )
    frequency, origin = mode.frequency, mode.origin
    damping = pole.options.damping[0] if pole.options.damping else None
    if watch := pole.options.stopwatch:
        formula = f"{watch.cycles:g} cycles / {watch.time:g} s"
        estimates["stopwatch"] = work.step(
            "Pluck test, by stopwatch", formula, watch.cycles / watch.time, units.HERTZ
        )
        if origin == "model":
            frequency, origin = estimates["stopwatch"], "stopwatch"
        if watch.cycles_to_half:
            formula = f"ζ = ln 2 / (2π × {watch.cycles_to_half:g} cycles to half)"
            damping = work.step(
                "Damping, by stopwatch", formula, damping_from_halving(watch.cycles_to_half), units.PERCENT
            )
    work.step(f"Frequency used ({origin})", "f", frequency, units.HERTZ)

    work.part("Vortex shedding", "3.6 and 4.4.1")
    diameter = work.step("Average diameter", "D", pole.arm.mean_diameter, units.SIZE)
    strouhal = pole.options.strouhal or STROUHAL
    speed = work.step(
        "Critical wind speed", f"f D / {strouhal:g}", frequency * diameter / strouhal, units.SPEED
    )
    ratio = work.step("Damping", "ζ", damping or pole.damping(work, mode, DAMPING), units.PERCENT)
    cycles = work.step(
        "Cycles to 95 % of full resonance", "n = ln 20 / (2π ζ)", math.log(20) / (2 * math.pi * ratio)
    )
    seconds = work.step("Steady wind that this needs", "n / f", cycles / frequency, units.SECONDS)
    work.results |= {
        "frequency_hz": frequency,
        "frequency_estimates_hz": estimates,
        "damping_ratio": ratio,
        "critical_speed_mps": speed,
        "resonance_build_up_s": seconds,
    }
    return frequency
