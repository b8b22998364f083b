"""A pluck test: from a recording to its modes, strongest first."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from polewatch.identification.decrement import Decay, measure
from polewatch.identification.releases import find_releases
from polewatch.identification.ringing import separate
from polewatch.identification.traces import SHORTEST, Trace
from polewatch_node.analysis.rounding import significant
from polewatch_node.hints import Json

MOST_PLUCKS = 20
_WEAKEST_PLUCK = 0.05  # of the strongest one's amplitude
_WEAKEST_MODE = 1e-4  # of a pluck's energy
_CROSS_TALK = 0.1  # of the energy of the same mode on another axis
_SAME_MODE = 0.02  # of the frequency, from one pluck to the next
_STILL_G = 1e-7


@dataclass
class PluckedMode:
    """One mode on one axis, with its decay in each pluck that showed it, strongest first."""

    axis: str
    decays: dict[int, Decay] = field(default_factory=dict)

    @property
    def strongest(self) -> Decay:
        return next(iter(self.decays.values()))

    @property
    def energy(self) -> float:
        return sum(decay.energy for decay in self.decays.values())

    def describe(self) -> Json:
        decays = list(self.decays.values())
        poles, sds = np.array([d.pole for d in decays]), np.array([d.pole_sd for d in decays])
        # No one pluck is trusted beyond a few per cent, since each has its own amplitudes.
        weights = 1 / (sds**2 + (0.03 * poles.real.mean()) ** 2 + 1e-24)
        weights /= weights.sum()
        pole = complex(weights @ poles)
        spare, own = max(1, len(decays) - 1), float(np.sum((weights * sds) ** 2))
        decay_sd = math.sqrt(max(own, weights @ (poles.real - pole.real) ** 2 / spare))
        omega_sd = math.sqrt(max(own, weights @ (poles.imag - pole.imag) ** 2 / spare))
        free = self.strongest.free
        stages = sorted((stage for decay in decays for stage in decay.by_amplitude), key=lambda s: -s[0])
        return {
            "axis": self.axis,
            **_from_pole(pole, free),
            "frequency_sd_hz": significant(omega_sd / (2 * math.pi), 2),
            "damping_sd": significant(decay_sd / abs(pole), 2) if free else None,
            "log_decrement": significant(-2 * math.pi * pole.real / pole.imag) if free else None,
            "amplitude_g": significant(max(decay.amplitude_g for decay in decays)),
            "by_amplitude": [
                {"amplitude_g": significant(a), **_from_pole(p, True)} for a, p in stages if free
            ],
            "plucks": [
                {
                    "start_s": round(float(decay.ringing.times[0]), 3),
                    "duration_s": round(float(decay.times[-1] - decay.ringing.times[0]), 3),
                    "amplitude_g": significant(decay.amplitude_g),
                    **_from_pole(decay.pole, free),
                }
                for decay in sorted(decays, key=lambda decay: decay.times[0])
            ],
        }


def _from_pole(pole: complex, free: bool) -> Json:
    return {
        "frequency_hz": significant(abs(pole) / (2 * math.pi), 6),
        "damping_ratio": significant(-pole.real / abs(pole)) if free else None,
    }


def find_modes(traces: list[Trace], progress: Callable[[float], None]) -> list[PluckedMode]:
    releases = sorted(
        (each for trace in traces for each in find_releases(trace)), key=lambda each: -each.rms_g
    )
    weakest_g = max(_STILL_G, _WEAKEST_PLUCK * releases[0].rms_g) if releases else 0
    plucks = [release for release in releases[:MOST_PLUCKS] if release.rms_g > weakest_g]
    convinced = False
    free: list[tuple[int, str, Decay]] = []
    driven: list[tuple[int, str, Decay]] = []
    for number, pluck in enumerate(plucks):
        found = _decays(pluck.trace)
        # Where the strongest motion is driven, a weaker one that seems to decay does so by chance.
        if found and found[0][1].free:
            convinced |= pluck.outstanding or _is_sure(found[0][1])
            free += [(number, axis, decay) for axis, decay in found if decay.free]
        elif found and _is_steady(found[0][1]):
            driven.append((number, *found[0]))
        progress((number + 1) / len(plucks))
    # Motion in wind also holds stretches that fall away, but they are rough, and no louder than the rest.
    modes = _gathered(free if convinced else driven)
    # A rough fit that other plucks do not repeat is a rattle, or a hand still on the structure.
    return [
        mode
        for mode in modes
        if len(mode.decays) >= min(2, len(modes[0].decays) - 1) or _is_sure(mode.strongest)
    ]


def why_no_estimate(traces: list[Trace]) -> str:
    if not traces:
        return f"the recording has no stretch of {SHORTEST} samples. Record at least two cycles of the decay."
    columns = [values[np.isfinite(values)] for trace in traces for values in trace.channels.values()]
    if not any(len(values) and np.ptp(values) > _STILL_G for values in columns):
        return "the signal is constant or missing. Check the sensor, and the columns that were read."
    return (
        "no free decay stands out from the noise. Pluck harder, and let the structure ring undisturbed; "
        "for motion in wind, use `polewatch replay`."
    )


def _decays(pluck: Trace) -> list[tuple[str, Decay]]:
    """Every mode of one pluck by axis, strongest first, less the faint copies that other axes pick up."""
    columns = [values[np.isfinite(values)] for values in pluck.channels.values()]
    least_energy = _WEAKEST_MODE * sum(values.var() * len(values) for values in columns if len(values))
    found = []
    for axis, values in pluck.channels.items():
        for ringing in separate(pluck.times, values, pluck.rate_hz, least_energy):
            if decay := measure(ringing, pluck.rate_hz):
                found.append((axis, decay))
    found.sort(key=lambda each: -each[1].energy)
    return [
        (axis, decay)
        for axis, decay in found
        if not any(
            decay.energy < _CROSS_TALK * other.energy
            and abs(decay.pole.imag - other.pole.imag) < 0.003 * other.pole.imag - other.pole.real
            for _, other in found
        )
    ]


def _is_sure(decay: Decay) -> bool:
    return decay.pole_sd < -0.05 * decay.pole.real


def _is_steady(decay: Decay) -> bool:
    """A steady tone has a frequency, though no damping."""
    explains_all = decay.ringing.noise_g < 0.3 * decay.amplitudes.mean()
    return bool(explains_all and decay.amplitudes.std() < 0.05 * decay.amplitudes.mean())


def _gathered(found: list[tuple[int, str, Decay]]) -> list[PluckedMode]:
    modes: list[PluckedMode] = []
    for number, axis, decay in sorted(found, key=lambda each: -each[2].energy):
        distances = [
            abs(decay.pole.imag / mode.strongest.pole.imag - 1)
            if mode.axis == axis and number not in mode.decays
            else math.inf
            for mode in modes
        ]
        if min(distances, default=math.inf) < _SAME_MODE - decay.pole.real / abs(decay.pole):
            modes[int(np.argmin(distances))].decays[number] = decay
        else:
            modes.append(PluckedMode(axis, {number: decay}))
    return sorted(modes, key=lambda mode: -mode.energy)
