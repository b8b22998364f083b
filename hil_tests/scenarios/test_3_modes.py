import pytest

from hil_tests.bench import motions
from hil_tests.scenarios.expected import AMPLITUDE_TOLERANCE, MODE_HZ, events


@pytest.mark.parametrize(("hz", "damping"), [(1.2, 0.01), (3.0, 0.003), (6.0, 0.002)])
def test_ring_down(rig, sheet, hz, damping):
    """A free decay is reported with the frequency and the damping that were played."""
    motion = motions.ring_down(hz, damping, 0.15, 70)
    rig.tune(motion)
    rig.wait(40)
    run = rig.play(motion)
    rig.wait(60)
    found = [
        each
        for each in events(rig.minutes(run.start, rig.now()), "free-decay")
        if each["start"] > run.start - 5
    ]
    decay = found[0] if found else {}
    sheet.same("Axis", decay.get("axis"), rig.axis)
    sheet.near("Frequency", decay.get("frequency_hz"), hz, 0.003, "Hz")
    sheet.near("Damping ratio", decay.get("damping_ratio"), damping, 0.1)


def test_lock_in(rig, sheet):
    """Seven minutes of steady motion in a steady wind are reported as lock-in, and raise its alert."""
    rig.set_wind(6, 200)
    run = rig.play(motions.tone(2.4, 0.12, 420))
    found = events(rig.minutes_within(run.start, run.end), "lock-in")
    event = found[-1] if found else {}
    sheet.same("Axis", event.get("axis"), rig.axis)
    sheet.near("Frequency", event.get("frequency_hz"), 2.4, 0.005, "Hz")
    sheet.near("Amplitude", event.get("amplitude_g"), 0.12, AMPLITUDE_TOLERANCE + 0.01, "g")
    sheet.near("Wind speed", event.get("wind_speed_mps"), 6, 0.02, "m/s")
    sheet.between("Wind direction", event.get("wind_dir_deg"), 198, 202, "°")
    sheet.same("Alert raised", bool(rig.eventually(lambda: rig.station.alerts(rig.node, "lock-in"))), True)


def test_frequency_drop(rig, sheet):
    """A buffeted mode is tracked, and then tracked 4 % lower. (The alert for it needs days of baseline.)"""
    window_s, found = rig.profile["modal_window_s"], []
    for hz in (MODE_HZ, 0.96 * MODE_HZ):
        run = rig.play(motions.buffeting(hz, 0.008, 0.2, 2 * window_s + 10))
        summaries = rig.minutes_within(run.start + window_s - 60, run.end)
        modes = [mode for each in summaries for mode in each.get("modes", ()) if mode["axis"] == rig.axis]
        found.append(max(modes, key=lambda mode: mode["rms_g"], default={}).get("frequency_hz"))
        # Three times the least scatter of any estimator, √(ζ / 2πN), which is 0.19 %
        sheet.near(f"Mode at {hz:g} Hz", found[-1], hz, 0.006, "Hz")
        sheet.same("Taken for lock-in", bool(events(summaries, "lock-in")), False)
    sheet.between("Drop", 100 * (1 - found[1] / found[0]) if all(found) else None, 3.2, 4.8, "%")
