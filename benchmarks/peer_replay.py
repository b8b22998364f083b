"""The script that an engineer would write for `replay`: pandas, SciPy and pyLife, with all in memory.

Usage: peer_replay.py RECORDING.csv FILTERS.npz. It is handed the governing section's filters ready made,
and does no data checks, peak interpolation, events or modal fits.
"""

import json
import sys

import numpy as np
import pandas as pd
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy import signal

table = pd.read_csv(sys.argv[1])
filters = np.load(sys.argv[2])
rate = float(filters["rate_hz"])
motion = {axis: (table[f"a{axis}_g"] - table[f"a{axis}_g"].mean()).to_numpy() for axis in "xyz"}

minutes = table.groupby(table["time_s"] // 60).agg(["mean", "std", "max"])
modes = {}
for axis, values in motion.items():
    frequencies, density = signal.welch(values, rate, nperseg=4096)
    modes[axis] = frequencies[signal.find_peaks(np.log(density), prominence=2)[0]].tolist()

first, second = (
    sum(signal.oaconvolve(motion[key[1:]], filters[key], "same") for key in filters if key[0] == stress)
    for stress in "01"
)
damages = []
for angle in np.arange(8) * np.pi / 8:
    detector = FourPointDetector(recorder=LoopValueRecorder())
    detector.process(first * np.cos(angle) + second * np.sin(angle))
    ranges = np.abs(detector.recorder.values_to - detector.recorder.values_from)
    halves = np.abs(np.diff(detector.residuals))
    damages.append((np.sum(ranges**3) + np.sum(halves**3) / 2) / float(filters["constant"]))
print(json.dumps({"damage": max(damages), "modes": modes, "minutes": len(minutes)}))
