"""samples/ holds a bundle's settings and a state folder that release 0.1.0 wrote. Never make them again."""

import shutil
from pathlib import Path

import pytest

from firmware.tests.node.rig import Port, damage_of_sway
from polewatch_node import installed

SAMPLES = Path(__file__).with_name("samples") / "0.1.0"


def test_an_upgraded_node_sends_the_old_backlog_and_carries_the_total_on(tmp_path):
    folder = shutil.copytree(SAMPLES, tmp_path / "node")
    assert installed.load_network(str(folder))["port"] == 1883
    port = Port()
    installed.run(port, str(folder), str(folder / "state"), lambda: port.seconds() > 85)

    merged, *old, new = port.broker.summaries
    assert (merged["first_seq"], merged["seq"], merged["duration_s"]) == (1, 60, 3600)
    assert [each["seq"] for each in old] == [61, 62, 63]
    assert (new["seq"], new["stream"], new["profile"]) == (64, merged["stream"], "remote")
    assert new["damage_total"] - old[-1]["damage_total"] == pytest.approx(damage_of_sway(60), rel=0.1)
    assert {part["seq"] for part in port.broker.of("waveform")} == {63}
