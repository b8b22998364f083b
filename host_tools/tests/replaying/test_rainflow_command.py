import numpy as np
import pytest


def test_the_real_strain_record(polewatch, shared_data):
    ranges, counts = np.transpose(polewatch.json("rainflow", shared_data / "real" / "strain.txt")["cycles"])

    assert counts.sum() == 9290
    assert 1e6 * ranges.max() == pytest.approx(20.0787, rel=1e-5)
    assert counts @ (1e6 * ranges) ** 3 == pytest.approx(168912, rel=1e-5)


def test_strain_needs_a_modulus_for_damage_and_is_drawn(polewatch, tmp_path):
    file, plot = tmp_path / "gauge.csv", tmp_path / "cycles.svg"
    file.write_text("microstrain\n0\n500\n0\n")
    arguments = "rainflow", file, "--detail", "en1993:100"

    assert "--youngs-modulus" in polewatch.refusal(*arguments)
    result = polewatch.json(*arguments, "--youngs-modulus", "200 GPa", "--plot", plot)
    assert result["damage"] == pytest.approx(1 / 2e6)
    assert "Rainflow histogram" in plot.read_text()


def test_an_unknown_detail_is_refused_with_the_known_ones(polewatch, tmp_path):
    assert "en1993:71" in polewatch.refusal("rainflow", tmp_path / "any.txt", "--detail", "aashto-steel:Z")
