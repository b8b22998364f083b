"""Time that only runs forward, whatever the wall clock does and however the port's ticks wrap."""

import os

from .hints import Any


class Uptime:
    """Milliseconds since it was made. Read it from one thread only, at least once in six days."""

    def __init__(self, port: Any) -> None:
        self._port = port
        self._ticks = port.ticks_ms()
        self._ms = 0

    def ms(self) -> int:
        ticks = self._port.ticks_ms()
        self._ms += self._port.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._ms


class Backoff:
    """When to try again. Each wait is about a quarter longer, so the delay stays in step with the outage."""

    def __init__(self, first_ms: int, longest_ms: int) -> None:
        self._first_ms = self._wait_ms = first_ms
        self._longest_ms = longest_ms
        self._due_ms = 0

    def is_due(self, now_ms: int) -> bool:
        return now_ms >= self._due_ms

    def failed(self, now_ms: int) -> None:
        # The scatter keeps a fleet from coming back to a restarted broker all at once.
        self._due_ms = now_ms + self._wait_ms - self._wait_ms * os.urandom(1)[0] // 1024
        self._wait_ms = min(self._wait_ms * 5 // 4, self._longest_ms)

    def succeeded(self) -> None:
        self._wait_ms = self._first_ms
