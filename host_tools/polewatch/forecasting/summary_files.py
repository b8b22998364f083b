"""Summaries from files: what `replay --json` prints, and what `export` writes in any format."""

import codecs
import csv
import gzip
import hashlib
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any

from pydantic_core import from_json, to_json

from polewatch_gateway.ingest.messages import VERSION, Refusal, check
from polewatch_node.errors import UserError
from polewatch_node.hints import Json
from polewatch_node.topics import name_problem

MAX_DOCUMENT_CHARACTERS = 300_000_000  # five months of `replay --json`; JSON lines have no such limit
_MAX_LINE_CHARACTERS = 1_000_000
_CURE = "Give the output of `polewatch replay --json` or of `polewatch export`."
_TEXT_COLUMNS = ("node", "stream", "profile", "asset_number", "location")
_HOPELESS_ROWS = 1000


class SummaryFile:
    """A row that cannot be used is skipped, and `warning` then says so."""

    def __init__(self, path: Path, progress: Callable[[float], None] = lambda share: None) -> None:
        self.path = path
        self._progress = progress
        self._skipped = 0
        self._first_fault = ""

    @property
    def warning(self) -> str | None:
        return (
            f"{self.path}: {self._skipped:,} skipped, the first at {self._first_fault}."
            if self._skipped
            else None
        )

    def summaries(self) -> Iterator[Json]:
        good = 0
        for number, row in enumerate(self._rows(), start=1):
            try:
                summary = _checked(row)
            except Refusal as refusal:
                self._skip(f"summary {number:,}: {refusal}")
                if not good and self._skipped > _HOPELESS_ROWS:
                    break
            else:
                good += 1
                yield summary
        if not good:
            reason = f" ({self._first_fault})" if self._skipped else ""
            raise UserError(f"{self.path}: there is no summary in it{reason}. {_CURE}")

    def _skip(self, fault: str) -> None:
        self._skipped += 1
        self._first_fault = self._first_fault or fault

    def _rows(self) -> Iterator[Any]:
        if not self.path.is_file():
            raise UserError(f"{self.path}: there is no such file. Check the path.")
        size = max(self.path.stat().st_size, 1)
        with self.path.open("rb") as raw:
            start = raw.peek(4)[:4]
            try:
                text = _text(raw, start)  # kept here, since it closes the file when it is dropped
                rows = _parquet_rows(raw) if start == b"PAR1" else self._text_rows(text)
                for number, row in enumerate(rows):
                    if number % 1000 == 0:
                        self._progress(raw.tell() / size)
                    yield row
            except (EOFError, OSError, ValueError, zlib.error, csv.Error) as error:
                self._skip(f"the place where the file breaks off: {error}")

    def _text_rows(self, text: IO[str]) -> Iterator[Any]:
        first = next(filter(str.strip, iter(lambda: text.readline(MAX_DOCUMENT_CHARACTERS), "")), "").strip()
        lines = filter(str.strip, iter(lambda: text.readline(_MAX_LINE_CHARACTERS), ""))
        if not first.startswith(("{", "[")):
            return _csv_rows(chain([first], lines))
        document = _decoded(first)
        if isinstance(document, dict) and "seq" in document:
            return chain([document], map(_decoded, lines))
        if isinstance(document, str):
            document = _decoded(first + text.read(MAX_DOCUMENT_CHARACTERS - len(first)))
        if isinstance(document, dict) and isinstance(rows := document.get("summaries"), list):
            # Every replay counts from 1 in the same stream, so each is told apart by its content.
            stream = hashlib.sha256(to_json(rows[:1] + rows[-1:])).hexdigest()[:16]
            return ({**row, "stream": stream} if isinstance(row, dict) else row for row in rows)
        rows = document.get("rows") if isinstance(document, dict) else document
        if not isinstance(rows, list):
            raise UserError(f"{self.path}: this JSON is cut short, too long, or holds no summaries. {_CURE}")
        return iter(rows)


def _text(raw: io.BufferedReader, start: bytes) -> IO[str]:
    unpacked: Any = gzip.GzipFile(fileobj=raw) if start.startswith(b"\x1f\x8b") else raw
    # PowerShell's > writes UTF-16.
    wide = unpacked.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return io.TextIOWrapper(unpacked, encoding="utf-16" if wide else "utf-8-sig", errors="replace")


def _decoded(text: str) -> Any:
    """The text itself, where it is not JSON."""
    with suppress(ValueError):
        return from_json(text, allow_inf_nan=False)
    return text


def _csv_rows(lines: Iterator[str]) -> Iterator[Json]:
    for _, header in zip(range(20), lines, strict=False):
        for separator in ",;\t":
            names = [name.strip(' "\r\n').lower().replace(" ", "_") for name in header.split(separator)]
            if "seq" in names and "node" in names:
                rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
                yield from (_unflattened(dict(zip(names, row, strict=False))) for row in rows if any(row))
                return


def _parquet_rows(raw: IO[bytes]) -> Iterator[Json]:
    import pyarrow.parquet

    for batch in pyarrow.parquet.ParquetFile(raw).iter_batches(2000):
        yield from map(_unflattened, batch.to_pylist())


def _unflattened(cells: Json) -> Json:
    """`export` writes a list or an object as its JSON, and sets an apostrophe before text like a formula."""
    row = {}
    for name, cell in cells.items():
        cell = cell.strip() if isinstance(cell, str) else cell
        if cell in (None, "") or "." in name:
            continue
        if not isinstance(cell, str):
            row[name] = cell
        elif name in _TEXT_COLUMNS:
            row[name] = cell[1:] if cell[:1] == "'" and cell[1:2] in "=+-@" else cell
        else:
            row[name] = _decoded(cell if cell[0] in "[{" else cell.replace(",", "."))
    return row


def _checked(row: Any) -> Json:
    """By the gateway's own rules."""
    if not isinstance(row, dict) or row.get("v") != VERSION:
        raise Refusal(f"it is not a JSON object of version {VERSION}")
    if isinstance(row.get("seq"), float) and row["seq"].is_integer():  # as a data frame leaves it
        row["seq"] = int(row["seq"])
    check("summary", row)
    if problem := name_problem(row["node"]):
        raise Refusal(f"its node's name is not usable: {problem}")
    return row
