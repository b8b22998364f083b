"""The Luminaire report's loads other than vortex shedding. Each function gives its stress range."""

import math
from typing import NamedTuple

import numpy as np

from polewatch.assessment import units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.members import Cantilever, drag_coefficient
from polewatch.assessment.pole import STANDARD_AIR, TYPICAL_MEAN_SPEED, Pole

GUST_PRESSURE = 250.0
GALLOPING_PRESSURE = 1000.0
TRUCK_PRESSURE = 1760.0
TRUCK_HEIGHTS = (6.0, 10.1)  # of the full pressure, and of none
LANE_WIDTH = 3.7
ATTACHMENT_DRAG = 1.2
TERRAIN = 0.005


class Surface(NamedTuple):
    name: str
    drag_area: float
    height: float
    reach: float  # along the arm


def truck_pressure(height: float) -> float:
    return float(np.interp(height, TRUCK_HEIGHTS, (TRUCK_PRESSURE, 0)))


def limit_state_speed(mean_speed: float) -> float:
    """The hourly speed that 0.01 % of hours exceed in a Rayleigh climate: equation 2-4."""
    return mean_speed * math.sqrt(4 / math.pi * math.log(1e4))


def davenport_spectrum(frequency: float, speed: float) -> float:
    """Equation 2-1. Its integral is 6 K V²."""
    x = 1200 * frequency / speed
    return 4 * TERRAIN * speed**2 * x**2 / (frequency * (1 + x**2) ** (4 / 3))


def _surfaces(pole: Pole, work: Calculation, member: Cantilever) -> list[Surface]:
    """As in the report, a tube's force acts at its mid-length, which is on the safe side for a taper."""
    parts = [
        (
            f"{member.name.title()} tube {number}",
            drag_coefficient(tube, work) * tube.length * (tube.base_diameter + tube.tip_diameter) / 2,
            start + tube.length / 2,
        )
        for number, (start, tube) in enumerate(member.tubes_from_root(), start=1)
    ]
    parts += [(each.name or "Attachment", each.drag_area, each.at) for each in member.attachments]
    if member.name == "arm":
        return [Surface(name, area, pole.arm_height, at) for name, area, at in parts]
    return [Surface(name, area, at, 0.0) for name, area, at in parts]


def natural_gust(pole: Pole, work: Calculation) -> float:
    work.part("Natural wind gusts", "4.2.1, equation 4-1; Appendix A, 2.2 and 3.2")
    speed = work.step("Yearly mean wind speed", "V_m", pole.mean_speed_or_typical(work), units.SPEED)
    baseline = (
        f"{work.show(GUST_PRESSURE, units.PRESSURE)} × (V_m / {work.show(TYPICAL_MEAN_SPEED, units.SPEED)})²"
    )
    scale = pole.options.importance_factor * (speed / TYPICAL_MEAN_SPEED) ** 2
    pressure = work.step("Pressure range", f"P = {baseline} I_F", GUST_PRESSURE * scale, units.PRESSURE)
    surfaces = _surfaces(pole, work, pole.post) + (
        _surfaces(pole, work, pole.arm) if pole.structure.arm else []
    )
    columns = {"Part": units.NUMBER, "Cd·A": units.AREA, "F = P Cd·A": units.FORCE, "Height z": units.LENGTH}
    columns |= {"Reach x": units.LENGTH} if pole.structure.arm else {}
    work.table(
        columns,
        [(s.name, s.drag_area, pressure * s.drag_area, s.height, s.reach)[: len(columns)] for s in surfaces],
    )
    checks = [(pole.post, "Σ F z", pressure * sum(s.drag_area * s.height for s in surfaces))]
    if pole.structure.arm:
        checks.append((pole.arm, "Σ F x", pressure * sum(s.drag_area * s.reach for s in surfaces)))
    return _worst_section(work, "natural_gust", pressure, checks)


def truck_gust(pole: Pole, work: Calculation) -> float:
    work.part("Truck gusts", "abstract")
    arm = pole.arm
    work.assume(
        f"A truck's gust lifts the outer {work.show(LANE_WIDTH, units.LENGTH)} of the arm, one lane, "
        "and meets the whole drag_area of what hangs there."
    )
    height = work.step("Height of the arm", "h", pole.arm_height, units.LENGTH)
    formula = "P = 1,760 Pa up to 6 m, falling to 0 at 10.1 m; × I_F"
    pressure = work.step(
        "Pressure range", formula, pole.options.importance_factor * truck_pressure(height), units.PRESSURE
    )
    start = max(arm.length - LANE_WIDTH, 0)
    lever_area = drag_coefficient(arm.tubes[-1], work) * arm.integral(arm.diameter * arm.along, start)
    lever_area += sum(each.drag_area * each.at for each in arm.attachments if each.at >= start)
    return _vertical_load(pole, work, "truck_gust", pressure, "P Σ(Cd·A x)", lever_area)


def galloping(pole: Pole, work: Calculation) -> float:
    work.part("Galloping", "abstract")
    work.assume(f"Galloping acts on the attachments' frontal area, taken as drag_area / {ATTACHMENT_DRAG:g}.")
    formula = f"P = {work.show(GALLOPING_PRESSURE, units.PRESSURE)} × I_F"
    pressure = work.step(
        "Vertical shear range", formula, pole.options.importance_factor * GALLOPING_PRESSURE, units.PRESSURE
    )
    lever_area = sum(each.drag_area / ATTACHMENT_DRAG * each.at for each in pole.arm.attachments)
    return _vertical_load(pole, work, "galloping", pressure, "P Σ(A x)", lever_area)


def _vertical_load(
    pole: Pole, work: Calculation, key: str, pressure: float, formula: str, lever_area: float
) -> float:
    """The post carries the arm's moment down unchanged."""
    checks = [(member, formula, pressure * lever_area) for member in (pole.post, pole.arm)]
    return _worst_section(work, key, pressure, checks)


def _worst_section(
    work: Calculation, key: str, pressure: float, checks: list[tuple[Cantilever, str, float]]
) -> float:
    found = []
    for member, formula, moment in checks:
        work.step(f"Moment at the {member.root_name}", f"M = {formula}", moment, units.MOMENT)
        modulus = work.show(member.root_modulus, units.MODULUS, 4)
        stress = work.step("Stress range there", f"M / {modulus}", moment / member.root_modulus, units.STRESS)
        found.append((stress, moment))
    stress, moment = max(found)
    work.results[key] = {"pressure_pa": pressure, "moment_nm": moment, "stress_range_mpa": stress / 1e6}
    return stress


def spectral_response(pole: Pole, work: Calculation, default_damping: float) -> None:
    """What lies behind the 250 Pa, for this pole: a quasi-static part, and the first mode's resonance."""
    member = pole.shedding
    mode = pole.modes(work, 1, axis="y")[0]
    work.part("Spectral response to gusts, for comparison", "2.1.1, equations 2-1 to 2-5")
    speed = limit_state_speed(max(pole.mean_speed_or_typical(work), 0.01))
    work.step("Speed of 1 hour in 10,000", "V = V_m √(4 ln(10⁴) / π)", speed, units.SPEED)
    density = work.step("Air density", "ρ", pole.options.air_density or STANDARD_AIR, units.DENSITY)
    frequency = work.step("First frequency along the wind", "f", mode.frequency, units.HERTZ)
    own = work.step(
        "The structure's damping", "ζ_s", pole.damping(work, mode, default_damping), units.PERCENT
    )
    width = max(drag_coefficient(tube, work) for tube in member.tubes) * member.diameter
    moving_area = member.integral(width * mode.shape**2) + sum(
        each.drag_area * np.interp(each.at, member.along, mode.shape) ** 2 for each in member.attachments
    )
    air = density * speed * moving_area / (4 * math.pi * frequency * mode.generalised_mass)
    work.step("The air's damping", "ζ_a = ρ V Σ(Cd·A φ²) / (4π f GM)", air, units.PERCENT)
    slow = work.step(
        "Slow gusts, RMS", f"b = √(6 K) V, K = {TERRAIN:g}", math.sqrt(6 * TERRAIN) * speed, units.SPEED
    )
    resonant = math.sqrt(math.pi * frequency * davenport_spectrum(frequency, speed) / (4 * (own + air)))
    work.step("Resonance, as a gust RMS", "r = √(π f S_v(f) / (4 (ζ_s + ζ_a)))", resonant, units.SPEED)
    pressure = 2.8 * density * speed * math.hypot(slow, resonant)
    work.step("Equivalent static pressure range", "2.8 ρ V √(b² + r²)", pressure, units.PRESSURE)
    work.results["spectral_gust"] = {"speed_mps": speed, "pressure_pa": pressure}
