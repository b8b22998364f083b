"""The reference values of ../shared/data/real/README.md that do not depend on the analysis."""

import numpy as np
import pytest
import rainflow

from polewatch.readers import read_series

G = 9.80665


@pytest.fixture(scope="module")
def real(shared_data):
    return shared_data / "real"


def peak_hz(found, channel):
    even = np.arange(0, found.times[-1], 1 / found.of.rate_hz)
    values = np.interp(even, found.times, found.values[channel])
    spectrum = np.abs(np.fft.rfft(values - values.mean(), 8 * len(even)))
    return np.fft.rfftfreq(8 * len(even), even[1])[spectrum.argmax()]


def test_tdms_gives_the_highest_level_of_the_tower(real, read):
    found = read(real / "tower.tdms")
    assert found.of.columns == {"x": "TW_ACC_LAT69_031deg_X", "y": "TW_ACC_LAT69_031deg_Y"}
    assert "TW_ACC_LAT41_031deg_X" in found.warnings
    assert (found.of.rate_hz, len(found.times)) == (pytest.approx(30), 18000)
    assert found.of.start_unix == np.datetime64("2020-04-09T22:00", "s").astype(int)
    rms = [np.sqrt(np.mean(found.values[axis] ** 2)) for axis in "xy"]
    assert rms == pytest.approx([0.003619, 0.005931], abs=1e-6)


def test_tdms_channels_are_chosen_by_part_of_their_name(real, read):
    found = read(real / "tower.tdms", channels=["LAT69", "LAT27"])
    assert found.of.channels == ["x", "y", "x2", "y2"]
    assert found.of.columns["y2"] == "TW_ACC_LAT27_031deg_Y"


def test_tower_csv(real, read):
    found = read(real / "tower.csv")
    assert (found.of.rate_hz, len(found.times), found.warnings) == (pytest.approx(30), 18000, "")
    assert [found.values[axis].std() for axis in "xy"] == pytest.approx([0.003617, 0.005931], abs=1e-6)


@pytest.mark.parametrize(
    ("length", "rate", "frequency"), [(60, 3921, 4.269), (40, 3867, 9.383), (30, 3845, 16.368)]
)
def test_cantilevers(real, read, length, rate, frequency):
    found = read(real / f"cantilever-{length}cm.csv")
    assert len(found.times) / found.times[-1] == pytest.approx(rate, abs=1)
    assert peak_hz(found, "z") == pytest.approx(frequency, rel=0.005)


def test_fan_frame_is_converted_to_g(real, read):
    found = read(real / "fan-frame.csv")
    assert (found.of.rate_hz, len(found.times)) == (pytest.approx(256), 256 * 240)
    assert found.values["x"][1] == pytest.approx(0.036431 / G)


def test_phone_whose_rows_end_in_a_comma(real, read):
    found = read(real / "phone-plucks.csv")
    assert (found.of.channels, found.of.rate_hz, found.warnings) == (
        list("xyz"),
        pytest.approx(99.7, abs=0.1),
        "",
    )
    assert peak_hz(found, "z") == pytest.approx(8.36, rel=0.02)


def test_phyphox(real, read):
    found = read(real / "phyphox.csv")
    assert (len(found.times), found.warnings) == (2604, "")
    assert G * np.linalg.norm([found.values[axis] for axis in "xyz"], axis=0).mean() == pytest.approx(
        9.678, abs=1e-3
    )


def test_a_header_with_no_units_asks_for_both_at_once(real, read, refusal):
    path = real / "adxl345-clipped.csv"
    message = refusal(path)
    assert "'Time Stamp' has no unit. Give --time-unit" in message
    assert "'Acceleration' has no unit. Give --unit" in message
    found = read(path, unit="g", time_unit="us")
    assert (found.of.rate_hz, found.times[-1]) == (pytest.approx(533, abs=1), pytest.approx(6.3, abs=0.05))
    assert peak_hz(found, "x") == pytest.approx(21.6, abs=0.16)


def test_labview_takes_its_rate_from_the_time_column(real, read):
    found = read(real / "footbridge.lvm")
    assert (len(found.times), found.of.rate_hz) == (72000, pytest.approx(1651.6, abs=0.05))
    assert found.values["x"].std() == pytest.approx(0.00315, abs=5e-6)


def test_labview_with_decimal_commas_leaves_out_the_force(real, read):
    found = read(real / "decimal-comma.lvm")
    assert (found.of.channels, len(found.times), found.of.rate_hz) == (["x"], 10, pytest.approx(25600))
    assert found.values["x"][0] == pytest.approx(1.204792 / G)


def test_gcdc_counts_come_to_one_g_at_rest(real, read):
    found = read(real / "gcdc-x2.csv")
    assert (len(found.times), found.of.rate_hz) == (1375, pytest.approx(64, abs=0.01))
    assert np.linalg.norm([found.values[axis][:10].mean() for axis in "xyz"]) == pytest.approx(1, abs=0.02)
    assert "13108 to the g" in found.warnings


def test_toa5_with_quoted_nan_text_and_bit_fields(real, read, refusal):
    path = real / "logger-test.toa5.dat"
    assert "--channel" in refusal(path)
    found = read(path, channels=["x=temp(1)"], unit="g")
    assert (len(found.times), found.of.rate_hz) == (199, pytest.approx(200, abs=0.01))
    assert found.values["x"][:2] == pytest.approx([np.nan, 0.4292137], nan_ok=True)


def test_a_table_of_modes_is_not_taken_for_a_recording(real, refusal):
    assert "'frequency_hz'" in refusal(real / "guyed-mast-modes.csv")


def test_strain(real):
    values = np.concatenate(list(read_series(real / "strain.txt").chunks()))
    ranges, counts = np.array(rainflow.count_cycles(values * 1e6)).T
    assert (len(values), counts.sum()) == (60000, 9290)
    assert (ranges.max(), counts @ ranges**3) == pytest.approx((20.0787, 168912), rel=1e-5)
