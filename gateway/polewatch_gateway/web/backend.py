"""What the gateway hands to the dashboard."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from polewatch_node.hints import Json

# From a pole's name to its forecast. It raises UserError, with the reason, where there can be none yet.
Forecaster = Callable[[str], Json]


class Status(Protocol):
    """The running gateway. Both are read from the web server's threads."""

    @property
    def subscribed(self) -> bool: ...

    @property
    def counters(self) -> Mapping[str, int]:
        """Counts since the start, by name: `summaries_archived` is `polewatch_summaries_archived_total`."""


@dataclass(frozen=True)
class Backend:
    archive: Any
    status: Status
    forecast: Forecaster | None = None
