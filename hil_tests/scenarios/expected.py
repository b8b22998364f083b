"""Expected values for hil_tests/site.toml, worked out with none of polewatch's analysis."""

from collections.abc import Sequence

import numpy as np
import rainflow

from hil_tests.bench import motions
from polewatch_node.hints import Json

MODE_HZ = 3.0
MPA_PER_G = 100.0
FLAT_BAND_HZ = (2.1, 5.3)  # where the stress is the acceleration times MPA_PER_G
_CURVE_CONSTANT = 1600 * 200.0**3

AMPLITUDE_TOLERANCE = 0.02
DAMAGE_TOLERANCE = 0.06  # the cube of the amplitude's
FREQUENCY_TOLERANCE = 0.001


def miner_sum(levels: Sequence[tuple[float, float]]) -> float:
    """Σ n S³ / A, for `motions.blocks` at MODE_HZ. The cycles in the ramps count at their size."""
    return (
        sum(
            MODE_HZ * seconds * float(np.mean((2 * MPA_PER_G * amplitude_g * motions.ramp(seconds)) ** 3))
            for amplitude_g, seconds in levels
        )
        / _CURVE_CONSTANT
    )


def counted_damage(*references_g: motions.Array) -> float:
    """By the `rainflow` package, for references played one after another."""
    stress = MPA_PER_G * np.concatenate(references_g)
    return (
        sum(count * size**3 for size, _, count, _, _ in rainflow.extract_cycles(stress.tolist()))
        / _CURVE_CONSTANT
    )


def events(summaries: list[Json], kind: str) -> list[Json]:
    return [event for each in summaries for event in each.get("events", ()) if event["kind"] == kind]


def flags(summaries: list[Json]) -> list[str]:
    return sorted({flag for each in summaries for flag in each["flags"]})
