import numpy as np
import pytest

from polewatch.readers import open_recording
from polewatch.replaying import replay, text
from polewatch.site import load_site

FAN_FRAME_HZ = np.array([1.229, 1.436, 2.100, 4.017, 4.769, 6.683, 7.616])
SITE = """
id = "calibrated"
[structure]
material = "steel"
detail = "en1993:50"
[fatigue]
prior_damage = 0.3
[[modes]]
axis = "x"
frequency = "2 Hz"
stress_per_g = "100 MPa"
"""
TIMES = np.arange(630 * 23) / 23
SWING = 0.25 * np.sin(4 * np.pi * TIMES)


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    return tmp_path / "site.toml"


def write(folder, **columns):
    rows = np.column_stack([TIMES, *columns.values()])
    np.savetxt(folder / "record.csv", rows, "%.6f", ",", header=",".join(["time_s", *columns]), comments="")
    return folder / "record.csv"


def test_the_fan_frames_published_modes_and_no_others(shared_data):
    found = np.array(
        [m["frequency_hz"] for m in replay(open_recording(shared_data / "real/fan-frame.csv"))["modes"]]
    )

    errors = np.abs(found[:, None] / np.append(FAN_FRAME_HZ, 9.664) - 1)
    assert errors.min(axis=0)[:7].max() < 0.01
    assert errors.min(axis=1).max() < 0.01


def test_the_towers_rms_and_first_mode(shared_data):
    result = replay(open_recording(shared_data / "real/tower.csv"))

    assert result["rms_g"] == pytest.approx({"x": 0.003617, "y": 0.005931}, rel=0.02)
    assert any(mode["frequency_hz"] == pytest.approx(0.375, abs=0.005) for mode in result["modes"])
    assert (result["duration_s"], result["damage"], result["flags"]) == (600, None, {})


def test_the_command_gives_damage_summaries_and_a_picture(polewatch, site, tmp_path, capsys):
    result = polewatch.json(
        "replay", write(tmp_path, ax_g=SWING), "--site", site, "--plot", tmp_path / "all.svg"
    )

    assert result["damage"] == pytest.approx(1260 / 2e6, rel=0.03)
    assert result["damage_total"] == pytest.approx(0.3 + result["damage"])
    assert result["max_stress_range_mpa"] == pytest.approx(50, rel=0.03)
    assert [(each["seq"], each["start"]) for each in result["summaries"]] == [
        (i + 1, 60 * i) for i in range(11)
    ]
    assert [e["duration_s"] for e in result["events"] if e["kind"] == "stress-above-threshold"] == [630]
    assert "Cycles in the worst direction" in (tmp_path / "all.svg").read_text()
    text.show(result, is_dated=False)
    assert "Damage on en1993:50" in capsys.readouterr().out


@pytest.mark.parametrize(("column", "per_mpa"), [("stress_mpa", 1), ("strain", 1 / 200e3)])
def test_a_gauge_that_reads_more_than_the_estimate_shows_it(site, tmp_path, column, per_mpa):
    file = write(tmp_path, ax_g=SWING, **{column: (40 - 125 * SWING) * per_mpa})

    gauge = replay(open_recording(file), load_site(site))["gauge"]

    assert gauge["measured_damage"] == pytest.approx(1.25**3 * 1260 / 2e6, rel=0.03)
    assert gauge["damage_ratio"] == pytest.approx(0.8**3, rel=0.04)
    assert gauge["correlation"] > 0.99


def test_a_recording_without_the_bending_axis_has_unknown_damage(site, tmp_path):
    result = replay(open_recording(write(tmp_path, ay_g=SWING)), load_site(site))

    assert result["damage"] is None
    assert any("needs x" in warning for warning in result["warnings"])


def test_a_dead_sensor_is_not_a_still_pole(site, tmp_path, capsys):
    result = replay(open_recording(write(tmp_path, ax_g=0 * SWING)), load_site(site))

    assert (result["coverage"], result["damage"], result["modes"]) == (0, None, [])
    assert result["flags"] == {"frozen-axis": 11}
    text.show(result, is_dated=False)
    assert "no estimate" in capsys.readouterr().out
