"""The maximum-likelihood fit of resonances to a band of an averaged spectrum."""

import math

from ...hints import Vector
from . import kernels
from .resonance import TERMS, expected, prepare

NARROWEST = 0.004  # of a bin; under this half-width, single precision cannot evaluate the model
_MOST_STEPS = 25
_SETTLED = 1.0  # in log-likelihood; the last step is still taken, and what it leaves is far smaller


class Fit:
    """Fisher scoring from the given model. `variances` is None where no fit was found.

    `misfit` and `variances` are those of a single periodogram: `averages` only says when to stop.
    """

    def __init__(self, power: Vector, first: int, model: list[float], averages: float) -> None:
        self.model = model
        self.misfit = math.inf
        self.ratios: Vector = None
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
            self.misfit, self.ratios, equations = scored
            solved = kernels.solve(equations)
            if solved is None or not min(solved[1]) > 0:
                self.variances = None
                return
            step, self.variances, promise = solved
            step = _bounded(trial, step)
            if promise * averages < _SETTLED:
                self.model = _moved(trial, step)
                return


def split_starts(fit: Fit, power: Vector, first: int, averages: float) -> list[list[float]]:
    """Models with one more resonance, to try where a peak does not have the shape of one."""
    for at in range(0, len(fit.model) - 1, TERMS):
        centre, log_width, log_height = fit.model[at : at + 3]
        width = math.exp(log_width)
        reach = 6 + 4 * width
        core = range(
            max(0, round(centre - reach) - first), min(len(power), round(centre + reach) + 1 - first)
        )
        misfit = sum(fit.ratios[k] - 1 - math.log(fit.ratios[k]) for k in core) * averages
        if len(core) < 2 * TERMS or misfit < len(core) / 2 + 2 * len(core) ** 0.5:
            continue
        worst = max(core, key=lambda k: fit.ratios[k])
        shoulder = min(math.log(power[worst] * (0.5 + width)), log_height) - 0.5
        apart = 0.5 + 0.7 * width
        others = fit.model[:at] + fit.model[at + TERMS : -1] + [max(0.0, fit.model[-1])]
        narrower = log_width - 0.3
        return [
            [centre - apart, narrower, log_height - 0.7, 0.0, centre + apart, narrower, log_height - 0.7, 0.0]
            + others,
            [centre, narrower, log_height, 0.0, float(first + worst), narrower, shoulder, 0.0] + others,
        ]
    return []


def balanced_centre(power: Vector, first: int, model: list[float]) -> float:
    """The centre of a model's one resonance, moved to where the spectrum around it balances.

    In a peak under a bin wide the bins rise and fall together, and the likelihood, which takes them as
    independent, weighs them wrongly. The centroid is the efficient estimate there.
    """
    centre, width = model[0], math.exp(model[1])
    if width > 0.3:
        return centre
    prepared, excess, slope = prepare(model), 0.0, 0.0
    reach = 3 + int(8 * width)
    for k in range(max(first, round(centre) - reach), min(first + len(power), round(centre) + reach + 1)):
        mean, slopes = expected(k, prepared, model[-1])
        excess += (k - centre) * (float(power[k - first]) - mean)
        slope += (k - centre) * slopes[0]
    return centre + excess / slope if abs(excess) < 0.3 * slope else centre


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
