"""Filling an archive with no broker, by the gateway's own path."""

import json
import time
from collections.abc import Iterable, Sequence
from itertools import islice

from polewatch_gateway.alerts.settings import FleetRules
from polewatch_gateway.archive.database import Archive
from polewatch_gateway.digest.digester import Digester
from polewatch_gateway.ingest.intake import take_in
from polewatch_gateway.ingest.messages import Delivery
from polewatch_gateway.vitals import Vitals
from polewatch_node.hints import Json
from polewatch_node.topics import topic

_BATCH = 2000


def load(
    archive: Archive,
    payloads: Iterable[Json],
    *,
    kind: str = "summary",
    node: str | None = None,
    rules: FleetRules | None = None,
    targets: Sequence[str] = (),
    now: int | None = None,
) -> Vitals:
    """Archive and digest messages as if they had just arrived. Returns the counts."""
    vitals, digester = Vitals(), Digester(archive, rules or FleetRules(), targets)
    arrival = int(time.time()) if now is None else now
    deliveries = (Delivery(topic(node or each["node"], kind), json.dumps(each).encode()) for each in payloads)
    while batch := list(islice(deliveries, _BATCH)):
        take_in(archive, batch, arrival, vitals)
        while digester.step(arrival):
            pass
    return vitals
