"""A minute's wind and temperature."""

import math

from ..hints import Json, Vector
from .kernels import signals
from .moments import Moments
from .rounding import significant
from .samples import Samples

COLUMNS = ("wind_speed_mps", "wind_dir_deg", "temperature_c")
_GUST_TAPS = signals.vector([1.0] * 3)  # the meteorologist's 3 s gust
_CALM_MPS = 0.1


class _Minute:
    def __init__(self) -> None:
        self.speed = Moments()
        self.temperature = Moments()
        self.east = self.north = 0.0
        self.sums = signals.full(60, 0.0)
        self.counts = signals.full(60, 0.0)

    def add(self, times: Vector, first_second: int, columns: dict[str, Vector]) -> None:
        if "temperature_c" in columns:
            self.temperature.add(columns["temperature_c"])
        if "wind_speed_mps" in columns:
            speeds = columns["wind_speed_mps"]
            self.speed.add(speeds)
            signals.add_by_second(times, speeds, first_second, self.sums, self.counts)
            if "wind_dir_deg" in columns:
                east, north = signals.resultant(speeds, columns["wind_dir_deg"])
                self.east += east
                self.north += north

    def wind(self) -> Json | None:
        speed = self.speed
        if not speed.count:
            return None
        sums, counts = (
            signals.listed(signals.convolved(each, _GUST_TAPS)) for each in (self.sums, self.counts)
        )
        bearing = None
        if math.sqrt(self.east**2 + self.north**2) >= _CALM_MPS * speed.count:
            bearing = significant(round(math.degrees(math.atan2(self.east, self.north)) * 10) % 3600 / 10)
        return {
            "mean_speed_mps": significant(speed.mean),
            "gust_speed_mps": significant(max(total / count for total, count in zip(sums, counts) if count)),
            "direction_deg": bearing,
            "turbulence_intensity": significant(speed.rms() / speed.mean, 3)
            if speed.mean >= _CALM_MPS
            else None,
        }


class Weather:
    def __init__(self) -> None:
        self.samples = Samples()
        self._minutes: dict[int, _Minute] = {}

    def take(self, until: int) -> None:
        """Sum up the samples before a second, and let them go."""
        samples = self.samples
        times, columns = samples.times(), samples.columns()
        start = 0
        for minute in range(samples.origin // 60, (until - 1) // 60 + 1):
            end = signals.count_below(times, min(until, 60 * minute + 60) - samples.origin)
            if start < end:
                if minute not in self._minutes:
                    self._minutes[minute] = _Minute()
                parts = {name: values[start:end] for name, values in columns.items()}
                self._minutes[minute].add(times[start:end], 60 * minute - samples.origin, parts)
            start = end
        samples.drop_before(until)

    def close_minute(self, minute: int) -> Json:
        sums = self._minutes.pop(minute, None) or _Minute()
        temperature = significant(sums.temperature.mean) if sums.temperature.count else None
        return {"wind": sums.wind(), "temperature_c": temperature}
