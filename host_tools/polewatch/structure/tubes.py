"""The cross-sections of round and many-sided tubes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from polewatch.site.geometry import Tube
from polewatch.structure.filters import Array

# For the generic gust load only, where the site file gives none: the filters barely depend on it.
DEFAULT_DRAG_COEFFICIENT = 1.0


@dataclass(frozen=True)
class CrossSections:
    """Properties at several positions along a member, in SI."""

    diameter: Array
    area: Array
    inertia: Array
    modulus: Array  # to the furthest fibre, which on a many-sided tube is a corner
    drag_coefficient: Array


def cross_sections(tubes: list[Tube], positions: ArrayLike) -> CrossSections:
    """At distances from the member's fixed end. A position on a joint belongs to the tube beyond it."""
    along = np.atleast_1d(np.asarray(positions, dtype=float))
    starts = np.cumsum([0.0, *(tube.length for tube in tubes[:-1])])
    which = np.searchsorted(starts, along, side="right") - 1
    length, base, tip, wall, drag, area_factor, inertia_factor, corner = np.array(
        [
            (
                tube.length,
                tube.base_diameter,
                tube.tip_diameter,
                tube.wall,
                tube.drag_coefficient or DEFAULT_DRAG_COEFFICIENT,
                *_shape_factors(tube.sides),
            )
            for tube in tubes
        ]
    )[which].T
    outer = (base + (tip - base) * (along - starts[which]) / length) / 2
    inner = outer - wall
    inertia = inertia_factor * (outer**4 - inner**4)
    return CrossSections(
        2 * outer, area_factor * (outer**2 - inner**2), inertia, inertia / (outer * corner), drag
    )


def _shape_factors(sides: int) -> tuple[float, float, float]:
    """The area, second moment and corner radius of a solid section that is 2 across the flats."""
    if not sides:
        return math.pi, math.pi / 4, 1.0
    half_side = math.tan(math.pi / sides)
    return sides * half_side, sides * half_side * (3 + half_side**2) / 12, math.hypot(1, half_side)
