"""What the emulated accelerometers share: a clock of their own, noise, quantisation and a FIFO."""

import math
from array import array

from polewatch_node.hints import Callable, Sequence

from . import IllegalUse

_NOISE_VALUES = 256


def _gaussian_table() -> "array[float]":
    """Evenly spaced quantiles of a near-normal law (Tukey's lambda), scaled to unit variance."""
    shares = [(index + 0.5) / _NOISE_VALUES for index in range(_NOISE_VALUES)]
    values = [share**0.14 - (1 - share) ** 0.14 for share in shares]
    deviation = math.sqrt(sum(value * value for value in values) / _NOISE_VALUES)
    return array("f", [value / deviation for value in values])


_GAUSSIAN = _gaussian_table()


class Fifo:
    """A ring of entries of one width, in which a new entry overwrites the oldest."""

    def __init__(self, capacity: int, width: int) -> None:
        self.capacity = capacity
        self.count = 0
        self._width = width
        self._bytes = bytearray(capacity * width)
        self._head = 0

    def push(self, entry: bytes) -> bool:
        """Whether an entry was lost."""
        at = (self._head + self.count) % self.capacity * self._width
        self._bytes[at : at + self._width] = entry
        if self.count < self.capacity:
            self.count += 1
            return False
        self._head = (self._head + 1) % self.capacity
        return True

    def pop(self) -> bytearray:
        at = self._head * self._width
        self._head = (self._head + 1) % self.capacity
        self.count -= 1
        return self._bytes[at : at + self._width]


class Chip:
    """`motion(second, fraction)` gives the acceleration along the chip's X, Y and Z, in g."""

    SPI_MODES: tuple[int, ...]
    SPI_TOP_HZ: int
    RESET_VALUES: tuple[tuple[int, int], ...]
    WRITABLE: bytes
    NOISE_G_PER_ROOT_HZ: tuple[float, float, float]
    SELF_TEST_G: tuple[float, float, float]

    def __init__(
        self,
        now_us: "Callable[[], int]",
        motion: "Callable[[int, float], Sequence[float]]",
        clock_error: float = 0.0,
        noise: bool = True,
        seed: int = 1,
    ) -> None:
        self.motion = motion
        self.clock_error = clock_error
        self.temperature_c = 25.0
        self.self_test_g = self.SELF_TEST_G
        self.unplugged = False
        self._now_us = now_us
        self._noise = noise
        self._random = seed
        self.power_on()

    def power_on(self) -> None:
        self.registers = bytearray(128)
        for register, value in self.RESET_VALUES:
            self.registers[register] = value
        self.overrun = False
        self._rate_hz = 0.0
        self._began_us = self._taken = 0

    def read(self, register: int, count: int) -> bytes:
        self.catch_up(self._now_us())
        return self._read(register, count)

    def write(self, register: int, data: bytes) -> None:
        self.catch_up(self._now_us())
        for offset, value in enumerate(data):
            if register + offset not in list(self.WRITABLE):
                raise IllegalUse("register 0x%02X cannot be written" % (register + offset))
            self._write(register + offset, value)
        rate_hz = self._nominal_rate_hz() * (1 + self.clock_error)
        if rate_hz != self._rate_hz:
            self._rate_hz, self._began_us, self._taken = rate_hz, self._now_us(), 0

    def transfer(self, sent: bytes) -> bytes:
        """One SPI transfer."""
        register, reading = self._decode_command(sent[0], len(sent) - 1)
        if reading:
            return b"\x00" + self.read(register, len(sent) - 1)
        self.write(register, sent[1:])
        return bytes(len(sent))

    def catch_up(self, until_us: int) -> None:
        """Take the samples that fell due since the last transfer."""
        due = int((until_us - self._began_us) * self._rate_hz / 1e6)
        if due <= self._taken:
            return
        counts_per_g, limit = self._scale()
        root_bandwidth = math.sqrt(self._rate_hz * self._bandwidth_share()) if self._noise else 0.0
        x_noise, y_noise, z_noise = [density * root_bandwidth for density in self.NOISE_G_PER_ROOT_HZ]
        x_push, y_push, z_push = self.self_test_g if self._is_pushed() else (0.0, 0.0, 0.0)
        period_us, random = 1e6 / self._rate_hz, self._random
        for index in range(max(self._taken, due - 1024) + 1, due + 1):  # older ones are overwritten anyway
            second, microsecond = divmod(self._began_us + int(index * period_us), 1000000)
            x, y, z = self.motion(second, microsecond / 1e6)
            random = (random * 1103515245 + 12345) & 0x7FFFFFFF
            x = round((x + x_push + x_noise * _GAUSSIAN[random >> 23]) * counts_per_g)
            y = round((y + y_push + y_noise * _GAUSSIAN[random >> 15 & 255]) * counts_per_g)
            random = (random * 1103515245 + 12345) & 0x7FFFFFFF
            z = round((z + z_push + z_noise * _GAUSSIAN[random >> 23]) * counts_per_g)
            if not (-limit <= x < limit and -limit <= y < limit and -limit <= z < limit):
                x, y, z = [min(max(count, -limit), limit - 1) for count in (x, y, z)]
            self._store(int(x), int(y), int(z))
        self._taken, self._random = due, random

    def _bandwidth_share(self) -> float:
        """The noise bandwidth over the data rate."""
        return 0.5

    def _decode_command(self, command: int, count: int) -> tuple[int, bool]:
        raise NotImplementedError

    def _read(self, register: int, count: int) -> bytes:
        raise NotImplementedError

    def _write(self, register: int, value: int) -> None:
        raise NotImplementedError

    def _nominal_rate_hz(self) -> float:
        raise NotImplementedError

    def _scale(self) -> tuple[float, int]:
        """Counts for 1 g, and the count at which the output clips."""
        raise NotImplementedError

    def _is_pushed(self) -> bool:
        raise NotImplementedError

    def _store(self, x: int, y: int, z: int) -> None:
        raise NotImplementedError
