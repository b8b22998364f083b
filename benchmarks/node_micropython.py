"""The MicroPython bundle's `replay.py` in a 256 KB heap, against real time, in CPU time of the desktop build.

At 23 Hz the targets are 120 times with the reading of the CSV, and 200 times without. The second figure takes
off the time of a run that only reads, in a roomy heap, where reading is at its cheapest.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.node_day import template_site
from polewatch.bundling import make_bundle
from polewatch.compiling import compile_profile
from polewatch.simulation import Spell, simulate
from polewatch.simulation.writing import write_recording
from polewatch.structure.model import build_model

REPLAY_TARGET, ANALYSIS_TARGET = 120, 200
DURATION_S = 1200
ROUNDS = 2
IMPORT_ONLY = "import sys; from polewatch_node.csv_replay import Recording\n"
READ_ONLY = IMPORT_ONLY + "for _ in Recording(sys.argv[1]).blocks(): pass"


def cpu_s(bundle: Path, heap: str, *arguments: object) -> float:
    micropython = shutil.which("micropython", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    argv = [
        micropython or sys.exit("micropython is not installed"),
        "-X",
        f"heapsize={heap}",
        *map(str, arguments),
    ]
    times = []
    for _ in range(ROUNDS):
        before = os.times()
        subprocess.run(argv, stdout=subprocess.DEVNULL, check=True, env={"MICROPYPATH": f"{bundle}/source"})
        times.append(sum(os.times()[2:4]) - sum(before[2:4]))
    return min(times)


if __name__ == "__main__":
    met = True
    for name, is_arm, rate_hz in ("pole", False, 23), ("arm", True, 23), ("pole", False, 46):
        site = template_site(is_arm, rate_hz)
        with tempfile.TemporaryDirectory() as scratch:
            folder, recording = Path(scratch) / "bundle", Path(scratch) / "wind.csv"
            make_bundle("micropython", site, compile_profile(site), None).write(folder)
            write_recording(recording, simulate(build_model(site), [Spell(DURATION_S, 10)]))
            whole_s = cpu_s(folder, "256k", folder / "replay.py", recording)
            reading_s = cpu_s(folder, "2M", "-c", READ_ONLY, recording) - cpu_s(
                folder, "2M", "-c", IMPORT_ONLY
            )
        replay, analysis = DURATION_S / whole_s, DURATION_S / (whole_s - reading_s)
        met &= rate_hz != 23 or (replay >= REPLAY_TARGET and analysis >= ANALYSIS_TARGET)
        print(f"{name:4} at {rate_hz} Hz: replay.py {replay:.0f} x real time, analysis {analysis:.0f} x")
    sys.exit(not met)
