"""`make hil-faults`: the bench must fail each faulty copy of the firmware, at the check meant for it."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest

from hil_tests.planted import FAULTS
from hil_tests.virtual.rig import ROOT


@pytest.mark.parametrize("name", FAULTS)
def test_a_scenario_catches(name, tmp_path):
    fault, report = FAULTS[name], tmp_path / "junit.xml"
    fault.plant(tmp_path / "firmware")
    options = ["--runtime=cpython", f"--firmware={tmp_path / 'firmware'}", f"--results={tmp_path}"]
    argv = [
        sys.executable,
        "-m",
        "pytest",
        "hil_tests/scenarios",
        "-k",
        fault.scenario,
        f"--junitxml={report}",
    ]
    done = subprocess.run([*argv, *options], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == pytest.ExitCode.TESTS_FAILED, done.stdout
    (failure,) = ElementTree.parse(report).iter("failure")
    print(failure.text)
    assert any(line.startswith(f"{fault.check}: measured") for line in failure.text.splitlines())
    assert '<span class="failed">failed</span></h1>' in next(tmp_path.glob("certificate-*.html")).read_text()
