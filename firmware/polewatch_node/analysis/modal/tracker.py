"""The modal part of each summary: dominant frequencies, events, and the modes of each window."""

import math

from ...hints import Any, Json, Vector
from ..rounding import significant
from . import kernels
from .free_decay import DecayWatcher
from .lock_in import Line, LockInDetector
from .modes import SPECTRUM_SHARE, TOP_SHARE, Spectrum
from .peaks import LOWEST_BIN, Peak
from .review import reviewed

_MOST_MISSING = 4  # samples of a segment; so few only raise the background a little
_FIT_REACH = 64
_EVENTS_KEPT = 5  # of a window
_LOYALTY = 1.5  # in power; a line keeps its place as the strongest until another exceeds it by this
_ABOVE_NOISE = 16  # times the mean bin, which white noise reaches in one segment of 20,000


def segment_length(rate_hz: int) -> int:
    """A power of two: 45 s at 23 Hz. Faster rates, for stiffer poles, get 20 s or more, to save memory."""
    length = 128
    while length < 20 * rate_hz or length < min(1024, 30 * rate_hz):
        length *= 2
    return length


class ModalTracker:
    """Cuts the motion into half-overlapping segments, which run on across minutes and windows."""

    def __init__(self, profile: Any) -> None:
        self._channels: list[str] = profile.channels
        self._rate_hz: int = profile.rate_hz
        self._window_s: int = profile.modal_window_s
        self._length = segment_length(self._rate_hz)
        self._bin_hz = self._rate_hz / self._length
        self._bins = int(self._length * SPECTRUM_SHARE)
        self._segments = kernels.Segments(len(self._channels), self._length, self._bins)
        self._filled = 0
        self._segments_seen = 0
        self._line_centre = 0.0
        self._first_second: int | None = None
        self._lock_in = LockInDetector(self._channels, self._bin_hz)
        self._decay = DecayWatcher(self._channels, self._rate_hz, self._length)
        self._events: list[Json] = []
        self._dominant: dict[str, Peak | None] = {}
        self._start_window()

    def push(self, motion: dict[str, Vector]) -> None:
        """Take samples in g at the profile's rate, with NaN where they are unusable."""
        total = 0
        for name, samples in motion.items():
            self._dominant.setdefault(name, None)
            total = len(samples)
        done = 0
        while done < total:
            count = min(total - done, self._length - self._filled)
            for row, name in enumerate(self._channels):
                self._segments.store(row, self._filled, motion.get(name), done, count)
            done += count
            self._filled += count
            if self._filled == self._length:
                self._close_segment()

    def close_minute(self, start_s: int, duration_s: float, wind: Json | None, last: bool) -> Json:
        """The summary's `dominant_hz` and `events`, and its `modes` at the end of a window or the input."""
        if self._first_second is None:
            self._first_second = start_s
        if last:
            self._decay.finish()
        speed = wind["mean_speed_mps"] if wind else None
        events = self._lock_in.take_events()
        for event in events:
            event["wind_speed_mps"] = speed
            event["wind_dir_deg"] = wind["direction_deg"] if wind else None
        events += self._decay.take_events()
        for event in events:
            event["start"] += self._first_second
        self._events = (self._events + events)[-_EVENTS_KEPT:]
        dominant = {
            name: peak and significant(peak.centre * self._bin_hz) for name, peak in self._dominant.items()
        }
        self._dominant = {}
        result: Json = {"dominant_hz": dominant, "events": events}

        self._elapsed_s += duration_s
        if speed is not None:
            self._wind_run_m += speed * duration_s
            self._wind_s += duration_s
        if last or self._elapsed_s >= self._window_s:
            result["modes"] = self._window_modes()
            self._start_window()
        return result

    def _start_window(self) -> None:
        self._segments.clear_sums()
        self._counts = [0] * len(self._channels)
        self._elapsed_s = self._wind_s = self._wind_run_m = 0.0
        self._events = []

    def _close_segment(self) -> None:
        start = self._segments_seen * self._length // (2 * self._rate_hz)
        peaks: list[Peak] = []
        line, strongest = None, 0.0
        for row, power, tallest, total in self._segments.periodograms(_MOST_MISSING, LOWEST_BIN):
            self._counts[row] += 1
            in_band = LOWEST_BIN < tallest < self._length * TOP_SHARE
            if not in_band or power[tallest] * self._bins <= _ABOVE_NOISE * total + 1e-12:
                continue
            peak = Peak(power, tallest, LOWEST_BIN, self._bins)
            peaks.append(peak)
            dominant = self._dominant.get(self._channels[row])
            if dominant is None or peak.power > dominant.power:
                self._dominant[self._channels[row]] = peak
            strength = peak.power * (_LOYALTY if abs(peak.centre - self._line_centre) < 1 else 1)
            if strength > strongest:
                strongest = strength
                # A line stands for the middle half of its segment.
                middle = start + self._length // (4 * self._rate_hz)
                line = Line(row, peak.centre, peak.skirt(power, 5, 11) / peak.power, 0.0, middle)
        if line:
            self._line_centre = line.centre
            # Over all axes, so that motion which only changes its direction is seen to die away.
            shared = sum(peak.power for peak in peaks if abs(peak.centre - line.centre) < 1)
            line.amplitude_g = math.sqrt(2 * shared)
        self._lock_in.add(line)
        if self._lock_in.locked_in:
            # The wind lets go gradually, so what follows is no free decay.
            self._decay.abandon()
        self._decay.add(line, self._segments.samples, start)
        self._segments.drop_older_half()
        self._filled //= 2
        self._segments_seen += 1

    def _window_modes(self) -> list[Json]:
        modes = []
        for name, power, count in zip(self._channels, self._segments.sums, self._counts):
            if count:
                modes += Spectrum(power, count, self._bin_hz, _FIT_REACH).modes(name)
        modes = reviewed(modes, self._events, self._elapsed_s)
        for mode in modes:
            mode["wind_speed_mps"] = significant(self._wind_run_m / self._wind_s, 3) if self._wind_s else None
        return modes
