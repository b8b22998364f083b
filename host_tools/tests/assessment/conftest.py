import tomllib
from pathlib import Path

import pytest

from polewatch.site import site_from_dict


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[3] / "examples"


@pytest.fixture(scope="session")
def example(examples):
    """An example's site, less the tables or `[assess]` keys named."""

    def load(name, *without):
        content = tomllib.loads((examples / f"{name}.toml").read_text())
        for key in without:
            content.pop(key, None) or content["assess"].pop(key)
        return site_from_dict(content, name)

    return load
