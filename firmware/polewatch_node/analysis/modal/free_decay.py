"""The log decrement of the ringing that follows a pluck or a knock."""

import cmath
import math

from ...hints import Json, Vector
from ..rounding import significant
from . import kernels
from .lock_in import Line

_JUMP = 4  # an onset multiplies the amplitude by this within two segments
_SMALLEST_G = 0.001
_CYCLES_A_BLOCK = 4
_FOLLOWED_TO = 0.15  # of the largest amplitude
_ONSET_BLOCKS = 1  # the block after the largest may still hold the blow
_FEWEST_STEPS = 5
_MOST_STEPS = 100
_LEAST_FALL = 0.3  # in the log of the amplitude
_MOST_SCATTER = 0.08  # of the decrement; buffeting scatters by ten times as much


class DecayWatcher:
    """After a sudden rise of the strongest line, follows its amplitude and phase in short blocks."""

    def __init__(self, channels: list[str], rate_hz: int, length: int) -> None:
        self._channels, self._rate_hz, self._length = channels, rate_hz, length
        self._earlier = (0.0, 0.0)
        self._line: Line | None = None
        self._block = 0
        self._reported_until = -math.inf
        self._events: list[Json] = []
        self._restart(0j, 0)

    def add(self, line: Line | None, samples: Vector, start: int) -> None:
        """Take a segment's strongest line, its samples by row, and the second at which it starts."""
        amplitude = line.amplitude_g if line else 0.0
        onset = amplitude > max(_SMALLEST_G, _JUMP * min(self._earlier), self._earlier[1])
        self._earlier = (self._earlier[1], amplitude)
        if line and onset:
            self._line, self._block = line, 16
            while self._block * min(line.centre / _CYCLES_A_BLOCK, _CYCLES_A_BLOCK**3) < self._length:
                self._block *= 2
            self._block = min(self._block, self._length // 2)
            self._restart(0j, start)
        if self._line is None:
            return
        hop, step = self._block // 2, 2 * math.pi * self._line.centre / self._length
        at = 0 if onset else self._length // 2 - hop
        for phasor in kernels.phasors(samples[self._line.row], at, self._block, step):
            at += hop
            if abs(phasor) >= self._largest:
                self._restart(phasor, start + at // self._rate_hz)
            elif not self._ended:
                self._follow(phasor, step * hop)
        if self._ended:
            self.finish()

    def finish(self) -> None:
        """Report the decay being followed, if it was one."""
        line, self._line = self._line, None
        count = self._steps - _ONSET_BLOCKS
        if line is None or count < _FEWEST_STEPS or self._start < self._reported_until:
            return
        mean = self._sum / count
        scatter = (max(0.0, self._squares / count - abs(mean) ** 2) / (count - 1)) ** 0.5
        if -self._sum.real < _LEAST_FALL or scatter > -mean.real * _MOST_SCATTER:
            return
        hop_s = self._block / 2 / self._rate_hz
        turn = abs(complex(mean.real, mean.imag + math.pi * line.centre * self._block / self._length))
        duration_s = math.ceil(self._steps * hop_s)
        self._reported_until = self._start + duration_s
        self._events.append(
            {
                "kind": "free-decay",
                "start": self._start,
                "duration_s": duration_s,
                "axis": self._channels[line.row],
                "frequency_hz": significant(turn / hop_s / (2 * math.pi), 5),
                "damping_ratio": significant(-mean.real / turn, 3),
                "damping_sd": significant(max(scatter, -mean.real / 100) / turn, 2),
                "amplitude_g": significant(self._largest),
            }
        )

    def abandon(self) -> None:
        self._line = None

    def take_events(self) -> list[Json]:
        events, self._events = self._events, []
        return events

    def _restart(self, phasor: complex, start: int) -> None:
        self._latest, self._largest, self._start = phasor, abs(phasor), start
        self._steps, self._sum, self._squares = 0, 0j, 0.0
        self._ended = False

    def _follow(self, phasor: complex, turn: float) -> None:
        """Add one step: the real part of its log is the decrement, and the rest corrects the frequency."""
        if not 0.1 * abs(self._latest) < abs(phasor) < 1.05 * abs(self._latest):
            self._ended = True
            return
        change = cmath.log(phasor / self._latest * cmath.rect(1, -turn))
        self._latest = phasor
        self._steps += 1
        if self._steps > _ONSET_BLOCKS:
            self._sum += change
            self._squares += abs(change) ** 2
        faded = abs(phasor) < _FOLLOWED_TO * self._largest and self._steps >= _FEWEST_STEPS + _ONSET_BLOCKS
        self._ended = faded or self._steps >= _MOST_STEPS
