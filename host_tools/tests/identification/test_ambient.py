import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from benchmarks.accuracy_modes import TARGET, error_ratios, node_windows, whole_recording
from benchmarks.motions import buffeting, decay, events_in, noisy, seconds, tracked
from polewatch.identification.ambient import RecordModes

FAN_FRAME_HZ = np.array([1.229, 1.436, 2.100, 4.017, 4.769, 6.683, 7.616])  # published with the record


@pytest.fixture
def random():
    return np.random.default_rng(2)


def recorded(motion, cut=None):
    record = RecordModes(23)
    for start in range(0, len(motion), cut or len(motion)):
        record.push({"x": motion[start : start + (cut or len(motion))]})
    return record


def frequencies(modes):
    return [mode["frequency_hz"] for mode in modes]


@pytest.mark.parametrize("estimator", [whole_recording, node_windows])
@pytest.mark.parametrize("mode", [(0.52, 0.003), (4.2, 0.01)])
def test_errors_are_near_the_statistical_limit(estimator, mode):
    ratios, missed = error_ratios(estimator, *mode, hours=30)
    assert missed == 0
    assert max(ratios) < TARGET


def test_the_stated_uncertainty_is_the_real_scatter(random):
    scores = []
    for _ in range(60):
        (mode,) = recorded(noisy(random, buffeting(random, 1.1, 0.004, 1800))).modes()
        frequency, damping = mode["frequency_hz"] - 1.1, mode["damping_ratio"] - 0.004
        scores.append([frequency / mode["frequency_sd_hz"], damping / mode["damping_sd"]])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([1, 1], abs=0.3)


@pytest.mark.parametrize(
    ("pair", "damping"), [((0.49, 0.52), 0.003), ((0.49, 0.52), 0.01), ((2.8, 2.835), 0.003)]
)
def test_close_modes_on_one_axis_stay_apart(random, pair, damping):
    modes = recorded(noisy(random, sum(buffeting(random, each, damping, 3600) for each in pair))).modes()
    assert frequencies(modes) == pytest.approx(pair, rel=0.005)
    assert [mode["damping_ratio"] for mode in modes] == pytest.approx([damping] * 2, rel=0.6)


@pytest.mark.parametrize("duration_s", [20, 60, 600, 7200])
def test_tones_have_frequencies_and_no_damping(duration_s):
    turns = 2 * np.pi * seconds(duration_s)
    modes = recorded(0.1 * np.sin(0.52 * turns) + 0.01 * np.sin(7.9 * turns)).modes()
    assert frequencies(modes) == pytest.approx([0.52, 7.9], rel=0.002)
    assert [mode["damping_ratio"] for mode in modes] == [None, None]


def test_a_free_decay_gives_its_own_damping(random):
    motion = noisy(random, decay(seconds(300), 1.5, 0.004))
    (mode,) = recorded(motion).modes(events_in(tracked({"x": motion}), "free-decay"))
    assert (mode["frequency_hz"], mode["damping_ratio"]) == pytest.approx((1.5, 0.004), rel=0.02)


@pytest.mark.parametrize("count", [1, 63, 500, 5000, 200_000])
def test_zeros_noise_and_missing_values_have_no_modes(random, count):
    for motion in np.zeros(count), np.full(count, np.nan), noisy(random, np.zeros(count)):
        assert recorded(motion).modes() == []


def test_gusty_wind_adds_no_false_modes(random):
    counts = [
        len(recorded(noisy(random, buffeting(random, 2, 0.01, 3600, 0.05, 0.6))).modes()) for _ in range(20)
    ]
    assert counts == [1] * 20


def test_a_gap_every_minute_falls_back_on_shorter_segments(random):
    motion = buffeting(random, 2.0, 0.01, 7200)
    motion[seconds(7200) % 60 < 5] = np.nan
    (mode,) = recorded(motion).modes()
    assert mode["frequency_hz"] == pytest.approx(2.0, rel=0.002)
    assert mode["damping_ratio"] == pytest.approx(0.01, rel=0.2)


def test_the_result_is_the_same_however_the_input_is_cut(random):
    motion = buffeting(random, 2.0, 0.01, 7200)
    assert recorded(motion, cut=997).modes() == recorded(motion).modes()


def test_memory_does_not_grow_with_the_recording(random):
    hour, record, held = buffeting(random, 2.0, 0.01, 3600), RecordModes(23), []
    tracemalloc.start()
    for _ in range(24):
        record.push({"x": hour})
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[2] < 20_000


def test_the_spectrum_holds_the_variance(random):
    motion = buffeting(random, 2.0, 0.02, 3600)
    hz, density = recorded(motion).spectrum()["x"]
    assert density.sum() * (hz[1] - hz[0]) == pytest.approx(motion.var(), rel=0.05)


def test_it_starts_without_scipy():
    script = "import sys, polewatch.identification.ambient; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_the_fan_frame_shows_its_published_modes_and_no_others(polewatch, shared_data):
    found = np.array(frequencies(polewatch.json("replay", shared_data / "real/fan-frame.csv")["modes"]))
    close = np.abs(found[found < 9, None] / FAN_FRAME_HZ - 1) < 0.01
    assert close.any(axis=0).all()
    assert close.any(axis=1).all()


def test_the_tower_shows_its_first_mode_on_both_axes(polewatch, shared_data):
    modes = polewatch.json("replay", shared_data / "real/tower.csv")["modes"]
    assert [mode["axis"] for mode in modes if abs(mode["frequency_hz"] - 0.375) < 0.005] == ["x", "y"]
