import json

import numpy as np
import pytest

from benchmarks.motions import buffeting, decay, events_in, lock_in, noisy, seconds, tracked

ON_MICROPYTHON = """
import json, sys
from array import array
from polewatch_node.analysis.modal.tracker import ModalTracker
from polewatch_node.profile import Profile, motion_only
tracker = ModalTracker(Profile(motion_only("pole")))
motion = {"x": array("f", bytes(4 * 230)), "y": array("f", bytes(4 * 230))}
with open(sys.argv[1], "rb") as file:
    for minute in range(20):
        for _ in range(6):
            file.readinto(motion["x"])
            file.readinto(motion["y"])
            tracker.push(motion)
        print(json.dumps(tracker.close_minute(60 * minute, 60, None, minute == 19)))
"""


@pytest.fixture
def random():
    return np.random.default_rng(3)


@pytest.fixture(scope="module")
def eventful():
    """Twenty minutes of buffeting, with a pluck, a missing sample, a gap and lock-in."""
    random = np.random.default_rng(1)
    x = buffeting(random, 0.8, 0.02, 1200, 0.002) + decay(seconds(1200), 3.1, 0.004, 0.5, 200)
    y = buffeting(random, 0.75, 0.02, 1200, 0.002) + buffeting(random, 5.2, 0.005, 1200, 0.003)
    y += lock_in(random, 5.2, 0.005, 1200, (700, 1000), 1.0)
    x[9000] = y[12000:12300] = np.nan
    return {"x": noisy(random, x).astype("f4"), "y": noisy(random, y).astype("f4")}


def modes_of(summaries):
    return [mode for summary in summaries for mode in summary.get("modes", [])]


def test_several_modes_on_each_axis_are_found_within_their_uncertainty(random):
    truth = {"x": [(0.37, 0.02), (1.6, 0.006), (4.21, 0.003)], "y": [(0.52, 0.01), (8.3, 0.002)]}
    motion = {axis: noisy(random, sum(buffeting(random, *m, 600) for m in truth[axis])) for axis in truth}
    found = modes_of(tracked(motion, wind=lambda start: {"mean_speed_mps": start / 60, "direction_deg": 0}))
    assert [mode["axis"] for mode in found] == list("xxxyy")
    for mode, (frequency_hz, damping) in zip(found, truth["x"] + truth["y"]):
        assert abs(mode["frequency_hz"] - frequency_hz) < 3 * mode["frequency_sd_hz"] < 23 / 1024
        assert abs(mode["damping_ratio"] - damping) < 3 * mode["damping_sd"]
        assert mode["rms_g"] == pytest.approx(0.02, rel=0.25)
        assert mode["wind_speed_mps"] == 4.5


def test_modes_come_at_the_end_of_each_window_and_of_the_input(random):
    summaries = tracked({"x": buffeting(random, 2.0, 0.01, 1330)})
    assert [summary["start"] for summary in summaries if "modes" in summary] == [540, 1140, 1320]


def test_modes_three_bins_apart_stay_apart(random):
    motion = buffeting(random, 1.0, 0.004, 600) + buffeting(random, 1.07, 0.004, 600)
    found = [mode["frequency_hz"] for mode in modes_of(tracked({"x": noisy(random, motion)}))]
    assert found == pytest.approx([1.0, 1.07], rel=0.005)


@pytest.mark.parametrize("rate_hz", [5, 23, 46, 92])
def test_a_tone_has_a_frequency_but_no_damping(rate_hz):
    summaries = tracked({"z": 0.003 * np.sin(2 * np.pi * 1.234 * seconds(180, rate_hz))}, rate_hz)
    (mode,) = modes_of(summaries)
    assert (mode["frequency_hz"], mode["damping_ratio"]) == (pytest.approx(1.234, abs=1e-3), None)
    assert summaries[1]["dominant_hz"] == {"z": 1.234}


@pytest.mark.parametrize("signal", ["zeros", "missing", "constant", "noise", "drift", "too fast"])
def test_nothing_to_find_gives_no_estimate(random, signal):
    times = seconds(1800)
    motion = {
        "zeros": 0 * times,
        "missing": np.nan * times,
        "constant": 1 + 0 * times,
        "noise": noisy(random, 0 * times),
        "drift": noisy(random, 0 * times).cumsum(),
        "too fast": noisy(random, 0.1 * np.sin(2 * np.pi * 10.9 * times)),
    }[signal]
    summaries = tracked({"x": motion})
    assert modes_of(summaries) == []
    assert not any(summary["events"] for summary in summaries)
    assert signal == "drift" or all(summary["dominant_hz"] == {"x": None} for summary in summaries)


def test_a_faint_copy_on_another_axis_is_no_mode(random):
    motion = buffeting(random, 2.0, 0.005, 600, 0.1)
    assert [mode["axis"] for mode in modes_of(tracked({"x": motion, "z": 0.02 * motion}))] == ["x"]


def test_scattered_missing_samples_lose_no_mode(random):
    motion = noisy(random, buffeting(random, 2.0, 0.005, 600))
    (whole,) = modes_of(tracked({"x": motion}))
    motion[::700] = np.nan
    (holed,) = modes_of(tracked({"x": motion}))
    assert holed["frequency_hz"] == pytest.approx(whole["frequency_hz"], rel=3e-4)
    assert holed["damping_ratio"] == pytest.approx(whole["damping_ratio"], rel=0.1)


def odd_motion(random):
    """A few tones, decays, buffeted modes, sweeps, steps and spikes, perhaps coarse or clipped."""
    times = seconds(random.uniform(40, 400))
    motion = 0 * times
    for _ in range(random.integers(1, 6)):
        hz, damping = (
            random.choice([random.uniform(0.05, 11.5), 23 / 32, 1, 1.03]),
            10 ** random.uniform(-3, -0.5),
        )
        at = random.choice(times)
        parts = [
            np.sin(2 * np.pi * hz * times),
            np.sin(2 * np.pi * hz * times * (1 + damping * times / 100)),
            decay(times, hz, damping, 1, at),
            buffeting(random, hz, damping, len(times) / 23, 1),
            times > at,
            times == at,
        ]
        motion += parts[random.integers(len(parts))] * 10 ** random.uniform(-7, 2)
    return [motion, motion.round(2), motion.clip(-0.01, 0.01)][random.integers(3)]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_motion_gives_finite_results(random):
    for _ in range(100):
        summaries = tracked({"x": odd_motion(random)})
        json.dumps(summaries, allow_nan=False)
        for mode in modes_of(summaries):
            assert 0 < mode["frequency_hz"] < 0.42 * 23
            assert min(mode["frequency_sd_hz"], mode["rms_g"], mode["damping_ratio"] or 1) > 0


@pytest.mark.parametrize("cut", [7, 512, 1023])
def test_the_result_is_the_same_however_the_input_is_cut(eventful, cut):
    assert tracked(eventful, cut=cut) == tracked(eventful)


def test_micropython_gives_the_same_results(eventful, micropython, tmp_path):
    np.stack([eventful[axis].reshape(-1, 230) for axis in "xy"], axis=1).tofile(tmp_path / "motion")
    (tmp_path / "run.py").write_text(ON_MICROPYTHON)
    printed = micropython(tmp_path / "run.py", tmp_path / "motion").splitlines()
    summaries = tracked(eventful)
    assert len(events_in(summaries, "lock-in")) == len(events_in(summaries, "free-decay")) == 1
    assert len(printed) == len(summaries)
    for summary, plain in zip(summaries, map(json.loads, printed)):
        assert_alike(plain["dominant_hz"], summary["dominant_hz"])
        for key in "events", "modes":
            assert len(plain.get(key, [])) == len(summary.get(key, []))
            for found, wanted in zip(plain.get(key, []), summary.get(key, [])):
                assert_alike(found, wanted)


def assert_alike(found, wanted):
    assert found.keys() == wanted.keys()
    for name, value in wanted.items():
        share = 0.05 if "_sd" in name else 1e-4 if name == "frequency_hz" else 0.01
        assert found[name] == (pytest.approx(value, share) if isinstance(value, float) else value), name
