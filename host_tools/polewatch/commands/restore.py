"""`polewatch restore`."""

from pathlib import Path
from typing import Annotated

import typer

from polewatch.commands._archive import DatabaseOption, DataOption
from polewatch.console import GATEWAY, JsonOption, progress_bar, show_json

PANEL = GATEWAY


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `polewatch backup` wrote.")],
    data: DataOption,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fill a new, empty archive from a backup. This also moves an archive between SQLite and PostgreSQL."""
    from polewatch_gateway.archive.backup import restore

    with progress_bar("Restoring") as progress:
        rows = restore(file, data, database, progress)
    if as_json:
        show_json({"rows": rows})
    else:
        print(f"Restored {rows['summaries']} summaries of {rows['poles']} poles")
