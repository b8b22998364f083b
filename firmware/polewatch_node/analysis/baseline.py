"""What one channel reads at rest, and the steps in that reading when the mounting shifts.

The stress filter takes any slow change for bending, so a step left in would count as a large cycle.
"""

import math
from array import array

from ..hints import Span, Vector
from . import spans
from .kernels import signals
from .moments import Moments

_MEMORY_S = 1800  # slow enough that following the rest adds no cycles of its own

# The mean of six seconds after a moment less that of six before it, tapered to reject the first mode.
_SIDE_WEIGHTS = [1 / 12, 2 / 12, 3 / 12, 3 / 12, 2 / 12, 1 / 12]
_STEP_TAPS = signals.vector([-weight for weight in _SIDE_WEIGHTS] + [0, 0] + _SIDE_WEIGHTS)
STEP_REACH_S = len(_STEP_TAPS) // 2
_STEP_BLUR_S = 2
_SECONDS_KEPT = 60
_MOST_STEPS_AT_ONCE = 4

_SMALLEST_STEP_G = 0.009  # half a degree
_USUAL_CHANGE_RATIO = 10
_RINGING_RATIO = 0.6  # a real change of load sets the structure ringing, and by more than it leans
_LEAKAGE = 0.1  # of steady motion, into the means


class Baseline:
    def __init__(self, rate_hz: int) -> None:
        self.rest_g = math.nan
        self.recent_g = math.nan  # the mean of the last window
        self.holes: list[Span] = []
        self._withheld: Vector = None
        self.shifts: list[int] = []  # the seconds of the steps found and not yet reported
        self._rate = rate_hz
        # A plain mean of each second would let a tone near a whole number of hertz pass for a slow swing.
        self._mean_taps = signals.vector(
            [(rate_hz - abs(i)) / rate_hz**2 for i in range(1 - rate_hz, rate_hz)]
        )
        self._seconds = array("i")
        self._means = signals.vector()
        self._seen_until = 0

    def fill(self, values: Vector, first_second: int) -> None:
        """Take the steps out of a window, follow its mean, and write that mean over its holes."""
        end = first_second + len(values) // self._rate
        self._gather(values, first_second)
        self._withheld = None
        if self._remove_steps(values, first_second):
            start = len(values) - (STEP_REACH_S + 2) * self._rate
            self._withheld = signals.vector(values[start:])
            spans.blank(values, start, len(values))
        self.holes = signals.spans_outside(values, math.inf)
        self.recent_g = spans.mean_over(values, spans.between(self.holes, 0, len(values)))
        is_known = self.recent_g == self.recent_g
        if self.rest_g != self.rest_g:
            self.rest_g = self.recent_g
        elif is_known:
            self.rest_g += (self.recent_g - self.rest_g) * (end - self._seen_until) / _MEMORY_S
        for first, last in self.holes:
            spans.blank(values, first, last, self.recent_g if is_known else self.rest_g)
        self._seen_until = end
        self._seconds, self._means = self._seconds[-_SECONDS_KEPT:], self._means[-_SECONDS_KEPT:]

    def unfill(self, values: Vector) -> None:
        for first, last in self.holes:
            spans.blank(values, first, last)
        if self._withheld is not None:
            values[len(values) - len(self._withheld) :] = self._withheld

    def _gather(self, values: Vector, first_second: int) -> None:
        """Seconds with no data are left out, so that a step is found across a gap too."""
        second = max(self._seen_until - 1, first_second + 1)
        start = (second - first_second) * self._rate - self._rate // 2
        means = signals.listed(signals.convolved(values[start:], self._mean_taps, self._rate))
        self._seconds.extend(array("i", [second + i for i, mean in enumerate(means) if mean == mean]))
        self._means = signals.joined(self._means, signals.vector([mean for mean in means if mean == mean]))

    def _remove_steps(self, values: Vector, first_second: int) -> bool:
        """Whether a step may be just beginning at the end, where it cannot yet be measured."""
        for _ in range(_MOST_STEPS_AT_ONCE):
            changes = signals.convolved(self._means, _STEP_TAPS)
            if not signals.spans_outside(changes, _SMALLEST_STEP_G):
                return False
            sizes = list(map(abs, signals.listed(changes)))
            limit = max(_SMALLEST_STEP_G, _USUAL_CHANGE_RATIO * sorted(sizes)[len(sizes) // 2])
            for place in sorted(range(len(sizes)), key=lambda i: -sizes[i]):
                if sizes[place] < limit:
                    return False
                before = (self._seconds[place + STEP_REACH_S - 1] + 1 - first_second) * self._rate
                after = (self._seconds[place + STEP_REACH_S] - first_second) * self._rate
                is_peak = sizes[place] == max(sizes[max(0, place - STEP_REACH_S) : place + STEP_REACH_S])
                if is_peak and after > 0 and sizes[place] > self._ringing(values, before, after):
                    break
            else:
                return False
            if place == len(sizes) - 1:
                return True
            self._remove(values, before, after, float(changes[place]), place + STEP_REACH_S)
        return False

    def _ringing(self, values: Vector, before: int, after: int) -> float:
        near, far = _STEP_BLUR_S * self._rate, STEP_REACH_S * self._rate
        earlier = Moments(values[max(0, before - far) : max(0, before - near)]).rms()
        later = Moments(values[after + near : after + far]).rms()
        return max(_RINGING_RATIO * abs(later - earlier), _LEAKAGE * later)

    def _remove(self, values: Vector, before: int, after: int, step: float, place: int) -> None:
        """Lift the past to the new level, and give up the seconds in which the step may lie."""
        self.shifts.append(self._seconds[place])
        self.rest_g += step
        for i in range(after):
            values[i] += step
        spans.blank(values, before - _STEP_BLUR_S * self._rate, after + _STEP_BLUR_S * self._rate)
        first, last = place - _STEP_BLUR_S, place + _STEP_BLUR_S
        self._means = signals.joined(signals.shifted(self._means[:first], step), self._means[last:])
        self._seconds = self._seconds[:first] + self._seconds[last:]
