"""R. M. Young 81000. Its lines have no checksum and do not name their fields, so the wiring lists them."""

import math

from ..hints import Any, Json
from .anemometer import MAX_SPEED_MPS, UNKNOWN
from .serial_line import SerialAnemometer, number

FACTORY_FIELDS = ("speed_3d", "azimuth", "elevation", "sound_speed", "temperature")
_COMPONENT = (-MAX_SPEED_MPS, MAX_SPEED_MPS)
LIMITS = {
    "speed_3d": (0, MAX_SPEED_MPS),
    "speed_2d": (0, MAX_SPEED_MPS),
    "azimuth": (0, 540),
    "elevation": (-90, 90),
    "u": _COMPONENT,
    "v": _COMPONENT,
    "w": _COMPONENT,
    "sound_speed": (250, 400),
    "temperature": (-80, 80),
    "error": (0, 0),
    "other": (-1e9, 1e9),
}


class Young(SerialAnemometer):
    NAME = "Young 81000"

    def __init__(self, port: Any, wiring: Json) -> None:
        super().__init__(port, wiring)
        self._fields = wiring["fields"]

    def parse(self, line: str) -> tuple[float, float, float]:
        texts = line.split()
        if len(texts) != len(self._fields):
            raise ValueError("a line has %d fields, and `fields` lists %d" % (len(texts), len(self._fields)))
        values = {name: number(text, *LIMITS[name]) for name, text in zip(self._fields, texts)}
        if "u" in values and "v" in values:
            from_east, from_north = values["u"], values["v"]
            speed = math.sqrt(from_east * from_east + from_north * from_north)
            direction = math.degrees(math.atan2(from_east, from_north))
        else:
            direction = values["azimuth"]
            if "speed_2d" in values:
                speed = values["speed_2d"]
            else:
                speed = values["speed_3d"] * abs(math.cos(math.radians(values["elevation"])))
        # In a calm the instrument holds its last azimuth.
        return speed, direction if speed else UNKNOWN, values.get("temperature", UNKNOWN)
