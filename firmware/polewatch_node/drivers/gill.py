"""Gill WindSonic and WindMaster, in polar or U, V output."""

import math

from .anemometer import UNKNOWN
from .serial_line import MPS_PER_UNIT, SerialAnemometer, checked, number, speed_mps

_USABLE = ("00", "0A", "0B")  # good; at top gain; after retries
_LOWEST_SOUND_SPEED_MPS = 200


class Gill(SerialAnemometer):
    NAME = "Gill anemometer"

    def parse(self, line: str) -> tuple[float, float, float]:
        fields = checked(line, "\x02", "\x03").split(",")
        # A WindMaster puts W before the unit, and may put sound speed and temperature before the status.
        unit_at = 3 if len(fields) > 3 and fields[3] in MPS_PER_UNIT else 4
        status_at = unit_at + 1
        while status_at < len(fields) and len(fields[status_at]) != 2:
            status_at += 1
        if status_at >= len(fields):
            raise ValueError("a frame has no status")
        if fields[status_at] not in _USABLE:
            raise ValueError("the instrument reports status %s" % fields[status_at])

        temperature_c = UNKNOWN
        for text in fields[unit_at + 1 : status_at]:
            value = number(text, -100, 400)
            if value < _LOWEST_SOUND_SPEED_MPS:
                temperature_c = value

        first, second, unit = fields[1], fields[2], fields[unit_at]
        if first[:1] in ("+", "-"):
            to_north, to_west = speed_mps(first, unit, True), speed_mps(second, unit, True)
            speed = math.sqrt(to_north * to_north + to_west * to_west)
            return speed, math.degrees(math.atan2(to_west, -to_north)) if speed else UNKNOWN, temperature_c
        return speed_mps(second, unit), number(first, 0, 540) if first else UNKNOWN, temperature_c
