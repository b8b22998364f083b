"""The maximum-likelihood fit of resonances to a band of an averaged spectrum."""

import math

from ...hints import Vector
from . import kernels
from .resonance import TERMS

NARROWEST = 0.004  # of a bin; under this half-width, single precision cannot evaluate the model
_MOST_STEPS = 25
_SETTLED = 0.2  # a smaller gain in log-likelihood moves no term by much of its uncertainty


class Fit:
    """Fisher scoring from the given model. `variances` is None where no fit was found.

    `misfit` and `variances` are those of a single periodogram: `averages` only says when to stop.
    """

    def __init__(self, power: Vector, first: int, model: list[float], averages: float) -> None:
        self.model = model
        self.misfit = math.inf
        self.worst_bin = first
        self.variances: list[float] | None = None
        step = [0.0] * len(model)
        for _ in range(_MOST_STEPS):
            trial = _moved(self.model, step)
            scored = kernels.score(power, first, trial)
            if scored is None or not scored[0] < self.misfit:
                step = [change / 3 for change in step]
                if max(map(abs, step)) < 1e-3:
                    return
                continue
            self.model = trial
            self.misfit, self.worst_bin, equations = scored
            solved = kernels.solve(equations)
            if solved is None or not min(solved[1]) > 0:
                self.variances = None
                return
            step, self.variances, promise = solved
            step = _bounded(trial, step)
            if promise * averages < _SETTLED:
                self.model = _moved(trial, step)
                return


def _moved(model: list[float], step: list[float]) -> list[float]:
    moved = [value + change for value, change in zip(model, step)]
    for at in range(1, len(model), TERMS):
        moved[at] = max(moved[at], math.log(NARROWEST))
    return moved


def _bounded(model: list[float], step: list[float]) -> list[float]:
    """Shorten a step to where the model is still nearly linear."""
    excess = 1.0
    for at in range(0, len(model) - 1, TERMS):
        reach = 0.5 + math.exp(model[at + 1])
        excess = max(excess, abs(step[at]) / reach, abs(step[at + 1]) / 1.5, abs(step[at + 2]) / 1.5)
    return [change / excess for change in step]
