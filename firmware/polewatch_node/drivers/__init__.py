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


def open_accelerometer(port: Any, wiring: Json) -> Any:
    """Check the chip's identity, set it up and start it."""
    if wiring["chip"] == "adxl345":
        from .adxl345 import Adxl345

        return Adxl345(port, wiring)
    if wiring["chip"] == "adxl355":
        from .adxl355 import Adxl355

        return Adxl355(port, wiring)
    if wiring["chip"] == "lsm6dsox":
        from .lsm6dsox import Lsm6dsox

        return Lsm6dsox(port, wiring)
    raise _no_driver(wiring["chip"])


def open_anemometer(port: Any, wiring: Json) -> Any:
    if wiring["model"] == "young-81000":
        from .young import Young

        return Young(port, wiring)
    if wiring["model"] == "gill":
        from .gill import Gill

        return Gill(port, wiring)
    if wiring["model"] == "nmea":
        from .nmea import Nmea

        return Nmea(port, wiring)
    if wiring["model"] == "cup":
        from .cup import Cup

        return Cup(port, wiring)
    raise _no_driver(wiring["model"])


def _no_driver(name: str) -> SensorError:
    return SensorError("This firmware has no driver for %s. Make the bundle again." % name)
