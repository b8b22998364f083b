"""Fixtures and settings for the tests of every package."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent
PROGRAM_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"])

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# Tests already run side by side, and the matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test as a failure")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--fail-on-skip") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def program():
    """Find a system program, or skip the test."""

    def find(name):
        return shutil.which(name, path=PROGRAM_PATH) or pytest.skip(f"{name} is not installed")

    return find


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference recordings in ../shared/data are absent")
    return folder


@pytest.fixture(scope="session")
def micropython(program):
    """Run real MicroPython with a board-sized heap and the firmware on its path; give what it printed."""

    def run(*arguments, heap="256k"):
        done = subprocess.run(
            [program("micropython"), "-X", f"heapsize={heap}", *map(str, arguments)],
            env={**os.environ, "MICROPYPATH": f"{ROOT / 'firmware'}:.frozen"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr
        return done.stdout

    return run


class Polewatch:
    """The installed command, run as a user runs it."""

    argv = (sys.executable, "-m", "polewatch")

    def __call__(self, *arguments, **options):
        return subprocess.run([*self.argv, *map(str, arguments)], capture_output=True, text=True, **options)

    def json(self, *arguments):
        done = self(*arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def refusal(self, *arguments):
        done = self(*arguments)
        assert done.returncode != 0
        assert "Traceback" not in done.stderr
        return done.stderr


@pytest.fixture(scope="session")
def polewatch():
    return Polewatch()


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.05)
    return result


@pytest.fixture(scope="session")
def free_port():
    return _free_port


@pytest.fixture(scope="session")
def wait_until():
    return _wait_until


class Mosquitto:
    """A real broker on loopback that a test may stop and start."""

    def __init__(self, executable, folder):
        self.port = _free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / "mosquitto.conf"
        self.config.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        self._executable = executable
        self._process = None

    def start(self):
        self._process = subprocess.Popen([self._executable, "-c", self.config], stderr=subprocess.DEVNULL)
        _wait_until(self._listens)

    def stop(self):
        self._process.kill()
        self._process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def mosquitto(program, tmp_path_factory):
    broker = Mosquitto(program("mosquitto"), tmp_path_factory.mktemp("mosquitto"))
    broker.start()
    yield broker
    broker.stop()
