"""The whole bench, briefly. `make hil` runs every scenario."""

import subprocess
import sys
from contextlib import ExitStack
from xml.etree import ElementTree

import pytest

from hil_tests.bench import RigError
from hil_tests.bench.real import open_real_rig
from hil_tests.virtual.rig import ROOT, SHAKER, open_instruments
from hil_tests.virtual.world import World


def test_a_scenario_ends_in_junit_and_a_certificate(tmp_path):
    argv = [sys.executable, "-m", "pytest", "hil_tests/scenarios", "-k", "test_wind", "--runtime=cpython"]
    argv += [f"--results={tmp_path}", f"--junitxml={tmp_path / 'junit.xml'}", "-p", "no:cacheprovider"]
    done = subprocess.run(argv, cwd=ROOT, capture_output=True, text=True)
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
        with pytest.raises(RigError, match=r"not a Keysight33500. Check `resource` and `model`"):
            open_real_rig(tmp_path / "bench.toml", tmp_path, stack)
    assert supply.log == ["*IDN?"]
