import signal
import subprocess
import time

import numpy as np
import pytest

from polewatch.readers import open_recording
from polewatch.replaying import replay
from polewatch.site import load_site


@pytest.fixture
def recording(tmp_path):
    motion = np.random.default_rng(3).normal([0, 0, 1], 0.03, (270 * 23, 3))
    table = np.column_stack([np.arange(len(motion)) / 23, motion])
    np.savetxt(tmp_path / "wind.csv", table, "%.5f", ",", header="time_s,ax_g,ay_g,az_g", comments="")
    return tmp_path / "wind.csv"


def test_a_killed_replay_resumes_and_gives_what_replay_gives(
    polewatch, site_file, recording, tmp_path, mosquitto, listener, wait_until
):
    arguments = ["node", site_file, "--broker", mosquitto.url, "--state", tmp_path / "state"]
    began = time.time()
    with subprocess.Popen([*polewatch.argv, *arguments, "--replay", recording, "--speed", "30"]) as first:
        try:
            wait_until(lambda: listener.summaries)
            first.send_signal(signal.SIGSTOP)
            assert "another node is using this folder" in polewatch.refusal(*arguments, "--replay", recording)
        finally:
            first.kill()
    result = polewatch.json(*arguments, "--replay", recording.rename(tmp_path / "renamed.csv"))

    expected = replay(open_recording(tmp_path / "renamed.csv"), load_site(site_file))
    assert (result["seq"], result["damage_total"]) == (5, expected["damage"])
    for key in "rms_g", "damage", "sections", "duration_s":
        assert [each[key] for each in listener.summaries] == [each[key] for each in expected["summaries"]]
    assert began - 1 <= listener.summaries[-1]["start"] + 30 <= time.time()
    wait_until(lambda: not listener.of("status")[-1]["online"])


def test_with_no_sensor_it_reports_that_and_runs_until_it_is_stopped(
    polewatch, site_file, tmp_path, mosquitto, listener, wait_until
):
    site_file.write_text(
        site_file.read_text() + '[[accelerometers]]\nwiring = { chip = "lsm6dsox", bus = 250 }'
    )
    argv = [*polewatch.argv, "node", site_file, "--broker", mosquitto.url, "--state", tmp_path / "state"]
    with subprocess.Popen(argv, stderr=subprocess.PIPE, text=True) as node:
        wait_until(lambda: listener.of("status") or node.poll() is not None)
        node.terminate()
        assert "accelerometer: LSM6DSOX at 0x6A on I2C bus 250: cannot be opened" in node.stderr.read()
    assert node.returncode == 0


def test_mistakes_are_refused_before_anything_is_stored(polewatch, site_file, tmp_path):
    arguments = ["node", site_file, "--state", tmp_path / "state", "--replay", tmp_path / "absent.csv"]
    assert "--broker mqtt://HOST:PORT" in polewatch.refusal(*arguments)
    assert "--speed" in polewatch.refusal(*arguments, "--speed", "0")
    assert "absent.csv" in polewatch.refusal(*arguments, "--broker", "mqtt://127.0.0.1:1")
    assert not (tmp_path / "state").exists()
