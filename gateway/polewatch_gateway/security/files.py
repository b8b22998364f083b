"""Writing files that hold secrets."""

import os
import tempfile
from pathlib import Path


def write_file(path: Path, content: str, *, secret: bool = False) -> None:
    """Replace a file whole. A secret is private from its first byte.

    Written by root, it goes to the folder's owner, so that the service which has the folder can read it.
    """
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with open(descriptor, "w", encoding="utf-8", newline="\n") as file:
            file.write(content)
            file.flush()
            if os.name == "posix":
                os.fchmod(descriptor, 0o600 if secret else 0o644)
                if os.geteuid() == 0:
                    folder = path.parent.stat()
                    os.fchown(descriptor, folder.st_uid, folder.st_gid)
            os.fsync(descriptor)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
