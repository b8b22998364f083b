"""`doctor` and `record` on the board itself, from the files of its bundle."""

from . import checkup, recorder
from .hints import Any
from .installed import load_network, load_profile
from .profile import Profile

_JOINING_MS = 10000
_STEP_MS = 100


def doctor(port: Any, folder: str = ".") -> list[str]:
    """Gives the parts that failed."""
    network = load_network(folder)
    for _ in range(_JOINING_MS // _STEP_MS if network and network.get("wifi_ssid") else 0):
        port.tend_network(network)
        port.sleep_ms(_STEP_MS)
    return checkup.main(port, Profile(load_profile(folder)), network)


def record(port: Any, path: str, seconds: float = 120, folder: str = ".") -> None:
    recorder.main(port, Profile(load_profile(folder)), path, seconds)
