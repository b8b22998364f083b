"""The parts of a summary that have tables of their own: events and histograms."""

from sqlalchemy import Connection, Table

from polewatch_gateway.archive import tables
from polewatch_gateway.archive.database import upsert
from polewatch_node.hints import Json


class Details:
    """Gathers the rows of one pass."""

    def __init__(self) -> None:
        self._events: list[Json] = []
        self._histograms: dict[tuple[str, str, bool], Json] = {}

    def add(self, node: str, start: int, summary: Json, before_replacement: bool) -> None:
        for event in summary.get("events", ()):
            # Events follow their summary where its clock was unset.
            began = int(event.get("start", summary["start"])) + start - int(summary["start"])
            subject = event.get("axis") or event.get("section") or ""
            row = {"node": node, "start": began, "kind": event["kind"], "subject": subject}
            self._events.append({**row, "duration_s": event.get("duration_s") or 0, "facts": event})
        if summary.get("histograms"):
            stream = summary.get("stream", "")
            row = {"node": node, "stream": stream, "seq": summary["seq"], "start": start}
            for retired in {False, before_replacement}:
                if summary["seq"] >= self._histograms.get((node, stream, retired), row)["seq"]:
                    counts = {"retired": retired, "counts": summary["histograms"]}
                    self._histograms[node, stream, retired] = row | counts

    def write(self, connection: Connection) -> None:
        _keep_greater(connection, tables.events, "duration_s", self._events)
        _keep_greater(connection, tables.histograms, "seq", list(self._histograms.values()))


def _keep_greater(connection: Connection, table: Table, column: str, rows: list[Json]) -> None:
    if rows:
        statement = upsert(connection, table)
        new = statement.excluded
        replacing = statement.on_conflict_do_update(
            index_elements=list(table.primary_key),
            set_={each.name: new[each.name] for each in table.c if not each.primary_key},
            where=new[column] >= table.c[column],
        )
        connection.execute(replacing, rows)
