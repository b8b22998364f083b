"""From samples at any rate, with jitter and gaps, to the profile's even grid, without aliasing."""

import math

from ..hints import Span, Vector
from . import lowpass, spans
from .kernels import signals

# Faster input is first put on a grid of twice the rate, which is cheap even for a board, and then halved
# by a filter that passes 0.4 times the rate and stops 0.5 times it.
_HALVING_REACH = 36
_SMOOTHING_REACH = 3.3  # in steps of the doubled grid; it stops 1.5 times the rate
_SMOOTHING_ENTRIES = 320
_POLYNOMIAL_REACH = 8
REACH_STEPS = 22  # how far the two together look ahead and back, in steps of the profile's grid

_SAME_RATE = 1.02
_STAMP_ROUNDING_S = 6e-4  # times written to the millisecond are still on the grid
_LONGEST_BRIDGE_STEPS = 2.6  # one lost sample


class Resampler:
    def __init__(self, rate_hz: int) -> None:
        self._rate = rate_hz
        self._halving_taps: Vector = None
        self._smoothing_kernel: Vector = None

    def is_decimating(self, step_s: float) -> bool:
        return step_s * self._rate * _SAME_RATE < 1

    def resample(self, times: Vector, columns: list[Vector], step_s: float, wanted: Span) -> list[Vector]:
        """The columns at the wanted steps of the grid, with NaN in the gaps."""
        if not self.is_decimating(step_s):
            return self._on_grid(times, columns, step_s, wanted, self._rate)
        doubled = (2 * wanted[0] - _HALVING_REACH, 2 * wanted[1] + _HALVING_REACH - 1)
        return [self._halved(each) for each in self._on_grid(times, columns, step_s, doubled, 2 * self._rate)]

    def _on_grid(
        self, times: Vector, columns: list[Vector], step_s: float, wanted: Span, rate: int
    ) -> list[Vector]:
        results = [signals.buffer(wanted[1] - wanted[0]) for _ in columns]
        longest = max(_LONGEST_BRIDGE_STEPS * step_s, 1.5 / self._rate)
        ends = [place + 1 for place in signals.places_above(signals.steps(times), longest)] + [len(times)]
        for start, end in zip([0] + ends, ends):
            if end - start < 2:
                continue
            # A sample stands for half a step on each side of it.
            first = max(wanted[0], math.ceil((times[start] - step_s / 2) * rate))
            last = min(wanted[1], math.floor((times[end - 1] + step_s / 2) * rate) + 1)
            if first < last:
                run = [column[start:end] for column in columns]
                run = self._run(times[start:end], run, step_s, (first, last), rate)
                for result, values in zip(results, run):
                    result[first - wanted[0] : last - wanted[0]] = values
        return results

    def _run(
        self, times: Vector, columns: list[Vector], step_s: float, grid: Span, rate: int
    ) -> list[Vector]:
        if step_s * rate * 1.5 < 1:
            if self._smoothing_kernel is None:
                cutoff = 0.475 * _SMOOTHING_REACH / _SMOOTHING_ENTRIES
                self._smoothing_kernel = lowpass.taps(0, _SMOOTHING_ENTRIES + 1, cutoff, _SMOOTHING_ENTRIES)
            return signals.smoothed(
                times, columns, grid, rate, self._smoothing_kernel, _SMOOTHING_REACH / rate
            )
        start = signals.count_below(times, grid[0] / rate - _STAMP_ROUNDING_S)
        end = start + grid[1] - grid[0]
        if end <= len(times) and signals.is_on_grid(times[start:end], grid[0], rate, _STAMP_ROUNDING_S):
            return [column[start:end] for column in columns]
        return signals.interpolated(times, columns, grid, rate, _POLYNOMIAL_REACH)

    def _halved(self, values: Vector) -> Vector:
        if self._halving_taps is None:
            self._halving_taps = lowpass.taps(
                -_HALVING_REACH, 2 * _HALVING_REACH + 1, 0.225, _HALVING_REACH + 1
            )
        holes = signals.spans_outside(values, math.inf)
        level = spans.mean_over(values, spans.between(holes, 0, len(values))) if holes else 0.0
        for start, end in holes:
            spans.blank(values, start, end, level)
        result = signals.view(signals.convolved(values, self._halving_taps, 2))
        for start, end in holes:
            spans.blank(result, (start - _HALVING_REACH + 1) // 2, (end - _HALVING_REACH + 1) // 2)
        return result
