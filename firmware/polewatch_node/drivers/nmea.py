"""NMEA 0183 MWV sentences, from any talker."""

from .anemometer import UNKNOWN
from .serial_line import SerialAnemometer, checked, number, speed_mps


def parse_mwv(line: str) -> tuple[float, float, str] | None:
    """Speed in m/s, angle in degrees, and "R" (relative) or "T" (theoretical); None for other sentences."""
    if line[:1] in ("$", "!") and "MWV," not in line:
        return None
    fields = checked(line, "$", "*").split(",")
    if fields[0][2:] != "MWV":
        return None
    if len(fields) != 6:
        raise ValueError("an MWV sentence has %d fields, expected 5" % (len(fields) - 1))
    _, angle, reference, speed, unit, status = fields
    if status not in ("A", "00"):  # a Gill can be set to send its own code
        raise ValueError("the instrument reports status %s" % status)
    unit = "P" if unit == "S" else unit  # statute miles an hour
    return speed_mps(speed, unit), number(angle, 0, 360) if angle else UNKNOWN, reference


class Nmea(SerialAnemometer):
    NAME = "NMEA anemometer"

    def parse(self, line: str) -> tuple[float, float, float] | None:
        sentence = parse_mwv(line)  # a pole stands still, so relative and theoretical wind are the same
        return (sentence[0], sentence[1], UNKNOWN) if sentence else None
