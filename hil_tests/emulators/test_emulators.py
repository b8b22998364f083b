"""The emulators against literal bytes from the data sheets and manuals, with no driver above them."""

import numpy as np
import pytest

from hil_tests.emulators import IllegalUse, wind
from hil_tests.emulators.adxl345 import Adxl345
from hil_tests.emulators.adxl355 import Adxl355
from hil_tests.emulators.board import EmulatedBoard
from hil_tests.emulators.lsm6dsox import Lsm6dsox

START = {  # at ±2 g, and 125, 100 and 104 Hz
    Adxl355: {0x28: 0x05, 0x2D: 0x00},
    Adxl345: {0x31: 0x08, 0x38: 0x80, 0x2D: 0x08},
    Lsm6dsox: {0x09: 0x04, 0x0A: 0x06, 0x10: 0x40},
}


class Bench:
    def __init__(self, kind, motion=(1.0, -1.0, 0.0), noise=False, **options):
        self.now_us = 0
        self.chip = kind(lambda: self.now_us, lambda *_: motion, noise=noise, **options)

    def start(self, settings=None):
        for register, value in (settings or START[type(self.chip)]).items():
            self.chip.write(register, bytes([value]))
        return self

    def after(self, ms):
        self.now_us += ms * 1000
        return self.chip


@pytest.mark.parametrize(
    ("kind", "sent", "expected"),
    [
        (Adxl355, "01 00 00 00", "AD 1D ED"),
        (Adxl345, "80 00", "E5"),
        (Lsm6dsox, "8F 00", "6C"),
        (Adxl355, "23" + " 00" * 12, "3E 80 01 C1 80 00 00 00 00 00 00 02"),
        (Adxl345, "F2" + " 00" * 6, "00 01 00 FF 00 00"),
        (Lsm6dsox, "F8" + " 00" * 7, "12 09 40 F7 BF 00 00"),
        (Adxl355, "0D 00 00", "07 5D"),
        (Lsm6dsox, "A0 00 00", "00 00"),
    ],
)
def test_spi_answers(kind, sent, expected):
    assert Bench(kind).start().after(11).transfer(bytes.fromhex(sent))[1:] == bytes.fromhex(expected)


def test_an_adxl355_holds_256_ms_and_its_status_is_consumed_by_any_burst():
    bench = Bench(Adxl355).start()
    assert bench.after(256).read(0x04, 2) == bytes.fromhex("03 60")
    assert bench.after(8).read(0x00, 6)[4:] == bytes.fromhex("07 60")
    assert bench.chip.read(0x04, 1) == b"\x03"


def test_an_adxl345_clears_its_overrun_on_a_data_read_and_a_short_read_loses_the_sample():
    chip = Bench(Adxl345).start().after(400)
    assert chip.read(0x30, 1)[0] & 1
    chip.read(0x32, 2)
    assert not chip.read(0x30, 1)[0] & 1
    assert chip.read(0x32, 8)[6:] == bytes([0x80, 31])


def test_an_adxl345_without_full_resolution_has_ten_bits():
    bench = Bench(Adxl345).start({0x31: 0x03, 0x38: 0x80, 0x2D: 0x08})
    assert bench.after(11).read(0x32, 2) == bytes([32, 0])


def test_an_lsm6dsox_holds_512_words_and_none_with_a_batch_rate_of_zero():
    bench = Bench(Lsm6dsox).start()
    assert bench.after(4900).read(0x3A, 2) == bytes([510 - 256, 0x01])
    assert bench.after(100).read(0x3A, 2) == bytes([0x00, 0x6A])
    assert Bench(Lsm6dsox).start({0x0A: 0x06, 0x10: 0x40}).after(1000).read(0x3A, 2) == b"\0\0"


def test_the_clock_error_shows_in_the_count_and_in_the_lsm6dsoxs_signed_register():
    chip = Bench(Lsm6dsox, clock_error=-0.03).start().after(2000)
    assert chip.read(0x3A, 1)[0] == int(2 * 6667 / 64 * 0.97)
    assert chip.read(0x63, 1) == b"\xec"


def test_the_adxl345s_noise_is_the_data_sheets_in_counts():
    bench = Bench(Adxl345, (0.0, 0.0, 0.0), noise=True).start()
    counts = np.array([np.frombuffer(bench.after(10).read(0x32, 6), "<i2") for _ in range(4000)])
    assert np.sqrt(counts.var(axis=0) - 1 / 12) == pytest.approx([0.75, 0.75, 1.1], rel=0.05)
    assert abs(np.corrcoef(counts.T) - np.eye(3)).max() < 0.06


@pytest.mark.parametrize(
    ("kind", "misuse"),
    [
        (Adxl355, lambda chip: chip.write(0x28, b"\x04")),
        (Adxl355, lambda chip: (chip.write(0x2D, b"\x01"), chip.write(0x2C, b"\x80"))),
        (Adxl355, lambda chip: (chip.write(0x2F, b"\x52"), chip.write(0x28, b"\x04"))),
        (Adxl345, lambda chip: chip.write(0x00, b"\x01")),
        (Adxl345, lambda chip: chip.transfer(b"\xb2" + bytes(6))),
        (Lsm6dsox, lambda chip: (chip.write(0x12, b"\x40"), chip.read(0x3A, 2))),
        (Lsm6dsox, lambda chip: chip.read(0x78, 14)),
    ],
)
def test_what_the_data_sheet_forbids_is_refused(kind, misuse):
    with pytest.raises(IllegalUse):
        misuse(Bench(kind).start().after(11))


def test_the_wrong_spi_mode_reads_nothing_and_the_wrong_address_is_not_acknowledged():
    wiring = {"chip": "adxl355", "axes": ["x", "y", "z"], "spi": {"bus": 0, "device": 0}}
    board = EmulatedBoard({"accelerometers": [wiring], "anemometer": None})
    received = memoryview(bytearray(2))
    board.spi(wiring["spi"], 3, 1000000).write_readinto(memoryview(b"\x01\x00"), received)
    assert received[1] == 0xFF
    with pytest.raises(OSError, match="121"):
        board.i2c({"bus": 1}).readfrom_mem_into(0x1D, 0, received)


def test_an_ads1115_gives_the_previous_result_early_and_clips_at_its_reset_range():
    now = [0]
    adc = wind.Ads1115(lambda: now[0], {"input": 1, "supply_input": 0}, lambda: 0.0)
    adc.supply_v = 3.3
    assert adc.read(1, 2).hex() == "8583"
    adc.write(1, bytes.fromhex("C383"))
    assert (adc.read(1, 2).hex(), adc.read(0, 2).hex()) == ("4383", "0000")
    now[0] += 9000
    assert adc.read(0, 2) == (26400).to_bytes(2, "big")
    adc.write(1, bytes.fromhex("C583"))
    now[0] += 9000
    assert adc.read(0, 2).hex() == "7fff"


def test_the_serial_lines_are_the_manuals():
    assert wind.gill_line(2.74, 229) == b"\x02Q,229,002.74,M,00,\x0316\r\n"
    assert wind.gill_line(0.03, 229) == b"\x02Q,,000.03,M,00,\x032D\r\n"
    assert wind.mwv_line(2.1, 120) == b"$WIMWV,120.0,R,002.10,M,A*10\r\n"  # 0x0E, with ".0" added
    assert wind.young_line(0, 0).split() == b"0.00 0.0 10.0 346.70 25.14".split()
