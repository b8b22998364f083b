"""Analog Devices ADXL355: 20 bits, the quietest of the three, with a FIFO of only 32 samples."""

from . import SamplesLost, SensorError
from .accelerometer import Accelerometer

_STATUS = 0x04
_FIFO_ENTRIES = 0x05
_TEMPERATURE = 0x06
_FIFO_DATA = 0x11
_FILTER = 0x28
_RANGE = 0x2C
_POWER_CTL = 0x2D
_SELF_TEST = 0x2E
_RESET = 0x2F
_SHADOW = 0x50

_OVERRUN = 0x04
_NVM_BUSY = 0x10
_STANDBY = 0x01
_X_MARK = 0x01
_MARKS = 0x03  # the X mark, and the mark of an empty FIFO
_ENTRIES = 96


class Adxl355(Accelerometer):
    NAME = "ADXL355"
    ADDRESSES = (0x1D, 0x53)
    IDENTITY = (0x00, b"\xad\x1d\xed")
    SPI_MODE = 0
    LONGEST_READ = 3 * _ENTRIES
    RATES_HZ = ((125, 5), (250, 4), (500, 3))
    RANGES_G = ((2, 1), (4, 2), (8, 3))
    SELF_TEST_SETTING = (125, 8)
    SELF_TEST_SHIFTS_G = ((0.1, 0.6), (0.1, 0.6), (0.5, 3.0))
    depth = _ENTRIES // 3

    @staticmethod
    def spi_command(register: int, reading: bool, count: int) -> int:
        return register << 1 | reading

    def temperature_c(self) -> float | None:
        # The two bytes are not latched together.
        previous = None
        for _ in range(5):
            raw = self._registers.read(_TEMPERATURE, 2)
            if raw == previous:
                return 25 - (((raw[0] & 0x0F) << 8 | raw[1]) - 1885) / 9.05
            previous = raw
        return None

    def _reset(self) -> None:
        # A reset can load the factory trim wrongly, which shows in the shadow registers.
        trim = self._registers.read(_SHADOW, 5)
        for _ in range(3):
            self._registers.write(_RESET, 0x52)
            self._wait_for_clear(_STATUS, _NVM_BUSY)
            self._port.sleep_ms(1)
            if self._registers.read(_SHADOW, 5) == trim:
                return
        raise SensorError("%s: its calibration does not load. Switch its power off and on." % self.where)

    def _configure(self, rate_code: int, range_code: int) -> None:
        registers = self._registers
        registers.set(_POWER_CTL, _STANDBY)
        registers.set(_FILTER, rate_code)  # no high-pass: slow tilt carries the largest stress cycles
        registers.set(_RANGE, registers.read(_RANGE)[0] & 0xFC | range_code)
        registers.set(_POWER_CTL, 0)

    def _g_per_count(self, range_g: int) -> float:
        return range_g / 512000

    def _is_measuring(self) -> bool:
        return not self._registers.read(_POWER_CTL)[0] & _STANDBY

    def _drain(self) -> int:
        raw = self._raw
        self._registers.read_into(_STATUS, raw[:2])
        self._check_count(raw[1], _ENTRIES)
        if raw[0] & _OVERRUN:
            raise SamplesLost
        count = raw[1] // 3
        if count:
            self._registers.read_into(_FIFO_DATA, raw[: 9 * count])
        for axis in range(3):
            decoded, scale, marks = self._decoded[axis], self._scales[axis], 0 if axis else _X_MARK
            at = 3 * axis
            for index in range(count):
                if raw[at + 2] & _MARKS != marks:
                    raise SamplesLost  # out of step: decoding on would turn gravity onto another axis
                value = raw[at] << 12 | raw[at + 1] << 4 | raw[at + 2] >> 4
                decoded[index] = ((value ^ 0x80000) - 0x80000) * scale
                at += 9
        return count

    def _empty_fifo(self) -> None:
        # There is no flush. Reading every entry, and not only whole triples, leaves an X at the head.
        entries = min(self._registers.read(_FIFO_ENTRIES)[0], _ENTRIES)
        if entries:
            self._registers.read_into(_FIFO_DATA, self._raw[: 3 * entries])
        self._registers.read(_STATUS)  # clears the overrun

    def _push(self, pushed: bool | None) -> None:
        self._registers.set(_SELF_TEST, 0x00 if pushed is None else 0x03 if pushed else 0x01)
