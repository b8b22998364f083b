import numpy as np
import pytest

from polewatch_node.analysis.curve import Curve
from polewatch_node.analysis.fatigue import Fatigue
from polewatch_node.analysis.kernels import cycles


def test_small_sums_do_not_vanish_beside_a_large_total_in_single_precision(monkeypatch):
    """A cycle of 10 MPa on N = 1e12 / S³ does 1e-9. Ten at a time are still under half a step of 0.5."""
    exact = cycles.tally

    def in_single_precision(*arguments):
        damages, above = exact(*arguments)
        return list(np.float32(damages)), above

    def stretch(peak, count):
        stress = np.array([0.0, *[0, peak] * count, 0, 0])
        between = [stress + np.append(np.diff(stress), 0) * third / 3 for third in range(3)]
        return [(between, [0 * each for each in between])]

    monkeypatch.setattr(cycles, "tally", in_single_precision)
    fatigue = Fatigue(["base"], Curve({"name": "", "threshold_mpa": None, "segments": [[0, 3, 1e12]]}), {})
    fatigue.count(stretch(0.5e12 ** (1 / 3), 1))
    fatigue.count(stretch(10, 10))
    large = fatigue.close_minute()["damage_total"]

    for _ in range(500):
        fatigue.count(stretch(10, 10))

    assert large == pytest.approx(0.5, rel=0.1)
    assert fatigue.close_minute()["damage_total"] - large == pytest.approx(5e-6, rel=0.02)
