"""`polewatch backup`."""

from pathlib import Path
from typing import Annotated

import typer

from polewatch.commands._archive import DatabaseOption, DataOption
from polewatch.console import GATEWAY, JsonOption, progress_bar, show_json

PANEL = GATEWAY


def command(
    data: DataOption,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The new backup file.")],
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the whole archive into one file. It is safe while the gateway runs."""
    from polewatch_gateway.archive.backup import back_up
    from polewatch_gateway.archive.database import open_archive

    with open_archive(data, database) as archive, progress_bar("Backing up") as progress:
        rows = back_up(archive, output, progress)
    if as_json:
        show_json({"file": str(output), "rows": rows})
    else:
        print(f"Saved {rows['summaries']} summaries of {rows['poles']} poles in {output}")
