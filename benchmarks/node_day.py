"""What a node sends and writes on an ordinary day, against the raw samples. The targets are 2 MB and 20 MB.

The day repeats four simulated hours of wind from 1 to 12 m/s, with a gateway that answers at once.
Sent bytes are whole MQTT packets. Written bytes are whole 4096-byte pages, as a card or a flash takes them.
"""

import sys
import tempfile
import tomllib
from collections.abc import Iterable, Iterator

from firmware.tests.node.rig import NETWORK, NOW, Port
from polewatch.compiling import compile_profile
from polewatch.simulation import Spell, simulate
from polewatch.site import Site, site_from_dict
from polewatch.site.template import site_template
from polewatch.structure.model import build_model
from polewatch_node.analysis.block import Block
from polewatch_node.playback import play
from polewatch_node.storage.folder import BLOCK_BYTES, Folder

SENT_TARGET, WRITTEN_TARGET = 2e6, 20e6
SPEEDS_MPS = (1, 3, 5, 4, 7, 12, 8, 2)
SPELL_S = 1800
PUBLISH_BYTES = 7  # the fixed header, the topic's length and the packet's number
RAW_BYTES_A_SAMPLE = 3 * 2


def template_site(arm: bool, rate_hz: int = 23) -> Site:
    """The pole or arm that `polewatch init` describes."""
    tables = tomllib.loads(site_template("pole", arm))
    tables.setdefault("sampling", {})["rate"] = f"{rate_hz} Hz"
    return site_from_dict(tables, "the template")


def a_day(site: Site) -> Iterator[Block]:
    spells = [Spell(SPELL_S, speed, 40.0 * number) for number, speed in enumerate(SPEEDS_MPS)]
    blocks = [step.block for step in simulate(build_model(site), spells)]
    for start in range(0, 86400, SPELL_S * len(spells)):
        for block in blocks:
            yield Block(start + block.second, block.times, block.motion, block.weather)


def measure(site: Site) -> tuple[int, int]:
    port, counts = Port(), {"sent": 0, "written": 0}
    publish = port.broker.publish

    def count_packet(topic: str, payload: bytes, retain: bool) -> None:
        counts["sent"] += PUBLISH_BYTES + len(topic) + len(payload)
        publish(topic, payload, retain)

    class CountingFolder(Folder):
        def write(self, name: str, offset: int, pieces: Iterable[bytes]) -> None:
            data = b"".join(pieces)
            counts["written"] += -(-(offset % BLOCK_BYTES + len(data)) // BLOCK_BYTES) * BLOCK_BYTES
            super().write(name, offset, [data])

    vars(port)["open_folder"] = CountingFolder
    vars(port.broker)["publish"] = count_packet
    with tempfile.TemporaryDirectory() as state:
        play(
            port,
            compile_profile(site),
            NETWORK,
            state,
            lambda: a_day(site),
            name="day",
            start_unix=NOW,
            speed=300,
        )
    return counts["sent"], counts["written"]


if __name__ == "__main__":
    raw, met = 86400 * 23 * RAW_BYTES_A_SAMPLE, True
    print(f"The raw samples at 23 Hz, in 16 bits, are {raw / 1e6:.1f} MB a day.")
    for name, is_arm in ("pole", False), ("arm", True):
        sent, written = measure(template_site(is_arm))
        met &= sent <= SENT_TARGET and written <= WRITTEN_TARGET
        print(
            f"{name:5} sends {sent / 1e6:.2f} MB ({sent / raw:.2f} x),",
            f"writes {written / 1e6:.1f} MB ({written / raw:.2f} x)",
        )
    sys.exit(not met)
