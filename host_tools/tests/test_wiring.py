import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil_tests.emulators.board import EmulatedBoard
from polewatch.site import load_site, site_from_dict
from polewatch.wiring import compile_hardware
from polewatch_node.drivers import hardware_of, open_accelerometer, open_anemometer
from polewatch_node.errors import UserError
from polewatch_node.profile import Profile, motion_only


@pytest.fixture
def compiled(tmp_path):
    def compile_text(text):
        (tmp_path / "pole.toml").write_text(text.replace("; ", "\n"))
        return compile_hardware(load_site(tmp_path / "pole.toml"))

    return compile_text


CHIP = "[[accelerometers]]; [accelerometers.wiring]; "
WIND = "[anemometer.wiring]; "


@pytest.mark.parametrize("rate", [23, 46, 92])
def test_a_site_with_no_wiring_gets_the_nodes_own_default(compiled, rate):
    hardware = compiled(f'[sampling]; rate = "{rate} Hz"; [anemometer]; height = "10 m"')
    assert hardware == hardware_of(Profile(motion_only("pole", rate)))
    assert hardware["accelerometers"][0]["rate_hz"] >= 4 * rate


@pytest.mark.parametrize(("rate", "expected"), [(10, 125), (23, 125), (46, 250), (92, 500)])
def test_the_chip_runs_four_times_as_fast_at_the_next_range_up(compiled, rate, expected):
    text = f'[sampling]; rate = "{rate} Hz"; [[accelerometers]]; range = "3 g"; [accelerometers.wiring]; '
    (sensor,) = compiled(text + 'chip = "ADXL355"; interface = "SPI"; cs = 10')["accelerometers"]
    assert (sensor["rate_hz"], sensor["range_g"]) == (expected, 4)
    assert sensor["spi"] == {"bus": 0, "device": 0, "cs": 10, "sck": None, "mosi": None, "miso": None}


@pytest.mark.parametrize(
    "model", ["young-81000", "gill-windsonic", "gill-windmaster", "nmea", "davis-6410", "sparkfun"]
)
def test_what_is_compiled_opens_and_reads(compiled, model):
    two_chips = (
        f'{CHIP}chip = "adxl345"; address = "0x1D"; {CHIP}chip = "lsm6dsox"; axes = ["x", "-z", "y"]; '
    )
    hardware = json.loads(json.dumps(compiled(f'{two_chips}{WIND}model = "{model}"; north = "90 deg"')))
    board = EmulatedBoard(hardware, wind=lambda *_: (8.0, 135.0))
    sensors = [open_accelerometer(board, wiring) for wiring in hardware["accelerometers"]]
    wind = open_anemometer(board, hardware["anemometer"])
    for _ in range(10):
        board.sleep_ms(100)
        wind.poll()
        assert [sensor.read() and sensor.samples[2][0] for sensor in sensors] == pytest.approx(
            [1, 1], abs=0.03
        )
    assert (wind.speed_mps, wind.direction_deg) == pytest.approx((8, 135), abs=0.05)


def test_devices_on_one_bus_share_its_pins_and_its_lowest_speed(compiled):
    hardware = compiled(
        f'{CHIP}chip = "lsm6dsox"; sda = 8; scl = 9; speed = "100 kHz"; {WIND}model = "sparkfun"'
    )
    assert hardware["anemometer"]["vane"]["i2c"] == {
        "bus": 1,
        "address": 0x48,
        "hz": 100000,
        "sda": 8,
        "scl": 9,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHIP + 'chip = "adxl35"', r"line 3: accelerometers\[1\].wiring.chip: .*Did you mean 'adxl3[45]5'"),
        (CHIP + "bus = 1", "chip: this key is missing"),
        (CHIP + 'chip = "adxl345"; address = 0x6A', "line 4.*0x53 with its address pin low, or at 0x1D"),
        (CHIP + 'chip = "adxl345"; cs = 5', "cs: unknown key"),
        (CHIP + 'chip = "adxl345"; axes = ["y", "x", "z"]', "mirror image"),
        (CHIP + 'chip = "adxl345"; axes = ["x", "y", "-z"]', "mirror image"),
        (CHIP + 'chip = "adxl345"; axes = ["x", "x", "z"]', "each axis of the chip once"),
        (
            f'{CHIP}chip = "adxl345"; {CHIP}chip = "adxl345"',
            r"accelerometers\[2\].*two devices have this address",
        ),
        (f'{CHIP}chip = "adxl355"; {WIND}model = "davis-6410"', "Put it on SPI"),
        (f'{CHIP}chip = "adxl345"; sda = 2; {WIND}model = "sparkfun"; sda = 4', "two of this pin"),
        ('[[accelerometers]]; range = "16 g"; [accelerometers.wiring]; chip = "adxl355"', 'at most "8 g"'),
        ('[sampling]; rate = "200 Hz"; ' + CHIP + 'chip = "adxl345"', 'sampling.rate.*at most "100 Hz"'),
        (WIND + 'model = "windsonic"', "Did you mean 'gill-windsonic'"),
        (WIND + 'model = "cup"', "run_per_pulse: this is missing"),
        (WIND + 'model = "cup"; run_per_pulse = "0.1 m"', 'debounce.*at most "1.6 ms"'),
        (WIND + 'model = "sparkfun"; baud = 9600', "baud: unknown key"),
        (WIND + 'model = "young-81000"; fields = ["speed_3d", "azimuth"]', "no horizontal wind"),
    ],
)
def test_a_mistake_names_its_place_and_cure(compiled, text, message):
    with pytest.raises(UserError, match=rf"pole\.toml.*{message}"):
        compiled(text)


KEYS = "chip interface axes gain bus address speed sda cs model north port baud fields pin debounce vane"
WORDS = st.sampled_from(
    ["adxl355", "spi", "cup", "nmea", "sparkfun", "0x48", "0xZ", "-", "", "2 ms", "x", "u"]
)
VALUES = st.one_of(WORDS, st.integers(), st.floats(), st.booleans(), st.lists(WORDS, max_size=4), st.just({}))
TABLES = st.dictionaries(st.sampled_from(KEYS.split()), VALUES, max_size=2)


@given(chip=TABLES, wind=TABLES, model=st.sampled_from(["sparkfun", "young-81000"]), which=st.booleans())
def test_any_table_compiles_to_json_or_is_refused_in_words(chip, wind, model, which):
    tables = {
        "accelerometers": [{"wiring": {"chip": "lsm6dsox", **(chip if which else {})}}],
        "anemometer": {"wiring": {"model": model, **({} if which else wind)}},
    }
    try:
        outcome = json.dumps(compile_hardware(site_from_dict(tables, "fuzz")), allow_nan=False)
    except UserError as error:
        outcome = str(error)
    assert outcome.startswith(("fuzz: ", '{"accelerometers"'))
