"""The Pi bundle in real time, against one core. The targets are 1 % of it, and 60 MB.

It monitors an arm through an emulated LSM6DSOX, with its own threads, disk and a Mosquitto on loopback, for
two minutes after its start. The time inside the emulator stands for the chip's, and is taken off.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

CORE_TARGET, MEMORY_TARGET_MB = 0.01, 60
SETTLING_S, MEASURED_S = 20, 120


def be_the_node(bundle: str) -> None:
    sys.path.insert(0, bundle)
    from hil_tests.emulators.board import EmulatedBoard
    from polewatch_node import installed
    from polewatch_node.ports.linux import LinuxPort

    hardware = installed.load_profile(bundle)["hardware"]
    board, began = EmulatedBoard(hardware), time.monotonic()
    marks: list[float] = []

    class Bus:
        emulator_s = 0.0

        def __init__(self, link: Any) -> None:
            self._bus = board.i2c(link)

        def __getattr__(self, name: str) -> Any:
            def transfer(*arguments: Any) -> None:
                before = time.thread_time()
                board.now_us = int((time.monotonic() - began) * 1e6)
                getattr(self._bus, name)(*arguments)
                Bus.emulator_s += time.thread_time() - before

            return transfer

    def stop() -> bool:
        if time.monotonic() - began >= SETTLING_S + MEASURED_S * len(marks):
            marks.append(time.process_time() - Bus.emulator_s)
        return len(marks) >= 2

    installed.run(type("Port", (LinuxPort,), {"i2c": Bus})(), bundle, bundle + "/state", stop)
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    print(json.dumps([(marks[1] - marks[0]) / MEASURED_S, int(peak_kb) / 1024]))


def main() -> bool:
    from benchmarks.node_day import template_site
    from polewatch.bundling import make_bundle
    from polewatch.compiling import compile_profile

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    mosquitto = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin") or sys.exit(
        "mosquitto is not installed"
    )
    site, network = template_site(arm=True), {"host": "127.0.0.1", "port": port, "tls": False}
    # With no listener of its own, Mosquitto serves this computer only.
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([mosquitto, "-p", str(port)], stderr=subprocess.DEVNULL) as broker,
    ):
        try:
            make_bundle("pi", site, compile_profile(site), network).write(Path(folder))
            argv, environment = (
                [sys.executable, "-m", "benchmarks.node_pi", folder],
                os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            core, memory_mb = json.loads(
                subprocess.run(argv, stdout=subprocess.PIPE, check=True, env=environment).stdout
            )
        finally:
            broker.terminate()
    print(f"The node takes {core:.2%} of a core, and at most {memory_mb:.0f} MB.")
    return bool(core <= CORE_TARGET and memory_mb <= MEMORY_TARGET_MB)


if __name__ == "__main__":
    be_the_node(sys.argv[1]) if sys.argv[1:] else sys.exit(not main())
