"""What an engineer should be told about a model: how well it fits, and how to place and set the sensor."""

from dataclasses import dataclass

import numpy as np

from polewatch.structure.filters import PASSBAND, Array, rate_for
from polewatch.structure.frame import PLANES, Mode
from polewatch.structure.model import Model

STROUHAL = 0.18
# Steady, smooth wind, which lock-in needs, is rare above this speed.
LOCK_IN_UP_TO_MPS = 20.0
# Below this share of a mode's largest reading, an error in its shape becomes a large error in stress.
NEAR_NODE = 0.15
POOR_FIT = 0.03
_SLOWEST_MODE_HZ = 0.15
_LEAST_SLENDERNESS = 15
_SENSOR_RANGES_G = (2, 4, 8, 16, 32, 64)
# The sensor should not clip in lock-in at this amplitude: a range of twice category E's threshold.
_STRESS_TO_HOLD_MPA = 31.0


@dataclass(frozen=True)
class Advice:
    member: str
    sensor_at_m: float
    range_g: int
    rate_hz: int


def critical_speed(model: Model, mode: Mode) -> float:
    """The wind speed that sheds vortices at the mode's frequency, where the mode moves most."""
    motion = (mode.displacement**2).sum(axis=1) * model.stations.tube_drag_area
    return float(mode.frequency_hz * np.average(model.stations.diameter, weights=motion) / STROUHAL)


def modes_that_matter(model: Model) -> list[Mode]:
    """The first mode in each plane, which gusts drive, and those that an ordinary wind can lock on to."""
    # Vortices push across the wind and across the tube, so they move an arm only up and down.
    planes = ("x",) if model.stations.arm else PLANES
    return [
        mode
        for mode in model.modes
        if mode.order == 0 or (mode.plane in planes and critical_speed(model, mode) <= LOCK_IN_UP_TO_MPS)
    ]


def visibility(mode: Mode) -> Array:
    """At each station, the mode's reading over its largest anywhere."""
    reading = np.linalg.norm(mode.reading(), axis=1)
    return reading / reading.max()


def seen_by_sensors(model: Model, mode: Mode) -> float | None:
    sensors = model.stations.sensors
    return float(visibility(mode)[sensors].max()) if sensors else None


def advise(model: Model) -> Advice:
    stations, modes = model.stations, modes_that_matter(model)
    # The slowest modes carry the gusts, and only a sensor on the outer half sees enough of their tilt.
    member = stations.on_arm if stations.arm else ~stations.on_arm
    allowed = member & (stations.along >= 0.5 * stations.along[member].max())
    best = int((np.min([visibility(mode) for mode in modes], axis=0) * allowed).argmax())
    peak_g = max(
        np.abs(mode.reading()[stations.sensors or [best]]).max()
        * _STRESS_TO_HOLD_MPA
        / max(map(abs, mode.stresses.values()))
        for mode in modes
    )
    return Advice(
        member="arm" if stations.arm else "post",
        sensor_at_m=int(stations.along[best] * 10) / 10,
        range_g=next((g for g in _SENSOR_RANGES_G if g >= peak_g + 1), _SENSOR_RANGES_G[-1]),
        rate_hz=rate_for(max(mode.frequency_hz for mode in modes)),
    )


def warnings_about(model: Model) -> list[str]:
    return [*_about_the_fit(model), *_about_the_method(model), *_about_the_sensors(model)]


def _about_the_fit(model: Model) -> list[str]:
    fit, found = model.fit, []
    if model.site.structure.measured_frequencies.z and not model.stations.arm:
        found.append("A post with no arm has no vertical modes, so the frequencies on z are ignored.")
    for stray in fit.strays:
        found.append(
            f"The model has no mode near the measured {stray.measured_hz:g} Hz on {stray.axis}, so the fit "
            "leaves it out. Check that frequency, and the sizes and masses."
        )
    if not fit.matches:
        found.append(
            "The model is fitted to no measured frequencies and assumes a rigid base, so damage may be "
            "off by a factor of two or more. Measure them with `polewatch pluck`, and add them to the file."
        )
    elif len({match.order for match in fit.matches}) == 1:
        found.append(
            "Only one mode was measured in each direction, which cannot tell a soft base from a heavy "
            "attachment. Add the second mode to [structure.measured_frequencies]."
        )
    if fit.worst_error and fit.worst_error > POOR_FIT:
        found.append(
            f"The fit is poor: the model misses a measured frequency by {fit.worst_error:.1%}. "
            "Check the sizes, masses and frequencies before trusting the damage."
        )
    fitted = fit.parameters
    if (
        not (0.7 < fitted.attached_mass < 1.4 and 0.93 < fitted.stiffness < 1.07)
        or max(fitted.base_flexibility) > 0.6
    ):
        found.append(
            f"The fit is poor: it needs {fitted.attached_mass:.0%} of the attached mass, "
            f"{fitted.stiffness:.0%} of the tubes' stiffness and a base flexibility of "
            f"{max(fitted.base_flexibility):.2f}. Check the sizes and masses, and inspect the pole for "
            "loose anchor bolts or a crack."
        )
    return found


def _about_the_method(model: Model) -> list[str]:
    found = []
    if (slowest := model.modes[0].frequency_hz) < _SLOWEST_MODE_HZ:
        found.append(
            f"The first mode, at {slowest:.2g} Hz, is slower than the {_SLOWEST_MODE_HZ} Hz that the stress "
            "filter was made for, so the damage is uncertain. Check it against a strain gauge."
        )
    longest = model.stations.arm or model.stations.post
    if longest.length < _LEAST_SLENDERNESS * longest.diameters.mean():
        found.append(
            "The structure is too stocky for a beam model, so its modes and damage are uncertain. "
            "Check the units of its sizes, or calibrate it with a strain gauge and give [[modes]]."
        )
    return found


def _about_the_sensors(model: Model) -> list[str]:
    rate, advice, found = model.site.sampling.rate, advise(model), []
    for mode in modes_that_matter(model):
        seen = seen_by_sensors(model, mode)
        if mode.frequency_hz > PASSBAND * rate:
            found.append(
                f"The mode at {mode.frequency_hz:.3g} Hz can lock in near {critical_speed(model, mode):.0f} "
                f"m/s, but is too fast for a rate of {rate:g} Hz, so its damage is not counted in full. "
                f'Set [sampling] rate = "{advice.rate_hz} Hz".'
            )
        if seen is not None and seen < NEAR_NODE:
            found.append(
                f"The sensor is near a node of the mode at {mode.frequency_hz:.3g} Hz, so that mode's stress "
                f"is uncertain. Move it to {advice.sensor_at_m:g} m on the {advice.member}, or add another."
            )
    if any(sensor.range and sensor.range < advice.range_g for sensor in model.site.accelerometers):
        found.append(f"Strong lock-in would pass the sensor's range. Choose ±{advice.range_g} g or more.")
    return list(dict.fromkeys(found))
