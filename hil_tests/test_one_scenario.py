"""The whole bench, briefly. `make hil` runs every scenario."""

import subprocess
import sys
from contextlib import ExitStack
from xml.etree import ElementTree

from hil_tests.virtual.rig import ROOT, SHAKER, open_instruments
from hil_tests.virtual.world import World


def run_bench(folder, *options):
    argv = [
        sys.executable,
        "-m",
        "pytest",
        "hil_tests/scenarios",
        f"--results={folder}",
        "-p",
        "no:cacheprovider",
    ]
    return subprocess.run([*argv, *options], cwd=ROOT, capture_output=True, text=True)


def test_a_scenario_ends_in_junit_and_a_certificate(tmp_path):
    done = run_bench(tmp_path, "--runtime=cpython", "-k", "test_wind", f"--junitxml={tmp_path / 'junit.xml'}")
    assert done.returncode == 0, done.stdout
    (case,) = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert "Gust: measured" in ElementTree.tostring(case).decode()
    page = (tmp_path / "certificate-virtual-cpython.html").read_text()
    assert "The virtual rig ran this" in page
    assert ">incomplete<" in page
    assert "data:image/png" in page


def test_a_rig_file_that_names_the_wrong_instrument_stops_the_bench_before_any_command(tmp_path):
    with ExitStack() as stack:
        supply = open_instruments(World(), stack)["supply"]
        limits = "".join(f'{key} = "{value}"\n' for key, value in SHAKER.items())
        wrong = f'resource = "{supply.resource}"\n'
        (tmp_path / "bench.toml").write_text(
            f'[shaker]\n{limits}[generator]\n{wrong}[reference]\n{wrong}volts_per_g = "1 V"'
        )
        done = run_bench(tmp_path, f"--rig={tmp_path / 'bench.toml'}")
    assert done.returncode != 0
    assert "not a Keysight33500. Check `resource` and `model`" in done.stdout
    assert "Traceback" not in done.stdout + done.stderr
    assert supply.log == ["*IDN?"]
