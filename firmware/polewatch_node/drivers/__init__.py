"""Sensor drivers, shared by every port. A driver is imported only when the wiring names it.

The port opens the buses and keeps the time:

    i2c(link)             readfrom_mem_into(address, register, buffer), writeto_mem(address, register, data)
    spi(link, mode, hz)   write_readinto(sent, received), with chip select held
    serial(link)          read(), which never blocks
    pulses(link, on_edge) calls on_edge(ticks_us) at each falling edge
    ticks_ms(), ticks_us(), ticks_diff(later, earlier), sleep_ms(ms)

Whatever it opens has close(), and whatever fails raises OSError.
"""

from ..errors import UserError
from ..hints import Any, Json

_CHIPS = {"adxl345": "Adxl345", "adxl355": "Adxl355", "lsm6dsox": "Lsm6dsox"}
_ANEMOMETERS = {
    "young-81000": ("young", "Young"),
    "gill": ("gill", "Gill"),
    "nmea": ("nmea", "Nmea"),
    "cup": ("cup", "Cup"),
}


class SensorError(UserError):
    """A sensor or its bus has failed. The message gives what was found, what was expected and the cure."""


class SamplesLost(Exception):
    """The FIFO overflowed or lost step, and has been emptied. No chip tells how many samples went."""


def default_accelerometer(analysis_rate_hz: int) -> Json:
    """An LSM6DSOX on I2C: its FIFO outlasts a TLS handshake or a flash erase, and lock-in fits its range."""
    rate_hz = 104 if analysis_rate_hz <= 26 else 208 if analysis_rate_hz <= 52 else 417
    return {
        "chip": "lsm6dsox",
        "rate_hz": rate_hz,
        "range_g": 16,
        "axes": ["x", "y", "z"],
        "gain": [1.0, 1.0, 1.0],
        "i2c": {"bus": 1, "address": 0x6A, "hz": 400000, "sda": None, "scl": None},
    }


def hardware_of(profile: Any) -> Json:
    return profile.hardware or {
        "accelerometers": [default_accelerometer(profile.rate_hz)],
        "anemometer": None,
    }


def modules_for(hardware: Json) -> list[str]:
    """The modules of this package that the hardware needs, besides `__init__`."""
    modules = {"accelerometer", "bus"}
    modules.update(wiring["chip"] for wiring in hardware["accelerometers"])
    wind = hardware["anemometer"]
    if wind:
        modules.update(("anemometer", _ANEMOMETERS[wind["model"]][0]))
        modules.update(("serial_line",) if "serial" in wind else ("vane",) if wind["vane"] else ())
    return sorted(modules)


def open_accelerometer(port: Any, wiring: Json) -> Any:
    """Check the chip's identity, set it up and start it."""
    chip = wiring["chip"]
    return _load(chip, _CHIPS[chip])(port, wiring)


def open_anemometer(port: Any, wiring: Json) -> Any:
    return _load(*_ANEMOMETERS[wiring["model"]])(port, wiring)


def _load(module: str, name: str) -> Any:
    return getattr(__import__("%s.%s" % (__name__, module), None, None, [name]), name)
