"""Anemometers: serial ones as lines of text, cups as bouncing pulses, and vanes behind an ADS1115."""

import math
import struct

from polewatch_node.hints import Callable, Json

from . import IllegalUse

_SUPPLY_V = 3.27  # a little low, so that a driver must measure it
_FULL_SCALE_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_CONVERSIONS_PER_S = (8, 16, 32, 64, 128, 250, 475, 860)
_SPARKFUN_PER_MILLE = (767, 396, 451, 82, 91, 64, 180, 124, 281, 239, 615, 585, 923, 808, 866, 686)
LINE_PERIOD_US = 250000


def _xor(text: str) -> int:
    checksum = 0
    for character in text:
        checksum ^= ord(character)
    return checksum


def mwv_line(speed_mps: float, direction_deg: float) -> bytes:
    body = f"WIMWV,{direction_deg:05.1f},R,{speed_mps:06.2f},M,A"
    return (f"${body}*{_xor(body):02X}\r\n").encode()


def gill_line(speed_mps: float, direction_deg: float) -> bytes:
    direction = f"{round(direction_deg) % 360:03d}" if speed_mps >= 0.05 else ""
    body = f"Q,{direction},{speed_mps:06.2f},M,00,"
    return (f"\x02{body}\x03{_xor(body):02X}\r\n").encode()


def young_line(speed_mps: float, direction_deg: float) -> bytes:
    """The wind rises by 10°, so the 3-D speed is not the horizontal one."""
    speed_3d = speed_mps / math.cos(math.radians(10)) if speed_mps >= 0.2 else 0.0
    return (f"{speed_3d:5.2f} {direction_deg:5.1f}  10.0 346.70 25.14\r").encode()


LINES = {"nmea": mwv_line, "gill": gill_line, "young-81000": young_line}


class Ads1115:
    """`direction_deg()` turns the vane. `vane_fraction`, where it is set, stands for a broken cable."""

    def __init__(self, now_us: "Callable[[], int]", vane: Json, direction_deg: "Callable[[], float]") -> None:
        self.unplugged = False
        self.supply_v = _SUPPLY_V
        self.vane_fraction: float | None = None
        self._now_us, self._vane, self._direction_deg = now_us, vane, direction_deg
        self.power_on()

    def power_on(self) -> None:
        self._config, self._result, self._pending, self._done_us = 0x0583, 0, 0, 0

    def read(self, register: int, count: int) -> bytes:
        if count != 2 or register > 1:
            raise IllegalUse("registers 0 and 1 are two bytes each")
        done = self._now_us() >= self._done_us
        if done:
            self._result = self._pending
        return struct.pack(">H", self._config | done << 15) if register else struct.pack(">h", self._result)

    def write(self, register: int, data: bytes) -> None:
        if len(data) != 2 or register != 1:
            raise IllegalUse("only the two bytes of the configuration are emulated")
        config = data[0] << 8 | data[1]
        self._config = config & 0x7FFF
        if config & 0x8000:
            counts = self._volts((config >> 12 & 7) - 4) / _FULL_SCALE_V[config >> 9 & 7] * 32768
            self._pending = min(round(counts), 32767)
            self._done_us = self._now_us() + 1100000 // _CONVERSIONS_PER_S[config >> 5 & 7]

    def _volts(self, adc_input: int) -> float:
        if adc_input == self._vane["supply_input"]:
            return self.supply_v
        if adc_input != self._vane["input"]:
            return 0.0
        if self.vane_fraction is not None:
            return self.supply_v * self.vane_fraction
        if self._vane["kind"] == "sparkfun":
            return self.supply_v * _SPARKFUN_PER_MILLE[round(self._direction_deg() / 22.5) % 16] / 1000
        return self.supply_v * self._direction_deg() / 360
