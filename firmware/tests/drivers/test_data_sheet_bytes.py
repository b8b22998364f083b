"""The accelerometer drivers against literal bytes from the data sheets, with no emulator below them."""

import pytest

from polewatch_node.drivers import SamplesLost, SensorError, open_accelerometer

IDENTITY = {"adxl355": {0x00: "AD 1D ED", 0x2C: "81"}, "adxl345": {0x00: "E5"}, "lsm6dsox": {0x0F: "6C"}}


class Script:
    """A port whose one bus answers from a table, and otherwise with what was written."""

    def __init__(self, chip):
        self.answers = {register: bytes.fromhex(text) for register, text in IDENTITY[chip].items()}
        self.written, self.commands, self.stuck = {}, [], {}
        self._shifted = chip == "adxl355"
        self._mask = 0x3F if chip == "adxl345" else 0x7F

    def i2c(self, link):
        return self

    def spi(self, link, mode, hz):
        self.mode = mode
        return self

    def sleep_ms(self, ms):
        self.answers.pop(0x12, None)  # the LSM6DSOX's reset bit clears

    def close(self):
        self.closed = True

    def answer(self, answers):
        self.answers.update({register: bytes.fromhex(text) for register, text in answers.items()})

    def readfrom_mem_into(self, address, register, buffer):
        buffer[:] = self.answers.get(register, b"").ljust(len(buffer), b"\0")[: len(buffer)]

    def writeto_mem(self, address, register, data):
        self.written[register] = data[0]
        self.answers[register] = self.stuck.get(register, data)

    def write_readinto(self, sent, received):
        command = sent[0]
        self.commands.append(command)
        register = command >> 1 if self._shifted else command & self._mask
        if command & (0x01 if self._shifted else 0x80):
            self.readfrom_mem_into(None, register, received[1:])
        else:
            self.writeto_mem(None, register, bytes(sent[1:]))


ONE_SAMPLE = {  # x = +1 g, y = -1 g, z = 0 at ±2 g
    "adxl355": {0x04: "01 03", 0x11: "3E 80 01 C1 80 00 00 00 00"},
    "adxl345": {0x30: "82", 0x39: "01", 0x32: "00 01 00 FF 00 00"},
    "lsm6dsox": {0x3A: "01 00", 0x78: "14 09 40 F7 BF 00 00"},
}


@pytest.fixture
def scripted(wiring):
    def start(chip, interface="i2c", **changes):
        script = Script(chip)
        return script, open_accelerometer(script, wiring(chip, interface, **changes))

    return start


def test_the_bytes_for_one_g_decode_to_one_g(scripted, chip, interface):
    script, sensor = scripted(chip, interface)
    script.answer(ONE_SAMPLE[chip])
    assert sensor.read() == 1
    assert [axis[0] for axis in sensor.samples] == pytest.approx([1, -1, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("chip", "command", "mode"), [("adxl355", 0x23, 0), ("adxl345", 0xF2, 3), ("lsm6dsox", 0xF8, 3)]
)
def test_the_spi_command_that_reads_the_fifo(scripted, chip, command, mode):
    script, sensor = scripted(chip, "spi")
    script.answer(ONE_SAMPLE[chip])
    script.commands.clear()
    sensor.read()
    assert command in script.commands
    assert script.mode == mode


@pytest.mark.parametrize(
    ("chip", "range_g", "expected"),
    [
        ("adxl355", 2, {0x2F: 0x52, 0x28: 0x05, 0x2C: 0x81, 0x2D: 0x00}),
        ("adxl355", 8, {0x2C: 0x83}),
        ("adxl345", 16, {0x2C: 0x0A, 0x31: 0x0B, 0x38: 0x80, 0x2D: 0x08}),
        ("lsm6dsox", 4, {0x10: 0x48, 0x12: 0x44, 0x09: 0x04, 0x0A: 0x06, 0x18: 0x02}),
        ("lsm6dsox", 2, {0x10: 0x40}),
        ("lsm6dsox", 8, {0x10: 0x4C}),
        ("lsm6dsox", 16, {0x10: 0x44}),
    ],
)
def test_the_registers_are_set_as_the_data_sheet_says(scripted, chip, range_g, expected):
    script, _ = scripted(chip, range_g=range_g)
    assert {register: script.written[register] for register in expected} == expected


@pytest.mark.parametrize(
    ("chip", "answers", "celsius"),
    [
        ("adxl355", {0x06: "07 5D"}, 25),
        ("adxl355", {0x06: "06 A8"}, 45),
        ("lsm6dsox", {0x20: "00 E2"}, -5),
        ("adxl345", {}, None),
    ],
)
def test_temperature(scripted, chip, answers, celsius):
    script, sensor = scripted(chip)
    script.answer(answers)
    assert sensor.temperature_c() == pytest.approx(celsius)


@pytest.mark.parametrize(
    ("chip", "answers"),
    [
        ("adxl355", {0x04: "07 60"}),
        ("adxl355", {0x04: "01 03", 0x11: "C1 80 00 00 00 00 3E 80 01"}),
        ("adxl355", {0x04: "01 03", 0x11: "3E 80 01 00 00 02 00 00 02"}),
        ("adxl345", {0x30: "83", 0x39: "20"}),
        ("lsm6dsox", {0x3A: "00 62"}),
        ("lsm6dsox", {0x3A: "01 08"}),
        ("lsm6dsox", {0x3A: "01 00", 0x78: "00 00 00 00 00 00 00"}),
    ],
)
def test_an_overrun_or_a_frame_out_of_step_is_a_loss(scripted, chip, answers):
    script, sensor = scripted(chip)
    script.answer(answers)
    with pytest.raises(SamplesLost):
        sensor.read()


def test_of_three_frames_and_part_of_a_fourth_only_the_three_are_used(scripted):
    script, sensor = scripted("adxl355")
    script.answer({0x04: "01 0B", 0x11: "00 00 01 00 00 00 3E 80 00 " * 3 + "00 00 01 00 00 00"})
    assert sensor.read() == 3
    assert list(sensor.samples[2][:3]) == [1, 1, 1]


def test_a_count_that_the_fifo_cannot_hold_is_a_bus_fault(scripted):
    script, sensor = scripted("adxl345")
    script.answer({0x39: "3F"})
    with pytest.raises(SensorError, match="claims 63 entries"):
        sensor.read()


def test_a_register_that_does_not_take_its_value_is_reported_and_the_bus_closed(wiring):
    script = Script("adxl345")
    script.stuck[0x2C] = b"\x0e"
    with pytest.raises(SensorError, match="0x2C reads 0x0E after 0x0A"):
        open_accelerometer(script, wiring("adxl345"))
    assert script.closed


def test_another_chip_at_the_same_address_is_named_as_such(wiring):
    with pytest.raises(SensorError, match="reads 0xAD, expected 0xE5, so this is another chip"):
        open_accelerometer(Script("adxl355"), wiring("adxl345"))
