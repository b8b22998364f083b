"""A model of a long-stroke electrodynamic shaker and its amplifier."""

import numpy as np
from scipy import signal

from hil_tests.bench.motions import GRAVITY, Array

from .frames import SAMPLES

RATE_HZ = SAMPLES - 1
_RINGING_S = 3


class ModelShaker:
    """The table hangs on a soft suspension, the coil lags, and the amplifier compresses and trips."""

    suspension_hz = 0.8
    damping_ratio = 0.35
    coil_hz = 25.0
    g_per_volt = 1.15
    saturation_v = 12.0
    stroke_m = 0.158

    def __init__(self) -> None:
        self.has_tripped = False
        self._start_s = 0
        self._volts = self._table_g = np.zeros(0)

    def drive(self, start_s: int, volts: Array) -> None:
        self._start_s, self._volts = start_s, volts
        self._table_g, travel_m = self._respond(volts)
        if len(beyond := np.flatnonzero(np.abs(travel_m) > self.stroke_m / 2)):
            self.has_tripped = True
            self._table_g[beyond[0] :] = 0

    def cut(self, at_s: int) -> None:
        """The drive stops, and the table rings down."""
        if (kept := (at_s - self._start_s) * RATE_HZ) < len(self._volts):
            self.drive(self._start_s, self._volts[:kept])

    def table_g(self, from_s: int, count: int) -> Array:
        """`count` samples at RATE_HZ, from a second no earlier than the last drive's start."""
        known = self._table_g[(from_s - self._start_s) * RATE_HZ :][:count]
        return np.concatenate([known, np.zeros(count - len(known))])

    def _respond(self, volts: Array) -> tuple[Array, Array]:
        amplified = np.pad(self.saturation_v * np.tanh(volts / self.saturation_v), (0, _RINGING_S * RATE_HZ))
        omega = 2 * np.pi * self.suspension_hz
        poles = np.polymul([1, 2 * self.damping_ratio * omega, omega**2], [1 / (2 * np.pi * self.coil_hz), 1])
        force = self.g_per_volt * amplified
        table_g = signal.lfilter(*signal.bilinear([1, 0, 0], poles, RATE_HZ), force)
        return table_g, signal.lfilter(*signal.bilinear([GRAVITY], poles, RATE_HZ), force)
