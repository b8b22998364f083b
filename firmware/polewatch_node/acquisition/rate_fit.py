"""A sensor's true sample rate. Its own clock may be percents off: more than a crack shifts a mode."""

_MEMORY_S = 60  # long enough to average the timing noise out, short enough to follow the temperature


class RateFit:
    """A running straight line of time against the count of samples.

    Both are reckoned back from the latest reading, so no number grows and single precision is enough.
    """

    def __init__(self, nominal_hz: float) -> None:
        self.period_s = 1 / nominal_hz
        self.at_ms = 0
        # The nominal rate counts for as much as a tenth of a second of readings.
        self._spread = self._nominal_spread = (nominal_hz / 10) ** 2
        self._joint_spread = self._spread * self.period_s
        self.restart()

    def restart(self) -> None:
        """After a gap of unknown length the rate still holds, but not the count."""
        self._weight = self._mean_count = self._mean_s = 0.0

    def add(self, count: int, at_ms: int, is_prompt: bool) -> None:
        """`count` more samples had been taken by `at_ms`. A reading that was held up says nothing of when."""
        self._mean_count -= count
        self._mean_s -= (at_ms - self.at_ms) / 1000
        self.at_ms = at_ms
        if not self._weight:
            self._mean_count = self._mean_s = 0.0
        if is_prompt:
            kept = max(0.5, 1 - count * self.period_s / _MEMORY_S)
            self._weight = self._weight * kept + 1
            share = 1 - 1 / self._weight
            self._spread = self._spread * kept + share * self._mean_count * self._mean_count
            self._joint_spread = self._joint_spread * kept + share * self._mean_count * self._mean_s
            self._mean_count *= share
            self._mean_s *= share
            self.period_s = self._joint_spread / self._spread

    def newest_s(self) -> float:
        """When the newest sample was taken, from `at_ms`. On average a reading finds it half a period old."""
        return self._mean_s - (self._mean_count + 0.5) * self.period_s

    def rate_hz(self) -> float | None:
        return 1 / self.period_s if self._spread > 1000 * self._nominal_spread else None
