"""An ADXL345 on 2.5 V, where it has its nominal scale."""

import struct

from . import IllegalUse
from .chip import Chip, Fifo


class Adxl345(Chip):
    SPI_MODES = (3,)
    SPI_TOP_HZ = 1600000  # above this the driver would have to pause between FIFO reads
    RESET_VALUES = ((0x00, 0xE5), (0x2C, 0x0A), (0x30, 0x02))
    WRITABLE = bytes(range(0x1D, 0x2B)) + b"\x2c\x2d\x2e\x2f\x31\x38"
    NOISE_G_PER_ROOT_HZ = (410e-6, 410e-6, 610e-6)
    SELF_TEST_G = (1.1, -1.1, 1.8)

    def power_on(self) -> None:
        super().power_on()
        self.fifo = Fifo(33, 6)

    def _decode_command(self, command: int, count: int) -> tuple[int, bool]:
        if count > 1 and not command & 0x40:
            raise IllegalUse("several bytes without the multi-byte bit")
        return command & 0x3F, bool(command & 0x80)

    def _read(self, register: int, count: int) -> bytes:
        registers = self.registers
        registers[0x30] = (self.fifo.count > 0) << 7 | (self.fifo.count >= registers[0x38] & 0x1F) << 1
        registers[0x30] |= self.overrun
        if register <= 0x37 and register + count > 0x32:  # any part of a sample takes the whole of it
            self.overrun = False
            if self.fifo.count:
                registers[0x32:0x38] = self.fifo.pop()
        registers[0x39] = min(self.fifo.count, 32)
        return bytes(registers[register : register + count])

    def _write(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == 0x38 and not value >> 6:
            self.fifo.count = 0

    def _nominal_rate_hz(self) -> float:
        return 3200 / 2 ** (15 - (self.registers[0x2C] & 0x0F)) if self.registers[0x2D] & 0x08 else 0

    def _scale(self) -> tuple[float, int]:
        range_code = self.registers[0x31] & 3
        return (256, 512 << range_code) if self.registers[0x31] & 0x08 else (256 >> range_code, 512)

    def _is_pushed(self) -> bool:
        return bool(self.registers[0x31] & 0x80)

    def _store(self, x: int, y: int, z: int) -> None:
        sample, mode = struct.pack("<hhh", x, y, z), self.registers[0x38] >> 6
        if mode == 0:
            self.registers[0x32:0x38] = sample
        elif mode != 1 or self.fifo.count < 33:
            self.fifo.push(sample)
        if mode == 0 or self.fifo.count == 33:
            self.overrun = True
