"""A cup anemometer whose contact closes on a GPIO pin, and its vane."""

from ..hints import Any, Json
from . import SensorError
from .anemometer import MAX_SPEED_MPS, UNKNOWN, Anemometer
from .bus import close_quietly, opened

CALM_US = 5000000  # this long with no pulse, and the cups have stopped
_COUNT_MASK = 0xFFFFFF  # a small integer on any board, so that the interrupt handler allocates nothing


class Cup(Anemometer):
    """The speed comes from the time between pulses, so it is not quantised by the time between polls."""

    def __init__(self, port: Any, wiring: Json) -> None:
        super().__init__(port, wiring)
        self.where = "Cup anemometer on GPIO %d" % wiring["pulses"]["pin"]
        self._mps_per_hz: float = wiring["mps_per_hz"]
        self._offset_mps: float = wiring["offset_mps"]
        self._debounce_us: int = wiring["debounce_us"]
        self._ticks_diff = port.ticks_diff
        self._pulses = self._counted = 0
        self._pulse_us = self._counted_us = port.ticks_us()
        self._turning = False
        self._hz = UNKNOWN
        self._vane = None
        if wiring["vane"]:
            from .vane import Vane

            self._vane = Vane(port, wiring["vane"])
        try:
            self._pin = opened(self.where, port.pulses, wiring["pulses"], self._on_edge)
        except SensorError:
            if self._vane:
                self._vane.close()
            raise

    def poll(self) -> None:
        self._time_pulses()
        speed = self._offset_mps + self._mps_per_hz * self._hz if self._hz else 0.0
        if speed > MAX_SPEED_MPS:
            self._refuse("%s: pulses come faster than any wind. Screen the cable." % self.where)
            speed = UNKNOWN
        if self._vane:
            try:
                self._point(self._vane.poll())
            except SensorError as error:
                self._refuse(str(error))
                self.direction_deg = UNKNOWN
            if self._vane.failed and not speed:  # they share a cable, and a cut one is not a calm
                speed = UNKNOWN
        self.speed_mps = speed

    def close(self) -> None:
        close_quietly(self._pin)
        if self._vane:
            self._vane.close()

    def _on_edge(self, ticks_us: int) -> None:
        if not 0 <= self._ticks_diff(ticks_us, self._pulse_us) < self._debounce_us:
            self._pulse_us = ticks_us
            self._pulses = (self._pulses + 1) & _COUNT_MASK

    def _time_pulses(self) -> None:
        pulse_us, pulses = self._pulse_us, self._pulses
        if pulse_us != self._pulse_us or (pulses == self._counted) != (pulse_us == self._counted_us):
            return  # the handler is in the middle of a pulse; the next poll counts it
        if pulses != self._counted:
            span_us = self._ticks_diff(pulse_us, self._counted_us)
            if self._turning and span_us > 0:
                self._hz = ((pulses - self._counted) & _COUNT_MASK) * 1e6 / span_us
            self._counted, self._counted_us, self._turning = pulses, pulse_us, True
            return
        quiet_us = self._ticks_diff(self._port.ticks_us(), pulse_us)
        if not 0 <= quiet_us <= CALM_US:
            self._hz, self._turning = 0.0, False
        elif self._hz * quiet_us > 1e6:  # the next pulse is overdue, so the cups are at least this slow
            self._hz = 1e6 / quiet_us
