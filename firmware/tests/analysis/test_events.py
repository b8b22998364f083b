import numpy as np
import pytest

TIMES = np.arange(900 * 23) / 23


def leaning(bench, angle_deg, start, end=np.inf):
    angle = np.radians(angle_deg) * ((start <= TIMES) & (end > TIMES))
    motion = bench.upright(TIMES, x=0.02 * np.sin(5 * TIMES) + np.sin(angle))
    motion["z"] += np.cos(angle) - 1
    return bench.run(TIMES, motion)


def test_a_lasting_tilt_is_one_event_and_no_stress_cycle(bench):
    results = leaning(bench, 4, 310)

    tilts = bench.events(results, "tilt")
    assert {event["start"] for event in tilts} == {300}
    assert (tilts[-1]["tilt_deg"], tilts[-1]["duration_s"]) == (pytest.approx(4, abs=0.1), 600)
    assert [result["flags"] for result in results].count(["shifted-mounting"]) == 1
    assert max(result["max_stress_range_mpa"] for result in results) < 4.5


@pytest.mark.parametrize(("angle_deg", "end"), [(1, np.inf), (6, 350)])
def test_a_slight_or_passing_lean_is_no_event(bench, angle_deg, end):
    assert bench.events(leaning(bench, angle_deg, 310, end), "tilt") == []


def test_a_knock_down_is_told_at_once(bench):
    results = leaning(bench, 88, 330)

    assert bench.events(results, "knock-down")[0]["start"] == 300
    assert bench.events(results, "tilt") == []


def test_a_tilt_while_the_node_was_off_is_found(bench):
    first = bench.monitor()
    bench.run(TIMES, bench.upright(TIMES), monitor=first)

    results = bench.run(TIMES, bench.upright(TIMES, y=0.1), monitor=bench.monitor(state=first.save()))

    assert bench.events(results, "tilt")[0]["tilt_deg"] == pytest.approx(5.7, abs=0.1)


def test_stress_above_the_threshold_is_an_event_for_as_long_as_it_lasts(bench):
    amplitude = np.where((TIMES > 250) & (TIMES < 350), 0.2, 0.1)

    events = bench.events(
        bench.run(TIMES, bench.upright(TIMES, amplitude * np.sin(7 * TIMES))), "stress-above-threshold"
    )

    assert [(event["start"], event["duration_s"]) for event in events] == [(240, 60), (240, 120)]
    assert events[0]["stress_range_mpa"] == pytest.approx(40, rel=0.03)


@pytest.mark.parametrize(("hz", "seconds"), [(2, 5), (0.8, 2.5), (4, 1), (0.5, 20)])
def test_a_short_violent_burst_is_stress_and_not_a_shifted_mounting(bench, hz, seconds):
    amplitude = np.where((TIMES >= 80) & (80 + seconds > TIMES), 0.6, 0.01)

    results = bench.run(TIMES, bench.upright(TIMES, amplitude * np.sin(2 * np.pi * hz * TIMES)))

    assert bench.flags(results) == set()
    assert results[1]["max_stress_range_mpa"] > 115
