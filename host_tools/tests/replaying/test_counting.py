from collections import Counter

import fatpack
import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from polewatch.counting import CycleCounter, count
from polewatch.curves import parse_detail
from polewatch_node.analysis.curve import Curve

SEAMS = [0, 30, 10, 20, -10, 5]
SEAM_CYCLES = {10: 1, 15: 0.5, 30: 0.5, 40: 0.5}


def cycles_of(*pieces):
    """Counted piece by piece, with nothing gathered."""
    counter, cycles = CycleCounter(batch=1), Counter()
    for piece in pieces:
        cycles.update(counter.push(piece).tolist())
    last, halves = counter.finish()
    cycles.update(last.tolist())
    for size in halves.tolist():
        cycles[size] += 0.5
    return dict(cycles)


def test_the_example_of_astm_e1049_figure_6():
    assert count([[-2, 1, -3, 5, -1, 3, -4, 4, -2]])["cycles"] == [
        [3, 0.5],
        [4, 1.5],
        [6, 0.5],
        [8, 1],
        [9, 0.5],
    ]


@pytest.mark.parametrize("values", [[], [7], [7, 7, 7, 7]])
def test_nothing_to_count(values):
    result = count([values], Curve(parse_detail("aashto-steel:E")))

    assert (result["cycles"], result["damage"]) == ([], 0)


@pytest.mark.parametrize("values", [SEAMS, [0, 30, 30, 30, 10, 20, -10, 5]])
def test_ends_and_seams_are_not_lost(values):
    for cut in range(len(values) + 1):
        assert cycles_of(values[:cut], values[cut:]) == SEAM_CYCLES


def test_integers_do_not_overflow():
    cube = Curve({"name": "", "threshold_mpa": None, "segments": [[0, 3, 1]]})

    assert count([np.array(SEAMS, np.int16) * 10], cube)["damage"] == 48187.5e3
    assert count([np.array([-30000, 30000], np.int16)])["cycles"] == [[60000, 0.5]]


def test_a_missing_value_hides_no_peak():
    result = count([[0, 30, np.nan, 10, 20, -10, 5]])

    assert (dict(result["cycles"]), result["flags"]) == (SEAM_CYCLES, ["missing-values"])


@given(st.lists(st.integers(-4, 4), min_size=3, max_size=25).filter(lambda values: len(set(values)) > 1))
def test_short_signals_with_plateaus_cut_anywhere_match_the_rainflow_package(values):
    expected = {size: cycles for size, cycles in rainflow.count_cycles(values) if size}
    for cut in range(len(values)):
        assert cycles_of(values[:cut], values[cut:]) == expected


@pytest.mark.parametrize("kind", ["noise", "coarse", "beats", "constant amplitude"])
def test_long_signals_match_the_rainflow_package(kind):
    random, steps = np.random.default_rng(0), np.arange(20000)
    values = {
        "noise": random.normal(size=20000),
        "coarse": random.normal(0, 2, 20000).round(),
        "beats": np.sin(steps) + np.sin(1.003 * steps),
        "constant amplitude": steps % 2 * 5.0,
    }[kind]

    assert cycles_of(*np.split(values, [1, 5000, 5003])) == dict(rainflow.count_cycles(values))


def test_damage_on_a_curve_with_a_knee_matches_fatpack():
    values = np.random.default_rng(0).normal(0, 25, 5000)

    result = count([values], Curve(parse_detail("en1993:71")))

    expected = fatpack.TriLinearEnduranceCurve(71).find_miner_sum(np.array(rainflow.count_cycles(values)))
    assert result["damage"] == pytest.approx(expected)
