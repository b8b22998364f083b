"""A board with emulated sensors on its buses, and a clock that moves only when the program sleeps."""

from polewatch_node.hints import Any, Callable, Json, Sequence

from . import IllegalUse

TICKS_PERIOD = 1 << 30  # as on an ESP32 or RP2
NO_ACKNOWLEDGE = 121
BOUNCE_US = 700
_UART_BUFFER = 1024


def standing_still(second: int, fraction: float) -> tuple[float, float, float]:
    return 0.0, 0.0, 1.0


class EmulatedBoard:
    """Offers what drivers ask of a port, wired as `hardware` says.

    `motion(second, fraction)` gives the acceleration along the structure's x, y and z in g, and
    `wind(second, fraction)` the speed in m/s and the direction from true north.
    """

    def __init__(
        self,
        hardware: Json,
        motion: "Callable[[int, float], Sequence[float]]" = standing_still,
        clock_error: float = 0.0,
        noise: bool = True,
        wind: "Callable[[int, float], Sequence[float]] | None" = None,
    ) -> None:
        self.now_us = 0
        self.floating_miso = 0xFF  # what SPI reads with no chip there
        self.wind = wind
        self.chips: list[Any] = []
        self._devices: dict[tuple[str, int, int], Any] = {}
        self._failures, self._errno = 0, NO_ACKNOWLEDGE
        for wiring in hardware["accelerometers"]:
            name = wiring["chip"]
            kind = _load(name, name[0].upper() + name[1:])
            felt = _mounted(motion, wiring["axes"])
            self.chips.append(kind(self._now, felt, clock_error, noise, seed=len(self.chips) + 1))
            self._attach(wiring, self.chips[-1])
        self._anemometer: Json = hardware["anemometer"] or {}
        self._on_edge: Callable[[int], None] | None = None
        self._turns = 0.0
        if self._anemometer.get("vane"):
            self.adc = _load("wind", "Ads1115")(self._now, self._anemometer["vane"], self._vane_deg)
            self._attach(self._anemometer["vane"], self.adc)

    def fail_transfers(self, count: int, errno: int = NO_ACKNOWLEDGE) -> None:
        self._failures, self._errno = count, errno

    def ticks_ms(self) -> int:
        return self.now_us // 1000 % TICKS_PERIOD

    def ticks_us(self) -> int:
        return self.now_us % TICKS_PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2

    def sleep_ms(self, ms: float) -> None:
        span_us = int(ms * 1000)
        if self._on_edge and self.wind:
            self._turn_cups(self._on_edge, span_us)
        self.now_us += span_us

    def i2c(self, link: Json) -> "_I2c":
        return _I2c(self, link["bus"])

    def spi(self, link: Json, mode: int, hz: int) -> "_Spi":
        return _Spi(self, ("spi", link["bus"], link["device"]), mode, hz)

    def serial(self, link: Json) -> "_Uart":
        return _Uart(self, self._anemometer["model"], link["baud"] == self._anemometer["serial"]["baud"])

    def pulses(self, link: Json, on_edge: "Callable[[int], None]") -> "_Pin":
        if self._on_edge:
            raise OSError(16)  # a pin has one owner
        self._on_edge = on_edge
        return _Pin(self)

    def device(self, key: tuple[str, int, int]) -> Any:
        """The chip that answers a transfer, if any."""
        if self._failures:
            self._failures -= 1
            raise OSError(self._errno)
        chip = self._devices.get(key)
        if chip and chip.unplugged:
            chip.power_on()  # it will come back with its reset values
            return None
        return chip

    def felt_wind(self, at_us: int) -> tuple[float, float]:
        """The speed, and the direction from the instrument's north mark."""
        speed, direction = self.wind(at_us // 1000000, at_us % 1000000 / 1e6) if self.wind else (0.0, 0.0)
        return speed, (direction - self._anemometer["north_deg"]) % 360

    def _now(self) -> int:
        return self.now_us

    def _vane_deg(self) -> float:
        return self.felt_wind(self.now_us)[1]

    def _attach(self, wiring: Json, chip: Any) -> None:
        if "i2c" in wiring:
            self._devices["i2c", wiring["i2c"]["bus"], wiring["i2c"]["address"]] = chip
        else:
            self._devices["spi", wiring["spi"]["bus"], wiring["spi"]["device"]] = chip

    def _turn_cups(self, on_edge: "Callable[[int], None]", span_us: int) -> None:
        speed = self.felt_wind(self.now_us)[0] - self._anemometer["offset_mps"]
        turns_per_us = max(speed, 0) / self._anemometer["mps_per_hz"] / 1e6
        turns = self._turns + turns_per_us * span_us
        for turn in range(1, int(turns) + 1):
            closed_us = self.now_us + int((turn - self._turns) / turns_per_us)
            on_edge(closed_us % TICKS_PERIOD)
            on_edge((closed_us + BOUNCE_US) % TICKS_PERIOD)
        self._turns = turns % 1


class _Handle:
    closed = False

    def close(self) -> None:
        self.closed = True

    def _check_open(self) -> None:
        if self.closed:
            raise IllegalUse("used after close()")


class _I2c(_Handle):
    def __init__(self, board: EmulatedBoard, bus: int) -> None:
        self._board, self._bus = board, bus

    def readfrom_mem_into(self, address: int, register: int, buffer: memoryview) -> None:
        buffer[:] = self._addressed(address).read(register, len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._addressed(address).write(register, data)

    def _addressed(self, address: int) -> Any:
        self._check_open()
        chip = self._board.device(("i2c", self._bus, address))
        if not chip:
            raise OSError(NO_ACKNOWLEDGE)
        return chip


class _Spi(_Handle):
    def __init__(self, board: EmulatedBoard, key: tuple[str, int, int], mode: int, hz: int) -> None:
        self._board, self._key, self._mode, self._hz = board, key, mode, hz

    def write_readinto(self, sent: memoryview, received: memoryview) -> None:
        self._check_open()
        chip = self._board.device(self._key)
        if chip and self._hz > chip.SPI_TOP_HZ:
            raise IllegalUse(f"a clock of {self._hz} Hz is too fast")
        if chip and self._mode in chip.SPI_MODES:
            received[:] = chip.transfer(bytes(sent))
        else:  # SPI has no acknowledge
            received[:] = bytes([self._board.floating_miso]) * len(sent)


class _Uart(_Handle):
    def __init__(self, board: EmulatedBoard, model: str, right_baud: bool) -> None:
        self._board, self._right_baud = board, right_baud
        self._line, self._period_us = _load("wind", "LINES")[model], _load("wind", "LINE_PERIOD_US")
        self._next_us = board.now_us

    def read(self) -> bytes:
        self._check_open()
        received = b""
        while self._next_us <= self._board.now_us:
            if self._board.wind and len(received) < _UART_BUFFER:
                received += self._line(*self._board.felt_wind(self._next_us))
            self._next_us += self._period_us
        return received[:_UART_BUFFER] if self._right_baud else bytes(byte | 0x80 for byte in received)


class _Pin(_Handle):
    def __init__(self, board: EmulatedBoard) -> None:
        self._board = board

    def close(self) -> None:
        self._board._on_edge = None


def _load(module: str, name: str) -> Any:
    """Import only what is wired, since a board-sized heap holds the firmware as well."""
    return getattr(__import__("hil_tests.emulators." + module, None, None, [name]), name)


def _mounted(
    motion: "Callable[[int, float], Sequence[float]]", axes: list[str]
) -> "Callable[[int, float], Sequence[float]]":
    """The motion as felt by a chip whose `axes` lie along the structure's x, y and z."""
    if axes == ["x", "y", "z"]:
        return motion
    letters = [axis[-1] for axis in axes]
    sources = [(letters.index(own), -1 if "-" + own in axes else 1) for own in "xyz"]

    def felt(second: int, fraction: float) -> list[float]:
        along = motion(second, fraction)
        return [sign * along[source] for source, sign in sources]

    return felt
