"""Sums by hour, day and month. They merge, so the order in which summaries come does not matter."""

import calendar
import math
import time
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from sqlalchemy import Connection, Table, case

from polewatch_gateway.archive import tables
from polewatch_gateway.archive.database import upsert
from polewatch_gateway.words import DAY_S
from polewatch_node.hints import Json

MAX_PERIODS = 2000  # that one merged summary is spread over, for each span
MAX_SPEED_BIN = 100
_SPANS = (tables.HOUR, tables.DAY, tables.MONTH)


class Rollups:
    """Gathers the changes of one pass in memory, and adds them to the archive's rows."""

    def __init__(self) -> None:
        self._rows: dict[Table, dict[tuple[Any, ...], Json]] = {
            table: {} for table in (tables.rollups, tables.wind_rollups, tables.mode_rollups)
        }

    def add(self, node: str, start: int, summary: Json) -> None:
        if "first_seq" in summary:
            self._spread(node, start, summary)
            return
        values = _values(summary)
        wind = summary.get("wind") or {}
        for span in _SPANS:
            key = (node, span, period(span, start)[0])
            self._merge(tables.rollups, key, values)
            if span != tables.HOUR and "wind_s" in values:
                self._merge(tables.wind_rollups, key + _cell(wind), values)
            for mode in summary.get("modes", ()):
                band = math.floor(math.log(mode["frequency_hz"]) / tables.MODE_BAND)
                self._merge(tables.mode_rollups, (*key, mode["axis"], band), _mode_values(mode))

    def write(self, connection: Connection) -> None:
        for table, rows in self._rows.items():
            if rows:
                connection.execute(_adding(table, connection), list(rows.values()))

    def _spread(self, node: str, start: int, merged: Json) -> None:
        """A merged summary tells how much, but not when or in what wind."""
        values = _values({**merged, "wind": None})
        seconds = max(values["monitored_s"], 1)
        sums = _columns(tables.rollups)[1]
        for span in _SPANS:
            for begins, overlap in _periods(span, start, start + math.ceil(seconds)):
                share = overlap / math.ceil(seconds)
                part = {name: values[name] * share if name in sums else values[name] for name in values}
                self._merge(tables.rollups, (node, span, begins), part)

    def _merge(self, table: Table, key: tuple[Any, ...], values: Json) -> None:
        keys, sums, maxima = _columns(table)
        row = self._rows[table].get(key)
        if row is None:
            row = self._rows[table][key] = _blank(table) | dict(zip(keys, key, strict=True))
        for name, value in values.items():
            if name in sums:
                row[name] += value
            elif name in maxima and value is not None and (row[name] is None or value > row[name]):
                row[name] = value


def period(span: str, moment: int) -> tuple[int, int]:
    """The start and end of the hour, day or month round a moment."""
    if span == tables.MONTH:
        return _month(moment // DAY_S)
    length = 3600 if span == tables.HOUR else DAY_S
    return moment - moment % length, moment - moment % length + length


@lru_cache(maxsize=64)
def _month(day: int) -> tuple[int, int]:
    year, month, *_ = time.gmtime(day * DAY_S)
    start = calendar.timegm((year, month, 1, 0, 0, 0))
    return start, start + calendar.monthrange(year, month)[1] * DAY_S


def _periods(span: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Each period's start and its seconds within start..end, newest first."""
    for _ in range(MAX_PERIODS):
        begins = period(span, end - 1)[0]
        yield begins, end - max(begins, start)
        if (end := begins) <= start:
            return


def _values(summary: Json) -> Json:
    seconds = summary.get("duration_s", 60)
    covered = seconds * summary.get("coverage", 1)
    wind = summary.get("wind") or {}
    events = summary.get("events", ())
    values = {
        "monitored_s": seconds,
        "covered_s": covered,
        "flagged_s": seconds if summary.get("flags") else 0,
        "lock_in_s": seconds if any(event["kind"] == "lock-in" for event in events) else 0,
        "damage": summary.get("damage") or 0,
        "cycles_above_threshold": summary.get("cycles_above_threshold") or 0,
        "max_stress_range_mpa": summary.get("max_stress_range_mpa"),
        "peak_g": max(_known(summary.get("peak_g")).values(), default=None),
        "gust_speed_mps": wind.get("gust_speed_mps"),
        "tilt_deg": summary.get("tilt_deg"),
    }
    if rms := _known(summary.get("rms_g")):
        squares = {f"mean_square_{axis}_g2_sum": covered * value**2 for axis, value in rms.items()}
        values.update(squares, motion_s=covered, mean_square_g2_sum=sum(squares.values()))
    if wind.get("mean_speed_mps") is not None:
        values.update(wind_s=seconds, wind_speed_mps_sum=seconds * wind["mean_speed_mps"])
    if summary.get("temperature_c") is not None:
        values.update(temperature_s=seconds, temperature_c_sum=seconds * summary["temperature_c"])
    return values


def _known(by_channel: Json | None) -> dict[str, float]:
    """The first sensor's axes."""
    return {axis: value for axis in "xyz" if (value := (by_channel or {}).get(axis)) is not None}


def _cell(wind: Json) -> tuple[int, int]:
    direction = wind.get("direction_deg")
    sector = tables.NO_DIRECTION
    if direction is not None:
        sector = math.floor(direction % 360 * tables.SECTORS / 360 + 0.5) % tables.SECTORS
    return min(int(wind["mean_speed_mps"]), MAX_SPEED_BIN), sector


def _mode_values(mode: Json) -> Json:
    values = {"estimates": 1, "frequency_hz_sum": mode["frequency_hz"]}
    if mode.get("damping_ratio") is not None:
        values.update(damping_estimates=1, damping_ratio_sum=mode["damping_ratio"])
    return values


@cache
def _columns(table: Table) -> tuple[list[str], set[str], set[str]]:
    """The names of the key, the sums and the maxima."""
    sums, maxima = (
        {each.name for each in table.c if each.info.get("merge") == how} for how in ("sum", "max")
    )
    return [each.name for each in table.primary_key], sums, maxima


@cache
def _blank(table: Table) -> Json:
    _, sums, maxima = _columns(table)
    return dict.fromkeys(sums, 0.0) | dict.fromkeys(maxima)


def _adding(table: Table, connection: Connection) -> Any:
    keys, sums, maxima = _columns(table)
    statement = upsert(connection, table)
    old, new = table.c, statement.excluded
    merged: Json = {name: old[name] + new[name] for name in sums}
    for name in maxima:
        merged[name] = case((old[name].is_(None) | (new[name] > old[name]), new[name]), else_=old[name])
    return statement.on_conflict_do_update(index_elements=keys, set_=merged)
