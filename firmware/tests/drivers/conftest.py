import pytest

from hil_tests.emulators.board import EmulatedBoard, standing_still
from polewatch_node.drivers import open_accelerometer

SETTINGS = {"adxl355": (125, 0x1D), "adxl345": (100, 0x53), "lsm6dsox": (104, 0x6A)}


def _wiring(chip, interface="i2c", **changes):
    rate_hz, address = SETTINGS[chip]
    link = {"bus": 1, "address": address} if interface == "i2c" else {"bus": 0, "device": 0}
    return {
        "chip": chip,
        "rate_hz": rate_hz,
        "range_g": 2,
        "axes": ["x", "y", "z"],
        interface: link,
        **changes,
    }


@pytest.fixture
def wiring():
    return _wiring


@pytest.fixture
def mounted():
    """A board, and the real driver running above its emulated chip."""

    def mount(chip, interface="i2c", motion=standing_still, noise=False, clock_error=0.0, **changes):
        wiring = _wiring(chip, interface, **changes)
        board = EmulatedBoard({"accelerometers": [wiring], "anemometer": None}, motion, clock_error, noise)
        return board, open_accelerometer(board, wiring)

    return mount


@pytest.fixture(params=list(SETTINGS))
def chip(request):
    return request.param


@pytest.fixture(params=["i2c", "spi"])
def interface(request):
    return request.param
