"""A light pole under vortex shedding, gusts and galloping, each as a static pressure range."""

from itertools import pairwise
from typing import Any

from polewatch.assessment import gusts, units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.dynamics import BendingMode
from polewatch.assessment.members import Cantilever, drag_coefficient
from polewatch.assessment.pole import STROUHAL, Pole

DAMPING = 0.005
SHEDDING_SPEEDS = (5.0, 15.0)
_NEAR = 0.15  # a modelled frequency can be off by this share


def assess(pole: Pole, work: Calculation) -> None:
    pole.site.require("structure.post", "structure.detail", "structure.attachments.drag_area")
    modes = _vortex_shedding(pole, work)
    stresses = {
        f"Vortex shedding in mode {mode['mode']}": mode["stress_range_mpa"] * 1e6
        for mode in modes
        if mode["excited"]
    }
    stresses["The natural gust"] = gusts.natural_gust(pole, work)
    gusts.spectral_response(pole, work, DAMPING)
    if pole.structure.arm:
        stresses["The truck gust"] = gusts.truck_gust(pole, work)
        stresses["Galloping"] = gusts.galloping(pole, work)
    else:
        work.part("Truck gusts and galloping", "abstract")
        work.say("Both act vertically on an arm. This pole has none, so neither bends it.")

    work.part("Check", "Appendix A, 4.1.2")
    work.table({"Load": units.NUMBER, "Stress range": units.STRESS}, stresses.items())
    cause = max(stresses, key=stresses.__getitem__)
    work.results |= {"modes": modes, "governing_load": cause}
    work.judge(cause, stresses[cause], pole.write_threshold(work))
    for mode in modes:
        if mode["marginal"] and mode["stress_range_mpa"] * 1e6 > stresses[cause]:
            work.verdict += (
                f" Mode {mode['mode']} is only just outside the shedding speeds, and would give "
                f"{work.show(mode['stress_range_mpa'] * 1e6, units.STRESS)}: measure its frequency."
            )


def _vortex_pressure(speed: float, drag: float, damping: float) -> float:
    """Equation 4-3, before the importance factor."""
    return 0.613 * speed**2 * drag / (2 * damping)


def _lobes(pole: Pole, mode: BendingMode) -> list[tuple[float, float]]:
    given = pole.options.still_points.get(mode.number)
    if given is None:
        return mode.lobes
    for point in given:
        pole.check_height(point, "still_points")
    return list(pairwise([0.0, *sorted(given), pole.shedding.length]))


def _lobe_forces(
    member: Cantilever, lobes: list[tuple[float, float]], pressure: float
) -> list[tuple[float, ...]]:
    """For each lobe of a mode: its length and area, the force, which follows the motion, and its lever."""
    areas = [member.integral(member.diameter, start, end) for start, end in lobes]
    return [
        (end - start, area, (-1) ** index * pressure * area, (start + end) / 2)
        for index, ((start, end), area) in enumerate(zip(lobes, areas, strict=True))
    ]


def _vortex_shedding(pole: Pole, work: Calculation) -> list[dict[str, Any]]:
    member = pole.shedding
    lowest, highest = SHEDDING_SPEEDS
    work.part(f"Critical wind speeds of the {member.name}", "4.2.2, equation 4-2")
    diameter = work.step("Average diameter", "D", member.mean_diameter, units.SIZE)
    strouhal = work.step("Strouhal number", "St", pole.options.strouhal or STROUHAL)
    drag = work.step("Drag coefficient", "Cd", max(drag_coefficient(tube, work) for tube in member.tubes))
    importance = work.step("Importance factor", "I_F", pole.options.importance_factor)
    work.step(f"Section modulus at the {member.root_name}", "S = I / c", member.root_modulus, units.MODULUS)
    modes = pole.modes(work, 4)
    speeds = [mode.frequency * diameter / strouhal for mode in modes]
    # The report judges speeds that it has rounded to 0.1 m/s.
    excited = [lowest <= round(speed, 1) <= highest for speed in speeds]
    span = f"{work.show(lowest, units.SPEED)} to {work.show(highest, units.SPEED)}"
    work.table(
        {
            "Mode": units.NUMBER,
            "f": units.HERTZ,
            "From": units.NUMBER,
            "V = f D / St": units.SPEED,
            span: units.NUMBER,
        },
        [
            (mode.number, mode.frequency, mode.origin, speed, "yes" if within else "no")
            for mode, speed, within in zip(modes, speeds, excited, strict=True)
        ],
    )
    results = []
    for mode, speed, within in zip(modes, speeds, excited, strict=True):
        marginal = not within and lowest * (1 - _NEAR) <= speed <= highest * (1 + _NEAR)
        result = {"mode": mode.number, "frequency_hz": mode.frequency, "critical_speed_mps": speed}
        results.append(result | {"excited": within, "marginal": marginal})
        if not (within or marginal):
            continue
        title = f"Vortex shedding in mode {mode.number}" + (", just outside the speeds" if marginal else "")
        work.part(title, "equation 4-3; Appendix A, 2.1 and 3.1")
        damping = work.step("Damping", "ζ", pole.damping(work, mode, DAMPING), units.PERCENT)
        formula = "P = 0.613 V² Cd I_F / (2 ζ), in Pa and m/s"
        pressure = work.step(
            "Pressure range", formula, importance * _vortex_pressure(speed, drag, damping), units.PRESSURE
        )
        forces = _lobe_forces(member, _lobes(pole, mode), pressure)
        work.table(
            {
                "Lobe length": units.LENGTH,
                "Area": units.AREA,
                "Force F": units.FORCE,
                "Lever z": units.LENGTH,
            },
            forces,
        )
        moment = work.step("Moment", "M = |Σ F z|", abs(sum(row[2] * row[3] for row in forces)), units.MOMENT)
        stress = work.step("Stress range", "M / S", moment / member.root_modulus, units.STRESS)
        results[-1] |= {"pressure_pa": pressure, "moment_nm": moment, "stress_range_mpa": stress / 1e6}
    return results
