"""Working through the pending summaries, a few poles at a time.

A pass is one transaction that takes its summaries off the list, so each counts once however the gateway ends.
"""

import logging
from collections.abc import Sequence

from pydantic_core import from_json
from sqlalchemy import Connection, delete, select

from polewatch_gateway.alerts.book import Book
from polewatch_gateway.alerts.frequency import check_frequencies, is_due
from polewatch_gateway.alerts.rules import check_summary, check_totals
from polewatch_gateway.alerts.settings import FleetRules
from polewatch_gateway.archive import tables
from polewatch_gateway.archive.database import OUTAGES, Archive
from polewatch_gateway.archive.poles import enrol
from polewatch_gateway.archive.set_aside import set_aside
from polewatch_gateway.digest.details import Details
from polewatch_gateway.digest.pole import COLUMNS, Pole, load_poles, save_poles
from polewatch_gateway.digest.rollups import Rollups
from polewatch_node.topics import topic

SUMMARIES_A_PASS = 300

log = logging.getLogger(__name__)


class Digester:
    def __init__(self, archive: Archive, rules: FleetRules, targets: Sequence[str]) -> None:
        self._archive = archive
        self._rules = rules
        self._targets = targets
        self._last_node = ""  # poles take turns, so that one long backlog keeps no other's alert waiting

    def step(self, now: int) -> bool:
        """Make one pass. Returns whether there may be more to do."""
        pending = tables.pending
        query = select(pending).where(pending.c.node > self._last_node).order_by(*pending.primary_key)
        with self._archive.read() as connection:
            waiting = [(node, id_) for node, id_ in connection.execute(query.limit(SUMMARIES_A_PASS))]
        if not waiting:
            wrapped, self._last_node = bool(self._last_node), ""
            return wrapped
        self._last_node = waiting[-1][0]
        self._digest_or_isolate(waiting, now)
        return True

    def _digest_or_isolate(self, waiting: list[tuple[str, int]], now: int) -> None:
        try:
            with self._archive.write() as connection:
                self._digest(connection, waiting, now)
        except OUTAGES:
            raise
        except Exception as error:
            if len(waiting) > 1:
                self._digest_or_isolate(waiting[: len(waiting) // 2], now)
                self._digest_or_isolate(waiting[len(waiting) // 2 :], now)
                return
            node, summary_id = waiting[0]
            log.exception("A summary of %s could not be counted", node)
            reason = f"row {summary_id} is archived, but could not be counted ({type(error).__name__})"
            with self._archive.write() as connection:
                connection.execute(delete(tables.pending).filter_by(node=node, summary_id=summary_id))
                set_aside(connection, [(topic(node, "summary"), b"", reason)], now)

    def _digest(self, connection: Connection, waiting: list[tuple[str, int]], now: int) -> None:
        poles = _lock(connection, {node for node, _ in waiting}, now)
        if not poles:
            return
        pending, summaries = tables.pending, tables.summaries
        taking = delete(pending).where(
            pending.c.node.between(waiting[0][0], waiting[-1][0]),  # so that the key serves
            pending.c.summary_id.in_([summary_id for node, summary_id in waiting if node in poles]),
        )
        taken = connection.scalars(taking.returning(pending.c.summary_id)).all()
        rows = connection.execute(select(summaries).where(summaries.c.id.in_(taken))).all()

        book = Book(connection, list(poles), self._targets, now)
        rollups, details, frequency_checks = Rollups(), Details(), []
        for row in sorted(rows, key=lambda row: (row.node, row.stream, row.seq)):
            pole, summary = poles[row.node], from_json(row.payload)
            if not pole.add(row, summary):
                connection.execute(delete(summaries).where(summaries.c.id == row.id))
                continue
            retired = pole.is_before_replacement(row.start)
            rollups.add(row.node, row.start, summary)
            details.add(row.node, row.start, summary, retired)
            if not retired:
                rules, page = self._rules.of(row.node), book.page(row.node, row.start)
                check_summary(page, rules, pole.memory, summary)
                check_totals(page, rules, pole.memory, pole.totals())
                if summary.get("modes") and is_due(pole.memory, row.start):
                    frequency_checks.append((pole, row.start))
        rollups.write(connection)
        details.write(connection)
        for pole, moment in frequency_checks:
            rule = self._rules.of(pole.node).frequency_drop
            check_frequencies(connection, book.page(pole.node, moment), rule, pole.state["altered"])
        save_poles(connection, list(poles.values()))


def _lock(connection: Connection, nodes: set[str], now: int) -> dict[str, Pole]:
    """The poles that no other gateway is working on."""
    enrol(connection, nodes, now)
    query = select(*COLUMNS).where(tables.poles.c.node.in_(nodes)).with_for_update(skip_locked=True)
    return load_poles(connection, connection.execute(query).all())
