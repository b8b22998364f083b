"""The Raspberry Pi, and any other Linux."""

import ctypes
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from ...hints import Json
from . import buses
from .folder import LockedFolder
from .mqtt import PahoLink

_TIME_ERROR = 5  # what adjtimex(2) returns while nothing disciplines the clock
_TIMEX_BYTES = 512  # more than struct timex on any machine


class LinuxPort:
    JOURNAL_BYTES = 512_000_000
    WAVEFORM_DISK_BYTES = 16_000_000
    WAVEFORM_MEMORY_BYTES = 2_000_000
    BUFFERED_SAMPLES = 100_000
    WINDOW = 64

    i2c = staticmethod(buses.I2c)
    spi = staticmethod(buses.Spi)
    serial = staticmethod(buses.Serial)
    open_folder = staticmethod(LockedFolder)
    connect = staticmethod(PahoLink)

    _clock_was_set = False

    def pulses(self, link: Json, on_edge: Callable[[int], None]) -> buses.Pulses:
        return buses.Pulses(link, lambda: on_edge(self.ticks_us()))

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def ticks_us(self) -> int:
        return time.monotonic_ns() // 1000

    def ticks_diff(self, later: int, earlier: int) -> int:
        return later - earlier

    def sleep_ms(self, ms: int) -> None:
        time.sleep(ms / 1000)

    def unix_time(self) -> int:
        return int(time.time())

    def clock_is_set(self) -> bool:
        """A Pi boots with a stale time that looks right, so ask the kernel. Once set, it stays so."""
        if not self._clock_was_set:
            ask = getattr(ctypes.CDLL(None), "ntp_adjtime", None)
            # A sandbox may forbid the question; its host then keeps the time.
            self._clock_was_set = not ask or ask(ctypes.create_string_buffer(_TIMEX_BYTES)) != _TIME_ERROR
        return self._clock_was_set

    def background(self, tick: Callable[[], None], period_ms: int) -> Callable[[], None] | None:
        stopping = threading.Event()

        def keep_ticking() -> None:
            while not stopping.is_set():
                self.sleep_ms(period_ms)
                tick()

        def stop() -> None:
            stopping.set()
            thread.join()

        thread = threading.Thread(target=keep_ticking, name="sampler", daemon=True)
        thread.start()
        return stop

    def feed_watchdog(self) -> None:
        """As sd_notify(3) does. systemd owns the hardware's watchdog."""
        if address := os.environ.get("NOTIFY_SOCKET"):
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notifier:
                notifier.setblocking(False)
                notifier.sendto(b"WATCHDOG=1", "\0" + address[1:] if address[0] == "@" else address)

    def tend_network(self, network: Json | None) -> None:
        """The system does."""

    def log(self, text: str) -> None:
        with suppress(OSError):  # the log may be on the disk that is full
            print(text, file=sys.stderr)


def stop_on_signal() -> Callable[[], bool]:
    """Gives whether Ctrl-C or SIGTERM has come. A second one ends the process at once."""
    received = []

    def note(number: int, frame: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, note)
    return lambda: bool(received)
