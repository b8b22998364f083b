"""`polewatch acknowledge`."""

from typing import Annotated

import typer

from polewatch.commands._archive import ByOption, DatabaseOption, DataOption, user_name
from polewatch.console import GATEWAY, JsonOption, show_json

PANEL = GATEWAY


def command(
    alerts: Annotated[list[int], typer.Argument(metavar="ID...", help="As `polewatch alerts` lists them.")],
    data: DataOption,
    by: ByOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say that alerts have been seen. Each stays open until its cause is gone."""
    from polewatch_gateway.archive.database import open_archive
    from polewatch_gateway.changes import acknowledge

    with open_archive(data, database) as archive:
        for alert in alerts:
            acknowledge(archive, alert, user_name(by))
            if not as_json:
                print(f"Acknowledged alert {alert}")
    if as_json:
        show_json({"acknowledged": alerts})
