"""I2C, SPI, serial ports and pins. Only the libraries that the wiring uses need be installed."""

import importlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...errors import UserError
from ...hints import Json


def _library(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UserError(f"This wiring needs the package {package}. Run `pip install {package}`.") from None


class I2c:
    def __init__(self, link: Json) -> None:
        self._smbus2 = _library("smbus2", "smbus2")
        self._bus = self._smbus2.SMBus(link["bus"])

    def readfrom_mem_into(self, address: int, register: int, buffer: memoryview) -> None:
        # The SMBus block calls stop at 32 bytes, which is less than a FIFO.
        reply = self._smbus2.i2c_msg.read(address, len(buffer))
        self._bus.i2c_rdwr(self._smbus2.i2c_msg.write(address, [register]), reply)
        buffer[:] = bytes(reply)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._bus.i2c_rdwr(self._smbus2.i2c_msg.write(address, [register, *data]))

    def close(self) -> None:
        self._bus.close()


class Spi:
    def __init__(self, link: Json, mode: int, hz: int) -> None:
        self._device = _library("spidev", "spidev").SpiDev()
        self._device.open(link["bus"], link["device"])
        self._device.mode = mode
        self._device.max_speed_hz = hz

    def write_readinto(self, sent: memoryview, received: memoryview) -> None:
        received[:] = bytes(self._device.xfer2(list(sent)))

    def close(self) -> None:
        self._device.close()


class Serial:
    """pyserial's errors are OSErrors."""

    def __init__(self, link: Json) -> None:
        self._port = _library("serial", "pyserial").Serial(
            link["device"], link["baud"], timeout=0, exclusive=True
        )

    def read(self) -> bytes:
        return self._port.read(4096)

    def close(self) -> None:
        self._port.close()


class Pulses:
    def __init__(self, link: Json, on_edge: Callable[[], None]) -> None:
        self._pin = link["pin"]
        try:
            self._gpio = gpio = _library("RPi.GPIO", "rpi-lgpio")
            gpio.setmode(gpio.BCM)
            gpio.setup(self._pin, gpio.IN, pull_up_down=gpio.PUD_UP)
            # No bouncetime: it means different things in RPi.GPIO and rpi-lgpio, so the driver debounces.
            gpio.add_event_detect(self._pin, gpio.FALLING, callback=lambda pin: on_edge())
        except UserError:
            raise
        except Exception as error:  # RuntimeError off a Pi, and lgpio's own class for a pin that is taken
            raise OSError(str(error)) from None

    def close(self) -> None:
        with suppress(Exception):
            self._gpio.remove_event_detect(self._pin)
            self._gpio.cleanup(self._pin)
