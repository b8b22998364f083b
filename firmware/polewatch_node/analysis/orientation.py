"""Turning a sensor's axes into the structure's, with gravity as the guide."""

import math

from ..hints import Sequence

_GRAVITY_TOLERANCE_G = 0.3  # the offsets of a cheap chip


def is_gravity(reading_g: Sequence[float]) -> bool:
    """False where an axis is unknown, or where the logger has taken gravity out."""
    return len(reading_g) == 3 and abs(math.sqrt(_dot(reading_g, reading_g)) - 1) < _GRAVITY_TOLERANCE_G


def structure_axes(gravity: Sequence[float] | None, heading_deg: float) -> list[list[float]]:
    """The structure's x, y and z, each in the sensor's axes.

    Gravity gives z. The heading belongs to the sensor's x, seen from above. Where that points nearly up or
    down, it belongs to the direction a right angle clockwise of the sensor's y.
    """
    up = _unit(gravity or (0.0, 0.0, 1.0))
    if abs(up[0]) < 0.9:
        left = _unit(_cross(up, (1.0, 0.0, 0.0)))
        ahead = _cross(left, up)
    else:
        ahead = _unit(_cross((0.0, 1.0, 0.0), up))
        left = _cross(up, ahead)
    cosine, sine = math.cos(math.radians(heading_deg)), math.sin(math.radians(heading_deg))
    return [
        [a * cosine - b * sine for a, b in zip(ahead, left)],
        [a * sine + b * cosine for a, b in zip(ahead, left)],
        up,
    ]


def angle_deg(first: Sequence[float], second: Sequence[float]) -> float:
    across = _cross(first, second)
    return math.degrees(math.atan2(math.sqrt(_dot(across, across)), _dot(first, second)))


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Sequence[float], b: Sequence[float]) -> list[float]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def _unit(a: Sequence[float]) -> list[float]:
    length = math.sqrt(_dot(a, a))
    return [part / length for part in a]
