"""`polewatch set-aside`."""

from typing import Annotated

import typer

from polewatch.commands._archive import DatabaseOption, DataOption
from polewatch.console import GATEWAY, JsonOption, show_json, show_table

PANEL = GATEWAY


def command(
    data: DataOption,
    limit: Annotated[int, typer.Option(min=1, max=10_000, help="How many of the newest to list.")] = 50,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the messages that the gateway could not use, each with its reason."""
    from polewatch_gateway.archive import tables
    from polewatch_gateway.archive.database import open_archive
    from polewatch_gateway.words import moment

    newest = tables.set_aside.select().order_by(tables.set_aside.c.id.desc()).limit(limit)
    with open_archive(data, database) as archive, archive.read() as connection:
        rows = connection.execute(newest).all()
    if as_json:
        show_json({"messages": [row._asdict() for row in rows]})
    elif rows:
        cells = [(moment(row.received), row.topic, row.reason) for row in rows]
        show_table("Set aside, newest first", ("Received", "Topic", "Reason"), cells)
    else:
        print("No message has been set aside.")
