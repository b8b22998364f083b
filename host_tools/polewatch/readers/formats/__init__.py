"""Tell a file's format from its content, whatever its name, and open it as a table."""

import stat
from pathlib import Path

from polewatch.read_options import ReadOptions
from polewatch.readers.table import Table
from polewatch.readers.text.delimited import DelimitedTable
from polewatch.readers.text.layout import find_layout
from polewatch.readers.text.source import TextSource
from polewatch_node.errors import UserError


def open_table(path: Path, options: ReadOptions) -> Table:
    _first_bytes(path)
    source = TextSource(path)
    lines = next(source.runs(), b"").split(b"\n", 2000)[:2000]
    return DelimitedTable(source, find_layout(path, lines, options.decimal))


def _first_bytes(path: Path) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise UserError(f"{path}: this is a folder. Name the files in it, as in {path / '*.csv'}.")
        if not stat.S_ISREG(mode):
            raise UserError(
                f"{path}: this is a pipe or a device, which can be read only once. Save it to a file."
            )
        with path.open("rb") as file:
            start = file.read(4096)
    except FileNotFoundError:
        raise UserError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
    if not start:
        raise UserError(f"{path}: the file is empty. Check that the export or the copy finished.")
    return start
