"""The soak's data: a few simulated spells of wind, dealt out in a random order and spoilt at random."""

import random
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from polewatch_node.analysis.block import Block

SPELL_MINUTES = 10
_MOTION, _WEATHER = ("x", "y", "z"), ("wind_speed_mps", "wind_dir_deg", "temperature_c")
_ODDS = (30, 40, 20, 6, 1)
_FAULTS = ("gap", "dead sensor", "missing values", "spike")
_SPOILT_SHARE = 0.002  # of the minutes


def make_spells(site_file: Path, path: Path) -> None:
    """Calm, two breezes, a gale and lock-in. To simulate a month would take longer than to analyse it."""
    from polewatch.simulation import LockIn, Spell, simulate
    from polewatch.site import load_site
    from polewatch.structure.model import build_model

    seconds = 60 * SPELL_MINUTES
    spells = [Spell(seconds, speed, 70 * speed) for speed in (0.5, 4, 8, 15)]
    spells.append(Spell(seconds, 5, lock_in=LockIn(order=1, stress_range_mpa=40)))
    blocks = [step.block for step in simulate(build_model(load_site(site_file)), spells)]
    columns = np.hstack(
        [[each.motion[key] for key in _MOTION] + [each.weather[key] for key in _WEATHER] for each in blocks]
    )
    np.save(path, columns.reshape(len(columns), len(spells), SPELL_MINUTES, -1))


def blocks(spells: np.ndarray, minutes: int, seed: int) -> Iterator[Block]:
    dice, count = random.Random(seed), spells.shape[-1]
    for minute in range(minutes):
        if minute % SPELL_MINUTES == 0:
            (spell,) = dice.choices(range(len(_ODDS)), _ODDS)
        times, columns = np.arange(count) * 60 / count, spells[:, spell, minute % SPELL_MINUTES].copy()
        fault = dice.choice(_FAULTS) if dice.random() < _SPOILT_SHARE else None
        first = dice.randrange(1, count // 2)
        last = dice.randrange(first + 1, count - 1)
        if fault == "gap":
            times, columns = (
                np.delete(times, slice(first, last)),
                np.delete(columns, slice(first, last), axis=1),
            )
        elif fault == "missing values":
            columns[dice.randrange(len(columns)), first:last] = np.nan
        elif fault == "spike":
            columns[dice.randrange(len(_MOTION)), first] = 15
        motion = {} if fault == "dead sensor" else dict(zip(_MOTION, columns, strict=False))
        yield Block(60 * minute, times, motion, dict(zip(_WEATHER, columns[len(_MOTION) :], strict=True)))
