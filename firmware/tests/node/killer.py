"""python -m firmware.tests.node.killer PORT STATE KILLS: replays recordings, and kills each node at random.

It forks, since a fresh interpreter for each of 200 nodes would spend its time on imports.
It prints how many recordings were played.
"""

import os
import random
import signal
import sys
import time

from firmware.tests.node.rig import NOW, noise, profile
from polewatch_node.playback import play
from polewatch_node.ports.linux import LinuxPort
from polewatch_node.storage.folder import Folder
from polewatch_node.storage.journal import Journal

MINUTES = 8


def run_node(port, state, recording, pipe):
    network = {"host": "127.0.0.1", "port": port}
    blocks = noise(MINUTES, seed=recording)
    play(
        LinuxPort(),
        profile(),
        network,
        state,
        blocks,
        name=str(recording),
        start_unix=NOW,
        on_summary=lambda _: os.write(pipe, b"."),
    )


def main(port, state, kills):
    chance, recording = random.Random(7), 0
    while True:
        reading, writing = os.pipe()
        if not (child := os.fork()):
            run_node(port, state, recording, writing)
            os._exit(0)
        os.close(writing)
        if kills:
            if chance.random() < 0.7:  # else while it starts
                os.read(reading, 1)
            time.sleep(chance.uniform(0, 0.03))
            os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.close(reading)
        assert status in (0, -signal.SIGKILL)
        kills -= status != 0
        journal = Journal(Folder(state), "pole", 10**9, lambda: False)
        if journal.seq == MINUTES * (recording + 1) and "replay" not in journal.state():
            recording += 1
            if not kills:
                return recording


if __name__ == "__main__":
    print(main(int(sys.argv[1]), sys.argv[2], int(sys.argv[3])))
