"""The virtual node's process, on CPython or MicroPython: the firmware as it is, on a port with a fast clock.

Its arguments are a folder with profile.json and network.json, the shaker's axis and the chip's clock error.
"""

import json
import struct
import sys
import time
from array import array

from hil_tests.emulators.board import EmulatedBoard
from hil_tests.virtual.frames import HEADER, SAMPLES
from polewatch_node.hints import Any, Json

if sys.implementation.name == "micropython":
    from polewatch_board import MicroPythonPort as RealPort
    from polewatch_board import run
else:
    from polewatch_node.installed import run
    from polewatch_node.ports.linux import LinuxPort as RealPort

_NETWORK_PAUSE_S = 0.004
_RESTING_G = (0.012, -0.02, 1.0)  # no fixture is quite level


class BenchPort(EmulatedBoard, RealPort):  # type: ignore[misc]
    def __init__(self, hardware: Json, axis: int, clock_error: float) -> None:
        self._axis = axis
        self._tables: list[Any] = [None, None]  # of the even and the odd second
        self._received = self._unix_time = 0
        self._link: Any = None
        self._wind = (0.0, 0.0)
        EmulatedBoard.__init__(self, hardware, self._motion, clock_error, wind=lambda *_: self._wind)
        self._receive()

    def sleep_ms(self, ms: float) -> None:
        EmulatedBoard.sleep_ms(self, ms)
        while self.now_us >= self._received * 1000000:
            self._receive()
        # The broker lives in real time, and would seem dead if the clock raced on while it answers.
        if self._link and (not self._link.ready or self._link.unacknowledged):
            time.sleep(_NETWORK_PAUSE_S)

    def connect(self, *arguments: Any) -> Any:
        self._link = None
        self._link = _Watched(RealPort().connect(*arguments), self)
        return self._link

    def background(self, tick: Any, period_ms: int) -> None:
        return None

    def unix_time(self) -> int:
        return self._unix_time

    def clock_is_set(self) -> bool:
        return True

    def _motion(self, second: int, fraction: float) -> list[float]:
        table, at = self._tables[second & 1], fraction * (SAMPLES - 1)
        before = int(at)
        felt = list(_RESTING_G)
        felt[self._axis] += table[before] + (table[before + 1] - table[before]) * (at - before)
        return felt

    def _receive(self) -> None:
        for chip in self.chips:  # they take their samples lazily, and the older second is about to go
            chip.catch_up(self._received * 1000000 - 1)
        sys.stdout.buffer.write(b".")
        sys.stdout.buffer.flush()
        header = sys.stdin.buffer.read(struct.calcsize(HEADER))
        if not header:
            sys.exit()
        self._unix_time, is_unplugged, speed, direction = struct.unpack(HEADER, header)
        self._wind = (speed, direction)
        self._tables[self._received & 1] = array("f", sys.stdin.buffer.read(4 * SAMPLES))
        self._received += 1
        for chip in self.chips:
            chip.unplugged = bool(is_unplugged)


class _Watched:
    """A link that tells the port when it is closed."""

    def __init__(self, link: Any, port: BenchPort) -> None:
        self._link, self._port = link, port

    def __getattr__(self, name: str) -> Any:
        return getattr(self._link, name)

    def close(self) -> None:
        self._port._link = None
        self._link.close()


def main(folder: str, axis: str, clock_error: str) -> None:
    with open(folder + "/profile.json") as file:
        hardware = json.load(file)["hardware"]
    run(BenchPort(hardware, "xyz".index(axis), float(clock_error)), folder, folder + "/state")


if __name__ == "__main__":
    main(*sys.argv[1:])
