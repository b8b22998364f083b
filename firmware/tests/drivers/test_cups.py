import math

import pytest

from hil_tests.emulators.board import EmulatedBoard
from polewatch_node.drivers import SensorError, open_anemometer


def cups(kind=None, wind=None, mps_per_hz=1.00584, **changes):
    link = {"bus": 1, "address": 0x48}
    wiring = {
        "model": "cup",
        "north_deg": 0,
        "pulses": {"pin": 17},
        "mps_per_hz": mps_per_hz,
        "offset_mps": 0.0,
        "debounce_us": 2000,
        "vane": kind and {"kind": kind, "input": 0, "supply_input": 1, "i2c": link},
        **changes,
    }
    board = EmulatedBoard({"accelerometers": [], "anemometer": wiring}, wind=wind)
    edges = []
    opening = board.pulses
    board.pulses = lambda link, on_edge: edges.append(on_edge) or opening(link, on_edge)
    return board, open_anemometer(board, wiring), edges[0], wiring


def run(board, wind, seconds):
    speeds = []
    for _ in range(round(seconds * 10)):
        board.sleep_ms(100)
        wind.poll()
        speeds.append(wind.speed_mps)
    return speeds


@pytest.mark.parametrize("bounce_at", [None, 3, 7])
def test_an_extra_edge_a_millisecond_late_changes_neither_mean_nor_gust(bounce_at):
    board, wind, on_edge, _ = cups()
    speeds = []
    for pulse in range(10):
        board.sleep_ms(100)
        on_edge(board.ticks_us())
        if pulse == bounce_at:
            wind.poll()
            on_edge(board.ticks_us() + 1000)
        speeds += run(board, wind, 0.4)
    assert speeds[4:] == pytest.approx([2 * 1.00584] * 36)


@pytest.mark.parametrize("speed", [0.3, 7.7, 60])
def test_bouncing_cups_read_true_across_the_wrap_of_the_ticks(speed):
    board, wind, _, _ = cups(mps_per_hz=0.667)
    run(board, wind, 6)
    board.sleep_ms((2**30 - board.now_us) // 1000 - 10000)
    board.wind = lambda *_: (speed, 0)
    assert run(board, wind, 20)[60:] == pytest.approx([speed] * 140, rel=0.002)


def test_cups_that_stop_read_calm_with_no_offset():
    board, wind, _, _ = cups(wind=lambda second, _: (5.0 * (second < 3), 0), offset_mps=0.35)
    speeds = run(board, wind, 9)
    assert math.isnan(speeds[0])
    assert speeds[25] == pytest.approx(5, rel=1e-3)
    assert speeds[30:] == sorted(speeds[30:], reverse=True)
    assert speeds[-1] == 0


def test_interference_is_not_a_hurricane():
    board, wind, _, _ = cups(wind=lambda *_: (300, 0))
    assert math.isnan(run(board, wind, 1)[-1])
    assert "faster than any wind" in wind.problem


@pytest.mark.parametrize("kind", ["sparkfun", "potentiometer"])
def test_the_vane_points_round_the_compass_from_true_north(kind):
    board, wind, _, _ = cups(kind, north_deg=45)
    for step in range(16):
        board.wind = lambda *_, step=step: (3, 22.5 * step)
        run(board, wind, 0.4)
        assert (wind.direction_deg - 22.5 * step + 1) % 360 == pytest.approx(1, abs=0.05)
    assert wind.errors == 0


def test_the_converter_is_started_with_the_data_sheets_bytes_and_never_read_early():
    board, wind, _, _ = cups("potentiometer", wind=lambda *_: (3, 180))
    written, write = [], board.adc.write
    board.adc.write = lambda register, data: written.append((register, data.hex())) or write(register, data)
    for _ in range(40):
        board.sleep_ms(1)
        wind.poll()
        assert not abs(wind.direction_deg - 180) > 0.1
    assert written[:2] == [(1, "d383"), (1, "c383")]
    assert wind.direction_deg == pytest.approx(180, abs=0.1)


@pytest.mark.parametrize(
    ("name", "value", "problem"),
    [
        ("vane_fraction", 1.0, "vane is open"),
        ("vane_fraction", 0.0, "vane is shorted"),
        ("supply_v", 0.0, "supply reads 0.00 V"),
        ("unplugged", True, "ADS1115 at 0x48 on I2C bus 1: no answer"),
    ],
)
def test_a_broken_vane_loses_the_direction_only_and_a_cut_cable_is_no_calm(name, value, problem):
    board, wind, _, _ = cups("sparkfun", wind=lambda *_: (5, 90))
    healthy = getattr(board.adc, name)
    setattr(board.adc, name, value)
    assert run(board, wind, 2)[-1] == pytest.approx(5, rel=1e-3)
    assert math.isnan(wind.direction_deg)
    assert problem in wind.problem
    board.wind = lambda *_: (0, 90)
    assert all(map(math.isnan, run(board, wind, 7)[-10:]))
    setattr(board.adc, name, healthy)
    assert (run(board, wind, 1)[-1], wind.direction_deg) == (0, 90)


def test_a_pin_that_is_held_has_its_cure_and_is_free_after_closing():
    board, wind, _, wiring = cups("sparkfun")
    with pytest.raises(SensorError, match="Stop the program that holds it"):
        open_anemometer(board, wiring)
    wind.close()
    open_anemometer(board, wiring).close()
