"""The claim of docs/accuracy.md, in short: damage within 10 % of the truth."""

import numpy as np
import pytest

from benchmarks.accuracy_damage import is_lock_in_right, reference_case, run, with_masses
from benchmarks.random_structures import FAMILIES, WINDS, draw_case, miner_sum, monitored_damage
from polewatch.simulation import LockIn, SensorErrors, Spell, simulate
from polewatch.structure.model import build_model

CASES = [
    "high-mast.gusts",
    "high-mast.oblique-storm",
    "high-mast.lock-in",
    "light-pole.gusts",
    "light-pole.lock-in",
    "light-pole.lock-in-15hz",
    "mast-arm.gusts",
    "mast-arm.lock-in",
]


@pytest.mark.parametrize("name", CASES)
def test_damage_matches_another_programs_truth_even_with_the_masses_off(shared_data, name):
    tables, samples, answers = reference_case(shared_data / "simulated", name)
    for scale in (0.9, 1.1):
        minutes = run(with_masses(tables, scale), samples)
        assert minutes[-1]["damage_total"] == pytest.approx(answers["damage"], rel=0.1)
    assert is_lock_in_right(minutes, [answers["lock_in_hz"]] if answers["lock_in_hz"] else [])


@pytest.mark.parametrize("wind", WINDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_damage_matches_the_truth_on_a_random_structure(family, wind):
    case = draw_case(family, wind, seed=1, duration_s=720)
    assert monitored_damage(case.site, case.blocks) == pytest.approx(case.true_damage, rel=0.1)


def ratio(site, spells, errors=None):
    model = build_model(site)
    steps = list(simulate(model, spells, errors=errors))
    section = model.sections[0]
    truth = miner_sum(np.hstack([step.stresses[section] for step in steps]), site.curve)
    return monitored_damage(site, [step.block for step in steps])[section] / truth


def test_a_second_sensor_sees_the_mode_at_whose_node_the_first_one_sits(pole, site):
    spells = [Spell(30, 4), Spell(240, 4, lock_in=LockIn(2)), Spell(90, 4)]
    pole["accelerometers"] = [{"at": "21.5 m"}]
    assert ratio(site(pole), spells) < 0.5
    pole["accelerometers"].append({"at": "14 m", "heading": "90 deg"})
    assert ratio(site(pole), spells) == pytest.approx(1, abs=0.05)


def test_an_arms_sensor_may_be_mounted_at_any_angle(arm, site):
    arm["accelerometers"][0]["heading"] = "120 deg"
    assert ratio(site(arm), [Spell(600, 12)], SensorErrors(tilt_deg=(0, 0))) == pytest.approx(1, abs=0.1)
    arm["accelerometers"][0]["heading"] = "0 deg"
    assert ratio(site(arm), [Spell(600, 12)], SensorErrors(tilt_deg=(0, 70))) == pytest.approx(1, abs=0.1)
