"""Vortex shedding on a tapered pole as a static pressure on the part that sheds in step."""

from polewatch.assessment import shedding, units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.members import drag_coefficient
from polewatch.assessment.pole import Pole

DAMPING = 0.005
HALF_DENSITY = 0.00118 * units.PSF / units.FOOT**2  # the report's constant, in psf for ft/s


def assess(pole: Pole, work: Calculation) -> None:
    pole.site.require("structure.post", "structure.detail")
    modes = [_mode(pole, work, place) for place in shedding.critical_places(pole, work)]
    work.part("Check", "3.6.3")
    pole.write_threshold(work)
    shedding.conclude(pole, work, modes)


def _mode(pole: Pole, work: Calculation, place: shedding.Place) -> dict[str, float]:
    member, mode, position = pole.shedding, place.mode, place.position
    work.part(f"Mode {mode.number}", "3.2, equation 2; 3.6.3")
    work.step(f"Frequency ({mode.origin})", "f", mode.frequency, units.HERTZ)
    work.step(f"Critical place on the {member.name}", "x", position, units.LENGTH)
    diameter = work.step("Diameter there", "d", member.diameter_at(position), units.SIZE)
    strouhal = shedding.strouhal(pole)
    speed = work.step(
        "Critical speed", f"V = f d / {strouhal:g}", mode.frequency * diameter / strouhal, units.SPEED
    )
    drag = work.step("Drag coefficient", "Cd", drag_coefficient(member.tube_at(position), work))
    # The method prescribes its damping, whatever a pluck test gave for the other methods.
    damping = work.step("Damping", "β", DAMPING, units.PERCENT)
    importance = work.step("Importance factor", "I_F", pole.options.importance_factor)
    pressure = HALF_DENSITY * speed**2 * drag * importance / (2 * damping)
    work.step("Pressure range", "P = 0.00118 V² Cd I_F / (2β), in psf and ft/s", pressure, units.PRESSURE)
    load = work.step("Load", "q = P d", pressure * diameter, units.LINE_LOAD)

    start = work.step("Within 10 % of d from", "x1", place.start, units.LENGTH)
    end = work.step("Up to", "x2", place.end, units.LENGTH)
    moment = work.step(
        "Moment", "M = q (x2 − x1) (x1 + x2) / 2", load * (end**2 - start**2) / 2, units.LARGE_MOMENT
    )
    inertia = work.step(
        f"Second moment at the {member.root_name}", "I", member.sections.inertia[0], units.INERTIA
    )
    work.step("Its outer radius", "c", inertia / member.root_modulus, units.SIZE)
    stress = work.step("Stress range", "M c / I", moment / member.root_modulus, units.STRESS)
    as_printed = work.step(
        "As the report has it, in error", "M (d / 2) / I", moment * diameter / 2 / inertia, units.STRESS
    )
    if pole.options.damping and (own := pole.damping(work, mode, DAMPING)) != DAMPING:
        work.step(
            f"With the pole's own {work.show(own, units.PERCENT)} damping",
            "(M c / I) β / ζ",
            stress * DAMPING / own,
            units.STRESS,
        )
    return {
        "mode": mode.number,
        "frequency_hz": mode.frequency,
        "critical_height_m": position,
        "critical_speed_mps": speed,
        "pressure_pa": pressure,
        "moment_nm": moment,
        "stress_range_mpa": stress / 1e6,
        "stress_range_as_in_report_mpa": as_printed / 1e6,
    }
