"""Taking one channel's free decay apart into its modes, by least squares on damped sinusoids."""

from dataclasses import dataclass

import numpy as np

from polewatch.identification.traces import SHORTEST, evenly
from polewatch_node.hints import Vector

MOST_DAMPING = 0.2
_MOST_POLES = 10
_MOST_STEPS = 15
_SIGNIFICANT = 40  # times the variance of what is left
_FEWEST_CYCLES = 1.2
_CROWDED = 0.12  # of the frequency
_TOP_SHARE = 0.48  # of the rate


@dataclass
class Ringing:
    """One mode's motion: the channel less its other modes. `pole` is -ζω + iω√(1 - ζ²), in rad/s."""

    pole: complex
    times: Vector
    motion: Vector
    noise_g: float  # the RMS of what no mode explains


def separate(times: Vector, values: Vector, rate_hz: float, least_energy: float) -> list[Ringing]:
    """The modes, strongest first, that hold more than `least_energy`, a sum of squares over the samples."""
    known = np.isfinite(values)
    if known.sum() < SHORTEST:
        return []
    start, elapsed, values = times[0], times[known] - times[0], values[known]
    poles = np.zeros(0, complex)
    parts, left = _project(elapsed, values, poles)
    while len(poles) < min(_MOST_POLES, len(values) // 12) and left @ left > least_energy:
        trial = _refine(elapsed, values, np.append(poles, _next_pole(elapsed, left, rate_hz)), rate_hz)
        trial_parts, trial_left = _project(elapsed, values, trial)
        gain = left @ left - trial_left @ trial_left
        if gain < max(least_energy, _SIGNIFICANT * trial_left.var()):
            break
        poles, parts, left = trial, trial_parts, trial_left
    found = []
    for family in _families(poles, (parts.real**2).sum(axis=0), elapsed[-1]):
        motion = parts.real[:, family].sum(axis=1)
        pole = (
            poles[family[0]] if len(family) == 1 else _refine(elapsed, motion, poles[family[:1]], rate_hz)[0]
        )
        if motion @ motion > least_energy and -pole.real < MOST_DAMPING * abs(pole):
            found.append(Ringing(complex(pole), start + elapsed, motion + left, float(left.std())))
    return found


def _basis(elapsed: Vector, poles: Vector) -> tuple[Vector, Vector]:
    waves = np.exp(np.outer(elapsed, poles))
    return waves, np.column_stack([waves.real, -waves.imag, np.ones(len(elapsed)), elapsed / elapsed[-1]])


def _least_squares(columns: Vector, values: Vector) -> Vector:
    """By the normal equations, which are much the quicker for so few columns."""
    products = columns.T @ columns
    sizes = np.sqrt(products.diagonal()) + 1e-150
    return (
        np.linalg.lstsq(products / np.outer(sizes, sizes), values @ columns / sizes, rcond=1e-12)[0] / sizes
    )


def _project(elapsed: Vector, values: Vector, poles: Vector) -> tuple[Vector, Vector]:
    """Each pole's complex wave at its best amplitude, and what they and a straight line leave."""
    waves, basis = _basis(elapsed, poles)
    weights = _least_squares(basis, values)
    count = len(poles)
    return waves * (weights[:count] + 1j * weights[count : 2 * count]), values - basis @ weights


def _next_pole(elapsed: Vector, left: Vector, rate_hz: float) -> complex:
    """The damped sinusoid most like `left`: the tallest peak under any of several exponential windows."""
    even = evenly(elapsed, left, rate_hz)
    size = 4 * 2 ** len(even).bit_length()
    omegas = 2 * np.pi * np.fft.rfftfreq(size, 1 / rate_hz)
    in_band = (omegas * elapsed[-1] > 2 * np.pi * _FEWEST_CYCLES) & (
        omegas < 2 * np.pi * _TOP_SHARE * rate_hz
    )
    best, pole = -1.0, 0j
    for decay in np.array([0.3, 3, 12, 50, 200]) / elapsed[-1]:
        window = np.exp(-decay * np.arange(len(even)) / rate_hz)
        match = np.abs(np.fft.rfft(even * window, size)) ** 2 / (window @ window)
        match *= in_band & (decay < MOST_DAMPING * omegas)
        if match.max() > best:
            best, pole = match.max(), complex(-decay, omegas[match.argmax()])
    return pole


def _refine(elapsed: Vector, values: Vector, poles: Vector, rate_hz: float) -> Vector:
    """Gauss-Newton steps on all the poles together."""
    parts, left = _project(elapsed, values, poles)
    for _ in range(_MOST_STEPS):
        slopes = parts * elapsed[:, None]
        change = _least_squares(np.column_stack([slopes.real, -slopes.imag, _basis(elapsed, poles)[1]]), left)
        step = change[: len(poles)] + 1j * change[len(poles) : 2 * len(poles)]
        for share in (1, 0.3, 0.1, 0.02):
            trial = poles + share * step
            omegas = np.clip(trial.imag, np.pi / elapsed[-1], np.pi * rate_hz)
            trial = np.clip(trial.real, -omegas, 1 / elapsed[-1]) + 1j * omegas
            trial_parts, trial_left = _project(elapsed, values, trial)
            gain = left @ left - trial_left @ trial_left
            if gain > 0:
                break
        else:
            break
        poles, parts, left = trial, trial_parts, trial_left
        if gain < 1e-3 * (left @ left):
            break
    return poles


def _families(poles: Vector, energies: Vector, duration_s: float) -> list[list[int]]:
    """Group each mode's poles: it takes several where damping and frequency change with amplitude."""
    families: list[list[int]] = []
    for index in np.argsort(-energies).tolist():
        for family in families:
            head = family[0]
            apart = abs(poles[index].imag - poles[head].imag)
            widths = max(-poles[index].real - poles[head].real, 1 / duration_s)
            faint = energies[index] < 0.01 * energies[head]
            if apart < (4 if faint else 1.2) * widths + (0.02 * poles[head].imag if faint else 0):
                family.append(index)
                break
        else:
            families.append([index])
    return _without_crowds(families, poles)


def _without_crowds(families: list[list[int]], poles: Vector) -> list[list[int]]:
    """Two modes may lie close, but three or more are one mode that the wind keeps driving."""
    kept: list[list[int]] = []
    while families:
        omega = poles[families[0][0]].imag
        near = [family for family in families if abs(poles[family[0]].imag / omega - 1) < _CROWDED]
        near = near if len(near) > 2 else near[:1]
        kept.append([index for family in near for index in family])
        families = [family for family in families if family not in near]
    return kept
