"""A pole's row: how it comes to be, and who may name it."""

from collections.abc import Iterable

from sqlalchemy import Connection, update

from polewatch_gateway.archive import reading, tables
from polewatch_gateway.archive.database import insert_new
from polewatch_gateway.words import plain
from polewatch_node.hints import Json

ASSET_KEYS = ("asset_number", "location")


def enrol(connection: Connection, nodes: Iterable[str], now: int) -> None:
    """A new node needs no set-up."""
    rows = [(node, now, now) for node in sorted(nodes)]
    insert_new(connection, tables.poles, ("node", "first_heard", "last_heard"), rows)


def change(connection: Connection, node: str, values: Json) -> None:
    connection.execute(update(tables.poles).where(tables.poles.c.node == node), values)


def asset_of(about: Json | None, edits: Json | None) -> Json:
    """The asset number and location: the owner's word, else the site file's."""
    known = {**(about or {}), **(edits or {})}
    return {key: plain(known[key]) if known.get(key) else None for key in ASSET_KEYS}


def note_status(connection: Connection, node: str, status: Json, now: int, *, live: bool) -> None:
    enrol(connection, [node], now)
    pole = reading.pole(connection, node, lock=True)
    values: Json = {key: status[key] for key in ("online", "profile", "about") if key in status}
    values.update(asset_of(values.get("about", pole.about), pole.edits))
    if live and "health" in status:  # a retained status may be years old
        values["health"] = status["health"]
    if any(getattr(pole, key) != value for key, value in values.items()):
        change(connection, node, values)
