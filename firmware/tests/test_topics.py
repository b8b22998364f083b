import pytest

from polewatch_node.topics import name_problem


@pytest.mark.parametrize("name", ["", "a/b", "a+", "#", " pole", "a\x00b", "x" * 65, "\uffff"])
def test_a_name_that_mqtt_forbids_in_a_topic_level_is_refused(name):
    assert name_problem(name)


@pytest.mark.parametrize("name", ["pole-17", "<script>", "=1-1", "Mât 3"])
def test_any_other_name_is_text(name):
    assert name_problem(name) is None


def test_a_profile_loads_on_micropython(micropython):
    script = "from polewatch_node import profile as p; print(p.Profile(p.motion_only('a')).channels)"
    assert micropython("-c", script).strip() == "['x', 'y', 'z']"
