"""Fitting the frame's unknown parameters to the measured frequencies."""

import math
from dataclasses import dataclass

import numpy as np

from polewatch.structure.filters import Array
from polewatch.structure.frame import PLANES, Frame, Parameters

# A measured frequency is trusted to this share, or to the fit's own scatter where that is larger.
_MEASUREMENT_SD = 0.001
# A frequency that the fitted model misses by more than this share belongs to something else.
_STRAY = 0.12
_MAX_STEPS = 25
_WITH_RIGID_JOINT, _WITH_FLEXIBLE_JOINT = 4, 6  # unknowns
_STEP_FOR_SLOPES = 1e-4


@dataclass(frozen=True)
class Match:
    """A measured frequency, and the mode that it was taken for: the `order`th of its plane, from 0."""

    axis: str
    measured_hz: float
    plane: str
    order: int
    model_hz: float

    @property
    def error(self) -> float:
        return self.model_hz / self.measured_hz - 1


@dataclass(frozen=True)
class Fit:
    parameters: Parameters
    matches: list[Match]
    strays: list[Match]  # left out of the fit

    @property
    def worst_error(self) -> float | None:
        return max((abs(match.error) for match in self.matches), default=None)


def fit_frame(frame: Frame, measured: dict[str, list[float]]) -> Fit:
    """The most probable parameters. With nothing measured, the structure as drawn on a rigid base."""
    wanted = [(axis, frequency) for axis in measured for frequency in measured[axis]]
    strays: list[Match] = []
    while wanted:
        parameters = _parameters(_most_probable(frame, wanted))
        matches = _match(frame, parameters, wanted)
        suspects = sorted(matches, key=lambda match: -abs(match.error))[:3]
        if abs(suspects[0].error) <= _STRAY:
            return Fit(parameters, matches, strays)
        # A stray drags the others with it, so blame the one whose absence helps most.
        worst = min(suspects, key=lambda match: _cost_without(frame, wanted, match))
        strays.append(worst)
        wanted.remove((worst.axis, worst.measured_hz))
    return Fit(Parameters(), [], strays)


def _parameters(scores: Array) -> Parameters:
    """The prior: each score counts standard deviations from what is usual.

    Anchor bolts and base plates vary over orders of magnitude, and a little between the two planes. Catalogue
    masses are good to a tenth or so, and the tube's stiffness to a few per cent.
    """
    mass, stiffness, *joints = np.clip(scores, -8, 8).tolist()

    def in_each_plane(usual: float, common: float, difference: float) -> tuple[float, float]:
        return usual * math.exp(common + difference), usual * math.exp(common - difference)

    return Parameters(
        base_flexibility=in_each_plane(0.04, 1.2 * joints[0], 0.2 * joints[1]),
        joint_flexibility=in_each_plane(0.015, joints[2], 0.4 * joints[3]) if joints[2:] else (0.0, 0.0),
        attached_mass=math.exp(0.15 * mass),
        stiffness=math.exp(0.015 * stiffness),
    )


def _match(frame: Frame, parameters: Parameters, wanted: list[tuple[str, float]]) -> list[Match]:
    """Each frequency goes to the nearest mode of its plane, so a list may skip modes."""
    frequencies = {plane: frame.frequencies(parameters, plane) for plane in PLANES}
    matches = []
    for axis, measured in wanted:
        plane = "y" if axis == "y" else "x"
        order = int(np.abs(np.log(frequencies[plane] / measured)).argmin())
        matches.append(Match(axis, measured, plane, order, float(frequencies[plane][order])))
    return matches


def _errors(frame: Frame, scores: Array, wanted: list[tuple[str, float]]) -> Array:
    try:
        return np.log1p([match.error for match in _match(frame, _parameters(scores), wanted)])
    except np.linalg.LinAlgError:
        return np.full(len(wanted), 10.0)  # so soft that it buckles


def _variance(errors: Array) -> float:
    return _MEASUREMENT_SD**2 + float(np.mean(errors**2))


def _cost(errors: Array, scores: Array) -> float:
    """Twice the negative log of the posterior, with the scatter of the errors unknown."""
    return float(len(errors) * np.log(_variance(errors)) + scores @ scores)


def _cost_without(frame: Frame, wanted: list[tuple[str, float]], match: Match) -> float:
    others = [each for each in wanted if each != (match.axis, match.measured_hz)]
    if not others:
        return 0.0
    scores = _most_probable(frame, others)
    return _cost(_errors(frame, scores, others), scores)


def _most_probable(frame: Frame, wanted: list[tuple[str, float]]) -> Array:
    """An arm's joint is taken as rigid unless the frequencies speak for a flexible one."""
    counts = (_WITH_RIGID_JOINT, _WITH_FLEXIBLE_JOINT) if frame.stations.arm else (_WITH_RIGID_JOINT,)
    candidates = [_descend(frame, wanted, count) for count in counts]
    return min(candidates, key=lambda scores: _cost(_errors(frame, scores, wanted), scores) + len(scores))


def _descend(frame: Frame, wanted: list[tuple[str, float]], unknowns: int) -> Array:
    """Gauss-Newton with step halving, from the best of several bases. SciPy is too slow to import."""
    unit = np.eye(unknowns)
    starts = [base * unit[2] for base in (-1, 0, 0.7, 1.4, 2, 2.6)]
    scores = min(starts, key=lambda start: _cost(_errors(frame, start, wanted), start))
    errors = _errors(frame, scores, wanted)
    for _ in range(_MAX_STEPS):
        nudged = [_errors(frame, scores + _STEP_FOR_SLOPES * direction, wanted) for direction in unit]
        slopes = (np.array(nudged) - errors) / _STEP_FOR_SLOPES
        variance = _variance(errors)
        step = -np.linalg.solve(slopes @ slopes.T / variance + unit, slopes @ errors / variance + scores)
        step /= max(1, np.abs(step).max())
        while np.abs(step).max() > 0.005:
            trial = _errors(frame, scores + step, wanted)
            if _cost(trial, scores + step) < _cost(errors, scores):
                scores, errors = scores + step, trial
                break
            step /= 2
        else:
            break
    return scores
