"""The MicroPython bundle: compiled modules, and their source for a version that cannot load those."""

import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from polewatch.bundling.bundle import SETTINGS, Bundle, firmware_sources
from polewatch.site import Site
from polewatch_node import __version__

_MAX_CA_BYTES = 8192


def fill(bundle: Bundle, site: Site) -> None:
    _check_network(bundle, site)
    sources = firmware_sources("ports/linux/*", "*/numpy_*.py", "__main__.py", "playback.py")
    with tempfile.TemporaryDirectory() as scratch:
        for name, path in sources.items():
            bundle.files[f"source/{name}"] = path.read_bytes()
            bundle.files[f"lib/{name.removesuffix('.py')}.mpy"] = _compile(path, Path(scratch) / "out.mpy")
    # main.py goes last, so that a board whose copy is cut short does not start half a firmware.
    on_board = [name for name in bundle.files if name.startswith("lib/") or name in SETTINGS] + ["main.py"]
    bundle.add_json("package.json", {"version": __version__, "urls": [[name, name] for name in on_board]})


def _compile(source: Path, target: Path) -> bytes:
    """Bytecode alone suits every processor. -O3 leaves out the line numbers, to spare the heap."""
    arguments = ("-O3", "-s", source.name, "-o", str(target), str(source))
    compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
    _, complaint = compiler.communicate()
    if compiler.returncode:
        raise RuntimeError(f"mpy-cross cannot compile {source}: {complaint.decode()}")
    return target.read_bytes()


def _check_network(bundle: Bundle, site: Site) -> None:
    if bundle.network.get("tls") and not 0 < len(bundle.files.get("ca.crt", b"")) <= _MAX_CA_BYTES:
        raise site.error(
            "a microcontroller has no list of authorities, and no room for one. "
            "Give the one certificate that signed the broker's, here or with --ca-file",
            "network",
            "ca_file",
        )
    if bundle.network and not bundle.network.get("wifi_ssid"):
        bundle.warnings.append(
            "[network] has no wifi_ssid, so the board's own boot.py must bring a network up."
        )
    for number, wiring in enumerate(bundle.hardware["accelerometers"]):
        if "spi" in wiring and wiring["spi"]["cs"] is None:
            bundle.warnings.append(f"accelerometer {number + 1} is on SPI, and a board needs its pin `cs`.")
