"""`polewatch alerts`."""

from typing import Annotated

import typer

from polewatch.commands._archive import DatabaseOption, DataOption
from polewatch.console import GATEWAY, JsonOption, show_json, show_table

PANEL = GATEWAY


def command(
    data: DataOption,
    node: Annotated[str | None, typer.Option(metavar="ID", help="Only this pole's.")] = None,
    cleared: Annotated[bool, typer.Option("--all", help="Also those that have cleared.")] = False,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the open alerts, with what was measured and what to do."""
    from polewatch_gateway.archive import reading, tables
    from polewatch_gateway.archive.database import open_archive
    from polewatch_gateway.exporting import alert_as_json
    from polewatch_gateway.words import moment

    query = reading.ALERTS.order_by(tables.alerts.c.id)
    if not cleared:
        query = query.where(tables.alerts.c.cleared.is_(None))
    with open_archive(data, database) as archive, archive.read() as connection:
        if node is not None:
            query = query.where(tables.alerts.c.node == reading.pole(connection, node).node)
        alerts = connection.execute(query).all()
    if as_json:
        show_json({"alerts": [alert_as_json(alert) for alert in alerts]})
    elif not alerts:
        print("There are no alerts." if cleared else "There are no open alerts.")
    else:
        rows = [
            (
                str(alert.id),
                "\n".join(filter(None, (alert.node or "gateway", alert.asset_number, alert.location))),
                "cleared" if alert.cleared else "acknowledged" if alert.acknowledged else alert.severity,
                f"{alert.kind}, {moment(alert.measured)}\n{alert.message} {alert.advice}",
            )
            for alert in alerts
        ]
        show_table("Alerts", ("Id", "Pole", "State", "What"), rows)
