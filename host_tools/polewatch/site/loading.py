"""From a file on disk to a checked Site."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from polewatch.site.schema import VERSION, Site
from polewatch.site.tables import Origin
from polewatch_node.errors import UserError

MAX_BYTES = 200_000
MAX_LINE_LENGTH = 4000
_START_ONE = "`polewatch init` writes a site file to start from."


def load_site(path: str | os.PathLike[str]) -> Site:
    """Read and check a site file. Any mistake in it raises UserError."""
    file = Path(path)
    text = _read_text(file)
    content = _parse(text, file)
    if not content:
        raise UserError(f"{file}: the site file is empty. {_START_ONE}")
    return _check(content, Origin(str(file), text))


def site_from_dict(content: dict[str, Any], name: str) -> Site:
    """Check tables that come from elsewhere, such as a row of an inventory. Messages start with `name`."""
    return _check(content, Origin(name))


def _check(content: dict[str, Any], origin: Origin) -> Site:
    version = content.get("version", VERSION)
    if version != VERSION:
        problem = f"this polewatch reads version {VERSION} of the format. Correct it, or upgrade polewatch"
        raise UserError(origin.message(problem, ("version",)))
    site = origin.check(Site, content)
    site._origin = origin
    return site


def _read_text(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise UserError(f"{file}: there is no such site file. Check the path; {_START_ONE}") from None
    except OSError as error:
        raise UserError(
            f"{file}: {error.strerror}. Give the path of a site file that you may read."
        ) from None
    if len(raw) > MAX_BYTES:
        raise UserError(
            f"{file}: this is over {MAX_BYTES // 1000} kB, too large for a site file. "
            "Check that it is the TOML file that describes the pole, and not a recording."
        )
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UserError(
            f"{file}, line {line}: this is not UTF-8 text. Save the site file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _parse(text: str, file: Path) -> dict[str, Any]:
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > MAX_LINE_LENGTH:
            raise UserError(f"{file}, line {number}: this is over {MAX_LINE_LENGTH} characters. Split it.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise UserError(f"{file}: brackets are nested too deeply. A site file needs three levels.") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            f"{file}: this is not valid TOML: {error}. Write each key once, as key = value, "
            'with text and quantities in straight quotes: length = "12.5 m".'
        ) from None
