import tomllib

import numpy as np
import pytest

from polewatch.site import site_from_dict
from polewatch.site.template import site_template


@pytest.fixture
def pole():
    """The tables of the pole that `polewatch init` writes, to change at will."""
    return tomllib.loads(site_template("pole", arm=False))


@pytest.fixture
def arm():
    return tomllib.loads(site_template("arm", arm=True))


@pytest.fixture(scope="session")
def site():
    return lambda tables: site_from_dict(tables, "site.toml")


@pytest.fixture(scope="session")
def uniform():
    """The tables of a plain steel tube."""

    def tables(length_m=3.0, diameter_m=0.2, **structure):
        sizes = {"length": length_m, "base_diameter": diameter_m, "tip_diameter": diameter_m, "wall": 0.005}
        tube = {key: f"{value} m" for key, value in sizes.items()}
        return {"structure": {"material": "steel", "post": [tube], **structure}}

    return tables


@pytest.fixture(scope="session")
def gain():
    """The response of centred taps at one frequency."""

    def response(taps, frequency_hz, rate_hz=23):
        time = np.arange(-taps.reach, taps.reach + 1) / rate_hz
        return taps.scale * np.asarray(taps.counts) @ np.exp(-2j * np.pi * frequency_hz * time)

    return response
