"""Writing files that hold secrets."""

import os
import tempfile
from pathlib import Path


def write_file(path: Path, content: str, *, secret: bool = False) -> None:
    """Replace a file whole. A secret is private from its first byte.

    A file that exists keeps its owner, so that a service which was given it can still read it.
    """
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with open(descriptor, "w", encoding="utf-8", newline="\n") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        os.chmod(draft, 0o600 if secret else 0o644)
        if os.name == "posix" and os.geteuid() == 0:
            owned = (path if path.exists() else path.parent).stat()
            os.chown(draft, owned.st_uid, owned.st_gid)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
