"""An xlsx sheet, given to the text reader as lines with tabs, so that headers mean the same in both."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

from polewatch.readers.text.source import MAX_PACKING, RUN_BYTES, TextSource
from polewatch_node.errors import UserError


def is_workbook(path: Path, start: bytes) -> bool:
    if not start.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            return "xl/workbook.xml" in archive.namelist() and unpacked < MAX_PACKING * path.stat().st_size
    except (zipfile.BadZipFile, OSError, ValueError, RuntimeError):
        return False  # the text source says what is wrong with it


class WorkbookSource(TextSource):
    def runs(self) -> Iterator[bytes]:
        run = bytearray()
        for line in self._lines():
            run += line.encode(errors="replace")
            if len(run) > RUN_BYTES // 8:
                yield bytes(run)
                run.clear()
        yield bytes(run)

    def _lines(self) -> Iterator[str]:
        from openpyxl import load_workbook

        try:
            with self.path.open("rb") as raw:
                with warnings.catch_warnings(action="ignore"):
                    sheets = load_workbook(raw, read_only=True, data_only=True).worksheets
                sheet = next((s for s in sheets if re.search(r"(?i)accel|raw|data|wind", s.title)), sheets[0])
                for count, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    self.progress = count / max(sheet.max_row or 0, count)
                    yield (
                        "\t".join("" if cell is None else " ".join(str(cell).split()) for cell in row) + "\n"
                    )
        except Exception as error:  # openpyxl raises all kinds at damaged files
            raise UserError(
                f"{self.path}: cannot read it as xlsx ({error}). Save the sheet as CSV."
            ) from None
