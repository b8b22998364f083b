import copy

import numpy as np
import pytest

from polewatch_node.analysis.block import Block
from polewatch_node.analysis.monitor import Monitor
from polewatch_node.profile import Profile, encode_taps, motion_only


class Bench:
    """A pole whose stress is 100 MPa for each g along x and y, on the line N = 1e12 / S³."""

    def describe(self, rate=23, **changes):
        filters = [{"x": encode_taps([100.0])}, {"y": encode_taps([100.0])}]
        curve = {"name": "test", "threshold_mpa": 30.0, "segments": [[0, 3, 1e12]]}
        stress = {"level": True, "curve": curve, "sections": [{"name": "base", "filters": filters}]}
        return motion_only("bench", rate) | stress | changes

    def monitor(self, state=None, tap=None, **changes):
        return Monitor(Profile(self.describe(**changes)), state, tap)

    def run(self, times, motion, weather=None, cuts=(), monitor=None, **changes):
        monitor = monitor or self.monitor(**changes)
        results = []
        for part in np.split(np.arange(len(times)), cuts):
            columns = [
                {name: np.asarray(each[name])[part] for name in each} for each in (motion, weather or {})
            ]
            results += copy.deepcopy(list(monitor.push(Block(0, times[part], *columns))))
        return results + list(monitor.finish())

    def upright(self, times, x=0.0, y=0.0, noise=1e-4, seed=0):
        hiss = np.random.default_rng(seed).normal(0, noise, (3, len(times)))
        return {"x": x + hiss[0], "y": y + hiss[1], "z": 1 + hiss[2]}

    def flags(self, results):
        return {flag for result in results for flag in result["flags"]}

    def events(self, results, kind):
        return [event for result in results for event in result.get("events", ()) if event["kind"] == kind]


@pytest.fixture(scope="session")
def bench():
    return Bench()
