"""A state folder on Linux: held by one node, and flushed to the card."""

import fcntl
import os
from typing import IO

from ...errors import UserError
from ...storage.folder import Folder


class LockedFolder(Folder):
    def __init__(self, path: str) -> None:
        try:
            os.makedirs(path, exist_ok=True)
            self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise UserError(
                f"{path}: {error.strerror}. Give --state a folder that this user may write."
            ) from None
        try:
            # The kernel lets go when the process dies, so no stale lock can outlast a crash.
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise UserError(
                f"{path}: another node is using this folder. Stop it, or give this one its own --state."
            ) from None
        super().__init__(path)

    def close(self) -> None:
        os.close(self._descriptor)

    def _sync_file(self, file: IO[bytes]) -> None:
        file.flush()
        getattr(os, "fdatasync", os.fsync)(file.fileno())  # macOS has only fsync

    def _sync_names(self) -> None:
        os.fsync(self._descriptor)
