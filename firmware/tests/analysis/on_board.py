"""Takes a profile, and rows of float32 time, x, y, z, wind speed and bearing. Prints the results."""

import json
import sys
from array import array

from polewatch_node.analysis.block import Block
from polewatch_node.analysis.monitor import Monitor
from polewatch_node.profile import Profile

with open(sys.argv[1]) as file:
    monitor = Monitor(Profile(json.load(file)))
with open(sys.argv[2], "rb") as file:
    while rows := list(array("f", file.read(24 * 37))):
        second = int(rows[0])
        times, x, y, z, speed, bearing = (array("f", rows[i::6]) for i in range(6))
        times = array("f", [time - second for time in times])
        block = Block(
            second, times, {"x": x, "y": y, "z": z}, {"wind_speed_mps": speed, "wind_dir_deg": bearing}
        )
        for result in monitor.push(block):
            print(json.dumps(result))
for result in monitor.finish():
    print(json.dumps(result))
