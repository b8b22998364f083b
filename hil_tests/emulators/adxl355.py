"""An ADXL355."""

from . import IllegalUse
from .chip import Chip, Fifo

_TRIM = b"\x3a\x91\x07\xc4\x5e"  # each part has its own


class Adxl355(Chip):
    SPI_MODES = (0,)
    SPI_TOP_HZ = 10000000
    RESET_VALUES = ((0x00, 0xAD), (0x01, 0x1D), (0x02, 0xED), (0x29, 0x60), (0x2C, 0x81), (0x2D, 0x01))
    WRITABLE = bytes(range(0x1E, 0x30))
    NOISE_G_PER_ROOT_HZ = (25e-6, 25e-6, 25e-6)
    SELF_TEST_G = (0.3, 0.3, 1.5)
    bad_resets = 0  # how many of the next resets load the trim wrongly

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x50:0x55] = _TRIM
        self.fifo = Fifo(96, 3)
        self._busy_until_us = 0

    def _decode_command(self, command: int, count: int) -> tuple[int, bool]:
        return command >> 1, bool(command & 1)

    def _read(self, register: int, count: int) -> bytes:
        registers = self.registers
        busy = self._now_us() < self._busy_until_us
        registers[0x04] = (self.fifo.count > 0) | (self.fifo.count >= registers[0x29]) << 1
        registers[0x04] |= self.overrun << 2 | busy << 4
        registers[0x05] = self.fifo.count
        registers[0x06:0x08] = round(1885 - (self.temperature_c - 25) * 9.05).to_bytes(2, "big")
        if register <= 0x04 < register + count:
            self.overrun = False
        if not register <= 0x11 < register + count:
            return bytes(registers[register : register + count])
        data = registers[register:0x11]  # the address stops rising at the FIFO
        while len(data) < count:
            data += self.fifo.pop() if self.fifo.count else b"\x00\x00\x02"
        return bytes(data[:count])

    def _write(self, register: int, value: int) -> None:
        if self._now_us() < self._busy_until_us:
            raise IllegalUse("written while its NVM is busy")
        if register in (0x28, 0x2C) and not self.registers[0x2D] & 1:
            raise IllegalUse("rate and range change in standby only")
        if register == 0x2C and not value & 3:
            raise IllegalUse("0 is not a range")
        if register != 0x2F:
            self.registers[register] = value
        elif value == 0x52:
            self.power_on()
            self._busy_until_us = self._now_us() + 3000
            if self.bad_resets:
                self.bad_resets -= 1
                self.registers[0x52] ^= 0x10

    def _nominal_rate_hz(self) -> float:
        return 0 if self.registers[0x2D] & 1 else 4000 / 2 ** (self.registers[0x28] & 0x0F)

    def _bandwidth_share(self) -> float:
        return 0.25

    def _scale(self) -> tuple[float, int]:
        return 512000 >> (self.registers[0x2C] & 3), 1 << 19

    def _is_pushed(self) -> bool:
        return self.registers[0x2E] == 0x03

    def _store(self, x: int, y: int, z: int) -> None:
        for entry in (x << 4 | 1, y << 4, z << 4):
            if self.fifo.push((entry & 0xFFFFFF).to_bytes(3, "big")):
                self.overrun = True
