"""Quantities written as text, such as "12.5 ft", and the field types that read them."""

import math
import re
from functools import cache, lru_cache
from typing import Annotated, Any

import pint
from pydantic import BeforeValidator

MAX_QUANTITY_LENGTH = 60

# Pint's own list takes half a second to load, and reads "g" only as a gram and "3 rad/s" as 3 Hz.
_DEFINITIONS = """
meter = [length] = m = metre
kilogram = [mass] = kg
second = [time] = s = sec
degree = [angle] = deg
volt = [voltage] = V
millivolt = 1e-3 volt = mV
ampere = [current] = A
milliampere = 1e-3 ampere = mA
millimeter = 1e-3 meter = mm = millimetre
centimeter = 1e-2 meter = cm = centimetre
kilometer = 1e3 meter = km = kilometre
inch = 0.0254 meter = in = inches
foot = 12 inch = ft = feet
yard = 3 foot = yd
mile = 5280 foot = mi
gram = 1e-3 kilogram = g
tonne = 1e3 kilogram = t
pound = 0.45359237 kilogram = lb = lbm
millisecond = 1e-3 second = ms
minute = 60 second = min
hour = 60 minute = h = hr
day = 24 hour = d
year = 365.25 day = yr
radian = 57.29577951308232 degree = rad
hertz = 1 / second = Hz
kilohertz = 1e3 hertz = kHz
megahertz = 1e6 hertz = MHz
meter_per_second = meter / second = mps
mile_per_hour = mile / hour = mph
kilometer_per_hour = kilometer / hour = kph = kmh
knot = 1852 meter / hour = kt = kn
gravity = 9.80665 meter / second ** 2 = gn
newton = kilogram * meter / second ** 2 = N
kilonewton = 1e3 newton = kN
pound_force = pound * gravity = lbf
kip = 1e3 pound_force
pascal = newton / meter ** 2 = Pa
kilopascal = 1e3 pascal = kPa
megapascal = 1e6 pascal = MPa
gigapascal = 1e9 pascal = GPa
psi = pound_force / inch ** 2
ksi = 1e3 psi
psf = pound_force / foot ** 2
pcf = pound / foot ** 3
watt = newton * meter / second = W
"""
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.ASCII)
_FEET_AND_INCHES = re.compile(r"(\d+) ?(?:ft|feet|')[ -]*(\d+\.?\d*) ?(?:in|inches|\")", re.ASCII)
_FRACTION = re.compile(r"(?:(\d+)[ -])?(\d+)/([1-9]\d*)(?=\D)", re.ASCII)
_FACTOR = re.compile(r"([A-Za-z_]+)(?:\^?(-?[1-4]))?")
_SYMBOLS = str.maketrans({"²": "2", "³": "3", "°": "deg", "·": "*", "−": "-", '"': "in", "'": "ft"})


@cache
def _registry() -> Any:
    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry


@cache
def _names_by_lower_case() -> dict[str, str]:
    names = [part.strip() for line in _DEFINITIONS.split("\n") for part in line.split("=")]
    return {name.lower(): name for name in names if name.isidentifier()}


@lru_cache(maxsize=256)
def _parse_unit(text: str, g_is_gravity: bool) -> Any:
    """Pint would evaluate any arithmetic, so only names with small powers are passed to it."""
    text = re.sub(r"(?i)\b(?:sq\.?|square) ?([a-z]+)", r"\g<1>2", text.translate(_SYMBOLS).replace("**", "^"))
    names = _names_by_lower_case()
    unit = _registry().Quantity(1.0)
    for position, group in enumerate(text.split("/")):
        for word in group.replace("*", " ").split() or [""]:
            factor = _FACTOR.fullmatch(word)
            spelt = factor[1].lower() if factor else ""
            name = names.get(spelt) or (names.get(spelt.removesuffix("s")) if len(spelt) > 2 else None)
            if not factor or not name:
                return None
            power = int(factor[2] or 1) * (-1 if position else 1)
            unit = unit * _registry().Quantity(1.0, "gn" if g_is_gravity and name == "g" else name) ** power
    return unit


def _split(text: str) -> tuple[float, str] | None:
    if both := _FEET_AND_INCHES.fullmatch(text):
        return 12 * int(both[1]) + float(both[2]), "in"
    if fraction := _FRACTION.match(text):
        return int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3]), text[fraction.end() :].strip()
    found = _QUANTITY.fullmatch(text)
    return (float(found[1]), found[2]) if found else None


def parse_quantity(value: object, unit: str, kind: str, example: str) -> float:
    """The number of `unit` in a text. The ValueError says what is wrong, and offers `example`."""
    cure = f'Write {kind} with its unit, in quotes, such as "{example}"'
    if isinstance(value, int | float) and not isinstance(value, bool):
        raise ValueError(f"{value} has no unit. {cure}")
    if not isinstance(value, str) or len(value) > MAX_QUANTITY_LENGTH:
        raise ValueError(f"this is not {kind}. {cure}")
    text = " ".join(value.replace("−", "-").split())
    if re.search(r"\d, ?\d", text):
        raise ValueError(f"the comma in {value!r} is ambiguous. Use a decimal point, and no separators")
    number, written = _split(text) or (math.nan, "")
    if not math.isfinite(number):
        raise ValueError(f"{value!r} does not start with a number. {cure}")
    if not written:
        raise ValueError(f"{value!r} has no unit. {cure}")
    found = _parse_unit(written, g_is_gravity=unit == "gn")
    if found is None:
        raise ValueError(f"{written!r} is not a unit that polewatch knows. {cure}")
    ratio = (found / _parse_unit(unit, g_is_gravity=False)).to_root_units()
    if not ratio.unitless:
        raise ValueError(f"{value!r} has the wrong unit for {kind}. {cure}")
    # Twelve digits make "120 ft" equal to "36.576 m".
    return float(f"{number * ratio.magnitude:.12g}")


def parse_within(value: object, unit: str, kind: str, example: str, lowest: str, highest: str) -> float:
    number = parse_quantity(value, unit, kind, example)
    if not _limit(lowest, unit) <= number <= _limit(highest, unit):
        raise ValueError(f"{value!r} is outside {lowest} to {highest}. Check the number and its unit")
    return number


@cache
def _limit(text: str, unit: str) -> float:
    return parse_quantity(text, unit, "a limit", text)


def quantity(unit: str, kind: str, example: str, lowest: str, highest: str) -> BeforeValidator:
    """For a field `Annotated[float, quantity(...)]` that holds a number of `unit`, within limits."""
    return BeforeValidator(lambda value: parse_within(value, unit, kind, example, lowest, highest))


Length = Annotated[float, quantity("m", "a length", "12.5 m", "0 m", "500 m")]
Area = Annotated[float, quantity("m2", "an area", "0.6 m2", "0 m2", "200 m2")]
Mass = Annotated[float, quantity("kg", "a mass", "34 kg", "0 kg", "50000 kg")]
Duration = Annotated[float, quantity("s", "a time", "10 min", "0 s", "1000 years")]
Frequency = Annotated[float, quantity("Hz", "a frequency", "0.52 Hz", "0.02 Hz", "10000 Hz")]
Speed = Annotated[float, quantity("m/s", "a speed", "5 m/s", "0 m/s", "150 m/s")]
Pressure = Annotated[float, quantity("Pa", "a pressure", "5.8 psf", "0 Pa", "1000 kPa")]
Stress = Annotated[float, quantity("Pa", "a stress", "31 MPa", "0.01 MPa", "5000 MPa")]
Degrees = Annotated[float, quantity("deg", "an angle", "90 deg", "-360 deg", "360 deg")]
Gravities = Annotated[float, quantity("gn", "an acceleration", "8 g", "0.01 g", "1000 g")]
