import tomllib

import pytest

from firmware.tests.node.conftest import listener  # noqa: F401
from polewatch.bundling import make_bundle
from polewatch.compiling import compile_profile
from polewatch.site import site_from_dict

CALIBRATED = """
id = "pole"
[structure]
detail = "aashto-steel:E"
[[modes]]
axis = "x"
frequency = "1.03 Hz"
stress_per_g = "150 MPa"
[[modes]]
axis = "y"
frequency = "1.07 Hz"
stress_per_g = "150 MPa"
"""


@pytest.fixture
def site_file(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(CALIBRATED)
    return path


@pytest.fixture(scope="session")
def bundled(tmp_path_factory):
    """Write a bundle, by default of the calibrated pole, and give its folder."""

    def write(board, site=None, network=None):
        site = site or site_from_dict(tomllib.loads(CALIBRATED), "site.toml")
        folder = tmp_path_factory.mktemp("a bundle")
        make_bundle(board, site, compile_profile(site), network).write(folder)
        return folder

    return write
