import tomllib
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.motions import buffeting, decay, noisy, seconds
from polewatch.identification import traces
from polewatch.identification.plucks import find_modes
from polewatch.readers import ReadOptions, open_recording
from polewatch_node.analysis.block import Block
from polewatch_node.errors import UserError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIMES = seconds(200)


@pytest.fixture
def random():
    return np.random.default_rng(4)


def analysed(recording):
    pieces, flags = traces.read_traces(recording, None)
    return [mode.describe() for mode in find_modes(pieces, lambda share: None)], flags


def plucked(times, **motion):
    rate_hz = 1 / np.median(np.diff(times))
    blocks = [Block(0, times, motion)]
    return analysed(
        SimpleNamespace(blocks=lambda: blocks, channels=list(motion), rate_hz=rate_hz, paths=["f"])
    )


def assert_modes(modes, *truth):
    assert [mode["frequency_hz"] for mode in modes] == pytest.approx([each[0] for each in truth], rel=0.005)
    assert [mode["damping_ratio"] for mode in modes] == pytest.approx([each[1] for each in truth], rel=0.05)


def written(path, times, **motion):
    header = ",".join(["time_s", *(f"a{axis}_g" for axis in motion)])
    np.savetxt(path, np.column_stack([times, *motion.values()]), "%.6f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize("duration_s", [5, 30, 900])
@pytest.mark.parametrize("damping", [0.001, 0.005, 0.02])
@pytest.mark.parametrize("frequency_hz", [0.4, 1.3, 23 / 4, 23 / 3, 8.0])
def test_exact_decays(frequency_hz, damping, duration_s):
    times = seconds(duration_s)
    modes, flags = plucked(times, z=1 + decay(times, frequency_hz, damping, phase=1.0))
    assert_modes(modes, (frequency_hz, damping))
    assert modes[0]["log_decrement"] == pytest.approx(2 * np.pi * damping, rel=0.01)
    assert flags == []


@pytest.mark.parametrize("mode", [(0.5, 0.003), (6.1, 0.01)])
@pytest.mark.parametrize(
    ("trouble", "flags"),
    [
        ("quiet lead-in", []),
        ("pull", []),
        ("rocking", []),
        ("jitter", []),
        ("spike", []),
        ("one NaN", ["missing-values"]),
        ("clipping", ["clipping"]),
        ("gap", ["gap"]),
    ],
)
def test_a_decay_is_measured_through_trouble(random, mode, trouble, flags):
    times = TIMES + (trouble == "jitter") * random.uniform(-0.015, 0.015, len(TIMES))
    motion = noisy(random, decay(times, *mode, release_s=30))
    before = times < 30
    if trouble == "pull":
        motion[before] -= 0.04 * np.clip(times[before] / 3 - 2, 0, 1)
    elif trouble == "rocking":
        motion[before] += np.minimum(0.2, times[before] / 100) * np.cos(
            2 * np.pi * mode[0] * (times[before] - 30)
        )
    elif trouble in ("spike", "one NaN"):
        motion[800] = 3 if trouble == "spike" else np.nan
    elif trouble == "clipping":
        motion = motion.clip(-0.12, 0.12)
    kept = (trouble != "gap") | (np.abs(times - 45) > 5)
    modes, found_flags = plucked(times[kept], x=motion[kept])
    assert_modes(modes, mode)
    assert found_flags == flags


def test_several_modes_and_axes_come_strongest_first(random):
    x = (
        decay(TIMES, 0.4, 0.005, 0.15, 10)
        + decay(TIMES, 1.6, 0.003, 0.1, 10)
        + decay(TIMES, 7.2, 0.01, 0.1, 10)
    )
    y = decay(TIMES, 0.42, 0.004, 0.05, 100)
    modes, _ = plucked(TIMES, x=noisy(random, x), y=noisy(random, y), z=noisy(random, 1 + 0.03 * x))
    assert [mode["axis"] for mode in modes] == list("xxyx")
    assert_modes(modes, (0.4, 0.005), (1.6, 0.003), (0.42, 0.004), (7.2, 0.01))


def test_two_modes_that_beat_are_told_apart(random):
    motion = decay(TIMES, 0.49, 0.003, 0.2, 10) + decay(TIMES, 0.52, 0.005, 0.18, 10)
    assert_modes(plucked(TIMES, x=noisy(random, motion))[0], (0.49, 0.003), (0.52, 0.005))


def test_several_plucks_give_one_mode(random):
    modes, _ = plucked(TIMES, x=noisy(random, sum(decay(TIMES, 1.5, 0.005, 0.2, at) for at in (10, 70, 150))))
    assert_modes(modes, (1.5, 0.005))
    assert [pluck["start_s"] for pluck in modes[0]["plucks"]] == pytest.approx([11, 71, 151], abs=2)


def test_damping_is_given_against_amplitude():
    # With a damping of 0.002 + 0.02 × amplitude, the amplitude follows Bernoulli's equation.
    omega = 2 * np.pi * 1.2
    amplitude = 1 / ((1 / 0.3 + 10) * np.exp(0.002 * omega * TIMES) - 10)
    (mode,), _ = plucked(TIMES, x=amplitude * np.cos(omega * TIMES))
    assert len(mode["by_amplitude"]) >= 4
    for stage in mode["by_amplitude"]:
        assert stage["damping_ratio"] == pytest.approx(0.002 + 0.02 * stage["amplitude_g"], rel=0.07)


def test_a_fast_record_is_slowed_without_losing_a_fast_mode(random):
    times = seconds(6, 4000)
    motion = decay(times, 16.0, 0.003, 1.0, 0.5) + decay(times, 101.0, 0.002, 0.5, 0.5)
    assert_modes(plucked(times, z=noisy(random, motion, 0.01))[0], (16.0, 0.003), (101.0, 0.002))


def test_a_steady_tone_has_no_damping(random):
    (mode,), _ = plucked(TIMES, x=noisy(random, 0.1 * np.sin(2 * np.pi * 1.1 * TIMES)))
    assert (mode["frequency_hz"], mode["damping_ratio"]) == (pytest.approx(1.1, rel=1e-4), None)


def test_noise_drift_steps_and_buffeting_are_no_plucks(random):
    noise = noisy(random, 0 * TIMES)
    for motion in (
        noise,
        noise.cumsum(),
        noise + (TIMES > 50),
        np.nan * noise,
        buffeting(random, 2, 0.003, 200),
    ):
        assert plucked(TIMES, x=motion)[0] == []


@settings(max_examples=40)
@given(st.lists(st.floats(-500, 500) | st.just(np.nan), min_size=2, max_size=40), st.integers(1, 12))
def test_any_values_give_finite_modes_or_none(values, repeats):
    motion = np.tile(values, repeats)
    for mode in plucked(np.arange(len(motion)) / 23, x=motion)[0]:
        assert 0 < mode["frequency_hz"] < 12
        assert mode["damping_ratio"] is None or 0 < mode["damping_ratio"] < 1


def test_too_long_a_recording_is_refused(monkeypatch):
    monkeypatch.setattr(traces, "MOST_VALUES", 1000)
    with pytest.raises(UserError, match=r"f: it has over 1,000 values.*replay"):
        plucked(TIMES, x=0 * TIMES)


# Computed values and ranges from the README of the reference recordings.
@pytest.mark.parametrize(
    ("name", "frequency_hz", "lowest", "highest"),
    [
        ("cantilever-60cm", 4.269, 0.0021, 0.0037),
        ("cantilever-40cm", 9.383, 0.0029, 0.0049),
        ("cantilever-30cm", 16.368, 0.0020, 0.0027),
        ("phone-plucks", 8.37, 0.0106, 0.0125),
    ],
)
def test_real_plucks(shared_data, name, frequency_hz, lowest, highest):
    mode = analysed(open_recording(shared_data / f"real/{name}.csv"))[0][0]
    assert mode["axis"] == "z"
    assert mode["frequency_hz"] == pytest.approx(frequency_hz, rel=0.005)
    assert lowest < mode["damping_ratio"] < highest


def test_a_real_clipped_record(shared_data):
    options = ReadOptions(unit="g", time_unit="us")
    (mode,), flags = analysed(open_recording(shared_data / "real/adxl345-clipped.csv", options))
    assert mode["frequency_hz"] == pytest.approx(21.6, rel=0.015)
    # Successive unclipped peaks of the first burst, read from the file, about its mean of -1 g.
    decrement = np.log((14.3 + 1) / (2.0 + 1)) / 3
    assert mode["log_decrement"] == pytest.approx(decrement, rel=0.1)
    assert flags == ["clipping"]


def test_the_command_prints_lines_for_the_site_file_and_draws(polewatch, tmp_path):
    motion = decay(TIMES, 0.52, 0.003, 0.1, 5) + decay(TIMES, 2.8, 0.003, 0.4, 5)
    done = polewatch("pluck", written(tmp_path / "p.csv", TIMES, y=motion), "--plot", tmp_path / "p.svg")
    lines = done.stdout[done.stdout.index("[structure") :]
    assert tomllib.loads(lines) == {"structure": {"measured_frequencies": {"y": ["0.52 Hz", "2.8 Hz"]}}}
    assert "y: 2.8 Hz, 0.30 %" in (tmp_path / "p.svg").read_text()


def test_all_zeros_are_no_estimate_with_a_reason(polewatch, tmp_path):
    path = written(tmp_path / "p.csv", TIMES, x=0 * TIMES)
    result = polewatch.json("pluck", path, "--plot", tmp_path / "p.png")
    assert (result["modes"], result["site_file_lines"]) == ([], [])
    assert result["reason"].startswith("No estimate: the signal is constant")


def test_a_site_gives_the_structures_axes_and_its_frequencies(polewatch, tmp_path):
    (tmp_path / "site.toml").write_text(
        '[structure.measured_frequencies]\ny = ["0.5 Hz"]\n[[accelerometers]]\nheading = "90 deg"\n'
    )
    motion = decay(TIMES, 0.52, 0.003, 0.2, 5) + decay(TIMES, 2.8, 0.003, 0.1, 5)
    path = written(tmp_path / "p.csv", TIMES, x=motion, y=0 * TIMES, z=1 + 0 * TIMES)
    result = polewatch.json("pluck", path, "--site", tmp_path / "site.toml")
    assert [(mode["axis"], mode["site_frequency_hz"]) for mode in result["modes"]] == [("y", 0.5)] * 2
    (warning,) = result["warnings"]
    assert warning.startswith("2.8 Hz on y is far from every mode")


def test_a_missing_file_is_refused_by_name(polewatch, tmp_path):
    assert "absent.csv" in polewatch.refusal("pluck", tmp_path / "absent.csv")
