"""Analog Devices ADXL345: cheap and noisy, with no thermometer and no reset."""

import struct

from . import SamplesLost
from .accelerometer import Accelerometer

_OFFSETS = 0x1E
_BW_RATE = 0x2C
_POWER_CTL = 0x2D
_INT_ENABLE = 0x2E
_INT_SOURCE = 0x30
_DATA_FORMAT = 0x31
_DATA = 0x32
_FIFO_CTL = 0x38
_FIFO_STATUS = 0x39

_MEASURE = 0x08
_OVERRUN = 0x01
_FULL_RESOLUTION = 0x08
_SELF_TEST = 0x80
_BYPASS = 0x00
_STREAM = 0x80


class Adxl345(Accelerometer):
    NAME = "ADXL345"
    ADDRESSES = (0x53, 0x1D)
    IDENTITY = (0x00, b"\xe5")
    SPI_MODE = 3
    LONGEST_READ = 6
    RATES_HZ = ((100, 0x0A), (200, 0x0B), (400, 0x0C))
    RANGES_G = ((2, 0), (4, 1), (8, 2), (16, 3))
    SELF_TEST_SETTING = (100, 16)
    # From the lowest at 2.5 V to the highest at 3.3 V, since the driver cannot know the supply.
    SELF_TEST_SHIFTS_G = ((0.2, 2.1 * 1.77), (0.2, 2.1 * 1.77), (0.3, 3.4 * 1.47))
    depth = 33  # one waits in the output stage

    @staticmethod
    def spi_command(register: int, reading: bool, count: int) -> int:
        return reading << 7 | (count > 1) << 6 | register

    def _reset(self) -> None:
        # Another program may have left anything in the registers that `_configure` does not write.
        for register in (_POWER_CTL, _INT_ENABLE, _OFFSETS, _OFFSETS + 1, _OFFSETS + 2):
            self._registers.set(register, 0)

    def _configure(self, rate_code: int, range_code: int) -> None:
        self._format = _FULL_RESOLUTION | range_code
        self._registers.set(_POWER_CTL, 0)
        self._registers.set(_BW_RATE, rate_code)
        self._registers.set(_DATA_FORMAT, self._format)
        self._registers.set(_POWER_CTL, _MEASURE)

    def _g_per_count(self, range_g: int) -> float:
        return 1 / 256

    def _is_measuring(self) -> bool:
        return bool(self._registers.read(_POWER_CTL)[0] & _MEASURE)

    def _drain(self) -> int:
        raw, read_into = self._raw, self._registers.read_into
        read_into(_INT_SOURCE, raw[:1])  # first, since reading data clears the overrun
        if raw[0] & _OVERRUN:
            raise SamplesLost
        read_into(_FIFO_STATUS, raw[:1])
        count = raw[0] & 0x3F
        self._check_count(count, self.depth)
        (xs, ys, zs), (x_scale, y_scale, z_scale) = self._decoded, self._scales
        for index in range(count):
            read_into(_DATA, raw)  # a longer burst would run on into FIFO_CTL
            x, y, z = struct.unpack("<hhh", raw)
            xs[index], ys[index], zs[index] = x * x_scale, y * y_scale, z * z_scale
        if count:
            self._check_identity()  # samples have no marks, so a cable lost just now would pass for 0 g
        return count

    def _empty_fifo(self) -> None:
        self._registers.set(_FIFO_CTL, _BYPASS)
        self._registers.read_into(_DATA, self._raw)  # clears the overrun
        self._registers.set(_FIFO_CTL, _STREAM)

    def _push(self, pushed: bool | None) -> None:
        self._registers.set(_DATA_FORMAT, self._format | (_SELF_TEST if pushed else 0))
