"""The fatigue life of a high-mast tower, from two static pressures and a number of cycles a day."""

import math

from polewatch.assessment import units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.members import drag_coefficient, polygon_factor
from polewatch.assessment.pole import Pole
from polewatch.assessment.units import INCH, MPH, PSF

LIMIT_PRESSURE = 5.8 * PSF
EFFECTIVE_PRESSURE = 1.3 * PSF
CYCLES_WITH_DAMPER = 7000
LOWEST_TOWER = 15.0
_ROUNDING = 1 + 1e-6  # so that a limit, typed in other units, is still on its own side


def cycles_per_day(mean_speed: float) -> int:
    """Table D-2."""
    if mean_speed <= 9 * MPH * _ROUNDING:
        return 9500
    return 15000 if mean_speed <= 11 * MPH * _ROUNDING else 23000


def assess(pole: Pole, work: Calculation) -> None:
    if pole.structure.arm:
        raise pole.site.error(
            "high-mast is for a tower with no arm. Use mast-arm or luminaire", "structure", "arm"
        )
    if pole.structure.height < LOWEST_TOWER:
        work.assume(
            "The pressures were derived for high masts. The luminaire method suits a pole this short."
        )
    stress_per_pressure = _stress_per_pressure(pole, work)

    work.part("Infinite-life check", "D6.1 step 1, Table D-1")
    limit = _stress_range(work, "fls", LIMIT_PRESSURE, *stress_per_pressure)
    threshold = pole.write_threshold(work)
    infinite = threshold is not None and limit < threshold
    work.say("Δf_fls is under the threshold, so the life is infinite." if infinite else "The life is finite.")

    work.part(
        "Finite life, if a risk criterion applies" if infinite else "Finite life", "D6.1 step 2, Table D-2"
    )
    effective = _stress_range(work, "eff", EFFECTIVE_PRESSURE, *stress_per_pressure)
    cycles = work.step(
        "Cycles to failure", f"N = {pole.sloping_line(work, 'Δf_eff')}", pole.cycles_on_line(effective)
    )
    daily = _daily_cycles(pole, work)
    undamped_life = work.step("Life with no damper", "N / (365 n)", cycles / (365 * daily), units.YEARS)
    life, remaining, remaining_damped = _with_history(pole, work, cycles, daily)
    risks = _risk_criteria(pole, work)

    work.results |= {
        "limit_stress_range_mpa": limit / 1e6,
        "effective_stress_range_mpa": effective / 1e6,
        "life_years": math.inf if infinite else life,
        "remaining_life_years": math.inf if infinite else remaining,
        "remaining_life_with_damper_years": math.inf if infinite else remaining_damped,
        "finite_life_without_damper_years": undamped_life,
        "cycles_to_failure": cycles,
        "cycles_per_day": daily,
        "risk_criteria": risks,
    }
    work.judge("The limit pressure", limit, threshold)
    if infinite:
        work.verdict += " The life is infinite."
        if any(risks.values()):
            work.verdict += (
                f" A risk criterion is met, so consider the finite life of {work.show(life, units.YEARS)}."
            )
        return
    work.verdict += f" The life is {work.show(life, units.YEARS)}"
    if remaining < life:
        work.verdict += (
            f", of which {work.show(remaining, units.NUMBER)} remain" if remaining else ", now used up"
        )
    work.verdict += "."
    if remaining_damped > remaining:
        work.verdict += f" A damper fitted now would leave {work.show(remaining_damped, units.YEARS)}."


def _stress_per_pressure(pole: Pole, work: Calculation) -> tuple[float, float]:
    """The base moment for a unit pressure, and the section modulus."""
    pole.site.require("structure.attachments.drag_area")
    work.part("Areas and section", "D6.1 steps 1b and 1c")
    rows: list[tuple[str, float, float | str, float, float]] = []
    for number, (foot, tube) in enumerate(pole.post.tubes_from_root(), start=1):
        lower, upper = tube.base_diameter, tube.tip_diameter
        area, drag = tube.length * (lower + upper) / 2, drag_coefficient(tube, work)
        centre = foot + tube.length * (lower + 2 * upper) / (3 * (lower + upper))
        rows.append((f"Tube {number}", area, drag, area * drag, centre))
    if (centre_given := pole.options.centre_of_pressure) is not None:
        pole.check_height(centre_given, "centre_of_pressure")
        by_geometry = sum(row[3] * row[4] for row in rows) / sum(row[3] for row in rows)
        work.assume(
            f"The pole's centre of pressure is {work.show(centre_given, units.LENGTH)}, as given. "
            f"Its geometry puts it at {work.show(by_geometry, units.LENGTH)}."
        )
        rows = [(*row[:4], centre_given) for row in rows]
    work.results["centre_of_pressure_m"] = sum(row[3] * row[4] for row in rows) / sum(row[3] for row in rows)
    for number, attached in enumerate(pole.structure.attachments, start=1):
        rows.append(
            (
                attached.name or f"Attachment {number}",
                attached.drag_area,
                "in A",
                attached.drag_area,
                attached.at,
            )
        )
    work.table(
        {
            "Part": units.NUMBER,
            "A": units.AREA,
            "Cd": units.NUMBER,
            "Cd·A": units.AREA,
            "Height z": units.LENGTH,
        },
        rows,
    )
    base = pole.structure.post[0]
    radius = work.step(
        "Radius to mid-wall", "R = (D − t) / 2", (base.base_diameter - base.wall) / 2, units.SIZE
    )
    work.step("Wall", "t", base.wall, units.SIZE)
    factor = polygon_factor(base.sides)
    modulus = work.step(
        "Section modulus", f"S = {factor:.2f} R² t", factor * radius**2 * base.wall, units.MODULUS
    )
    importance = work.step("Importance factor", "I_F", pole.options.importance_factor)
    return importance * sum(row[3] * row[4] for row in rows), modulus


def _stress_range(work: Calculation, name: str, pressure: float, lever_area: float, modulus: float) -> float:
    work.step("Pressure range", f"P_{name}", pressure, units.PRESSURE)
    moment = work.step(
        "Moment at the base", f"M = P_{name} I_F Σ(Cd·A z)", pressure * lever_area, units.MOMENT
    )
    return work.step("Stress range", f"Δf_{name} = M / S", moment / modulus, units.STRESS)


def _daily_cycles(pole: Pole, work: Calculation) -> int:
    if (mean_speed := pole.mean_speed) is None:
        work.assume("No [wind] mean_speed is given, so Table D-2's windiest row is taken: over 11 mph.")
    else:
        work.step("Yearly mean wind speed", "V", mean_speed, units.SPEED)
    return int(work.step("Cycles a day", "n", cycles_per_day(math.inf if mean_speed is None else mean_speed)))


def _with_history(pole: Pole, work: Calculation, cycles: float, daily: int) -> tuple[float, float, float]:
    """The whole life, what remains of it, and what would remain with a damper from now on."""
    options = pole.options
    damped = options.damper or options.age_at_damper is not None
    age = options.age if options.age is not None else options.age_at_damper or 0.0
    undamped_years = age if options.age_at_damper is None else options.age_at_damper
    if undamped_years > age:
        raise pole.site.error(
            "the damper cannot be fitted after today. Lower it, or raise age", "assess", "age_at_damper"
        )
    if damped and options.age_at_damper is None and age:
        work.assume("The damper is taken as fitted today. Give age_at_damper if it is older.")

    work.part("Remaining life, and a damper", "D6.2")
    work.step("Years with no damper", "T1", undamped_years, units.YEARS)
    work.step("Years with a damper", "T2", age - undamped_years, units.YEARS)
    work.step("Cycles a day with a damper", "n_d", CYCLES_WITH_DAMPER)
    before = 365 * undamped_years * daily
    used = before + 365 * (age - undamped_years) * CYCLES_WITH_DAMPER
    if not age and pole.site.fatigue.prior_damage:
        used = work.step("Cycles used", "n1 = prior_damage × N", pole.site.fatigue.prior_damage * cycles)
    else:
        work.step("Cycles used", "n1 = 365 (T1 n + T2 n_d)", used)
    left = work.step("Cycles left", "n2 = N − n1", max(cycles - used, 0))
    as_damped = work.step(
        "Remaining with a damper", "n2 / (365 n_d)", left / (365 * CYCLES_WITH_DAMPER), units.YEARS
    )
    if damped and before < cycles:
        return undamped_years + (cycles - before) / (365 * CYCLES_WITH_DAMPER), as_damped, as_damped
    remaining = work.step("Remaining with no damper", "n2 / (365 n)", left / (365 * daily), units.YEARS)
    return cycles / (365 * daily), remaining, as_damped


def _risk_criteria(pole: Pole, work: Calculation) -> dict[str, bool | None]:
    options = pole.options
    plate, rods = options.baseplate_thickness, options.anchor_rods
    criteria = {
        "socket_connection": ("Fillet-welded socket connection", options.socket_connection),
        "thin_baseplate": (
            "Baseplate under 3 in (76 mm)",
            None if plate is None else plate * _ROUNDING < 3 * INCH,
        ),
        "loose_nuts": ("A history of loose anchor nuts", options.loose_nuts),
        "few_anchor_rods": ("Fewer than 6 anchor rods", None if rods is None else rods < 6),
        # Drawings round 5/16 in to 0.313 in.
        "thin_wall": ("Wall of 5/16 in (7.9 mm) or less", pole.structure.post[0].wall <= 0.3131 * INCH),
        "corrosion": ("Excessive corrosion of the wall", options.corrosion),
    }
    work.part("Risk criteria: any one points to a finite life", "D6.1")
    words = {True: "yes", False: "no", None: "not given"}
    work.table(
        {"Criterion": units.NUMBER, "Met": units.NUMBER},
        [(text, words[met]) for text, met in criteria.values()],
    )
    return {key: met for key, (_, met) in criteria.items()}
