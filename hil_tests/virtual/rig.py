"""Puts the virtual rig together."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

from hil_tests.bench import CannotPlay
from hil_tests.bench.rig import Rig
from hil_tests.bench.settings import BENCH_SITE, Settings
from polewatch.bundling import make_bundle
from polewatch.site import load_site

from .scpi import Instrument, VirtualGenerator, VirtualMultimeter, VirtualSupply
from .world import World

ROOT = Path(__file__).parents[2]
FIRMWARE = ROOT / "firmware"
SHAKER = {
    "stroke": "140 mm",
    "velocity": "0.9 m/s",
    "acceleration": "3 g",
    "voltage": "4 V",
    "volts_per_g": "1 V",
}
_HEAP = "1M"  # the rig shares it; the firmware has its own tests in 256k


class VirtualNode(NamedTuple):
    chip: str
    interface: str
    anemometer: str
    axis: str
    clock_error: float


NODES = {
    "cpython": VirtualNode("adxl355", "spi", "gill-windsonic", "x", 0.03),
    "micropython": VirtualNode("lsm6dsox", "i2c", "davis-6410", "y", -0.02),
}


def open_instruments(world: World, stack: ExitStack) -> dict[str, Instrument]:
    kinds = {"generator": VirtualGenerator, "reference": VirtualMultimeter, "supply": VirtualSupply}
    return {name: stack.enter_context(closing(kind(world))) for name, kind in kinds.items()}


def settings_for(instruments: dict[str, Instrument], **more: object) -> Settings:
    supply = {"voltage": "5.1 V", "current": "3 A", "sensor_relay": "5 V"}
    tables = {"generator": {}, "reference": {"volts_per_g": "1 V"}, "supply": supply}
    wired = {name: {"resource": instruments[name].resource, **table} for name, table in tables.items()}
    return Settings.model_validate({"shaker": SHAKER, **wired, **more})


def open_virtual_rig(runtime: str, folder: Path, stack: ExitStack, firmware: Path = FIRMWARE) -> Rig:
    node, home = NODES[runtime], folder / "node"
    argv = [
        *_interpreter(runtime),
        "-m",
        "hil_tests.virtual.node_main",
        str(home),
        node.axis,
        str(node.clock_error),
    ]
    paths = f"{firmware}:{ROOT}"
    environment = {
        **os.environ,
        "PYTHONPATH": paths,
        "MICROPYPATH": f"{home}/lib:{paths}:.frozen",
        "OPENBLAS_NUM_THREADS": "1",
    }

    def boot() -> subprocess.Popen[bytes]:
        with (folder / "node.log").open("ab") as log:
            return subprocess.Popen(
                argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, env=environment
            )

    home.mkdir()
    unwired = (
        BENCH_SITE.read_text().split("[accelerometers.wiring]")[0].replace("bench-node", f"virtual-{runtime}")
    )
    (folder / "site.toml").write_text(
        f'{unwired}[accelerometers.wiring]\nchip = "{node.chip}"\ninterface = "{node.interface}"\n\n'
        f'[anemometer.wiring]\nmodel = "{node.anemometer}"\n'
    )
    world = stack.enter_context(closing(World(boot)))
    settings = settings_for(open_instruments(world, stack), site=folder / "site.toml", axis=node.axis)
    rig = Rig(settings, world, world.set_wind, folder, stack)
    host, port = rig.relay.address
    if runtime == "micropython":  # what goes on a board
        network = {"host": host, "port": port}
        make_bundle(runtime, load_site(settings.site), rig.profile, network).write(home)
    else:
        (home / "profile.json").write_text(json.dumps(rig.profile))
        (home / "network.json").write_text(json.dumps({"v": 1, "host": host, "port": port}))
    rig.facts = {
        "Rig": "virtual",
        "Node": f"the firmware on desktop {runtime}, above an emulated {node.chip.upper()} on "
        f"{node.interface.upper()} with a clock {node.clock_error:+.0%} off, and a {node.anemometer}",
        **rig.facts,
    }
    return rig


def _interpreter(runtime: str) -> list[str]:
    if runtime == "cpython":
        return [sys.executable]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    if not (micropython := shutil.which("micropython", path=path)):
        raise CannotPlay("micropython is not installed")
    return [micropython, "-X", f"heapsize={_HEAP}"]
