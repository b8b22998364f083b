"""Runs a node on recorded or simulated blocks. CPython only.

An interrupted run is analysed again from its origin, and the summaries that it had committed are skipped,
so the totals equal an undisturbed run's to the last bit.
"""

import math

from .analysis.block import Block
from .hints import Any, Callable, Iterable, Iterator, Json
from .runtime import Node
from .timing import Uptime

_NAP_MS = 5
_IDLE_MS = 100
_RETRY_COMMIT_MS = 5000


def play(
    port: Any,
    profile: Json,
    network: Json | None,
    state_folder: str,
    blocks: Callable[[], Iterable[Block]],
    *,
    name: str,
    start_unix: int,
    speed: float | None = None,
    on_summary: Callable[[Json], None] = lambda summary: None,
    on_progress: Callable[[float], None] = lambda done_s: None,
    stop: Callable[[], bool] = lambda: False,
) -> Json | None:
    """Give the last summary's key and total once all have their receipts, or None on `stop()`.

    `blocks()` starts at time 0 whenever it is called. `name` identifies the data: a run that was interrupted
    resumes under the same name, and keeps its first `start_unix`.
    """
    node = Node(port, lambda: profile, network, state_folder)

    def tell(summary: Json, done_s: float) -> None:
        on_summary(summary)
        on_progress(done_s)

    try:
        return _Playback(port, node, name, start_unix, speed, stop).run(blocks, tell)
    except _Stopped:
        return None
    finally:
        node.close()


class _Stopped(BaseException):
    pass


class _Playback:
    def __init__(
        self, port: Any, node: Node, name: str, start_unix: int, speed: float | None, stop: Callable[[], bool]
    ) -> None:
        self._port = port
        self._node = node
        self._speed = speed
        self._stop = stop
        self._uptime = Uptime(port)
        self._pace: tuple[int, float] | None = None  # an uptime, and the time in the data that goes with it
        state = node.journal.state()
        self._monitor_state = state.get("monitor")
        self._place: Json = state.get("replay") or {}
        if self._place.get("name") != name:
            self._place = {"name": name, "start_unix": start_unix, "done_s": 0, "origin": None}

    def run(self, blocks: Callable[[], Iterable[Block]], tell: Callable[[Json, float], None]) -> Json:
        node = self._node
        while True:
            node.take_up_profile()
            try:
                if self._analyse(blocks(), tell):
                    break
            except Exception as error:
                if not node.care.fall_back(error):
                    raise
        self._wait_for(lambda: self._is_saved() and node.uplink.is_drained())
        node.journal.add(None, {"monitor": self._monitor_state})  # the same data is new data from here on
        node.commit()
        self._wait_for(self._is_saved)
        key = {"node": node.profile.node, "stream": node.journal.stream, "seq": node.journal.seq}
        return key | {"damage_total": self._place.get("damage_total")}

    def _analyse(self, blocks: Iterable[Block], tell: Callable[[Json, float], None]) -> bool:
        """False where the profile must change before the end."""
        node, place = self._node, self._place
        if not place["origin"] or place["origin"]["profile"] != node.profile.id:
            place["origin"] = {
                "profile": node.profile.id,
                "seq": node.journal.seq,
                "from_s": math.ceil(place["done_s"]),
                "monitor": self._monitor_state,
            }
        seq, from_s = place["origin"]["seq"], place["origin"]["from_s"]
        monitor = node.open_monitor(place["origin"]["monitor"])
        for result in self._results(monitor, _from(blocks, from_s)):
            seq += 1
            if seq <= node.journal.seq:
                continue
            end_s = from_s + result["start"] + result["duration_s"]
            self._keep_pace(end_s - result["duration_s"], end_s)
            self._monitor_state = monitor.save()
            place.update(done_s=end_s, damage_total=result["damage_total"])
            state = {"monitor": self._monitor_state, "replay": place}
            tell(node.report(result, place["start_unix"] + from_s, state), end_s)
            self._serve()
            if node.care.must_change:
                return False
        return True

    def _results(self, monitor: Any, blocks: Iterable[Block]) -> Iterator[Json]:
        for block in blocks:
            yield from monitor.push(block)
            self._serve()
        yield from monitor.finish()

    def _keep_pace(self, start_s: float, end_s: float) -> None:
        if self._speed:
            self._pace = self._pace or (self._uptime.ms(), start_s)
            due_ms = self._pace[0] + (end_s - self._pace[1]) * 1000 / self._speed
            self._wait_for(lambda: self._uptime.ms() >= due_ms)

    def _is_saved(self) -> bool:
        if not self._node.journal.is_saved():
            due_ms = self._uptime.ms() + _RETRY_COMMIT_MS
            self._wait_for(lambda: self._uptime.ms() >= due_ms)
            self._node.commit()
        return self._node.journal.is_saved()

    def _wait_for(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._serve()
            self._port.sleep_ms(_NAP_MS if self._node.uplink.is_brisk() else _IDLE_MS)

    def _serve(self) -> None:
        if self._stop():
            raise _Stopped
        self._node.serve()


def _from(blocks: Iterable[Block], from_s: int) -> Iterator[Block]:
    """The samples from a whole second on, with that second as time 0."""
    for block in blocks:
        early = from_s - block.second
        if not from_s:
            yield block
        elif len(block.times) and block.times[-1] >= early:
            first = next(at for at, time in enumerate(block.times) if time >= early)
            motion = {key: values[first:] for key, values in block.motion.items()}
            weather = {key: values[first:] for key, values in block.weather.items()}
            yield Block(-early, block.times[first:], motion, weather)
