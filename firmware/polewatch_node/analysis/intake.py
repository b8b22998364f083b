"""The front of the analysis: raw samples in, checked motion on the profile's grid out."""

import math

from ..hints import Span, Vector
from ..profile import Profile
from . import spans
from .kernels import signals
from .moments import Moments
from .resampling import REACH_STEPS, Resampler
from .samples import Samples
from .screening import FROZEN_S, Screen

_LONGEST_STEP_S = 1.0
_LOST_SAMPLE_STEPS = 1.9
_LEAST_ABOVE_BAND_G = 0.02


class Intake:
    """Works through the samples a frame at a time, looking `context_s` seconds ahead of it."""

    def __init__(self, profile: Profile) -> None:
        self.samples = Samples()
        self.context_s = math.ceil(FROZEN_S + REACH_STEPS / profile.rate_hz)
        self._behind_s = math.ceil(REACH_STEPS / profile.rate_hz)
        self.second = 0
        self.step_s = 1 / profile.rate_hz
        self._rate = profile.rate_hz
        self._resampler = Resampler(profile.rate_hz)
        self._screens = {name: Screen(profile.ranges_g[i // 3]) for i, name in enumerate(profile.channels)}
        self._flags: dict[int, set[str]] = {}
        self._energies: dict[int, list[float]] = {}

    def take(self, until: int, source_end_s: float = math.inf) -> dict[str, Vector]:
        """The motion from where the last frame ended up to a second, with NaN where it is unusable.

        `source_end_s` is where a recording ends, in seconds from `self.second`.
        """
        samples, times, columns = self.samples, self.samples.times(), self.samples.columns()
        names = list(columns)
        start, end = self.second - samples.origin, until - samples.origin
        self._check_times(times, start, min(end, start + source_end_s))

        spoiled = []
        for name in names:
            for fault in self._screens[name].check(samples.origin, times, columns[name], self.step_s):
                self._flag(fault.flag, fault.start, fault.end)
                if fault.spoils:
                    spoiled.append((name, self._places(fault.start - start, fault.end - start)))
        wanted = (start * self._rate, end * self._rate)
        motion = dict(
            zip(
                names, self._resampler.resample(times, [columns[name] for name in names], self.step_s, wanted)
            )
        )
        if self._resampler.is_decimating(self.step_s):
            self._weigh_energy(motion, start, end)
        for name, places in spoiled:
            spans.blank(motion[name], places[0], places[1])

        self.second = until
        samples.drop_before(until - self._behind_s)
        return motion

    def flags_of(self, minute: int) -> set[str]:
        """What was wrong in a minute, which is then forgotten."""
        flags = self._flags.pop(minute, set())
        above, within, seconds = self._energies.pop(minute, (0.0, 0.0, 0.0))
        if above > within and above > seconds * _LEAST_ABOVE_BAND_G**2:
            flags.add("above-band")
        return flags

    def _places(self, start_s: float, end_s: float) -> Span:
        spread = REACH_STEPS if self._resampler.is_decimating(self.step_s) else 0
        return math.floor(start_s * self._rate) - spread // 2, math.ceil(end_s * self._rate) + spread // 2 + 1

    def _flag(self, flag: str, start_s: float, end_s: float) -> None:
        origin = self.samples.origin
        first, last = max(0, origin + math.floor(start_s)), origin + math.floor(end_s)
        for minute in range(first // 60, last // 60 + 1):
            self._flags.setdefault(minute, set()).add(flag)

    def _check_times(self, times: Vector, start: int, end: float) -> None:
        """Measure the usual step, and flag the gaps."""
        steps = signals.steps(times)
        usual = signals.median(steps)
        step = self.step_s = min(_LONGEST_STEP_S, usual) or self.step_s
        longest = max(_LOST_SAMPLE_STEPS * step, 1.5 / self._rate)
        gaps = [(times[i] + step, times[i + 1]) for i in signals.places_above(steps, longest)]
        if not len(times):
            gaps.append((start, end))
        else:
            if times[0] > start + _LONGEST_STEP_S:
                gaps.append((start, times[0]))
            if times[-1] < end - longest - 1 / self._rate:
                gaps.append((times[-1] + step, end))
        for first, last in gaps:
            if first < end and last > start and start < end:
                self._flag("gap", max(first + step / 2, start), min(last, end) - step / 2)

    def _weigh_energy(self, motion: dict[str, Vector], start: int, end: int) -> None:
        """Compare what the filter kept with what it took out, in the minute that holds most of the frame."""
        times, columns = self.samples.times(), self.samples.columns()
        first, last = signals.count_below(times, start), signals.count_below(times, end)
        seconds = (last - first) * self.step_s
        energies = self._energies.setdefault(
            (self.samples.origin + start + int(seconds / 2)) // 60, [0.0] * 3
        )
        for name, values in motion.items():
            kept = Moments(values).rms() ** 2
            energies[0] += (Moments(columns[name][first:last]).rms() ** 2 - kept) * seconds
            energies[1] += kept * seconds
        energies[2] += seconds
