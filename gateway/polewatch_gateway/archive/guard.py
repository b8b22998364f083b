"""One program at a time may run a gateway on a SQLite archive, or restore it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from polewatch_node.errors import UserError


@contextmanager
def sole_use(data: Path, cure: str) -> Iterator[None]:
    """SQLite's file lock serves on every system, and ends with the process however that ends."""
    data.mkdir(parents=True, exist_ok=True)
    path = data / "gateway.lock"
    path.touch()  # so that a folder that cannot be written gives the usual message
    with closing(sqlite3.connect(path, timeout=2, isolation_level=None, check_same_thread=False)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise UserError(f"A gateway is running on {data}. {cure}") from None
            raise UserError(f"{path}: {error}. Check the folder's permissions and free space.") from None
        yield
