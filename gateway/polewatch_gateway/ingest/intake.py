"""Committing one batch of messages, whatever it holds."""

import json
import logging
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, update

from polewatch_gateway import ranges
from polewatch_gateway.archive import poles, tables
from polewatch_gateway.archive.database import OUTAGES, Archive
from polewatch_gateway.archive.set_aside import set_aside
from polewatch_gateway.ingest.messages import VERSION, Delivery, Message, Refusal, parse
from polewatch_gateway.ingest.summaries import store_summaries
from polewatch_gateway.ingest.waveforms import store_part
from polewatch_gateway.vitals import Vitals
from polewatch_gateway.words import plain
from polewatch_node.hints import Json
from polewatch_node.topics import topic

MAX_RECEIPT_ENTRIES = 100
Outgoing = tuple[str, str]  # topic and payload

log = logging.getLogger(__name__)


def take_in(archive: Archive, deliveries: Sequence[Delivery], now: int, vitals: Vitals) -> list[Outgoing]:
    """Commit the messages, and return the receipts that may now be sent."""
    messages, refused, beyond_repair = [], [], []
    for delivery in deliveries:
        try:
            messages.append(parse(delivery))
        except Refusal as refusal:
            # An empty status is how an owner clears a retained one.
            if delivery.payload or not delivery.topic.endswith("/status"):
                refused.append((delivery.topic, delivery.payload, str(refusal)))
            # Sending it again cannot help, and would hold up the node's later summaries for ever.
            if refusal.keyed:
                beyond_repair.append(refusal.keyed)

    receipts = []
    summaries = [message for message in messages if message.kind == "summary"]
    # A stable sort: each node's messages keep their order, and gateways lock poles in the same order.
    others = sorted((each for each in messages if each.kind != "summary"), key=lambda each: each.node)
    batches = [summaries, others]
    for batch in batches:
        try:
            receipts += _commit(archive, batch, now, vitals) if batch else []
        except OUTAGES:
            raise
        except Exception as error:
            if len(batch) > 1:
                batches += [[message] for message in batch]
            else:
                log.exception("A message from %s could not be stored", batch[0].node)
                reason = f"it could not be stored ({type(error).__name__})"
                refused.append((batch[0].delivery.topic, batch[0].delivery.payload, reason))
    if refused:
        with archive.write() as connection:
            set_aside(connection, refused, now)
        vitals.messages_set_aside += len(refused)
    return receipts + _receipts(beyond_repair)


def _commit(archive: Archive, batch: list[Message], now: int, vitals: Vitals) -> list[Outgoing]:
    if batch[0].kind == "summary":
        with archive.write() as connection:
            new = store_summaries(connection, batch, now)
        vitals.summaries_archived += new
        vitals.summaries_repeated += len(batch) - new
        return _receipts(batch)
    receipts = []
    with archive.write() as connection:
        for node, kind, body, delivery in batch:
            if kind == "status":
                poles.note_status(connection, node, body, now, live=not delivery.retained)
            elif kind == "answer":
                _store_answer(connection, node, body, now)
            elif store_part(connection, body, now):
                receipts.append(_receipt(node, body["stream"], "waveforms", [body["seq"]]))
    return list(dict.fromkeys(receipts))


def _store_answer(connection: Connection, node: str, answer: Json, now: int) -> None:
    reason = answer.get("reason")
    connection.execute(
        update(tables.requests)
        .filter_by(node=node, token=answer["id"], answered=None)
        .values(answered=now, ok=answer["ok"], reason=reason and plain(reason, 500))
    )


def _receipts(summaries: list[Message]) -> list[Outgoing]:
    by_stream = defaultdict(list)
    for node, _, body, _ in summaries:
        by_stream[node, body.get("stream", "")].append(ranges.span_of(body))
    receipts = []
    for (node, stream), seqs in by_stream.items():
        joined = ranges.union(seqs) if len(seqs) > 1 else seqs
        for at in range(0, len(joined), MAX_RECEIPT_ENTRIES):
            receipts.append(_receipt(node, stream, "seqs", joined[at : at + MAX_RECEIPT_ENTRIES]))
    return receipts


def _receipt(node: str, stream: str, key: str, numbers: Sequence[object]) -> Outgoing:
    return topic(node, "receipt"), f'{{"v":{VERSION},"stream":{json.dumps(stream)},"{key}":{numbers}}}'
