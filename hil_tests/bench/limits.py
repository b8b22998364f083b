"""What a motion asks of a shaker, checked before any output."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from . import CannotPlay
from .motions import GRAVITY, RATE_HZ, Array, Motion
from .settings import Shaker

_AT_REST = 0.02  # of the peak, over the first and last 50 ms


def check_motion(motion: Motion, shaker: Shaker) -> None:
    samples = motion.samples_g
    if len(samples) < RATE_HZ or not np.isfinite(samples).all() or not samples.any():
        raise CannotPlay(f"{motion.name} must be at least 1 s of finite numbers, not all zero")
    peak_g, edge = np.abs(samples).max(), RATE_HZ // 20
    if max(np.abs(samples[:edge]).max(), np.abs(samples[-edge:]).max()) > _AT_REST * peak_g:
        raise CannotPlay(f"{motion.name} does not ramp up from rest and down again")
    velocity = cumulative_trapezoid(samples * GRAVITY, dx=1 / RATE_HZ, initial=0)
    position = cumulative_trapezoid(velocity, dx=1 / RATE_HZ, initial=0)
    # The table starts from the centre, so its larger excursion counts twice.
    _require(motion.name, "stroke", 2e3 * np.abs(position).max(), 1e3 * shaker.stroke, "mm")
    _require(motion.name, "velocity", np.abs(velocity).max(), shaker.velocity, "m/s")
    _require(motion.name, "acceleration", peak_g, shaker.acceleration, "g")


def check_drive(name: str, volts: Array, shaker: Shaker) -> None:
    _require(name, "drive", np.abs(volts).max(), shaker.voltage, "V")


def _require(name: str, what: str, needed: float, allowed: float, unit: str) -> None:
    if not needed <= allowed:
        raise CannotPlay(f"{name} needs {needed:.3g} {unit} of {what}, and the rig allows {allowed:g} {unit}")
