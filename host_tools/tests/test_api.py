import doctest
import subprocess
import sys
from pathlib import Path

import pytest

import polewatch

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "python-api.md"


def test_the_examples_in_the_docs(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(
        str(PAGE), module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8"
    )
    assert outcome.attempted > 10
    assert outcome.failed == 0


def test_released_names_stay_public_and_documented():
    released = "Recording Site UserError assess count_cycles load_site read_recording replay wind_climate"
    assert set(released.split()) <= set(polewatch.__all__)
    for name in polewatch.__all__:
        assert getattr(polewatch, name).__doc__
        assert f"`{name}" in PAGE.read_text(encoding="utf-8")


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, polewatch; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "polewatch" in loaded
    assert "numpy" not in loaded


def test_a_table_is_not_counted_as_one_history():
    with pytest.raises(polewatch.UserError, match="one column"):
        polewatch.count_cycles([[0, 1], [1, 5], [2, 3]])
