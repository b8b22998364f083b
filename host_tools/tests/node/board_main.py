"""BUNDLE SECONDS: a bundle's node on desktop MicroPython, with its buses on standard input and output.

The chips are emulated in the process at the other end, since a real chip takes none of the heap.
Once a simulated minute it reports how much of the heap is in use.
"""

import gc
import struct
import sys
import time

from polewatch_board import MicroPythonPort, run

REQUEST = "<BBBHI"  # what to do, the address, the register, a length, and the milliseconds gone by


class Port(MicroPythonPort):
    def __init__(self):
        self.now_ms = self._told_ms = self._weighed_ms = 0
        self._link = None

    def ticks_ms(self):
        return (self.now_ms - 90000) & 0x3FFFFFFF  # a board's ticks, soon to wrap

    def ticks_diff(self, later, earlier):
        return (later - earlier + 0x20000000 & 0x3FFFFFFF) - 0x20000000

    def unix_time(self):
        return 1800000000 + self.now_ms // 1000

    def sleep_ms(self, ms):
        self.now_ms += ms
        if self._link and (self._link.unacknowledged or not self._link.ready):
            time.sleep_ms(10)  # the broker lives in real time
        if self.now_ms >= self._weighed_ms + 60000:
            self._weighed_ms += 60000
            gc.collect()
            self._ask("h", 0, 0, gc.mem_alloc() // 32)

    def connect(self, *arguments):
        self._link = super().connect(*arguments)
        return self._link

    def i2c(self, link):
        return self

    def readfrom_mem_into(self, address, register, buffer):
        self._ask("r", address, register, len(buffer))
        sys.stdin.buffer.readinto(buffer)

    def writeto_mem(self, address, register, data):
        self._ask("w", address, register, len(data))
        sys.stdout.buffer.write(data)

    def close(self):
        pass

    def _ask(self, what, address, register, length):
        sys.stdout.buffer.write(
            struct.pack(REQUEST, ord(what), address, register, length, self.now_ms - self._told_ms)
        )
        self._told_ms = self.now_ms


port = Port()
run(port, sys.argv[1], sys.argv[1] + "/state", lambda: port.now_ms > 1000 * int(sys.argv[2]))
