import subprocess
import sys
from pathlib import Path

import pytest

from firmware.tests.node.killer import MINUTES
from firmware.tests.node.rig import NETWORK, NOW, Port, noise, profile
from polewatch_node.playback import play


def played(port, state, blocks, description=None, name="noise", start_unix=NOW, **options):
    return play(
        port,
        description or profile(),
        NETWORK,
        str(state),
        blocks,
        name=name,
        start_unix=start_unix,
        **options,
    )


def results(summaries):
    return [{key: each[key] for key in each if key not in ("stream", "health")} for each in summaries]


def after(port, count):
    return lambda: len(port.broker.summaries) >= count


def test_an_interrupted_replay_resumes_to_the_very_same_summaries(tmp_path):
    whole, port = Port(), Port()
    played(whole, tmp_path / "whole", noise(6))
    assert played(port, tmp_path / "cut", noise(6), stop=after(port, 3)) is None
    assert len(port.broker.summaries) < 6
    assert played(port, tmp_path / "cut", noise(6), start_unix=NOW + 999)["seq"] == 6
    assert results(port.broker.summaries) == results(whole.broker.summaries)


def test_a_replay_is_finished_only_by_its_receipts_and_is_then_new_data(tmp_path):
    port = Port()
    port.broker.gives_receipts = False
    assert played(port, tmp_path, noise(2), stop=lambda: port.seconds() > 100) is None
    port.broker.gives_receipts = True
    once = played(port, tmp_path, noise(2))
    twice = played(port, tmp_path, noise(2))
    assert (once["seq"], twice["seq"]) == (2, 4)
    assert twice["damage_total"] == pytest.approx(2 * once["damage_total"], rel=0.05)


def test_a_replay_resumed_under_a_changed_site_file_counts_no_minute_twice(tmp_path):
    port = Port()
    played(port, tmp_path, noise(6), stop=after(port, 2))
    played(port, tmp_path, noise(6), profile("second", mpa_per_g=10))
    summaries = port.broker.summaries
    assert [each["start"] - NOW for each in summaries] == list(range(0, 360, 60))
    totals = [each["damage_total"] for each in summaries]
    assert totals == sorted(totals)


def test_speed_paces_the_summaries(tmp_path):
    port, times = Port(), []
    played(port, tmp_path, noise(3), speed=20, on_summary=lambda _: times.append(port.seconds()))
    assert times == pytest.approx([3, 6, 9], abs=0.2)


@pytest.mark.parametrize("kills", [25, pytest.param(200, marks=pytest.mark.long)])
def test_kills_at_random_moments_lose_and_double_nothing(tmp_path, mosquitto, listener, kills):
    argv = [
        sys.executable,
        "-m",
        "firmware.tests.node.killer",
        str(mosquitto.port),
        tmp_path / "killed",
        str(kills),
    ]
    recordings = int(
        subprocess.run(argv, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, check=True).stdout
    )
    undisturbed = Port()
    for recording in range(recordings):
        played(undisturbed, tmp_path / "whole", noise(MINUTES, seed=recording))
    assert results(listener.summaries) == results(undisturbed.broker.summaries)
    assert listener.summaries[-1]["health"]["restarts"] > kills // 2
