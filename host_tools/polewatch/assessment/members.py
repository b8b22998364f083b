"""A post or an arm as the hand methods see it: a tapered cantilever with things attached."""

import math
from collections.abc import Iterator

import numpy as np

from polewatch.assessment.calculation import Calculation
from polewatch.site.geometry import Attachment, Member, Structure, Tube
from polewatch.structure.tubes import cross_sections

_POINTS = 801


class Cantilever:
    """Arrays run over `along`, the distance from the fixed end."""

    def __init__(self, structure: Structure, name: Member) -> None:
        self.name = name
        self.tubes = structure.arm if name == "arm" else structure.post
        self.root_name = "arm's root" if name == "arm" else "base"
        self.attachments: list[Attachment] = [
            a for a in structure.attachments if structure.member(a.on) == name
        ]
        self.length = sum(tube.length for tube in self.tubes)
        self.along = np.linspace(0, self.length, _POINTS)
        self.sections = cross_sections(self.tubes, self.along)
        self.diameter = self.sections.diameter
        self.root_modulus = float(self.sections.modulus[0])
        self.mean_diameter = self.integral(self.diameter) / self.length

    def tubes_from_root(self) -> Iterator[tuple[float, Tube]]:
        start = 0.0
        for tube in self.tubes:
            yield start, tube
            start += tube.length

    def tube_at(self, position: float) -> Tube:
        return [tube for start, tube in self.tubes_from_root() if start <= position][-1]

    def diameter_at(self, position: float) -> float:
        return float(cross_sections(self.tubes, position).diameter[0])

    def running_integral(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([[0.0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(self.along))])

    def integral(self, values: np.ndarray, start: float = 0.0, end: float = math.inf) -> float:
        lower, upper = np.interp([start, end], self.along, self.running_integral(values))
        return float(upper - lower)

    def deflection(self, moment: np.ndarray, youngs_modulus: float) -> np.ndarray:
        """From a fixed root."""
        return self.running_integral(self.running_integral(moment / (youngs_modulus * self.sections.inertia)))


def polygon_factor(sides: int) -> float:
    """k in S = k R² t for a thin tube, to the middle of a flat: 3.29 for 12 sides."""
    if not sides:
        return math.pi
    half_side = math.tan(math.pi / sides)
    return sides * half_side * (1 + half_side**2 / 3)


def drag_coefficient(tube: Tube, work: Calculation) -> float:
    if tube.drag_coefficient is not None:
        return tube.drag_coefficient
    value = 1.1 if not tube.sides else 2.0 if tube.sides <= 4 else 1.2
    shape = f"{tube.sides}-sided" if tube.sides else "round"
    work.assume(f"No drag_coefficient is given for the {shape} tube, so {value:g} is taken.")
    return value
