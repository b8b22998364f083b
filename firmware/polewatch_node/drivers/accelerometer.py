"""What the accelerometer drivers share: identity, axes, overflow and the self-test."""

from array import array

from ..hints import Any, Json
from . import SamplesLost, SensorError
from .bus import I2cRegisters, Registers, SpiRegisters

_AXES = "xyz"
_SETTLE_MS = 100


class Accelerometer:
    """A running chip. `read()` fills `samples`: three arrays in g, along the structure's x, y and z."""

    NAME: str
    ADDRESSES: tuple[int, int]
    IDENTITY: tuple[int, bytes]  # the first register, and the bytes from there
    SPI_MODE: int
    LONGEST_READ: int
    RATES_HZ: tuple[tuple[int, int], ...]  # each with its code
    RANGES_G: tuple[tuple[int, int], ...]
    SELF_TEST_SETTING: tuple[int, int]  # rate and range
    SELF_TEST_SHIFTS_G: tuple[tuple[float, float], ...]  # lowest and highest, by axis
    depth: int

    def __init__(self, port: Any, wiring: Json) -> None:
        self.rate_hz: int = wiring["rate_hz"]
        self.range_g: int = wiring["range_g"]
        self._port = port
        self._raw = memoryview(bytearray(self.LONGEST_READ))

        # The chip's axes are decoded in their own order; turning them costs only a sign in the scale.
        self._decoded = [array("f", bytearray(4 * self.depth)) for _ in _AXES]
        self._gains = list(wiring.get("gain", (1.0, 1.0, 1.0)))
        self.samples = tuple(self._decoded[_AXES.index(axis[-1])] for axis in wiring["axes"])
        for axis in wiring["axes"]:
            if axis[0] == "-":
                self._gains[_AXES.index(axis[-1])] *= -1

        self._registers: Registers = (
            I2cRegisters(port, wiring["i2c"], self.NAME)
            if "i2c" in wiring
            else SpiRegisters(port, wiring["spi"], self)
        )
        self.where = self._registers.where
        try:
            self._check_identity()
            self._reset()
            self._start(self.rate_hz, self.range_g)
        except SensorError:
            self.close()
            raise

    def read(self) -> int:
        """Drain the FIFO into `samples`, and give their number."""
        try:
            count = self._drain()
        except SamplesLost:
            self._check_identity()  # an absent SPI chip reads all ones, which looks like an overflow
            self._empty_fifo()
            raise
        if not count:  # as from an absent SPI chip that reads all zeros, or one in standby after a brown-out
            self._check_identity()
            if not self._is_measuring():
                raise SensorError("%s: the chip has reset itself. Check its power supply." % self.where)
        return count

    def temperature_c(self) -> float | None:
        return None

    def self_test(self) -> list[str]:
        """Push the proof mass electrically, and describe each axis that moves too little or too much."""
        self._start(*self.SELF_TEST_SETTING)
        try:
            before = self._mean_g(pushed=False)
            after = self._mean_g(pushed=True)
        finally:
            self._push(None)
            self._port.sleep_ms(_SETTLE_MS)
            self._start(self.rate_hz, self.range_g)
        problems = []
        for axis, old, new, (lowest, highest) in zip("XYZ", before, after, self.SELF_TEST_SHIFTS_G):
            shift = abs(new - old)
            if not lowest <= shift <= highest:
                problems.append("%s moved %.2f g, expected %.2f to %.2f g" % (axis, shift, lowest, highest))
        return problems

    def close(self) -> None:
        self._registers.close()

    def _check_identity(self) -> None:
        register, expected = self.IDENTITY
        found = self._registers.read(register, len(expected))
        if found != expected:
            absent = found in (b"\x00" * len(found), b"\xff" * len(found))
            cure = "Check " + self._registers.wires if absent else "Check `chip` in the site file"
            raise SensorError(
                "%s: its id reads %s, expected %s, so %s. %s."
                % (
                    self.where,
                    _hex(found),
                    _hex(expected),
                    "nothing answers" if absent else "this is another chip",
                    cure,
                )
            )

    def _start(self, rate_hz: int, range_g: int) -> None:
        self._configure(dict(self.RATES_HZ)[rate_hz], dict(self.RANGES_G)[range_g])
        self._scales = [gain * self._g_per_count(range_g) for gain in self._gains]
        self._port.sleep_ms(_SETTLE_MS)  # the chip's filter starts from zero
        self._empty_fifo()

    def _mean_g(self, pushed: bool) -> list[float]:
        self._push(pushed)
        self._port.sleep_ms(_SETTLE_MS)
        self._empty_fifo()
        self._port.sleep_ms(_SETTLE_MS + 20)
        count = self.read() - 1  # the first sample may straddle the change
        if count < 1:
            raise SensorError("%s: no samples arrive. Replace the chip." % self.where)
        return [sum(axis[1 : count + 1]) / count / gain for axis, gain in zip(self._decoded, self._gains)]

    def _wait_for_clear(self, register: int, bit: int) -> None:
        for _ in range(20):
            self._port.sleep_ms(2)
            if not self._registers.read(register)[0] & bit:
                return
        raise SensorError("%s: the chip does not finish its reset. Check its power supply." % self.where)

    def _check_count(self, count: int, most: int) -> None:
        if count > most:
            self._check_identity()
            raise SensorError(
                "%s: the FIFO claims %d entries and holds %d. Check %s."
                % (self.where, count, most, self._registers.wires)
            )

    # What each chip supplies

    @staticmethod
    def spi_command(register: int, reading: bool, count: int) -> int:
        raise NotImplementedError

    def _reset(self) -> None:
        raise NotImplementedError

    def _configure(self, rate_code: int, range_code: int) -> None:
        raise NotImplementedError

    def _g_per_count(self, range_g: int) -> float:
        raise NotImplementedError

    def _is_measuring(self) -> bool:
        raise NotImplementedError

    def _drain(self) -> int:
        raise NotImplementedError

    def _empty_fifo(self) -> None:
        raise NotImplementedError

    def _push(self, pushed: bool | None) -> None:
        """Apply the self-test's force (True), take its baseline (False), or leave the test (None)."""
        raise NotImplementedError


def _hex(data: bytes) -> str:
    return " ".join("0x%02X" % byte for byte in data)
