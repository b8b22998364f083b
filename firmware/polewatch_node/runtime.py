"""The node itself: joins the analysis to the journal and the uplink, wherever the samples come from."""

from . import __version__
from .analysis.monitor import Monitor
from .capture import Capture
from .care import Care
from .health import Health
from .hints import Any, Callable, Json
from .profile import Profile
from .storage.journal import Journal
from .storage.waveforms import Waveforms
from .summary import stamp
from .timing import Uptime
from .uplink import Uplink


class Node:
    def __init__(self, port: Any, load_profile: Callable[[], Json], network: Json | None, path: str) -> None:
        self._port = port
        self._uptime = Uptime(port)
        self.health = Health(port.log)
        self.rates_hz: list[float | None] = []
        installed = _outline(Profile(load_profile()))
        self._folder = port.open_folder(path)
        try:
            self._waveforms = Waveforms(self._folder, port.WAVEFORM_DISK_BYTES)
            self.journal = Journal(
                self._folder, installed["node"], port.JOURNAL_BYTES, self._waveforms.drop_oldest
            )
            self.care = Care(self._folder, installed, load_profile, self.health)
        except Exception:
            self._folder.close()
            raise
        stores = (self.journal, self._waveforms)
        self.uplink = Uplink(port, network, installed["node"], stores, self.health, self.care)
        self._announced: object = None
        self._capture: Any = None
        self.profile: Any = None
        self.commit()  # the stream and the count of restarts

    def take_up_profile(self) -> Profile:
        self.profile = self._capture = None  # a board needs their room for the next
        self.profile = self.care.choose_profile()
        self.announce()
        return self.profile

    def open_monitor(self, state: Json | None) -> Monitor:
        self._capture = Capture(self.profile.rate_hz, self.profile.channels, self._port.WAVEFORM_MEMORY_BYTES)
        return Monitor(self.profile, state, self._capture.tap)

    def report(self, result: Json, unix_at_zero: int, state: Json) -> Json:
        """Commit a minute's result together with the state at its end, and give its summary."""
        summary = stamp(result, self.profile, self.journal.stream, self.journal.seq + 1, unix_at_zero)
        summary["health"] = self._condition()
        self.health.begin_window()
        self.journal.add(summary, state)
        self.commit()
        try:
            events = self._capture.new_events(summary)
            if (events or self.care.waveform_request) and self.journal.is_saved():
                self._store_waveform(summary, events, result["start"], unix_at_zero)
            if self.care.trial:
                self.care.judge(summary)
        except OSError as error:
            self.health.failed("storage", error)
        self.announce()
        return summary

    def commit(self) -> None:
        try:
            self.journal.commit()
            self.health.recovered("storage")
        except OSError as error:
            self.health.failed("storage", error)
        self.uplink.review()

    def serve(self) -> None:
        """Give the network its turn."""
        answer, self.care.unsent_answer = self.care.unsent_answer, None
        if answer and (self.care.must_change or not self.profile):
            self.care.unsent_answer = answer  # it must name the profile that the node goes on with
        elif answer:
            self.uplink.answer = dict(answer, profile=self.profile.id)
        self.uplink.step()
        self._uptime.ms()

    def close(self) -> None:
        self.uplink.close()
        self._folder.close()

    def _store_waveform(
        self, summary: Json, events: list[Json], window_start_s: int, unix_at_zero: int
    ) -> None:
        request, self.care.waveform_request = self.care.waveform_request, None
        description, samples = self._capture.waveform(window_start_s)
        if samples:
            description["start"] += unix_at_zero
            description.update({key: summary[key] for key in ("v", "node", "stream", "seq")})
            description.update(events=events, request=request)
            self._waveforms.add(description, samples)
        if request:
            self.care.answer(request, "waveform", None if samples else "the sensor gives no samples")

    def announce(self) -> None:
        """A full disk stops the summaries, so the status carries the health too."""
        news = (self.profile.id, sorted(part for part in self.health.lasting.copy() if part != "network"))
        if news != self._announced:
            self._announced = news
            self.uplink.status = {
                "v": 1,
                "online": True,
                "stream": self.journal.stream,
                "profile": self.profile.id,
                "about": self.profile.about,
                "health": self._condition(),
            }

    def _condition(self) -> Json:
        try:
            free_bytes = self._folder.free_bytes()
        except OSError:
            free_bytes = None
        condition = {
            "version": __version__,
            "uptime_s": self._uptime.ms() // 1000,
            "restarts": self.journal.restarts,
            "rate_hz": self.rates_hz,
            "backlog": self.journal.backlog(),
            "free_bytes": free_bytes,
        }
        condition.update(self.health.report())
        return condition


def _outline(profile: Profile) -> Json:
    return {"id": profile.id, "node": profile.node, "hardware": profile.hardware}
