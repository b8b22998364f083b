from pathlib import Path

import pytest

from polewatch_gateway.security.logins import Logins
from polewatch_node.errors import UserError

PASSWORD = "a sample password"


def test_the_command_adds_lists_and_removes(polewatch, tmp_path):
    done = polewatch("login", "owner", "--data", tmp_path, "--read-only", input=PASSWORD + "\n")
    assert done.returncode == 0, done.stderr
    stored = tmp_path / "logins.json"
    assert PASSWORD not in done.stdout + done.stderr + stored.read_text()
    assert stored.stat().st_mode & 0o077 == 0
    login = Logins(tmp_path).users()["owner"]
    assert (login.matches(PASSWORD), login.matches(PASSWORD + "!"), login.read_only) == (True, False, True)
    assert polewatch.json("login", "owner", "--data", tmp_path, "--remove") == {"logins": []}


@pytest.mark.parametrize(
    ("name", "password", "message"),
    [("a:b", PASSWORD, "cannot be a login"), ("a", "short", "12 to 256"), ("a", "x" * 257, "12 to 256")],
)
def test_a_poor_name_or_password_is_refused(tmp_path, name, password, message):
    with pytest.raises(UserError, match=message):
        Logins(tmp_path).set(name, password)


def test_an_accent_matches_however_it_was_typed(tmp_path):
    logins = Logins(tmp_path)
    logins.set("owner", "un m\u00e2t dans le vent")
    assert logins.users()["owner"].matches("un ma\u0302t dans le vent")


@pytest.mark.parametrize("text", ["", "{}", "[]", '{"v": 2, "users": {}}', '{"users": {"a": {"salt": "x"}}}'])
def test_a_damaged_file_is_named_and_never_read_as_having_no_logins(tmp_path, text):
    (tmp_path / "logins.json").write_text(text)
    with pytest.raises(UserError, match=r"logins\.json.*polewatch login"):
        Logins(tmp_path).users()


def test_the_file_of_the_first_release_opens():
    assert Logins(Path(__file__).parent / "samples").users()["owner"].matches(PASSWORD)
