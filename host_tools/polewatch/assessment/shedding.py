"""What the Vortex report's three methods share."""

import numpy as np

from polewatch.assessment import units
from polewatch.assessment.calculation import Calculation
from polewatch.assessment.dynamics import BendingMode
from polewatch.assessment.members import Cantilever
from polewatch.assessment.pole import REFERENCE_HEIGHT, STROUHAL, Pole

MODES = 3
TOP_SPEED = 50 * units.MPH  # at 10 m: the end of the report's sweep
IN_PHASE = 0.1  # vortices stay in step while the diameter is within this share
TABLE_DAMPINGS = (0.001, 0.002, 0.003, 0.005, 0.007)


def strouhal(pole: Pole) -> float:
    return pole.options.strouhal or (0.11 if pole.shedding.tubes[0].sides == 4 else STROUHAL)


def exciting_speeds(pole: Pole, mode: BendingMode) -> np.ndarray:
    """For each point of the member, the wind at 10 m in which it sheds at the mode's frequency."""
    member = pole.shedding
    heights = np.maximum(pole.height_of(member, member.along), 0.1)
    return (
        mode.frequency
        * member.diameter
        / strouhal(pole)
        * (REFERENCE_HEIGHT / heights) ** pole.options.wind_exponent
    )


def in_phase(member: Cantilever, diameter: float | np.ndarray) -> np.ndarray:
    return np.abs(member.diameter - diameter) <= IN_PHASE * diameter


def critical_positions(pole: Pole, work: Calculation) -> list[tuple[BendingMode, float]]:
    """The modes that the wind can reach, each with the place where it moves most."""
    member, given = pole.shedding, pole.options.critical_height
    if given is not None:
        pole.check_height(given, "critical_height")
    found = [(mode, mode.peak) for mode in pole.modes(work, MODES)]
    if given is not None:
        nearest = min(range(len(found)), key=lambda index: abs(found[index][1] - given))
        found[nearest] = (found[nearest][0], given)
    reached = [
        each
        for each in found
        if np.interp(each[1], member.along, exciting_speeds(pole, each[0])) <= TOP_SPEED
    ]
    if len(reached) < len(found):
        work.assume(f"A mode that needs over {work.show(TOP_SPEED, units.SPEED)} is not excited.")
    return reached


def conclude(pole: Pole, work: Calculation, modes: list[dict[str, float]]) -> None:
    """Lift the worst mode's results to the top, and judge it."""
    work.results["modes"] = modes
    worst = max(modes, key=lambda mode: mode["stress_range_mpa"], default={"stress_range_mpa": 0.0})
    work.results |= worst
    cause = f"Mode {worst['mode']}" if modes else "No mode is excited, so vortex shedding"
    work.judge(cause, worst["stress_range_mpa"] * 1e6, pole.threshold)
