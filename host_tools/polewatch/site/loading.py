"""From a file on disk to a checked Site."""

import os
from pathlib import Path
from typing import Any

from polewatch.site.schema import VERSION, Site
from polewatch.site.tables import Origin
from polewatch.site.toml import read_toml
from polewatch_node.errors import UserError

MAX_BYTES = 200_000
_START_ONE = "`polewatch init` writes a site file to start from."


def load_site(path: str | os.PathLike[str]) -> Site:
    """Read and check a site file. Any mistake in it raises UserError."""
    content, origin = read_toml(Path(path), "site file", MAX_BYTES, _START_ONE)
    if not content:
        raise UserError(f"{path}: the site file is empty. {_START_ONE}")
    return _check(content, origin)


def site_from_dict(content: dict[str, Any], name: str) -> Site:
    """Check tables that come from elsewhere, such as a row of an inventory. Messages start with `name`."""
    return _check(content, Origin(name))


def _check(content: dict[str, Any], origin: Origin) -> Site:
    version = content.get("version", VERSION)
    if version not in (VERSION, str(VERSION)):
        problem = f"this polewatch reads version {VERSION} of the format. Correct it, or upgrade polewatch"
        raise UserError(origin.message(problem, ("version",)))
    site = origin.check(Site, content)
    site._origin = origin
    return site
