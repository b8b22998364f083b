import pytest

from hil_tests.bench import motions
from hil_tests.scenarios.expected import (
    AMPLITUDE_TOLERANCE,
    DAMAGE_TOLERANCE,
    FLAT_BAND_HZ,
    MODE_HZ,
    MPA_PER_G,
    counted_damage,
    miner_sum,
)

LOADINGS = {
    "constant": [(0.2, 100)],
    "blocks": [(0.1, 60), (0.3, 12), (0.05, 40), (0.2, 25)],
}


def damage_of(rig, motion):
    """Play between two settled totals. Tuning moves the table too, so it comes first."""
    rig.tune(motion)
    before = rig.settle()
    run = rig.play(motion)
    return run, rig.settle()["damage_total"] - before["damage_total"], rig.minutes(run.start, run.end)


@pytest.mark.parametrize("loading", LOADINGS)
def test_miner_sum(rig, sheet, loading):
    """Cycles of known number and size add Σ n S³ / A to the total."""
    levels = LOADINGS[loading]
    _, damage, summaries = damage_of(rig, motions.blocks(MODE_HZ, levels))
    sheet.near("Rise of the total", damage, miner_sum(levels), DAMAGE_TOLERANCE)
    sheet.near("Sum of the summaries' damage", sum(each["damage"] for each in summaries), damage, 0.001)
    largest = max(each["max_stress_range_mpa"] for each in summaries)
    sheet.near("Largest stress range", largest, 2 * MPA_PER_G * max(levels)[0], AMPLITUDE_TOLERANCE, "MPa")


def test_random_motion(rig, sheet):
    """Random motion does the damage that an independent rainflow count finds in the reference."""
    run, damage, _ = damage_of(rig, motions.random(FLAT_BAND_HZ, 0.4, 125))
    sheet.near("Damage", damage, counted_damage(run.reference_g), DAMAGE_TOLERANCE)
    summary = rig.minutes_within(run.start + 6, run.end - 6)[0]
    reference = run.reference_between(summary["start"], summary["start"] + 60)
    sheet.near("RMS", summary["rms_g"][rig.axis], reference.std(), AMPLITUDE_TOLERANCE, "g")


def test_a_cycle_across_minutes(rig, sheet):
    """A push and a pull 70 s apart make one large cycle, which needs the residue kept across minutes."""
    motion = motions.opposite_jolts(FLAT_BAND_HZ, 0.4, 70)
    first = rig.play(motion)  # so that the second adds the same, whatever the residue held before
    second, damage, _ = damage_of(rig, motion)
    expected = counted_damage(first.reference_g, second.reference_g) - counted_damage(first.reference_g)
    sheet.near("Damage", damage, expected, DAMAGE_TOLERANCE)
