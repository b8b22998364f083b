import json


def test_the_demo_says_that_it_is_simulated_and_ends_in_a_delivered_damage_alert(polewatch):
    done = polewatch("demo", "--seconds", "1", "--json")

    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert "SIMULATED" in done.stderr
    assert done.stderr.count("ALERT by webhook: polewatch: damage alert") == 1
    assert [alert["threshold"] for alert in result["alerts"] if alert["kind"] == "damage"] == [0.25]
    assert 0.25 < result["damage_total"] < 0.5
