"""Keeps a board on its Wi-Fi, and its clock set."""

import network as radios
import ntptime

from ...hints import Any, Json
from ...timing import Backoff, Uptime

_DAY_MS = 86400000


class WiFi:
    def __init__(self, port: Any, network: Json) -> None:
        self._port = port
        self._network = network
        self._uptime = Uptime(port)
        self._radio = radios.WLAN(radios.STA_IF)
        self._join = Backoff(30000, 300000)
        self._ask_time = Backoff(15000, 3600000)
        self._time_due_ms = 0
        if network.get("ntp_host"):
            ntptime.host = network["ntp_host"]

    def is_up(self) -> bool:
        return self._radio.isconnected()

    def tend(self) -> None:
        now_ms = self._uptime.ms()
        try:
            if self.is_up():
                self._join.succeeded()
                if now_ms >= self._time_due_ms and self._ask_time.is_due(now_ms):
                    self._ask_time.failed(now_ms)
                    ntptime.settime()
                    self._ask_time.succeeded()
                    self._time_due_ms = now_ms + _DAY_MS
            elif self._join.is_due(now_ms):
                self._join.failed(now_ms)
                self._radio.active(False)  # also ends an attempt that has hung
                self._radio.active(True)
                self._radio.connect(self._network["wifi_ssid"], self._network.get("wifi_password") or "")
        except (OSError, RuntimeError, OverflowError) as error:
            self._port.log("Wi-Fi: %r" % error)
