"""The bending modes of one member, in the form that the vortex methods need."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from polewatch.assessment.members import Cantilever
from polewatch.structure.frame import Mode
from polewatch.structure.stations import Stations

# A given frequency further than this factor from the model's is of some other mode.
_FURTHEST_MATCH = 1.8


@dataclass(frozen=True)
class BendingMode:
    """Scaled so that the member's largest displacement is 1 m."""

    number: int
    frequency: float
    origin: str  # of the frequency
    along: np.ndarray
    shape: np.ndarray
    generalised_mass: float
    root_moment: float  # from the peak inertia loads

    @property
    def peak(self) -> float:
        """Where the member moves most."""
        return float(self.along[np.abs(self.shape).argmax()])

    @cached_property
    def lobes(self) -> list[tuple[float, float]]:
        """The spans between the points that stay still."""
        x, y = self.along[1:], self.shape[1:]
        before = np.flatnonzero(np.signbit(y[:-1]) != np.signbit(y[1:]))
        crossings = x[before] + (x[before + 1] - x[before]) * y[before] / (y[before] - y[before + 1])
        ends = [0.0, *crossings.tolist(), float(x[-1])]
        return list(pairwise(ends))


def bending_modes(member: Cantilever, stations: Stations, modes: list[Mode], axis: str) -> list[BendingMode]:
    on_member = stations.on_arm if member.name == "arm" else ~stations.on_arm
    section = "arm_root" if member.name == "arm" else "base"
    found = []
    for number, mode in enumerate((mode for mode in modes if mode.axis == axis), start=1):
        shape = np.interp(
            member.along, stations.along[on_member], mode.displacement[on_member, "xyz".index(axis)]
        )
        largest = float(np.abs(shape).max())
        moment = abs(mode.moments[section]) / largest
        found.append(
            BendingMode(
                number, mode.frequency_hz, "model", member.along, shape / largest, largest**-2, moment
            )
        )
    return found


def with_frequencies(modes: list[BendingMode], frequencies: list[float], origin: str) -> list[BendingMode]:
    """Give each frequency to the nearest mode. The shape stays, and the inertia loads follow."""
    tuned = list(modes)
    for frequency in frequencies:
        distances = [abs(np.log(frequency / mode.frequency)) for mode in modes]
        index = int(np.argmin(distances))
        if distances[index] < np.log(_FURTHEST_MATCH):
            moment = modes[index].root_moment * (frequency / modes[index].frequency) ** 2
            tuned[index] = replace(modes[index], frequency=frequency, origin=origin, root_moment=moment)
    return tuned
