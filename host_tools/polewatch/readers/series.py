"""One column of stress or strain, for counting cycles."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from polewatch.read_options import ReadOptions
from polewatch.readers.formats import open_table
from polewatch.readers.table import Column, Floats, Table, counted, listed
from polewatch.readers.units import Unit

_LARGEST = 1e30  # instruments write 9.9e37 for "overload", and a cube of much more would overflow


class Series:
    """`unit` is "mpa" or "strain" (a ratio), to which the values are converted."""

    def __init__(self, table: Table, column: Column, unit: Unit) -> None:
        self._table, self._column, self._scale = table, column, unit.scale
        self.name = column.name
        self.unit = "mpa" if unit.dimension == "stress" else "strain"

    @property
    def progress(self) -> float:
        return self._table.progress

    @property
    def warnings(self) -> list[str]:
        return list(self._table.warnings.values())

    def chunks(self) -> Iterator[Floats]:
        """Read from the start; a missing value is NaN."""
        infinite = 0
        for chunk in self._table.chunks([self._column]):
            values = chunk[self._column.index]
            if (wrong := np.abs(values) > _LARGEST).any():
                infinite += int(wrong.sum())
                self._table.warn("range", f"{counted(infinite, 'infinite value')} read as missing.")
            yield np.where(wrong, np.nan, values) * self._scale


def read_series(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Series:
    options = options or ReadOptions()
    table = open_table(Path(path), options)
    column = table.column(options.column) if options.column else _only_candidate(table)
    heading = column.heading
    if not options.unit and heading.role == "strain" and heading.unit_text.lower() in ("", "strain"):
        if np.mean(np.abs(table.head([column])[column.index]) > 0.2) > 0.1:
            raise table.error(
                f"column {column} has no unit, and is too large for a ratio. Give --unit microstrain."
            )
        return Series(table, column, Unit("strain", 1.0))
    if options.unit or heading.unit_text:
        return Series(table, column, table.unit_of(column, options.unit, "stress", "strain"))
    if column.name:
        table.warn("unit", f"column {column} has no unit, and is read in MPa. If not, give --unit.")
    return Series(table, column, Unit("stress", 1.0))


def _only_candidate(table: Table) -> Column:
    found = table.having("stress", "strain")
    if not found:
        found = [c for c in table.columns if c.kind == "number" and c.heading.role not in ("time", "index")]
        if (
            len(found) == 2
            and not found[0].name
            and np.all(np.diff(table.head(found[:1])[found[0].index]) > 0)
        ):
            table.warn("columns", "there is no header: reading column 1 as time, and counting column 2.")
            return found[1]
    if len(found) != 1:
        raise table.error(
            f"cannot tell which column to count. Choose from {listed(found or table.columns)} with --column."
        )
    return found[0]
