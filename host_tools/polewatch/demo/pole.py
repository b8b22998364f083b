"""The made-up pole, and its three bad hours."""

import tomllib
from collections.abc import Iterator

from polewatch.simulation import LockIn, Spell, simulate
from polewatch.site import Site, site_from_dict
from polewatch.site.template import site_template
from polewatch.structure.model import build_model
from polewatch_node.analysis.block import Block

NODE = "simulated-pole"
PRIOR_DAMAGE = 0.22
STORY = (
    f"A 24 m steel light pole has used {PRIOR_DAMAGE:.0%} of its fatigue life. A gale blows for an hour and "
    "drops to a steady breeze,\nin which vortices lock on to the pole's second mode."
)
_SPELLS = (
    Spell(1200, 9, 250),
    Spell(1800, 17, 265),
    Spell(900, 8, 280),
    Spell(5100, 4, 290, lock_in=LockIn(order=2, stress_range_mpa=85)),
    Spell(1800, 7, 310),
)
DURATION_S = sum(spell.duration_s for spell in _SPELLS)


def site() -> Site:
    tables = tomllib.loads(site_template(NODE, arm=False))
    tables["location"] = "Nowhere: this pole is simulated"
    tables["fatigue"]["prior_damage"] = PRIOR_DAMAGE
    tables["structure"]["measured_frequencies"] = {axis: ["0.58 Hz", "2.9 Hz"] for axis in "xy"}
    return site_from_dict(tables, "the demo's site")


def blocks(described: Site) -> Iterator[Block]:
    return (step.block for step in simulate(build_model(described), _SPELLS))
