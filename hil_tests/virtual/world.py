"""The virtual laboratory's clock. The node must use up each of its seconds before it gets the next."""

import os
import select
import struct
import subprocess
import time
from collections.abc import Callable

from hil_tests.bench import RigError

from .frames import HEADER, SAMPLES
from .shaker import ModelShaker

_HEAD_START_S = 6 * 3600  # so that the fast clock stays behind the gateway's real one
_PATIENCE_S = 120


class World:
    """`boot` starts the node's process, with pipes for its standard input and output."""

    def __init__(self, boot: Callable[[], subprocess.Popen[bytes]] | None = None) -> None:
        self.shaker = ModelShaker()
        self.second = int(time.time()) - _HEAD_START_S
        self.is_powered = self.is_unplugged = False
        self._wind = (0.0, 0.0)
        self._boot = boot
        self._node: subprocess.Popen[bytes] | None = None

    def now(self) -> float:
        return self.second

    def sleep(self, seconds: float) -> None:
        for _ in range(max(1, round(seconds))):
            if not self.is_powered:
                self.close()
            elif self._boot:
                self._node = self._node or self._boot()
                self._hand_over(self._node)
            self.second += 1
        if self.shaker.has_tripped:
            raise RigError("the shaker has hit its stops")

    def set_wind(self, speed_mps: float, direction_deg: float) -> None:
        self._wind = (speed_mps, direction_deg)

    def close(self) -> None:
        """As when the power goes: the node gets no warning."""
        if self._node:
            self._node.kill()
            self._node.communicate()
            self._node = None

    def _hand_over(self, node: subprocess.Popen[bytes]) -> None:
        assert node.stdin
        assert node.stdout
        asks = select.select([node.stdout], [], [], _PATIENCE_S)[0]
        if not (asks and os.read(node.stdout.fileno(), 1)):
            self.close()
            raise AssertionError("the node's process has stopped or hung: see node.log")
        table = self.shaker.table_g(self.second, SAMPLES).astype("<f4")
        header = struct.pack(HEADER, self.second, self.is_unplugged, *self._wind)
        os.write(node.stdin.fileno(), header + table.tobytes())
