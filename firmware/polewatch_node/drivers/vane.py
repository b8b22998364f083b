"""A wind vane on a Texas Instruments ADS1115, read as a fraction of the vane's supply."""

import struct

from ..hints import Any, Json
from . import SensorError
from .anemometer import UNKNOWN
from .bus import I2cRegisters

_RESULT = 0
_CONFIG = 1
_START = 0x80  # reads back as "done"
_SINGLE_SHOT_AT_4V = 0x43  # AIN0 against ground; a 3.3 V vane would clip the default range
_RATE_128_NO_COMPARATOR = 0x83
_VOLTS_PER_COUNT = 4.096 / 32768
_LOWEST_SUPPLY_V = 1.5
_POLLS_PER_SUPPLY = 16

# The SparkFun (Argent) vane's ohms at 0°, 22.5° and so on, read under a pull-up.
_OHMS = (33000, 6570, 8200, 891, 1000, 688, 2200, 1410, 3900, 3140, 16000, 14120, 120000, 42120, 64900, 21880)
_PULL_UP_OHMS = 10000
_SHORTED, _OPEN = 0.03, 0.96


class Vane:
    """Each poll collects one conversion and starts the next, so none waits."""

    def __init__(self, port: Any, wiring: Json) -> None:
        self._registers = I2cRegisters(port, wiring["i2c"], "ADS1115")
        self._switched = wiring["kind"] == "sparkfun"
        self._input, self._supply_input = wiring["input"], wiring["supply_input"]
        self._converting: int | None = None
        self._supply_v = 0.0
        self._polls = 0
        self._direction_deg = UNKNOWN
        self.failed = False

    def poll(self) -> float:
        """The latest direction from the vane's north mark."""
        try:
            self._step()
        except SensorError:
            self._converting, self._direction_deg, self.failed = None, UNKNOWN, True
            raise
        return self._direction_deg

    def close(self) -> None:
        self._registers.close()

    def _step(self) -> None:
        if self._converting is None:
            self._polls = 0
        elif not self._collect(self._converting):
            return
        self._converting = self._input if self._polls else self._supply_input
        self._polls = (self._polls + 1) % _POLLS_PER_SUPPLY
        self._registers.write(_CONFIG, _START | _config(self._converting), _RATE_128_NO_COMPARATOR)

    def _collect(self, converting: int) -> bool:
        high, low = self._registers.read(_CONFIG, 2)
        # The chip has no id, so its configuration read back stands for one.
        if (high & ~_START, low) != (_config(converting), _RATE_128_NO_COMPARATOR):
            found = "its configuration reads 0x%02X%02X" % (high, low)
            expected = "0x%02X%02X" % (_START | _config(converting), _RATE_128_NO_COMPARATOR)
            raise self._fault("%s, expected %s. Check that it is an ADS1115" % (found, expected))
        if not high & _START:
            return False  # the result would be the previous input's
        volts = struct.unpack(">h", self._registers.read(_RESULT, 2))[0] * _VOLTS_PER_COUNT
        if converting == self._input:
            self._direction_deg, self.failed = self._degrees(volts / self._supply_v), False
        elif _LOWEST_SUPPLY_V <= volts < 4.09:
            self._supply_v = volts
        else:
            raise self._fault("the vane's supply reads %.2f V. Wire 3.3 V to A%d" % (volts, converting))
        return True

    def _degrees(self, fraction: float) -> float:
        if not self._switched:
            return 360 * min(max(fraction, 0.0), 1.0)
        if not _SHORTED < fraction < _OPEN:
            raise self._fault("the vane is %s. Check its cable" % ("shorted" if fraction < 0.5 else "open"))
        misses = [abs(ohms / (ohms + _PULL_UP_OHMS) - fraction) for ohms in _OHMS]
        return 22.5 * misses.index(min(misses))

    def _fault(self, problem: str) -> SensorError:
        return SensorError("%s: %s." % (self._registers.where, problem))


def _config(adc_input: int) -> int:
    return _SINGLE_SHOT_AT_4V | adc_input << 4
