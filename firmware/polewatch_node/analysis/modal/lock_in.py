"""Vortex lock-in, told from buffeting by the motion alone.

Buffeting of a lightly damped mode is narrow-band too, and can hold its amplitude for minutes. But the gusts
that feed it show in the skirts of its peak, and they make its amplitude wander by a known amount. Lock-in is
a line that does not die away, and is either far too tall for its skirts or far too steady for them.
"""

import math

from ...hints import Json
from ..rounding import significant

_SMALLEST_G = 0.005
_LEAST_DAMPING = 1e-3  # the least that poles have
_PURE = 3e-4  # the damping ratio that buffeting would need, to give so tall a peak over its skirts
_SIGMAS = 4
_SIGMAS_WHILE_RISING = 5  # a chance run of gusts is likeliest to pass for lock-in near its top
_STEADY_S = 66
_STEADY_CYCLES = 60  # a fast mode shows sooner that it is not dying away
_SHORTEST_S = 44
_WOBBLE = 0.04  # of the amplitude from one segment to the next, in lock-in
_EVIDENCE = 14  # the log of the odds against buffeting
_REMEMBERED = 12


class Line:
    """The strongest line of one segment. `centre` and `width` are in bins, `start` in whole seconds."""

    def __init__(self, row: int, centre: float, width: float, amplitude_g: float, start: int) -> None:
        self.row, self.centre, self.width, self.amplitude_g, self.start = (
            row,
            centre,
            width,
            amplitude_g,
            start,
        )


class LockInDetector:
    def __init__(self, channels: list[str], bin_hz: float) -> None:
        self._channels, self._bin_hz = channels, bin_hz
        self._hop_s = 0.5 / bin_hz
        self._run: list[Line] = []
        self._evidence = 0.0
        self._event: Json | None = None
        self._grown: list[Json] = []

    def add(self, line: Line | None) -> None:
        if line is None or line.amplitude_g < _SMALLEST_G or line.width > 0.2 + 1e-3 * line.centre:
            self._end()
            return
        if self._run and abs(line.centre - self._run[-1].centre) > 1 + 0.01 * line.centre:
            self._end()
        if self._event and line.amplitude_g < self._event["amplitude_g"] / 2:
            self._end()
        self._run = self._run[1 - _REMEMBERED :] + [line]
        if self._event is None and (self._too_steady() or self._too_pure()):
            start = line.start
            for earlier in reversed(self._run):
                if earlier.amplitude_g < line.amplitude_g / 2:
                    break
                start = earlier.start
            self._event = {"kind": "lock-in", "start": start, "amplitude_g": 0.0}
        if self._event:
            self._grow(self._event, line)

    @property
    def locked_in(self) -> bool:
        return self._event is not None

    def take_events(self) -> list[Json]:
        """The events that began or grew since the last call."""
        grown, self._grown = self._grown, []
        return [dict(event) for event in grown]

    def _end(self) -> None:
        self._run, self._evidence, self._event = [], 0.0, None

    def _too_pure(self) -> bool:
        latest = self._run[-1]
        span_s = max(_SHORTEST_S, min(_STEADY_S, _STEADY_CYCLES / (latest.centre * self._bin_hz)))
        count = math.ceil(span_s / self._hop_s) + 1
        if len(self._run) < count:
            return False
        amplitudes = [line.amplitude_g for line in self._run[-count:]]
        if latest.amplitude_g < 0.97 * max(amplitudes) or min(amplitudes) < 0.75 * latest.amplitude_g:
            return False
        sigmas = _SIGMAS if min(amplitudes) > 0.87 * latest.amplitude_g else _SIGMAS_WHILE_RISING
        # Left alone, the log of the amplitude would have fallen by `lost`. Gusts add a random walk.
        lost, variance = 0.0, math.pi * latest.width / 2
        for steps, line in enumerate(reversed(self._run[:-1])):
            lost += math.pi * _LEAST_DAMPING * line.centre
            variance += math.pi * line.width
            gained = math.log(latest.amplitude_g / line.amplitude_g)
            pure = variance < math.pi * _PURE * line.centre * (steps + 1.5)
            if steps + 2 >= count and pure and lost + gained > sigmas * variance**0.5:
                return True
        return False

    def _too_steady(self) -> bool:
        """Weigh the latest change of amplitude: lock-in's wobble, or the walk that the skirts predict?"""
        if len(self._run) < 2:
            return False
        before, latest = self._run[-2:]
        width = min(before.width, latest.width)
        walk = max(_WOBBLE, (1.2 * width / (1 + 20 * width)) ** 0.5)
        change = math.log(latest.amplitude_g / before.amplitude_g) ** 2 / 2
        self._evidence = max(
            0.0, self._evidence + math.log(walk / _WOBBLE) + change / walk**2 - change / _WOBBLE**2
        )
        return (
            self._evidence > _EVIDENCE
            and latest.amplitude_g > 0.9 * self._run[-min(8, len(self._run))].amplitude_g
        )

    def _grow(self, event: Json, line: Line) -> None:
        event["duration_s"] = line.start + round(self._hop_s) - event["start"]
        if line.amplitude_g > event["amplitude_g"]:
            event["axis"] = self._channels[line.row]
            event["frequency_hz"] = significant(line.centre * self._bin_hz, 5)
            event["amplitude_g"] = significant(line.amplitude_g)
        if not self._grown or self._grown[-1] is not event:
            self._grown.append(event)
