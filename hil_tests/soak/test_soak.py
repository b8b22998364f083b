from contextlib import ExitStack

from hil_tests.soak.trial import Trial, audit, leaks, problems


def test_three_hours_with_faults_lose_and_double_nothing(tmp_path):
    with ExitStack() as stack:
        figures = Trial(tmp_path, 180, 1, stack).run(lambda share: None)
    assert problems(figures) == []
    assert figures["faults"]["node killed"] == 1
    assert sum(figures["faults"].values()) >= 2


def test_the_audit_can_fail():
    archive = [
        {"first_seq": 1, "seq": 2, "damage": 2.0, "damage_total": 2.0},
        {"seq": 2, "damage": 1.0, "damage_total": 2.0},
        {"seq": 4, "damage": 0.0, "damage_total": 1.5},
    ]
    found = problems(audit(archive, {2: 2.0, 4: 4.0}, 5))
    assert found[:4] == ["2 lost", "1 doubled", "1 altered", "1 falls"]
    assert "does not add up" in found[4]
    assert leaks({"node_mb": [40, 43], "gateway_mb": [100, 101]}) == [
        "the node's memory is not flat: [40, 43] MB"
    ]
