import json
import subprocess
from types import SimpleNamespace
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from gateway.tests.core.support import Webhook

SITE = """
id = "{node}"
asset_number = "A-17"
location = "Exit 4"
[structure]
detail = "aashto-steel:E"
[fatigue]
prior_damage = {prior}
[[modes]]
axis = "x"
frequency = "1.2 Hz"
stress_per_g = "300 MPa"
"""


@pytest.fixture
def site(tmp_path):
    def write(node="p1", prior=0.2):
        file = tmp_path / f"{node}-{prior}.toml"
        file.write_text(SITE.format(node=node, prior=prior))
        return file

    return write


@pytest.fixture
def recording(tmp_path):
    """A made-up pole that sways at 1.2 Hz. At 1 g, it takes damage of about 0.04 a minute."""

    def write(minutes, amplitude_g):
        time_s = np.arange(23 * 60 * minutes) / 23
        motion = amplitude_g * np.sin(2 * np.pi * 1.2 * time_s) + np.random.default_rng(0).normal(
            0, 0.003, len(time_s)
        )
        file = tmp_path / f"{minutes}-{amplitude_g}.csv"
        np.savetxt(file, np.c_[time_s, motion], "%.5f", ",", header="time_s,ax_g", comments="")
        return file

    return write


@pytest.fixture
def webhook(free_port):
    with Webhook(free_port()) as hook:
        yield hook.start()


@pytest.fixture
def launch(polewatch, tmp_path):
    """Starts commands in the background. They share one log, and none outlives the test."""
    started = []
    with (tmp_path / "log").open("a") as log:

        def command(*arguments, stdout=log):
            started.append(
                subprocess.Popen([*polewatch.argv, *map(str, arguments)], stdout=stdout, stderr=log)
            )
            return started[-1]

        yield command
        for process in started:
            process.kill()
            process.communicate()


@pytest.fixture
def gateway(launch, tmp_path, wait_until):
    """Starts `polewatch gateway`, and waits until /health is 200."""

    def start(*arguments, ready=True):
        data = tmp_path / "data"
        process = launch(
            "gateway", "--data", data, "--http", "127.0.0.1:0", "--json", *arguments, stdout=subprocess.PIPE
        )
        running = SimpleNamespace(process=process, data=data, **json.loads(process.stdout.readline()))
        running.get = lambda path: (
            build_opener(ProxyHandler({})).open(running.dashboard + path).read().decode()
        )

        def healthy():
            try:
                return running.get("/health")
            except OSError:
                return False

        if ready:
            wait_until(healthy)
        return running

    return start
