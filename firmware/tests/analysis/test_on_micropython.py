"""The same analysis on real MicroPython. The bundle's tests hold it to a board's heap."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from polewatch_node.profile import encode_taps


@pytest.mark.parametrize(("rate", "jitter"), [(23, 0), (30, 0.3), (104, 0.1)])
def test_micropython_gives_the_results_of_cpython_faults_and_all(bench, micropython, tmp_path, rate, jitter):
    random = np.random.default_rng(rate)
    times = (np.arange(250 * rate) + random.uniform(0, jitter, 250 * rate)) / rate
    swings = [0.1 * np.sin(2 * np.pi * hz * times) * (1.2 + np.sin(times / 7)) for hz in (0.9, 3.7)]
    motion = bench.upright(times, *swings, noise=5e-4)
    motion["x"][30 * rate] = 5
    motion["y"][80 * rate : 85 * rate] = motion["y"][80 * rate]
    motion["z"][130 * rate] = np.nan
    motion["x"][200 * rate :] += 0.15
    rows = np.column_stack([times, *motion.values(), 5 + np.sin(times), 350 + times / 10]).astype(np.float32)
    rows = rows[(times < 150) | (times > 158)]
    taps = encode_taps(300 * signal.firwin(553, 1.5, fs=23) - 40 * signal.unit_impulse(553, "mid"))
    sections = [{"name": "base", "filters": [{"x": taps}, {"y": taps, "z": encode_taps([3.0])}]}]
    (tmp_path / "profile").write_text(json.dumps(bench.describe(sections=sections)))
    rows.tofile(tmp_path / "rows")

    printed = micropython(
        Path(__file__).with_name("on_board.py"), tmp_path / "profile", tmp_path / "rows", heap="1M"
    )

    times, x, y, z, speed, bearing = rows.astype(float).T
    weather = {"wind_speed_mps": speed, "wind_dir_deg": bearing}
    expected = bench.run(times, {"x": x, "y": y, "z": z}, weather, sections=sections)
    found = [json.loads(line) for line in printed.splitlines()]
    flags = [["spike"], ["frozen-axis"], ["gap", "missing-values"], ["shifted-mounting"], []]
    assert [each["flags"] for each in found] == [each["flags"] for each in expected] == flags
    for ours, theirs in zip(found, expected, strict=True):
        assert ours["damage_total"] == pytest.approx(theirs["damage_total"], rel=0.02)
        assert ours["coverage"] == pytest.approx(theirs["coverage"], abs=0.06)
        # After the shift, z is levelled anew from the next stretch on, and a board's are shorter.
        assert ours["rms_g"] == pytest.approx(theirs["rms_g"], rel=0.02, abs=5e-3)
        assert ours["wind"] == pytest.approx(theirs["wind"], rel=1e-3)
