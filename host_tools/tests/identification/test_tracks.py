import numpy as np
import pytest

from benchmarks.motions import buffeting, noisy, tracked
from polewatch.identification.tracks import follow


def sighting(frequency_hz, damping=0.01, axis="x"):
    return {
        "axis": axis,
        "frequency_hz": frequency_hz,
        "frequency_sd_hz": 0.001,
        "damping_ratio": damping,
        "damping_sd": damping and 0.002,
        "rms_g": 0.01,
        "wind_speed_mps": None,
    }


def followed(windows):
    return follow({"start": 600 * index, "modes": modes} for index, modes in enumerate(windows))


def test_no_windows_give_no_tracks():
    assert follow([{"start": 0}, {"start": 60, "modes": []}]) == []


def test_equal_windows_narrow_the_uncertainty_by_the_root_of_their_number():
    (track,) = followed([[sighting(0.5)]] * 16)
    assert (track["frequency_sd_hz"], track["damping_sd"], track["windows"]) == (0.00025, 0.0005, 16)


def test_a_drifting_mode_is_one_track_with_a_wider_uncertainty():
    (track,) = followed([[sighting(each)] for each in np.linspace(1.0, 0.9, 24)])
    assert [hour["frequency_hz"] for hour in track["by_hour"]] == pytest.approx(
        [0.989, 0.963, 0.937, 0.911], 1e-3
    )
    assert track["frequency_sd_hz"] == pytest.approx(
        np.linspace(1.0, 0.9, 24).std(ddof=1) / 24**0.5, rel=0.02
    )


def test_close_modes_keep_their_tracks_and_a_stray_gets_none():
    both = [sighting(0.505), sighting(0.515), sighting(0.505, axis="y")]
    tracks = followed([both, [sighting(0.515)], both, both, [*both, sighting(3.0)]])
    found = [(track["axis"], track["frequency_hz"], track["windows"]) for track in tracks]
    assert found == [("x", 0.505, 4), ("x", 0.515, 5), ("y", 0.505, 4)]


def test_damping_that_few_windows_could_measure_is_no_estimate():
    (track,) = followed([[sighting(0.5)], [sighting(0.5, None)], [sighting(0.5, None)]])
    assert track["damping_ratio"] is None


def test_damping_is_given_against_wind_speed_and_amplitude():
    random = np.random.default_rng(0)
    calm, windy = buffeting(random, 2.0, 0.004, 3600, 0.003), buffeting(random, 2.0, 0.016, 3600, 0.045)
    summaries = tracked(
        {"x": noisy(random, np.r_[calm, windy], 1e-4)},
        wind=lambda start: {"mean_speed_mps": 3.0 if start < 3600 else 13.0, "direction_deg": 0},
    )
    (track,) = follow(summaries)
    assert [group["wind_speed_mps"] for group in track["by_wind_speed"]] == [3.0, 13.0]
    for key in "by_wind_speed", "by_amplitude":
        assert [group["damping_ratio"] for group in track[key]] == pytest.approx([0.004, 0.016], rel=0.2)
