"""Faults to plant in a copy of the firmware, each with the scenario and the check that must catch it."""

import shutil
from pathlib import Path
from typing import NamedTuple

from hil_tests.virtual.rig import FIRMWARE


class Fault(NamedTuple):
    module: str
    sound: str
    faulty: str
    scenario: str
    check: str

    def plant(self, folder: Path) -> None:
        package = "polewatch_node"
        shutil.copytree(FIRMWARE / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
        path = folder / package / self.module
        text = path.read_text()
        if text.count(self.sound) != 1:
            raise LookupError(f"{self.module} has changed, so {self.sound!r} no longer marks one place in it")
        path.write_text(text.replace(self.sound, self.faulty))


FAULTS = {
    "scale-5-percent-high": Fault(
        "drivers/adxl355.py",
        "return range_g / 512000",
        "return 1.05 * range_g / 512000",
        "test_amplitude_and_frequency and 5.3",
        "RMS",
    ),
    "axes-swapped": Fault(
        "drivers/accelerometer.py",
        "self._decoded[_AXES.index(axis[-1])]",
        'self._decoded["yxz".index(axis[-1])]',
        "test_amplitude_and_frequency and 5.3",
        "RMS on the other axes",
    ),
    "no-anti-alias-filter": Fault(
        "analysis/lowpass.py",
        "    if abs(offset) >= reach:",
        "    if abs(offset) >= 0.25 / cutoff:",
        "test_tone_above_the_band",
        "Damage",
    ),
    # Its halves are counted first, which is the mildest form of this fault.
    "residue-dropped-each-minute": Fault(
        "analysis/fatigue.py",
        "        self._begin_minute()\n        worst = ",
        "        self._closed = list(self._totals)\n"
        "        self._residues = [residue[:0] for residue in self._residues]\n"
        "        self._begin_minute()\n        worst = ",
        "test_a_cycle_across_minutes",
        "Damage",
    ),
    "damage-lost-at-a-restart": Fault(
        "live.py",
        'node.open_monitor(node.journal.state().get("monitor"))',
        "node.open_monitor(None)",
        "test_power_cut",
        "Falls of the total",
    ),
}
