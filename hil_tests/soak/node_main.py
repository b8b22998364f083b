"""The soak's node: one leg of the month, in a process that a fault may end."""

import errno
import json
import os
import random
import signal
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from polewatch_node.hints import Json
from polewatch_node.playback import play
from polewatch_node.ports.linux import LinuxPort
from polewatch_node.ports.linux.folder import LockedFolder

from .weather import blocks

DISK_FULL = "disk-full"  # while a file of this name lies beside the state
LOG = "summaries.log"
_CLOCK_SPEED = 10  # for the time-outs and the back-off; the data goes as fast as it can


class _FillingFolder(LockedFolder):
    def write(self, name: str, offset: int, pieces: Iterable[bytes]) -> None:
        if os.path.exists(f"{self.path}/../{DISK_FULL}"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        super().write(name, offset, pieces)


class _Port(LinuxPort):
    open_folder = staticmethod(_FillingFolder)

    def ticks_ms(self) -> int:
        return _CLOCK_SPEED * super().ticks_ms()


def main(folder: Path, leg: Json) -> None:
    spells = np.load(folder / "spells.npy")
    with (folder / LOG).open("a", buffering=1) as log:

        def note(summary: Json) -> None:
            log.write(f"{summary['seq']} {summary['damage_total']!r}\n")
            if summary["seq"] == leg["dies_after_seq"]:  # SIGPROF ends a process as abruptly as SIGKILL
                signal.setitimer(signal.ITIMER_PROF, random.Random(summary["seq"]).uniform(0.001, 0.04))

        play(
            _Port(),
            json.loads((folder / "profile.json").read_text()),
            leg["network"],
            str(folder / "state"),
            lambda: blocks(spells, leg["minutes"], leg["seed"]),
            name=str(leg["seed"]),
            start_unix=leg["start_unix"],
            on_summary=note,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
