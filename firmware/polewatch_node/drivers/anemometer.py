"""What every anemometer offers."""

from ..hints import Any, Json

UNKNOWN = float("nan")
MAX_SPEED_MPS = 120


class Anemometer:
    """Call `poll()` a few times a second, then read the latest wind. What is not known is NaN.

    The direction is where the wind comes from, clockwise from true north. `errors` counts the readings that
    were refused, and `problem` says why the last one was.
    """

    where: str

    def __init__(self, port: Any, wiring: Json) -> None:
        self._port = port
        self._north_deg: float = wiring["north_deg"]
        self.speed_mps = self.direction_deg = self.temperature_c = UNKNOWN
        self.errors = 0
        self.problem = ""

    def poll(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def _point(self, own_direction_deg: float) -> None:
        self.direction_deg = (own_direction_deg + self._north_deg) % 360

    def _refuse(self, problem: str) -> None:
        self.errors += 1
        self.problem = problem
