"""What a user can say about a file whose header does not say it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from polewatch_node.errors import UserError


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command-line option of the same name; docs/recordings.md describes them."""

    unit: str | None = None
    channels: Sequence[str] = ()
    column: str | None = None
    direction_column: str | None = None
    counts_per_g: float | None = None
    rate_hz: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    utc_offset_h: float | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.channels, str):
            object.__setattr__(self, "channels", (self.channels,))
        for flag, value in (("--rate", self.rate_hz), ("--counts-per-g", self.counts_per_g)):
            if value is not None and not 1e-9 < value < math.inf:
                raise UserError(f"{flag} is {value:g}. Give a number above zero.")
        if self.utc_offset_h is not None and not abs(self.utc_offset_h) <= 14:
            raise UserError(f"--utc-offset is {self.utc_offset_h:g}. Give hours, from -14 to 14.")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise UserError(f"--date-order is {self.date_order!r}. Give dmy, mdy or ymd.")
        if self.decimal not in (None, "point", "comma"):
            raise UserError(f"--decimal is {self.decimal!r}. Give point or comma.")
